"""Torsade de pointes: one fast loop, whose axis turns slowly through the leads."""

import math

import numpy as np

from training.scenes.dice import Dice
from training.scenes.strip import Wave


def torsade(dice: Dice, leads: int, samples: int, fs: float) -> Wave:
    """(leads, samples), for a patient whose QRS complexes are 1 high."""
    times = np.arange(samples) / fs
    drift, turning = dice.wandering(times), dice.wandering(times)
    phase = math.tau * np.cumsum(dice.uniform(3.1, 5) * (1 + 0.07 * drift)) / fs
    angle = math.tau * times / dice.uniform(5, 20) + 0.3 * turning
    signal = np.zeros((leads, samples))
    for lead in signal:
        axis, size = angle + dice.uniform(0, 7), dice.log_uniform(0.5, 2)
        for share in np.cos(axis), dice.uniform(0.15, 0.7) * np.sin(axis):
            harmonic, shift = dice.uniform(0.05, 0.4), dice.uniform(0, 7)
            for n in range(3):
                lead += size * share * harmonic**n * np.sin((n + 1) * (phase + shift) + n * shift)
    return signal
