from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = ["FAULTS_CONTEXT_S", "HARMFUL_HUM", "HUM_CONTEXT_S", "faults", "hum_patches", "prepared"]

FAULTS_CONTEXT_S: float
HARMFUL_HUM: float
HUM_CONTEXT_S: float

_Found = tuple[NDArray[np.int64], list[NDArray[np.int64]]]

def faults(
    signal: NDArray[Any], fs: float, first_sample: int, threads: int
) -> tuple[_Found, _Found]: ...
def hum_patches(
    signal: NDArray[Any], fs: float, faintest: float, threads: int
) -> list[tuple[int, int, NDArray[np.float64]]]: ...
def prepared(signal: NDArray[Any], fs: float, first: int) -> NDArray[np.float64]: ...
