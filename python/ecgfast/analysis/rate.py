"""The heart rate over several beats, and the runs in which it is out of bounds."""

import numpy as np

from ecgfast.analysis.criteria import Criteria
from ecgfast.analysis.series import Floats, Integers, running_median, runs, sums_in

RATE_INTERVALS = 8  # the lowest and highest rate are means over this many; no run is shorter


def running_rate(rr_ms: Floats) -> Floats:
    """The rate a minute over the intervals around each beat; NaN where a gap lies among them."""
    rates = np.full(rr_ms.size, np.nan)
    if rr_ms.size >= RATE_INTERVALS:
        totals_ms = np.convolve(rr_ms, np.ones(RATE_INTERVALS), mode="valid")
        rates[RATE_INTERVALS // 2 - 1 :][: totals_ms.size] = 60_000 * RATE_INTERVALS / totals_ms
    return rates


def slow_and_fast_runs(rr_ms: Floats, criteria: Criteria) -> tuple[Integers, Integers]:
    """The [first, stop) of the beats of each bradycardia, and of each tachycardia."""
    slow_bpm, fast_bpm = criteria.bradycardia_bpm, criteria.tachycardia_bpm
    # The median lets a run go on through an odd beat, and still finds where it begins and ends.
    rates = 60_000 / running_median(rr_ms, RATE_INTERVALS // 2)
    slow, fast = runs(rates < slow_bpm), runs(rates > fast_bpm)
    # Among couplets most intervals are short, although the heart is not fast.
    slow, fast = slow[_mean_bpm(rr_ms, slow) < slow_bpm], fast[_mean_bpm(rr_ms, fast) > fast_bpm]
    return _beats_of_long(slow), _beats_of_long(fast)


def _mean_bpm(rr_ms: Floats, intervals: Integers) -> Floats:
    totals_ms = sums_in(np.nan_to_num(rr_ms), intervals)
    return np.asarray(60_000 * (intervals[:, 1] - intervals[:, 0]) / totals_ms)


def _beats_of_long(intervals: Integers) -> Integers:
    long = intervals[intervals[:, 1] - intervals[:, 0] >= RATE_INTERVALS]
    return np.asarray(long - np.array([1, 0]))
