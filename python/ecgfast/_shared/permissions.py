"""Keeps a copy from being more readable than what it was made from."""

import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

OWNER, GROUP, OTHERS = 0o700, 0o070, 0o007


def copy_mode(sources: Iterable[Path], folder: Path) -> int:
    """The permission bits that all `sources` have, less any that would let more people at a copy.

    The copy is to lie in `folder`, which need not exist yet. It may get another group there, and
    lacks the shelter of the folders that are only above a source.
    """
    folder = folder.resolve()
    group, mode = _new_group(folder), 0o777
    for source in map(Path.resolve, sources):
        mode &= _bits(source, group)
        for above in source.parents:
            if folder.is_relative_to(above):
                break
            mode &= OWNER | holders(_bits(above, group), 0o111)
    return mode


def holders(mode: int, permission: int) -> int:
    """All the bits of each of owner, group and others that has `permission`, such as 0o444."""
    return sum(people for people in (OWNER, GROUP, OTHERS) if mode & permission & people)


def restrict(path: Path, mode: int) -> None:
    """Takes the bits that `mode` lacks from a file, where its owner and its disk allow that."""
    with suppress(OSError):
        if (own := stat.S_IMODE(path.stat().st_mode)) & ~mode:
            path.chmod(own & mode)


def _bits(path: Path, group: int) -> int:
    """To `path`, the members of another group are among the others."""
    status = path.stat()
    mode = status.st_mode & 0o777
    return mode if status.st_gid == group else mode & (OWNER | (mode & OTHERS) << 3 | OTHERS)


def _new_group(folder: Path) -> int:
    status = next(filter(Path.is_dir, [folder, *folder.parents])).stat()
    if sys.platform == "linux" and not status.st_mode & stat.S_ISGID:
        return os.getegid()
    return status.st_gid
