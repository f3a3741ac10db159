"""Gives a strip's beats the shapes that are easily missed, or counted twice."""

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve

from training.scenes.dice import Dice
from training.scenes.drawn_waves import bell, flutter_waves, stray_spikes
from training.scenes.strip import VENTRICULAR, Array, Strip


def reshape_waves(strip: Strip, dice: Dice) -> None:
    """Changes some strips in place. Their complexes are 1 high."""
    if len(strip.beats) < 2:
        return
    if (rr_s := np.median(np.diff(strip.beats)) / strip.fs) < 0.45:
        if rr_s > 0.33 and dice.odds(0.15):
            _peak_t_waves(strip, rr_s, 0.9, dice)
        return
    if dice.odds(0.03):
        _sharpen_p_waves(strip, dice)
    if dice.odds(0.07):
        _flatten_t_waves(strip, rr_s, dice)
        if dice.odds(0.5):
            _round_complexes(strip, dice)
    elif dice.odds(0.025):
        _peak_t_waves(strip, rr_s, 3.2, dice)
    elif dice.odds(0.09):
        _slur_complexes(strip, dice)
        if dice.odds(0.35):
            fragment_complexes(strip, dice)
    if dice.odds(0.04):
        fragment_complexes(strip, dice)
    if dice.odds(0.035):
        waves = flutter_waves(len(strip.signal), strip.fs, strip.beats, dice)
        strip.signal += waves[:, None] * dice.arrays.normal(
            0, dice.log_uniform(0.15, 0.5), strip.signal.shape[1]
        )
    if rr_s > 0.6 and dice.odds(0.06):
        _interpolate_pvcs(strip, dice)


def add_stray_spikes(strip: Strip, dice: Dice) -> None:
    """A pacemaker that does not sense a fast rhythm. Its spikes count neither way."""
    if len(strip.beats) < 2.7 * len(strip.signal) / strip.fs:  # slower waves would be their T waves
        return
    spikes, starts = stray_spikes(dice, strip.signal.shape, strip.fs)
    strip.signal += spikes
    around = np.rint(starts[:, None] + np.array([-0.1, 0.12]) * strip.fs).astype(np.int64)
    strip.unlabelled = np.r_[strip.unlabelled, around]


def _at_each_beat(strip: Strip, at_s: float, width_s: float, sizes: Array | None = None) -> Array:
    """(samples, 1): a bell for each beat."""
    marks = np.bincount(strip.beats, sizes, minlength=len(strip.signal))
    times = np.arange(-round(0.6 * strip.fs), round(0.6 * strip.fs) + 1) / strip.fs
    return np.asarray(fftconvolve(marks, bell(times, at_s, width_s), "same"), np.float32)[:, None]


def _peak_t_waves(strip: Strip, rr_s: float, tallest: float, dice: Dice) -> None:
    """T waves as narrow and tall as those of hyperkalemia."""
    delay_s, leads = dice.uniform(0.22, 0.34) * min(np.sqrt(rr_s), 1.1), strip.signal.shape[1]
    heights = dice.arrays.uniform(0.6, tallest, leads) * dice.signs(leads)
    strip.signal += _at_each_beat(strip, delay_s, dice.uniform(0.019, 0.04)) * heights


def _sharpen_p_waves(strip: Strip, dice: Dice) -> None:
    """Tall, biphasic P waves, as in a lead over an enlarged atrium."""
    at_s, width_s, leads = (
        -dice.uniform(0.13, 0.26),
        dice.uniform(0.009, 0.018),
        strip.signal.shape[1],
    )
    sizes = dice.arrays.lognormal(0, 0.25, len(strip.beats)) * (strip.kinds != VENTRICULAR)
    wave = _at_each_beat(strip, at_s, width_s, sizes)
    wave -= dice.random() * _at_each_beat(strip, at_s + 2.4 * width_s, width_s, sizes)
    strip.signal += wave * dice.arrays.uniform(0.08, 0.35, leads) * dice.signs(leads)


def _flatten_t_waves(strip: Strip, rr_s: float, dice: Dice) -> None:
    """With a T wave that is flat or very late, a complex is as lonely as a blocked P wave."""
    times, knots = np.arange(len(strip.signal)), strip.beats - round(0.09 * strip.fs)
    levels = strip.signal[knots.clip(0)]
    baseline = np.column_stack([np.interp(times, knots, lead) for lead in levels.T])
    slow = gaussian_filter1d(strip.signal - baseline, 0.012 * strip.fs, axis=0)
    end_s = min(0.55, 0.75 * rr_s)
    within = (4 * _at_each_beat(strip, (0.11 + end_s) / 2, (end_s - 0.11) / 4.2)).clip(0, 1)
    strip.signal -= dice.uniform(0.7, 1) * within * slow
    if rr_s > 0.9 and dice.odds(0.5):
        late = _at_each_beat(strip, dice.uniform(0.42, 0.56), dice.uniform(0.04, 0.08))
        strip.signal += late * dice.arrays.normal(0, 0.2, len(levels.T))


def _round_complexes(strip: Strip, dice: Dice) -> None:
    """Each becomes mostly one plain hump."""
    hump = _at_each_beat(strip, 0, dice.uniform(0.012, 0.022))
    leads = strip.signal.shape[1]
    strip.signal += hump * dice.log_uniform(0.5, 3) * dice.signs(leads)
    strip.signal /= strip.qrs_heights()


def _interpolate_pvcs(strip: Strip, dice: Dice) -> None:
    """Wide, notched complexes with a T wave the other way. They leave the rhythm as it was, as an
    artifact does."""
    intervals_s, leads = np.diff(strip.beats) / strip.fs, strip.signal.shape[1]
    coupling_s = dice.uniform(0.36, 0.7)
    is_chosen = (intervals_s > coupling_s + 0.36) & (dice.arrays.random(len(intervals_s)) < 0.15)
    pvcs = Strip(strip.signal, strip.fs, strip.beats[:-1][is_chosen] + round(coupling_s * strip.fs))
    sizes = dice.arrays.lognormal(-0.3, 0.5, leads) * dice.signs(leads)
    complexes = _at_each_beat(pvcs, 0, dice.uniform(0.016, 0.036)) * np.ones(leads, np.float32)
    for at_s in dice.arrays.uniform(-0.055, 0.06, 2):
        notch = _at_each_beat(pvcs, at_s, dice.uniform(0.006, 0.018))
        complexes += notch * dice.arrays.normal(0, 0.3, leads)
    t_waves = _at_each_beat(pvcs, dice.uniform(0.2, 0.32), dice.uniform(0.04, 0.07))
    strip.signal += sizes * (complexes - t_waves * dice.arrays.uniform(0.2, 0.6, leads))
    places = strip.beats.searchsorted(pvcs.beats)
    strip.beats = np.insert(strip.beats, places, pvcs.beats)
    strip.kinds = np.insert(strip.kinds, places, VENTRICULAR)


def _slur_complexes(strip: Strip, dice: Dice) -> None:
    """Low, wide complexes, all or a few, between the patient's own P and T waves."""
    smooth = gaussian_filter1d(strip.signal, dice.uniform(0.012, 0.028) * strip.fs, axis=0)
    chosen = dice.arrays.random(len(strip.beats)) < (1 if dice.odds(0.65) else 0.2)
    within = (2 * _at_each_beat(strip, 0.01, 0.045, chosen)).clip(0, dice.uniform(0.75, 1))
    strip.signal += within * (smooth - strip.signal)
    strip.signal /= strip.qrs_heights()


def fragment_complexes(strip: Strip, dice: Dice) -> None:
    """Notches, as of a scar, or the ringing of a filter after a pacing spike."""
    ripple, half = dice.white(strip.signal.shape), round(0.15 * strip.fs)
    if dice.odds(0.7):  # the same in every beat
        pattern = dice.white((2 * half, ripple.shape[1]))
        for beat in strip.beats[(strip.beats >= half) & (strip.beats <= len(ripple) - half)]:
            ripple[beat - half : beat + half] = pattern
    ripple -= gaussian_filter1d(ripple, 0.008 * strip.fs, axis=0)
    ripple = gaussian_filter1d(ripple, dice.log_uniform(0.0008, 0.004) * strip.fs, axis=0)
    within = _at_each_beat(strip, dice.gauss(0, 0.015), dice.uniform(0.012, 0.075))
    strip.signal += within * ripple * (dice.log_uniform(0.08, 0.7) / ripple.std())
