"""The bytes of the container: its frames, its description and its index."""

import json
import lzma
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.codec.tracks import Track
from ecgfast.errors import ArgumentError, FormatError

MAGIC = b"\x89ECGZ\r\n"
VERSION = 3  # that is written
VERSIONS = (1, 2, 3)  # that are read
PREAMBLE = MAGIC + bytes([VERSION])

DESCRIPTION, SAMPLES, BYTES, INDEX, END = b"DSBIE"

MAX_NUMBER = 2**16 - 1
MAX_CHUNK_VALUES = 2**22
MAX_CHUNK_BYTES = 2**20
MAX_DESCRIPTION_BYTES = 2**26

_MARKER = b"\xec\x67\x7a"
_HEADER = struct.Struct("<3sBHQII")
_CHECKSUM = struct.Struct("<I")
_TRACK_COUNT = struct.Struct("<H")
_TRACK = struct.Struct("<d3sH")
_DTYPES = {
    dtype.str.encode(): dtype
    for dtype in (np.dtype(order + code) for order in "<>" for code in "bBhHiI")
}
_SCAN_BYTES = 2**20
_LZMA_MARK = b"\xff"  # no deflate stream begins so
# Below this size, or where deflate saves next to nothing, LZMA is not worth its time.
_LZMA_FROM_BYTES, _LZMA_BELOW_RATIO = 2048, 0.98

OVERHEAD = _HEADER.size + _CHECKSUM.size
INDEX_ENTRY = np.dtype([("kind", "u1"), ("number", "<u2"), ("length", "<u4"), ("size", "<u4")])


class Frame(NamedTuple):
    """`length` samples or bytes, from `start` on, of the track or byte stream `number`."""

    kind: int
    number: int
    start: int
    length: int
    payload: bytes

    def pack(self) -> bytes:
        body = _HEADER.pack(_MARKER, *self[:4], len(self.payload)) + self.payload
        return body + _CHECKSUM.pack(zlib.crc32(body))


def read_frame(file: BinaryIO, offset: int, limit: int) -> Frame | None:
    """The frame at `offset`, if one is there, intact, and ends by `limit`."""
    if not 0 <= offset <= limit - OVERHEAD:
        return None
    file.seek(offset)
    header = file.read(_HEADER.size)
    if len(header) < _HEADER.size:
        return None
    marker, kind, number, start, length, size = _HEADER.unpack(header)
    if marker != _MARKER or size > min(limit - offset - OVERHEAD, MAX_DESCRIPTION_BYTES):
        return None
    payload = file.read(size)
    if file.read(_CHECKSUM.size) != _CHECKSUM.pack(zlib.crc32(payload, zlib.crc32(header))):
        return None
    return Frame(kind, number, start, length, payload)


def scan(file: BinaryIO, size: int) -> Iterator[tuple[int, Frame]]:
    """Every intact frame with its offset, found without the index."""
    offset = 0
    while offset <= size - OVERHEAD:
        if frame := read_frame(file, offset, size):
            yield offset, frame
            offset += OVERHEAD + len(frame.payload)
        else:
            file.seek(offset + 1)
            found = file.read(_SCAN_BYTES + len(_MARKER)).find(_MARKER)
            offset += 1 + (_SCAN_BYTES if found < 0 else found)


def deflate(data: bytes) -> bytes:
    return zlib.compress(data, wbits=-15)


def inflate(payload: bytes, length: int, limit: int) -> bytes:
    """The `length` bytes that `payload` holds; no more than `limit` are ever made."""
    stream = zlib.decompressobj(wbits=-15)
    try:
        data = stream.decompress(payload, min(length, limit) + 1)
    except zlib.error:
        raise FormatError("its bytes do not inflate") from None
    if len(data) != length or length > limit or not stream.eof or stream.unused_data:
        raise FormatError("its bytes do not inflate to their stated length")
    return data


def pack_bytes(data: bytes) -> bytes:
    """The payload of a chunk of a stream: deflate, or LZMA2 where that is smaller."""
    deflated = deflate(data)
    if len(data) < _LZMA_FROM_BYTES or len(deflated) > _LZMA_BELOW_RATIO * len(data):
        return deflated
    options = {"id": lzma.FILTER_LZMA2, "preset": 4, "nice_len": 273, "pb": 0}
    options["dict_size"] = max(len(data), 4096)
    return min(
        deflated, _LZMA_MARK + lzma.compress(data, lzma.FORMAT_RAW, filters=[options]), key=len
    )


def unpack_bytes(payload: bytes, length: int) -> bytes:
    """The `length` bytes, at most `MAX_CHUNK_BYTES`, in the payload of a chunk of a stream."""
    if not payload.startswith(_LZMA_MARK):
        return inflate(payload, length, MAX_CHUNK_BYTES)
    options = {"id": lzma.FILTER_LZMA2, "dict_size": MAX_CHUNK_BYTES}
    stream = lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[options])
    try:
        data = stream.decompress(payload[1:], min(length, MAX_CHUNK_BYTES) + 1)
    except lzma.LZMAError:
        raise FormatError("its bytes do not inflate") from None
    if len(data) != length or not stream.eof or stream.unused_data:
        raise FormatError("its bytes do not inflate to their stated length")
    return data


def pack_description(
    tracks: Sequence[Track], metadata: Mapping[str, Any], *, is_lossy: bool = False
) -> Frame:
    if len(tracks) > MAX_NUMBER:
        raise ArgumentError(f"an archive holds up to {MAX_NUMBER} tracks, not {len(tracks)}")
    try:
        text = json.dumps(dict(metadata), separators=(",", ":"))
    except (TypeError, ValueError) as error:
        raise ArgumentError(f"metadata must be a dict that JSON can hold: {error}") from None
    rows = (
        _TRACK.pack(track.fs, track.dtype.str.encode(), 0 if track.flat else track.n_channels)
        for track in tracks
    )
    data = b"".join([_TRACK_COUNT.pack(len(tracks)), *rows, text.encode()])
    if len(data) > MAX_DESCRIPTION_BYTES:
        raise ArgumentError(
            f"the metadata is over {MAX_DESCRIPTION_BYTES >> 20} MiB; put its bulk in a byte stream"
        )
    return Frame(DESCRIPTION, VERSION, int(is_lossy), len(data), deflate(data))


def unknown_version(version: int) -> str:
    return (
        f"the archive is of version {version}, and this release reads up to {VERSION}: "
        "upgrade ecgfast, unless the file is damaged"
    )


def unpack_description(frame: Frame) -> tuple[tuple[Track, ...], dict[str, Any]]:
    if frame.number not in VERSIONS:
        raise FormatError(unknown_version(frame.number))
    try:
        data = inflate(frame.payload, frame.length, MAX_DESCRIPTION_BYTES)
        end = _TRACK_COUNT.size + _TRACK.size * _TRACK_COUNT.unpack_from(data)[0]
        tracks = tuple(
            Track(fs, _DTYPES[dtype], channels or 1, flat=not channels)
            for fs, dtype, channels in _TRACK.iter_unpack(data[_TRACK_COUNT.size : end])
        )
        metadata = json.loads(data[end:])
    except (KeyError, RecursionError, ValueError, struct.error):
        metadata = None
    if not isinstance(metadata, dict):
        raise FormatError("the archive is damaged: its description cannot be read")
    return tracks, metadata


def read_index(file: BinaryIO, first: int, size: int) -> NDArray[np.void] | None:
    """The entries of the frames from offset `first` on, if the index accounts for every byte."""
    end = read_frame(file, size - OVERHEAD, size)
    if not end or end.kind != END:
        return None
    index = read_frame(file, end.start, size - OVERHEAD)
    if (
        not index
        or index.kind != INDEX
        or len(index.payload) != index.length * INDEX_ENTRY.itemsize
        or end.start + len(index.payload) + 2 * OVERHEAD != size
    ):
        return None
    entries = np.frombuffer(index.payload, INDEX_ENTRY)
    covered = int(entries["size"].sum(dtype=np.uint64)) + OVERHEAD * len(entries)
    return entries if first + covered == end.start else None
