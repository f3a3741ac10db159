"""What a recorder and its wearer add to a lead whose QRS complex is 1 high."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import minimum_filter1d
from scipy.signal import lfilter

from training.data.databases import NOISE_FS
from training.scenes.dice import Dice
from training.scenes.noises import Noise

Wave = NDArray[np.float64]

_LAG_S = 0.025  # over which a QRS complex moves the most
_JOLT_S = 5.0


def spoil(
    dice: Dice, noise: Noise, signal: Wave, fs: float, share: float, *, is_fast: bool
) -> Wave:
    """Adds to (leads, samples) in place; `share` is how many signals get more than a little noise.

    Gives each sample's square of how far the artifact moves in a QRS complex's time, in each lead.
    That is 1 where the heart does not show at all, and infinite where nothing does.
    """
    times = np.arange(signal.shape[1]) / fs
    harm, lag = np.zeros(signal.shape), max(round(_LAG_S * fs), 1)
    is_spoilt, kind, window = dice.odds(share), dice.weighted(_KINDS), _window(dice, times)
    in_all, hz = dice.odds(0.55), dice.log_uniform(1.3, 8)
    if is_fast and dice.odds(0.2):
        is_spoilt, kind, hz = True, "steps", dice.uniform(2.2, 3.2)
    is_restless = dice.odds(0.55)
    for lead, its_harm in zip(signal, harm, strict=True):
        added = _recorded(dice, noise["bw"], times) * dice.log_uniform(0.005, 0.4)
        if is_restless and dice.odds(0.6):
            added += _recorded(dice, noise["ma"], times) * dice.log_uniform(0.004, 0.05)
        if is_restless and dice.odds(0.25):
            added += _recorded(dice, noise["em"], times) * dice.log_uniform(0.01, 0.08)
        added += dice.arrays.normal(0, dice.log_uniform(0.001, 0.015), len(times))
        if is_spoilt and (in_all or dice.odds(0.5)):
            if kind in ("em", "ma"):
                added += window * _recorded(dice, noise[kind], times) * dice.log_uniform(0.06, 1.5)
            elif kind == "rumble":
                added += window * _rumble(dice, len(times), fs) * dice.log_uniform(0.05, 1.5)
            elif kind == "rhythmic":
                added += window * _rhythmic(dice, times, hz) * dice.log_uniform(0.06, 0.6)
            elif kind == "steps":  # they bend each beat out of shape
                steps = window * _rhythmic(dice, times, hz) * dice.uniform(0.1, 0.7)
                added, its_harm[:] = added + steps, (0.6 * steps) ** 2
            elif kind == "gain":
                lead *= 1 + window * (dice.log_uniform(0.12, 4) - 1)
            else:
                gone = window > 0.5
                lead[gone], added[gone] = _IN_PLACE[kind](dice, noise, times[gone], fs), 0
                its_harm[gone] = 1
                if kind == "lead off":
                    its_harm[_is_settled(lead, gone, fs)] = np.inf
        lead += added
        its_harm[lag:] += (added[lag:] - added[:-lag]) ** 2
    if len(signal) > 1 and dice.odds(0.12):  # one lead has no heart in it at all
        dead = dice.randrange(len(signal))
        hum = np.sin(math.tau * dice.uniform(49, 61) * times)
        choices = [
            0 * times,
            hum,
            _recorded(dice, noise["em"], times),
            _rumble(dice, len(times), fs),
        ]
        signal[dead], harm[dead] = dice.choice(choices) * dice.log_uniform(0.01, 1), 1
    return harm


def _is_settled(lead: Wave, gone: NDArray[np.bool_], fs: float) -> NDArray[np.bool_]:
    """Far from its jolts, a quiet loose lead is no different from a heart that stands still."""
    is_far: NDArray[np.bool_] = minimum_filter1d(gone, round(2 * _JOLT_S * fs))
    return is_far & (is_far.any() and np.diff(lead[is_far]).std() < 0.05)


def filtered(dice: Dice, signal: Wave, fs: float) -> Wave:
    """As a recorder would keep it: through its filters, and in its steps."""
    if dice.odds(0.5):
        pole = math.exp(-math.tau * dice.log_uniform(0.1, 1.6) / fs)
        signal = lfilter([1, -1], [1, -pole], signal - signal[:, :1])
    if dice.odds(0.35):
        pole = math.exp(-math.tau * dice.uniform(14, 45) / fs)
        signal = lfilter([(1 - pole) ** 2], [1, -2 * pole, pole**2], signal)
    if dice.odds(0.04):
        signal = signal.clip(-dice.uniform(0.5, 2), dice.uniform(0.5, 2))
    if dice.odds(0.3):
        step = dice.log_uniform(0.003, 0.03)
        signal = np.rint(signal / step) * step
    return signal


def _window(dice: Dice, times: Wave) -> Wave:
    if dice.odds(0.25):
        return np.ones(len(times))
    window, edge_s = np.zeros(len(times)), dice.log_uniform(0.03, 1)
    for _ in range(dice.choice([1, 1, 2])):
        middle, half_s = dice.uniform(0, times[-1]), dice.log_uniform(0.4, 12)
        window += ((half_s - np.abs(times - middle)) / edge_s + 0.5).clip(0, 1)
    return window.clip(0, 1)


def _recorded(dice: Dice, noise: NDArray[np.float32], times: Wave) -> Wave:
    places = times * NOISE_FS * dice.log_uniform(0.6, 1.6) + dice.randrange(len(noise))
    return np.asarray(noise[places.astype(np.int64) % len(noise), dice.randrange(2)] * dice.sign())


def _rumble(dice: Dice, count: int, fs: float) -> Wave:
    """Noise of any colour, in bursts or not."""
    hz = np.fft.rfftfreq(count, 1 / fs) / dice.log_uniform(1, 30)
    spectrum = np.fft.rfft(dice.arrays.normal(size=count) ** dice.choice([1, 1, 3, 7]))
    wave = np.fft.irfft(spectrum * hz / (1 + hz ** dice.uniform(2, 4)), count)
    return np.asarray(wave / wave.std())


def _rhythmic(dice: Dice, times: Wave, hz: float) -> Wave:
    """Steps, brushing, scratching or a tremor, through which the beats go on."""
    knots = dice.arrays.normal(size=(2, int(times[-1]) + 2))
    drift, sway = (np.interp(times, np.arange(len(row)), row) for row in knots)
    phase = math.tau * np.cumsum(hz * (1 + dice.log_uniform(0.005, 0.12) * drift)) * times[1]
    harmonic = dice.uniform(0, 0.6)
    wave = sum(harmonic**n * np.sin((n + 1) * phase + dice.uniform(0, 7)) for n in range(3))
    return np.asarray(wave * np.exp(dice.uniform(0, 0.4) * sway))


def _lead_off(dice: Dice, noise: Noise, times: Wave, fs: float) -> Wave:
    """The electrode comes away with a jolt, and goes back with another."""
    wave = dice.arrays.normal(0, dice.log_uniform(0.0005, 0.1), len(times))
    if not times.size:
        return wave
    for since in times - times[0], times[-1] - times:
        jolt = dice.sign() * dice.uniform(1, 6) + _recorded(dice, noise["em"], times) * 2
        wave += jolt * np.exp(-since / dice.log_uniform(0.15, 1.2))
    return wave.clip(-dice.uniform(2, 6), dice.uniform(2, 6))


def _rail(dice: Dice, noise: Noise, times: Wave, fs: float) -> Wave:
    if dice.odds(0.5):
        return np.full(len(times), dice.choice([np.nan, dice.uniform(-5, 5)]))
    return (_recorded(dice, noise["em"], times) * dice.log_uniform(2, 30)).clip(-3, 3)


def _calibration(dice: Dice, noise: Noise, times: Wave, fs: float) -> Wave:
    """A recorder's square pulses, through its filters."""
    phase = times * dice.choice([1, dice.log_uniform(0.4, 5)]) % 1
    wave = (phase < dice.choice([0.5, dice.uniform(0.05, 0.5)])) * 1.0
    corners_hz = dice.log_uniform(10, 150), dice.log_uniform(0.03, 1)
    low, high = (math.exp(-math.tau * hz / fs) for hz in corners_hz)
    wave = lfilter([1 - low, low - 1], [1, -low - high, low * high], np.r_[0, wave])[1:]
    wave *= dice.sign() * dice.log_uniform(0.3, 2.5)
    return np.asarray(wave + dice.arrays.normal(0, dice.log_uniform(0.002, 0.03), len(times)))


_IN_PLACE = {"lead off": _lead_off, "rail": _rail, "calibration": _calibration}
_KINDS = {
    "em": 6,
    "ma": 4,
    "rumble": 3,
    "rhythmic": 4,
    "gain": 1.2,
    "lead off": 1.5,
    "rail": 1,
    "calibration": 2,
}
