"""Where a recording's results came from, and how to open that recording again."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

from ecgfast.errors import EcgfastError, FileError, MissingFileError
from ecgfast.io import open_source, read
from ecgfast.io.fingerprint import has_fingerprint
from ecgfast.record import Record
from ecgfast.source import Source


@dataclass(frozen=True)
class Reading:
    """The options of `ecgfast.read`."""

    fs: float | None
    leads: Sequence[str | int] | None
    unit: str | None

    def open(self, path: Path) -> Record:
        return read(path, **asdict(self))

    def open_source(self, path: Path) -> Source:
        """Every channel, ECG or not."""
        return open_source(path, fs=self.fs)


class FileState(NamedTuple):
    """What changes when a file is written. A move changes only `ctime_ns`."""

    name: str
    size: int
    mtime_ns: int
    ctime_ns: int


def file_states(paths: Iterable[Path]) -> tuple[FileState, ...]:
    statuses = ((path.name, path.stat()) for path in paths)
    return tuple(FileState(name, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for name, s in statuses)


def same_but_for_a_move(first: Sequence[FileState], second: Sequence[FileState]) -> bool:
    return [state[:3] for state in first] == [state[:3] for state in second]


@dataclass(frozen=True)
class Origin:
    """The recording that a folder of results was made from.

    Attributes:
        path: Its main file, as an absolute path.
        relative_path: The same from the folder of results, with "/"; None on another drive.
        reading: The options that it was read with.
        fingerprint: That of its leads; None in the results of the first release.
        states: Its files as they were before they were read.
    """

    path: str
    relative_path: str | None
    reading: Reading
    fingerprint: str | None
    states: tuple[FileState, ...]

    def reopen(self, folder: Path, *, at: Path | None = None) -> Record:
        """The recording whose results are in `folder`, from where it was or else from `at`.

        Raises:
            MissingFileError: If it is no longer there.
            FileError: If another signal is there.
        """
        beside = [Path(os.path.normpath(folder / self.relative_path))] if self.relative_path else []
        places = [at] if at else list(dict.fromkeys([Path(self.path), *beside]))
        error: EcgfastError = MissingFileError(f"{places[0]}: the recording is no longer here")
        for path in places:
            try:
                record = self.reading.open(path)
            except EcgfastError as cause:
                error = cause if os.path.lexists(path) else error
                continue
            if self._is(record):
                return record
            error = FileError(f"{path}: this is not the signal that {folder} was made from")
        raise error

    def _is(self, record: Record) -> bool:
        if self.fingerprint is None:
            return same_but_for_a_move(self.states, file_states(record.files))
        return has_fingerprint(record.source, self.fingerprint)


def relative_path(path: Path, folder: Path) -> str | None:
    with suppress(ValueError):
        return Path(os.path.relpath(path, folder)).as_posix()
    return None
