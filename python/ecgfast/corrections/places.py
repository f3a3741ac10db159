"""From the times that a correction names to the samples and the beats of one analysis."""

import numpy as np

from ecgfast.analysis import spans
from ecgfast.analysis.observations import TICKS_A_SAMPLE, Observations
from ecgfast.analysis.series import Integers
from ecgfast.errors import ArgumentError

SAME_BEAT_S = 0.1
"""A time names the nearest beat within this much: another release may mark it a little apart."""


def sample_at(seen: Observations, time_s: float) -> int:
    (first, stop), fs = seen.bounds, seen.record.fs
    if not first / fs <= time_s <= stop / fs:
        raise ArgumentError(f"{time_s} s is outside {_analysed(seen)}")
    return min(round(time_s * fs), stop - 1)


def span_of(seen: Observations, start_s: float, stop_s: float) -> Integers:
    """(1, 2) samples: as much of a stretch as was analysed."""
    ends = np.rint(np.array([[start_s, stop_s]]) * seen.record.fs).clip(*seen.bounds)
    if not ends[0, 0] < ends[0, 1]:
        raise ArgumentError(f"{start_s} to {stop_s} s is no stretch of {_analysed(seen)}")
    return np.asarray(ends, dtype=np.int64)


def rows_at(seen: Observations, times_s: tuple[float, ...]) -> Integers:
    ticks, ticks_a_s = seen.beats["tick"], TICKS_A_SAMPLE * seen.record.fs
    if not ticks.size:
        return np.empty(0, dtype=np.int64)
    wanted = np.array(times_s, dtype=np.float64) * ticks_a_s
    nearest = ((ticks[1:] + ticks[:-1]) / 2).searchsorted(wanted)
    return np.unique(nearest[np.abs(ticks[nearest] - wanted) <= SAME_BEAT_S * ticks_a_s])


def rows_in(seen: Observations, stretches: Integers, *, with_next: bool = False) -> Integers:
    lies_in = spans.touched if with_next else spans.inside
    return np.flatnonzero(lies_in(stretches, seen.beats["sample"]))


def _analysed(seen: Observations) -> str:
    first_s, stop_s = seen.bounds_s
    return f"the analysed {first_s:g} to {stop_s:g} s of {seen.record.name}"
