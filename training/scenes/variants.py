"""Makes minutes of one recording look like another's: other leads, rates, postures and noise."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from training.scenes.chance import one_of, weighted
from training.scenes.noises import Noise, draw_noise, white
from training.scenes.strip import Array, Strip


def vary(strip: Strip, noise: Noise, rng: Generator) -> Strip:
    """One or two leads of the strip, changed at random."""
    signal = strip.signal[:, rng.permutation(strip.signal.shape[1])[:2]]
    signal = signal - signal[0]
    if rng.random() < 0.5:
        signal = signal @ _mixing(signal, 0.6, rng)
    if rng.random() < 0.27:  # the patient turns over, or the electrodes are put on again
        turn, spread = rng.integers(len(signal)), weighted(rng, {0.4: 2, 1.2: 1})
        signal[turn:] = (signal[turn:] - signal[turn]) @ _mixing(signal, spread, rng) + signal[turn]
    strip = replace(strip, signal=signal[:, :1].copy() if rng.random() < 0.35 else signal)
    if rng.random() < 0.6:
        _add_noise(strip, noise, rng)
    if rng.random() < 0.2:  # a monitor's filter against wander
        pole = np.float32(np.exp(-2 * np.pi * rng.uniform(0.4, 1.5) / strip.fs))
        strip.signal = lfilter([1, -1], [1, -pole], strip.signal - strip.signal[0], axis=0)
    if rng.random() < 0.25:
        strip = strip.resampled(one_of(rng, (100, 125, 128, 200)) if strip.fs > 200 else 256)
    samples, leads = strip.signal.shape
    if leads > 1 and rng.random() < 0.06:  # one lead holds nothing but noise
        kind = weighted(rng, {"em": 3, "ma": 1, "band": 1})
        strip.signal[:, rng.integers(leads)] = draw_noise(kind, samples, strip.fs, noise, rng)
    elif rng.random() < 0.15:  # an electrode comes off
        start, longest = rng.integers(samples), samples // 3 if leads > 1 else 5 * strip.fs
        strip.signal[start : start + int(rng.uniform(0, longest)), -1] = np.nan
    # Naming another rate makes the heart faster and its waves narrower, or the reverse.
    return replace(strip, fs=strip.fs * rng.lognormal(0, 0.08))


def _mixing(signal: Array, spread: float, rng: Generator) -> Array:
    leads = signal.shape[1]
    return np.eye(leads, dtype=np.float32) + spread * white(rng, (leads, leads))


def _add_noise(strip: Strip, noise: Noise, rng: Generator) -> None:
    """A little throughout, and more in bursts."""
    signal, fs, heights = strip.signal, strip.fs, strip.qrs_heights()
    sizes = np.sqrt(heights * heights.mean())
    if rng.random() < 0.5:
        kind = one_of(rng, ("em", "ma", "bw"))
        for lead, size in zip(signal.T, sizes, strict=True):
            lead += size * rng.lognormal(-3.9, 0.7) * draw_noise(kind, len(lead), fs, noise, rng)
    for start in rng.integers(0, len(signal), rng.poisson(0.5 + len(signal) / fs / 150)):
        burst = signal[start : start + int(fs * rng.lognormal(1.8, 1.0)) + 2]
        envelope = np.sqrt(np.hanning(len(burst)).clip(0)) * rng.lognormal(-1.95, 0.6)
        kind = weighted(rng, {"em": 2, "ma": 1})
        for lead, size in zip(burst.T, sizes, strict=True):
            drawn = draw_noise(kind, len(lead), fs, noise, rng)
            lead += size * one_of(rng, (1, 1, 0.1)) * envelope * drawn
