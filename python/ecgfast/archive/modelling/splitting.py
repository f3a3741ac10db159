"""Cuts a file into pieces."""

import json
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ecgfast import _core
from ecgfast.archive.modelling.arrays import Array, find_arrays
from ecgfast.archive.modelling.columns import Tracks
from ecgfast.archive.modelling.grids import ArrayGrid, TextGrid
from ecgfast.archive.modelling.guessing import Guesser, TrackColumn
from ecgfast.archive.modelling.joining import PIECE_SIZES
from ecgfast.io.binary.sample_bytes import blocks
from ecgfast.io.text_encoding import encoding_of
from ecgfast.source import Source

PIECE_BYTES = 1 << 21

_HEAD_BYTES = 1 << 15
_CONTROL_CODES = bytes(range(1, 9)) + bytes(range(14, 26))


def split_file(
    path: Path, size: int, source: Source, tracks: Tracks, channels: Sequence[TrackColumn]
) -> Iterator[bytes]:
    """The pieces of the first `size` bytes of a file. `tracks` hold the samples of `source`."""
    with path.open("rb") as file:
        head = file.read(min(size, _HEAD_BYTES))
        if encoding := _text_encoding(head):
            marks = b".," if b"," in head else b"."

            def cost(mark: int) -> int:
                guesser = Guesser(tracks, channels)
                return len(zlib.compress(_text_piece(head, encoding, mark, guesser)))

            mark, guesser = min(marks, key=cost), Guesser(tracks, channels)
            for block in _whole_lines(file, size, encoding):
                yield _text_piece(block, encoding, mark, guesser)
            return
        done = 0
        with np.errstate(all="ignore"):
            arrays = find_arrays(file, size, source)
        for array in arrays:
            yield from _plain_pieces(file, done, array.offset)
            yield from _array_pieces(file, array, Guesser(tracks, channels))
            done = array.end
        yield from _plain_pieces(file, done, size)


def _piece(description: Sequence[Any], body: bytes) -> bytes:
    text = json.dumps(description, separators=(",", ":")).encode()
    return PIECE_SIZES.pack(len(text), len(body)) + text + body


def _plain_pieces(file: BinaryIO, start: int, stop: int) -> Iterator[bytes]:
    file.seek(start)
    for first, last in blocks(stop - start, PIECE_BYTES):
        yield _piece(["bytes"], file.read(last - first))


def _array_pieces(file: BinaryIO, array: Array, guesser: Guesser) -> Iterator[bytes]:
    grid, row_bytes = ArrayGrid(array.dtype), array.width * array.dtype.itemsize
    file.seek(array.offset)
    for first, last in blocks(array.rows, max(PIECE_BYTES // row_bytes, 1)):
        rows = np.frombuffer(file.read((last - first) * row_bytes), grid.as_stored)
        columns = rows.reshape(-1, array.width).T.astype(np.int64)
        with np.errstate(all="ignore"):
            packed = guesser.pack([(grid, column) for column in columns])
        description = ["array", array.dtype.str, last - first, [guess for guess, _ in packed]]
        yield _piece(description, b"".join(misses for _, misses in packed))


def _text_encoding(head: bytes) -> str | None:
    """UTF-16 in either order, "ascii" for any whose digits are that, or None if it is no text."""
    if encoding_of(head).startswith("utf-16"):
        is_big = head[0::2].count(0) > head[1::2].count(0)
        head, encoding = head[is_big::2], "utf-16-be" if is_big else "utf-16-le"
    else:
        encoding = "ascii"
    strange = head.count(0) + len(head) - len(head.translate(None, _CONTROL_CODES))
    return encoding if strange <= len(head) / 200 else None


def _whole_lines(file: BinaryIO, size: int, encoding: str) -> Iterator[bytes]:
    ends, start = [end.encode(encoding) for end in "\n\r"], 0
    while start < size:
        file.seek(start)
        block = file.read(min(PIECE_BYTES, size - start))
        if not block:
            return
        cuts = (at + len(end) for end in ends if (at := block.rfind(end)) >= 0)
        if start + len(block) < size:
            cut = next(cuts, len(block))
            block = block[: cut + cut % len(ends[0])]
        start += len(block)
        yield block


def _text_piece(block: bytes, encoding: str, mark: int, guesser: Guesser) -> bytes:
    odd_byte = b""
    if encoding != "ascii":
        block, odd_byte = block[: len(block) & ~1], block[len(block) & ~1 :]
        block = block.decode(encoding, "surrogatepass").encode("utf-8", "surrogatepass")
    skeleton, columns = _core.codec.split_text(block, mark)
    with np.errstate(all="ignore"):
        packed = guesser.pack([(TextGrid(style), ordinals) for style, ordinals in columns])
    listed = [
        [list(style), len(ordinals), guess]
        for (style, ordinals), (guess, _) in zip(columns, packed, strict=True)
    ]
    body = b"".join([skeleton, *(misses for _, misses in packed)])
    piece = _piece(["text", encoding, len(block), len(skeleton), listed], body)
    return piece + (_piece(["bytes"], odd_byte) if odd_byte else b"")
