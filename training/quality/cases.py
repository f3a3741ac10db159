"""What the judge of noise learns from. Where the true beats are known, noisy means that the
detector errs there."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgfast.evaluation.database import find_records
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from training.beats.noises import draw_noise
from training.beats.sources import Noise, Recording, load
from training.beats.strips import Shelf, Strip, spoil
from training.beats.synthetic import log_uniform
from training.quality import impostors

_ORIGINS = {
    "mitdb": 0.28,
    "svdb": 0.19,
    "qtdb": 0.1,
    "ludb": 0.04,
    "synthetic": 0.1,
    "conduction": 0.17,
    "runs": 0.12,
}
_COUNTS = {"as it is": 4500, "spoiled": 3500, "motion": 2000, "scanner": 400}
_IMPOSTORS = 1200
_WRONG_RATES = 300
_INFANTS = 600
_FASTEST_INFANT_BPM = 250
# VFDB's rhythms that have beats.
_RHYTHMS = ("N", "NSR", "VT", "BI", "AFIB", "NOD", "SVTA", "PM", "HGEA", "B", "VER", "SBR")
_PIECE_S = 30


@dataclass
class Case:
    """A recording to learn from.

    Attributes:
        kind: Sets its weight.
        verdict: None if the detector's errors label it. Else whether it is noisy, of which at least
            `share` of each lead must be.
    """

    recording: Recording
    kind: str
    verdict: bool | None = None
    share: float = 1.0


def made_cases(shelf: Shelf, noise: Noise, rng: Generator) -> Iterator[Case]:
    for kind, count in _COUNTS.items():
        for _ in range(count):
            origin = rng.choice(list(_ORIGINS), p=list(_ORIGINS.values()))
            strip = shelf.draw(origin, rng.choice([10, 30, 60], p=[0.15, 0.35, 0.5]), rng)
            if kind == "spoiled":
                spoil(strip, rng.random() < 0.75, noise, rng)
            elif kind != "as it is":
                _add_in_bouts(strip, kind, noise, rng)
            yield Case(strip, kind)
    for _ in range(_IMPOSTORS):
        fs = rng.choice([100, 125, 250, 360])
        signal = impostors.no_ecg(rng, fs * rng.choice([10, 40], p=[0.25, 0.75]), fs, noise)
        yield Case(_without_beats(signal[:, None], fs), "impostor", True)
    for _ in range(_WRONG_RATES):
        is_fast = rng.random() < 0.6
        strip = shelf.draw(rng.choice(["mitdb", "qtdb"]), 150 if is_fast else 10, rng)
        bpm = max(60 * len(strip.beats) * strip.fs / len(strip.signal), 50)
        factor = log_uniform(rng, 360, 750) / bpm if is_fast else 1 / rng.uniform(3.5, 7)
        if strip.fs * factor >= 50:
            yield Case(replace(strip, fs=strip.fs * factor), "impostor", True)


def infant_cases(shelf: Shelf, rng: Generator) -> Iterator[Case]:
    """Adults' ECGs on an infant's time scale, which a wrong sampling rate must be told from."""
    for _ in range(_INFANTS):
        strip = shelf.draw(rng.choice(["mitdb", "qtdb", "svdb"]), 60, rng)
        factor = rng.uniform(1.7, 2.7)
        if factor * 60 * len(strip.beats) * strip.fs / len(strip.signal) < _FASTEST_INFANT_BPM:
            yield Case(replace(strip, fs=strip.fs * factor), "as it is")


def recorded_cases(data: Path) -> Iterator[Case]:
    """Recordings without beat labels, of which only the verdict on the whole is known."""
    for recording, is_noisy in hand_held_strips(data):
        yield Case(recording, "too noisy" if is_noisy else "readable", is_noisy, 0.6)
    for path in find_records(data / "aftdb"):
        yield Case(load(path), "abnormal rhythm", False, 0.85)
    for path in find_records(data / "vfdb"):
        whole = load(path)
        for rhythm, (start, stop) in rhythms(path, len(whole.signal)):
            if rhythm in _RHYTHMS and stop - start > 4 * whole.fs:
                step = round(_PIECE_S * whole.fs * (1 if rhythm == "VT" else 4))
                for first in range(start, stop - round(4 * whole.fs), step):
                    last = min(first + round(_PIECE_S * whole.fs), stop)
                    piece = replace(whole, signal=whole.signal[first:last])
                    kind = "tachycardia" if rhythm == "VT" else "abnormal rhythm"
                    yield Case(piece, kind, False, 0.85)


def hand_held_strips(data: Path) -> Iterator[tuple[Recording, bool]]:
    """CinC 2017's strips, and whether its experts found each too noisy to read."""
    with (data / "cinc2017" / "REFERENCE-v3.csv").open(newline="") as file:
        for name, label in csv.reader(file):
            path = data / "cinc2017" / name
            if path.with_suffix(".hea").exists():
                yield load(path), label == "~"


def rhythms(path: Path, samples: int) -> list[tuple[str, tuple[int, int]]]:
    """The name, and the first and the stop sample, of each labelled rhythm of a record."""
    labels = read_annotations(path.with_suffix(".atr"))
    is_change = labels.symbols == "+"
    starts = labels.samples[is_change].tolist()
    names = [note.strip("(\0 ") for note in labels.notes[is_change]]
    return list(zip(names, zip(starts, [*starts[1:], samples], strict=False), strict=True))


def _without_beats(signal: NDArray[np.floating], fs: float) -> Recording:
    return Recording(np.float32(signal), fs, np.empty(0, np.int64), np.empty((0, 2), np.int64))


def _add_in_bouts(strip: Strip, kind: str, noise: Noise, rng: Generator) -> None:
    """Electrode motion from 12 to -9 dB, or a scanner's artifact; it may start or stop at once."""
    samples, leads = strip.signal.shape
    gate = np.ones(samples, np.float32)
    if rng.random() < 0.5:
        gate[: rng.integers(samples)] = 0
        gate = gate[:: rng.choice([-1, 1])]
    if kind == "scanner":
        added = impostors.scanner(rng, samples, strip.fs)[:, None] * log_uniform(rng, 0.2, 4)
    else:
        drawn = [draw_noise("em", samples, strip.fs, noise, rng) for _ in range(leads)]
        added = np.column_stack(drawn) * log_uniform(rng, 0.09, 1)
    strip.signal += np.float32(gate[:, None] * added * rng.lognormal(0, 0.2, leads))
