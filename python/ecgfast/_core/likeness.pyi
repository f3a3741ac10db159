from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = ["CONTEXT_S", "distances", "profiles"]

CONTEXT_S: float

def profiles(signal: NDArray[Any], fs: float, marks: NDArray[np.int64]) -> NDArray[np.float32]: ...
def distances(
    signal: NDArray[Any], fs: float, marks: NDArray[np.int64], templates: NDArray[np.float32]
) -> NDArray[np.float32]: ...
