from typing import Any, Self, final

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "LEAD_FEATURES",
    "MAX_LEADS",
    "PREMATURE",
    "RHYTHM_FEATURES",
    "USUAL",
    "Classifier",
    "network_inputs",
]

MAX_LEADS: int
LEAD_FEATURES: int
RHYTHM_FEATURES: int
USUAL: int
PREMATURE: int

@final
class Classifier:
    def __new__(cls, fs: float, weights: bytes | None) -> Self: ...
    def add(
        self, signal: NDArray[Any], beats: NDArray[np.uintp], first: int, stop: int, threads: int
    ) -> None: ...
    def finish(self) -> tuple[NDArray[np.uint8], NDArray[np.uint8], NDArray[np.int64]]: ...

def network_inputs(
    signal: NDArray[Any], fs: float, beats: NDArray[np.uintp]
) -> tuple[NDArray[np.float32], NDArray[np.float32], NDArray[np.uintp]]: ...
