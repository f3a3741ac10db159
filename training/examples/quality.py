"""What the judge of noise learns from. Where the true beats are known, noisy means that the
detector errs there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import numpy as np

from ecgfast import _core, detect_beats
from ecgfast._shared.weights import substitute
from ecgfast.evaluation.beats import MATCH_WINDOW_S, match_beats
from training.data import load, load_noise
from training.scenes.dice import Dice
from training.scenes.spoiling import impostors
from training.scenes.spoiling.noises import Noise, draw_noise
from training.scenes.spoiling.takes import spoil
from training.scenes.strip import Array, Strip
from training.scenes.strips import shelf

DATABASES = (*shelf.DATABASES, "nstdb", "cinc2017", "aftdb")

_ORIGINS = {
    "mitdb": 27,
    "svdb": 18,
    "qtdb": 9,
    "ludb": 3,
    "twelve leads": 10,
    "tachycardia": 4,
    "broad": 2,
    "drawn": 10,
    "conduction": 17,
    "runs": 12,
}
_COUNTS = {"as it is": 4500, "spoiled": 3500, "motion": 2000, "scanner": 400}
_IMPOSTORS = 3000
_WRONG_RATES = 300
_INFANTS = 1500
_FASTEST_INFANT_BPM = 250
# VFDB's rhythms that have beats.
_RHYTHMS = ("N", "NSR", "VT", "BI", "AFIB", "NOD", "SVTA", "PM", "HGEA", "B", "VER", "SBR")
_PIECE_S = 30
# A cell is noisy if its middle is this near to a false or missed beat.
_NEAR_AN_ERROR_S = 1.0
# What a cell of each kind of case weighs in the loss, if it is clean and if it is noisy.
_WEIGHTS = {
    "as it is": (3.0, 3.0),
    "spoiled": (1.0, 4.0),
    "motion": (1.0, 6.0),
    "scanner": (1.0, 6.0),
    "impostor": (0.0, 4.0),
    "abnormal rhythm": (5.0, 0.0),
    "tachycardia": (5.0, 0.0),
    "readable": (3.0, 0.0),
    "too noisy": (0.0, 10.0),
}
# A pause is what a Holter is worn for, so the clean cells of one weigh this many times more.
_PAUSE_S = 2.0
_PAUSE_WEIGHT = 3.0
# A longer interval in a tachycardia means that beats were lost: that is no example of clean.
_SLOWEST_RUN_S = 0.7


@dataclass
class Case:
    """A strip to learn from.

    Attributes:
        kind: Sets its weight.
        verdict: None if the detector's errors label it. Else whether it is noisy, of which at least
            `share` of each lead must be.
    """

    strip: Strip
    kind: str
    verdict: bool | None = None
    share: float = 1.0


@dataclass
class Cells:
    """The live cells of all leads.

    Attributes:
        lead: A number that the cells of one lead of one case share; rising.
        share: The share of that lead's cells to which its label applies.
        fold: -1 if the cell is never held out.
    """

    features: Array
    is_noisy: Array
    weight: Array
    lead: Array
    share: Array
    fold: Array


def make_cells(data: Path, dice: Dice) -> Cells:
    parts: list[tuple[Array, ...]] = []
    for case in chain(
        _made_cases(shelf.Shelf(data), load_noise(data), dice), _recorded_cases(data)
    ):
        fold = -1 if case.strip.fold is None else case.strip.fold
        for columns in _cells_by_lead(case):
            shared = (np.full(len(columns[0]), value) for value in (len(parts), case.share, fold))
            parts.append((*columns, *shared))
    return Cells(*map(np.concatenate, zip(*parts, strict=True)))


def _made_cases(strips: shelf.Shelf, noise: Noise, dice: Dice) -> Iterator[Case]:
    for kind, count in _COUNTS.items():
        for _ in range(count):
            strip = strips.draw(
                dice.weighted(_ORIGINS), dice.weighted({10: 3, 30: 7, 60: 10}), dice
            )
            if kind == "spoiled":
                spoil(strip, dice.odds(0.75), noise, dice)
            elif kind != "as it is":
                _add_in_bouts(strip, kind, noise, dice)
            yield Case(strip, kind)
    for _ in range(_IMPOSTORS):
        fs = dice.choice((100, 125, 250, 360))
        signal = impostors.no_ecg(
            dice, fs * dice.weighted({10: 1, 40: 3}), fs, noise, is_like_vt=dice.odds(0.2)
        )
        yield Case(Strip(signal[:, None], fs), "impostor", True)
    for _ in range(_WRONG_RATES):
        is_fast = dice.odds(0.6)
        strip = strips.draw(dice.choice(("mitdb", "qtdb")), 150 if is_fast else 10, dice)
        bpm = max(_bpm(strip), 50)
        factor = dice.log_uniform(360, 750) / bpm if is_fast else 1 / dice.uniform(3.5, 7)
        if strip.fs * factor >= 50:
            yield Case(replace(strip, fs=strip.fs * factor), "impostor", True)
    # Adults' ECGs on an infant's time scale, which a wrong sampling rate must be told from.
    for _ in range(_INFANTS):
        strip = strips.draw(dice.choice(("mitdb", "qtdb", "svdb")), 60, dice)
        strip.fs *= dice.uniform(1.7, 2.7)
        if _bpm(strip) < _FASTEST_INFANT_BPM:
            yield Case(strip, "as it is")


def _bpm(strip: Strip) -> float:
    return 60 * len(strip.beats) * strip.fs / len(strip.signal)


def _recorded_cases(data: Path) -> Iterator[Case]:
    """Recordings without beat labels, of which only the verdict on the whole is known."""
    for recording in load(data, "cinc2017"):
        is_noisy = "~" in recording.diagnoses
        yield Case(Strip.of(recording), "too noisy" if is_noisy else "readable", is_noisy, 0.6)
    for recording in load(data, "aftdb"):
        yield Case(Strip.of(recording), "abnormal rhythm", False, 0.85)
    for recording in load(data, "vfdb"):
        whole, length = Strip.of(recording), round(_PIECE_S * recording.fs)
        for rhythm, start, stop in recording.stretches():
            kind, step = (
                ("tachycardia", length) if rhythm == "VT" else ("abnormal rhythm", 4 * length)
            )
            for first in (
                range(start, stop - round(4 * whole.fs), step) if rhythm in _RHYTHMS else ()
            ):
                yield Case(whole.cut(first, min(first + length, stop)), kind, False, 0.85)
            if rhythm == "VT" and start > length:  # with its abrupt onset and end in sight
                piece = whole.cut(start - length, min(stop + length, start + 2 * length))
                piece.unlabelled = np.array(
                    [[-length, length], [stop - start + length, 4 * length]]
                )
                yield Case(piece, kind, False, 0.85)


def _add_in_bouts(strip: Strip, kind: str, noise: Noise, dice: Dice) -> None:
    """Electrode motion from 12 to -9 dB, or a scanner's artifact; it may start or stop at once."""
    samples, leads = strip.signal.shape
    gate = np.ones(samples, np.float32)
    if dice.odds(0.5):
        gate[: dice.randrange(samples)] = 0
        gate = gate[:: dice.sign()]
    if kind == "scanner":
        added = impostors.scanner(dice, samples, strip.fs)[:, None] * dice.log_uniform(0.2, 4)
    else:
        drawn = [draw_noise("em", samples, strip.fs, noise, dice) for _ in range(leads)]
        added = np.column_stack(drawn) * dice.log_uniform(0.09, 1)
    strip.signal += gate[:, None] * added * dice.arrays.lognormal(0, 0.2, leads)


def _cells_by_lead(case: Case) -> Iterator[tuple[Array, Array, Array]]:
    """The features, labels and weights of each lead's cells."""
    strip, fs = case.strip, case.strip.fs
    flat = _core.quality.examples(strip.signal, fs, substitute("beats"))
    leads = np.reshape(flat, (len(flat), -1, _core.quality.FEATURES))
    middles = (np.arange(leads.shape[1]) - 0.5) * _core.quality.CELL_S * fs
    is_judged = case.verdict is not None
    labels = np.full(leads.shape[:2], case.verdict) if is_judged else _near_errors(strip, middles)
    clean, noisy = _WEIGHTS[case.kind]
    in_pause = _in_gap(strip.beats, middles, _PAUSE_S * fs) & (case.kind == "as it is")
    is_known = ~_inside(middles, strip.unlabelled, margin=0.3 * fs)
    if case.kind == "tachycardia":
        marks = np.r_[-fs, detect_beats(strip.signal, fs, threads=1), len(strip.signal) + fs]
        is_known &= ~_in_gap(marks, middles, _SLOWEST_RUN_S * fs)
    for rows, is_noisy in zip(leads, labels, strict=True):
        kept = is_known & ~np.isnan(rows[:, 0])
        weights = np.where(is_noisy, noisy, clean * np.where(in_pause, _PAUSE_WEIGHT, 1))
        yield rows[kept], is_noisy[kept], weights[kept]


def _near_errors(strip: Strip, middles: Array) -> Array:
    """(leads, cells): where the detector errs on that lead alone, or on all leads together."""
    fs, signal = strip.fs, strip.signal

    def near_errors_in(leads: Array) -> Array:
        # A beat that is lost in a flat or missing stretch is the business of `find_unusable`.
        around = np.clip(strip.beats[:, None] + [-3, 0, 3], 0, len(leads) - 1)
        truth = strip.beats[(np.ptp(leads[around], axis=1) > 0).any(axis=1)]
        found = detect_beats(leads, fs, threads=1)
        is_found, is_true = match_beats(truth, found, MATCH_WINDOW_S * fs)
        errors = np.concatenate([truth[~is_found], found[~is_true]])
        errors = errors[~_inside(errors, strip.unlabelled)]
        return np.asarray((np.abs(middles[:, None] - errors) < _NEAR_AN_ERROR_S * fs).any(axis=1))

    together = near_errors_in(signal)
    if signal.shape[1] == 1:
        return together[None]
    return np.array([together | near_errors_in(lead[:, None]) for lead in signal.T])


def _in_gap(beats: Array, middles: Array, shortest: float) -> Array:
    intervals = np.column_stack([beats[:-1], beats[1:]])
    return _inside(middles, intervals[np.diff(beats) >= shortest])


def _inside(samples: Array, spans: Array, margin: float = 0) -> Array:
    samples = samples[:, None]
    is_inside = (samples >= spans[:, 0] - margin) & (samples <= spans[:, 1] + margin)
    return np.asarray(is_inside.any(axis=1))
