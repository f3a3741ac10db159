"""Scores `ecgfast.analyze`, each record on the weights that have not seen its patient."""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import ecgfast
from ecgfast.evaluation.classes import ClassScore, LabelledBeats, Tally, score_classes
from ecgfast.evaluation.database import find_records
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from training.classes.recordings import strips_judged
from training.data import fold_of, without_fold

# QT's excerpts of the MIT-BIH Normal Sinus Rhythm Database.
_HEALTHY = ("sel16", "sel17")
_NOISE_STRETCH_S = 16


def report(data: Path, work: Path) -> None:
    with without_fold(work, 0) as models:
        if "classes" not in models:
            raise SystemExit(f"{work} holds no weights of the beat classifier's folds")
        print(f"Se/+P (F1) in percent. Cross-validated models: {', '.join(models)}")
    for database in ("mitdb", "svdb"):
        for title, leads in (("both leads", None), ("first lead", [0])):
            print(f"{database}, {title}")
            _report_labelled(dict(scores(find_records(data / database), work, leads)))
    _report_healthy(data, work)
    _report_vfdb(data, work)


def analyses(
    records: Iterable[Path], work: Path, leads: list[int] | None = None
) -> Iterator[tuple[Path, "ecgfast.Analysis"]]:
    for path in records:
        fold = fold_of(path)
        assert fold is not None
        with without_fold(work, fold), warnings.catch_warnings(action="ignore"):
            analysis = ecgfast.analyze(ecgfast.read(f"{path}.hea", leads=leads), threads=1)
        yield path, analysis


def scores(
    records: Iterable[Path], work: Path, leads: list[int] | None = None
) -> Iterator[tuple[str, ClassScore]]:
    for path, analysis in analyses(records, work, leads):
        fs = analysis.record.fs
        truth = LabelledBeats.read(path, "atr", fs)
        yield path.name, score_classes(truth, LabelledBeats.of(analysis), fs)


def _report_labelled(by_record: dict[str, ClassScore]) -> None:
    unpaced = {name: score for name, score in by_record.items() if not score.paced}
    total = sum(unpaced.values(), ClassScore())
    tallies = {"V": total.ventricular, "S": total.supraventricular}
    if "232" in unpaced:
        others = (score.supraventricular for name, score in unpaced.items() if name != "232")
        tallies["S without 232"] = sum(others, Tally())
    tallies |= {**total.runs, "runs of 3 or more": total.runs_of_three}
    for name, tally in tallies.items():
        print(f"  {name:18} {tally.sensitivity:5.1f}/{tally.predictivity:5.1f} ({tally.f1:.1f})")
    if paced := [score for score in by_record.values() if score.paced]:
        unknown = sum(paced, ClassScore()).of_class("Q")
        print(f"  Q in the {len(paced)} paced records, called {unknown}")


def _report_healthy(data: Path, work: Path) -> None:
    healthy = [path for path in find_records(data / "qtdb") if path.name.startswith(_HEALTHY)]
    total = sum((score for _, score in scores(healthy, work)), ClassScore())
    false = {"V": total.ventricular.false, "S": total.supraventricular.false}
    _report_rates(f"qtdb, {len(healthy)} healthy people, false", false, total.beats)

    strips = [path for path, verdict in strips_judged(data) if verdict == "N"]
    labels = Counter(
        label for _, analysis in analyses(strips, work) for label in analysis.column("label")
    )
    called = {name: labels[name] for name in "VSQ"}
    _report_rates(f"cinc2017, {len(strips)} normal strips, called", called, labels.total())


def _report_rates(title: str, counts: dict[str, int], beats: int) -> None:
    rates = (f"{name} {count} ({1e4 * count / beats:.1f})" for name, count in counts.items())
    print(f"{title} among {beats} beats (in 10,000): {', '.join(rates)}")


def _report_vfdb(data: Path, work: Path) -> None:
    in_tachycardia, in_noise = [], []
    for path, analysis in analyses(find_records(data / "vfdb"), work):
        episodes = analysis.episodes.to_pydict()
        alarms = np.cumsum([episodes["start_s"], episodes["duration_s"]], axis=0).T
        alarms = alarms[np.isin(episodes["kind"], ("ventricular_run", "vf"))]
        for rhythm, start, stop in _rhythms(path, analysis.record):
            if rhythm == "(VT":
                in_tachycardia.append(_overlaps(alarms, start, stop))
            elif rhythm == "(NOISE":
                starts = np.arange(start, stop - _NOISE_STRETCH_S, _NOISE_STRETCH_S)
                in_noise += [_overlaps(alarms, at, at + _NOISE_STRETCH_S) for at in starts]
    for name, hits in (("VT episodes", in_tachycardia), ("stretches of noise", in_noise)):
        print(f"vfdb, a run or VF in {sum(hits)} of {len(hits)} {name} ({np.mean(hits):.1%})")


def _rhythms(path: Path, record: "ecgfast.Record") -> Iterator[tuple[str, float, float]]:
    """Each labelled rhythm, with its start and its end in seconds."""
    labels = read_annotations(f"{path}.atr")
    changes = labels.symbols == "+"
    times_s = np.append(labels.samples[changes] / record.fs, record.duration_s)
    return zip(labels.notes[changes], times_s[:-1], times_s[1:], strict=True)


def _overlaps(spans: NDArray[np.float64], start: float, stop: float) -> bool:
    return bool(np.any((spans[:, 0] < stop) & (spans[:, 1] > start)))
