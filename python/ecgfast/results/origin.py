"""Where a recording's results came from, and how to know that recording again."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ecgfast.errors import EcgfastError, FileError, MissingFileError
from ecgfast.io import ReadOptions
from ecgfast.io.digest import signal_digest
from ecgfast.io.fingerprint import has_fingerprint
from ecgfast.record import Record


class FileState(NamedTuple):
    """What changes when a file is written. A move changes only `name` and `ctime_ns`."""

    name: str
    size: int
    mtime_ns: int
    ctime_ns: int


def file_states(paths: Iterable[Path]) -> tuple[FileState, ...]:
    statuses = ((path.name, path.stat()) for path in paths)
    return tuple(FileState(name, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for name, s in statuses)


def same_but_for_a_move(first: Sequence[FileState], second: Sequence[FileState]) -> bool:
    return [state[1:3] for state in first] == [state[1:3] for state in second]


@dataclass(frozen=True)
class Origin:
    """The recording that a folder of results was made from.

    Attributes:
        path: Its main file, as an absolute path.
        relative_path: The same from the folder of results, with "/"; None on another drive.
        reading: The options that it was read with.
        digest: That of its whole signal; None before layout 3.
        states: Its files as they were before they were read.
        fingerprint: That of its leads, in layout 2.
    """

    path: str
    relative_path: str | None
    reading: ReadOptions
    digest: str | None
    states: tuple[FileState, ...]
    fingerprint: str | None = None

    def is_untouched(self) -> bool:
        """Whether its files are where they were, and none has been written since."""
        with suppress(OSError):
            now = file_states(Path(self.path).with_name(state.name) for state in self.states)
            return bool(now) and now == self.states
        return False

    def vouch_for(self, record: Record, states: Sequence[FileState]) -> None:
        """Spares `record` the reading of every sample, if its files' `states` are still ours."""
        if self.digest and tuple(states) == self.states[: len(states)]:
            record.source.digest = self.digest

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
            if str(path) == self.path:
                self.vouch_for(record, file_states(record.files))
            if self.is_of(record):
                return record
            error = FileError(f"{path}: this is not the signal that {folder} was made from")
        raise error

    def is_of(self, record: Record) -> bool:
        if self.digest is not None:
            return signal_digest(record) == self.digest
        if self.fingerprint is not None:
            return has_fingerprint(record.source, self.fingerprint)
        return [state[:3] for state in self.states] == [s[:3] for s in file_states(record.files)]


def relative_path(path: Path, folder: Path) -> str | None:
    with suppress(ValueError):
        return Path(os.path.relpath(path, folder)).as_posix()
    return None
