"""A reviewer's corrections. Each names times, not rows, so it fits any analysis of the recording.

`correction.apply(observations)` gives new observations, and `Analysis.of` those the figures.
A correction that names a beat which is not there leaves the others alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from ecgfast._shared.arguments import as_choice
from ecgfast.analysis import labels, remeasuring, spans
from ecgfast.analysis.blocks import without_beats_between
from ecgfast.analysis.observations import TICKS_A_SAMPLE, Observations
from ecgfast.analysis.schema import LABELS
from ecgfast.analysis.series import Flags, Integers
from ecgfast.errors import ArgumentError

SAME_BEAT_S = 0.1
"""A time names the nearest beat within this much: another release may mark it a little apart."""

SETTABLE_KINDS = ("af", "vf", "ventricular_run", "supraventricular_run", "pause")
"""The other kinds of episode follow from the beats alone."""

_RUN_LABELS = {"ventricular_run": "V", "supraventricular_run": "S"}


@dataclass(frozen=True)
class Relabel:
    """Gives the beats at `times_s` a label."""

    times_s: tuple[float, ...]
    label: str

    def apply(self, seen: Observations) -> Observations:
        return _relabelled(
            seen, _rows_at(seen, self.times_s), as_choice(self.label, "label", LABELS)
        )


@dataclass(frozen=True)
class AddBeat:
    """Adds a beat. If one is there already, it gets the label."""

    time_s: float
    label: str = "N"

    def apply(self, seen: Observations) -> Observations:
        label = as_choice(self.label, "label", LABELS)
        if not _rows_at(seen, (self.time_s,)).size:
            seen = _with_beat(seen, _sample_at(seen, self.time_s))
        return _relabelled(seen, _rows_at(seen, (self.time_s,)), label)


@dataclass(frozen=True)
class MoveBeat:
    """Moves a beat, with its label. If it is not there, an N beat is added at `to_s`."""

    from_s: float
    to_s: float

    def apply(self, seen: Observations) -> Observations:
        sample, rows = _sample_at(seen, self.to_s), _rows_at(seen, (self.from_s,))
        if not rows.size:
            return seen if _rows_at(seen, (self.to_s,)).size else AddBeat(self.to_s).apply(seen)
        kept = {name: seen.beats[name][rows[0]] for name in remeasuring.CLASS_COLUMNS}
        moved = replace(_without_beats(seen, rows), deleted_beats=seen.deleted_beats)
        # A beat that is moved onto another replaces it.
        moved = _with_beat(_without_beats(moved, _rows_at(moved, (self.to_s,))), sample)
        for name, value in kept.items():
            moved.beats[name][moved.beats["sample"].searchsorted(sample)] = value
        return moved


@dataclass(frozen=True)
class DeleteBeats:
    """Deletes the beats at `times_s`, which joins their intervals."""

    times_s: tuple[float, ...]

    def apply(self, seen: Observations) -> Observations:
        return _without_beats(seen, _rows_at(seen, self.times_s))


@dataclass(frozen=True)
class DeleteBetween:
    """Deletes every beat of a stretch."""

    start_s: float
    stop_s: float

    def apply(self, seen: Observations) -> Observations:
        return _without_beats(seen, _rows_in(seen, _span(seen, self.start_s, self.stop_s)))


@dataclass(frozen=True)
class MarkStretch:
    """Marks a stretch as noisy, which drops its intervals, or as clean. Unusable time stays so."""

    start_s: float
    stop_s: float
    noisy: bool

    def apply(self, seen: Observations) -> Observations:
        span = _span(seen, self.start_s, self.stop_s)
        if self.noisy:
            noisy = spans.without(spans.union(seen.noisy, span), seen.unusable)
            return replace(seen, noisy=noisy, vf=spans.without(seen.vf, span))
        cleared = spans.within(seen.noisy, *span[0])
        seen = replace(seen, noisy=spans.without(seen.noisy, span))
        after = _rows_in(seen, cleared, with_next=True)
        return remeasuring.judge_pauses(remeasuring.class_again(seen, cleared, "Q"), after)


@dataclass(frozen=True)
class MarkEpisode:
    """Sets or clears an episode of one of the `SETTABLE_KINDS` over a stretch.

    VF loses its beats when it is set, and becomes noisy when it is cleared. A run labels its beats.
    A pause is set or cleared in each long interval that the stretch touches.
    """

    kind: str
    start_s: float
    stop_s: float
    present: bool

    def apply(self, seen: Observations) -> Observations:
        kind = as_choice(self.kind, "kind", SETTABLE_KINDS)
        span = _span(seen, self.start_s, self.stop_s)
        if kind == "af":
            return _with_af(seen, span) if self.present else _without_af(seen, span)
        if kind == "vf":
            return _with_vf(seen, span) if self.present else _without_vf(seen, span)
        if kind == "pause":
            samples, quiet = seen.beats["sample"], seen.beats["quiet"].copy()
            start, stop = span[0] + np.array([1, -1]) * round(SAME_BEAT_S * seen.record.fs)
            quiet[1:][(samples[1:] > start) & (samples[:-1] < stop)] = self.present
            return replace(seen, beats={**seen.beats, "quiet": quiet})
        # An episode's own times are those of its first and last beat, which it must take in.
        rows = _rows_in(seen, span + np.array([-1, 1]) * round(SAME_BEAT_S * seen.record.fs))
        if self.present:
            return _relabelled(seen, rows, _RUN_LABELS[kind])
        in_run = np.isin(
            seen.beats["label"][rows], ["V", "F"] if kind == "ventricular_run" else "S"
        )
        return _relabelled(seen, rows[in_run], "N")


Correction = Relabel | AddBeat | MoveBeat | DeleteBeats | DeleteBetween | MarkStretch | MarkEpisode


def _sample_at(seen: Observations, time_s: float) -> int:
    record = seen.record
    if not 0 <= time_s <= record.duration_s:
        raise ArgumentError(f"{time_s} s is outside the {record.duration_s:g} s of {record.name}")
    sample = min(round(time_s * record.fs), record.n_samples - 1)
    if spans.inside(seen.unusable, np.array([sample]))[0]:
        raise ArgumentError(f"no lead is usable at {time_s:g} s, so no beat can be put there")
    return sample


def _span(seen: Observations, start_s: float, stop_s: float) -> Integers:
    record = seen.record
    if not (start_s < stop_s and start_s < record.duration_s and stop_s > 0):
        raise ArgumentError(
            f"{start_s} to {stop_s} s is no stretch of the {record.duration_s:g} s of {record.name}"
        )
    ends = np.clip([[start_s, stop_s]], 0, record.duration_s) * record.fs
    return np.asarray(np.rint(ends), dtype=np.int64)


def _rows_at(seen: Observations, times_s: tuple[float, ...]) -> Integers:
    ticks, ticks_a_s = seen.beats["tick"], TICKS_A_SAMPLE * seen.record.fs
    if not ticks.size:
        return np.empty(0, dtype=np.int64)
    wanted = np.array(times_s, dtype=np.float64) * ticks_a_s
    nearest = ((ticks[1:] + ticks[:-1]) / 2).searchsorted(wanted)
    return np.unique(nearest[np.abs(ticks[nearest] - wanted) <= SAME_BEAT_S * ticks_a_s])


def _rows_in(seen: Observations, stretches: Integers, *, with_next: bool = False) -> Integers:
    lies_in = spans.touched if with_next else spans.inside
    return np.flatnonzero(lies_in(stretches, seen.beats["sample"]))


def _relabelled(seen: Observations, rows: Integers, label: str) -> Observations:
    corrected = seen.beats["corrected"].copy()
    corrected[rows] |= seen.beats["label"][rows] != label
    changed = labels.relabelled(seen.beats, rows, label)
    return replace(seen, beats={**seen.beats, **changed, "corrected": corrected})


def _with_beat(seen: Observations, sample: int) -> Observations:
    row = int(seen.beats["sample"].searchsorted(sample))
    new = remeasuring.new_beat(seen, sample)
    beats = {name: np.insert(column, row, new[name]) for name, column in seen.beats.items()}
    near = beats["sample"][max(row - 1, 0) : row + 2]
    seen = replace(seen, beats=beats, vf=without_beats_between(seen.vf, near, seen.record.fs))
    return remeasuring.judge_pauses(seen, np.array([row, row + 1]))


def _without_beats(seen: Observations, rows: Integers) -> Observations:
    if not rows.size:
        return seen
    kept: Flags = np.ones(seen.beats["sample"].size, dtype=np.bool_)
    kept[rows] = False
    beats = {name: column[kept] for name, column in seen.beats.items()}
    seen = replace(seen, beats=beats, deleted_beats=seen.deleted_beats + rows.size)
    return remeasuring.judge_pauses(seen, np.unique(rows - np.arange(rows.size)))


def _with_af(seen: Observations, span: Integers) -> Observations:
    span, beats = spans.without(span, seen.vf), seen.beats
    changed = labels.in_fibrillation(beats, spans.inside(span, beats["sample"]), beats["corrected"])
    return replace(seen, beats=beats | changed, af=spans.union(seen.af, span), af_is_known=True)


def _without_af(seen: Observations, span: Integers) -> Observations:
    cleared = spans.within(seen.af, *span[0])
    seen = replace(seen, af=spans.without(seen.af, span), af_is_known=True)
    return remeasuring.class_again(seen, cleared, "N")


def _with_vf(seen: Observations, span: Integers) -> Observations:
    vf = spans.without(spans.union(seen.vf, span), seen.unusable)
    seen = replace(seen, vf=vf, noisy=spans.without(seen.noisy, vf), af=spans.without(seen.af, vf))
    return _without_beats(seen, _rows_in(seen, span))


def _without_vf(seen: Observations, span: Integers) -> Observations:
    noisy = spans.union(seen.noisy, spans.within(seen.vf, *span[0]))
    return replace(seen, vf=spans.without(seen.vf, span), noisy=noisy)
