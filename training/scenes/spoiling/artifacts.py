"""Spoils a scene whose QRS complexes are 1 high, and says how far it can still be read."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d

from training.scenes.dice import Dice
from training.scenes.spoiling.noises import Noise, bouts, draw_noise, played, rhythmic
from training.scenes.strip import Wave

_LAG_S = 0.025  # over which a QRS complex moves the most
_JOLT_S = 5.0
_KINDS = {
    "em": 6,
    "ma": 4,
    "coloured": 3,
    "rhythmic": 4,
    "gain": 1.2,
    "lead off": 1.5,
    "rail": 1,
    "calibration": 2,
}


def spoil(
    dice: Dice, noise: Noise, signal: Wave, fs: float, share: float, *, is_fast: bool
) -> Wave:
    """Adds to (leads, samples) in place; `share` is how many signals get more than a little noise.

    Gives each sample's square of how far the artifact moves in a QRS complex's time, in each lead.
    That is 1 where the heart does not show at all, and infinite where nothing does.
    """
    samples = signal.shape[1]

    def recorded(kind: str) -> Wave:
        return played(noise[kind], samples, fs / dice.log_uniform(0.6, 1.6), dice)

    harm, lag = np.zeros(signal.shape), max(round(_LAG_S * fs), 1)
    is_spoilt, kind = dice.odds(share), dice.weighted(_KINDS)
    window = bouts(samples, fs, 0.25, dice)
    in_all, hz = dice.odds(0.55), dice.log_uniform(1.3, 8)
    if is_fast and dice.odds(0.4):
        is_spoilt, kind, hz = True, "steps", dice.uniform(2.2, 3.2)
    is_restless = dice.odds(0.55)
    for lead, its_harm in zip(signal, harm, strict=True):
        added = recorded("bw") * dice.log_uniform(0.005, 0.4)
        if is_restless and dice.odds(0.6):
            added += recorded("ma") * dice.log_uniform(0.004, 0.05)
        if is_restless and dice.odds(0.25):
            added += recorded("em") * dice.log_uniform(0.01, 0.08)
        added += dice.arrays.normal(0, dice.log_uniform(0.001, 0.015), samples)
        if is_spoilt and (in_all or dice.odds(0.5)):
            if kind in ("em", "ma"):
                added += window * recorded(kind) * dice.log_uniform(0.06, 1.5)
            elif kind == "coloured":
                drawn = draw_noise(kind, samples, fs, noise, dice)
                added += window * drawn * dice.log_uniform(0.05, 1.5)
            elif kind == "rhythmic":
                added += window * rhythmic(samples, fs, hz, dice) * dice.log_uniform(0.06, 0.6)
            elif kind == "steps":  # they bend each beat out of shape
                steps = window * rhythmic(samples, fs, hz, dice) * dice.uniform(0.1, 0.7)
                added, its_harm[:] = added + steps, (0.6 * steps) ** 2
            elif kind == "gain":
                lead *= 1 + window * (dice.log_uniform(0.12, 4) - 1)
            else:
                gone = window > 0.5
                lead[gone], added[gone] = draw_noise(kind, gone.sum(), fs, noise, dice), 0
                its_harm[gone] = 1
                if kind == "lead off":
                    its_harm[_is_settled(lead, gone, fs)] = np.inf
        lead += added
        its_harm[lag:] += (added[lag:] - added[:-lag]) ** 2
    if len(signal) > 1 and dice.odds(0.12):  # one lead has no heart in it at all
        dead = dice.randrange(len(signal))
        drawn = draw_noise(dice.choice(["hum", "em", "coloured"]), samples, fs, noise, dice)
        signal[dead], harm[dead] = drawn * dice.log_uniform(0.01, 1) * dice.odds(0.75), 1
    return harm


def _is_settled(lead: Wave, gone: NDArray[np.bool_], fs: float) -> NDArray[np.bool_]:
    """Far from its jolts, a quiet loose lead is no different from a heart that stands still."""
    is_far: NDArray[np.bool_] = minimum_filter1d(gone, round(2 * _JOLT_S * fs))
    return is_far & (is_far.any() and np.diff(lead[is_far]).std() < 0.05)
