"""Writes files so that a failure, a full disk or a kill never leaves one that looks complete."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

PARTIAL_SUFFIX = ".partial"


def _partial_path(path: Path) -> Path:
    """A hidden name beside `path` that no other writer uses."""
    return path.with_name(f"{partial_stem(path.name)}.{os.urandom(4).hex()}{PARTIAL_SUFFIX}")


def partial_stem(name: str) -> str:
    """What the partial paths of `name` have before their last two dots."""
    return f".{name[:40]}"  # forty characters of any script fit in a name's 255 bytes


@contextmanager
def replacing(path: Path, *, durable: bool = False, mode: int = 0o666) -> Iterator[BinaryIO]:
    """A new file that takes the name `path` once the block has ended without an error.

    With `durable`, its bytes and its name are on the disk by then, so it survives a power cut too.
    The umask is taken from `mode`.
    """
    partial = _partial_path(path)
    try:
        with _writing(partial, path, durable=durable, mode=mode) as file:
            yield file
        with _blaming(path, partial):
            partial.replace(path)
        if durable:
            sync_folder(path.parent)
    finally:
        if partial.exists():
            partial.unlink()


class FileSet:
    """New files in the folder of `place` or below it, which appear only when they are published.

    Until then they are partial files named after `place`, which go when the block ends.
    `durable` is as for `replacing`.

    Attributes:
        staged: For each file's target, where it lies meanwhile, in the order of their making.
    """

    def __init__(self, place: Path, *, durable: bool) -> None:
        self.staged: dict[Path, Path] = {}
        self._place, self._folder, self._durable = place, place.parent, durable
        self._unpublished: set[Path] = set()
        self._changed_folders: set[Path] = set()

    def __enter__(self) -> Self:
        self._old_folder = next(filter(Path.is_dir, self._place.parents))
        self._folder.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, *_error: object) -> None:
        for staged in self._unpublished:
            with suppress(OSError):
                staged.unlink()
        if self._durable:
            for folder in self._changed_folders - set(self._old_folder.parents):
                sync_folder(folder)

    @contextmanager
    def create(self, target: Path, *, mode: int = 0o666) -> Iterator[BinaryIO]:
        """The file that is to become `target`. The umask is taken from `mode`."""
        staged = self.staged[target] = _partial_path(self._place)
        self._unpublished.add(staged)
        with _writing(staged, target, durable=self._durable, mode=mode) as file:
            yield file

    def publish(self, target: Path, *, replace: bool = True) -> None:
        """Gives a file its name. Without `replace`, raises `FileExistsError` if that is taken."""
        staged = self.staged[target]
        if target.parent != self._folder:
            target.parent.mkdir(parents=True, exist_ok=True)
        self._changed_folders.update(target.parents if self._durable else ())
        if not replace:
            with suppress(OSError):  # the name is taken, or the file system has no links
                os.link(staged, target)
                return
            if os.path.lexists(target):
                raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(target))
        with _blaming(target, staged):
            staged.replace(target)
        self._unpublished.remove(staged)


@contextmanager
def _writing(
    partial: Path, target: Path, *, durable: bool, mode: int = 0o666
) -> Iterator[BinaryIO]:
    """The new file `partial`, whose errors name the `target` that it is to become."""
    with (
        _blaming(target, partial),
        open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file,
    ):
        yield file
        if durable:
            file.flush()
            os.fsync(file.fileno())


@contextmanager
def _blaming(target: Path, partial: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.filename in (None, str(partial)) and error.errno is not None:
            error.filename, error.filename2 = str(target), None
        raise


def sync_folder(folder: Path) -> None:
    """Puts the names in `folder` on the disk, where the system allows it: Windows does not."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def is_partial(name: str) -> bool:
    """Whether `_partial_path` made this name."""
    return re.fullmatch(rf"\..+\.[0-9a-f]{{8}}\{PARTIAL_SUFFIX}", name, re.DOTALL) is not None
