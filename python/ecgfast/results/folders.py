"""Prepares and locks output folders, and clears what a killed run left in them."""

import os
import shutil
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecgfast._shared.files import is_partial, partial_stem
from ecgfast._shared.locks import file_lock
from ecgfast.errors import ArgumentError, FileError
from ecgfast.results.file_names import LOCK


def as_path(path: object, name: str) -> Path:
    """`path` made absolute, so that it means the same in a worker with another working folder."""
    if not isinstance(path, str | os.PathLike) or "\0" in os.fsdecode(path):
        raise ArgumentError(f"{name} must be a path, not {path!r}")
    absolute = Path(os.fsdecode(path)).absolute()
    if ".." not in absolute.parts:
        return absolute
    return absolute.resolve() if absolute.is_dir() else absolute.parent.resolve() / absolute.name


def make_output_folder(out: Path) -> None:
    """Makes `out`, and finds out before any work is done whether it can be written to."""
    try:
        out.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise FileError(
            f"{out}: cannot write to this output folder ({cause}); choose another"
        ) from None


@contextmanager
def locked(out: Path, *, wait_s: float = 0) -> Iterator[None]:
    """Makes the output folder `out`, and keeps other runs out of it until the block ends."""
    make_output_folder(out)
    refusal = f"{out}: another ecgfast is writing to this folder; wait for it, or use another one"
    with file_lock(out / LOCK, wait_s, refusal):
        try:
            yield
        finally:
            # Before the release, or it might be the next run's file. On Windows filelock does it.
            with suppress(OSError):
                (out / LOCK).unlink()


def require_space(out: Path, n_bytes: int) -> None:
    """Refuses at once what would fill the disk. Some network file systems report no size."""
    disk = shutil.disk_usage(out)
    if disk.total and n_bytes > disk.free:
        raise FileError(f"{out}: {n_bytes:,} bytes are needed, and only {disk.free:,} are free")


@contextmanager
def swept(targets: Callable[[], Iterable[Path]]) -> Iterator[None]:
    """Removes the half-written forms of `targets` before the block, and again after it."""
    sweep(targets())
    try:
        yield
    finally:
        sweep(targets())


def sweep(targets: Iterable[Path]) -> None:
    """Removes the half-written forms of `targets`."""
    stems = defaultdict(set)
    for target in targets:
        stems[target.parent].add(partial_stem(target.name))
    for folder, wanted in stems.items():
        with suppress(OSError), os.scandir(folder) as entries:
            for entry in entries:
                if is_partial(entry.name) and entry.name.rsplit(".", 2)[0] in wanted:
                    _remove(Path(entry))


def _remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
