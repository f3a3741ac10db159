"""The recordings of an output folder, of which only the latest used are kept in memory."""

import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ecgfast.analysis.schema import Summary, columns_of
from ecgfast.corrections import CORRECTIONS
from ecgfast.errors import FileError, MissingFileError
from ecgfast.results.file_names import RECEIPT, SUMMARY_TABLE, is_own_table
from ecgfast.results.folders import as_path
from ecgfast.results.receipt import Receipt, receipts
from ecgfast.results.saved_corrections import lag
from ecgfast.results.summary_table import FIGURES, as_stored, failed_rows
from ecgfast.review.recording import Recording

_MOST_BEATS = 1_000_000  # in memory, unless one recording has more
_MOST_RECORDINGS = 8


class Library:
    """The results in `results`: an output folder, or one recording's folder in it.

    Args:
        elsewhere: Files and folders in which to look for signals that have moved.
    """

    def __init__(self, results: Path, elsewhere: Sequence[Path] = ()) -> None:
        self.out = results = as_path(results, "results")
        self._only: str | None = None
        if not results.is_dir():
            raise MissingFileError(
                f"{results}: no such folder; name the output folder of `analyze`"
            )
        if (results / RECEIPT).exists():
            tops = (top for top in results.parents if is_own_table(top / SUMMARY_TABLE))
            self.out = next(tops, results.parent)
            self._only = results.relative_to(self.out).as_posix()
        self._elsewhere = [as_path(place, "signals") for place in elsewhere]
        self._names: dict[str, str] = {}  # by what the page calls them
        self._recordings: dict[str, Recording] = {}
        self._loaded: dict[Recording, int] = {}  # with their beats, the latest used last
        self._lock = threading.Lock()
        if not self._search():
            raise FileError(
                f"{results}: there are no results here; name the output folder of `analyze`, with "
                "its hidden files"
            )

    def listing(self) -> dict[str, Any]:
        """The columns of summary.csv, and a row for each recording."""
        rows = {as_stored(name): self._row(name, each) for name, each in self._search().items()}
        for row in failed_rows(self.out) if self._only is None else ():
            rows.setdefault(row["record"], {})["error"] = row["error"]
        columns = {column.name: column for column in columns_of(Summary)}
        return {
            "folder": str(self.out),
            "columns": [{"name": name, "meaning": columns[name].meaning} for name in FIGURES],
            "recordings": [{"name": name, **row} for name, row in rows.items()],
        }

    def corrected(self) -> list[str]:
        """The names of the recordings that have a corrections file."""
        names = self._names.items()
        return [shown for shown, name in names if (self.out / name / CORRECTIONS).exists()]

    def find(self, name: str) -> Recording:
        """The recording that the page calls `name`. No other text ever becomes a path."""
        if name not in self._names:
            self._search()
        if name not in self._names:
            raise MissingFileError(f"{self.out}: there are no results named {name!r:.80}")
        with self._lock:
            if name not in self._recordings:
                self._recordings[name] = Recording(self.out, self._names[name], self._elsewhere)
            return self._recordings[name]

    def open(self, name: str) -> Recording:
        """As `find`, for a use that loads the recording: others make room for it."""
        recording, unwanted = self.find(name), []
        with self._lock:
            loaded = self._loaded
            loaded[recording] = loaded.pop(recording, 0) or recording.receipt().figures["beats"]
            while len(loaded) > (1 if sum(loaded.values()) > _MOST_BEATS else _MOST_RECORDINGS):
                unwanted.append(next(iter(loaded)))
                del loaded[unwanted[-1]]
        for other in unwanted:
            other.release()
        return recording

    def _row(self, name: str, receipt: Receipt) -> dict[str, Any]:
        if cause := lag(self.out / name, receipt):
            return {"figures": [None] * len(FIGURES), "warnings": [cause]}
        cells = receipt.cells
        figures = [cells.get(figure) for figure in FIGURES]
        return {"figures": figures, "warnings": receipt.warnings}

    def _search(self) -> dict[str, Receipt]:
        found = {name: each for name, each in receipts(self.out) if self._only in (None, name)}
        self._names = {as_stored(name): name for name in found}
        return found
