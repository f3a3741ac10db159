"""Takes recordings through the detector and the classifier's own kernel, into one table."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

import ecgfast
from ecgfast import _core
from ecgfast.evaluation.beats import MATCH_WINDOW_S, match_beats
from training.data import FOLDS, Recording, load, load_noise, patient_of
from training.examples.growing_columns import GrowingColumns
from training.scenes.dice import Dice
from training.scenes.painting.donors import Donor
from training.scenes.painting.rendering import Stock, draw_scene
from training.scenes.painting.stock import donors_of, timings_of
from training.scenes.painting.subtle_shapes import SubtlePainter
from training.scenes.spoiling.noises import Noise
from training.scenes.spoiling.variants import vary
from training.scenes.strip import (
    ANY,
    ARTIFACT,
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
from training.scenes.timing import ectopy
from training.scenes.timing.courses import draw_heart
from training.scenes.timing.heart import Timings

_HOLTERS, _TWELVE_LEADS = ("mitdb", "svdb", "qtdb"), ("ludb", "chapman", "ptbxl")
DATABASES = (*_HOLTERS, *_TWELVE_LEADS, "vfdb", "cinc2017", "aftdb", "ltafdb", "nstdb")

LEADS = 2
SOURCES = REAL, VARIED, SCENES, VFDB, STRIPS = range(5)

_VARIANTS = 16  # of each labelled record
_SCENES = 5600
_SCENE_S, _SCENE_HZ = 240, 200
_SIMULATED_PAIRS = 150
# A record's beats of one ectopic kind count for less once they are more than this many.
_PLENTY = 150
# Its S labels mark the short intervals of a sinus arrhythmia, and would teach false S.
_LABELLED_BY_TIMING = "sele0114"

# VFDB labels only rhythms. Its normal rhythm holds unlabelled ectopic beats, and so says little.
_OF_RHYTHM = {
    **dict.fromkeys(("VT", "VFL"), VENTRICULAR),
    **dict.fromkeys(("VF", "VFIB"), VENTRICULAR | ARTIFACT),
    "NOISE": NORMAL | SUPRA | PACED | ARTIFACT,
    "AFIB": NORMAL | VENTRICULAR | ARTIFACT,
    "SVTA": NORMAL | SUPRA | ARTIFACT,
    "PM": ANY,
}
_OF_HAND_HELD = {"N": NORMAL | ARTIFACT, "A": NORMAL | VENTRICULAR | ARTIFACT}
# Besides normal beats, a twelve-lead strip may hold these kinds if a diagnosis has such a word.
_OF_DIAGNOSIS = {
    VENTRICULAR | FUSION: {"PVC", "VPB", "VET", "BIGU", "TRIGU", "extrasystole"},
    SUPRA: {"PAC", "APB", "ABI", "BIGU", "TRIGU", "SVTAC", "PSVT", "extrasystole", "Wandering"},
    IN_AF: {"AFIB", "AF", "AFLT", "fibrillation", "flutter"},
    PACED: {"PACE", "pacing"},
}


class Beats(NamedTuple):
    """A row for each beat, page after page.

    Attributes:
        leads: (beats, LEADS, features); all 0 for a lead that is not there.
        page: Tells one page from the next.
        kinds: Those that the beat may be.
        fold: -1 if the beat is never held out.
        has_svdb: Whether anything of SVDB went into its page.
    """

    leads: Array
    rhythm: Array
    cluster: Array
    kinds: Array
    weight: Array
    page: Array
    source: Array
    fold: Array
    has_svdb: Array


class _Page(NamedTuple):
    """`stray` is the kinds that a detection may be if it is none of the strip's beats."""

    strip: Strip
    source: int
    stray: int = ARTIFACT
    has_svdb: bool = False


def make_beats(data: Path, seed: int) -> Beats:
    dice, noise = Dice(seed), load_noise(data)
    table, numbers = GrowingColumns(), itertools.count()
    for maker in _labelled, _diagnosed, _scenes, _simulated:
        for page in maker(data, noise, dice):
            columns = _beats_of(page, dice.arrays)
            fold = -1 if page.strip.fold is None else page.strip.fold
            shared = next(numbers), page.source, fold, page.has_svdb
            columns += tuple(np.full(len(columns[0]), it, np.int32) for it in shared)
            table.append(dict(zip(Beats._fields, columns, strict=True)))
    return Beats(**table.columns())


def _holters(data: Path) -> Iterator[Recording]:
    """The records with a label on every beat, without QT's excerpts of the others."""
    for database in _HOLTERS:
        for recording in load(data, database):
            if len(recording.beats) and patient_of(recording.path).startswith(database):
                yield recording


def _labelled(data: Path, noise: Noise, dice: Dice) -> Iterator[_Page]:
    rng = dice.arrays
    for recording in _holters(data):
        whole = Strip.of(recording)
        if recording.path.name == _LABELLED_BY_TIMING:
            whole.kinds[whole.kinds == SUPRA] |= NORMAL
        page = partial(_Page, has_svdb=recording.database == "svdb")
        yield from (page(strip, REAL) for strip in (whole, whole.in_leads([0])))
        for _ in range(_VARIANTS // 2 if recording.database == "qtdb" else _VARIANTS):
            yield page(vary(_excerpt(whole, rng.uniform(120, 900), rng), noise, dice), VARIED)
        for _ in range(_VARIANTS):
            yield page(vary(_excerpt(whole, dice.choice((10, 10, 30)), rng), noise, dice), STRIPS)


def _diagnosed(data: Path, noise: Noise, dice: Dice) -> Iterator[_Page]:
    """Recordings in which a verdict on a rhythm, or on the whole, rules some kinds out."""
    for recording in load(data, "vfdb"):
        whole = _detected(recording, ANY)
        rhythms = recording.rhythms_at(whole.beats)
        whole.kinds = np.array([_OF_RHYTHM.get(rhythm, ANY & ~PACED) for rhythm in rhythms])
        yield from (_Page(whole.in_leads(leads), VFDB, ANY) for leads in ([0, 1], [0], [1]))
    for recording in load(data, "cinc2017", "aftdb"):
        if kinds := _OF_HAND_HELD.get(min(recording.diagnoses, default="A")):
            yield _Page(_detected(recording, kinds), STRIPS, ANY)
    for recording in load(data, *_TWELVE_LEADS):
        kinds = _kinds_in(recording)
        if "ventricular pacing" in " ".join(recording.diagnoses):
            kinds &= ~NORMAL
        whole = _detected(recording, kinds)
        for _ in range(_VARIANTS if recording.database == "ludb" else 3):
            yield _Page(vary(whole, noise, dice), STRIPS, ANY)


def _kinds_in(recording: Recording) -> int:
    words = {word.strip(",:.") for text in recording.diagnoses for word in text.split()}
    return NORMAL + sum(kinds for kinds, signs in _OF_DIAGNOSIS.items() if words & signs)


def _detected(recording: Recording, kinds: int) -> Strip:
    signal = np.nan_to_num(recording.signal)
    beats = ecgfast.detect_beats(signal, recording.fs, threads=1)
    return Strip(signal, recording.fs, beats, np.full(len(beats), kinds), recording.fold)


def _scenes(data: Path, noise: Noise, dice: Dice) -> Iterator[_Page]:
    ltafdb, rng = load(data, "ltafdb"), dice.arrays
    excerpts = [it for recording in ltafdb for it in ectopy.excerpts_of(recording, dice)]
    for fold, has_svdb, stock in _stocks(data, timings_of(ltafdb)):
        for _ in range(_SCENES // FOLDS // 2):
            excerpt = dice.choice(excerpts)
            real = excerpt.heart, excerpt.intervals_s.sum() - 3
            draw, seconds = dice.weighted(
                {real: 25, (ectopy.recurring, _SCENE_S): 55, (draw_heart, 30): 20}
            )
            signal, heart = draw_scene(dice, stock, seconds, _SCENE_HZ, LEADS, draw, SubtlePainter)
            scene = replace(ectopy.strip_of(signal, heart, _SCENE_HZ, dice), fold=fold)
            if len(scene.beats) > 2:
                has_vf = any(span.name == "vf" for span in heart.waves)
                stray = ARTIFACT | VENTRICULAR * has_vf
                yield _Page(vary(scene, noise, dice), SCENES, stray, has_svdb)
                yield _Page(vary(_excerpt(scene, 10, rng), noise, dice), STRIPS, stray, has_svdb)


def _stocks(data: Path, timings: Timings) -> Iterator[tuple[int, bool, Stock]]:
    """Of the patients of each fold: without those of SVDB, and with them."""
    lenders = [*_holters(data), *load(data, *_TWELVE_LEADS)]
    lenders = [it for it in lenders if not _kinds_in(it) & PACED and "/" not in it.symbols]
    for fold in range(FOLDS):
        donors: list[Donor] = []
        for is_svdb in False, True:
            donors = donors + [
                donor
                for lender in lenders
                if lender.fold == fold and (lender.database == "svdb") == is_svdb
                for donor in donors_of(lender, is_sinus=_is_sinus(lender))
            ]
            yield fold, is_svdb, Stock(donors, timings)


def _is_sinus(recording: Recording) -> bool:
    has_af = any(name in ("AFIB", "AFL") for _, name in recording.rhythms)
    return not has_af and not _kinds_in(recording) & IN_AF


def _simulated(data: Path, noise: Noise, dice: Dice) -> Iterator[_Page]:
    """Drawn pairs of a paced heart and one with PVCs, whose wide beats differ mostly in the spike.

    The databases hold few paced patients, and their recorders blunt it.
    """
    for seed in range(_SIMULATED_PAIRS):
        fs, rate = dice.choice([250, 360, 500, 1000]), dice.uniform(50, 110)
        for rhythm, share in ("paced", 0), ("sinus", dice.uniform(0, 0.25)):
            ecg = ecgfast.simulate(
                60,
                fs=fs,
                leads=12,
                seed=seed,
                heart_rate=rate,
                rhythm=rhythm,
                ventricular_ectopy=share,
            )
            kinds = np.array([KINDS_OF_SYMBOL[kind] for kind in ecg.kinds])
            strip = Strip(ecg.signal.astype(np.float32), ecg.fs, ecg.beats, kinds)
            yield _Page(vary(strip, noise, dice), SCENES)


def _excerpt(strip: Strip, length_s: float, rng: Generator) -> Strip:
    """A stretch that is likelier where there are ectopic beats."""
    length = min(int(length_s * strip.fs), len(strip.signal))
    liking = np.where(strip.kinds & NORMAL, 1.0, 5.0)
    middle = rng.choice(strip.beats, p=liking / liking.sum())
    start = np.clip(middle - rng.integers(length), 0, len(strip.signal) - length)
    return strip.cut(start, start + length)


def _beats_of(page: _Page, rng: Generator) -> tuple[Array, ...]:
    """The columns of `Beats` that differ from beat to beat."""
    strip = page.strip
    marks = ecgfast.detect_beats(strip.signal, strip.fs, threads=1)
    if page.source in (VARIED, SCENES) and rng.random() < 0.15:
        marks = _as_a_worse_detector(marks, strip, rng)
    count = len(marks)
    found, is_beat = match_beats(strip.beats, marks, MATCH_WINDOW_S * strip.fs)
    kinds, weight = np.full(count, page.stray, np.uint8), np.ones(count, np.float32)
    for first, last in strip.unlabelled:  # ventricular flutter
        kinds[(first <= marks) & (marks <= last)] |= VENTRICULAR
    kinds[is_beat] = strip.kinds[found]
    for kind in (SUPRA, VENTRICULAR, FUSION) if page.source in (REAL, VARIED) else ():
        plenty = _PLENTY * count / 2000 / max(int(np.sum(kinds == kind)), 1)
        weight[kinds == kind] = min(plenty, 1) ** 0.35

    of_leads, rhythm, cluster = _core.classes.network_inputs(
        strip.signal, strip.fs, marks.view(np.uintp)
    )
    leads = np.zeros((count, LEADS, _core.classes.LEAD_FEATURES), np.float16)
    by_lead = of_leads.reshape(strip.signal.shape[1], count, leads.shape[2])
    leads[:, : len(by_lead)] = by_lead.swapaxes(0, 1)
    rhythm = rhythm.reshape(count, _core.classes.RHYTHM_FEATURES)
    return leads, rhythm.astype(np.float16), cluster.astype(np.int32), kinds, weight


def _as_a_worse_detector(marks: Array, strip: Strip, rng: Generator) -> Array:
    """Marks that stray, with some beats missed and some false."""
    fs, length = strip.fs, len(strip.signal)
    moved = marks + rng.normal(rng.normal(0, 0.01), rng.uniform(0, 0.01), marks.size) * fs
    false = rng.uniform(0, length, marks.size // 100)
    false = false[np.abs(false[:, None] - marks).min(1, initial=length) > 0.2 * fs]
    kept = moved[rng.random(marks.size) > 0.01]
    return np.unique(np.rint(np.concatenate([kept, false])).clip(0, length - 1).astype(np.int64))
