"""LabChart's text export, which repeats its preamble above each block of a recording."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from ecgfast.errors import FormatError
from ecgfast.io.dates import from_day_number
from ecgfast.io.segments import segment_starts_s
from ecgfast.io.table.sampling import Times
from ecgfast.io.table.timeline import Floats

_SETTING = re.compile(r'^"?([A-Z][A-Za-z]+)="?[\t,;](.*)', re.MULTILINE)
_DAY_NUMBER = re.compile(r"\d+[.,]\d+(?:e\+?\d+)?", re.IGNORECASE)
_ROW = re.compile(r"^[^#\n]", re.MULTILINE)
_SAME_IN_ALL_BLOCKS = ("Interval", "ChannelTitle", "UnitName")


def is_export(preamble: Sequence[str]) -> bool:
    return "Interval" in dict(_SETTING.findall("\n".join(preamble)))


class Blocks:
    """The settings and the first row of each block, which are noted as the text passes."""

    def __init__(self, preamble: Sequence[str]) -> None:
        self._settings = [dict(_SETTING.findall("\n".join(preamble)))]
        self._first_rows = [0]
        self._n_rows = 0

    @property
    def start(self) -> datetime | None:
        return _moment(self._settings[0])

    def rows_of(self, text: Iterable[str]) -> Iterator[str]:
        """`text`, in which the later preambles have become comments."""
        for lines in text:
            done = 0
            for setting in _SETTING.finditer(lines):
                self._n_rows += len(_ROW.findall(lines, done, setting.start()))
                self._note(*setting.groups())
                done = setting.end()
            self._n_rows += len(_ROW.findall(lines, done))
            yield _SETTING.sub("#", lines) if done else lines

    def _note(self, key: str, value: str) -> None:
        if self._n_rows > self._first_rows[-1]:
            self._first_rows.append(self._n_rows)
            self._settings.append({})
        self._settings[-1][key] = value
        if key in _SAME_IN_ALL_BLOCKS and value != self._settings[0].get(key, value):
            raise FormatError(
                f"its block {len(self._settings)} has another {key} than the first; export each "
                "block to a file of its own"
            )

    def times(self, path: Path, n_rows: int, fs: float) -> Times | None:
        """The time of each row; None if there is only one block."""
        if len(self._first_rows) == 1:
            return None
        first_rows = np.array(self._first_rows)
        lengths_s = (np.diff(first_rows, append=n_rows) / fs).tolist()
        starts_s = segment_starts_s(path, lengths_s, [*map(_moment, self._settings)])
        skipped = np.rint(np.multiply(starts_s, fs)) - first_rows
        return Times(_SampleNumbers(n_rows, first_rows, skipped), 1 / fs)


def _moment(settings: dict[str, str]) -> datetime | None:
    days = _DAY_NUMBER.search(settings.get("ExcelDateTime", ""))
    return from_day_number(float(days[0].replace(",", "."))) if days else None


@dataclass(frozen=True)
class _SampleNumbers:
    n_rows: int
    first_rows: Floats
    skipped: Floats

    def __len__(self) -> int:
        return self.n_rows

    def __getitem__(self, span: slice) -> Floats:
        rows = np.arange(*span.indices(self.n_rows))
        return np.asarray(rows + self.skipped[self.first_rows.searchsorted(rows, "right") - 1])
