"""Episodes of each rhythm against reference labels.

The rules are those of ANSI/AAMI EC57 and WFDB's `epicmp -x`.
"""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

import ecgfast
from ecgfast._shared.arguments import as_non_negative, as_real_array
from ecgfast.analysis.result import Analysis
from ecgfast.analysis.spans import covered_before
from ecgfast.errors import ArgumentError
from ecgfast.evaluation.database import labelled_records, locate_annotations, percent
from ecgfast.io.formats.wfdb.annotation_reader import AnnotationFile, read_annotations

Spans = NDArray[np.float64]
"""(spans, 2) seconds: the start and the end of each."""


@dataclass(frozen=True)
class Rhythm:
    """What is scored.

    Attributes:
        name: As it is printed.
        labels: WFDB's names for it.
        kinds: Our episodes of it.
        neighbours: WFDB's names for the rhythms that shade into it, and count neither way.
        shortest_s: Shorter episodes count by their time, but not as episodes.
        rates_bpm: Ours count from the first rate, and under the second.
    """

    name: str
    labels: tuple[str, ...]
    kinds: tuple[str, ...]
    neighbours: tuple[str, ...] = ()
    shortest_s: float = 0.0
    rates_bpm: tuple[float, float] = (0, math.inf)


TACHYCARDIA_BPM = 100
ASYSTOLE_S = 3  # the shortest pause that counts as one
VF_LABELS = ("(VF", "(VFIB", "(VFL")
_FAST, _SLOW = (TACHYCARDIA_BPM, math.inf), (0, TACHYCARDIA_BPM)
# VFDB's high-grade ventricular ectopy, "(HGEA", leaves its runs and patterns unlabelled.
RHYTHMS = {
    "af": Rhythm("AF", ("(AFIB", "(AF"), ("af",), ("(AFL",), shortest_s=30),
    "vf": Rhythm("VF", VF_LABELS, ("vf",), ("(VT",)),
    "vt": Rhythm("VT", ("(VT",), ("ventricular_run",), (*VF_LABELS, "(HGEA"), rates_bpm=_FAST),
    "idioventricular": Rhythm(
        "Idioventricular", ("(IVR", "(VER"), ("ventricular_run",), ("(HGEA",), rates_bpm=_SLOW
    ),
    "asystole": Rhythm("Asystole", ("(ASYS", "(ASYS?"), ("pause", "possible_asystole")),
    "av_block": Rhythm("AV block", ("(BII", "(B3"), ("second_degree_block", "complete_block")),
    "wenckebach": Rhythm("Wenckebach", ("(WENCK",), ("wenckebach",)),
    "flutter": Rhythm("Flutter", ("(AFL",), ("flutter",)),
    "svt": Rhythm("SVT", ("(SVTA",), ("supraventricular_run",), rates_bpm=_FAST),
    "junctional": Rhythm("Junctional", ("(NOD",), ("junctional",)),
    "ectopic_atrial": Rhythm("Ectopic atrial", ("(EAR",), ("ectopic_atrial",)),
    "paced": Rhythm("Paced", ("(P", "(PM"), ("paced",)),
    "bigeminy": Rhythm("Bigeminy", ("(B",), ("bigeminy",), ("(HGEA",)),
    "trigeminy": Rhythm("Trigeminy", ("(T",), ("trigeminy",), ("(HGEA",)),
}


@dataclass(frozen=True)
class RhythmScore:
    """Times and counts. Scores add up: `sum(scores, RhythmScore())` is a database's total.

    Attributes:
        duration_s: All the time that was scored.
        reference_s: The time in the rhythm.
        detected_s: The time that was called so, less any that counts neither way.
        overlap_s: The time that is both.
        reference_episodes: Those that are long enough to count.
        found_episodes: Those of them that a detection overlaps.
        detected_episodes: Detections that are long enough to count.
        true_episodes: Those of them that overlap the rhythm.
        ignored_s: The time that counts neither way: flutter for AF, VT for VF.
        ignored_detected_s: The part of it that was called the rhythm.
        reference_records: The records that have the rhythm.
        found_records: Those of them in which some of it was found.
    """

    duration_s: float = 0.0
    reference_s: float = 0.0
    detected_s: float = 0.0
    overlap_s: float = 0.0
    reference_episodes: int = 0
    found_episodes: int = 0
    detected_episodes: int = 0
    true_episodes: int = 0
    ignored_s: float = 0.0
    ignored_detected_s: float = 0.0
    reference_records: int = 0
    found_records: int = 0

    def __add__(self, other: "RhythmScore") -> "RhythmScore":
        return RhythmScore(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def sensitivity(self) -> float:
        """The percentage of the rhythm's time that was found; NaN if there is none."""
        return percent(self.overlap_s, self.reference_s)

    @property
    def predictivity(self) -> float:
        """The percentage of the detected time that is the rhythm; NaN if there is none."""
        return percent(self.overlap_s, self.detected_s)

    @property
    def f1(self) -> float:
        """The harmonic mean of sensitivity and predictivity, in percent."""
        return percent(2 * self.overlap_s, self.reference_s + self.detected_s)

    @property
    def strict(self) -> "RhythmScore":
        """The same with what was detected in the ignored time counted as false time."""
        return replace(
            self,
            detected_s=self.detected_s + self.ignored_detected_s,
            ignored_s=0.0,
            ignored_detected_s=0.0,
        )

    @property
    def episode_sensitivity(self) -> float:
        return percent(self.found_episodes, self.reference_episodes)

    @property
    def episode_predictivity(self) -> float:
        return percent(self.true_episodes, self.detected_episodes)


def score_episodes(
    reference: ArrayLike,
    detected: ArrayLike,
    duration_s: float,
    *,
    ignored: ArrayLike = (),
    shortest_s: float = 0.0,
    start_s: float = 0.0,
) -> RhythmScore:
    """Compares the detected episodes of one rhythm with the true ones.

    Args:
        reference: (episodes, 2) seconds: the start and the end of each true episode.
        detected: The same for the episodes to be judged.
        duration_s: Nothing after this time is counted.
        ignored: Spans that count neither way.
        shortest_s: Shorter episodes count by their time, but not as episodes.
        start_s: Nothing before this time is counted. EC57's learning period is 300 s.
    """
    end_s = as_non_negative(duration_s, "duration_s")
    bounds = min(as_non_negative(start_s, "start_s"), end_s), end_s
    shortest_s = max(as_non_negative(shortest_s, "shortest_s"), 1e-6)  # over any rounding error
    truth = _as_spans(reference, "reference", bounds)
    marks = _as_spans(detected, "detected", bounds)
    neither = _as_spans(ignored, "ignored", bounds)
    # Where the reference says both, as with brackets inside VT, the rhythm itself wins.
    either = _as_spans(np.concatenate([truth, neither]), "ignored", bounds)
    overlaps = _covered(marks, truth)
    excused = _covered(marks, either) - overlaps
    counted = _lengths(marks) - excused
    long_truth, is_long_mark = truth[_lengths(truth) >= shortest_s], counted >= shortest_s
    return RhythmScore(
        duration_s=end_s - bounds[0],
        reference_s=float(_lengths(truth).sum()),
        detected_s=round(float(counted.sum()), 6),
        overlap_s=float(overlaps.sum()),
        reference_episodes=len(long_truth),
        found_episodes=int(np.sum(_covered(long_truth, marks) > 0)),
        detected_episodes=int(is_long_mark.sum()),
        true_episodes=int(np.sum(is_long_mark & (overlaps > 0))),
        ignored_s=float(_lengths(either).sum() - _lengths(truth).sum()),
        ignored_detected_s=float(excused.sum()),
        reference_records=int(truth.size > 0),
        found_records=int(overlaps.any()),
    )


def evaluate_rhythm(
    database: str | os.PathLike[str],
    *,
    leads: Sequence[str | int] | None = None,
    annotator: str | None = None,
    annotation_dir: str | os.PathLike[str] | None = None,
    reference: str = "atr",
    start_s: float = 0.0,
    threads: int | None = None,
) -> Iterator[tuple[str, dict[str, RhythmScore]]]:
    """Yields the name of each labelled record of a WFDB database, and its score for each rhythm.

    Args:
        database: A folder of records, or one record.
        leads: The names or positions of the leads that `analyze` gets; None is every ECG lead.
        annotator: Scores the annotation files with this extension in place of `analyze`.
        annotation_dir: Where those files are, if not beside the records. Each may be in a folder
            named after its record, as `ecgfast analyze` writes them.
        reference: The extension of the reference labels.
        start_s: Nothing before this time is counted. EC57's learning period is 300 s.
        threads: As for `analyze`.
    """
    for path in labelled_records(database, reference):
        record = ecgfast.read(path, leads=None if annotator else leads)
        if annotator:
            detected = annotated_episodes(
                locate_annotations(path, annotation_dir), annotator, record.fs
            )
        else:
            detected = episode_spans(ecgfast.analyze(record, threads=threads))
        truth, duration_s = read_annotations(f"{path}.{reference}"), record.n_samples / record.fs
        yield path.name, score_rhythms(truth, record.fs, detected, duration_s, start_s=start_s)


def score_rhythms(
    truth: AnnotationFile,
    fs: float,
    detected: dict[str, Spans],
    duration_s: float,
    *,
    start_s: float = 0.0,
) -> dict[str, RhythmScore]:
    """`score_rhythm` for each rhythm of `episode_spans` or `annotated_episodes`."""
    return {
        kind: score_rhythm(kind, truth, fs, spans, duration_s, start_s=start_s)
        for kind, spans in detected.items()
    }


def score_rhythm(
    kind: str,
    truth: AnnotationFile,
    fs: float,
    detected: ArrayLike,
    duration_s: float,
    *,
    start_s: float = 0.0,
) -> RhythmScore:
    """`score_episodes` for one of `RHYTHMS`, against a record's labels."""
    rhythm = RHYTHMS[kind]
    return score_episodes(
        rhythm_spans(truth, rhythm.labels, fs),
        detected,
        duration_s,
        ignored=rhythm_spans(truth, rhythm.neighbours, fs),
        shortest_s=rhythm.shortest_s,
        start_s=start_s,
    )


def annotated_episodes(record: Path, extension: str, fs: float) -> dict[str, Spans]:
    """The episodes of each of `RHYTHMS` in the file `record.extension`; "af" holds flutter."""
    labels = read_annotations(f"{record}.{extension}")
    spans = {kind: rhythm_spans(labels, rhythm.labels, fs) for kind, rhythm in RHYTHMS.items()}
    return spans | {"af": np.concatenate([spans["af"], spans["flutter"]])}


def rhythm_spans(labels: AnnotationFile, names: Sequence[str], fs: float) -> Spans:
    """From each change of rhythm to one of `names` until the next change; the last ends at inf.

    Ventricular flutter, "(VFL", also runs from each "[" to the next "]". `fs` is for a file that
    gives no rate.
    """
    times_s = labels.samples / (labels.fs or fs)
    changes = np.flatnonzero((labels.symbols == "+") & (labels.notes != ""))
    edges = np.append(times_s[changes], math.inf)
    is_named = np.isin([note.strip() for note in labels.notes[changes]], names)
    spans = np.column_stack([edges[:-1], edges[1:]])[is_named]
    if "(VFL" not in names:
        return spans
    onsets = times_s[labels.symbols == "["]
    offsets = np.append(times_s[labels.symbols == "]"], math.inf)
    # A file may give both, and then need not name the rhythm that follows the bracket.
    spans[:, 1] = np.minimum(spans[:, 1], offsets[offsets.searchsorted(spans[:, 0], "right")])
    bracketed = np.column_stack([onsets, offsets[offsets.searchsorted(onsets)]])
    return np.concatenate([spans, bracketed])


def episode_spans(analysis: Analysis) -> dict[str, Spans]:
    """An analysis's episodes of each of `RHYTHMS`."""
    episodes = analysis.episodes.to_pydict()
    kinds = np.array(episodes["kind"], np.str_)
    starts_s, lengths_s, rates_bpm = (
        np.array(episodes[name], np.float64) for name in ("start_s", "duration_s", "mean_hr_bpm")
    )
    rates_bpm[np.isnan(rates_bpm)] = TACHYCARDIA_BPM  # a run with no rate is taken for the graver
    spans = np.column_stack([starts_s, starts_s + lengths_s])
    is_scored = (kinds != "pause") | (lengths_s >= ASYSTOLE_S)
    return {
        key: spans[
            is_scored
            & np.isin(kinds, rhythm.kinds)
            & (np.digitize(rates_bpm, rhythm.rates_bpm) == 1)
        ]
        for key, rhythm in RHYTHMS.items()
    }


def _as_spans(values: ArrayLike, name: str, bounds: tuple[float, float]) -> Spans:
    """The spans inside `bounds`, in order, with those that touch or overlap made one."""
    spans = as_real_array(values, name).astype(np.float64)
    if spans.size and spans.shape[1:] != (2,):
        raise ArgumentError(f"{name} must have shape (episodes, 2), not {spans.shape}")
    spans = spans.reshape(-1, 2)
    if not np.all(spans[:, 0] <= spans[:, 1]):
        raise ArgumentError(f"each row of {name} must be a start and a later end, in seconds")
    spans = spans.clip(*bounds)
    starts, ends = np.sort(spans[spans[:, 0] < spans[:, 1]], axis=0).T
    is_first = starts > np.append(-math.inf, ends[:-1])
    return np.column_stack([starts[is_first], ends[np.roll(is_first, -1)]])


def _lengths(spans: Spans) -> NDArray[np.float64]:
    return spans[:, 1] - spans[:, 0]


def _covered(spans: Spans, by: Spans) -> NDArray[np.float64]:
    """How much of each span lies inside the spans `by`."""
    return _lengths(covered_before(cast(Any, by), spans))
