from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = ["WINDOW_S", "measure"]

WINDOW_S: float

def measure(
    signal: NDArray[Any],
    fs: float,
    place: Sequence[int],
    beats: NDArray[np.uintp],
    noisy: Sequence[Sequence[int]],
    threads: int,
    weights: bytes | None,
) -> tuple[NDArray[np.int64], NDArray[np.float32], NDArray[np.float32]]: ...
