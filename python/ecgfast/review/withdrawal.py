"""Keeps a report and a row from passing as current between an edit and their rewriting."""

import threading
from contextlib import suppress
from pathlib import Path

from ecgfast.corrections import CORRECTIONS
from ecgfast.errors import EcgfastError
from ecgfast.results.file_names import RECEIPT, SUMMARY_TABLE
from ecgfast.results.folders import locked
from ecgfast.results.receipt import Receipt
from ecgfast.results.summary_table import update_row
from ecgfast.results.writing import withdraw_report

_ROW_WAIT_S = 0.2  # an edit waits no longer for the summary.csv of a large archive


class Withdrawal:
    """That of the recording `name` in the output folder `out`."""

    def __init__(self, out: Path, name: str) -> None:
        self._out, self._name, self._folder = out, name, out / name
        self._thread: threading.Thread | None = None

    def begin(self, receipt: Receipt) -> None:
        """Marks both as out of date. What stands in its way will stop the writer, which says so."""

        def withdraw() -> None:
            with suppress(EcgfastError, OSError):
                withdraw_report(self._folder, receipt)
                self._update_row(wait_s=0)

        thread = threading.Thread(target=withdraw)
        thread.start()
        self._thread = thread
        thread.join(_ROW_WAIT_S)

    def mend_row(self, *, wait_s: float) -> None:
        """Makes up for an edit that was undone, or a writer that was killed before summary.csv."""
        table_ns = _written_ns(self._out / SUMMARY_TABLE)
        latest_ns = max(_written_ns(self._folder / name) for name in (RECEIPT, CORRECTIONS))
        if self._thread is not None:
            self._thread.join()
        if self._thread is not None or 0 < table_ns <= latest_ns:
            self._update_row(wait_s)

    def _update_row(self, wait_s: float) -> None:
        with locked(self._out, wait_s=wait_s):
            update_row(self._out, self._name)


def _written_ns(path: Path) -> int:
    return path.stat().st_mtime_ns if path.exists() else 0
