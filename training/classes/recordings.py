"""The real recordings that the classifier learns from, and what is known of each beat."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

import ecgfast
from ecgfast._shared.beat_symbols import SYMBOLS_OF_CLASS
from ecgfast.evaluation.database import find_records
from ecgfast.io.formats.wfdb.annotation_reader import AnnotationFile, read_annotations
from training.data import fold_of, patient_of

Samples = NDArray[np.float32]
Integers = NDArray[np.int64]

# A beat's truth is the set of kinds that it may be: a bit for each of the network's outputs.
KINDS = 6
NORMAL, SUPRA, VENTRICULAR, FUSION, PACED, ARTIFACT = (1 << kind for kind in range(KINDS))
ANY = (1 << KINDS) - 1
# Marks a conducted beat in fibrillation. `analyze` turns an S there into N, so one costs little.
IN_AF = 1 << KINDS

_OF_SYMBOL = {
    **dict.fromkeys(SYMBOLS_OF_CLASS["N"], NORMAL),
    **dict.fromkeys(SYMBOLS_OF_CLASS["S"], SUPRA),
    **dict.fromkeys(SYMBOLS_OF_CLASS["V"], VENTRICULAR),
    "F": FUSION,
    "/": PACED,
    "f": PACED | NORMAL,
    "!": VENTRICULAR | ARTIFACT,
    **dict.fromkeys("Q?", ANY),
}
# VFDB labels only rhythms. Its normal rhythm holds unlabelled ectopic beats, and so says little.
_OF_RHYTHM = {
    "(VT": VENTRICULAR,
    "(VFL": VENTRICULAR,
    "(VF": VENTRICULAR | ARTIFACT,
    "(VFIB": VENTRICULAR | ARTIFACT,
    "(NOISE": NORMAL | SUPRA | PACED | ARTIFACT,
    "(AFIB": NORMAL | VENTRICULAR | ARTIFACT,
    "(SVTA": NORMAL | SUPRA | ARTIFACT,
    "(PM": ANY,
}
# Its S labels mark the short intervals of a sinus arrhythmia, and would teach false S.
_LABELLED_BY_TIMING = "sele0114"
_DRAWN_PAIRS = 150
_OF_STRIP = {"N": NORMAL | ARTIFACT, "A": NORMAL | VENTRICULAR | ARTIFACT}


@dataclass(frozen=True)
class Recording:
    """A signal and its true beats.

    Attributes:
        fold: The fold in which it is held out; None for none.
        signal: (samples, leads).
        truth: For each of `beats`, the kinds that it may be.
        stray: The kinds that a detection may be if it is none of `beats`.
    """

    name: str
    fold: int | None
    signal: Samples
    fs: float
    beats: Integers
    truth: Integers
    stray: int = ARTIFACT

    def cut(self, start: int, stop: int) -> Self:
        kept = (start <= self.beats) & (self.beats < stop)
        beats, truth = self.beats[kept] - start, self.truth[kept]
        return replace(self, signal=self.signal[start:stop], beats=beats, truth=truth)


def read_labelled(data: Path) -> Iterator[Recording]:
    """The records with a label on every beat, without QT's excerpts of the others."""
    for database in ("mitdb", "svdb", "qtdb"):
        for path in find_records(data / database):
            if patient_of(path).startswith(database) and Path(f"{path}.atr").is_file():
                labels = read_annotations(f"{path}.atr")
                kept = np.isin(labels.symbols, list(_OF_SYMBOL))
                truth = np.array([_OF_SYMBOL[symbol] for symbol in labels.symbols[kept]])
                beats = labels.samples[kept]
                in_af = np.isin(rhythms_at(labels, beats), ("(AFIB", "(AFL"))
                truth[in_af & (truth == NORMAL)] |= IN_AF
                if path.name == _LABELLED_BY_TIMING:
                    truth[truth == SUPRA] |= NORMAL
                yield replace(_read(path), beats=beats, truth=truth)


def read_vfdb(data: Path) -> Iterator[Recording]:
    for path in find_records(data / "vfdb"):
        recording = _detected(path, ANY)
        rhythms = rhythms_at(read_annotations(f"{path}.atr"), recording.beats)
        truth = [_OF_RHYTHM.get(rhythm, ANY & ~PACED) for rhythm in rhythms]
        yield replace(recording, truth=np.array(truth))


def read_strips(data: Path) -> Iterator[Recording]:
    """Short recordings of many people, in which a verdict on the whole rules some kinds out."""
    for path, verdict in strips_judged(data):
        if verdict in _OF_STRIP:
            yield _detected(path, _OF_STRIP[verdict])
    for path in find_records(data / "aftdb"):
        yield _detected(path, _OF_STRIP["A"])


def simulate(rng: Generator) -> Iterator[Recording]:
    """Drawn pairs of a paced heart and one with PVCs, whose wide beats differ mostly in the spike.

    The databases hold few paced patients, and their recorders blunt it.
    """
    for seed in range(_DRAWN_PAIRS):
        fs, rate = rng.choice([250, 360, 500, 1000]), rng.uniform(50, 110)
        draw = partial(ecgfast.simulate, 60, fs=fs, leads=12, seed=seed, heart_rate=rate)
        for ecg in draw(rhythm="paced"), draw(ventricular_ectopy=rng.uniform(0, 0.25)):
            truth = np.array([_OF_SYMBOL[kind] for kind in ecg.kinds])
            yield Recording("drawn", None, ecg.signal.astype(np.float32), ecg.fs, ecg.beats, truth)


def strips_judged(data: Path) -> list[tuple[Path, str]]:
    """CinC 2017's records, each with its verdict: N is normal, and A is fibrillation."""
    with (data / "cinc2017" / "REFERENCE-v3.csv").open() as table:
        return [(data / "cinc2017" / name, verdict) for name, verdict in csv.reader(table)]


def read_ludb(data: Path) -> Iterator[Recording]:
    """The twelve-lead strips whose diagnoses name no ectopic beat."""
    for path in find_records(data / "ludb"):
        diagnoses = Path(f"{path}.hea").read_text().lower()
        if "extrasystole" not in diagnoses and "wandering" not in diagnoses:
            yield _detected(path, PACED if "ventricular pacing" in diagnoses else NORMAL)


def rhythms_at(labels: AnnotationFile, samples: Integers) -> NDArray[np.object_]:
    """The rhythm label that is in force at each of `samples`; "" before the first."""
    changes = labels.symbols == "+"
    names = np.array(["", *labels.notes[changes]], dtype=object)
    return names[np.searchsorted(labels.samples[changes], samples, "right")]


def _read(path: Path) -> Recording:
    record, none = ecgfast.read(f"{path}.hea"), np.zeros(0, np.int64)
    signal = np.nan_to_num(record.signal()).astype(np.float32)
    return Recording(
        f"{path.parent.name}/{path.name}", fold_of(path), signal, record.fs, none, none
    )


def _detected(path: Path, truth: int) -> Recording:
    recording = _read(path)
    beats = ecgfast.detect_beats(recording.signal, recording.fs, threads=1)
    return replace(recording, beats=beats, truth=np.full(beats.size, truth), stray=ANY)
