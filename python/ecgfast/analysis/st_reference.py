"""The patient's own ST level in each lead, from which an episode departs."""

from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ecgfast.analysis import axis_shifts, lead_trends, spans
from ecgfast.analysis.median_beats import MedianBeats
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Flags, Floats, Integers

_FEWEST_WINDOWS = 12  # in less than two minutes, an episode cannot be told from the usual level
_MOST_ERROR_MV = 0.04
# These change repolarisation, or put atrial waves on the ST segment.
_DISTORTING = (
    *("flutter", "supraventricular", "junctional", "complete_block"),
    *("paced", "ventricular", "aberrant"),
)

_STEP_S, _REACH_STEPS = 300, 12
_BIN_MV, _MOST_MV = 0.01, 2.0
_WIDTH_MV = 0.04  # levels this near to each other are one
_NEAR_ZERO_MV = 0.6  # a level this far from the PR segment needs e times as much time to be usual
_FIRST_WINDOWS, _FIRST_SHARE = 3, 0.15  # the weight of the first half minute, beside its hour


class Course(NamedTuple):
    """The windows in which one lead can show an episode.

    Attributes:
        ends_s: (windows, 2).
        levels_mv, references_mv: The ST level, and what it usually is around then.
        overall_changes_mv: How far it lies from a reference that takes no notice of shifts.
        early_changes_mv: How far the start of the ST segment lies from its own usual level.
        turns_mv: How far the level steps where the QRS complex does too; else 0.
        shifts: The windows that follow a shift of axis.
    """

    lead: int
    ends_s: Floats
    levels_mv: Floats
    references_mv: Floats
    overall_changes_mv: Floats
    early_changes_mv: Floats
    turns_mv: Floats
    shifts: Integers


_COURSES = WeakKeyDictionary[Observations, list[Course]]()  # the report asks again and again


def courses(seen: Observations) -> list[Course]:
    """Of each lead that has enough such windows."""
    if seen not in _COURSES:
        _COURSES[seen] = _courses(seen)
    return _COURSES[seen]


def _courses(seen: Observations) -> list[Course]:
    if (medians := long_enough(seen)) is None or not (shown := can_show(seen, medians).T).any():
        return []
    leads = np.flatnonzero(shown.any(axis=1))
    shown, ends_s = shown[leads], lead_trends.window_spans(seen, medians) / seen.record.fs
    names = ("measured_st_mv", "early_st_mv", "qrs_top_mv", "qrs_bottom_mv")
    values = np.stack([medians[name].T[leads] for name in names])
    for lead, is_shown in enumerate(shown):  # through a gap, the last value holds
        smooth = _median_of_three(values[:, lead, is_shown])
        values[:, lead] = smooth[:, np.maximum(is_shown.cumsum() - 1, 0)]
    kept = shown.any(axis=0)
    shown, ends_s, values = shown[:, kept], ends_s[kept], values[..., kept]
    steps, found = axis_shifts.find(values[0], values[2:]), []
    for at, lead in enumerate(leads.tolist()):
        windows = np.flatnonzero(shown[at])
        shifts = np.unique(windows.searchsorted(np.flatnonzero(steps.are_shifts[at])))
        levels_mv, early_mv = values[:2, at, windows]
        series = np.stack([ends_s[windows, 0], levels_mv, early_mv])
        usual = overall = _usual(*series, is_first=True)
        if shifts.size:  # each stretch between two has a reference of its own
            parts = (series[:, a:b] for a, b in pairwise([0, *shifts, windows.size]) if a < b)
            usual = np.hstack([_usual(*part, is_first=not n) for n, part in enumerate(parts)])
        changes = levels_mv - overall[0], early_mv - usual[1], steps.sizes_mv[at, windows]
        found.append(Course(lead, ends_s[windows], levels_mv, usual[0], *changes, shifts))
    return found


def long_enough(seen: Observations) -> MedianBeats | None:
    """The median beats, unless they are too few for any episode."""
    medians = seen.median_beats
    return medians if medians and medians.starts.size >= _FEWEST_WINDOWS else None


def can_show(seen: Observations, medians: MedianBeats) -> Flags:
    """(windows, leads): whether the level is in mV, steady, and that of conducted beats."""
    is_shown = medians["st_error_mv"] <= _MOST_ERROR_MV
    if np.count_nonzero(is_shown) >= _FEWEST_WINDOWS:
        rows = lead_trends.counted_rows(seen, medians)
        distorting = spans.union(*map(seen.spans, _DISTORTING))
        is_conducted = np.append(seen.beats["label"] == "N", False)[rows]
        is_shown &= (is_conducted & ~spans.inside(distorting, medians.samples))[:, np.newaxis]
    return np.asarray(is_shown & (np.count_nonzero(is_shown, axis=0) >= _FEWEST_WINDOWS))


def _median_of_three(rows: Floats) -> Floats:
    """Of each value and its two neighbours; the first and the last take those of the next."""
    a, b, c = rows[:, :-2], rows[:, 1:-1], rows[:, 2:]
    middle = np.maximum(np.minimum(a, b), np.minimum(np.maximum(a, b), c))
    return np.pad(middle, ((0, 0), (1, 1)), mode="edge")


def _usual(times_s: Floats, levels_mv: Floats, early_mv: Floats, *, is_first: bool) -> Floats:
    """(2, windows): the commonest level within an hour of each, and the early level beside it."""
    steps = ((times_s - times_s[0]) // _STEP_S).astype(np.int64)
    bins = np.rint(levels_mv.clip(-_MOST_MV, _MOST_MV) / _BIN_MV).astype(np.int64)
    values_mv = np.arange(bins.min(), bins.max() + 1) * _BIN_MV
    cells, shape = steps * values_mv.size + bins - bins.min(), (steps[-1] + 1, values_mv.size)
    weights = np.ones(steps.size)
    if is_first:
        weights[:_FIRST_WINDOWS] += _FIRST_SHARE * np.sum(steps < _REACH_STEPS) / _FIRST_WINDOWS
    kernel = np.exp(-0.5 * (np.subtract.outer(values_mv, values_mv) / _WIDTH_MV) ** 2)

    def around(values: Floats) -> Floats:
        sums = np.bincount(cells, values, shape[0] * shape[1]).reshape(shape).cumsum(axis=0)
        sums = np.vstack([np.zeros(shape[1]), sums])
        ends = np.add.outer([-_REACH_STEPS, _REACH_STEPS + 1], np.arange(shape[0]))
        return np.asarray(np.diff(sums[ends.clip(0, shape[0])], axis=0)[0])

    counts = around(weights)
    modes = (counts @ kernel * np.exp(-np.abs(values_mv) / _NEAR_ZERO_MV)).argmax(axis=1)
    near = kernel[modes] ** 4  # half as wide, so that the feet of episodes weigh little
    sums = [(around(weights * it) * near).sum(axis=1)[steps] for it in (levels_mv, early_mv)]
    return np.asarray(sums / (counts * near).sum(axis=1)[steps])
