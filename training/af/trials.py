"""Scores `ecgfast.analyze`, and an RR-only peer on its beats, on one fold's records at a time."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import ecgfast
from ecgfast.evaluation.beats import BeatScore
from ecgfast.evaluation.database import find_records
from ecgfast.evaluation.rhythm import (
    RhythmScore,
    Spans,
    episode_spans,
    score_episodes,
    score_rhythm,
)
from ecgfast.evaluation.strips import AF_FROM_PERCENT, CLASSES, Verdict, score_strips
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from training.af.peer import rr_only_af
from training.af.recordings import strip_class
from training.data import fold_of

_ALL, _FIRST, _PEER = "all leads", "first lead", "RR-only peer"
_LONG = {"mitdb": (_ALL, _FIRST), "svdb": (_ALL,)}
_STRIPS = {"cinc2017": (_ALL,), "ludb": (_ALL, _FIRST)}


@dataclass
class Tally:
    """By the name of a trial: each long record's score, or the count of each verdict on strips."""

    records: dict[str, dict[str, RhythmScore]] = field(default_factory=lambda: defaultdict(dict))
    strips: dict[str, Counter[Verdict]] = field(default_factory=lambda: defaultdict(Counter))

    def add_fold(self, data: Path, fold: int) -> None:
        for database, trials in (_LONG | _STRIPS).items():
            for path in find_records(data / database):
                for trial in trials if fold_of(path) == fold else ():
                    self._analyze(path, trial)

    def _analyze(self, path: Path, trial: str) -> None:
        record = ecgfast.read(path, leads=[0] if trial == _FIRST else None)
        with warnings.catch_warnings(action="ignore"):  # some strips are nothing but noise
            analysis = ecgfast.analyze(record, threads=1)
        duration_s = record.n_samples / record.fs
        spans = episode_spans(analysis)["af"]
        self.add(path, trial, spans, duration_s, analysis.summary["af_percent"])
        if trial == _ALL:
            spans = rr_only_af(analysis.beats["time_s"].to_numpy())
            percent = score_episodes([(0, duration_s)], spans, duration_s).sensitivity
            self.add(path, _PEER, spans, duration_s, percent)

    def add(
        self, path: Path, trial: str, spans: Spans, duration_s: float, percent: float | None
    ) -> None:
        name = f"{path.parent.name}, {trial}"
        if path.parent.name in _STRIPS:
            is_af = None if percent is None else percent >= AF_FROM_PERCENT
            self.strips[name][strip_class(path), is_af] += 1
        else:
            labels, fs = read_annotations(f"{path}.atr"), ecgfast.read(path).fs
            self.records[name][path.name] = score_rhythm("af", labels, fs, spans, duration_s)

    def lines(self) -> Iterator[str]:
        for name, scores in sorted(self.records.items()):
            total = sum(scores.values(), RhythmScore())
            yield f"{name}: {total.detected_s / total.duration_s:.2%} of the time is called AF"
            if total.reference_s:
                yield (
                    f"    {_figures(total)}; episodes found {total.found_episodes}/"
                    f"{total.reference_episodes}, true {total.true_episodes}/"
                    f"{total.detected_episodes}; flutter {total.ignored_detected_s:.0f} of "
                    f"{total.ignored_s:.0f} s"
                )
            if _PEER not in name:
                yield "    seconds missed/false: " + ", ".join(_errors(scores))
        for name, verdicts in sorted(self.strips.items()):
            score = score_strips(verdicts)
            yield f"{name}: {_figures(score)}"
            yield "    called AF/not/no verdict: " + ", ".join(
                f"{kind} {verdicts[label, True]}/{verdicts[label, False]}/{verdicts[label, None]}"
                for label, kind in CLASSES.items()
            )


def _figures(score: RhythmScore | BeatScore) -> str:
    return f"Se {score.sensitivity:.1f}, +P {score.predictivity:.1f}, F1 {score.f1:.1f}"


def _errors(scores: dict[str, RhythmScore]) -> Iterator[str]:
    for name, score in sorted(scores.items()):
        if score.reference_s or score.detected_s:
            missed_s = score.reference_s - score.overlap_s
            yield f"{name} {missed_s:.0f}/{score.detected_s - score.overlap_s:.0f}"
