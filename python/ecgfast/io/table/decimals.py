"""Finds the power of ten that makes a column of decimals or floats into 32-bit integers."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.source import MISSING_32, Decimals, Scale

LARGEST_32 = -(MISSING_32 + 1)

_BLOCK_ROWS = 1 << 18
_GLANCES, _GLANCE_ROWS = 32, 2048
_LEAST_DISTINCT = 8
# No artefact is this many times a signal's larger values; a fill value or a slip of the pen is.
_OUTLIER_RATIO = 1e3
# Below this lie only the tails of computed curves, between which any ratio is usual.
_LEAST_SIGNAL = 1e-9
_FLAT_LIMIT = 2e6  # for a column with too few values to judge by; it leaves three decimal places
_HIGHEST_LIMIT = 1e30  # keeps the gain within what a WFDB header may give


def fit_decimals(
    read: Callable[[int, int], Sequence[NDArray[Any]]], n_rows: int
) -> tuple[Decimals, ...]:
    """For each of the columns of which `read(first, last)` gives a range of rows."""
    starts = range(0, max(n_rows, 1), max(_GLANCE_ROWS, n_rows // _GLANCES))
    glances = [read(first, min(first + _GLANCE_ROWS, n_rows)) for first in starts]
    columns = [Decimals(_limit(np.concatenate(parts))) for parts in zip(*glances, strict=True)]
    peaks = [0.0] * len(columns)
    for first in range(0, n_rows, _BLOCK_ROWS):
        for number, values in enumerate(read(first, min(first + _BLOCK_ROWS, n_rows))):
            peaks[number] = _take_in(columns[number], values, peaks[number])
    for column, peak in zip(columns, peaks, strict=True):
        if column.places > _places_that_fit(peak):
            column.places, column.is_rounded = _places_that_fit(peak), True
    return tuple(columns)


def scale_of(decimals: Decimals) -> Scale:
    """What the integers of such a column mean."""
    return Scale(10.0**decimals.places, 0, -LARGEST_32, LARGEST_32, MISSING_32)


def whole_numbers(values: NDArray[Any], scales: Sequence[Scale]) -> NDArray[np.int32]:
    """Columns of `values` on their scales. An outlier that 32 bits cannot hold becomes missing."""
    with np.errstate(over="ignore", invalid="ignore"):
        stored = np.rint(values * [s.gain for s in scales] + [s.baseline for s in scales])
    return np.where(abs(stored) <= LARGEST_32, stored, MISSING_32).astype(np.int32)


def _limit(values: NDArray[Any]) -> float:
    """Each distinct value counts once, so a fill value may be most of a column."""
    sizes = np.unique(abs(values[np.isfinite(values) & (values != 0)].astype(np.float64)))
    if len(sizes) < _LEAST_DISTINCT:
        return _FLAT_LIMIT
    is_leap = (sizes[1:] / _OUTLIER_RATIO > sizes[:-1]) & (sizes[:-1] > _LEAST_SIGNAL)
    is_leap[: len(sizes) // 2] = False
    sizes = sizes[: is_leap.argmax() + 1] if is_leap.any() else sizes
    return min(float(sizes[(len(sizes) - 1) * 9 // 10]) * _OUTLIER_RATIO, _HIGHEST_LIMIT)


def _take_in(column: Decimals, values: NDArray[Any], peak: float) -> float:
    """Gives `column` the places that `values` need. Gives the peak so far."""
    known = values[np.isfinite(values)]
    wide = known.astype(np.float64)
    if (is_outlier := abs(wide) > column.limit).any():
        column.has_outliers, known, wide = True, known[~is_outlier], wide[~is_outlier]
    peak = max(peak, float(abs(wide).max(initial=0)))
    while column.places <= _places_that_fit(peak):
        gain = 10.0**column.places
        kept = np.rint(wide * gain) / gain
        if (kept.astype(known.dtype) == known).all():
            column.is_rounded |= not np.array_equal(kept, wide)
            break
        column.places += 1
    return peak


def _places_that_fit(peak: float) -> int:
    """The most decimal places at which `peak` is still a 32-bit integer."""
    return math.floor(math.log10(LARGEST_32 / max(peak, 1e-20)))
