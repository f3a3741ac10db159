"""Random draws. Python makes single ones many times faster than NumPy."""

import math
import random
from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")


class Dice(random.Random):
    """`arrays` draws whole arrays from the same seed."""

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self.arrays = np.random.default_rng(seed)

    def odds(self, probability: float) -> bool:
        return self.random() < probability

    def log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def sign(self) -> int:
        return 1 if self.odds(0.5) else -1

    def signs(self, count: int) -> NDArray[np.float32]:
        return np.array([self.sign() for _ in range(count)], np.float32)

    def weighted(self, weights: Mapping[T, float]) -> T:
        return self.choices(list(weights), list(weights.values()))[0]

    def white(self, shape: int | tuple[int, ...]) -> NDArray[np.float32]:
        return self.arrays.standard_normal(shape, np.float32)

    def wandering(self, times: NDArray[np.float64], hz: float = 1.0) -> NDArray[np.float64]:
        """Straight lines between `hz` standard normal draws a second, at rising `times` from 0."""
        knots = self.arrays.normal(size=int(times[-1] * hz) + 2)
        return np.asarray(np.interp(times * hz, np.arange(knots.size), knots))
