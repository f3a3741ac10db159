"""The RR-only detector of Petrėnas, Marozas and Sörnmo (2015), with the paper's constants."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import filtfilt

_WINDOW, _ALIKE_S, _SMOOTHING, _BIGEMINY, _THRESHOLD = 8, 0.03, 0.02, 2e-4, 0.725


def rr_only_af(times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    """The start and end of each interval that it calls AF."""
    intervals = np.diff(times_s)
    if len(intervals) < _WINDOW:
        return np.empty((0, 2))
    medians = median_filter(intervals, 3, mode="nearest")
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(medians, (_WINDOW - 1, 0), "reflect"), _WINDOW
    )
    unlike = np.abs(windows[:, :, None] - windows[:, None, :]) > _ALIKE_S
    irregularity = _trend(unlike.sum(axis=(1, 2)) / (_WINDOW * (_WINDOW - 1))) / _trend(intervals)
    ratio = uniform_filter1d(medians, _WINDOW) / uniform_filter1d(intervals, _WINDOW)
    bigeminy = _trend((ratio - 1) ** 2)
    is_af = (bigeminy >= _BIGEMINY) & (irregularity > _THRESHOLD)
    return np.column_stack([times_s[:-1], times_s[1:]])[is_af]


def _trend(values: NDArray[np.float64]) -> NDArray[np.float64]:
    padded = np.pad(values, round(3 / _SMOOTHING), "symmetric")
    margin = (len(padded) - len(values)) // 2
    return np.asarray(filtfilt([_SMOOTHING], [1, _SMOOTHING - 1], padded)[margin:-margin])
