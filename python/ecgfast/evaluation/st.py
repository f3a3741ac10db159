"""ST episodes against labels such as those of the European ST-T Database."""

import math
import os
import re
from collections.abc import Iterator, Sequence

import numpy as np

import ecgfast
from ecgfast.analysis.result import Analysis
from ecgfast.analysis.schema import ST_KINDS
from ecgfast.evaluation.database import labelled_records, locate_annotations
from ecgfast.evaluation.rhythm import RhythmScore, Spans, score_episodes
from ecgfast.io.formats.wfdb.annotation_reader import AnnotationFile, read_annotations

# An onset, a peak or an end. Those of a shift of axis are in lower case, and are no episode.
_NOTE = re.compile(r"[(A]?ST(\d+)([+-])\d*(\)?)")
_KIND_OF_SIGN = dict(zip("+-", ST_KINDS, strict=True))


def evaluate_st(
    database: str | os.PathLike[str],
    *,
    leads: Sequence[str | int] | None = None,
    annotator: str | None = None,
    annotation_dir: str | os.PathLike[str] | None = None,
    reference: str = "atr",
    start_s: float = 0.0,
    threads: int | None = None,
) -> Iterator[tuple[str, dict[str, RhythmScore]]]:
    """Yields the name of each labelled record, and its scores for ST elevation and depression.

    The leads are taken together: episodes of one kind that overlap are one. The arguments are as
    for `evaluate_rhythm`.
    """
    for path in labelled_records(database, reference):
        record = ecgfast.read(path, leads=None if annotator else leads)
        truth = labelled_spans(read_annotations(f"{path}.{reference}"), record.fs)
        if annotator:
            labels = read_annotations(f"{locate_annotations(path, annotation_dir)}.{annotator}")
            detected = labelled_spans(labels, record.fs)
        else:
            detected = detected_spans(ecgfast.analyze(record, threads=threads))
        scores: dict[str, RhythmScore] = {
            kind: score_episodes(truth[kind], detected[kind], record.duration_s, start_s=start_s)
            for kind in ST_KINDS
        }
        yield path.name, scores


def labelled_spans(labels: AnnotationFile, fs: float) -> dict[str, Spans]:
    """Of each of `ST_KINDS`. An excerpt may lack an onset or an end, which is then 0 or inf."""
    found: dict[str, list[list[float]]] = {kind: [] for kind in ST_KINDS}
    ongoing: dict[tuple[str, str], list[float]] = {}
    for at in np.flatnonzero(labels.symbols == "s"):
        if note := _NOTE.fullmatch(labels.notes[at].strip()):
            at_s, key = labels.samples[at] / (labels.fs or fs), (note[1], note[2])
            if key not in ongoing:
                ongoing[key] = [at_s if note[0].startswith("(") else 0.0, math.inf]
                found[_KIND_OF_SIGN[note[2]]].append(ongoing[key])
            if note[3]:
                ongoing.pop(key)[1] = at_s
    return {kind: np.reshape(spans, (-1, 2)) for kind, spans in found.items()}


def detected_spans(analysis: Analysis) -> dict[str, Spans]:
    """Of each of `ST_KINDS`, in all leads."""
    episodes = analysis.episode_columns
    spans = np.column_stack([episodes["start_s"], episodes["start_s"] + episodes["duration_s"]])
    return {kind: spans[episodes["kind"] == kind] for kind in ST_KINDS}
