"""The records and labels of an annotated WFDB database."""

import math
import os
import warnings
from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast.errors import EcgfastWarning, MissingFileError
from ecgfast.io.discovery import find_recordings, natural_order
from ecgfast.io.formats.wfdb import annotation_reader

BEAT_SYMBOLS = annotation_reader.BEAT_SYMBOLS


@dataclass(frozen=True)
class Annotations:
    """The labels of one annotation file, in time order."""

    samples: NDArray[np.int64]
    symbols: NDArray[np.str_]

    @property
    def beats(self) -> NDArray[np.int64]:
        """The samples of the labels that are beats."""
        return self.samples[np.isin(self.symbols, BEAT_SYMBOLS)]


def find_records(database: str | os.PathLike[str]) -> list[Path]:
    """The records in a folder and below it (or the one record named), without `.hea`."""
    root = Path(database)
    if root.is_dir():
        headers = list(root.glob("*.hea")) or list(root.rglob("*.hea"))
    else:
        name = root.stem if root.suffix in (".hea", ".dat") else root.name
        headers = [header for header in [root.with_name(f"{name}.hea")] if header.is_file()]
    if not headers:
        raise MissingFileError(f"{root}: no WFDB records (.hea files) here")
    return sorted((header.with_suffix("") for header in headers), key=natural_order)


def recordings_named(
    database: str | os.PathLike[str], names: Container[str], table: str | os.PathLike[str]
) -> list[Path]:
    """The recordings of any format in a folder, or the one named, that `table` has `names` for."""
    root = Path(database)
    found = find_recordings(root) if root.is_dir() else [root]
    if not (paths := [path for path in found if path.stem in names]):
        raise MissingFileError(f"{table}: it names none of the records in {database}")
    return paths


def read_annotations(record: Path, extension: str, fs: float | None = None) -> Annotations:
    """The labels in the file `record.extension`, as samples at `fs` Hz or in the file's own ticks.

    The two differ if the file has a finer clock, or the record several samples a frame.
    """
    labels = annotation_reader.read_annotations(record.with_name(f"{record.name}.{extension}"))
    return Annotations(labels.samples_at(fs), labels.symbols)


def labelled_records(database: str | os.PathLike[str], extension: str) -> list[Path]:
    """The records of `database` that have a file with `extension`; the others get a warning."""
    records = find_records(database)
    labelled = [path for path in records if Path(f"{path}.{extension}").is_file()]
    if not labelled:
        raise MissingFileError(
            f"{database}: no record has a .{extension} file; name the extension of the reference "
            "labels with --reference"
        )
    if unlabelled := len(records) - len(labelled):
        message = f"{unlabelled} of {len(records)} records have no .{extension} file to score with"
        warnings.warn(f"{database}: {message}", EcgfastWarning, stacklevel=3)
    return labelled


def locate_annotations(record: Path, annotation_dir: str | os.PathLike[str] | None) -> Path:
    """The record's annotation files, less their extension: beside it, or in `annotation_dir`."""
    if annotation_dir is None:
        return record
    beside_others = Path(annotation_dir, record.name)
    return beside_others / record.name if beside_others.is_dir() else beside_others


def percent(part: float, whole: float) -> float:
    """NaN for a part of nothing."""
    return 100 * part / whole if whole else math.nan
