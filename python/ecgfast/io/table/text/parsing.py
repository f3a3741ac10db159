"""From the lines that hold a table's rows to its columns."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, time

import numpy as np
from numpy.typing import NDArray

from ecgfast._core import formats
from ecgfast.io.dates import day_numbers, parse_moment
from ecgfast.io.table.roles import Column
from ecgfast.io.table.spool import PIECE_ROWS, Spool, Store, Values, ranges
from ecgfast.io.table.text.cells import split
from ecgfast.io.table.text.dialect import CLOCK, EMPTY, TEXT
from ecgfast.io.table.timeline import Floats
from ecgfast.io.table.titles import Title

_HOUR_S, _DAY_S = 3600, 86_400
_PIECE_CELLS = 1 << 20


@dataclass(frozen=True, kw_only=True)
class ParsedColumn(Column):
    """A column of text, with the count and the first line of its cells that are not numbers."""

    position: int
    unreadable: int
    first_unreadable_line: int


@dataclass(frozen=True)
class Layout:
    """A title and a letter of `dialect` for each column, and the lines above the rows."""

    separator: str | None
    titles: Sequence[Title]
    kinds: str
    first_row: int

    @property
    def parsed(self) -> list[int]:
        """The positions of the columns that may hold numbers or times."""
        return [at for at, kind in enumerate(self.kinds) if kind != TEXT]

    def parse(self, text: Iterable[str], wanted: Iterable[int]) -> dict[int, ParsedColumn]:
        """The columns at the positions `wanted`, from the lines that hold the rows."""
        store = Store()
        spools = {at: Spool(store) for at in wanted}
        kinds = (
            kind.replace(EMPTY, "?") if at in spools else TEXT for at, kind in enumerate(self.kinds)
        )

        def take(piece: list[Floats]) -> None:
            for at, spool in spools.items():
                spool.append(piece[at])

        separator = ord(self.separator) if self.separator else None
        rows = min(PIECE_ROWS, _PIECE_CELLS // max(len(spools), 1))
        remarks = formats.parse_table(
            text, separator, "".join(kinds), self.first_row + 1, rows, take
        )
        columns = {}
        for at, spool in spools.items():
            unreadable, line, dates = remarks[at]
            is_clock = self.kinds[at] == CLOCK
            columns[at] = ParsedColumn(
                self.titles[at],
                _Elapsed(spool, dates) if is_clock else spool,
                is_clock,
                position=at,
                unreadable=unreadable,
                first_unreadable_line=line,
            )
        return columns

    def clock_start(self, rows: Sequence[str]) -> datetime | time | None:
        """The time of day in the first of `rows`, unless it is an elapsed time."""
        if CLOCK not in self.kinds:
            return None
        row = next((row for row in rows if ":" in row), "")
        cells = dict(enumerate(split(row, self.separator)))
        at = self.kinds.index(CLOCK)
        # The date may have a column of its own, just before.
        day = cells.get(at - 1, "") if at and self.kinds[at - 1] == TEXT else ""
        start = parse_moment(f"{day} {cells.get(at, '')}")
        is_elapsed = isinstance(start, time) and (
            (start.hour, start.minute) == (0, 0) or "elapsed" in self.titles[at].label.lower()
        )
        return None if is_elapsed else start


class _Elapsed:
    """A clock's seconds from midnight, made to go on rising from one day to the next."""

    def __init__(self, seconds: Values, dates: Sequence[tuple[int, str]]) -> None:
        self._seconds = seconds
        if days := day_numbers([text for _, text in dates]):
            rows, offsets = [row for row, _ in dates], [day * _DAY_S for day in days]
        else:
            rows, offsets = _restarts(seconds)
        self._rows = np.array([0, *rows])
        self._offsets = np.array([0, *offsets], np.float64)

    def __len__(self) -> int:
        return len(self._seconds)

    def __getitem__(self, rows: slice) -> NDArray[np.float64]:
        first, last, _ = rows.indices(len(self))
        lengths = np.diff(self._rows.clip(first, last), append=last)
        return np.asarray(self._seconds[rows] + np.repeat(self._offsets, lengths))


def _restarts(seconds: Values) -> tuple[list[int], list[int]]:
    """The rows at which a clock without dates starts again, and the seconds to add from each on.

    It does so at midnight; as minutes and seconds, every hour.
    """
    latest, before = 0.0, np.nan
    falls: list[tuple[int, float]] = []
    for span in ranges(len(seconds)):
        piece = seconds[span]
        if (rows := np.flatnonzero(np.isfinite(piece))).size:
            steps = np.diff(piece[rows], prepend=before)
            falls += ((span.start + rows[at], -steps[at]) for at in np.flatnonzero(steps < -1800))
            latest, before = max(latest, np.fmax.reduce(piece)), piece[rows[-1]]
    period, least_fall = (_HOUR_S, _HOUR_S / 2) if latest < _HOUR_S else (_DAY_S, 2 * _HOUR_S)
    restarts = [int(row) for row, fall in falls if fall > least_fall]
    return restarts, [period * count for count in range(1, len(restarts) + 1)]
