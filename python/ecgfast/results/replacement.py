"""Replaces the results in one recording's folder, and touches no other file there."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

from ecgfast._shared.files import FileSet
from ecgfast.errors import FileError
from ecgfast.results.file_names import (
    ANNOTATORS,
    PENDING_RECEIPT,
    RECEIPT,
    REPORT,
    SUMMARY,
    is_own_table,
    result_names,
)
from ecgfast.results.folders import sweep
from ecgfast.results.receipt import Receipt, read_receipt


class Replacement:
    """New results, which appear only at `commit`. The caller holds the lock.

    Args:
        check: Called before each file. If it raises, the earlier results stay.

    Attributes:
        sizes: The bytes in each file made so far, by name.
    """

    def __init__(self, folder: Path, check: Callable[[], None] = lambda: None) -> None:
        self._check = check
        self.sizes: dict[str, int] = {}
        self._folder = folder
        self._is_new = not folder.is_dir()
        self._old = set() if self._is_new else _own_names(folder)
        # First results that a power cut spoils are found by their sizes, and made again.
        self._files = FileSet(folder / RECEIPT, durable=bool(self._old))

    def __enter__(self) -> Self:
        if not self._is_new:
            sweep_results(self._folder)
        self._files.__enter__()
        return self

    def __exit__(self, error_type: type[BaseException] | None, *error: object) -> None:
        self._files.__exit__(error_type, *error)
        if error_type is not None and self._is_new:
            with suppress(OSError):
                self._folder.rmdir()

    @contextmanager
    def create(self, name: str) -> Iterator[BinaryIO]:
        self._check()
        target = self._folder / name
        if not self._is_new and name not in self._old and os.path.lexists(target):
            raise FileError(f"{target}: ecgfast did not write this file; move it and run again")
        with self._files.create(target) as file:
            yield file
            self.sizes[name] = file.tell()

    def commit(self, receipt: Receipt) -> None:
        """Gives the files their names. If this is cut short, the pending receipt owns up to all."""
        pending = self._folder / PENDING_RECEIPT
        with self._files.create(pending) as file:
            file.write(receipt.to_json())
        for name in self._old - self.sizes.keys():
            (self._folder / name).unlink(missing_ok=True)
        for name in (PENDING_RECEIPT, *self.sizes):
            self._files.publish(self._folder / name)
        pending.replace(self._folder / RECEIPT)


def sweep_results(folder: Path) -> None:
    """Removes the partial results that a killed run left in one recording's `folder`."""
    sweep(folder / name for name in (RECEIPT, PENDING_RECEIPT, *result_names(folder)))


def _own_names(folder: Path) -> set[str]:
    """The files that earlier runs wrote in `folder`."""
    possible = result_names(folder)
    receipts = filter(None, (read_receipt(folder, name) for name in (RECEIPT, PENDING_RECEIPT)))
    if listed := {name for receipt in receipts for name in receipt.sizes}:
        # The annotations of a folder that was renamed still have its old name.
        annotations = {name for name in listed if name.rpartition(".")[2] in ANNOTATORS}
        return (listed & possible) | {name for name in annotations if Path(name).name == name}
    # The first release wrote its receipt last, and hidden files get lost when folders are copied.
    # Without one, the tables vouch for the files that were always written with them.
    tables = {name for name in possible if is_own_table(folder / name)}
    kinds = {name.partition(".")[0] for name in tables}
    if "beats" not in kinds:
        return set()
    annotators = ANNOTATORS if "episodes" in kinds else ("qrs", "wave")
    copies = (name for name in possible if name.startswith("."))
    return {*tables, SUMMARY, REPORT, *copies, *(f"{folder.name}.{each}" for each in annotators)}
