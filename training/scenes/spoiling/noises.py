"""Every kind of noise and artifact, for one lead whose QRS complexes are 1 high."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, lfilter

from training.data.databases import NOISE_FS
from training.scenes.dice import Dice
from training.scenes.drawn_waves import overtones
from training.scenes.spoiling.recorder import high_passed, low_passed
from training.scenes.strip import Array

Noise = dict[str, NDArray[np.float32]]
"""NSTDB's recordings, as `data.load_noise` gives them."""


def draw_noise(kind: str, samples: int, fs: float, noise: Noise, dice: Dice) -> Array:
    """Of a kind in `noise`, or "band", "rumble", "coloured", "walk", "hum", "tremor", "spikes" or
    "jumps". A "lead off", a "rail" or a "calibration" comes in place of the heart's signal."""
    if kind in noise:
        speed = dice.lognormvariate(0, 0.15) if dice.odds(0.7) else dice.log_uniform(0.6, 2.5)
        return played(noise[kind], samples, fs / speed, dice) / max(speed, 1)
    match kind:
        case "band":
            return 2 * dice.white(samples) if dice.odds(0.3) else _band(samples, fs, dice)
        case "rumble":
            window = np.hanning(max(round(dice.log_uniform(0.04, 0.25) * fs), 3))
            return np.convolve(dice.white(samples), window / np.linalg.norm(window))[:samples]
        case "coloured":
            return _coloured(samples, fs, dice)
        case "walk":
            return np.cumsum(dice.white(samples)) * 0.2
        case "hum":
            hz = dice.weighted({50: 4, 60: 5, 16.7: 1}) * dice.gauss(1, 0.005)
            return np.asarray(np.sin(math.tau * hz / fs * np.arange(samples)) / (1 + 9 * (hz < 20)))
        case "tremor":  # of a limb, or of a tape's transport
            return rhythmic(samples, fs, dice.uniform(2.5, 8), dice)
        case "spikes":
            return _kicks(samples, fs, dice.log_uniform(0.001, 0.008), dice)
        case "jumps":  # of the electrode's potential
            return _kicks(samples, fs, dice.log_uniform(0.05, 3), dice)
        case "lead off":
            return _lead_off(samples, fs, noise, dice)
        case "rail":
            if dice.odds(0.5):
                return np.full(samples, dice.choice([np.nan, dice.uniform(-5, 5)]))
            return (played(noise["em"], samples, fs, dice) * dice.log_uniform(2, 30)).clip(-3, 3)
        case "calibration":
            return _calibration(samples, fs, dice)
    raise KeyError(kind)


def played(recorded: Array, samples: int, fs: float, dice: Dice) -> Array:
    """A piece of one channel, either way up and in either direction; mirrored where it ends."""
    channel, step = recorded[:: dice.sign(), dice.randrange(2)], NOISE_FS / fs
    length = int(samples * step) + 2
    piece = channel[dice.randrange(max(len(channel) - length, 1)) :][:length]
    piece = np.pad(piece, (0, length - len(piece)), "reflect") if len(piece) < length else piece
    piece = (piece - piece.mean()) * dice.sign()
    return np.asarray(np.interp(np.arange(samples) * step, np.arange(length), piece))


def rhythmic(samples: int, fs: float, hz: float, dice: Dice) -> Array:
    """Steps, brushing, scratching or a tremor, through which the beats go on."""
    times = np.arange(samples) / fs
    rates = hz * (1 + dice.log_uniform(0.005, 0.12) * dice.wandering(times))
    wave = overtones(math.tau * np.cumsum(rates) / fs, 3, dice.uniform(0, 0.6), dice)
    return np.asarray(wave * np.exp(dice.uniform(0, 0.4) * dice.wandering(times)))


def bouts(samples: int, fs: float, steady: float, dice: Dice) -> Array:
    """From 0 to 1: when noise is on. With the odds `steady` that is always."""
    if dice.odds(steady):
        return np.ones(samples)
    times, gate, edge_s = np.arange(samples) / fs, np.zeros(samples), dice.log_uniform(0.03, 1)
    for _ in range(dice.choice([1, 1, 2])):
        middle, half_s = dice.uniform(0, times[-1]), dice.log_uniform(0.4, 12)
        gate += ((half_s - np.abs(times - middle)) / edge_s + 0.5).clip(0, 1)
    return gate.clip(0, 1)


def _band(samples: int, fs: float, dice: Dice) -> Array:
    top_hz = min(dice.log_uniform(6, 200), 0.48 * fs)
    taps = butter(2, [top_hz / dice.log_uniform(1.5, 40), top_hz], "bandpass", fs=fs)
    drawn = lfilter(*taps, dice.white(samples))
    return np.asarray(drawn / drawn.std() * max(1, np.sqrt(top_hz / 50)))


def _coloured(samples: int, fs: float, dice: Dice) -> Array:
    """Noise of any colour, in bursts or not."""
    hz = np.fft.rfftfreq(samples, 1 / fs) / dice.log_uniform(1, 30)
    spectrum = np.fft.rfft(dice.arrays.normal(size=samples) ** dice.choice([1, 1, 3, 7]))
    wave = np.fft.irfft(spectrum * hz / (1 + hz ** dice.uniform(2, 4)), samples)
    return np.asarray(wave / wave.std())


def _kicks(samples: int, fs: float, decay_s: float, dice: Dice) -> Array:
    kicks = np.zeros(samples)
    count = 1 + dice.arrays.poisson(dice.log_uniform(0.05, 1) * samples / fs)
    kicks[dice.arrays.integers(samples, size=count)] = dice.white(count)
    rise = np.exp(-1 / (fs * dice.log_uniform(0.0005, 0.2 * min(decay_s + 0.002, 0.15))))
    return np.asarray(lfilter([1 - rise], np.poly([np.exp(-1 / (fs * decay_s)), rise]), kicks))


def _lead_off(samples: int, fs: float, noise: Noise, dice: Dice) -> Array:
    """The electrode comes away with a jolt, and goes back with another."""
    wave, times = dice.log_uniform(0.0005, 0.1) * dice.white(samples), np.arange(samples) / fs
    for since in times, times[::-1]:
        jolt = dice.sign() * dice.uniform(1, 6) + played(noise["em"], samples, fs, dice) * 2
        wave += jolt * np.exp(-since / dice.log_uniform(0.15, 1.2))
    return wave.clip(-dice.uniform(2, 6), dice.uniform(2, 6))


def _calibration(samples: int, fs: float, dice: Dice) -> Array:
    """A recorder's square pulses, through its filters."""
    cycles = np.arange(samples) / fs * dice.choice([1, dice.log_uniform(0.4, 5)]) + dice.random()
    wave = np.r_[0.0, cycles % 1 < dice.choice([0.5, dice.uniform(0.05, 0.5)])]
    wave = low_passed(
        high_passed(wave, fs, dice.log_uniform(0.03, 1)), fs, dice.log_uniform(10, 150)
    )
    wave = wave[1:] * dice.sign() * dice.log_uniform(0.3, 2.5)
    return np.asarray(wave + dice.log_uniform(0.002, 0.03) * dice.white(samples))
