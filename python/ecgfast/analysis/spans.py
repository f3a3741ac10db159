"""Sets of samples, held as sorted, disjoint [start, stop) spans of shape (spans, 2)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis.series import Flags, Floats, Integers

NO_SPANS: Integers = np.empty((0, 2), dtype=np.int64)


def covered_before(spans: Integers, positions: NDArray[Any]) -> Floats:
    """How many samples of `spans` lie before each position."""
    if not spans.size:
        return np.zeros(positions.shape)
    lengths = spans[:, 1] - spans[:, 0]
    totals = np.cumsum(lengths)
    at_ends = np.column_stack([totals - lengths, totals])
    return np.asarray(np.interp(positions, spans.ravel(), at_ends.ravel()))


def inside(spans: Integers, positions: Integers) -> Flags:
    """Whether each position lies in one of `spans`."""
    return np.asarray(np.searchsorted(spans.ravel(), positions, side="right") & 1, dtype=np.bool_)


def touched(spans: Integers, beats: Integers) -> Flags:
    """Whether each beat, or the interval before it, lies in `spans`, even in part."""
    edges_before = np.searchsorted(spans.ravel(), beats, side="right")
    flags = (edges_before & 1).astype(np.bool_)
    flags[1:] |= edges_before[1:] != edges_before[:-1]
    return flags


def union(*sets: Integers) -> Integers:
    """The samples in any of the sets, whose spans may be in any order, empty or overlapping."""
    spans = np.concatenate([NO_SPANS, *sets])
    spans = spans[spans[:, 1] > spans[:, 0]]
    if len(spans) < 2:
        return spans
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    spans[:, 1] = np.maximum.accumulate(spans[:, 1])
    kept = np.ones(spans.shape, dtype=np.bool_)
    kept[1:, 0] = kept[:-1, 1] = spans[1:, 0] > spans[:-1, 1]
    return spans[kept].reshape(-1, 2)


def without(spans: Integers, taken: Integers) -> Integers:
    """The samples of `spans` that are not in `taken`."""
    if not (spans.size and taken.size):
        return spans
    edges = np.sort(np.concatenate([spans.ravel(), taken.ravel()]))
    pieces = np.column_stack([edges[:-1], edges[1:]])
    return union(pieces[inside(spans, edges[:-1]) & ~inside(taken, edges[:-1])])


def within(spans: Integers, start: int, stop: int) -> Integers:
    """The samples of `spans` from `start` to `stop`."""
    clipped = spans.clip(start, stop)
    return np.asarray(clipped[clipped[:, 1] > clipped[:, 0]])


def length_of(spans: Integers) -> int:
    """The samples in all of `spans`."""
    return int((spans[:, 1] - spans[:, 0]).sum())
