"""Signals that are no ECG, or no ECG at the rate that they are given with."""

import numpy as np

from training.scenes.dice import Dice
from training.scenes.drawn_waves import bell, overtones
from training.scenes.spoiling.noises import Noise, draw_noise
from training.scenes.spoiling.recorder import in_steps, low_passed
from training.scenes.strip import Array

_KINDS = {"pulse": 48, "breathing": 11, "noise": 30, "scanner": 6, "compressions": 8}
_LIKE_VT = {"pulse": 6, "compressions": 4}
_NOISES = {"em": 7, "ma": 3, "bw": 2, "band": 3, "walk": 1, "hum": 2, "jumps": 1, "spikes": 1}


def pulse(dice: Dice, samples: int, fs: float, slowest_bpm: float = 40) -> Array:
    """A pulse or pressure wave: a quick rise, a reflected wave and a slow fall."""
    period_s, lead_in = 60 / dice.log_uniform(slowest_bpm, 200), round(3 * fs)
    samples += lead_in
    spread = dice.uniform(0.05, 0.25) if dice.odds(0.25) else dice.uniform(0, 0.04)
    intervals = period_s * dice.arrays.lognormal(0, spread, int(2 * samples / fs / period_s) + 2)
    starts = (np.cumsum(intervals) * fs).astype(np.int64)
    strokes = np.zeros(samples)
    strokes[starts[starts < samples]] = (intervals / period_s)[starts < samples] ** dice.random()
    strokes *= dice.arrays.lognormal(0, dice.log_uniform(0.01, 0.2), samples)
    times = np.arange(lead_in) / fs
    rise_s = dice.uniform(0.07, 0.22) * min(period_s + 0.3, 1)
    wave = np.sin(np.pi / 2 * np.minimum(times / rise_s, 1)) ** 2
    pace = dice.uniform(min(period_s / 0.7, 1), 1)  # a fast heart ejects sooner
    fallen = np.maximum(times - rise_s, 0) / (pace * dice.log_uniform(0.1, 0.5))
    wave *= np.exp(-(fallen ** dice.uniform(1, 2)))
    for centre_s, sigma_s, most in ((0.1, 0.04, 0.3), (0.18, 0.018, -0.25), (0.26, 0.06, 0.55)):
        offsets = (times - rise_s - pace * centre_s * dice.uniform(0.7, 1.3)) / sigma_s
        wave += most * dice.random() ** 2 * np.exp(-0.5 * offsets**2)
    breath = breathing(dice, samples, fs)
    swollen = np.convolve(strokes, wave)[:samples] * (1 + dice.uniform(0, 0.2) * breath)
    return np.asarray(swollen + 0.4 * dice.random() ** 2 * breath)[lead_in:]


def restless_pulse(dice: Dice, samples: int, fs: float) -> Array:
    """A fast pulse in a finger that moves: it dips and swells, and the sensor may saturate."""
    wave, times = pulse(dice, samples, fs, 115), np.arange(samples) / fs
    wave = (wave - np.median(wave)) / (np.ptp(np.percentile(wave, [10, 90])) + 1e-9)
    wave *= np.exp(dice.uniform(0, 0.35) * dice.wandering(times, 1.5))
    wave += dice.uniform(0, 0.4) * dice.wandering(times, dice.uniform(1, 4))
    sign = dice.sign()
    for every_s, deepest in (dice.log_uniform(0.9, 4), 1.3), (dice.log_uniform(5, 40), 6):
        for at_s in np.cumsum(every_s * dice.arrays.lognormal(0, 0.35, 40)) - every_s:
            dip = bell(times, at_s, dice.log_uniform(0.05, 0.25), dice.log_uniform(0.5, 2))
            wave += sign * deepest * dice.random() * dip
    rail = dice.uniform(2, 6)
    return np.asarray(wave.clip(-rail, rail) + dice.log_uniform(2e-4, 0.02) * dice.white(samples))


def compressions(dice: Dice, samples: int, fs: float) -> Array:
    """Of the chest, by hand: slow, round waves, no two of which are alike."""
    times = np.arange(samples) / fs
    rates = dice.uniform(0.9, 2.3) * (1 + dice.uniform(0.03, 0.25) * dice.wandering(times))
    phase = 2 * np.pi * np.cumsum(rates) / fs
    # The hands slip, so that one form gives way to another.
    forms = [overtones(phase, 4, dice.uniform(0.1, 0.55), dice) for _ in range(2)]
    wave = forms[0] + dice.uniform(0, 0.7) * dice.wandering(times) * forms[1]
    sway = np.exp(dice.uniform(0.25, 0.6) * dice.wandering(times))
    return np.asarray(wave * sway + dice.uniform(0.1, 1) * dice.wandering(times, 2))


def breathing(dice: Dice, samples: int, fs: float) -> Array:
    times = np.arange(samples) / fs
    pace, depth = (np.exp(size * dice.wandering(times, 1 / 3)) for size in (0.2, 0.25))
    phase = 2 * np.pi * np.cumsum(dice.log_uniform(0.12, 0.9) * pace) / fs
    return np.asarray(depth * np.sin(phase + dice.uniform(0, 0.9) * np.sin(phase)))


def scanner(dice: Dice, samples: int, fs: float) -> Array:
    """The same burst again and again, as an MRI scanner's gradients or a stimulator give."""
    period_s = 1 / dice.log_uniform(2.5, 25)
    times = np.arange(samples) / fs % period_s - period_s / 2
    sigma_s = min(dice.log_uniform(0.003, 0.014), period_s / 6)
    carrier = np.sin(2 * np.pi * dice.log_uniform(15, 60) * times + dice.uniform(0, 2 * np.pi))
    bursts = np.exp(-0.5 * (times / sigma_s) ** 2) * carrier
    return np.asarray(bursts / np.abs(bursts).max())


def no_ecg(dice: Dice, samples: int, fs: float, noise: Noise, *, is_like_vt: bool = False) -> Array:
    """Any signal without a heart's electrical activity, as a recorder would store it."""
    kind = dice.weighted(_LIKE_VT if is_like_vt else _KINDS)
    if kind == "noise":
        drawn = [dice.weighted(_NOISES) for _ in range(dice.choice([1, 2]))]
        signal = sum(dice.random() * draw_noise(kind, samples, fs, noise, dice) for kind in drawn)
    elif kind == "breathing":
        signal = breathing(dice, samples, fs) + dice.choice([0, 0.3]) * pulse(dice, samples, fs)
    elif kind == "pulse":
        signal = pulse(dice, samples, fs, 105 if is_like_vt else 40)
    else:
        signal = {"compressions": compressions, "scanner": scanner}[kind](dice, samples, fs)
    signal = signal + dice.log_uniform(2e-4, 0.02) * dice.white(samples)
    if dice.odds(0.3):
        signal = signal + dice.log_uniform(0.02, 0.3) * draw_noise("bw", samples, fs, noise, dice)
    if dice.odds(0.3):
        signal = low_passed(signal, fs, dice.log_uniform(6, 30))
    return in_steps(signal, dice.log_uniform(0.002, 0.02)) if dice.odds(0.3) else signal
