"""Marks the P, QRS and T waves of each beat, and measures them."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast import _core, cleaning
from ecgfast._shared.arguments import (
    as_beats,
    as_choice,
    as_leads,
    as_rate,
    as_real_array,
    as_worker_count,
)
from ecgfast._shared.weights import substitute

__all__ = ["CONTEXT_S", "METHODS", "POINTS", "Waves", "delineate", "rate_leads"]

METHODS = ("default", "area")
"""The names that `delineate` takes as its method."""

POINTS = (
    *("p_onset", "p_peak", "p_offset"),
    *("qrs_onset", "qrs_offset"),
    *("t_onset", "t_peak", "t_offset"),
)
"""The attributes of `Waves` that are points, in time order."""

CONTEXT_S = _core.waves.CONTEXT_S
"""A beat's waves depend only on the signal and the beats within this many seconds of it."""

_SHAPES = np.array(["", "upright", "inverted", "biphasic"])


@dataclass(frozen=True, eq=False)
class Waves:
    """The waves of each beat: every array has one row a beat, and `len` counts the beats.

    Points are whole sample numbers as float64. They rise strictly from the first beat to the last.
    A wave that is absent, or cut off by a gap or an end of the signal, is NaN in all its points.

    Amplitudes, shapes and the ST level are in the signal's unit. They have shape (beats,) for a
    signal of shape (samples,), and (beats, leads) for one of shape (samples, leads).

    Attributes:
        p_onset, p_peak, p_offset: The P wave before the beat.
        qrs_onset, qrs_offset: The QRS complex, which holds the beat's own sample.
        t_onset, t_peak, t_offset: The T wave after the beat.
        p_amplitude: The P wave's largest deflection, with its sign, from the line between its ends.
        qrs_amplitude, t_amplitude: The same from the line between the PR segment and the end of T.
        st_level: The height over that line 60 ms after `qrs_offset`.
        p_shape, qrs_shape, t_shape: "upright", "inverted", or "biphasic" if the smaller lobe is at
            least 40% of the larger; "" where there is no wave.
    """

    p_onset: NDArray[np.float64]
    p_peak: NDArray[np.float64]
    p_offset: NDArray[np.float64]
    qrs_onset: NDArray[np.float64]
    qrs_offset: NDArray[np.float64]
    t_onset: NDArray[np.float64]
    t_peak: NDArray[np.float64]
    t_offset: NDArray[np.float64]
    p_amplitude: NDArray[np.float64]
    qrs_amplitude: NDArray[np.float64]
    t_amplitude: NDArray[np.float64]
    st_level: NDArray[np.float64]
    p_shape: NDArray[np.str_]
    qrs_shape: NDArray[np.str_]
    t_shape: NDArray[np.str_]

    def __len__(self) -> int:
        return len(self.qrs_onset)


def delineate(
    signal: ArrayLike,
    fs: float,
    beats: ArrayLike,
    *,
    method: str = "default",
    remove_hum: bool = True,
    threads: int | None = None,
) -> Waves:
    """Finds the P wave, QRS complex and T wave of each beat.

    The points do not depend on the signal's unit, sign or offset. Several leads give one set of
    points, in which each lead counts by how clearly it shows the wave.

    docs/waves.md describes both methods, with their accuracy, their limits, and where the area
    method departs from its paper.

    Args:
        signal: (samples,) or (samples, leads), in any unit, unfiltered. NaN marks a gap.
        fs: The sampling rate in Hz.
        beats: Rising sample numbers, each within its QRS complex, as `detect_beats` gives them.
        method: "default" is a small trained network, which sees each beat together with the mean
            of its like neighbours. "area" is the method of stepwise local baselines.
        remove_hum: Whether to look for mains hum, and remove it first.
        threads: How many threads to use; None means every core. The result is the same.

    Raises:
        ArgumentError: A beat is out of order, repeated or outside the signal, or another argument
            is of the wrong kind.
    """
    trained = as_choice(method, "method", METHODS) == "default"
    array = as_real_array(signal, "signal")
    points, levels, shapes = _core.waves.delineate(
        *_checked(cleaning.remove_hum(array, fs, threads) if remove_hum else array, fs, beats),
        _network(substitute("waves")) if trained else None,
        as_worker_count(threads),
    )
    points = points.reshape(-1, len(POINTS))
    rows = (len(points), *array.shape[1:])
    return Waves(
        *points.T,
        *np.moveaxis(levels.reshape(*rows, 4), -1, 0),
        *np.moveaxis(_SHAPES.take(shapes.reshape(*rows, 3)), -1, 0),
    )


def rate_leads(
    signal: ArrayLike, fs: float, beats: ArrayLike, *, threads: int | None = None
) -> NDArray[np.float64]:
    """Scores each lead by how precisely PR, QRS and QT can be measured in it; higher is better.

    The score comes from the errors that the default method expects of itself on up to 64 evenly
    spread beats. It is 0 for a flat or missing lead. The arguments are as for `delineate`.
    """
    return _core.waves.rate_leads(
        *_checked(cleaning.remove_hum(signal, fs, threads), fs, beats),
        _network(substitute("waves")),
        as_worker_count(threads),
    )


def _checked(
    signal: ArrayLike, fs: float, beats: ArrayLike
) -> tuple[NDArray[Any], float, NDArray[np.uintp]]:
    leads = as_leads(signal)
    return leads, as_rate(fs), as_beats(beats, len(leads)).astype(np.uintp)


@functools.lru_cache(maxsize=4)
def _network(weights: bytes | None) -> "_core.waves.Network":
    return _core.waves.Network(weights)
