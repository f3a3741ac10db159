"""Finds where the ST level steps because the heart's axis has turned, as when a sleeper does."""

from typing import NamedTuple

import numpy as np

from ecgfast.analysis.series import Flags, Floats

_SIDE = 3  # windows on each side of a shift, beyond those between which it is measured
_LEAST_ST_STEP_MV = 0.03
_LEAST_QRS_STEP_MV, _LEAST_QRS_SHARE = 0.1, 0.12  # the second of the complex's height
_QRS_OVER_ST = 1.15  # ischaemia drags the end of the QRS complex along, but no further than the ST
_MOST_DRIFT = 0.4  # on either side, as a share of the step


class Steps(NamedTuple):
    """(leads, windows), from two windows before each to the one after it.

    Attributes:
        sizes_mv: How far the ST level goes in two windows, where any QRS complex steps; else 0.
        are_shifts: Where both go from one steady state to another, and the level is steepest.
    """

    sizes_mv: Floats
    are_shifts: Flags


def find(levels_mv: Floats, qrs_mv: Floats) -> Steps:
    """`levels_mv` is (leads, windows); `qrs_mv` has the same of the complexes' tops and bottoms."""
    (st_steps, st_drifts), (qrs_steps, qrs_drifts) = _steps(levels_mv), _steps(qrs_mv)
    least = np.maximum(_LEAST_QRS_SHARE * (qrs_mv[0] - qrs_mv[1]), _LEAST_QRS_STEP_MV)
    turns = qrs_steps > np.maximum(least, _QRS_OVER_ST * st_steps.max(axis=0))
    steady_turns = (turns & (qrs_drifts < _MOST_DRIFT * qrs_steps)).any(axis=(0, 1))
    found = steady_turns & (st_steps >= _LEAST_ST_STEP_MV) & (st_drifts < _MOST_DRIFT * st_steps)
    leads, windows = np.nonzero(found)
    padded = np.pad(levels_mv, ((0, 0), (2, 1)), "edge")
    slopes, in_two = np.abs(np.diff(padded)), np.abs(padded[:, 2:] - padded[:, :-2])
    steepest = slopes[leads, np.add.outer([0, 1, 2], windows)].argmax(axis=0)
    are_shifts = np.zeros_like(found)
    are_shifts[leads, windows + steepest - 1] = True
    sizes_mv = np.maximum(in_two[:, :-1], in_two[:, 1:])
    return Steps(np.where(turns.any(axis=(0, 1)), sizes_mv, 0), are_shifts)


def _steps(values: Floats) -> tuple[Floats, Floats]:
    """The step at each window, and the most that either of its sides drifts."""
    count = values.shape[-1]
    padded = values[..., np.arange(-2 - _SIDE, count + 1 + _SIDE).clip(0, count - 1)]
    first, before, after, last = (
        padded[..., at : at + count] for at in (0, _SIDE, _SIDE + 3, 2 * _SIDE + 3)
    )
    return np.abs(after - before), np.maximum(np.abs(before - first), np.abs(last - after))
