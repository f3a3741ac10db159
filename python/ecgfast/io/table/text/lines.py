"""A text file as lines of plain characters, whatever its compression, encoding and line ends."""

import io
import re
import unicodedata
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TextIO

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.decompression import open_unpacked
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.registry import readable_names
from ecgfast.io.text_encoding import encoding_of

_BLOCK_CHARS = 1 << 16
_GROUPING_SPACE = re.compile(r"(?<=\d)[\u00a0\u202f\u2009](?=\d{3})")


def blocks(path: Path, options: ReadOptions, *, skip: int = 0) -> Generator[str, None, None]:
    """Whole lines, many at a time, after the first `skip`; a line feed ends each but the last."""
    with _reporting_encoding(), _open(path, options.encoding) as file:
        for _ in islice(file, skip):
            pass
        while text := file.read(_BLOCK_CHARS):
            ending = file.readline(limits.MAX_LINE_BYTES)
            if len(ending) == limits.MAX_LINE_BYTES:
                raise FormatError(
                    f"it has a line of over {limits.MAX_LINE_BYTES:,} characters, which is the "
                    "limit; put each sample on a row of its own"
                )
            text = _plain(text + ending)
            yield text.replace(rare, "\t") if (rare := rare_separator(options)) else text


def rare_separator(options: ReadOptions) -> str | None:
    """The separator that was given, if it is none of the usual ones. `blocks` makes it a tab."""
    return None if (options.separator or ",") in "\t ,;|" else options.separator


@contextmanager
def _reporting_encoding() -> Iterator[None]:
    try:
        yield
    except UnicodeError:  # whatever errors are allowed, UTF-16 and UTF-32 need a byte-order mark
        raise FormatError("it is not in the encoding that was given") from None


def _open(path: Path, encoding: str | None) -> TextIO:
    with open_unpacked(path) as file:
        head = file.read(_BLOCK_CHARS)
    if not (encoding := encoding or encoding_of(head)):
        if path.suffix.lower() == ".dat":
            raise FormatError(f"a WFDB signal file needs its header, {path.stem}.hea, beside it")
        raise FormatError(f"not a known format: it is not {readable_names()}")
    return io.TextIOWrapper(open_unpacked(path), encoding, "replace")


def _plain(text: str) -> str:
    """`text` with ASCII for full-width digits, typographic signs and the like."""
    if "'" in text:  # cells in single quotes, which a spreadsheet has quoted again
        text = text.replace("\"'", '"').replace("'\"", '"')
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", _GROUPING_SPACE.sub("", text))
    return text.replace("−", "-").replace("–", "-").replace("\ufeff", "")
