from typing import Any, Self, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["CONTEXT_S", "Network", "delineate", "network_inputs", "rate_leads"]

CONTEXT_S: float

@final
class Network:
    def __new__(cls, weights: bytes | None) -> Self: ...

def delineate(
    signal: NDArray[Any],
    fs: float,
    beats: NDArray[np.uintp],
    network: Network | None,
    threads: int,
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.uint8]]: ...
def rate_leads(
    signal: NDArray[Any],
    fs: float,
    beats: NDArray[np.uintp],
    network: Network,
    threads: int,
) -> NDArray[np.float64]: ...
def network_inputs(
    signal: NDArray[Any], fs: float, beats: NDArray[np.uintp]
) -> NDArray[np.float32]: ...
