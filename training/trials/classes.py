"""The figures of docs/beat-classes.md. Each goes through `ecgfast.analyze`."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

import ecgfast
from ecgfast._shared.beat_symbols import classes_of
from ecgfast.evaluation import classes
from ecgfast.evaluation.beats import MATCH_WINDOW_S, match_beats
from ecgfast.evaluation.classes import ClassScore, LabelledBeats, score_classes
from training.data import Recording
from training.models import Job
from training.trials.tally import Tally, held_out

# QT's excerpts of the MIT-BIH Normal Sinus Rhythm Database.
_HEALTHY = ("sel16", "sel17")
_NOISE_STRETCH_S = 16
# A record's count is right if it is within so many beats or so many percent of the labels'.
_COUNT_TOLERANCES = {"V": 10, "S": 20}
_LEAST_SURE = 0.05
_CONFIDENCE_BINS = (0, 0.6, 0.8, 0.9, 0.95, 0.99, 1)


def validate(job: Job) -> Iterator[str]:
    for database in "mitdb", "svdb":
        for title, leads in ("both leads", None), ("first lead", [0]):
            yield f"{database}, {title}: Se/+P (F1)"
            yield from _table({it.path.name: _score(it, leads) for it in held_out(job, database)})
    yield from _calibration(held_out(job, "mitdb", "svdb"))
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


def _table(by_record: Mapping[str, ClassScore]) -> Iterator[str]:
    unpaced = {name: score for name, score in by_record.items() if not score.paced}
    total = sum(unpaced.values(), ClassScore())
    tallies = {"V": total.ventricular, "S": total.supraventricular}
    if "232" in unpaced:
        others = (score.supraventricular for name, score in unpaced.items() if name != "232")
        tallies["S without 232"] = sum(others, classes.Tally())
    for name, tally in (tallies | total.runs | {"runs of 3 or more": total.runs_of_three}).items():
        yield f"  {name:18} {tally.sensitivity:5.1f}/{tally.predictivity:5.1f} ({tally.f1:.1f})"
    for label in _COUNT_TOLERANCES:
        wrong = [name for name, score in unpaced.items() if not _is_counted_right(score, label)]
        yield f"  {label} count wrong in {len(wrong)} of {len(unpaced)}: {' '.join(wrong)}"
    if paced := [score for score in by_record.values() if score.paced]:
        called = sum(paced, ClassScore()).of_class("Q")
        yield f"  Q in the {len(paced)} paced records, called {called}"


def _is_counted_right(score: ClassScore, label: str) -> bool:
    index, tolerance = "NSV".index(label), _COUNT_TOLERANCES[label]
    labelled, called = score.confusion[index].sum(), score.confusion[:, index].sum()
    return bool(abs(called - labelled) <= tolerance * max(1, labelled / 100))


def _calibration(recordings: Iterable[Recording]) -> Iterator[str]:
    """A label is right if the reference has a beat of that class there."""
    parts = []
    for recording in recordings:
        analysis, window = _analysis(recording), MATCH_WINDOW_S * recording.fs
        found, is_right = match_beats(recording.beats, analysis.column("sample"), window)
        truth = classes_of(recording.symbols[found])
        is_right[is_right] = analysis.column("label")[is_right] == truth
        parts.append((analysis.column("confidence"), is_right))
    confidence, is_right = map(np.concatenate, zip(*parts, strict=True))
    least_sure = np.argsort(confidence, kind="stable")[: round(_LEAST_SURE * len(confidence))]
    share = np.sum(~is_right[least_sure]) / np.sum(~is_right)
    yield f"mitdb and svdb: the least sure {_LEAST_SURE:.0%} hold {share:.1%} of the wrong labels"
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
