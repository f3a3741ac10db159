"""A text file as lines of plain characters, whatever its compression, encoding and line ends."""

import io
import re
import unicodedata
from collections.abc import Generator
from itertools import islice
from pathlib import Path
from typing import TextIO

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.decoding import encoding_of
from ecgfast.io.registry import readable_names
from ecgfast.io.unpacking import open_unpacked

_BLOCK_CHARS = 1 << 16
_GROUPING_SPACE = re.compile(r"(?<=\d)[\u00a0\u202f\u2009](?=\d{3})")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def blocks(path: Path, encoding: str | None, *, skip: int = 0) -> Generator[str, None, None]:
    """Whole lines, many at a time, after the first `skip`; a line feed ends each but the last."""
    with _open(path, encoding) as file:
        for _ in islice(file, skip):
            pass
        while text := file.read(_BLOCK_CHARS):
            ending = file.readline(limits.MAX_LINE_BYTES)
            if len(ending) == limits.MAX_LINE_BYTES:
                raise FormatError(
                    f"it has a line of over {limits.MAX_LINE_BYTES:,} characters, which is the "
                    "limit; put each sample on a row of its own"
                )
            yield _plain(text + ending)


def _open(path: Path, encoding: str | None) -> TextIO:
    with open_unpacked(path) as file:
        head = file.read(_BLOCK_CHARS)
    encoding = encoding or encoding_of(head)
    start = head[:2048].decode(encoding, "replace")
    if len(_CONTROL.findall(start.rstrip("\0") or start)) > len(start) / 50 + 1:
        if path.suffix.lower() == ".dat":
            raise FormatError(f"a WFDB signal file needs its header, {path.stem}.hea, beside it")
        raise FormatError(f"not a known format: it is not {readable_names()}")
    return io.TextIOWrapper(open_unpacked(path), encoding, "replace")


def _plain(text: str) -> str:
    """`text` with ASCII for full-width digits, typographic signs and the like."""
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", _GROUPING_SPACE.sub("", text))
    return text.replace("−", "-").replace("–", "-").replace("\ufeff", "")
