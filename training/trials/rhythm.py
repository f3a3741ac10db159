"""The rhythm model's figures: `analyze` from end to end, on patients that no model has seen."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

import ecgfast
from ecgfast.evaluation import diagnoses
from ecgfast.evaluation.beats import BeatScore
from ecgfast.evaluation.rhythm import RhythmScore, episode_spans, score_episodes, score_rhythms
from ecgfast.evaluation.strips import AF_FROM_PERCENT, Verdict, score_strips
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from training.data import Recording, load_noise
from training.data.databases import NOISE_FS
from training.examples.rhythm.pools import is_shared
from training.models import Job
from training.trials import conduction
from training.trials.rr_only import rr_only_af
from training.trials.tally import held_out

_GRAVE = ("af", "vf", "vt", "av_block", "asystole")
_NOISE_OVER_QRS = (0.1, 0.2, 0.4)  # its RMS over the height of the complexes
_NOISY_S = 20  # of each minute


def validate(job: Job) -> Iterator[str]:
    warnings.simplefilter("ignore", ecgfast.EcgfastWarning)
    if patches := diagnoses.labelled_strips(job.data / "irhythm"):
        answers = sum((it.score(_analyze(it.read())) for it in patches), diagnoses.Answers())
        yield f"irhythm, with the shipped weights: mean F1 {diagnoses.mean_f1(answers):.1f}"
        yield from _answered(answers)
    for databases in ("cinc2015",), ("chapman", "ptbxl"):
        yield from _diagnosed(job, databases)
    yield from _hand_held(job)
    for database in "mitdb", "vfdb", "cudb":
        yield from _timed(job, database)
    yield from _healthy(job)
    yield "mitdb's waves on simulated conduction"
    yield from conduction.lines(held_out(job, "mitdb"))


def _analyze(record: ecgfast.Record) -> ecgfast.Analysis:
    return ecgfast.analyze(record, threads=1)


def _figures(score: BeatScore | RhythmScore) -> str:
    return f"Se {score.sensitivity:.1f}, +P {score.predictivity:.1f}, F1 {score.f1:.1f}"


def _answered(answers: diagnoses.Answers) -> Iterator[str]:
    for question in dict.fromkeys(question for question, _, _ in answers):
        found, missed, false, denied = (
            answers[question, labelled, called]
            for labelled in (True, False)
            for called in (True, False)
        )
        counts = f"{found} of {found + missed} found, {false} of {false + denied} false"
        yield f"  {question}: F1 {diagnoses.score_question(answers, question).f1:.1f}; {counts}"


def _diagnosed(job: Job, databases: Iterable[str]) -> Iterator[str]:
    answers = diagnoses.Answers()
    for database in databases:
        strips = {it.path.stem: it for it in diagnoses.labelled_strips(job.data / database)}
        for recording in held_out(job, database):
            if not is_shared(recording):
                answers += strips[recording.path.name].score(_analyze(recording.record))
    yield " and ".join(databases)
    yield from _answered(answers)


def _hand_held(job: Job) -> Iterator[str]:
    ours: Counter[Verdict] = Counter()
    peers: Counter[Verdict] = Counter()
    in_normal: Counter[str] = Counter()
    for recording in held_out(job, "cinc2017"):
        (label,), analysis = recording.diagnoses, _analyze(recording.record)
        percent, duration_s = analysis.summary["af_percent"], recording.record.duration_s
        ours[label, None if percent is None else percent >= AF_FROM_PERCENT] += 1
        by_intervals = rr_only_af(analysis.column("time_s"))
        percent = score_episodes([(0, duration_s)], by_intervals, duration_s).sensitivity
        peers[label, percent >= AF_FROM_PERCENT] += 1
        if label == "N":
            found = [name for name, spans in episode_spans(analysis).items() if spans.size]
            in_normal.update(["strips", *found, *["any grave"] * bool({*found} & {*_GRAVE})])
    yield f"cinc2017, AF: {_figures(score_strips(ours))}"
    yield f"  RR-only peer: {_figures(score_strips(peers))}"
    yield f"  normal strips: {dict(in_normal)}"


def _timed(job: Job, database: str) -> Iterator[str]:
    totals: dict[str, RhythmScore] = defaultdict(RhythmScore)
    for recording in held_out(job, database):
        analysis, truth = _analyze(recording.record), read_annotations(f"{recording.path}.atr")
        peer = {"af": rr_only_af(analysis.column("time_s"))}
        for suffix, spans in ("", episode_spans(analysis)), (", RR-only peer", peer):
            scores = score_rhythms(truth, recording.fs, spans, recording.record.duration_s)
            for name, score in scores.items():
                totals[name + suffix] += score
    yield f"{database}, by time"
    for name, total in totals.items():
        if total.reference_records:
            yield (
                f"  {name}: {_figures(total)}; by epicmp's rule {total.strict.predictivity:.1f}; "
                f"in {total.found_records} of {total.reference_records} records; episodes "
                f"{total.episode_sensitivity:.1f}/{total.episode_predictivity:.1f}"
            )


def _healthy(job: Job) -> Iterator[str]:
    """QT's excerpts of people without heart disease, also under noise that no model has heard."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for recording in held_out(job, "qtdb"):
        if recording.path.name.startswith(("sel16", "sel17")):
            for trial, signal in _under_noise(job.data, recording):
                analysis = ecgfast.analyze(signal, fs=recording.fs, unit="mV", threads=1)
                counts[trial].update({it: len(at) for it, at in episode_spans(analysis).items()})
                counts[trial]["minutes"] += round(recording.record.duration_s / 60)
    for trial, found in counts.items():
        yield f"QT's healthy people, {trial}: {dict(+found)}"


def _under_noise(data: Path, recording: Recording) -> Iterator[tuple[str, np.ndarray]]:
    signal, noises = recording.signal, load_noise(data, held_out=True)
    yield "as they are", signal
    times_s = np.arange(len(signal)) / recording.fs
    heights = np.median(np.ptp(signal[: len(signal) // 500 * 500].reshape(-1, 500, 2), axis=1), 0)
    for kind, name in ("em", "electrode motion"), ("ma", "muscle noise"):
        noise = noises[kind][(times_s * NOISE_FS).astype(np.int64) % len(noises[kind])]
        for size in _NOISE_OVER_QRS:
            yield (
                f"under {name}",
                signal + size * heights * noise * (times_s % 60 < _NOISY_S)[:, None],
            )
