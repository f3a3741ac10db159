"""Writes the files of one recording so that none appears before all are whole and on the disk."""

import filecmp
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ecgfast._shared.files import PARTIAL_SUFFIX, partial_path, sync_folder, writing
from ecgfast.errors import FileError
from ecgfast.results.file_names import RECEIPT


class Staging:
    """Gives the files made with `create` their names, in order, when its block ends without error.

    Until then they lie in a partial folder beside `place`. A file that is there already with the
    same content is left alone; one that differs is replaced only with `overwrite`.

    Attributes:
        changed: Whether any file was new or replaced.
    """

    def __init__(self, place: Path, *, overwrite: bool) -> None:
        self.changed = False
        self._folder = partial_path(place)
        self._overwrite = overwrite
        self._staged: dict[Path, Path] = {}

    def __enter__(self) -> "Staging":
        self._old_folder = next(filter(Path.is_dir, self._folder.parents))
        self._folder.mkdir(parents=True)
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_error: object) -> None:
        try:
            if error_type is None:
                # Every file is looked at first, so that a refusal leaves all as they were.
                wanted = [target for target in self._staged if self._is_wanted(target)]
                for target in wanted:
                    self._publish(target)
                self._sync(wanted)
                self.changed = bool(wanted)
        finally:
            shutil.rmtree(self._folder, ignore_errors=True)

    @contextmanager
    def create(self, target: Path) -> Iterator[BinaryIO]:
        staged = self._staged[target] = self._folder / f"{len(self._staged)}{PARTIAL_SUFFIX}"
        with writing(staged, target, durable=True) as file:
            yield file

    def _is_wanted(self, target: Path) -> bool:
        if not os.path.lexists(target):
            return True
        if target.is_dir():
            raise FileError(f"{target}: a folder has this name; move it or use another folder")
        if target.is_file() and filecmp.cmp(self._staged[target], target, shallow=False):
            return False
        if (target.parent / RECEIPT).exists():  # it may hold a person's corrections
            raise FileError(f"{target}: this file is among a recording's results; move it first")
        if not self._overwrite:
            raise in_the_way(target)
        return True

    def _publish(self, target: Path) -> None:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(self._staged[target], target)  # fails if another worker has just taken the name
        except OSError:  # also where the file system has no links
            if self._is_wanted(target):
                self._staged[target].replace(target)

    def _sync(self, targets: list[Path]) -> None:
        """Syncs the folders of `targets`, and those above them that may be new too."""
        above = {folder for target in targets for folder in target.parents}
        for folder in above - set(self._old_folder.parents):
            sync_folder(folder)


def in_the_way(target: Path) -> FileError:
    return FileError(f"{target}: this file exists, and differs; pass --overwrite to replace it")
