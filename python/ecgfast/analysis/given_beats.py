"""A user's own beats, in place of the detector's: an annotation file, or sample numbers."""

import os
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._core.analyzer import MATCH_S
from ecgfast._shared.arguments import as_beats
from ecgfast._shared.beat_symbols import PACED_SYMBOLS, classes_of
from ecgfast.analysis.series import Flags, Integers
from ecgfast.errors import ArgumentError, EcgfastWarning
from ecgfast.io.formats import ishne_annotations
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from ecgfast.record import Record


@dataclass(frozen=True)
class GivenBeats:
    """Rising samples. Without `labels` and `paced`, the classifier gives them."""

    origin: str  # for messages
    samples: Integers
    labels: NDArray[np.str_] | None = None
    paced: Flags | None = None


def as_given_beats(beats: ArrayLike | str | os.PathLike[str], record: Record) -> GivenBeats:
    """The `beats` argument of `analyze`, checked against the recording."""
    if not isinstance(beats, str | os.PathLike):
        samples = as_beats(beats, record.n_samples)
        return GivenBeats("beats", samples[_are_first_marks(samples, record.fs)])
    path = _located(Path(beats), record)
    is_ishne = ishne_annotations.is_annotation_file(path)
    annotations = (ishne_annotations.read_annotations if is_ishne else read_annotations)(path)
    all_samples = annotations.samples_at(record.fs)[annotations.is_beat]
    rows = np.flatnonzero(_are_first_marks(all_samples, record.fs))
    samples = all_samples[rows]
    inside = (samples >= 0) & (samples < record.n_samples)
    if not inside.any():
        raise ArgumentError(
            f"{path}: it marks no beat in the {record.duration_s:g} s of {record.name}"
        )
    if not inside.all():
        warnings.warn(
            f"{path}: {np.count_nonzero(~inside):,} of its {samples.size:,} beats lie outside the "
            f"{record.duration_s:g} s of {record.name}, and are left out; is it this recording's?",
            EcgfastWarning,
            stacklevel=4,
        )
    symbols = annotations.symbols[annotations.is_beat][rows[inside]]
    if (symbols == "N").all():  # as a detector writes them
        return GivenBeats(str(path), samples[inside])
    paced = np.isin(symbols, PACED_SYMBOLS)
    return GivenBeats(str(path), samples[inside], classes_of(symbols), paced)


def _are_first_marks(samples: Integers, fs: float) -> Flags:
    """A beat may be marked in each lead, or on each apex."""
    return np.asarray(np.diff(samples, prepend=-np.inf) >= MATCH_S * fs)


def _located(path: Path, record: Record) -> Path:
    """A file that is not in the working folder may lie beside the recording."""
    beside = [file.parent / path for file in record.files[:1]]
    return next((place for place in (path, *beside) if place.exists()), path)
