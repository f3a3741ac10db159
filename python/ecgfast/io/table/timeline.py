"""The spacing of a table's rows, and the gaps between them, from its column of times.

Times may be exact, rounded more coarsely than the step between rows, or stamped as packets
arrived. A gap is a jump that the later rows do not make up for. The column is passed over in
pieces, once if it has no long step, so it may be of any length.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.errors import FormatError
from ecgfast.io.table.spool import Values, ranges

Floats = NDArray[np.float64]
Rows = NDArray[np.int64]

_PIECE_ROWS = 1 << 17
# Enough points to fit the step far more closely than any recorder's clock runs.
_FITTED_POINTS = 20_000
# A run of stamps this long holds a few packets of any device.
_STAMPS_PER_BLOCK = 512
# Rows that were held up have caught up within this many.
_SETTLING_ROWS = 4096


@dataclass(frozen=True)
class Timeline:
    """Rows `step` apart, in the column's own unit, known to within the fraction `precision`.

    From each of the rows `resumes` on, rows are late by the matching entry of `delays`, in steps.
    """

    step: float = 1.0
    precision: float = 0.0
    resumes: Rows = field(default_factory=lambda: np.empty(0, np.int64))
    delays: Floats = field(default_factory=lambda: np.empty(0))


class _Piece(NamedTuple):
    """Rows at which the time changes, their times, and the steps between those.

    It begins with the last stamp of the piece before, which is number `first` of them all.
    """

    first: int
    rows: Rows
    stamps: Floats
    steps: Floats


class _Jumps(NamedTuple):
    """Long steps: their numbers among all steps, their sizes, and the row and time after each."""

    numbers: Rows
    sizes: Floats
    rows: Rows
    stamps: Floats


@dataclass(frozen=True)
class _Survey:
    """What one pass over the times shows.

    `longest` is the longest step that is not a gap: a packet's length, or the times' resolution.
    `rows` and `stamps` are a few, spread evenly.
    """

    n_steps: int
    n_rows: int
    usual: float
    longest: float
    greatest: float
    rows: Rows
    stamps: Floats


def fit_timeline(times: Values) -> Timeline:
    """The timeline of rows at `times`, in which NaN is a row whose time is not given."""
    survey = _survey(times)
    if survey.greatest <= 1.5 * survey.usual:
        return _fit(survey, _join([]))
    jumps = _exact_jumps(times, survey)
    return _fit(survey, _lasting_jumps(times, survey) if jumps is None else jumps)


def _pieces(times: Values) -> Iterator[_Piece]:
    first = 0
    last: tuple[int, float] | None = None
    for span in ranges(len(times), _PIECE_ROWS):
        if last is None:
            rows, stamps = np.arange(span.start, span.stop), times[span].astype(np.float64)
        else:
            rows, stamps = np.arange(span.start - 1, span.stop), np.append(last[1], times[span])
            rows[0] = last[0]
        if not (is_given := np.isfinite(stamps)).all():
            rows, stamps = rows[is_given], stamps[is_given]
        steps = np.diff(stamps)
        if not steps.all():
            changes = np.flatnonzero(np.append(True, steps))
            # If times repeat, the first may have begun before the recording did.
            changes = changes[1:] if not last and len(stamps) > 2 * len(changes) > 6 else changes
            rows, stamps = rows[changes], stamps[changes]
            steps = np.diff(stamps)
        if len(steps):
            yield _Piece(first, rows, stamps, steps)
        if len(rows):
            first, last = first + len(steps), (rows[-1], stamps[-1])


def _survey(times: Values) -> _Survey:
    quota = max(_FITTED_POINTS // (len(times) // _PIECE_ROWS + 1), 2)
    some_rows, some_stamps, some_steps, maxima, falls = [], [], [], [], []
    n_steps = n_rows = 0
    greatest = -np.inf
    for _, rows, stamps, steps in _pieces(times):
        stride = len(rows) // quota + 1
        some_rows.append(rows[::stride].copy())
        some_stamps.append(stamps[::stride].copy())
        some_steps.append(steps[::stride].copy())
        size = min(max(len(steps) // 8, 1), _STAMPS_PER_BLOCK)
        maxima.append(steps[: len(steps) // size * size].reshape(-1, size).max(axis=1))
        falls.append((steps[at := steps.argmin()], rows[at + 1]))
        greatest = max(greatest, steps.max())
        n_steps, n_rows = n_steps + len(steps), n_rows + int(rows[-1] - rows[0])
    if n_steps == 0:
        raise FormatError("its times do not advance")
    longest = float(np.quantile(np.concatenate(maxima), 0.5, method="lower"))
    fall, row = min(falls)
    if longest <= 0 or fall < -2.5 * longest:
        raise FormatError(f"its time goes backwards at data row {row + 1:,}")
    usual = float(np.median(np.concatenate(some_steps)))
    points = np.concatenate(some_rows), np.concatenate(some_stamps)
    return _Survey(n_steps, n_rows, usual, longest, greatest, *points)


def _jumps_in(piece: _Piece, is_jump: NDArray[np.bool_]) -> _Jumps:
    at = np.flatnonzero(is_jump)
    return _Jumps(piece.first + at, piece.steps[at], piece.rows[at + 1], piece.stamps[at + 1])


def _join(parts: Iterable[_Jumps]) -> _Jumps:
    none = _Jumps(np.empty(0, np.int64), np.empty(0), np.empty(0, np.int64), np.empty(0))
    return _Jumps(*map(np.concatenate, zip(none, *parts, strict=True)))


def _exact_jumps(times: Values, survey: _Survey) -> _Jumps | None:
    """The steps that are gaps, if times are so even that one lost row shows; else None."""
    usual = survey.usual
    if usual <= 0 or survey.n_rows > 1.01 * survey.n_steps + 2:
        return None
    parts, n_short = [], 0
    for piece in _pieces(times):
        spans = 1 if survey.n_rows == survey.n_steps else np.diff(piece.rows)
        parts.append(_jumps_in(piece, piece.steps > (spans + 0.51) * usual))
        n_short += int(np.count_nonzero(piece.steps < 0.49 * usual))
    jumps = _join(parts)
    count = len(jumps.numbers)
    if n_short > count / 10:
        return None
    if count < 5:
        return jumps
    # Rounded times skip a value, and packets arrive, like clockwork. Rows are not lost so.
    spacing = np.diff(jumps.numbers)
    usual_spacing, usual_size = np.median(spacing), np.median(jumps.sizes)
    is_clockwork = np.mean(abs(spacing - usual_spacing) <= 1) > 0.8
    is_single = usual_size < 2.5 * usual
    is_packets = usual_spacing < _STAMPS_PER_BLOCK and usual_size > usual_spacing * usual
    covers_all = usual_spacing * count > survey.n_steps / 4
    return None if covers_all and (is_packets or (is_clockwork and is_single)) else jumps


def _lasting_jumps(times: Values, survey: _Survey) -> _Jumps:
    """The long steps after which the stamps stay late."""
    if survey.greatest <= 2.5 * survey.longest:
        return _join([])
    parts, elapsed, n_rows = [], 0.0, 0
    for piece in _pieces(times):
        is_long = piece.steps > 2.5 * survey.longest
        parts.append(_jumps_in(piece, is_long))
        elapsed += piece.steps[~is_long].sum()
        n_rows += np.diff(piece.rows)[~is_long].sum()
    jumps = _join(parts)
    edges = np.concatenate([[0], jumps.numbers + 1, [survey.n_steps + 1]])
    begins = np.maximum(edges[:-2], edges[1:-1] - _SETTLING_ROWS)
    ends = np.minimum(edges[2:], edges[1:-1] + _SETTLING_ROWS)
    # A stamp can be late but never early, so the least lateness near a row is the true one.
    before, after = np.full((2, len(begins)), np.inf)
    for piece in _pieces(times):
        lateness = piece.stamps - piece.rows * (elapsed / n_rows)
        _lower(before, lateness, begins - piece.first, edges[1:-1] - piece.first)
        _lower(after, lateness, edges[1:-1] - piece.first, ends - piece.first)
    lasts = after - before > np.maximum(survey.longest, jumps.sizes / 2)
    return _Jumps(jumps.numbers[lasts], jumps.sizes[lasts], jumps.rows[lasts], jumps.stamps[lasts])


def _lower(least: Floats, values: Floats, starts: Rows, stops: Rows) -> None:
    """Lowers each of `least` to the least of `values` in its range, which may reach outside."""
    near = np.flatnonzero((stops > 0) & (starts < len(values)))
    bounds = np.column_stack([starts[near], stops[near]]).clip(0, len(values)).ravel()
    found = np.minimum.reduceat(np.append(values, np.inf), bounds)[::2]
    least[near] = np.minimum(least[near], found)


def _fit(survey: _Survey, jumps: _Jumps) -> Timeline:
    """Fits parallel lines to the stretches between gaps."""
    rows = np.append(survey.rows, jumps.rows)
    stretch = np.searchsorted(jumps.rows, rows, side="right")
    counts = np.bincount(stretch)
    x, y = rows.astype(np.float64), np.append(survey.stamps, jumps.stamps) - survey.stamps[0]
    x_means, y_means = np.bincount(stretch, x) / counts, np.bincount(stretch, y) / counts
    x, y = x - x_means[stretch], y - y_means[stretch]
    if not (step := float((x * y).sum() / max((x * x).sum(), 1e-9))) > 0:
        raise FormatError("its times do not advance")

    scatter = float(np.quantile(abs(y - step * x), 0.9))
    span = step * float(np.ptp(x))
    if scatter > max(2 * survey.longest, span / 200):
        raise FormatError("its rows are not evenly spaced in time")
    precision = 3 * scatter / span + 1e-6
    return Timeline(step, precision, jumps.rows, np.diff(y_means / step - x_means).cumsum())
