"""Single waves that the databases hold too few of."""

import numpy as np

from training.scenes.dice import Dice
from training.scenes.strip import Array

BELL_END = 2.15
"""A bell begins and ends this many widths from its top, at a tenth of its height."""


def bell(times: Array, at: float | Array, width: float, tail: float = 1.0) -> Array:
    """After its top it is `tail` times as wide."""
    widths = np.where(times < at, width, width * tail)
    return np.asarray(np.exp(-0.5 * np.minimum(((times - at) / widths) ** 2, 50)))


def overtones(phase: Array, count: int, decay: float, dice: Dice) -> Array:
    """A periodic wave of any shape, each of whose harmonics is `decay` times the one below."""
    waves = (decay**n * np.sin((n + 1) * phase + dice.uniform(0, 7)) for n in range(count))
    return np.asarray(sum(waves))


def lay(signal: Array, parts: Array, starts: Array, dice: Dice, sizes: Array | None = None) -> None:
    """Adds one of `parts` at each of the samples `starts`, which may lie outside `signal`."""
    for nth, start in enumerate(np.floor(starts).astype(np.int64).tolist()):
        part = dice.choice(parts)[max(-start, 0) : max(len(signal) - start, 0)]
        signal[max(start, 0) :][: len(part)] += part if sizes is None else sizes[nth] * part


def fibrillatory_waves(length: int, fs: float, dice: Dice) -> Array:
    samples, knots = np.arange(length), np.arange(0, length + fs, fs / 4)
    rate_hz = np.interp(samples, knots, dice.arrays.normal(dice.uniform(4.5, 8), 1, len(knots)))
    phase = 2 * np.pi * np.cumsum(rate_hz) / fs
    envelope = np.interp(samples, knots, dice.arrays.uniform(0.4, 1.2, len(knots)))
    return np.asarray(envelope * (np.sin(phase) + dice.uniform(-0.4, 0.4) * np.sin(2 * phase)))


def flutter_waves(length: int, fs: float, onsets: Array, dice: Dice) -> Array:
    """A sawtooth near 300 a minute, with a whole number of teeth from one beat to the next."""
    intervals = np.diff(onsets, prepend=onsets[0] - fs, append=onsets[-1] + 2 * fs)
    teeth = np.maximum(np.round(intervals / fs * dice.uniform(4, 5.5)), 2)
    knots = onsets[0] - fs + np.append(0, np.cumsum(intervals))
    turns = np.interp(np.arange(length), knots, np.append(0, np.cumsum(teeth)))
    phase = 2 * np.pi * (turns + dice.random())
    return np.asarray(np.sin(phase) + dice.uniform(0, 0.5) * np.sin(2 * phase + dice.uniform(0, 7)))


def pacing_spikes(dice: Dice, fs: float) -> Array:
    """(8, samples) of one pacemaker's spike, as a recorder catches it at different phases."""
    sigma_s = max(dice.log_uniform(0.0005, 0.0035), 0.35 / fs)
    phases = dice.arrays.random((8, 1)) * dice.choice([0, 1])
    times = (np.arange(round(0.15 * fs)) - phases) / fs - round(3 * sigma_s * fs + 1) / fs
    spikes = np.exp(-0.5 * (times / sigma_s) ** 2)
    if dice.odds(0.3):  # an overshoot
        spikes -= dice.uniform(0.2, 0.9) * np.exp(-0.5 * (times / sigma_s - 2.5) ** 2)
    elif dice.odds(0.25):  # a recorder's filter draws it out, or rings
        tail = np.exp(-np.abs(times) / dice.log_uniform(0.004, 0.03)) * (times > sigma_s)
        spikes += tail * dice.choice([1, 0.6 * dice.white(times.shape[1])])
    if dice.odds(0.4):  # the electrode's charge dies away
        decay = np.exp(-np.abs(times) / dice.log_uniform(0.005, 0.04))
        spikes -= dice.uniform(0, 0.15) * decay * (times > sigma_s)
    return np.asarray(spikes)


def stray_spikes(dice: Dice, shape: tuple[int, ...], fs: float) -> tuple[Array, Array]:
    """(samples, leads) of a pacemaker that fires into a ventricular rhythm, and each spike's
    sample. A recorder's filter draws it out, so that it could pass for a complex."""
    times = np.arange(round(0.3 * fs)) / fs - 0.02
    width_s, signal = dice.log_uniform(0.002, 0.007), np.zeros(shape, np.float32)
    tail = (times > width_s) * np.exp(-np.abs(times) / dice.log_uniform(0.015, 0.12))
    spike = bell(times, 0, width_s)[:, None] - dice.arrays.uniform(0, 1, shape[1]) * tail[:, None]
    starts = np.arange(dice.random() * fs, shape[0], dice.uniform(0.65, 1.2) * fs)
    starts = starts[dice.arrays.random(len(starts)) < dice.choice([1, dice.uniform(0.3, 1)])]
    sizes = (
        dice.log_uniform(0.7, 3) * dice.signs(shape[1]) * dice.arrays.lognormal(0, 0.4, shape[1])
    )
    lay(signal, (spike * sizes)[None], starts - 0.02 * fs, dice)
    return signal, starts


def two_lobes(dice: Dice) -> tuple[Array, float]:
    """A notched or biphasic wave of height 1 from its onset to its end, and its peak's share of
    that time. The peak is NaN where the lobes are too alike to choose."""
    is_notched = dice.odds(0.4)
    second = dice.log_uniform(0.55, 2.2) if is_notched else -dice.log_uniform(0.3, 2.5)
    widths = np.array([1, dice.log_uniform(0.65, 1.2)])
    apart = widths.mean() * (dice.uniform(2.1, 3.3) if is_notched else dice.uniform(1.6, 3.2))
    times = np.linspace(-BELL_END * widths[0], apart + BELL_END * widths[1], 200)
    first_lobe, second_lobe = bell(times, 0, widths[0]), second * bell(times, apart, widths[1])
    wave = first_lobe + second_lobe
    wave -= np.linspace(wave[0], wave[-1], len(wave))
    peak = np.abs(wave).argmax() / (len(wave) - 1) if not 0.9 < abs(second) < 1.1 else np.nan
    return wave / np.abs(wave).max(), float(peak)
