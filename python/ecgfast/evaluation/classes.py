"""Compares beat classes and ventricular runs with reference labels, as WFDB's bxb and rxr do."""

import math
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

import ecgfast
from ecgfast._shared.arguments import as_non_negative, as_rate, as_real_array
from ecgfast._shared.beat_symbols import PACED_SYMBOLS, SYMBOLS_OF_CLASS
from ecgfast.errors import ArgumentError
from ecgfast.evaluation.beats import MATCH_WINDOW_S, _inside, match_beats
from ecgfast.evaluation.database import (
    labelled_records,
    locate_annotations,
    percent,
)
from ecgfast.evaluation.rhythm import VF_LABELS, rhythm_spans
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations

RUNS = {"couplets": (2, 2), "short runs": (3, 5), "long runs": (6, math.inf)}
"""The fewest and the most beats in each kind of ventricular run."""

_UNREADABLE_BITS = 0x30  # in the subtype of "~"
_N, _S, _V, _F, _Q, _NO_BEAT = range(6)
_CLASS_OF = {
    symbol: index for index, symbols in enumerate(SYMBOLS_OF_CLASS.values()) for symbol in symbols
}


@dataclass(frozen=True)
class LabelledBeats:
    """One side of a comparison.

    Attributes:
        samples: The beats' sample numbers.
        labels: For each, a class or a WFDB beat label.
        flutter: (first, last) samples of each episode of ventricular flutter or fibrillation.
        unreadable: The first sample of each stretch in which no lead can be read. It ends a run.
    """

    samples: ArrayLike
    labels: ArrayLike
    flutter: ArrayLike = ()
    unreadable: ArrayLike = ()

    @classmethod
    def read(cls, record: Path, extension: str, fs: float) -> Self:
        """From the annotation file `record.extension`."""
        labels = read_annotations(f"{record}.{extension}")
        samples, is_beat = labels.samples_at(fs), labels.is_beat
        flutter = np.rint(rhythm_spans(labels, VF_LABELS, fs) * fs)
        is_unreadable = (labels.symbols == "~") & (~labels.subtypes & _UNREADABLE_BITS == 0)
        return cls(samples[is_beat], labels.symbols[is_beat], flutter, samples[is_unreadable])

    @classmethod
    def of(cls, analysis: "ecgfast.Analysis") -> Self:
        """As `analyze` found them."""
        episodes = analysis.episodes.to_pydict()
        spans_s = np.cumsum([episodes["start_s"], episodes["duration_s"]], axis=0).T
        flutter = spans_s[np.array(episodes["kind"], np.str_) == "vf"] * analysis.record.fs
        return cls(
            analysis.column("sample"), analysis.column("label"), flutter, analysis.unusable[:, 0]
        )


@dataclass(frozen=True)
class Tally:
    """Of the reference's events, those found and missed; of ours, those right and false."""

    found: int = 0
    missed: int = 0
    right: int = 0
    false: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def sensitivity(self) -> float:
        """In percent; NaN if the reference has none."""
        return percent(self.found, self.found + self.missed)

    @property
    def predictivity(self) -> float:
        """In percent; NaN if none was called."""
        return percent(self.right, self.right + self.false)

    @property
    def f1(self) -> float:
        """The harmonic mean of the two; NaN if neither side has any."""
        if not self.found or not self.right:
            return 0.0 if any(astuple(self)) else math.nan
        return 2 / (1 / self.sensitivity + 1 / self.predictivity)


@dataclass(frozen=True, eq=False)
class ClassScore:
    """Scores add up: `sum(scores, ClassScore())` is a database's total.

    Attributes:
        confusion: Beats by the reference's class (rows) and ours (columns): N, S, V, F, Q, and last
            no beat.
        runs: A tally for each of `RUNS`.
        paced: The reference's paced beats. EC57 leaves records that have any out of its totals.
    """

    confusion: NDArray[np.int64] = field(default_factory=lambda: np.zeros((6, 6), np.int64))
    runs: dict[str, Tally] = field(default_factory=lambda: dict.fromkeys(RUNS, Tally()))
    paced: int = 0

    def __add__(self, other: "ClassScore") -> "ClassScore":
        runs = {name: self.runs[name] + other.runs[name] for name in RUNS}
        return ClassScore(self.confusion + other.confusion, runs, self.paced + other.paced)

    @property
    def beats(self) -> int:
        """How many the reference has."""
        return int(self.confusion[:_NO_BEAT].sum())

    @property
    def ventricular(self) -> Tally:
        """A reference F or Q that is called V costs nothing."""
        return self._tally(_V, false_if=[_N, _S, _NO_BEAT])

    @property
    def supraventricular(self) -> Tally:
        return self._tally(_S, false_if=[_N, _V, _F, _NO_BEAT])

    @property
    def runs_of_three(self) -> Tally:
        """The short and the long runs together."""
        return self.runs["short runs"] + self.runs["long runs"]

    def of_class(self, name: str) -> dict[str, int]:
        """What the reference's beats of one class were called."""
        row = self.confusion[list(SYMBOLS_OF_CLASS).index(name)]
        return dict(zip([*SYMBOLS_OF_CLASS, "no beat"], row.tolist(), strict=True))

    def _tally(self, index: int, false_if: list[int]) -> Tally:
        found, false = int(self.confusion[index, index]), int(self.confusion[false_if, index].sum())
        return Tally(found, int(self.confusion[index].sum()) - found, found, false)


def score_classes(
    reference: LabelledBeats, test: LabelledBeats, fs: float, *, start_s: float = 0.0
) -> ClassScore:
    """Pairs the beats one to one within 150 ms, and compares their classes and ventricular runs.

    No beat is counted in the reference's ventricular flutter, but flutter on either side counts as
    a long run. Nothing before `start_s` is counted.
    """
    window = math.floor(MATCH_WINDOW_S * as_rate(fs) + 0.5)
    start = as_non_negative(start_s, "start_s") * fs
    truth, marks = _Side(reference, "reference"), _Side(test, "test")
    found, is_beat = match_beats(truth.times, marks.times, window)
    called = np.full(truth.times.size, _NO_BEAT)
    called[found] = marks.classes[is_beat]
    false = ~is_beat & (marks.times >= start) & ~_inside(marks.times, truth.flutter)
    confusion = np.zeros((6, 6), np.int64)
    counted = truth.times >= start
    np.add.at(confusion, (truth.classes[counted], called[counted]), 1)
    np.add.at(confusion[_NO_BEAT], marks.classes[false], 1)

    end = max(side.times.max(initial=0) for side in (truth, marks)) + 2 * window
    true_runs, test_runs = (
        side.ventricular_sequence(start, end, window) for side in (truth, marks)
    )
    theirs = _compare_runs(true_runs, test_runs, window)
    ours = _compare_runs(test_runs, true_runs, window)
    runs = {name: Tally(*theirs[name], *ours[name]) for name in RUNS}
    return ClassScore(confusion, runs, int(np.isin(reference.labels, PACED_SYMBOLS).sum()))


def evaluate_classes(
    database: str | os.PathLike[str],
    *,
    leads: Sequence[str | int] | None = None,
    annotator: str | None = None,
    annotation_dir: str | os.PathLike[str] | None = None,
    reference: str = "atr",
    start_s: float = 0.0,
    without: Collection[str] = (),
    threads: int | None = None,
) -> Iterator[tuple[str, ClassScore]]:
    """Yields the name and score of each record of a WFDB database that has reference labels.

    Args:
        database: A folder of records, or one record.
        leads: The names or positions of the leads that `analyze` gets; None is every ECG lead.
        annotator: Scores the annotation files with this extension in place of `analyze`.
        annotation_dir: Where those files are, if not beside the records. Each may be in a folder
            named after its record, as `ecgfast analyze` writes them.
        reference: The extension of the reference labels.
        start_s: Nothing before this time is counted. EC57's learning period is 300 s.
        without: The names of records to leave out.
        threads: As for `analyze`.
    """
    paths = labelled_records(database, reference)
    if unknown := sorted(set(without) - {path.name for path in paths}):
        raise ArgumentError(f"{database}: there is no record {unknown[0]!r} to leave out")
    if not (paths := [path for path in paths if path.name not in without]):
        raise ArgumentError(f"{database}: every record is left out")
    for path in paths:
        record = ecgfast.read(path, leads=None if annotator else leads)
        if annotator:
            test = LabelledBeats.read(
                locate_annotations(path, annotation_dir), annotator, record.fs
            )
        else:
            test = LabelledBeats.of(ecgfast.analyze(record, threads=threads))
        truth = LabelledBeats.read(path, reference, record.fs)
        yield path.name, score_classes(truth, test, record.fs, start_s=start_s)


# Times in order, and whether each is part of a ventricular run.
_Sequence = tuple[NDArray[np.float64], NDArray[np.bool_]]


class _Side:
    """Checked beats in time order, without those inside their own side's flutter."""

    def __init__(self, beats: LabelledBeats, name: str) -> None:
        times = as_real_array(beats.samples, f"{name}.samples").astype(np.float64)
        labels = np.asarray(beats.labels, np.str_)
        if times.ndim != 1 or labels.shape != times.shape or not np.isfinite(times).all():
            raise ArgumentError(f"{name} must have one sample number and one label for each beat")
        symbols, which = np.unique(labels, return_inverse=True)
        if unknown := set(symbols.tolist()) - set(_CLASS_OF):
            known = " ".join(_CLASS_OF)
            raise ArgumentError(f"{name} has the label {min(unknown)!r}; beat labels are {known}")
        flutter = as_real_array(beats.flutter, f"{name}.flutter").astype(np.float64)
        if flutter.size and flutter.shape[1:] != (2,):
            raise ArgumentError(
                f"{name}.flutter must have shape (episodes, 2), not {flutter.shape}"
            )
        self.flutter = flutter.reshape(-1, 2)
        self.unreadable = as_real_array(beats.unreadable, f"{name}.unreadable").ravel()
        order = np.argsort(times, kind="stable")
        order = order[~_inside(times[order], self.flutter)]
        self.times = times[order]
        self.classes = np.array([_CLASS_OF[symbol] for symbol in symbols], np.int64)[which[order]]

    def ventricular_sequence(self, start: float, end: float, window: int) -> _Sequence:
        """Flutter is filled so densely that any run that reaches into it meets a long one."""
        fill = [np.arange(first, min(last, end), window / 8) for first, last in self.flutter]
        times = np.concatenate([self.times, *fill, self.unreadable])
        in_run = np.arange(times.size) < times.size - self.unreadable.size
        in_run[: self.times.size] = np.isin(self.classes, (_V, _F))
        order = np.argsort(times, kind="stable")
        order = order[times[order] >= start]
        return times[order], in_run[order]


def _compare_runs(own: _Sequence, other: _Sequence, window: int) -> dict[str, tuple[int, int]]:
    """How many of `own` runs of each kind `other` has too, and how many it lacks."""
    times, in_run = own
    firsts, stops = _runs(in_run)
    firsts, stops = firsts[stops - firsts > 1], stops[stops - firsts > 1]
    begins = np.searchsorted(other[0], times[firsts] - window, "left")
    ends = np.searchsorted(other[0], times[stops - 1] + window, "right")
    inside = (_runs(other[1][begin:end]) for begin, end in zip(begins, ends, strict=True))
    longest = np.array([(stop - first).max(initial=0) for first, stop in inside])
    counts = {}
    for name, (fewest, most) in RUNS.items():
        matched = longest[(fewest <= stops - firsts) & (stops - firsts <= most)] >= fewest
        counts[name] = (int(matched.sum()), int((~matched).sum()))
    return counts


def _runs(flags: NDArray[np.bool_]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]
