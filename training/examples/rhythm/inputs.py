"""Scenes and real excerpts as the network is shown them, each with its labels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast._core.rhythm import MARKS, qrs_heights
from ecgfast.beats import detect_in_block
from training.data import Recording
from training.examples.rhythm.labels import NAMES, Weights, frame_labels, weights_of
from training.scenes.dice import Dice
from training.scenes.drawn_waves import stray_spikes
from training.scenes.painting.rendering import Stock, draw_scene
from training.scenes.painting.wide_loops import broad_tachycardia
from training.scenes.spoiling.artifacts import spoil
from training.scenes.spoiling.impostors import no_ecg
from training.scenes.spoiling.noises import Noise
from training.scenes.spoiling.recorder import filtered
from training.scenes.strip import Wave
from training.scenes.timing.heart import Heart

FRAMES_A_SECOND = _core.rhythm.FRAMES_A_SECOND
INPUT_STEPS = 64  # that make 1, in an example's bytes

_NOISE, _ASYSTOLE, _VF = (NAMES.index(name) for name in ("noise", "asystole", "vf"))
# An artifact's movement in QRS heights, from which a reader may give up, and from which all do.
_HARD_TO_READ, _UNREADABLE = 0.06, 0.22
_IMPOSTORS, _BROAD_TACHYCARDIAS = 0.05, 0.035  # their shares of the scenes
_VENTRICULAR = weights_of("ventricular vf") > 0
_AT_A_BEAT_S = 0.13
_EVERYDAY = weights_of("sinus af paced noise") > 0


class Form(NamedTuple):
    """Examples of one form make a batch."""

    seconds: int
    leads: int


class Example(NamedTuple):
    """Labels are in hundredths, and a mark of -1 is unknown."""

    points: NDArray[np.int8]
    intervals: NDArray[np.int8]
    rhythms: NDArray[np.uint8]
    marks: NDArray[np.int8]


def scene_example(dice: Dice, stock: Stock, noise: Noise, form: Form, **manner: Any) -> Example:
    """`manner` is for `draw_scene`."""
    fs = dice.choice([128, 128, 200, 250])
    if dice.odds(_IMPOSTORS):
        return impostor_example(dice, noise, form, is_like_vt=dice.odds(0.25))
    signal, heart = draw_scene(dice, stock, form.seconds, fs, form.leads, **manner)
    labels, marks = _heart_labels(heart, form.seconds), _heart_marks(heart, form.seconds)
    if dice.odds(_BROAD_TACHYCARDIAS):
        _splice_broad_tachycardia(dice, stock, signal, fs, labels, marks)
    _pace_through(dice, signal, fs, labels)
    harm = spoil(dice, noise, signal, fs, 0.3, is_fast=heart.rr < 0.55)
    beats = sum(0 < beat.time < form.seconds for beat in heart.beats)
    # A long recording tells how large the beats are, even where there is none.
    known = [dice.log_uniform(0.6, 1.6) for _ in signal] if beats < 6 or dice.odds(0.3) else None
    return example_of(filtered(signal.T, fs, dice).T, fs, labels, marks, harm, known)


def _splice_broad_tachycardia(
    dice: Dice, stock: Stock, signal: Wave, fs: int, labels: Weights, marks: NDArray[np.int64]
) -> None:
    """Over the whole scene, or much of it."""
    frames, rr = len(labels), dice.uniform(0.29, 0.55)
    first = max(dice.randrange(-2 * frames, frames // 2), 0)
    last = min(dice.randrange(4 * frames // 5, 2 * frames), frames)
    times = np.arange(signal.shape[1]) / fs
    inside_s = np.minimum(times - first / FRAMES_A_SECOND, last / FRAMES_A_SECOND - times)
    share = (0.5 + inside_s / 0.1).clip(0, 1)
    loop = broad_tachycardia(dice, dice.choice(stock.ventricular), len(signal), times, rr)
    signal += share * (loop - signal)
    weights = weights_of("ventricular ~vf" if rr < 0.36 else "ventricular")
    around = slice(max(first - 3, 0), last + 3)
    labels[around] = np.maximum(labels[around], weights)
    labels[first:last] = weights
    marks[2 * around.start : 2 * around.stop] = -1
    marks[2 * first : 2 * last, :2] = 0


def _pace_through(dice: Dice, signal: Wave, fs: float, labels: Weights) -> None:
    """Now and then a pacemaker fires all through a lasting ventricular rhythm."""
    is_ventricular = labels[:, _VENTRICULAR].max(axis=1) > labels[:, ~_VENTRICULAR].max(axis=1)
    if is_ventricular.mean() > 0.5 and dice.odds(0.22):
        within = np.linspace(0, len(labels), signal.shape[1], endpoint=False).astype(np.int64)
        sizes = np.nan_to_num(signal.std(axis=1, keepdims=True)) * 3
        signal += stray_spikes(dice, signal.T.shape, fs)[0].T * sizes * is_ventricular[within]


def impostor_example(dice: Dice, noise: Noise, form: Form, *, is_like_vt: bool) -> Example:
    """A pulse, breathing, a slow sine wave or noise: no ECG at all."""
    fs = dice.choice([128, 200, 250])
    samples = form.seconds * fs
    signal = np.array(
        [no_ecg(dice, samples, fs, noise, is_like_vt=is_like_vt) for _ in range(form.leads)]
    )
    if dice.odds(0.5):  # one source, seen in every lead
        signal[1:] = dice.uniform(0.05, 0.4) * signal[1:] + dice.sign() * signal[0]
    if dice.odds(0.05):
        signal[:] = np.sin(2 * np.pi * dice.uniform(0.2, 2) * np.arange(samples) / fs)
    return noise_example(dice, signal, fs)


def noise_example(dice: Dice, signal: Wave, fs: int) -> Example:
    """Of (leads, samples) that show no rhythm."""
    frames = signal.shape[1] * FRAMES_A_SECOND // fs
    signal /= np.ptp(signal, axis=1, keepdims=True) + 1e-9
    labels, marks = np.tile(weights_of("noise"), (frames, 1)), np.full((2 * frames, len(MARKS)), -1)
    return example_of(filtered(signal.T, fs, dice).T, fs, labels, marks, 0 * signal, None)


@dataclass(frozen=True)
class Source:
    """A real recording, with the frames around which its excerpts are cut."""

    recording: Recording
    labels: Weights
    heights: Wave
    centres: NDArray[np.int64]
    has_rare_rhythm: bool

    @classmethod
    def of(cls, recording: Recording) -> "Source":
        labels, signal = frame_labels(recording, FRAMES_A_SECOND), recording.signal
        beats = detect_in_block(signal[: round(200 * recording.fs)], recording.fs, 0, 1)
        sizes = qrs_heights(signal, recording.fs, beats.view(np.uintp))
        known = np.flatnonzero(labels.min(axis=1) < 1)
        rare = known[(labels[known][:, _EVERYDAY] < 1).all(axis=1)]
        # Rare rhythms get up to half of the excerpts.
        often = np.resize(rare, min(20 * rare.size, known.size))
        scales = np.array([abs(it) or 1 for it in sizes])
        return cls(recording, labels, scales, np.r_[known, often], rare.size > 0)


def real_example(
    dice: Dice, source: Source, noise: Noise, form: Form, faster: float = 1
) -> Example:
    """Played about `faster` times as fast, with leads mixed and noise added."""
    recording, frames = source.recording, form.seconds * FRAMES_A_SECOND
    centre = source.centres[dice.randrange(len(source.centres))]
    is_vf = source.labels[centre].argmax() == _VF
    speed = dice.log_uniform(0.75, 1.3) if is_vf else dice.log_uniform(0.87, 1.15)
    speed = min(faster * speed, len(source.labels) / frames)
    first = min(max(centre - dice.random() * frames, 0), len(source.labels) - frames * speed)
    labels = source.labels[(first + (np.arange(frames) + 0.5) * speed).astype(np.int64)]
    fs, count = recording.fs * speed, recording.signal.shape[1]
    rest = recording.signal[int(first / FRAMES_A_SECOND * recording.fs) :]
    excerpt: Wave = rest[: round(form.seconds * fs)] / source.heights
    leads = dice.sample(range(count), form.leads)
    if count == 12 and dice.odds(0.6):  # where the atria show best
        leads = list(dict.fromkeys([dice.choice([1, 1, 6, 2, 5]), *leads]))[: form.leads]
    signal = excerpt[:, leads].T.copy()
    if count > 1 and dice.odds(0.35):
        signal += dice.uniform(-0.6, 0.6) * excerpt[:, dice.randrange(count)]
    _pace_through(dice, signal, fs, labels)
    harm = np.zeros(signal.shape)
    if dice.odds(0.5):
        harm = spoil(dice, noise, signal, fs, 0.3, is_fast=False)
    marks = np.full((2 * frames, len(MARKS)), -1)
    marks[np.repeat(labels[:, 0] == labels[:, :_NOISE].sum(axis=1), 2), 1] = 0
    is_long = len(source.labels) > 60 * FRAMES_A_SECOND
    known = [dice.log_uniform(0.6, 1.6) for _ in signal] if is_long and dice.odds(0.7) else None
    if dice.odds(0.4) and np.isfinite(signal).all():
        signal = filtered(signal.T, fs, dice).T
    return example_of(signal, fs, labels, marks, harm, known)


def stacked(count: int, make: Callable[[], Example]) -> Example:
    """Each field with one more axis, of `count` examples."""
    fields: list[NDArray[Any]] = [np.empty((count, *field.shape), field.dtype) for field in make()]
    for row in range(count):
        for field, values in zip(fields, make(), strict=True):
            field[row] = values
    return Example(*fields)


def example_of(
    signal: Wave,
    fs: float,
    labels: Weights,
    marks: NDArray[np.int64],
    harm: Wave,
    known_heights: Sequence[float] | None,
) -> Example:
    leads, frames = np.ascontiguousarray(signal, np.float32).T, len(labels)
    beats = detect_in_block(leads, fs, 0, 1)
    sizes = qrs_heights(leads, fs, beats.view(np.uintp))
    if known_heights:
        sizes = np.copysign(known_heights, sizes).tolist()
    points, intervals = _core.rhythm.inputs(leads, fs, beats.view(np.uintp), sizes, frames)

    edges = np.linspace(0, harm.shape[1], frames + 1).astype(np.int64)
    squares = np.add.reduceat(harm, edges[:-1], axis=1) / np.diff(edges)
    moves = np.sqrt([np.convolve(lead, np.ones(3) / 3, "same") for lead in squares]).min(axis=0)
    labels = labels.copy()
    labels[moves > _HARD_TO_READ / (1 + labels[:, _ASYSTOLE]), _NOISE] = 1
    labels[moves > _UNREADABLE, :_NOISE] *= 0.1
    labels[moves > 3 * _UNREADABLE, :_NOISE] = 0
    labels[(moves > 0.9) & np.isinf(squares).any(axis=0)] = weights_of("asystole ~noise")
    marks[np.repeat(moves > _UNREADABLE, 2)] = -1
    return Example(
        np.rint(points * INPUT_STEPS).astype(np.int8).reshape(len(signal), -1, 4),
        np.rint(intervals * INPUT_STEPS).astype(np.int8).reshape(2 * frames, -1),
        np.rint(labels * 100).astype(np.uint8),
        marks.astype(np.int8),
    )


def _heart_labels(heart: Heart, seconds: int) -> Weights:
    """Between two beats, the rhythm may be that of either."""
    times = (np.arange(seconds * FRAMES_A_SECOND) + 0.5) / FRAMES_A_SECOND
    of_beats = [weights_of(" ".join(beat.rhythms)) for beat in heart.beats] or [weights_of("sinus")]
    beats = np.array([-np.inf, *(beat.time for beat in heart.beats), np.inf])
    after = beats.searchsorted(times)
    before = np.where(beats[after] - times < _AT_A_BEAT_S, after, after - 1)
    after = np.where(times - beats[before] < _AT_A_BEAT_S, before, after)
    rows = (np.stack([before, after]) - 1).clip(0, len(of_beats) - 1)
    labels = np.array(of_beats)[rows].max(axis=0)
    for start, stop, names in heart.beatless:
        around = slice(*times.searchsorted([start - 0.6, stop + 0.5]))
        labels[around] = np.maximum(labels[around], weights_of(" ".join(names)))
        labels[slice(*times.searchsorted([start, stop]))] = weights_of(" ".join(names))
    return np.asarray(labels)


def _heart_marks(heart: Heart, seconds: int) -> NDArray[np.int64]:
    marks = np.zeros((2 * seconds * FRAMES_A_SECOND, len(MARKS)), np.int64)
    marks[:, 2] = -1
    for wave in heart.p_waves:
        if 0 <= (place := wave.time * 2 * FRAMES_A_SECOND) < len(marks):
            marks[int(place), :3] = 100, 100 * wave.is_blocked, round(100 * (place % 1))
    for beat in heart.beats:
        if 0 <= (place := beat.time * 2 * FRAMES_A_SECOND) < len(marks):
            marks[int(place), 3:] = 100, 100 * (beat.label == "V"), 100 * (beat.label == "S")
    return marks
