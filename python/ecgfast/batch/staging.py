"""Decides whether new archives and restored files may take the place of files that are there."""

import filecmp
import os
from pathlib import Path

from ecgfast._shared.files import FileSet
from ecgfast.errors import FileError
from ecgfast.results.file_names import RECEIPT


class Staging(FileSet):
    """Publishes its files, in order, when its block ends without an error.

    A file that is there already with the same content is left alone; one that differs is replaced
    only with `overwrite`.

    Attributes:
        changed: Whether any file was new or replaced.
    """

    def __init__(self, place: Path, *, overwrite: bool) -> None:
        super().__init__(place, durable=True)
        self.changed = False
        self._overwrite = overwrite

    def __exit__(self, *error: object) -> None:
        try:
            # Every file is looked at first, so that a refusal leaves all as they were.
            for target in [] if error[0] else list(filter(self._is_wanted, self.staged)):
                self.changed = True
                try:
                    self.publish(target, replace=False)
                except FileExistsError:  # perhaps another worker has just taken the name
                    if self._is_wanted(target):
                        self.publish(target)
        finally:
            super().__exit__(*error)

    def _is_wanted(self, target: Path) -> bool:
        if not os.path.lexists(target):
            return True
        if target.is_dir():
            raise FileError(f"{target}: a folder has this name; move it or use another folder")
        if target.is_file() and filecmp.cmp(self.staged[target], target, shallow=False):
            return False
        if (target.parent / RECEIPT).exists():  # it may hold a person's corrections
            raise FileError(f"{target}: this file is among a recording's results; move it first")
        if not self._overwrite:
            raise in_the_way(target)
        return True


def in_the_way(target: Path) -> FileError:
    return FileError(f"{target}: this file exists, and differs; pass --overwrite to replace it")
