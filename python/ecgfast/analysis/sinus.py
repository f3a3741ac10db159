"""Picks the NN intervals: those that the sinus node alone has timed."""

import numpy as np

from ecgfast.analysis.series import (
    Columns,
    Flags,
    Floats,
    Integers,
    median_of_known,
    previous,
    running_median,
)

_LATE = 1.7  # times the intervals around it: a beat was dropped or missed
_NEIGHBOURS = 4  # on each side
_EARLY, _A_LITTLE_EARLY = 0.8, 0.92  # times the intervals around it
_COMPENSATING = 1.3  # the interval after an early beat, over that before it
_MOST_UNSTEADY = 0.2

# A rise like this is the pause after a PAC that was taken for N. Breathing's rises are smaller, or
# come among other large steps.
_MIN_JUMP_SHARE = 0.25
_MIN_JUMP_STEPS = 9
# A steeper rise out of an interval that was itself cut short need not stand out as far.
_MIN_SHORTENING, _MIN_REBOUND_SHARE, _MIN_REBOUND_STEPS = 0.1, 0.35, 4
_NEIGHBOURING_STEPS = 15  # on each side


def normal_to_normal(beats: Columns, clean_rr_ms: Floats) -> Flags:
    """Whether the interval before each beat is an NN interval; those of other rhythms are NaN."""
    sinus = (beats["label"] == "N") & beats["usual_shape"] & ~beats["premature"]
    return _without_leaps(np.where(sinus & previous(sinus, False), clean_rr_ms, np.nan))


def by_timing(rr_ms: Floats) -> Flags:
    """Whether each interval is an NN interval, as far as the intervals alone can tell."""
    after_ms = previous(rr_ms[::-1], np.nan)[::-1]
    # An early beat and its pause nearly cancel, so pairs keep the sinus interval amid ectopy.
    pairs_ms = np.where(np.isnan(after_ms), rr_ms, (rr_ms + after_ms) / 2)
    usual_ms = running_median(pairs_ms, _NEIGHBOURS)
    is_early = rr_ms < _EARLY * usual_ms
    is_early |= (rr_ms < _A_LITTLE_EARLY * usual_ms) & (after_ms > _COMPENSATING * rr_ms)
    return _without_leaps(np.where(is_early | previous(is_early, False), np.nan, rr_ms))


def steady(beats: Columns, clean_rr_ms: Floats) -> Flags:
    """Whether the interval before each beat can correct its QT: it begins with a usual beat that
    was on time, and if it ends with one too, it is like those around it."""
    typical = beats["usual_shape"] & ~beats["premature"]
    rr_ms = np.where(previous(typical, False), clean_rr_ms, np.nan)
    around_ms = running_median(np.where(typical, rr_ms, np.nan), _NEIGHBOURS)
    return ~np.isnan(rr_ms) & ~(np.abs(rr_ms - around_ms) > _MOST_UNSTEADY * around_ms)


def _without_leaps(nn_ms: Floats) -> Flags:
    nn: Flags = nn_ms <= _LATE * running_median(nn_ms, _NEIGHBOURS)
    before = _before_jumps(np.where(nn, nn_ms, np.nan))
    nn[before] = nn[before + 1] = False
    return nn


def _before_jumps(nn_ms: Floats) -> Integers:
    steps_ms = np.diff(nn_ms)
    known = np.flatnonzero(~np.isnan(steps_ms))
    steps_ms = steps_ms[known]
    rises = np.flatnonzero(steps_ms > _MIN_JUMP_SHARE * nn_ms[known])
    if not rises.size:
        return rises
    width = min(2 * _NEIGHBOURING_STEPS + 1, known.size)
    firsts = (rises - _NEIGHBOURING_STEPS).clip(0, known.size - width)
    around_ms = np.abs(steps_ms[np.add.outer(firsts, np.arange(width))])
    typical_ms = median_of_known(around_ms.T)
    rises_ms, shorter = steps_ms[rises], known[rises]
    was_cut_short = nn_ms[shorter] < (1 - _MIN_SHORTENING) * previous(nn_ms, np.nan)[shorter]
    rebounds = was_cut_short & (rises_ms > _MIN_REBOUND_SHARE * nn_ms[shorter])
    least_steps = np.where(rebounds, _MIN_REBOUND_STEPS, _MIN_JUMP_STEPS)
    return np.asarray(shorter[rises_ms > least_steps * typical_ms])
