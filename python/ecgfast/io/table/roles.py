"""From titled columns to a recording: which tells the time, which are signals, which the ECG.

Text, Parquet, data frames and the arrays of MATLAB and NumPy files all come this way.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._shared.arguments import MAX_LEADS, MIN_FS_HZ
from ecgfast.errors import FormatError
from ecgfast.io.labels import is_guess, names_other_signal
from ecgfast.io.leads import find_ecg
from ecgfast.io.table.columns import SAMPLE_ROWS, counts, is_marker, rises
from ecgfast.io.table.other_layouts import (
    RR_INTERVALS,
    are_beat_times,
    are_intervals,
    names_intervals,
    refuse_rearranged,
)
from ecgfast.io.table.sampling import Sampling, Times, find_sampling
from ecgfast.io.table.source import TableSource
from ecgfast.io.table.spool import Spool, Store, Values, ranges
from ecgfast.io.table.timeline import Floats
from ecgfast.io.table.titles import Role, Title, seconds_in
from ecgfast.source import RecordedChannel

# A column has a rate of its own if this share of its values, of at least so many, skip a row.
_SKIPPING_SHARE, _LEAST_SPACED = 0.2, 16


@dataclass(frozen=True)
class Column:
    """A column of numbers. A clock's cells were times of day or dates, and are now seconds."""

    title: Title
    values: Values
    is_clock: bool = False

    def head(self) -> Floats:
        return self.values[:SAMPLE_ROWS].astype(np.float64)

    def as_times(self) -> Times:
        if self.is_clock:
            return Times(self.values, 1.0)
        return Times(self.values, seconds_in(self.title.unit), self.title.role is Role.INDEX)


@dataclass(frozen=True)
class Stated:
    """What a file says beside its table, where it does.

    That is the rate in Hz, the samples' unit, the label of a single lead, the start, and the
    labels of the columns that are `ecg` or, with `ecg_is_guess`, that may be.
    """

    fs: float | None = None
    unit: str | None = None
    lead: str | None = None
    start: datetime | time | None = None
    ecg: Sequence[str] | None = None
    ecg_is_guess: bool = False


class ColumnSource(TableSource):
    """A table whose channels are `columns`."""

    is_loaded = True
    columns: Sequence[Values]

    def _rows(self, channels: Sequence[int], first: int, last: int) -> list[NDArray[Any]]:
        columns = (self.columns[channel][first:last] for channel in channels)
        return [np.where(np.isinf(v), np.nan, v) if np.isinf(v).any() else v for v in columns]


def open_table(
    format: str, path: Path, columns: Sequence[Column], fs: float | None, stated: Stated
) -> ColumnSource:
    """The recording in all the `columns` of a table, at the rate `fs` if it gives none."""
    signals, clock = sort_columns(dict(enumerate(columns)))
    times = None if clock is None else columns[clock].as_times()
    return open_signals(format, path, [columns[at] for at in signals], times, fs, stated)


@np.errstate(all="ignore")
def sort_columns(columns: Mapping[int, Column]) -> tuple[list[int], int | None]:
    """The positions of the signals, and of the column that best tells the time."""
    heads = {at: column.head() for at, column in columns.items()}
    signals, clocks = [], []
    for at, column in columns.items():
        role = column.title.role
        if role is Role.TIME and column.title.says_ecg and not rises(heads[at]):
            role = Role.SIGNAL  # such as "real-time ECG"
        if column.is_clock or role is Role.TIME:
            clocks.append(at)
        elif column.title.says_ecg:
            signals.append(at)
        elif rises(heads[at]) and not _is_slow_signal(column.title, heads[at]):
            clocks.append(at)
        elif role is Role.SIGNAL and not counts(heads[at]):
            signals.append(at)
    last = columns[clocks[-1]] if clocks else None
    if not signals and last and not last.is_clock and last.title.role is Role.SIGNAL:
        signals.append(clocks.pop())

    def badness(at: int) -> tuple[bool, ...]:
        column, steps = columns[at], np.diff(heads[at])
        has_unit = column.is_clock or seconds_in(column.title.unit) is not None
        is_index = not has_unit and counts(heads[at])
        is_time = column.is_clock or column.title.role is Role.TIME
        is_coarse = int(np.count_nonzero(steps > 0)) < 0.99 * len(steps)
        is_stuck = not np.any(steps > 0)
        return is_stuck, is_index, not is_time, is_coarse, not has_unit, column.is_clock

    filled = (at for at in clocks if np.isfinite(heads[at]).any())
    return signals, min(filled, key=badness, default=None)


def _is_slow_signal(title: Title, head: Floats) -> bool:
    """Whether a column that rises does so as skin conductance may, and not as a clock does."""
    if title.role is not Role.SIGNAL or seconds_in(title.unit):
        return False
    known = head[np.isfinite(head)]
    steps = np.diff(known)
    bend = abs(known - np.linspace(known[0], known[-1], len(known))).max()
    is_uneven = np.mean(steps > 0) < 0.5 and bend > 2 * steps.max()
    return bool(is_uneven or names_other_signal(title.label))


@np.errstate(all="ignore")
def open_signals(
    format: str,
    path: Path,
    signals: Sequence[Column],
    times: Times | None,
    fs: float | None,
    stated: Stated,
) -> ColumnSource:
    """The recording whose channels are `signals`."""
    if not signals:
        raise FormatError("it has times or row numbers, but no column of samples")
    if len(signals) > max(len(signals[0].values), MAX_LEADS):
        raise FormatError("its rows seem to be leads; put each sample on a row of its own")
    only_lead = stated.lead if len(signals) == 1 else None
    titles = [
        (c.title.label or only_lead or f"signal {at}", c.title.signal_unit or stated.unit)
        for at, c in enumerate(signals)
    ]
    ecg, is_open = _find_ecg(titles, signals, stated)
    columns = [column.values for column in signals]
    _refuse_intervals(
        [label for label, _ in titles], columns, times, is_open and not (fs or stated.fs)
    )
    refuse_rearranged([columns[at] for at in ecg or range(len(columns))], times)
    fullest, spacing = _fullest(columns, ecg or range(len(columns)))
    if spacing > 1:
        ecg = [at for at in ecg if at in fullest]
        columns, sampling = _at_own_rate(path, columns, fullest, times, stated.fs, fs)
    else:
        if times is not None and not _is_whole(times.values):
            # A row with neither a time nor a value is just an empty row.
            *columns, stamps = _rows_with([*columns, times.values], range(len(columns) + 1))
            times = replace(times, values=stamps)
        sampling = find_sampling(path, times, stated.fs, fs)
    source = column_source(format, path, titles, columns, sampling, stated.start)
    source.ecg, source.ecg_is_guess = tuple(ecg), is_open
    source.may_have_other_leads = stated.ecg is None and spacing <= 1
    return source


def _refuse_intervals(
    labels: Sequence[str], columns: Sequence[Values], times: Times | None, is_unexplained: bool
) -> None:
    """Refuses RR intervals: by their title or, if neither label nor rate is known, their values."""
    others = [label for label in labels if not names_intervals(label)]
    if len(others) < len(labels) and all(map(names_other_signal, others)):
        raise FormatError(RR_INTERVALS)
    has_no_clock = times is None or times.is_index or are_beat_times(times.values)
    if is_unexplained and has_no_clock and len(columns) == 1 and are_intervals(columns[0]):
        raise FormatError(f"{RR_INTERVALS}. If it is an ECG after all, give its rate")


def column_source(
    format: str,
    path: Path,
    titles: Sequence[tuple[str, str | None]],
    columns: Sequence[Values],
    sampling: Sampling,
    start: datetime | time | None = None,
) -> ColumnSource:
    """The recording with a channel for each of `titles`, which are labels and units."""
    source = ColumnSource(format, path, titles, len(columns[0]), sampling, start)
    source.columns = columns
    return source


def _is_whole(values: Values) -> bool:
    if isinstance(values, Spool):
        return values.is_whole
    return all(np.isfinite(values[rows]).all() for rows in ranges(len(values)))


def _rows_with(columns: Sequence[Values], deciding: Sequence[int]) -> list[Values]:
    """`columns`, less the rows in which none of those at `deciding` has a value."""
    store = Store()
    kept = [Spool(store) for _ in columns]
    for rows in ranges(len(columns[0])):
        pieces = [column[rows] for column in columns]
        is_filled = np.any([np.isfinite(pieces[at]) for at in deciding], axis=0)
        for spool, piece in zip(kept, pieces, strict=True):
            spool.append(piece[is_filled])
    return [*kept]


def _find_ecg(
    titles: Sequence[tuple[str, str | None]], signals: Sequence[Column], stated: Stated
) -> tuple[list[int], bool]:
    """The positions of the ECG, and whether their labels leave that open."""
    if stated.ecg is not None:
        named = [at for at, column in enumerate(signals) if column.title.label in stated.ecg]
        return named, stated.ecg_is_guess
    # Columns that hardly vary are markers, unless their titles say otherwise or all are so.
    lively = [at for at, c in enumerate(signals) if c.title.says_ecg or not is_marker(c.values)]
    lively = lively or list(range(len(signals)))
    channels = [RecordedChannel(*titles[at], MIN_FS_HZ, 0) for at in lively]
    found = [lively[at] for at in find_ecg(channels)]
    return found, is_guess(titles[at][0] for at in found)


def _fullest(columns: Sequence[Values], among: Sequence[int]) -> tuple[list[int], float]:
    """Those of the columns at `among` that skip the fewest rows, and their rows a value."""
    spacings = {at: _spacing(columns[at]) for at in among}
    least = min((spacing for spacing in spacings.values() if spacing), default=1.0)
    return [at for at in among if spacings[at] < 1.1 * least], least


def _spacing(values: Values) -> float:
    """The rows for each value: 1 unless rows are skipped all the time; 0 for too few values."""
    for rows in ranges(len(values), 4 * SAMPLE_ROWS):
        steps = np.diff(np.flatnonzero(np.isfinite(values[rows])))
        if len(steps) >= _LEAST_SPACED:
            steps = steps[steps <= 4 * np.median(steps)]  # the others are gaps
            return float(steps.mean()) if np.mean(steps > 1) > _SKIPPING_SHARE else 1.0
    return 0.0


def _at_own_rate(
    path: Path,
    columns: Sequence[Values],
    ecg: Sequence[int],
    times: Times | None,
    stated_fs: float | None,
    given_fs: float | None,
) -> tuple[list[Values], Sampling]:
    """The rows that hold the ECG, and their rate, in a table of channels at several rates."""
    # A rate that the file states is that of all its rows.
    numbers = Times(_RowNumbers(len(columns[0])), 1 / stated_fs if stated_fs else None, True)
    if times is None or (stated_fs and not times.unit_s):
        times = numbers
    *kept, stamps = _rows_with([*columns, times.values], ecg)
    return kept, find_sampling(path, replace(times, values=stamps), None, given_fs)


@dataclass(frozen=True)
class _RowNumbers:
    n_rows: int

    def __len__(self) -> int:
        return self.n_rows

    def __getitem__(self, rows: slice) -> Floats:
        return np.arange(*rows.indices(self.n_rows), dtype=np.float64)
