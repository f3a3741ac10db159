"""Tachycardias whose complexes fill the whole cycle. The patient's own complexes are 1 high."""

import math

import numpy as np

from training.scenes.dice import Dice
from training.scenes.painting.donors import QRST_S
from training.scenes.strip import Array, Wave

_CYCLE = np.arange(64) / 64


def torsade(dice: Dice, leads: int, samples: int, fs: float) -> Wave:
    """(leads, samples) of one fast loop, whose axis turns slowly through the leads."""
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


def broad_tachycardia(dice: Dice, shape: Array, leads: int, times: Wave, rr: float) -> Wave:
    """(leads, samples) of a VT through scarred or drugged muscle: a donor's PVC, drawn out."""
    qrs_end, t_end = dice.uniform(0.35, 0.65), dice.uniform(0.32, 0.46)
    own_s = np.interp(_CYCLE, [0, qrs_end, 1], [-0.08, 0.08, t_end])
    rates = (1 + dice.log_uniform(0.003, 0.05) * dice.wandering(times, 1.5)) / rr
    cycles = np.cumsum(rates) * (times[1] - times[0]) + dice.random()
    sharpness, sway = dice.log_uniform(2.5, 12), dice.log_uniform(0.02, 0.2)
    signal = np.zeros((leads, len(times)))
    for lead in signal:
        mixed = shape[:, dice.randrange(shape.shape[1])] + shape @ (
            0.2 * dice.white(shape.shape[1])
        )
        cycle = np.interp(own_s, QRST_S, mixed)
        harmonics = np.fft.rfft(cycle - _CYCLE * (cycle[-1] - cycle[0]))[1:]
        order = np.arange(1, len(harmonics) + 1)
        harmonics *= np.exp(0.3j * dice.white(len(order))) / (1 + (order / sharpness) ** 4)
        cycle = np.fft.irfft(np.r_[0, harmonics])
        size = dice.log_uniform(0.5, 3) * np.exp(sway * dice.wandering(times, 1.5))
        lead += size / (np.ptp(cycle) + 1e-9) * np.interp(cycles, _CYCLE, cycle, period=1)
    return signal
