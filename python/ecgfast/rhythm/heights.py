"""The size and direction of a patient's QRS complex, against which the network sees each lead."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_MOST_BEATS = 64
_REACH_S = 0.06


def complexes(signal: NDArray[Any], fs: float, beats: NDArray[np.int64]) -> NDArray[np.float64]:
    """(2, some beats, leads): how far each rises above its ends, and falls below them."""
    reach = round(_REACH_S * fs)
    around = beats[:: beats.size // _MOST_BEATS + 1, np.newaxis] + np.arange(-reach, reach + 1)
    waves = signal[around.clip(0, len(signal) - 1)].astype(np.float64)
    level = (waves[:, 0] + waves[:, -1]) / 2
    return np.stack([waves.max(axis=1) - level, level - waves.min(axis=1)])


def typical_heights(measured: NDArray[np.float64]) -> list[float]:
    """For each lead of `complexes`; negative if they point down, and 0 if there is none."""
    heights = []
    for rises, falls in measured.transpose(2, 0, 1):
        sizes = np.sort((rises + falls)[rises + falls > 0])
        points_up = np.count_nonzero(rises > falls) >= np.count_nonzero(rises < falls)
        heights.append(float(sizes[sizes.size // 2]) * (2 * points_up - 1) if sizes.size else 0.0)
    return heights
