"""The candidates that the beat detector learns from."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast.evaluation.beats import MATCH_WINDOW_S
from training.data import load_noise
from training.scenes.dice import Dice
from training.scenes.spoiling.noises import Noise, draw_noise
from training.scenes.spoiling.takes import Take, spoil
from training.scenes.strip import Array, Strip
from training.scenes.strips import shelf
from training.scenes.strips.drawn_hearts import bare_pulses

DATABASES = (*shelf.DATABASES, "nstdb")

# For each origin: how many strips, the share that get noise, and the weight of a clean and of a
# noisy one. An odd complex in noise cannot be told from the noise, and is far rarer than it.
_MIX = {
    "mitdb": (13_000, 0.45, 1.3, 0.9),
    "svdb": (8000, 0.45, 1.1, 0.9),
    "qtdb": (5500, 0.55, 1.1, 0.9),
    "ludb": (2500, 0.55, 1.5, 0.5),
    "twelve leads": (18_000, 0.2, 1, 0.4),
    "tachycardia": (3600, 0.2, 1, 0.15),
    "drawn": (5500, 0.4, 1, 0.2),
    "conduction": (11_000, 0.15, 1.8, 0.5),
    "runs": (3500, 0.25, 2, 0.2),
    "beatless": (1200, 0, 1, 1),
    "bare": (1500, 0, 1, 1),
    "pulses": (4000, 0, 1, 1),
    "broad": (2000, 0.15, 0.9, 0.15),
}
_SURELY_THE_BEAT_S = 0.09
_SURELY_ANOTHER_WAVE_S = 0.12
_WIDEST_COMPLEX_S = 0.25
# All strips are labelled at once, on one clock: each lead has a slot, and each strip this many.
_SLOT_S = 1000
_SLOTS = 12


@dataclass
class Candidates:
    """A stage's candidates, less the arguable ones, and the position of each one's take."""

    features: NDArray[np.float32]
    is_beat: NDArray[np.bool_]
    take: NDArray[np.int64]


def make_takes(data: Path, seed: int) -> Iterator[Take]:
    strips, noise = shelf.Shelf(data), load_noise(data)
    # Each origin has its own dice, so a change to one leaves the others' strips as they were.
    for nth, origin in enumerate(_MIX):
        yield from _takes_of(origin, strips, noise, Dice(seed * len(_MIX) + nth))


def _takes_of(origin: str, strips: shelf.Shelf, noise: Noise, dice: Dice) -> Iterator[Take]:
    count, noisy_share, clean_weight, noisy_weight = _MIX[origin]
    for _ in range(count):
        if origin == "beatless":
            yield Take(_beatless(noise, dice))
        elif origin == "bare":
            yield Take(_bare(noise, dice))
        elif origin == "pulses":
            yield Take(shelf.excerpt(bare_pulses(dice, 16), dice.uniform(5, 14), 1, dice))
        else:
            duration_s = dice.weighted({dice.uniform(1.5, 6): 20, 10: 25, 40: 55})
            if origin == "conduction":
                duration_s = dice.weighted({10: 15, 45: 85})
            is_noisy = dice.odds(noisy_share)
            take = spoil(strips.draw(origin, duration_s, dice), is_noisy, noise, dice)
            take.has_two_strokes = origin in ("tachycardia", "broad")
            take.weight = noisy_weight if is_noisy else clean_weight
            yield take


def _beatless(noise: Noise, dice: Dice) -> Strip:
    """Steady noise, whose chance peaks must not add up to a rhythm."""
    fs = dice.choice((128, 250, 360))
    signal = np.zeros((fs * dice.weighted({10: 40, 120: 60}), 1), np.float32)
    for _ in range(dice.randrange(1, 3)):
        kind = dice.weighted({"band": 50, "rumble": 14, "walk": 16, "ma": 6})
        signal[:, 0] += dice.random() * draw_noise(kind, len(signal), fs, noise, dice)
    return Strip(signal, fs)


def _bare(noise: Noise, dice: Dice) -> Strip:
    """Drift or hum and nothing else, so that only the strip's ends stand out."""
    fs = dice.choice((128, 250, 360, 500))
    samples = round(fs * dice.uniform(2, 20))
    drift, hum = (
        np.linspace(0, dice.gauss(0, 5), samples),
        draw_noise("hum", samples, fs, noise, dice),
    )
    return Strip(dice.choice((drift, hum, drift + hum)).astype(np.float32)[:, None], fs)


def candidates(takes: list[Take], weights: bytes, stage: int) -> Candidates:
    """What `stage` is shown in `takes`, after the earlier stages of `weights`."""
    times, saliences, rows, beats, unlabelled = [], [], [], [np.array([-np.inf, np.inf])], []
    for number, take in enumerate(takes):
        strip = take.strip
        at, leads, salience, features = _core.beats.examples(strip.signal, strip.fs, weights, stage)
        origins = (number * _SLOTS + np.arange(_SLOTS) + 0.1) * _SLOT_S
        times.append(origins[leads] + at)
        saliences.append(salience)
        rows.append(features.reshape(-1, _core.beats.STAGE_FEATURES[stage]))
        spans = np.clip(strip.unlabelled / strip.fs, -1, len(strip.signal) / strip.fs + 1)
        shown = take.shown()
        if stage == 2:  # it sees all leads at once
            shown = np.max(shown, axis=1, keepdims=True)
        for lead, (origin, is_shown) in enumerate(zip(origins, shown.T, strict=False)):
            marks = strip.beats[is_shown] / strip.fs
            if take.has_two_strokes and stage > 0:
                marks = _on_likelier_strokes(marks, at[leads == lead], salience[leads == lead])
            beats.append(origin + marks)
            unlabelled.append(origin + spans)
        if stage < 2 and take.misleading_lead is not None:
            whole = np.array([[-1, len(strip.signal) / strip.fs + 1]])
            unlabelled.append(origins[take.misleading_lead] + whole)
    counts = [len(part) for part in times]
    at = np.concatenate(times)
    is_beat, known = _label(at, np.concatenate(saliences), np.sort(np.concatenate(beats)), stage)
    firsts, lasts = np.sort(np.concatenate(unlabelled), axis=0).T
    known &= firsts.searchsorted(at) == lasts.searchsorted(at)
    for number, is_known in enumerate(np.split(known, np.cumsum(counts)[:-1])):
        rows[number] = rows[number][is_known]
    take_of = np.repeat(np.arange(len(takes)), counts)
    return Candidates(np.concatenate(rows), is_beat[known], take_of[known])


def _on_likelier_strokes(marks: Array, times: Array, salience: Array) -> Array:
    """Either stroke of a very wide complex may be its beat, so long as only one is. A mark whose
    own candidate is not among `times` stays, since that may be sure already."""
    if not (len(marks) and len(times)):
        return marks
    apart = np.abs(marks[:, None] - times)
    is_own = (apart == apart.min(axis=0)) & (apart < _WIDEST_COMPLEX_S)
    likeliest = times[np.where(is_own, salience, -np.inf).argmax(axis=1)]
    return np.where(apart.min(axis=1) < _SURELY_THE_BEAT_S, likeliest, marks)


def _label(
    times: NDArray[np.float64],
    salience: NDArray[np.float32],
    beats: NDArray[np.float64],
    stage: int,
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Whether each candidate is a beat, and whether that is beyond argument."""
    nearest = beats.searchsorted(times)
    nearest -= times - beats[nearest - 1] < beats[nearest] - times
    distance = np.abs(times - beats[nearest])
    is_close, matched = distance < _SURELY_THE_BEAT_S, np.flatnonzero(distance < MATCH_WINDOW_S)
    ranked = matched[np.lexsort((salience[matched], is_close[matched], nearest[matched]))]
    is_beat = np.zeros(len(times), np.bool_)
    is_beat[ranked[np.diff(nearest[ranked], append=-1) != 0]] = True
    # Only the first stage sees every candidate; for the others, the true one may be gone.
    return is_beat, np.where(is_beat, is_close | (stage == 2), distance > _SURELY_ANOTHER_WAVE_S)
