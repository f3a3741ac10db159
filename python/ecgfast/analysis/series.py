"""Small tools for series that hold one value a beat."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]
Columns = dict[str, NDArray[Any]]


def median(values: Floats) -> float:
    """The median of the values that are not NaN; NaN if there is none."""
    known = np.sort(values[~np.isnan(values)])  # a tenth of np.nanmedian's time on a short strip
    if not known.size:
        return np.nan
    return float(known[(known.size - 1) // 2] + known[known.size // 2]) / 2


def median_of_known(values: NDArray[Any]) -> Floats:
    """The median along the first axis, without NaN: `np.nanmedian` warns, and is far slower."""
    ordered, counts = np.sort(values, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    middle = np.stack([np.maximum(counts - 1, 0) // 2, counts // 2])
    return np.asarray(np.take_along_axis(ordered, middle, axis=0).mean(axis=0))


def previous(values: NDArray[Any], first: float) -> NDArray[Any]:
    """Each beat's predecessor's value; the first beat gets `first`."""
    shifted = np.empty_like(values)
    shifted[:1], shifted[1:] = first, values[:-1]
    return shifted


def runs(flags: Flags) -> Integers:
    """The [start, stop) of each run of true flags, with shape (runs, 2)."""
    padded = np.zeros(flags.size + 2, dtype=np.bool_)
    padded[1:-1] = flags
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2)


def successive(*bounds: ArrayLike) -> NDArray[Any]:
    """The pairs from each of some rising bounds to the next."""
    joined = np.hstack(bounds)
    return np.column_stack([joined[:-1], joined[1:]])


def sums_in(values: NDArray[Any], rows: Integers) -> NDArray[Any]:
    """The sum of the values in each [first, stop) of `rows`; flags are counted."""
    totals = np.zeros(values.size + 1, dtype=np.result_type(values, np.int64))
    np.cumsum(values, out=totals[1:])
    return totals[rows[:, 1]] - totals[rows[:, 0]]


def ratio(part: NDArray[Any], whole: NDArray[Any]) -> Floats:
    """`part / whole`, and NaN where `whole` is not above 0."""
    return np.asarray(part / np.where(whole > 0, whole, np.nan))
