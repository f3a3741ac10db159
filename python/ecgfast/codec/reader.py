"""Reads any part of an archive, checks all of it, and recovers what a damaged one still holds."""

import io
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, BinaryIO, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast import _core
from ecgfast._shared.arguments import as_worker_count
from ecgfast._shared.clock import clock
from ecgfast.codec import frames
from ecgfast.codec.tracks import Track, from_kernel, kernel_dtype
from ecgfast.errors import ArgumentError, FormatError

# Bounds the memory of the chunks that are decoded side by side.
_BATCH_VALUES = 2**22
# The last chunk read of each track and stream is kept, for the read that goes on from there.
_RECENT_VALUES = 2**23
_BAD_CHECKSUM = "it fails its checksum"


@dataclass(frozen=True)
class Damage:
    """A part of an archive that cannot be read. As a string, it says where and why.

    Attributes:
        kind: "samples" of a track, "bytes" of a stream, or the archive's own "structure".
        number: The track or the stream.
        start, stop: The samples or bytes that are lost.
        reason: What is wrong.
        fs: The track's rate in Hz.
    """

    kind: Literal["samples", "bytes", "structure"]
    number: int
    start: int
    stop: int
    reason: str
    fs: float = field(default=1.0, repr=False)

    def __str__(self) -> str:
        if self.kind == "structure":
            return self.reason
        if self.kind == "bytes":
            span = f"bytes {self.start} to {self.stop} of stream {self.number}"
        else:
            span = (
                f"{clock(self.start / self.fs)} to {clock(self.stop / self.fs)} "
                f"(samples {self.start} to {self.stop} of track {self.number})"
            )
        return f"the chunk of {span} is damaged: {self.reason}"


class _Chunk(NamedTuple):
    kind: int
    number: int
    start: int
    stop: int
    # Where its frame lies in the file; nowhere, for the gap that a lost frame has left.
    offset: int = 0
    end: int = 0


class Reader:
    """Random access to the archive in `file`. Threads may share a reader.

    Args:
        file: Seekable and open for binary reading. The caller closes it.
        salvage: Whether to go on past damage, and list it, rather than raise `FormatError`.
        threads: None uses every core.

    Attributes:
        tracks: The archive's tracks.
        metadata: What the writer was given.
        version: That of the format.
        is_lossy: Whether any channel was given a bound; None before version 3, which says so.
        damage: What has been found damaged so far.
    """

    tracks: tuple[Track, ...]
    metadata: dict[str, Any]
    version: int
    is_lossy: bool | None

    def __init__(
        self, file: BinaryIO, *, salvage: bool = False, threads: int | None = None
    ) -> None:
        self._file, self._salvage, self._threads = file, salvage, as_worker_count(threads)
        self._size = file.seek(0, io.SEEK_END)
        self._lock = threading.Lock()
        self._chunks: dict[tuple[int, int], list[_Chunk]] = {}
        self._recent: dict[_Chunk, NDArray[Any]] = {}
        self.damage: list[Damage] = []
        if fault := self._open_by_index():
            if not salvage:
                raise FormatError(fault)
            self._open_by_scanning(fault)

    def n_samples(self, track: int) -> int:
        """The length of a track."""
        return self._length(frames.SAMPLES, track)

    def n_bytes(self, stream: int) -> int:
        """The length of a byte stream; 0 if it was never written."""
        return self._length(frames.BYTES, stream)

    def read(
        self, track: int, start: int = 0, stop: int | None = None, *, fill: ArrayLike = 0
    ) -> NDArray[Any]:
        """Samples `start` to `stop` of a track, as (samples, channels).

        When salvaging, lost samples take the value `fill`, which may be one for each channel.
        """
        dtype, channels = self.tracks[track].dtype, self.tracks[track].n_channels
        start, stop, chunks = self._covering(frames.SAMPLES, track, start, stop)
        try:
            samples = np.empty((stop - start, channels), kernel_dtype(dtype))
        except (MemoryError, ValueError):
            raise FormatError(f"{stop - start} samples do not fit in memory at once") from None
        lost = self._read_into(samples, start, chunks)
        samples = from_kernel(samples, dtype)
        for chunk in lost:
            samples[max(chunk.start - start, 0) : chunk.stop - start] = fill
        return samples

    def read_bytes(self, stream: int, start: int = 0, stop: int | None = None) -> bytes:
        """Bytes `start` to `stop` of a stream. When salvaging, lost bytes are zeros."""
        start, stop, chunks = self._covering(frames.BYTES, stream, start, stop)
        pieces = []
        for chunk in chunks:
            first, last = max(start, chunk.start), min(stop, chunk.stop)
            if (data := self._recent.get(chunk)) is None:
                data = np.frombuffer(self._inflate(chunk), np.uint8)
                self._remember(chunk, data)
            piece = data[first - chunk.start : last - chunk.start].tobytes()
            pieces.append(piece or bytes(last - first))
        return b"".join(pieces)

    def verify(self, *, decode: bool = True) -> list[Damage]:
        """Gives all the archive's damage or, without `salvage`, raises the first.

        Every checksum is checked; with `decode`, every chunk is decoded too.
        """
        for (kind, _), listed in self._chunks.items():
            chunks = [chunk for chunk in listed if chunk.end]
            if decode and kind == frames.SAMPLES:
                for batch in self._batches(chunks):
                    self._decode([(chunk, self._room_for(chunk)) for chunk in batch])
                continue
            for chunk in chunks:
                if decode:
                    self._inflate(chunk)
                elif not self._payload(chunk):
                    self._report(chunk, _BAD_CHECKSUM)
        return list(self.damage)

    def _describe(self, frame: frames.Frame) -> None:
        self.tracks, self.metadata = frames.unpack_description(frame)
        self.version = frame.number
        self.is_lossy = bool(frame.start) if self.version >= 3 else None

    def _open_by_index(self) -> str | None:
        """Reads the description and the index, or says why it cannot."""
        self._file.seek(0)
        preamble = self._file.read(len(frames.PREAMBLE))
        if preamble[:-1] != frames.MAGIC or preamble[-1] not in frames.VERSIONS:
            return _preamble_fault(preamble)
        head = frames.read_frame(self._file, len(preamble), self._size)
        if not head or head.kind != frames.DESCRIPTION:
            return "the archive is cut short or damaged: its description fails its checksum"
        if head.number != preamble[-1]:
            return "the archive is damaged: it gives two different versions"
        self._describe(head)
        offset = len(preamble) + frames.OVERHEAD + len(head.payload)
        entries = frames.read_index(self._file, offset, self._size)
        if entries is None:
            return "the archive is cut short or damaged: its index is missing or fails its checksum"
        for kind, number, length, size in entries.tolist():
            end = offset + frames.OVERHEAD + size
            start = self._length(kind, number)
            chunk = _Chunk(kind, number, start, start + length, offset, end)
            if kind == frames.DESCRIPTION:
                if frames.read_frame(self._file, offset, end) != head:
                    return "the archive is damaged: the spare copy of its description differs"
            elif self._is_possible(chunk):
                self._chunks.setdefault((kind, number), []).append(chunk)
            else:
                return "the archive is damaged: its index lists a chunk that cannot be"
            offset = end
        return None

    def _open_by_scanning(self, fault: str) -> None:
        description, found = None, []
        for offset, frame in frames.scan(self._file, self._size):
            if frame.kind == frames.DESCRIPTION:
                description = description or frame
            end = offset + frames.OVERHEAD + len(frame.payload)
            found.append(_Chunk(*frame[:3], frame.start + frame.length, offset, end))
        if description is None:
            raise FormatError(fault)
        self._describe(description)
        self.damage.append(Damage("structure", 0, 0, 0, fault))
        self._chunks.clear()
        # No file of this size has ever held more, whatever a frame claims.
        longest = self._size // frames.OVERHEAD * frames.MAX_CHUNK_VALUES
        for chunk in filter(self._is_possible, found):
            expected = self._length(chunk.kind, chunk.number)
            if expected <= chunk.start <= longest:
                chunks = self._chunks.setdefault((chunk.kind, chunk.number), [])
                if chunk.start > expected:
                    chunks.append(_Chunk(chunk.kind, chunk.number, expected, chunk.start))
                    self._report(chunks[-1], _BAD_CHECKSUM)
                chunks.append(chunk)

    def _is_possible(self, chunk: _Chunk) -> bool:
        length = chunk.stop - chunk.start
        if chunk.kind == frames.SAMPLES and chunk.number < len(self.tracks):
            return 0 < length * self.tracks[chunk.number].n_channels <= frames.MAX_CHUNK_VALUES
        return chunk.kind == frames.BYTES and 0 < length <= frames.MAX_CHUNK_BYTES

    def _length(self, kind: int, number: int) -> int:
        chunks = self._chunks.get((kind, number))
        return chunks[-1].stop if chunks else 0

    def _covering(
        self, kind: int, number: int, start: int, stop: int | None
    ) -> tuple[int, int, list[_Chunk]]:
        """The range, cut to what exists, and the chunks that hold it."""
        if start < 0 or (stop is not None and stop < start):
            raise ArgumentError(f"start and stop must be 0 <= start <= stop, not {start}, {stop}")
        length = self._length(kind, number)
        start, stop = min(start, length), length if stop is None else min(stop, length)
        chunks = self._chunks[kind, number] if start < stop else []
        first = bisect_right(chunks, start, key=attrgetter("stop"))
        return start, stop, chunks[first : bisect_left(chunks, stop, key=attrgetter("start"))]

    def _read_into(self, samples: NDArray[Any], start: int, chunks: list[_Chunk]) -> list[_Chunk]:
        """Decodes whole chunks in place, and keeps partly read ones. Gives the lost chunks."""
        lost = [chunk for chunk in chunks if not chunk.end]
        for batch in self._batches([chunk for chunk in chunks if chunk.end]):
            parts, jobs = {}, []
            for chunk in batch:
                if (decoded := self._recent.get(chunk)) is not None:
                    parts[chunk] = decoded
                elif start <= chunk.start and chunk.stop <= start + len(samples):
                    jobs.append((chunk, samples[chunk.start - start : chunk.stop - start]))
                else:
                    parts[chunk] = self._room_for(chunk)
                    jobs.append((chunk, parts[chunk]))
            lost += self._decode(jobs)
            for chunk, decoded in parts.items():
                if chunk not in lost:
                    part = decoded[max(start - chunk.start, 0) : start + len(samples) - chunk.start]
                    samples[max(chunk.start - start, 0) :][: len(part)] = part
                    self._remember(chunk, decoded)
        return lost

    def _remember(self, chunk: _Chunk, decoded: NDArray[Any]) -> None:
        with self._lock:
            self._recent = {old: kept for old, kept in self._recent.items() if old[:2] != chunk[:2]}
            self._recent[chunk] = decoded
            while sum(kept.size for kept in self._recent.values()) > _RECENT_VALUES:
                del self._recent[next(iter(self._recent))]

    def _batches(self, chunks: list[_Chunk]) -> Iterator[list[_Chunk]]:
        if chunks:
            values = (chunks[0].stop - chunks[0].start) * self.tracks[chunks[0].number].n_channels
            size = min(4 * self._threads, _BATCH_VALUES // values)
            yield from (chunks[first : first + size] for first in range(0, len(chunks), size))

    def _room_for(self, chunk: _Chunk) -> NDArray[Any]:
        track = self.tracks[chunk.number]
        return np.empty((chunk.stop - chunk.start, track.n_channels), kernel_dtype(track.dtype))

    def _decode(self, jobs: list[tuple[_Chunk, NDArray[Any]]]) -> list[_Chunk]:
        """Decodes each chunk into its array. Gives the lost chunks."""
        payloads = {chunk: payload for chunk, _ in jobs if (payload := self._payload(chunk))}
        work = [(payloads[chunk], room) for chunk, room in jobs if chunk in payloads]
        faults = dict(zip(payloads, _core.codec.decode(work, self._threads), strict=True))
        lost = {chunk: fault for chunk, _ in jobs if (fault := faults.get(chunk, _BAD_CHECKSUM))}
        for chunk, fault in lost.items():
            self._report(chunk, fault)
        return list(lost)

    def _inflate(self, chunk: _Chunk) -> bytes:
        """The bytes of a chunk; none if it is lost."""
        fault = _BAD_CHECKSUM
        if payload := self._payload(chunk):
            try:
                return frames.unpack_bytes(payload, chunk.stop - chunk.start)
            except FormatError as error:
                fault = str(error)
        self._report(chunk, fault)
        return b""

    def _payload(self, chunk: _Chunk) -> bytes | None:
        with self._lock:
            frame = frames.read_frame(self._file, chunk.offset, chunk.end)
        if frame and chunk[:4] == (*frame[:3], frame.start + frame.length):
            return frame.payload
        return None

    def _report(self, chunk: _Chunk, reason: str) -> None:
        if chunk.kind == frames.SAMPLES:
            damage = Damage("samples", *chunk[1:4], reason, self.tracks[chunk.number].fs)
        else:
            damage = Damage("bytes", *chunk[1:4], reason)
        if not self._salvage:
            raise FormatError(str(damage))
        with self._lock:
            if damage not in self.damage:
                self.damage.append(damage)


def _preamble_fault(preamble: bytes) -> str:
    if frames.PREAMBLE.startswith(preamble):
        return f"the archive is cut short: it has only {len(preamble)} bytes"
    if preamble.startswith(frames.MAGIC):
        return frames.unknown_version(preamble[-1])
    return "this is not an .ecgz archive, or its first bytes are damaged"
