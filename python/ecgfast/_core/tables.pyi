from collections.abc import Sequence
from typing import Any, Self, final

import numpy as np
from numpy.typing import NDArray

__all__ = ["AnnotationEncoder", "arrow_buffers"]

def arrow_buffers(values: NDArray[Any], kind: str) -> list[bytes | NDArray[Any]]: ...

@final
class AnnotationEncoder:
    def __new__(cls, rate: str) -> Self: ...
    def labels(
        self,
        beats: NDArray[np.int64],
        symbols: NDArray[np.str_],
        events: Sequence[tuple[int, str, int, str]],
    ) -> bytes: ...
    def waves(self, points: NDArray[np.float64]) -> bytes: ...
