from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "CHANNELS",
    "FEATURES",
    "FIRST_MARK",
    "FRAMES_A_SECOND",
    "MARKS",
    "OUTPUTS",
    "RHYTHMS",
    "inputs",
    "qrs_heights",
]

CHANNELS: int
FEATURES: int
FIRST_MARK: int
FRAMES_A_SECOND: int
MARKS: list[str]
OUTPUTS: int
RHYTHMS: list[str]

def qrs_heights(signal: NDArray[Any], fs: float, beats: NDArray[np.uintp]) -> list[float]: ...
def inputs(
    signal: NDArray[Any], fs: float, beats: NDArray[np.uintp], heights: list[float], frames: int
) -> tuple[NDArray[np.float32], NDArray[np.float32]]: ...
