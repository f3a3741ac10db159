"""The figures of docs/signal-quality.md. Each goes through `ecgfast.analyze`."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

import ecgfast
from ecgfast._core.figures import running_rate
from ecgfast.analysis import spans
from ecgfast.evaluation.beats import MATCH_WINDOW_S, match_beats
from training.data import Recording, load_noise
from training.models import Job
from training.scenes.spoiling.noises import Noise
from training.scenes.strip import VENTRICULAR, Strip
from training.trials import heart_block
from training.trials.beats import nst_gains
from training.trials.tally import Tally, held_out

Integers = NDArray[np.int64]

_BOUT_S = 120
_RATE_TOLERANCE = 0.1
_RHYTHMS = ("AFIB", "VT", "B", "P")  # B is bigeminy, and P pacing


def validate(job: Job) -> Iterator[str]:
    tally, noise = Tally(), load_noise(job.data, held_out=True)
    for holter in held_out(job, "mitdb", "svdb", "vfdb"):
        _as_it_is(tally, holter)
        for decibels in (-6, 0, 6) if holter.database == "mitdb" else ():
            _under_motion(tally, holter, noise, decibels)
    for recording in held_out(job, "cinc2017"):
        _hand_held(tally, recording)
    for recording in held_out(job, "qtdb"):
        for name, strip in heart_block.trials_of(recording):
            _in_block(tally, name, strip)
    yield from tally.lines()


@dataclass
class Reading:
    """What `analyze` says of a signal.

    Attributes:
        doubted: The spans that are noisy or unusable.
        extremes_bpm: The lowest and the highest rate; NaN if it gives none.
        pauses: (pauses, 2) the beats around each.
    """

    beats: Integers
    doubted: Integers
    extremes_bpm: NDArray[np.float64]
    pauses: Integers

    def clean_samples(self, stretches: Integers) -> int:
        return spans.length_of(spans.without(stretches, self.doubted))


def _read(signal: NDArray[np.float32], fs: float) -> Reading:
    with warnings.catch_warnings(action="ignore", category=ecgfast.EcgfastWarning):
        analysis = ecgfast.analyze(signal, fs=fs, unit="mV", threads=1)
    beats, ends = analysis.column("sample"), np.flatnonzero(analysis.column("pause"))
    extremes = np.array([analysis.summary["min_hr_bpm"], analysis.summary["max_hr_bpm"]], float)
    doubted = spans.union(analysis.noisy, analysis.unusable)
    return Reading(beats, doubted, extremes, beats[np.add.outer(ends, [-1, 0])])


def _as_it_is(tally: Tally, source: Recording) -> None:
    """How much of a Holter, of its ventricular beats and of its abnormal rhythms is clean."""
    recording, fs = Strip.of(source), source.fs
    ventricular = recording.beats[recording.kinds == VENTRICULAR]
    stretches = [(f"seconds of {it[0]}", it[1:]) for it in source.stretches() if it[0] in _RHYTHMS]
    if source.database != "vfdb":
        stretches.append(("seconds", (0, len(recording.signal))))
    for leads, signal in _lead_sets(recording):
        name, reading = f"{source.database}, {leads}: clean", _read(signal, fs)
        if ventricular.size:
            is_clean = ~spans.inside(reading.doubted, ventricular)
            tally.add(f"{name} V beats", is_clean.sum(), is_clean.size)
        for what, (start, stop) in stretches:
            clean = reading.clean_samples(np.array([[start, stop]]))
            tally.add(f"{name} {what}", clean / fs, (stop - start) / fs)


def _hand_held(tally: Tally, recording: Recording) -> None:
    samples, kind = len(recording.signal), "too noisy" if "~" in recording.diagnoses else "rest"
    clean = _read(recording.signal, recording.fs).clean_samples(np.array([[0, samples]]))
    tally.add(f"cinc2017: under half clean, of the {kind}", clean < samples / 2)


def _in_block(tally: Tally, name: str, recording: Strip) -> None:
    """Whether a stretch of heart block is clean from end to end."""
    stretch = np.array([[recording.unlabelled[0, 1], recording.unlabelled[1, 0]]])
    clean = _read(recording.signal, recording.fs).clean_samples(stretch)
    tally.add(f"qtdb, {name}: wholly clean", clean == spans.length_of(stretch))


def _under_motion(tally: Tally, source: Recording, noise: Noise, decibels: int) -> None:
    """Electrode motion in every second stretch of two minutes, scaled as by WFDB's nst."""
    recording = Strip.of(source)
    fs, samples, bout = recording.fs, len(recording.signal), round(_BOUT_S * recording.fs)
    bouts = np.minimum(np.add.outer(np.arange(bout, samples, 2 * bout), [0, bout]), samples)
    places = np.arange(samples)
    motion = noise["em"][(places + 997 * int(source.path.name)) % len(noise["em"])]
    motion *= spans.inside(bouts, places)[:, None]
    gain = nst_gains(recording, decibels).astype(np.float32)
    truth, flutter = recording.beats, spans.union(recording.unlabelled)
    for leads, signal in _lead_sets(replace(recording, signal=recording.signal + gain * motion)):
        name, reading = f"motion at {decibels:2} dB, {leads}:", _read(signal, fs)
        marks = np.concatenate([truth, reading.beats])
        is_right = np.concatenate(match_beats(truth, reading.beats, MATCH_WINDOW_S * fs))
        is_clean = ~spans.inside(spans.union(reading.doubted, flutter), marks)
        in_bout = is_clean & spans.inside(bouts, marks)
        for part, counts in (("", is_clean), (" within the bouts", in_bout)):
            tally.add(f"{name} F1 of what is clean{part}", is_right[counts].sum(), counts.sum())
        clean_s, bouts_s = reading.clean_samples(bouts) / fs, spans.length_of(bouts) / fs
        tally.add(f"{name} clean seconds of the bouts", clean_s, bouts_s)
        if decibels == -6:
            _tally_figures(tally, name, reading, recording)


def _tally_figures(tally: Tally, name: str, reading: Reading, recording: Strip) -> None:
    """An extreme that lies in noise cannot be seen, so the truth is given without that too."""
    fs, truth = recording.fs, recording.beats
    intervals_ms = np.diff(truth, prepend=np.nan) * 1000 / fs
    for part, left_out in (("the record", spans.NO_SPANS), ("its clean part", reading.doubted)):
        is_out = spans.touched(spans.union(recording.unlabelled, left_out), truth)
        rates = running_rate(np.where(is_out, np.nan, intervals_ms))
        errors = reading.extremes_bpm / [np.fmin.reduce(rates), np.fmax.reduce(rates)] - 1
        is_near = (np.abs(errors) <= _RATE_TOLERANCE).all()
        tally.add(f"{name} extreme rates within 10% of those of {part}", is_near)
    inner = reading.pauses + np.array([1, -1]) * MATCH_WINDOW_S * fs
    hidden = np.diff(truth.searchsorted(inner))
    tally.add(f"{name} false pauses, of all pauses", np.count_nonzero(hidden), len(inner))


def _lead_sets(recording: Strip) -> list[tuple[str, NDArray[np.float32]]]:
    return [("both leads", recording.signal), ("first lead", recording.signal[:, :1])]
