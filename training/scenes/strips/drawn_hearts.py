"""ECGs of random shape and rhythm, for what the databases lack: extreme rates, tall T waves,
blocked P waves, flutter and pacing."""

import numpy as np

from training.scenes import drawn_waves
from training.scenes.dice import Dice
from training.scenes.drawn_waves import lay
from training.scenes.strip import Array, Strip
from training.scenes.timing import conduction
from training.scenes.timing.courses import ventricular_run
from training.scenes.timing.heart import Heart, Timings

FS = 360
_TIMES = np.arange(-0.45, 0.75, 1 / FS)  # of a beat's template, in seconds from its mark
_MARK = round(0.45 * FS)


def _salvo(heart: Heart, until: float) -> None:
    """Runs of VT within sinus rhythm, whose first and last beats have no like one on one side."""
    dice, rr = heart.dice, heart.dice.log_uniform(0.23, 0.45)
    while heart.now < until:
        conduction.sinus(heart, heart.now + dice.uniform(2, 9))
        conduction.ventricular(heart, heart.now + dice.log_uniform(1, 8), rr)


_RHYTHMS = {
    conduction.sinus: 68,
    conduction.af: 10,
    conduction.flutter: 8,
    conduction.complete_block: 6,
    conduction.paced: 8,
    _salvo: 14,
}
_FASTEST_SINUS_S = 0.4  # a faster heart is such a one on a clock that runs fast


def any_heart(dice: Dice, duration_s: float, leads: int) -> Strip:
    """A recording whose usual complex is about 1 high."""
    rhythm = dice.weighted(_RHYTHMS)
    rr = 60 / dice.log_uniform(*(18, 320) if rhythm is conduction.sinus else (55, 115))
    clock = min(rr / _FASTEST_SINUS_S, 1)
    pr = dice.uniform(0.12, 0.26) * min(np.sqrt(rr) + 0.15, 1.1)
    heart = Heart(dice, Timings.drawn(dice), rr / clock, pr / clock)
    heart.ectopy = heart.ectopy if clock == 1 else "none"
    end, rate = duration_s / clock, clock * FS
    while heart.now < end:
        rhythm(heart, min(heart.now + dice.uniform(0.2, 5) * end, end))
        if dice.odds(0.6):
            heart.rest(dice.log_uniform(1, 15))
        else:
            heart.rr = max(heart.rr * dice.log_uniform(0.4, 2.5), _FASTEST_SINUS_S)

    signal, beats = _silence(duration_s, leads), (heart.times * rate).astype(np.int64)
    rr = float(np.median(np.diff(beats))) / FS if len(beats) > 2 else rr
    sizes = dice.arrays.lognormal(0, dice.uniform(0, 0.15), len(beats))
    if dice.odds(0.05):  # electrical alternans
        sizes[::2] *= dice.uniform(0.35, 0.8)
    shapes = np.array([beat.shape for beat in heart.beats])
    for nth, shape in enumerate(dict.fromkeys(shapes.tolist())):
        widths = (0.45, 2.4 if rr > 0.3 else 1.3) if shape == "usual" else (1.2, 2.8)
        if rhythm is _salvo and shape.endswith("ventricular"):
            beat = _smooth_beat(dice, leads)
        else:
            beat = _beat(dice, leads, rr, dice.log_uniform(*widths))
        beat *= dice.arrays.lognormal(0.1, 0.45, leads) if nth else 1
        lay(signal, beat[None], beats[shapes == shape] - _MARK, dice, sizes[shapes == shape])
    if dice.odds(0.9):
        p_wave = (
            0.14 * dice.white(leads) * _bump(0, dice.uniform(0.016, 0.03) * min(rr**0.5 + 0.2, 1))
        )
        lay(signal, p_wave[None], np.array([it.time for it in heart.p_waves]) * rate - _MARK, dice)
    if heart.stimuli:
        spikes = drawn_waves.pacing_spikes(dice, FS)[..., None] * 2 * dice.white(leads)
        lay(signal, spikes, (np.array(heart.stimuli) + dice.uniform(0, 0.025)) * rate, dice)
    heights = 0.07 * dice.white(leads)
    if rhythm is conduction.af:
        signal += heights * drawn_waves.fibrillatory_waves(len(signal), FS, dice)[:, None]
    elif rhythm is conduction.flutter:
        signal += heights * drawn_waves.flutter_waves(len(signal), FS, beats, dice)[:, None]
    return Strip(signal, FS, beats).cut(0, len(signal))


def wide_complexes(dice: Dice, duration_s: float, leads: int, shortest_rr_s: float = 0.25) -> Strip:
    """Complexes so wide that their two strokes could pass for two beats. The mark is on the
    second, which runs on into the T wave."""
    rr = dice.log_uniform(shortest_rr_s, 1.3)
    half_s = min(dice.uniform(0.17, 0.27) * rr, dice.uniform(0.07, 0.14))
    qrs = np.exp(
        -(np.abs((_TIMES[:, None] + half_s) / half_s) ** dice.arrays.uniform(2, 4.5, leads))
    )
    t_at_s = dice.uniform(0.5, 0.9) * half_s + dice.random() * max(rr - 0.5, 0) * 0.25
    t_wave = _bump(t_at_s, 0.6 * t_at_s, dice.uniform(0.7, 2.5) * half_s / (half_s + t_at_s / 4))
    beat = qrs - dice.arrays.uniform(0.2, 1, leads) * t_wave
    for at_s in dice.arrays.uniform(-2.8, 0, 2) * half_s:  # notches, and a shoulder before it
        beat += dice.arrays.normal(0, 0.15, leads) * _bump(at_s, dice.uniform(0.01, 0.03))
    beat *= dice.signs(leads)
    times = ventricular_run(dice, rr, duration_s + 10) - dice.uniform(1, 9)  # where it has settled
    signal, beats = _silence(duration_s, leads), (times * FS).astype(np.int64)
    lay(signal, beat[None], beats - _MARK, dice, dice.arrays.lognormal(0, 0.04, len(beats)))
    signal += dice.log_uniform(0.002, 0.03) * dice.white(signal.shape)
    return Strip(signal, FS, beats).cut(0, len(signal))


def bare_pulses(dice: Dice, duration_s: float) -> Strip:
    """The test signal of a pulse generator. Only without noise may it be as narrow as a pacing
    spike, or as wide as a P wave."""
    is_exact = dice.odds(0.6)
    sigma_s = dice.log_uniform(0.0008, 0.024) if is_exact else dice.uniform(0.007, 0.013)
    beats = np.arange(_MARK, duration_s * FS - _MARK, dice.log_uniform(0.3, 2) * FS)
    signal = _silence(duration_s, 1)
    lay(signal, _bump(0, sigma_s)[None], beats - _MARK, dice)
    if not is_exact:
        signal += dice.log_uniform(0.002, 0.04) * dice.white(signal.shape)
    return Strip(signal, FS, beats.astype(np.int64))


def _silence(duration_s: float, leads: int) -> Array:
    return np.zeros((round(duration_s * FS), leads), np.float32)


def _bump(centre_s: float, sigma_s: float, tail: float = 1.0) -> Array:
    return drawn_waves.bell(_TIMES, centre_s, sigma_s, tail)[:, None]


def _smooth_beat(dice: Dice, leads: int) -> Array:
    """One round complex, which runs on into a T wave the other way."""
    qrs = _bump(0, dice.uniform(0.018, 0.04), dice.uniform(0.8, 1.25))
    t_wave = _bump(dice.uniform(0.11, 0.19), dice.uniform(0.035, 0.06))
    beat = qrs - dice.arrays.uniform(0.1, 0.7, leads) * t_wave
    return np.asarray(beat * dice.uniform(0.8, 1.8) * dice.signs(leads))


def _beat(dice: Dice, leads: int, rr: float, width: float) -> Array:
    """A QRS complex and its T wave. `width` is 1 for an ordinary complex."""
    pace = min(np.sqrt(rr), 1.25)
    qrs = _bump(0, 0.01 * width, dice.uniform(0.7, 1.4)) * dice.arrays.uniform(0.3, 1, leads)
    for centre, most in ((-0.024, 0.4), (0.024, 1.0), (0.045, -0.5)):
        heights = -most * dice.arrays.random(leads) * (dice.arrays.random(leads) < 0.6)
        qrs += heights * _bump(centre * width**0.8, 0.008 * width * dice.uniform(0.7, 1.4))
    qrs /= np.abs(qrs).max(axis=0)

    is_tall = width < 1.6 and dice.odds(0.25)
    t_heights = (
        dice.arrays.uniform(0.5, 2.0, leads) if is_tall else dice.arrays.normal(0, 0.25, leads)
    )
    t_sigma = max(dice.uniform(0.035, 0.075) * pace, 0.022 * width, 0.018)
    t_centre = dice.uniform(0.22, 0.36) * pace + 0.015 * (width - 1)
    beat = qrs + t_heights * dice.signs(leads) * _bump(t_centre, t_sigma, dice.uniform(0.65, 1))
    beat += dice.arrays.normal(0, 0.08, leads) * _bump(t_centre / 2, t_centre / 4)
    return np.asarray(beat * dice.signs(leads))
