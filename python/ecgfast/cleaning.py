"""Takes mains hum and baseline wander out of a signal."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast import _core
from ecgfast._shared.arguments import (
    as_leads,
    as_rate,
    as_real_array,
    as_worker_count,
)
from ecgfast.beats import detect_beats
from ecgfast.syntactic import remove_baseline

__all__ = ["clean", "remove_hum"]

CONTEXT_S = _core.frontend.HUM_CONTEXT_S
"""What `remove_hum` does to a sample depends only on the signal within this many seconds of it."""

# Amplitudes of hum, as shares of the signal's swing. Many recordings hum between the two.
_HARMFUL, _VISIBLE = _core.frontend.HARMFUL_HUM, 0.005


def clean(
    signal: ArrayLike, fs: float, *, beats: ArrayLike | None = None, threads: int | None = None
) -> NDArray[np.float64]:
    """Removes mains hum and baseline wander, and leaves the QRS complex and the ST level alone.

    Hum goes as in `remove_hum`, but down to 0.5% of the signal's swing. The baseline is the cubic
    spline of `ecgfast.syntactic.remove_baseline`, through one knot in each PR segment.

    Args:
        signal: (samples,) or (samples, leads), in any unit. NaN marks a gap.
        fs: The sampling rate in Hz.
        beats: Rising sample numbers of the beats. By default, those of `detect_beats`.
        threads: How many threads to use; None means every core. The result is the same.

    Returns:
        A new float64 array of the same shape and unit, with NaN in the gaps.
    """
    quiet = _without_hum(signal, fs, _VISIBLE, threads)
    if beats is None:
        beats = detect_beats(quiet, fs, threads=threads)
    return remove_baseline(quiet, fs, beats)


def remove_hum(signal: ArrayLike, fs: float, threads: int | None = None) -> NDArray[Any]:
    """Finds hum near 50 or 60 Hz in each lead, and subtracts it and its harmonics.

    The hum may drift, come and go, or be aliased by a low sampling rate. It is fitted between the
    QRS complexes, so they do not ring. Hum with an amplitude under 2.5% of the signal's swing
    moves no measurement, and is left.

    Args:
        signal: (samples,) or (samples, leads), in any unit. NaN marks a gap.
        fs: The sampling rate in Hz.
        threads: How many threads to use; None means every core. The result is the same.

    Returns:
        The signal itself, not a copy, if it has no hum. Else a float64 array of the same shape, in
        which the stretches and leads without hum keep their values.
    """
    return _without_hum(signal, fs, _HARMFUL, threads)


def _without_hum(
    signal: ArrayLike, fs: float, faintest: float, threads: int | None
) -> NDArray[Any]:
    array = as_real_array(signal, "signal")
    leads = as_leads(array)
    patches = _core.frontend.hum_patches(leads, as_rate(fs), faintest, as_worker_count(threads))
    if not patches:
        return array
    cleaned = leads.astype(np.float64)
    for lead, start, values in patches:
        cleaned[start : start + len(values), lead] = values
    return cleaned.reshape(array.shape)
