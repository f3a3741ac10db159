"""The figures of docs/beat-classes.md. Each goes through `ecgfast.analyze`."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

import ecgfast
from ecgfast._shared.beat_symbols import classes_of
from ecgfast._shared.weights import substituted
from ecgfast.evaluation.beats import MATCH_WINDOW_S, match_beats
from ecgfast.evaluation.classes import ClassScore, LabelledBeats, score_classes
from training.data import Recording
from training.models import Job
from training.scenes.strip import Array
from training.trials.tally import Tally, held_out

# QT's excerpts of the MIT-BIH Normal Sinus Rhythm Database.
_HEALTHY = ("sel16", "sel17")
_NOISE_STRETCH_S = 16
# A record's count is right if it is within so many beats or so many percent of the labels'.
_COUNT_TOLERANCES = {"V": 10, "S": 20}
# Each holds so many of its database's S beats, all of one kind, that it would hide the others.
_APART = ("232", "822", "865")
_NOT_SINUS, _CLOSE_RMSSD = {"AFIB", "AFL", "P"}, 0.1
_LEAST_SURE = 0.05
_CONFIDENCE_BINS = (0, 0.6, 0.8, 0.9, 0.95, 0.99, 1)


class _Result(NamedTuple):
    """Of one record.

    Attributes:
        is_right: For each beat, whether the reference has one of that class there.
        rmssd_error: As a share of the labels' RMSSD; None with fibrillation or pacing.
    """

    score: ClassScore
    confidence: Array
    is_right: Array
    rmssd_error: float | None


def weights_without_svdb(work: Path) -> Path:
    return work / "classes" / "without-svdb.weights"


def validate(job: Job) -> Iterator[str]:
    both: dict[str, _Result] = {}
    for database in "mitdb", "svdb":
        results = {it.path.name: _result(it) for it in held_out(job, database)}
        yield f"{database}, both leads: Se/+P (F1)"
        yield from _table({name: result.score for name, result in results.items()})
        yield _rmssd(results.values())
        yield f"{database}, first lead: Se/+P (F1)"
        yield from _table({it.path.name: _score(it, [0]) for it in held_out(job, database)})
        both |= results
    yield "mitdb and svdb, both leads:"
    yield from _counts({name: it.score for name, it in both.items() if not it.score.paced})
    yield from _calibration(both.values())
    if weights_without_svdb(job.work).exists():
        yield "svdb, both leads, with all of it held out of classes alone: Se/+P (F1)"
        yield from _table(dict(_without_svdb(job)))
    healthy = [_score(it) for it in held_out(job, "qtdb") if it.path.name.startswith(_HEALTHY)]
    total = sum(healthy, ClassScore())
    false = {"V": total.ventricular.false, "S": total.supraventricular.false}
    yield _rates(f"qtdb, {len(healthy)} healthy people, false", false, total.beats)
    strips = [
        _analysis(it).column("label") for it in held_out(job, "cinc2017") if "N" in it.diagnoses
    ]
    labels = Counter(np.concatenate(strips).tolist())
    called = {name: labels[name] for name in "VSQ"}
    yield _rates(f"cinc2017, {len(strips)} normal strips, called", called, labels.total())
    tally = Tally()
    for recording in held_out(job, "vfdb"):
        _tally_alarms(tally, recording)
    yield from tally.lines()


def _analysis(recording: Recording, leads: list[int] | None = None) -> ecgfast.Analysis:
    with warnings.catch_warnings(action="ignore"):
        record = ecgfast.read(recording.path, leads=leads) if leads else recording.record
        return ecgfast.analyze(record, threads=1)


def _score(recording: Recording, leads: list[int] | None = None) -> ClassScore:
    truth = LabelledBeats.read(recording.path, "atr", recording.fs)
    return score_classes(truth, LabelledBeats.of(_analysis(recording, leads)), recording.fs)


def _result(recording: Recording) -> _Result:
    analysis, window = _analysis(recording), MATCH_WINDOW_S * recording.fs
    truth = LabelledBeats.read(recording.path, "atr", recording.fs)
    found, is_right = match_beats(recording.beats, analysis.column("sample"), window)
    is_right[is_right] = analysis.column("label")[is_right] == classes_of(recording.symbols[found])
    is_normal = classes_of(recording.symbols) == "N"
    steps = np.diff(recording.beats, 2)[is_normal[2:] & is_normal[1:-1] & is_normal[:-2]]
    error = None
    if not {name for _, name in recording.rhythms} & _NOT_SINUS:
        rmssd_ms = 1000 * np.sqrt(np.mean(steps**2)) / recording.fs
        error = abs((analysis.summary["rmssd_ms"] or np.inf) / rmssd_ms - 1)
    score = score_classes(truth, LabelledBeats.of(analysis), recording.fs)
    return _Result(score, analysis.column("confidence"), is_right, error)


def _without_svdb(job: Job) -> Iterator[tuple[str, ClassScore]]:
    weights = weights_without_svdb(job.work).read_bytes()
    for recording in held_out(job, "svdb"):
        with substituted({"classes": weights}):
            score = _score(recording)
        yield recording.path.name, score


def _rmssd(results: Iterable[_Result]) -> str:
    errors = np.array([it.rmssd_error for it in results if it.rmssd_error is not None])
    close = f"within {_CLOSE_RMSSD:.0%} in {np.sum(errors <= _CLOSE_RMSSD)} of {errors.size}"
    return f"  RMSSD {close}, median difference {np.median(errors):.1%}"


def _table(by_record: Mapping[str, ClassScore]) -> Iterator[str]:
    unpaced = {name: score for name, score in by_record.items() if not score.paced}
    total = sum(unpaced.values(), ClassScore())
    tallies = {"V": total.ventricular, "S": total.supraventricular}
    if apart := [name for name in _APART if name in unpaced]:
        rest = sum((score for name, score in unpaced.items() if name not in apart), ClassScore())
        tallies[f"V without {' '.join(apart)}"] = rest.ventricular
        tallies[f"S without {' '.join(apart)}"] = rest.supraventricular
    for name, tally in (tallies | total.runs | {"runs of 3 or more": total.runs_of_three}).items():
        yield f"  {name:18} {tally.sensitivity:5.1f}/{tally.predictivity:5.1f} ({tally.f1:.1f})"
    yield from _counts(unpaced)
    if paced := [score for score in by_record.values() if score.paced]:
        called = sum(paced, ClassScore()).of_class("Q")
        yield f"  Q in the {len(paced)} paced records, called {called}"


def _counts(by_record: Mapping[str, ClassScore]) -> Iterator[str]:
    for label in _COUNT_TOLERANCES:
        wrong = [name for name, score in by_record.items() if not _is_counted_right(score, label)]
        right, records = len(by_record) - len(wrong), len(by_record)
        yield (
            f"  {label} count right in {right} of {records} ({right / records:.0%}); "
            f"wrong in {' '.join(sorted(wrong))}"
        )


def _is_counted_right(score: ClassScore, label: str) -> bool:
    index, tolerance = "NSV".index(label), _COUNT_TOLERANCES[label]
    labelled, called = score.confusion[index].sum(), score.confusion[:, index].sum()
    return bool(abs(called - labelled) <= tolerance * max(1, labelled / 100))


def _calibration(results: Iterable[_Result]) -> Iterator[str]:
    parts = [(result.confidence, result.is_right) for result in results]
    confidence, is_right = map(np.concatenate, zip(*parts, strict=True))
    least_sure = np.argsort(confidence, kind="stable")[: round(_LEAST_SURE * len(confidence))]
    share = np.sum(~is_right[least_sure]) / np.sum(~is_right)
    yield f"  the least sure {_LEAST_SURE:.0%} hold {share:.1%} of the wrong labels"
    bins = np.digitize(confidence + 1e-4, _CONFIDENCE_BINS)
    for index in np.unique(bins):
        own = bins == index
        yield (
            f"  from {_CONFIDENCE_BINS[index - 1]:.2f}: {own.sum():7} beats, "
            f"mean confidence {confidence[own].mean():.1%}, right {is_right[own].mean():.1%}"
        )


def _rates(title: str, counts: dict[str, int], beats: int) -> str:
    rates = (f"{name} {count} ({1e4 * count / beats:.1f})" for name, count in counts.items())
    return f"{title} among {beats} beats (in 10,000): {', '.join(rates)}"


def _tally_alarms(tally: Tally, recording: Recording) -> None:
    episodes = _analysis(recording).episodes.to_pydict()
    alarms = np.cumsum([episodes["start_s"], episodes["duration_s"]], axis=0).T * recording.fs
    alarms = alarms[np.isin(episodes["kind"], ("ventricular_run", "vf"))]
    length = round(_NOISE_STRETCH_S * recording.fs)

    def add(name: str, start: int, stop: int) -> None:
        is_alarmed = np.any((alarms[:, 0] < stop) & (alarms[:, 1] > start))
        tally.add(f"vfdb: a run or VF in {name}", bool(is_alarmed))

    for rhythm, start, stop in recording.stretches():
        if rhythm == "VT":
            add("episodes of VT", start, stop)
        for first in range(start, stop - length, length) if rhythm == "NOISE" else ():
            add(f"{_NOISE_STRETCH_S} s of noise", first, first + length)
