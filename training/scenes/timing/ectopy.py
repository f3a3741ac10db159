"""Scenes for the beat classifier: minutes of one heart, in which its ectopy comes again and again.

A hundred patients show few of the ways in which shape and timing can combine. These show many
more, with exact labels.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from training.data import Recording
from training.scenes.dice import Dice
from training.scenes.drawn_waves import bell
from training.scenes.strip import (
    FUSION,
    IN_AF,
    KINDS_OF_SYMBOL,
    NORMAL,
    PACED,
    SUPRA,
    VENTRICULAR,
    Array,
    Strip,
)
from training.scenes.timing import conduction
from training.scenes.timing.heart import SINUS, Beat, Heart, PWave, Span, Timings

_EXCERPT_BEATS = 500
_EXCERPTS_A_RECORD = 24
_LTAFDB_HZ = 128
_FAST_S = 0.56


class Excerpt(NamedTuple):
    """For each beat of a real rhythm: the interval before it, its label, and whether in AF."""

    intervals_s: Array
    symbols: Array
    in_af: Array

    def heart(self, dice: Dice, timings: Timings, pr: float, seconds: float) -> Heart:
        rr = float(np.median(self.intervals_s))
        heart = Heart(dice, timings, rr, min(pr, 0.4 * rr))
        p_shapes = _premature_p_shapes(dice)
        for interval, symbol, in_af in zip(*(column.tolist() for column in self), strict=True):
            interval += dice.uniform(-0.5, 0.5) / _LTAFDB_HZ
            if symbol == "V":
                heart.beat(interval, SINUS, dice.weighted(_FOCI), "V")
            elif in_af:
                start = heart.waves.pop().start if _last_is_af(heart) else heart.now
                heart.beat(interval, ("af",))
                heart.waves.append(Span(start, heart.now, "af"))
            elif symbol == "A":
                _conduct_as("S", heart, interval, dice.choice(p_shapes))
            else:
                heart.conduct(interval, SINUS)
        return heart


_FOCI = {"ventricular": 6, "other ventricular": 1}


def _last_is_af(heart: Heart) -> bool:
    return bool(heart.waves) and heart.now - heart.waves[-1].stop < 3


def excerpts_of(recording: Recording, dice: Dice) -> Iterator[Excerpt]:
    """From an LTAFDB record, with a liking for those that have ectopic beats."""
    count = (len(recording.beats) - 1) // _EXCERPT_BEATS
    rows = 1 + np.arange(count * _EXCERPT_BEATS).reshape(count, -1)
    intervals_s = (recording.beats[rows] - recording.beats[rows - 1]) / _LTAFDB_HZ
    symbols, in_af = recording.symbols[rows], recording.rhythms_at(recording.beats[rows]) == "AFIB"
    liking = np.sqrt(1 + (symbols == "A").sum(1) + 0.5 * (symbols == "V").sum(1))
    liking *= (intervals_s.max(1) < 5) & (intervals_s.min(1) > 0.2)
    size = min(round((1 - 0.7 * in_af.mean()) * _EXCERPTS_A_RECORD), np.count_nonzero(liking))
    for row in dice.arrays.choice(count, size, False, liking / liking.sum()) if size else ():
        yield Excerpt(intervals_s[row].copy(), symbols[row].copy(), in_af[row].copy())


def _premature_p_shapes(dice: Dice) -> list[str]:
    """A focus near the sinus node makes the sinus P wave."""
    return dice.choice([["sinus"], ["ectopic"], ["ectopic"] * 3 + ["other ectopic", "sinus"]])


def _conduct_as(label: str, heart: Heart, interval: float, p_shape: str) -> None:
    heart.conduct(interval, SINUS, p_shape=p_shape)
    heart.beats[-1] = heart.beats[-1]._replace(label=label)


def _late_pacs(heart: Heart, until: float) -> None:
    """Atrial bigeminy or trigeminy whose premature beats are only a little early."""
    dice, p_shapes = heart.dice, _premature_p_shapes(heart.dice)
    coupling, pause, period = (
        dice.uniform(0.76, 0.91),
        dice.uniform(0.98, 1.12),
        dice.choice([1, 1, 2]),
    )
    while heart.now < until:
        rr = heart.sinus_interval()
        _conduct_as("S", heart, rr * coupling * dice.gauss(1, 0.015), dice.choice(p_shapes))
        for nth in range(period + 2 * dice.odds(0.1)):
            heart.conduct(heart.sinus_interval() if nth else rr * pause, SINUS)


def _wandering_pacemaker(heart: Heart, until: float) -> None:
    """A healthy heart's P wave changes, and the beats keep their pace."""
    pace, share = heart.dice.uniform(0.93, 1.12), 0.0
    while heart.now < until:
        share += (1 - share) / 2
        _conduct_as("N", heart, heart.sinus_interval() * pace**share, "other ectopic")


def _escapes_after_pacs(heart: Heart, until: float) -> None:
    """The sinus node is slow to recover from a PAC, and the junction may fire first."""
    dice, p_shapes = heart.dice, _premature_p_shapes(heart.dice)
    coupling, escape_s = dice.uniform(0.5, 0.75), max(heart.rr * dice.uniform(1.15, 1.7), 1.0)
    while heart.now < until:
        for _ in range(dice.choice([1, 1, 1, 2, 3])):
            early = max(heart.rr * coupling * dice.gauss(1, 0.08), 0.33)
            _conduct_as("S", heart, early, dice.choice(p_shapes))
        for _ in range(dice.choice([0, 1, 1, 2, 4])):
            heart.beat(escape_s * dice.gauss(1, 0.02), SINUS, "usual", "S")
        heart.conduct(escape_s * dice.uniform(0.7, 0.97), SINUS)
        for _ in range(dice.choice([0, 0, 1, 3, 8])):
            heart.conduct(heart.sinus_interval(), SINUS)


def _aberrant_pacs(heart: Heart, until: float) -> None:
    """Only the P wave on the T wave before, and the short pause, tell these from PVCs."""
    dice = heart.dice
    refractory_s = dice.uniform(0.46, 0.62) * heart.rr**0.5
    coupling_s, share = refractory_s * dice.uniform(0.8, 1.05), dice.log_uniform(0.08, 0.9)
    while heart.now < until:
        heart.conduct(heart.sinus_interval(), SINUS)
        if dice.odds(share):
            early = min(max(coupling_s * dice.gauss(1, 0.08), 0.33), 0.85 * heart.rr)
            heart.conduct(early, SINUS, "aberrant" if early < refractory_s else "usual", "ectopic")
            heart.conduct(heart.sinus_interval() * dice.uniform(1, 1.3), SINUS)


def _fusions(heart: Heart, until: float) -> None:
    """A focus fires so late that it mostly meets the conducted beat, the earlier the more of it."""
    dice, share = heart.dice, heart.dice.log_uniform(0.1, 0.9)
    earliest = dice.uniform(0.08, 0.25)
    while heart.now < until:
        heart.conduct(heart.sinus_interval(), SINUS)
        if dice.odds(share):
            rr, shape = (
                heart.sinus_interval(),
                dice.choice(["fusion", "half fusion", "ventricular"]),
            )
            early = {"fusion": 0.01, "half fusion": 0.03}.get(
                shape, earliest * dice.uniform(0.7, 1.3)
            )
            heart.p_waves.append(PWave(heart.now + rr - heart.pr, "sinus"))
            heart.beat(rr - early, SINUS, shape, "V" if shape == "ventricular" else "N")
            heart.now += early


def _interpolated_pvcs(heart: Heart, until: float) -> None:
    """The sinus beats go on as if it had not come, as they do around an artifact."""
    dice, share = heart.dice, heart.dice.log_uniform(0.005, 0.2)
    coupling_s = max(heart.rr * dice.uniform(0.4, 0.55), 0.36)
    while heart.now < until:
        rr, before = heart.sinus_interval(), heart.now
        if rr > coupling_s + 0.33 and dice.odds(share):
            heart.beat(coupling_s * dice.gauss(1, 0.03), SINUS, "ventricular", "V")
            heart.p_waves.append(PWave(before + rr - heart.pr, "sinus"))
            heart.beat(before + rr + dice.uniform(0, 0.08) - heart.now, SINUS)
            heart.now = before + rr
        heart.conduct(heart.sinus_interval(), SINUS)


def _blocked_bundle(heart: Heart, until: float) -> None:
    """A bundle branch block that comes and goes, often as the rate rises. The P waves go on."""
    dice, count = heart.dice, 0
    pace, share = dice.uniform(0.78, 1.02), 0.0
    while heart.now < until or count < 3:
        share, count = share + (1 - share) / 4, count + 1
        heart.conduct(heart.sinus_interval() * pace**share, SINUS, "aberrant")


def _vagal_bursts(heart: Heart, until: float) -> None:
    """A healthy heart at rest may slow within one beat, and its P wave may change as it does."""
    dice, slowing = heart.dice, 0.0
    often, fading = dice.uniform(0.05, 0.4), dice.uniform(0.1, 0.7)
    depth, shifts_from = dice.uniform(0.15, 0.5) * min(heart.rr / 0.8, 1) ** 2, dice.uniform(0.3, 2)
    while heart.now < until:
        slowing = min(slowing * fading + dice.odds(often) * dice.uniform(0.3, 1), 1.1)
        interval = heart.sinus_interval() * math.exp(depth * slowing)
        _conduct_as("N", heart, interval, "other ectopic" if slowing > shifts_from else "sinus")


# How often a heart has each kind of episode, and the least and the most seconds that one lasts.
_EPISODES = {
    conduction.sinus: (20, 10, 60),
    _late_pacs: (12, 4, 240),
    _escapes_after_pacs: (3, 2, 40),
    _aberrant_pacs: (6, 20, 240),
    _fusions: (4, 20, 240),
    _interpolated_pvcs: (7, 20, 240),
    _blocked_bundle: (4, 2, 40),
    _vagal_bursts: (8, 10, 240),
    _wandering_pacemaker: (12, 2, 40),
    conduction.supraventricular: (12, 1, 90),
    conduction.ventricular: (10, 0.7, 40),
    conduction.idioventricular: (2.5, 2, 20),
    conduction.junctional: (3, 1, 20),
    conduction.ectopic_atrial: (2, 3, 15),
    conduction.wenckebach: (2, 1, 30),
    conduction.second_degree_block: (1.5, 1, 30),
    conduction.af: (9, 10, 240),
    conduction.paced: (5, 3, 400),
}


def recurring(dice: Dice, timings: Timings, pr: float, seconds: float) -> Heart:
    """Sinus rhythm with its own ectopy, and episodes of one other rhythm."""
    episode = dice.weighted({rhythm: habit[0] for rhythm, habit in _EPISODES.items()})
    is_at_any_rate = episode in (conduction.sinus, conduction.ventricular, _fusions)
    rr = dice.log_uniform(0.42 if is_at_any_rate else 0.6, 1.4)
    heart = Heart(dice, timings, rr, min(pr * min(rr / 0.7, 1) ** 0.5, 0.45 * rr))
    if episode is _vagal_bursts and dice.odds(0.7):
        heart.ectopy = "none"
    if episode is conduction.sinus and dice.odds(0.6):
        heart.ectopy = dice.choice(["PAC", "PVC", "both"])
    between_s = dice.log_uniform(4, 100)
    while heart.now < seconds:
        conduction.sinus(heart, heart.now + 2 + dice.expovariate(1 / between_s))
        episode(heart, min(heart.now + dice.log_uniform(*_EPISODES[episode][1:]), seconds + 1))
    return heart


def strip_of(signal: Array, heart: Heart, fs: float, dice: Dice) -> Strip:
    """A scene of `rendering.draw_scene`, with the kinds of its beats."""
    beats = np.rint(np.array([beat.time for beat in heart.beats]) * fs).astype(np.int64)
    kinds = np.array([_kinds_of(beat) for beat in heart.beats], np.int64)
    strip = Strip(signal.T.astype(np.float32), fs, beats, kinds).cut(0, signal.shape[1])
    if len(strip.beats) > 2 and dice.odds(0.6):
        _strain(strip, dice)
    return strip


def _kinds_of(beat: Beat) -> int:
    if beat.shape == "paced":
        return PACED
    if beat.shape == "half fusion":  # readers differ on these
        return FUSION | VENTRICULAR
    if beat.shape == "fusion":
        return FUSION if beat.label == "N" else FUSION | SUPRA
    if beat.rhythms[0] == "ectopic_atrial":
        return SUPRA | NORMAL
    is_in_af = beat.label == "N" and beat.rhythms[0] in ("af", "flutter")
    return KINDS_OF_SYMBOL[beat.label] | IN_AF * is_in_af


def _strain(strip: Strip, dice: Dice) -> None:
    """A lasting tachycardia shifts the ST segment, and changes the size of the complexes."""
    is_fast = np.diff(strip.beats, prepend=-strip.fs) < _FAST_S * strip.fs
    fading = 0.75 ** np.arange(12) / 4
    strain, (samples, leads) = np.convolve(is_fast, fading)[: len(is_fast)] ** 2, strip.signal.shape
    sizes = np.interp(np.arange(samples), strip.beats, strain)[:, None]
    strip.signal += sizes * (strip.signal @ dice.arrays.normal(0, 0.22, (leads, leads)))
    times = np.arange(-round(0.4 * strip.fs), round(0.4 * strip.fs) + 1) / strip.fs
    shift = bell(times, dice.uniform(0.06, 0.12), 0.025, dice.uniform(1.5, 3))
    shifts = fftconvolve(np.bincount(strip.beats, strain, samples), shift, "same")
    strip.signal += shifts[:, None] * dice.arrays.normal(0, dice.uniform(0.15, 0.5), leads)
