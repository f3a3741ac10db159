"""Draws at random."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from numpy.random import Generator

T = TypeVar("T")


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def one_of(rng: Generator, choices: Sequence[T]) -> T:
    return choices[int(rng.integers(len(choices)))]


def weighted(rng: Generator, odds: Mapping[T, float]) -> T:
    """One of the keys, each as often as its value says."""
    left = rng.random() * sum(odds.values())
    for choice, share in odds.items():
        if (left := left - share) < 0:
            return choice
    return choice
