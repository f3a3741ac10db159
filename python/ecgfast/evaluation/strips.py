"""Verdicts of AF on short strips, against a table like that of the CinC Challenge 2017."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import ecgfast
from ecgfast.errors import FormatError
from ecgfast.evaluation.beats import BeatScore
from ecgfast.evaluation.database import locate_annotations, recordings_named
from ecgfast.evaluation.rhythm import annotated_episodes, score_episodes
from ecgfast.source import named_file_errors

CLASSES = {"A": "AF", "N": "normal", "O": "other", "~": "noisy"}
AF_FROM_PERCENT = 50

Verdict = tuple[str, bool | None]
"""A strip's class in the table, and whether it was called AF; None if it got no verdict."""


def find_table(database: str | os.PathLike[str]) -> Path | None:
    """The newest revision of the labels, in the folder or beside the one record named."""
    root = Path(database)
    tables = (root if root.is_dir() else root.parent).glob("REFERENCE*.csv")
    return max(tables, key=lambda table: ("-v" in table.stem, table.stem), default=None)


def read_table(path: str | os.PathLike[str]) -> dict[str, str]:
    """Each record's class, from lines such as "A00005,A"."""
    path = Path(path)
    with named_file_errors(path):
        lines = path.read_text("utf-8-sig", errors="replace").splitlines()
    classes = {}
    for number, line in enumerate(lines, 1):
        name, _, label = (cell.strip(' \t"') for cell in line.rpartition(","))
        if name and label in CLASSES:
            classes[name.rpartition("/")[2]] = label
        elif line.strip():
            raise FormatError(
                f"{path}: line {number} must be a record's name, a comma and one of "
                f"{' '.join(CLASSES)}, not {line[:40]!r}"
            )
    return classes


def evaluate_strips(
    database: str | os.PathLike[str],
    table: str | os.PathLike[str],
    *,
    leads: Sequence[str | int] | None = None,
    annotator: str | None = None,
    annotation_dir: str | os.PathLike[str] | None = None,
    threads: int | None = None,
) -> Iterator[tuple[str, Verdict]]:
    """Yields the name and verdict of each record of `database` that is in `table`.

    A strip is called AF if half of it or more is. The options are those of `evaluate_rhythm`.
    """
    classes = read_table(table)
    for path in recordings_named(database, classes, table):
        record = ecgfast.read(path, leads=None if annotator else leads)
        percent: float | None
        if annotator:
            spans = annotated_episodes(
                locate_annotations(path.with_suffix(""), annotation_dir), annotator, record.fs
            )["af"]
            duration_s = record.n_samples / record.fs
            percent = score_episodes([(0, duration_s)], spans, duration_s).sensitivity
        else:
            percent = ecgfast.analyze(record, threads=threads).summary["af_percent"]
        yield (
            path.stem,
            (classes[path.stem], None if percent is None else percent >= AF_FROM_PERCENT),
        )


def score_strips(verdicts: Counter[Verdict]) -> BeatScore:
    """AF against the rest, counting strips. An AF strip with no verdict is missed."""
    return BeatScore(
        matched=verdicts["A", True],
        false=sum(verdicts[label, True] for label in CLASSES if label != "A"),
        missed=verdicts["A", False] + verdicts["A", None],
    )
