"""The cheap look: where the beats and their waves are not those of a plain, steady rhythm."""

import numpy as np

from ecgfast.analysis import spans
from ecgfast.analysis.blocks import Block
from ecgfast.analysis.series import Columns, Flags, Floats, Integers

_LONGEST_S = 1.7  # of a plain interval
_MOST_STEP = 0.17  # from one interval to the next, as the logarithm of their ratio
_MOST_PAUSE = 0.08  # by which a lone early beat's two intervals may exceed two plain ones
_PR_CHANGE_S, _QRS_CHANGE_S = 0.05, 0.035
_SHORTEST_LOSS_S = 10


def find_doubts(block: Block, measured: Columns, fs: float) -> Integers:
    """Spans of the recording. `measured` has the columns of the beats in and near the block."""
    marks = block.first + np.r_[0, block.beats, len(block.signal)]
    intervals = np.column_stack([marks[:-1], marks[1:]])
    uneven = intervals[_is_uneven(np.maximum(np.diff(marks), 1) / fs)]

    pr = np.nan_to_num(measured["qrs_onset"] - measured["p_onset"]) / fs
    qrs = np.nan_to_num(measured["qrs_offset"] - measured["qrs_onset"]) / fs
    changed = _changes(pr, _PR_CHANGE_S) | _changes(qrs, _QRS_CHANGE_S)
    for name in "p_shape", "qrs_shape":  # from upright to inverted, or back
        changed |= _changes(np.array([0.0, 1, -1, 0])[measured[name]], 1.5)
    changes = np.add.outer(measured["sample"][changed], [0, 1])

    long_lost = block.lost[np.diff(block.lost)[:, 0] > _SHORTEST_LOSS_S * fs]
    doubts = spans.union(uneven, spans.within(changes, block.start, block.stop), block.noisy)
    return spans.without(doubts, long_lost)


def _is_uneven(rr_s: Floats) -> Flags:
    """A lone early beat is no rhythm, so its steps do not count."""
    steps = np.abs(np.diff(np.log(rr_s), prepend=np.log(rr_s[0]))) > _MOST_STEP
    before, early, late, after = (rr_s[at : max(rr_s.size - 3 + at, at)] for at in range(4))
    is_lone = (np.abs(np.log(after / before)) < _MOST_STEP) & (early < 0.9 * before)
    is_lone &= (late > 0.9 * before) & (early + late < (1 + _MOST_PAUSE) * (before + after))
    steps[np.add.outer(np.flatnonzero(is_lone), [1, 2, 3])] = False
    return steps | (rr_s > _LONGEST_S)


def _changes(values: Floats, least: float) -> Flags:
    """Whether each beat and the next both differ from both of the two before."""
    changed = np.zeros(values.size, np.bool_)
    earlier, later = (values[:-3], values[1:-2]), (values[2:-1], values[3:])
    changed[2:-1] = np.all([np.abs(new - old) > least for old in earlier for new in later], axis=0)
    return changed
