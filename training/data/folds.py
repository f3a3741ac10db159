"""The one rule for patients and folds. Every model is validated on the same folds, so the whole
product can be scored on a patient whom none of its models has seen."""

import csv
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from ecgfast._shared.weights import substituted

FOLDS = 4

_SAME_PATIENT = {
    "cinc2015/f544s": "cinc2015/v541l",  # one event, two seconds apart
    "mitdb/202": "mitdb/201",
    "qtdb/sele0122": "qtdb/sele0121",
    "qtdb/sele0126": "qtdb/sele0124",
    "qtdb/sele0133": "qtdb/sele0129",
}
# QT's records with these names are excerpts of another database's, under the same numbers.
_EXCERPTS = {"mitdb": r"sel([12]\d\d)", "svdb": r"sel(8\d\d)"}
# These do not say who is who, and may share patients with each other: they are never scored.
_FOR_TRAINING_ONLY = ("aftdb", "ltafdb", "afpdb")


@cache
def label_table(
    database: Path, name: str = "labels.csv", titles: tuple[str, ...] | None = None
) -> dict[str, dict[str, str]]:
    """The rows of a database's table of labels, by record."""
    with (database / name).open(encoding="utf-8") as file:
        return {row["record"]: row for row in csv.DictReader(file, titles)}


def patient_of(record: Path) -> str:
    """A name that all of a patient's records share.

    VFDB, CUDB and CinC do not say who is who, so each of their records counts as a patient.
    """
    database, name = record.parent.name, record.name
    if database == "ptbxl":
        name = label_table(record.parent)[name]["patient"]
    if database == "qtdb":
        for origin, pattern in _EXCERPTS.items():
            if excerpt := re.fullmatch(pattern, name):
                database, name = origin, excerpt[1]
    return _SAME_PATIENT.get(f"{database}/{name}", f"{database}/{name}")


def fold_of(record: Path) -> int | None:
    """The fold in which a record is held out; None if it is for training only.

    It follows from the patient's number alone, so it does not depend on which files are present.
    """
    database, name = patient_of(record).split("/")
    if database in _FOR_TRAINING_ONLY:
        return None
    number = int(re.sub(r"\D", "", name))
    # Dropping low digits spreads a subset that holds only every second or fourth record.
    return number // {"ludb": 2, "cudb": 2, "cinc2015": 4, "cinc2017": 20}.get(database, 1) % FOLDS


def fold_weights(work: Path, model: str, fold: int) -> Path:
    """Where validation keeps the weights of `model` that have not seen the patients of `fold`."""
    return work / model / f"fold-{fold}.weights"


@contextmanager
def without_fold(work: Path, fold: int) -> Iterator[list[str]]:
    """Runs the package on all the weights in `work` for `fold`, and gives those models' names."""
    files = sorted(work.glob(str(fold_weights(Path(), "*", fold))))
    with substituted({file.parent.name: file.read_bytes() for file in files}):
        yield [file.parent.name for file in files]
