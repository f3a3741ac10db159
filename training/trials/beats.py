"""The figures of docs/beats.md."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ecgfast import detect_beats
from ecgfast.evaluation import BeatScore, score_beats
from training.data import Recording, load_noise
from training.data.databases import NOISE_FS
from training.models import Job
from training.scenes.spoiling.noises import Noise
from training.scenes.strip import Array, Strip
from training.scenes.strips.marking import regular_tachycardias
from training.trials import heart_block
from training.trials.tally import Tally, held_out

Detector = Callable[[Array, float], ArrayLike]

DATABASES = ("mitdb", "svdb", "qtdb", "ludb", "vfdb")
_STRIPS_A_RECORD = 12


def validate(job: Job) -> Iterator[str]:
    noise, detect = load_noise(job.data, held_out=True), partial(detect_beats, threads=1)
    recordings = held_out(job, *DATABASES)
    yield from table(detect, (trial for it in recordings for trial in trials_of(it, noise)))
    fooled = Tally()
    for recording in held_out(job, "qtdb"):
        for name, strip in heart_block.trials_of(recording):
            fooled.add(f"{name}: with false beats", _score(detect, strip).false > 0)
    yield from fooled.lines()


def table(detect: Detector, trials: Iterable[tuple[str, Strip]]) -> Iterator[str]:
    totals: dict[str, BeatScore] = defaultdict(BeatScore)
    for name, strip in trials:
        totals[name] += _score(detect, strip)
    yield " " * 38 + "".join(f"{it:>8}" for it in ("Beats", "False", "Missed", "Se", "+P", "F1"))
    for name, score in totals.items():
        counts = f"{score.matched + score.missed:8}{score.false:8}{score.missed:8}"
        yield f"{name:38}{counts}{score.sensitivity:8.2f}{score.predictivity:8.2f}{score.f1:8.3f}"


def trials_of(source: Recording, noise: Noise) -> Iterator[tuple[str, Strip]]:
    """Each trial's name with a strip to score. They do not depend on the seed of training."""
    if source.database == "vfdb":
        yield from (("VFDB, regular tachycardia", it) for it in regular_tachycardias(source))
    if not len(source.beats):
        return
    rng, recording = np.random.default_rng(list(source.path.name.encode())), Strip.of(source)
    first = recording.in_leads([0])
    if source.database == "mitdb":
        yield "MIT-BIH, first lead", first
        yield "MIT-BIH, both leads", recording
        start = first.cut(0, len(noise["em"]))
        for decibels in (6, -6):
            yield (
                f"MIT-BIH, electrode motion at {decibels} dB",
                _noisy(start, noise["em"][:, 0], decibels),
            )
        for _ in range(_STRIPS_A_RECORD):
            length = 10 * NOISE_FS
            at = int(rng.integers(len(first.signal) - length))
            strip = first.cut(at, at + length)
            offset, channel = rng.integers(len(noise["em"]) - length), rng.integers(2)
            shares = np.sqrt(rng.dirichlet(np.ones(len(noise))))
            mixed = shares @ [kind[offset : offset + length, channel] for kind in noise.values()]
            yield "MIT-BIH, noisy 10 s strips", _noisy(strip, mixed, rng.uniform(0, 12))
    elif source.database == "svdb":
        yield "SVDB, first lead", first
        yield "SVDB, both leads", recording
    elif source.database == "qtdb":
        for fs in (128, 200):
            yield f"QT, first lead at {fs} Hz", first.resampled(fs)
    else:
        yield "LUDB, 12 leads together", recording
        for lead in range(recording.signal.shape[1]):
            yield "LUDB, each lead alone", recording.in_leads([lead])


def _score(detect: Detector, strip: Strip) -> BeatScore:
    found = detect(strip.signal, strip.fs)
    return score_beats(strip.beats, found, strip.fs, flutter=strip.unlabelled)


def _noisy(strip: Strip, noise: Array, decibels: float) -> Strip:
    return replace(strip, signal=strip.signal + nst_gains(strip, decibels) * noise[:, np.newaxis])


def nst_gains(strip: Strip, decibels: float) -> Array:
    """As in WFDB's nst, the signal's power is that of a sine wave as high as the complexes."""
    return np.asarray(strip.qrs_heights() / np.sqrt(8) * 10 ** (-decibels / 20))
