"""The recordings that the network learns from, with the product's own beats and the true rhythm."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import ecgfast
from ecgfast.analysis import spans
from ecgfast.analysis.blocks import BlockReader
from ecgfast.analysis.pipeline import observe
from ecgfast.evaluation.database import find_records
from ecgfast.evaluation.strips import read_table
from ecgfast.io.formats.wfdb.annotation_reader import AnnotationFile, read_annotations
from ecgfast.record import Record
from training.data import patient_of

DATABASES = ("mitdb", "svdb", "vfdb", "qtdb", "aftdb", "ludb", "cinc2017")
AF, NOT_AF, UNKNOWN = 1.0, 0.0, np.nan

# Model-labelled, from plots of every record's intervals and strips of the irregular ones. SVDB and
# QT have no rhythm labels, and their other records count as free of AF. VFDB calls much AF "(N".
_JUDGED = {
    "svdb/804": AF,
    "qtdb/sel35": AF,
    **dict.fromkeys(["svdb/801", "svdb/841", "svdb/842", "svdb/859"], UNKNOWN),
    **dict.fromkeys(["qtdb/sel36", "qtdb/sel37", "qtdb/sel50"], UNKNOWN),
    **dict.fromkeys(["vfdb/423", "vfdb/424", "vfdb/426"], UNKNOWN),
}
_FIBRILLATION = ("(AFIB", "(AFL")
# These name what the ventricles do. Between two episodes, the atria are likely to go on as before.
_VENTRICULAR = ("(B", "(T", "(VT", "(IVR", "(HGEA", "(VER")
_UNREADABLE = ("", "(NOISE", "(VF", "(VFIB", "(VFL", "(ASYS")


@dataclass(frozen=True)
class Beats:
    """What `find_af` is given of each beat, and its truth: `AF`, `NOT_AF` or `UNKNOWN`."""

    times_s: NDArray[np.float64]
    labels: NDArray[np.str_]
    believed: NDArray[np.bool_]
    truth: NDArray[np.float64]

    def __getitem__(self, rows: slice | NDArray[np.integer] | NDArray[np.bool_]) -> "Beats":
        return Beats(self.times_s[rows], self.labels[rows], self.believed[rows], self.truth[rows])


@dataclass(frozen=True)
class Recording:
    path: Path
    signal: NDArray[np.float32]
    fs: float
    beats: Beats


def read_recordings(data: Path) -> Iterator[Recording]:
    for database in DATABASES:
        for path in find_records(data / database):
            if database == "qtdb" and not patient_of(path).startswith("qtdb"):
                continue  # an excerpt of a record that is here whole
            record = ecgfast.read(path)
            times_s, labels, believed = _found_beats(record)
            truth = np.broadcast_to(_truth(path, times_s), times_s.shape)
            beats = Beats(times_s, labels, believed, truth)
            yield Recording(path, np.float32(record.signal()), record.fs, beats)


def read_timings(data: Path) -> Iterator[Beats]:
    """LTAFDB, which comes without signals. Its classes are the reference's, so free of errors."""
    for path in find_records(data / "ltafdb"):
        marks = read_annotations(f"{path}.atr")
        is_beat = marks.is_beat
        times_s = marks.samples[is_beat] / marks.fs
        symbols = marks.symbols[is_beat]
        labels = np.select([symbols == "V", symbols == "A"], ["V", "S"], "N")
        yield Beats(times_s, labels, np.ones(len(labels), bool), _labelled_truth(marks, times_s))


def _found_beats(record: Record) -> tuple[NDArray[np.float64], NDArray[np.str_], NDArray[np.bool_]]:
    """The times, labels and beliefs that `analyze` gives `find_af`."""
    seen = observe(BlockReader(record, "default", threads=1), 0, record.n_samples, "default", None)
    samples = seen.beats["sample"]
    believed = ~spans.touched(spans.union(seen.unusable, seen.noisy, seen.vf), samples)
    return samples / record.fs, seen.beats["label"], believed


def strip_class(path: Path) -> str:
    """The class of a strip of CinC 2017 or LUDB, in the former's letters."""
    if path.parent.name == "cinc2017":
        return _table(path.parent)[path.name]
    header = path.with_suffix(".hea").read_text()
    if re.search("Rhythm: Atrial (fibrillation|flutter)", header):
        return "A"
    return "N" if "Rhythm: Sinus rhythm" in header else "O"


@cache
def _table(database: Path) -> dict[str, str]:
    return read_table(database / "REFERENCE-v3.csv")


def _truth(path: Path, times_s: NDArray[np.float64]) -> float | NDArray[np.float64]:
    database = path.parent.name
    if (judged := _JUDGED.get(f"{database}/{path.name}")) is not None:
        return judged
    if database in ("mitdb", "vfdb"):
        return _labelled_truth(read_annotations(f"{path}.atr"), times_s)
    if database in ("cinc2017", "ludb"):
        return float(strip_class(path) == "A")
    return float(database == "aftdb")


def _labelled_truth(marks: AnnotationFile, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
    changes = np.flatnonzero(marks.symbols == "+")
    names = np.array(["", *marks.notes[changes]], np.str_)
    truth = np.isin(names, _FIBRILLATION).astype(np.float64)
    atrial = np.flatnonzero(~np.isin(names, _VENTRICULAR))
    truth = np.interp(np.arange(len(names)), atrial, truth[atrial])
    truth[(np.isin(names, _VENTRICULAR) & (truth > 0)) | np.isin(names, _UNREADABLE)] = UNKNOWN
    return truth[np.searchsorted(marks.samples[changes] / marks.fs, times_s, side="right")]
