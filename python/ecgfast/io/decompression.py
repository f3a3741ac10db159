"""Compressed bytes, unpacked a piece at a time and only as far as the limit allows."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any, BinaryIO

from ecgfast.errors import FormatError
from ecgfast.io import limits

_GZIP_MARK = b"\x1f\x8b"
_PIECE_BYTES = 1 << 20
# Python unpacks each read of zip's other methods whole, however large that is.
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ENCRYPTED = 1


def inflated(file: IO[bytes], packed_bytes: int, *, raw: bool = False) -> Iterator[bytes]:
    """The pieces of the zlib stream, or `raw` deflate stream, in the next `packed_bytes`."""
    stream = zlib.decompressobj(-zlib.MAX_WBITS if raw else zlib.MAX_WBITS)
    taken = given = 0
    while not stream.eof:
        packed = stream.unconsumed_tail
        if not packed:
            packed = file.read(min(_PIECE_BYTES >> 4, packed_bytes - taken))
            taken += len(packed)
        piece = stream.decompress(packed, _PIECE_BYTES)
        if not packed and not piece:
            raise FormatError("its compressed data is cut short")
        limits.check_unpacked(given := given + len(piece), taken)
        yield piece


def check_members(members: list[zipfile.ZipInfo], path: Path) -> None:
    """Refuses the files of the zip file `path`, unless they can be unpacked within the limit."""
    limits.check_unpacked(sum(member.file_size for member in members), path.stat().st_size)
    if any(member.flag_bits & _ENCRYPTED for member in members):
        raise FormatError("it is locked with a password; unpack it first")
    if any(member.compress_type not in _BOUNDED_METHODS for member in members):
        raise FormatError("it is compressed with another method than deflate; unpack it first")


def is_gzip(path: Path) -> bool:
    """Whether a file begins, or is named, as one in gzip."""
    with path.open("rb") as file:
        return file.read(2) == _GZIP_MARK or path.suffix.lower() == ".gz"


def open_unpacked(path: Path) -> BinaryIO:
    """The bytes of a file; if it is in gzip, those that it holds."""
    file = path.open("rb")
    is_packed = file.peek(2).startswith(_GZIP_MARK)
    return io.BufferedReader(_Gunzipped(file)) if is_packed else file


class _Gunzipped(io.RawIOBase):
    """gzip does not say how much it holds, so that is counted on the way."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._stream = gzip.GzipFile(fileobj=file)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            size = self._stream.readinto(buffer)
        except EOFError:
            raise FormatError("its compressed data is cut short") from None
        except (gzip.BadGzipFile, zlib.error):
            raise FormatError("its compressed data is damaged") from None
        limits.check_unpacked(self._stream.tell(), self._file.tell())
        return size

    def close(self) -> None:
        self._stream.close()
        self._file.close()
        super().close()
