"""What a recorder does to a signal. Time runs along the first axis."""

import math

import numpy as np
from scipy.signal import lfilter

from training.scenes.dice import Dice
from training.scenes.strip import Array


def high_passed(signal: Array, fs: float, hz: float, order: int = 1) -> Array:
    """The filter starts at rest on the first sample."""
    return _through([1, -1], signal - signal[:1], _pole(hz, fs), order)


def low_passed(signal: Array, fs: float, hz: float, order: int = 1) -> Array:
    return _through([1 - _pole(hz, fs)], signal, _pole(hz, fs), order)


def in_steps(signal: Array, step: float) -> Array:
    return np.asarray(np.rint(signal / step) * step)


def filtered(signal: Array, fs: float, dice: Dice) -> Array:
    """As a Holter would keep complexes that are 1 high: through its filters, and in its steps."""
    if dice.odds(0.5):
        signal = high_passed(signal, fs, dice.log_uniform(0.1, 1.6))
    if dice.odds(0.35):
        signal = low_passed(signal, fs, dice.uniform(14, 45), 2)
    if dice.odds(0.04):
        signal = signal.clip(-dice.uniform(0.5, 2), dice.uniform(0.5, 2))
    return in_steps(signal, dice.log_uniform(0.003, 0.03)) if dice.odds(0.3) else signal


def _pole(hz: float, fs: float) -> float:
    return math.exp(-math.tau * hz / fs)


def _through(taps: list[float], signal: Array, pole: float, order: int) -> Array:
    for _ in range(order):
        signal = lfilter(taps, [1, -pole], signal, axis=0).astype(signal.dtype, copy=False)
    return signal
