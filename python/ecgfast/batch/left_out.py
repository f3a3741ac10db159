"""The list of the files that `compress` has left out, for when they are too many to print."""

import os
from collections.abc import Collection, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from ecgfast._shared.files import replacing

MOST_PRINTED = 20

_STEM = "left-out"
_TITLE = b"# ecgfast compress has left these files out."


def list_left_out(out: Path, left_out: Sequence[Path], seen: Collection[Path]) -> Path | None:
    """Brings the list in `out` up to date for the files `seen`; gives it if `left_out` is long.

    What it says of the inputs of other runs stays.
    """
    names = (f"{_STEM}{f'-{n}' * (n > 1)}.txt" for n in count(1))
    listing = next(p for p in map(out.joinpath, names) if is_listing(p) or not os.path.lexists(p))
    is_long = len(left_out) > MOST_PRINTED
    if not is_long and not listing.exists():
        return None
    renewed = set(map(_line, seen))
    earlier = listing.read_bytes().splitlines()[1:] if listing.exists() else []
    lines = [line for line in earlier if line not in renewed]
    lines += map(_line, left_out)
    if lines:
        with replacing(listing) as file:
            file.writelines(line + b"\n" for line in [_TITLE, *lines])
    else:
        listing.unlink()
    return listing if is_long else None


def is_listing(path: Path) -> bool:
    """Whether `list_left_out` wrote the file at `path`."""
    with suppress(OSError):
        if path.name.startswith(_STEM) and path.is_file():
            with path.open("rb") as file:
                return file.read(len(_TITLE)) == _TITLE
    return False


def _line(path: Path) -> bytes:
    return os.fsencode(path).replace(b"\n", rb"\n").replace(b"\r", rb"\r")
