"""Holds a user's own beats against the QRS complexes of the signal."""

from dataclasses import replace

import numpy as np

from ecgfast._core.analyzer import MATCH_S, OWN_WAVES_S
from ecgfast.analysis import spans
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Flags, Floats, Integers
from ecgfast.errors import ArgumentError

_NEAR_S = 1.0  # farther from all of the other kind, a mark or a complex says nothing of their fit
_MATCH_SHARE = 0.2  # of an interval, so that no more than 40% of a fast rhythm match by chance
_LEAST_STRAYS = 4
_DOUBTED_SHARE, _REFUSED_SHARE = 0.1, 1 / 3
_LEAST_MARKED_SHARE = 0.85  # of the complexes, if it is the detector that misses beats
_T_WAVE_S = 0.4


def checked(seen: Observations, complexes: Integers, origin: str) -> Observations:
    """`seen`, in which an interval that holds one of the detector's `complexes` is no pause.

    Only clean signal in which the detector finds beats can speak against a mark.

    Raises:
        ArgumentError: If the marks, which come from `origin`, are not those of this signal.
    """
    marks, fs = seen.beats["sample"], seen.record.fs
    unread = spans.union(seen.unusable, seen.noisy, seen.vf)
    complexes = complexes[~spans.inside(unread, complexes)]
    judged = marks[~spans.inside(unread, marks) & (_distances(marks, complexes) <= _NEAR_S * fs)]
    is_stray = _are_apart(judged, complexes, fs)
    strays, doubts = judged[is_stray], seen.warnings
    if strays.size >= max(_LEAST_STRAYS, _DOUBTED_SHARE * judged.size):
        finding = f"{strays.size:,} of the {judged.size:,} given beats in clean signal lie"
        if strays.size >= _REFUSED_SHARE * judged.size:
            near = np.count_nonzero(_distances(complexes, marks) <= _NEAR_S * fs)
            if judged.size - strays.size < _LEAST_MARKED_SHARE * near:
                raise ArgumentError(
                    f"{origin}: {finding} on no QRS complex of {seen.record.name}; check that they "
                    f"are this recording's, and count samples at {fs:g} Hz from its first"
                )
            since_mark = np.diff(judged, prepend=-np.inf)[is_stray]
            if np.median(since_mark) <= _T_WAVE_S * fs:
                raise ArgumentError(
                    f"{origin}: {finding} just after another, on no QRS complex of "
                    f"{seen.record.name}; mark each beat once, and not its T wave too"
                )
        doubts += (f"{finding} where no QRS complex was found: check them",)

    unmarked = complexes[_distances(complexes, marks) > OWN_WAVES_S * fs]
    holds_qrs = np.diff(unmarked.searchsorted(marks), prepend=0) > 0
    beats = seen.beats | {"quiet": seen.beats["quiet"] & ~holds_qrs}
    return replace(seen, beats=beats, warnings=doubts)


def _are_apart(samples: Integers, others: Integers, fs: float) -> Flags:
    intervals = np.diff(samples, prepend=-np.inf, append=np.inf)
    longer = np.maximum(intervals[:-1], intervals[1:])
    return np.asarray(_distances(samples, others) > np.minimum(MATCH_S * fs, _MATCH_SHARE * longer))


def _distances(samples: Integers, others: Integers) -> Floats:
    """From each of `samples` to the nearest of the rising `others`; infinite if there is none."""
    padded, after = np.r_[-np.inf, others, np.inf], others.searchsorted(samples) + 1
    return np.asarray(np.minimum(samples - padded[after - 1], padded[after] - samples))
