"""The kinds of noise that strips are spoiled with."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import butter, lfilter

from training.data.databases import NOISE_FS
from training.scenes.chance import log_uniform, one_of
from training.scenes.strip import Array

Noise = dict[str, NDArray[np.float32]]
"""NSTDB's recordings, as `data.load_noise` gives them."""

# The greatest size of each kind of noise against the complexes. 0.7 is WFDB's -6 dB.
LOUDEST = {"em": 0.9, "ma": 0.45, "bw": 1.5, "band": 0.2, "hum": 1.5, "spikes": 3, "jumps": 4}


def draw_noise(kind: str, samples: int, fs: float, noise: Noise, rng: Generator) -> Array:
    """One lead of a kind in `LOUDEST`, or of "rumble", "walk" or "tremor"."""
    if kind in noise:
        speed = rng.lognormal(0, 0.15) if rng.random() < 0.7 else log_uniform(rng, 0.6, 2.5)
        return _played(noise[kind], samples, speed * NOISE_FS / fs, rng) / max(speed, 1)
    if kind == "band":
        if rng.random() < 0.3:
            return 2 * white(rng, samples)
        top_hz = min(log_uniform(rng, 6, 200), 0.48 * fs)
        taps = butter(2, [top_hz / log_uniform(rng, 1.5, 40), top_hz], "bandpass", fs=fs)
        drawn = lfilter(*taps, white(rng, samples))
        return np.asarray(drawn / drawn.std() * max(1, np.sqrt(top_hz / 50)))
    if kind == "rumble":
        window = np.hanning(max(round(log_uniform(rng, 0.04, 0.25) * fs), 3))
        return np.convolve(white(rng, samples), window / np.linalg.norm(window))[:samples]
    if kind == "walk":
        return np.cumsum(white(rng, samples)) * 0.2
    if kind == "hum":
        hz = rng.choice([50, 60, 16.7], p=[0.4, 0.5, 0.1]) * rng.normal(1, 0.005)
        return np.asarray(
            np.sin(2 * np.pi * hz / fs * np.arange(samples)) * (0.1 if hz < 20 else 1)
        )
    if kind == "tremor":  # of a limb, or of a tape's transport
        turns = np.cumsum(rng.normal(1, log_uniform(rng, 0.05, 1), samples))
        phase = 2 * np.pi * rng.uniform(2.5, 8) / fs * turns
        overtones = (rng.random() / n * np.sin(n * phase + 7 * rng.random()) for n in (2, 3))
        return np.sin(phase) + sum(overtones)
    # Spikes die away in milliseconds; jumps of the electrode's potential take up to seconds.
    kicks = np.zeros(samples)
    count = 1 + rng.poisson(log_uniform(rng, 0.05, 1) * samples / fs)
    kicks[rng.integers(samples, size=count)] = rng.normal(size=count)
    decay_s = log_uniform(rng, 0.001, 0.008) if kind == "spikes" else log_uniform(rng, 0.05, 3)
    rise = np.exp(-1 / (fs * log_uniform(rng, 0.0005, 0.2 * min(decay_s + 0.002, 0.15))))
    return np.asarray(lfilter([1 - rise], np.poly([np.exp(-1 / (fs * decay_s)), rise]), kicks))


def _played(recorded: Array, samples: int, step: float, rng: Generator) -> Array:
    """A piece of one channel, either way up and in either direction; mirrored where it ends."""
    channel = recorded[:: one_of(rng, (-1, 1)), rng.integers(2)]
    length = int(samples * step) + 2
    piece = channel[rng.integers(max(len(channel) - length, 1)) :][:length]
    piece = np.pad(piece, (0, length - len(piece)), "reflect") if len(piece) < length else piece
    piece = (piece - piece.mean()) * one_of(rng, (-1, 1))
    return np.asarray(np.interp(np.arange(samples) * step, np.arange(length), piece))


def white(rng: Generator, shape: int | tuple[int, ...]) -> NDArray[np.float32]:
    return rng.standard_normal(shape, np.float32)
