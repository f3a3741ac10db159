"""A loader for each database that may be trained on."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import ecgfast
from ecgfast.evaluation.beats import read_reference_beats
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from training.data.folds import label_table
from training.data.recording import Recording

NOISE_FS = 360
_NOISE_S = 900  # of the 30 minutes of each kind
_TRAINING_NOISE_S = 600


def load(data: Path, *databases: str) -> list[Recording]:
    """The records of `databases`, which are folders of `data`: WFDB's files, or .ecgz archives."""
    return [_LOADERS[name](path) for name in databases for path in records_of(data / name)]


def records_of(database: Path) -> list[Path]:
    """Without their suffixes."""
    files = [file for file in database.rglob("*") if file.suffix in (".hea", ".ecgz", ".atr")]
    if not files:
        raise FileNotFoundError(f"{database} holds no records")
    return sorted({file.with_suffix("") for file in files})


def load_noise(data: Path, *, held_out: bool = False) -> dict[str, NDArray[np.float32]]:
    """Two channels each of electrode motion (em), muscle noise (ma) and baseline wander (bw), with
    an RMS of 1: ten minutes to train with, or the five that are `held_out`."""
    noise, cut = {}, _TRAINING_NOISE_S * NOISE_FS
    for kind in "em", "ma", "bw":
        signal = ecgfast.read(data / "nstdb" / kind, leads=[0, 1]).signal(
            0, _NOISE_S * NOISE_FS, dtype=np.float64
        )
        signal -= signal.mean(axis=0)
        # As in WFDB's nst, drift from one second to the next does not count as noise.
        signal /= np.sqrt(signal.reshape(_NOISE_S, NOISE_FS, -1).var(axis=1).mean(axis=0))
        noise[kind] = (signal[cut:] if held_out else signal[:cut]).astype(np.float32)
    return noise


def _annotated(path: Path, extension: str = "atr") -> Recording:
    file = path.with_suffix(f".{extension}")
    if not file.exists():
        return Recording(path)
    marks = read_annotations(file)
    rhythms: list[tuple[int, str]] = []
    for row in np.flatnonzero(np.isin(marks.symbols, ("+", "[", "]"))):
        sample, symbol = int(marks.samples[row]), marks.symbols[row]
        name = marks.notes[row].strip("(\0 ") if symbol == "+" else {"[": "VF", "]": ""}[symbol]
        rhythms.append((sample, name))
    is_beat, is_blocked = marks.is_beat, marks.symbols == "x"
    beats, symbols = marks.samples[is_beat], marks.symbols[is_beat]
    recording = Recording(path, beats, symbols, marks.samples[is_blocked], rhythms)
    if "[" in marks.symbols:
        recording.unlabelled = read_reference_beats(path, extension)[1]
    return recording


def _ludb(path: Path) -> Recording:
    comments = re.findall(r"^#(.*?)\.?\s*$", path.with_suffix(".hea").read_text(), re.MULTILINE)
    recording = _annotated(path, "ii")
    # The beats at both ends of its 10 s at 500 Hz are left out.
    ends = np.array([[0, recording.beats[0] - 75], [recording.beats[-1] + 75, 5000]])
    return replace(recording, diagnoses=frozenset(comments), unlabelled=ends)


def _diagnosed(column: str) -> Callable[[Path], Recording]:
    return lambda path: Recording(
        path, diagnoses=frozenset(label_table(path.parent)[path.name][column].split())
    )


def _cinc2015(path: Path) -> Recording:
    row = label_table(path.parent)[path.name]
    verdict = "true" if row["true"] == "1" else "false"
    return Recording(path, diagnoses=frozenset([row["alarm"], verdict]))


def _cinc2017(path: Path) -> Recording:
    verdicts = label_table(path.parent, "REFERENCE-v3.csv", ("record", "class"))
    return Recording(path, diagnoses=frozenset([verdicts[path.name]["class"]]))


_LOADERS: dict[str, Callable[[Path], Recording]] = {
    **dict.fromkeys(("mitdb", "svdb", "qtdb", "vfdb", "cudb", "ltafdb"), _annotated),
    "ludb": _ludb,
    "chapman": _diagnosed("acronyms"),
    "ptbxl": _diagnosed("statements"),
    "cinc2015": _cinc2015,
    "cinc2017": _cinc2017,
    "aftdb": lambda path: Recording(path, rhythms=[(0, "AFIB")]),
    "afpdb": Recording,
}
