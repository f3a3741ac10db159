from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = ["CONTEXT_S", "find"]

CONTEXT_S: float

_Found = tuple[NDArray[np.int64], list[NDArray[np.int64]]]

def find(
    signal: NDArray[Any], fs: float, first_sample: int, threads: int
) -> tuple[_Found, _Found]: ...
