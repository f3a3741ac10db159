"""Makes minutes of one recording look like another's: other leads, rates, postures and noise."""

from dataclasses import replace

import numpy as np

from training.scenes.dice import Dice
from training.scenes.spoiling.noises import Noise, draw_noise
from training.scenes.spoiling.recorder import high_passed
from training.scenes.strip import Array, Strip


def vary(strip: Strip, noise: Noise, dice: Dice) -> Strip:
    """One or two leads of the strip, changed at random."""
    signal = strip.signal[:, dice.arrays.permutation(strip.signal.shape[1])[:2]]
    signal = signal - signal[0]
    if dice.odds(0.5):
        signal = signal @ _mixing(signal, 0.6, dice)
    if dice.odds(0.27):  # the patient turns over, or the electrodes are put on again
        turn, spread = dice.randrange(len(signal)), dice.weighted({0.4: 2, 1.2: 1})
        signal[turn:] = (signal[turn:] - signal[turn]) @ _mixing(signal, spread, dice) + signal[
            turn
        ]
    strip = replace(strip, signal=signal[:, :1].copy() if dice.odds(0.35) else signal)
    if dice.odds(0.6):
        _add_noise(strip, noise, dice)
    if dice.odds(0.2):  # a monitor's filter against wander
        strip.signal = high_passed(strip.signal, strip.fs, dice.uniform(0.4, 1.5))
    if dice.odds(0.25):
        strip = strip.resampled(dice.choice((100, 125, 128, 200)) if strip.fs > 200 else 256)
    samples, leads = strip.signal.shape
    if leads > 1 and dice.odds(0.06):  # one lead holds nothing but noise
        kind = dice.weighted({"em": 3, "ma": 1, "band": 1})
        strip.signal[:, dice.randrange(leads)] = draw_noise(kind, samples, strip.fs, noise, dice)
    elif dice.odds(0.15):  # an electrode comes off
        start, longest = dice.randrange(samples), samples // 3 if leads > 1 else 5 * strip.fs
        strip.signal[start : start + int(dice.uniform(0, longest)), -1] = np.nan
    # Naming another rate makes the heart faster and its waves narrower, or the reverse.
    return replace(strip, fs=strip.fs * dice.lognormvariate(0, 0.08))


def _mixing(signal: Array, spread: float, dice: Dice) -> Array:
    leads = signal.shape[1]
    return np.eye(leads, dtype=np.float32) + spread * dice.white((leads, leads))


def _add_noise(strip: Strip, noise: Noise, dice: Dice) -> None:
    """A little throughout, and more in bursts."""
    signal, fs, heights = strip.signal, strip.fs, strip.qrs_heights()
    sizes = np.sqrt(heights * heights.mean())
    if dice.odds(0.5):
        kind = dice.choice(("em", "ma", "bw"))
        for lead, size in zip(signal.T, sizes, strict=True):
            lead += (
                size * dice.lognormvariate(-3.9, 0.7) * draw_noise(kind, len(lead), fs, noise, dice)
            )
    for start in dice.arrays.integers(
        0, len(signal), dice.arrays.poisson(0.5 + len(signal) / fs / 150)
    ):
        burst = signal[start : start + int(fs * dice.lognormvariate(1.8, 1.0)) + 2]
        envelope = np.sqrt(np.hanning(len(burst)).clip(0)) * dice.lognormvariate(-1.95, 0.6)
        kind = dice.weighted({"em": 2, "ma": 1})
        for lead, size in zip(burst.T, sizes, strict=True):
            drawn = draw_noise(kind, len(lead), fs, noise, dice)
            lead += size * dice.choice((1, 1, 0.1)) * envelope * drawn
