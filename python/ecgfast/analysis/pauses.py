"""Tells a pause from a long interval that is full of flutter or artifact."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis import spans
from ecgfast.analysis.series import Flags, Integers, median_of_known, previous

PAUSE_S = 2.0
"""An interval this long must be quiet to count in any rate, whatever the criteria call a pause."""

_AFTER_BEAT_S, _BEFORE_BEAT_S = 0.7, 0.3  # the neighbours' T and P waves are left out
_PROBES = 63
_LAG_S = 0.06
_QRS_REACH_S = 0.08
_QUIET = 0.08  # the most that a pause typically moves within the lag, as a share of a QRS height


def judged_from_s(pause_s: float) -> float:
    """The least time between two marks that may be a pause or restless. Finely timed beats may lie
    farther apart than their marks."""
    return min(pause_s, PAUSE_S) - 0.1


def find_pauses(
    signal: NDArray[Any], fs: float, beats: Integers, pause_s: float = PAUSE_S
) -> Flags:
    """Whether each beat ends a long interval in which some lead is quiet.

    The first beat is judged on the signal before it.
    """
    before = previous(beats, 0)
    pauses: Flags = beats - before >= judged_from_s(pause_s) * fs
    if not pauses.any():
        return pauses
    first, last = before[pauses] + _AFTER_BEAT_S * fs, beats[pauses] - _BEFORE_BEAT_S * fs
    probes = np.linspace(first, last, _PROBES).astype(np.int64)
    moves = median_of_known(np.abs(signal[probes + round(_LAG_S * fs)] - signal[probes]))
    offsets = np.linspace(-_QRS_REACH_S * fs, _QRS_REACH_S * fs, _PROBES).astype(np.int64)
    ends = np.stack([before[pauses], beats[pauses]])
    complexes = signal[np.clip(offsets[:, np.newaxis, np.newaxis] + ends, 0, len(signal) - 1)]
    heights = np.fmax.reduce(np.fmax.reduce(complexes) - np.fmin.reduce(complexes))
    pauses[pauses] = (moves <= _QUIET * heights).any(axis=1)
    return pauses


def without_beats_between(vf: Integers, marked: Integers, fs: float) -> Integers:
    """Where a person has marked beats there is no VF, nor in the short intervals between them."""
    if not vf.size:
        return vf
    intervals = np.column_stack([marked[:-1], marked[1:]])[np.diff(marked) < PAUSE_S * fs]
    return spans.without(vf, spans.union(intervals, np.add.outer(marked, [0, 1])))
