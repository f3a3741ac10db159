"""Sequences of beats to lay real complexes on: LTAFDB's own, and made-up ones of what it lacks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from training.classes.recordings import rhythms_at

# What starts a beat. In fibrillation and at the junction there is no P wave.
SINUS, FIBRILLATION, ATRIUM, JUNCTION, VENTRICLE, PACEMAKER, FUSION = range(7)

_STRETCH = 600  # beats
_STRETCHES_A_RECORD = 24
_LTAFDB_HZ = 128


@dataclass(frozen=True)
class Rhythm:
    """The interval before each beat, and its origin."""

    intervals_s: NDArray[np.float64]
    origins: NDArray[np.int64]


def read_ltafdb(data: Path, rng: Generator) -> list[Rhythm]:
    """Stretches of every record, with a liking for those that have ectopic beats."""
    stretches = []
    for path in sorted((data / "ltafdb").glob("*.atr")):
        labels = read_annotations(path)
        beats, symbols = labels.samples[labels.is_beat], labels.symbols[labels.is_beat]
        origins = np.where(rhythms_at(labels, beats) == "(AFIB", FIBRILLATION, SINUS)
        origins[(symbols == "A") & (origins == SINUS)] = ATRIUM
        origins[symbols == "V"] = VENTRICLE
        count = (len(beats) - 1) // _STRETCH
        intervals_s = np.diff(beats)[: count * _STRETCH].reshape(count, -1) / _LTAFDB_HZ
        origins = origins[1:][: count * _STRETCH].reshape(count, -1)
        liking = np.sqrt(1 + (origins == ATRIUM).sum(1) + 0.5 * (origins == VENTRICLE).sum(1))
        liking *= (intervals_s.max(1) < 5) & (intervals_s.min(1) > 0.2)
        share = 1 - 0.7 * np.mean(origins == FIBRILLATION)
        size = min(round(share * _STRETCHES_A_RECORD), np.count_nonzero(liking))
        if size:
            chosen = rng.choice(count, size, replace=False, p=liking / liking.sum())
            stretches += [Rhythm(intervals_s[n].copy(), origins[n].copy()) for n in chosen]
    return stretches


def made_up(rng: Generator) -> Rhythm:
    """Sinus rhythm, often as uneven as a young heart's, with a few kinds of event."""
    cycles = _sinus_cycles(rng)
    events = [
        _atrial,
        _ventricular,
        _atrial_run,
        _ventricular_run,
        _escape,
        _dropped,
        _paced,
        _fusion,
    ]
    liking = np.array([6, 6, 5, 4, 2, 1, 0.7, 1.5])
    chosen = rng.choice(
        len(events), rng.choice(4, p=[0.25, 0.3, 0.3, 0.15]), p=liking / liking.sum()
    )
    chances = np.exp(rng.uniform(np.log(0.004), np.log(0.9), chosen.size)) / np.where(
        chosen > 1, 8, 1
    )
    habits = rng.random(chosen.size)
    beats: list[tuple[float, int]] = []
    while len(beats) < _STRETCH:
        cycle = cycles[len(beats)]
        happening = np.flatnonzero(rng.random(chosen.size) < chances)
        if happening.size:
            which = rng.choice(happening)
            beats += events[chosen[which]](rng, cycle, habits[which])
        else:
            beats.append((cycle, SINUS))
    intervals_s, origins = np.array(beats[:_STRETCH]).T
    return Rhythm(intervals_s.clip(0.24), origins.astype(np.int64))


def _sinus_cycles(rng: Generator) -> NDArray[np.float64]:
    mean_s = np.exp(rng.uniform(np.log(0.45), np.log(1.4)))
    depth = rng.choice([0.01, 0.03, 0.08, 0.16]) * rng.uniform(0.5, 1.3) * min(mean_s, 1) ** 2
    breaths = np.cumsum(2 * np.pi * mean_s / rng.uniform(3, 8) * rng.lognormal(0, 0.3, _STRETCH))
    # The vagus slows the heart within a beat, and lets go over several.
    breathing = np.sin(breaths) + rng.uniform(0, 0.5) * np.sin(2 * breaths)
    change = depth * (breathing * (1 + 0.5 * _wander(rng, 10)) + 0.35 * rng.normal(size=_STRETCH))
    if rng.random() < 0.25:  # in sleep it may do so in bursts, whatever the breath
        bursts = (rng.random(_STRETCH) < rng.uniform(0.03, 0.3)) * rng.uniform(0.3, 1, _STRETCH)
        response = [rng.uniform(0, 0.3), 1, *rng.uniform(0.2, 0.8) ** np.array([1, 2.5, 5])]
        slowing = np.convolve(bursts, response, "same").clip(0, 1.1)
        change += rng.uniform(0.15, 0.5) * min(mean_s / 0.8, 1) ** 2 * slowing
    change += rng.uniform(0, 0.05) * _wander(rng, 4) + rng.uniform(0, 0.12) * _wander(rng, 60)
    for start in rng.integers(0, _STRETCH, rng.poisson(1.5)):  # standing up, or waking
        since = np.arange(_STRETCH) - start
        rise = 1 - np.exp(-since.clip(0) / rng.uniform(2, 8))
        fall = np.exp(-(since - rng.uniform(6, 40)).clip(0) / rng.uniform(1, 10))
        change -= rng.uniform(0.1, 0.45) * min(mean_s, 1) * rise * fall
    return np.asarray((mean_s * np.exp(change)).clip(0.33, 2.2))


def _wander(rng: Generator, beats: int) -> NDArray[np.float64]:
    knots = rng.normal(size=_STRETCH // beats + 2)
    return np.interp(np.arange(_STRETCH) / beats, np.arange(knots.size), knots)


# Each event ends with a sinus beat. `habit`, from 0 to 1, is the same throughout a recording.
Beats = list[tuple[float, int]]


def _atrial(rng: Generator, cycle: float, habit: float) -> Beats:
    coupling = cycle * min((0.52 + 0.33 * habit) * rng.lognormal(0, 0.07), 0.9)
    count = rng.choice([1, 2, 3], p=[0.9, 0.07, 0.03])
    early = [(coupling * rng.lognormal(0, 0.08 * (n > 0)), ATRIUM) for n in range(count)]
    recovers_slowly = habit * 100 % 1 < 0.15  # its later digits are a second, unrelated habit
    if recovers_slowly:  # the junction may escape before the sinus node
        return [*early, (cycle * rng.uniform(1.3, 1.7), rng.choice([SINUS, JUNCTION]))]
    return [*early, (cycle * rng.uniform(1.0, 1.25), SINUS)]


def _fusion(rng: Generator, cycle: float, habit: float) -> Beats:
    """A late ventricular beat meets a conducted one. Its focus may fire alone too."""
    if rng.random() < 0.4:
        return [(cycle * 0.85, VENTRICLE), (cycle * 1.15, SINUS)]
    if rng.random() < habit:
        return [(cycle * 0.75, VENTRICLE), (cycle * 1.2, FUSION), (cycle * 1.05, SINUS)]
    early = cycle * rng.uniform(0, 0.07)
    return [(cycle - early, FUSION), (cycle + early, SINUS)]


def _ventricular(rng: Generator, cycle: float, habit: float) -> Beats:
    coupling = cycle * min((0.48 + 0.42 * habit**1.5) * rng.lognormal(0, 0.06), 0.97)
    if cycle - coupling > 0.42 and rng.random() < 0.5:  # interpolated
        return [(coupling, VENTRICLE), (1.06 * cycle - coupling, SINUS)]
    more = [(rng.uniform(0.3, 0.6), VENTRICLE)] * (rng.random() < 0.12)
    pause = cycle * rng.uniform(1, 1.6) if more or rng.random() < 0.2 else 2 * cycle - coupling
    return [(coupling, VENTRICLE), *more, (pause, SINUS)]


def _run(rng: Generator, interval_s: float, longest: int, unrest: float, origin: int) -> Beats:
    """A run may warm up or cool down."""
    count = round(np.exp(rng.uniform(np.log(3), np.log(longest))))
    factors = rng.lognormal(0, unrest, count) * np.linspace(1, rng.lognormal(0.03, 0.08), count)
    return [(interval_s * factor, origin) for factor in factors]


def _atrial_run(rng: Generator, cycle: float, habit: float) -> Beats:
    interval_s = min(cycle * (0.42 + 0.33 * habit), 0.7) * rng.lognormal(0, 0.05)
    origin = JUNCTION if rng.random() < 0.2 else ATRIUM
    run = _run(rng, interval_s, rng.choice([10, 60, 250]), rng.uniform(0.005, 0.05), origin)
    return [*run, (cycle * rng.uniform(1, 1.5), SINUS)]


def _ventricular_run(rng: Generator, cycle: float, habit: float) -> Beats:
    is_slow = habit > 0.85  # an idioventricular rhythm
    interval_s = cycle * rng.uniform(0.8, 1.2) if is_slow else min(0.27 + 0.35 * habit, 0.9 * cycle)
    longest = 30 if is_slow else rng.choice([6, 20, 400])
    run = _run(rng, interval_s, longest, rng.uniform(0.01, 0.08), VENTRICLE)
    return [
        (cycle * rng.uniform(0.55, 0.95), VENTRICLE),
        *run[1:],
        (cycle * rng.uniform(1, 1.7), SINUS),
    ]


def _escape(rng: Generator, cycle: float, habit: float) -> Beats:
    origin = VENTRICLE if habit > 0.75 else JUNCTION
    late = [(max(cycle * (1.1 + 0.6 * habit), 0.9) * rng.lognormal(0, 0.02), origin)]
    return [*late * rng.geometric(rng.choice([0.6, 0.15])), (cycle, SINUS)]


def _dropped(rng: Generator, cycle: float, habit: float) -> Beats:
    return [(cycle * (1.5 + 0.6 * habit), SINUS)] * rng.geometric(0.7)


def _paced(rng: Generator, cycle: float, habit: float) -> Beats:
    count = rng.geometric(0.2 if habit < 0.3 else 0.005)
    return [*[(0.7 + 0.3 * habit, PACEMAKER)] * count, (min(cycle, 0.66 + 0.3 * habit), SINUS)]
