"""Signals that are no ECG, or no ECG at the rate that they are given with."""

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from training.scenes.chance import log_uniform
from training.scenes.noises import Noise, draw_noise, white
from training.scenes.strip import Array


def pulse(rng: Generator, samples: int, fs: float) -> Array:
    """A pulse or pressure wave: a quick rise, a reflected wave and a slow fall."""
    period_s = 60 / log_uniform(rng, 40, 160)
    spread = rng.uniform(0.05, 0.25) if rng.random() < 0.25 else rng.uniform(0, 0.04)
    intervals = period_s * rng.lognormal(0, spread, int(2 * samples / fs / period_s) + 2)
    starts = (np.cumsum(intervals) * fs).astype(np.int64)
    strokes = np.zeros(samples)
    strokes[starts[starts < samples]] = (intervals / period_s)[starts < samples] ** rng.random()
    times = np.arange(round(3 * fs)) / fs
    rise_s = rng.uniform(0.07, 0.22) * min(period_s + 0.3, 1)
    wave = np.sin(np.pi / 2 * np.minimum(times / rise_s, 1)) ** 2
    wave *= np.exp(-((np.maximum(times - rise_s, 0) / rng.uniform(0.1, 0.5)) ** rng.uniform(1, 2)))
    for centre_s, sigma_s, most in ((0.1, 0.04, 0.3), (0.18, 0.018, -0.25), (0.26, 0.06, 0.35)):
        offsets = (times - rise_s - centre_s * rng.uniform(0.7, 1.3)) / sigma_s
        wave += most * rng.random() ** 2 * np.exp(-0.5 * offsets**2)
    swell = 1 + rng.uniform(0, 0.2) * breathing(rng, samples, fs)
    return np.convolve(strokes, wave)[:samples] * swell


def breathing(rng: Generator, samples: int, fs: float) -> Array:
    def drift(size: float) -> Array:
        knots = np.arange(0, samples + 3 * fs, 3 * fs)
        return np.interp(np.arange(samples), knots, rng.lognormal(0, size, len(knots)))

    phase = 2 * np.pi * np.cumsum(log_uniform(rng, 0.12, 0.9) * drift(0.2)) / fs
    return drift(0.25) * np.sin(phase + rng.uniform(0, 0.9) * np.sin(phase))


def scanner(rng: Generator, samples: int, fs: float) -> Array:
    """The same burst again and again, as an MRI scanner's gradients or a stimulator give."""
    period_s = 1 / log_uniform(rng, 2.5, 25)
    times = np.arange(samples) / fs % period_s - period_s / 2
    sigma_s = min(log_uniform(rng, 0.003, 0.014), period_s / 6)
    carrier = np.sin(2 * np.pi * log_uniform(rng, 15, 60) * times + rng.uniform(0, 2 * np.pi))
    bursts = np.exp(-0.5 * (times / sigma_s) ** 2) * carrier
    return np.asarray(bursts / np.abs(bursts).max())


def no_ecg(rng: Generator, samples: int, fs: float, noise: Noise) -> Array:
    """Any signal without a heart's electrical activity, as a recorder would store it."""
    kind = rng.choice(["pulse", "breathing", "noise", "scanner"], p=[0.45, 0.13, 0.35, 0.07])
    if kind == "noise":
        kinds = ["em", "ma", "bw", "band", "walk", "hum", "jumps", "spikes"]
        drawn = rng.choice(
            kinds, rng.integers(1, 3), p=[0.35, 0.15, 0.1, 0.15, 0.05, 0.1, 0.05, 0.05]
        )
        signal = sum(rng.random() * draw_noise(kind, samples, fs, noise, rng) for kind in drawn)
    elif kind == "breathing":
        signal = breathing(rng, samples, fs) + rng.choice([0, 0.3]) * pulse(rng, samples, fs)
    else:
        signal = {"pulse": pulse, "scanner": scanner}[kind](rng, samples, fs)
    signal = signal + log_uniform(rng, 2e-4, 0.02) * white(rng, samples)
    if rng.random() < 0.3:
        signal = signal + log_uniform(rng, 0.02, 0.3) * draw_noise("bw", samples, fs, noise, rng)
    if rng.random() < 0.3:
        memory = np.exp(-2 * np.pi * log_uniform(rng, 6, 30) / fs)
        signal = lfilter([1 - memory], [1, -memory], signal)
    if rng.random() < 0.3:
        step = log_uniform(rng, 0.002, 0.02)
        signal = np.round(signal / step) * step
    return signal
