"""A reviewer's corrections. Each names times, not rows, so it fits any analysis of the recording.

`correction.apply(observations)` gives new observations, and `Analysis.of` those the figures.
A correction that names a beat which is not there leaves the others alone.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ecgfast._shared.arguments import as_choice
from ecgfast.analysis import labels, remeasuring, spans
from ecgfast.analysis.observations import (
    CERTAIN,
    FIBRILLATION,
    RHYTHMS,
    TICKS_A_SAMPLE,
    Observations,
)
from ecgfast.analysis.pauses import judged_from_s, without_beats_between
from ecgfast.analysis.schema import LABELS, SPANNED_KINDS
from ecgfast.analysis.series import Flags, Integers
from ecgfast.errors import ArgumentError

SAME_BEAT_S = 0.1
"""A time names the nearest beat within this much: another release may mark it a little apart."""

SETTABLE_KINDS = (
    *SPANNED_KINDS[:2],
    "ventricular_run",
    "supraventricular_run",
    "pause",
    *SPANNED_KINDS[2:],
)
"""The other kinds of episode follow from the beats alone."""

_RUN_LABELS = {"ventricular_run": "V", "supraventricular_run": "S"}
_ARRESTS = ("vf", "possible_asystole")
_HIDING_ATRIA = ("ventricular", "paced", "asystole")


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
            seen = _without_rhythms(seen, span, _ARRESTS)
            noisy = spans.without(spans.union(seen.noisy, span), seen.unusable)
            return labels.following_rhythm(replace(seen, noisy=noisy))
        return labels.following_rhythm(_made_clean(seen, span))


@dataclass(frozen=True)
class MarkEpisode:
    """Sets or clears an episode of one of the `SETTABLE_KINDS` over a stretch.

    Setting one makes its time clean. VF and asystole lose their beats when they are set, and become
    noisy when they are cleared; any other rhythm becomes sinus. A run labels its beats. A pause is
    set or cleared in each long interval that the stretch touches.
    """

    kind: str
    start_s: float
    stop_s: float
    present: bool

    def apply(self, seen: Observations) -> Observations:
        kind = as_choice(self.kind, "kind", SETTABLE_KINDS)
        span = _span(seen, self.start_s, self.stop_s)
        if kind == "pause":
            seen = _with_pauses(seen, span, self.present)
        elif kind in _RUN_LABELS:
            seen = _with_run(seen, span, kind, self.present)
        else:
            seen = (_with_rhythm if self.present else _without_rhythm)(seen, span, kind)
        return labels.following_rhythm(seen)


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
    corrected, own_label = seen.beats["corrected"].copy(), seen.beats["own_label"].copy()
    corrected[rows] |= seen.beats["label"][rows] != label
    confidence = seen.beats["confidence"].copy()
    own_label[rows], confidence[rows] = "", CERTAIN
    beats = seen.beats | labels.relabelled(seen.beats, rows, label)
    beats |= {"corrected": corrected, "own_label": own_label, "confidence": confidence}
    seen = replace(seen, beats=beats)
    if label != "V":
        seen = _without_rhythms(seen, _emptied(seen, "ventricular", "VF"), ["ventricular"])
    if label != "S":
        seen = _without_rhythms(seen, _emptied(seen, "supraventricular", "S"), ["supraventricular"])
    return replace(seen, beats=seen.beats | {"escape": labels.escapes(seen, seen.beats["label"])})


def _emptied(seen: Observations, rhythm: str, its_labels: str) -> Integers:
    """The spans of a rhythm in which no beat has one of its labels any longer."""
    stretches = seen.decoded(rhythm)
    if not stretches.size:
        return stretches
    members = seen.beats["sample"][np.isin(seen.beats["label"], list(its_labels))]
    return np.asarray(stretches[np.diff(members.searchsorted(stretches))[:, 0] == 0])


def _with_beat(seen: Observations, sample: int) -> Observations:
    row = int(seen.beats["sample"].searchsorted(sample))
    new = remeasuring.new_beat(seen, sample)
    beats = {name: np.insert(column, row, new[name]) for name, column in seen.beats.items()}
    near = beats["sample"][max(row - 1, 0) : row + 2]
    arrests = {it: without_beats_between(seen.spans(it), near, seen.record.fs) for it in _ARRESTS}
    seen = replace(seen, beats=beats, rhythms={**seen.rhythms, **arrests})
    return remeasuring.judge_pauses(seen, np.array([row, row + 1]))


def _without_beats(seen: Observations, rows: Integers) -> Observations:
    if not rows.size:
        return seen
    kept: Flags = np.ones(seen.beats["sample"].size, dtype=np.bool_)
    kept[rows] = False
    beats = {name: column[kept] for name, column in seen.beats.items()}
    seen = replace(seen, beats=beats, deleted_beats=seen.deleted_beats + rows.size)
    return remeasuring.judge_pauses(seen, np.unique(rows - np.arange(rows.size)))


def _made_clean(seen: Observations, span: Integers) -> Observations:
    after = _rows_in(seen, spans.within(seen.noisy, *span[0]), with_next=True)
    return remeasuring.judge_pauses(replace(seen, noisy=spans.without(seen.noisy, span)), after)


def _without_rhythms(seen: Observations, span: Integers, kinds: Iterable[str]) -> Observations:
    left = {kind: spans.without(seen.rhythms.get(kind, spans.NO_SPANS), span) for kind in kinds}
    return replace(seen, rhythms={**seen.rhythms, **left})


def _with_rhythm(seen: Observations, span: Integers, kind: str) -> Observations:
    if kind in _ARRESTS:  # both can pass for a lead without signal
        seen = replace(seen, unusable=spans.without(seen.unusable, span))
        seen = _without_beats(seen, _rows_in(seen, span))
    elif not spans.without(span, seen.unusable).size:
        raise ArgumentError(f"no lead is usable there, so no {kind} can be set")
    replaced, kinds = set(RHYTHMS) - {kind}, [kind]
    if kind in FIBRILLATION:  # noise does not hide it for long, so a long episode keeps its noise
        replaced -= {*_HIDING_ATRIA, *_ARRESTS, "af"}
        kinds, span = ["af", kind], spans.without(span, spans.union(*map(seen.spans, _ARRESTS)))
        is_hidden = not spans.without(span, spans.union(seen.noisy, seen.unusable)).size
        seen = replace(
            _made_clean(seen, span) if is_hidden and span.size else seen, af_is_known=True
        )
    else:
        replaced -= set(FIBRILLATION) if kind in _HIDING_ATRIA else set()
        seen = _made_clean(seen, span)
    seen = _without_rhythms(seen, span, replaced)
    added = {kind: spans.union(seen.rhythms.get(kind, spans.NO_SPANS), span) for kind in kinds}
    return replace(seen, rhythms={**seen.rhythms, **added})


def _without_rhythm(seen: Observations, span: Integers, kind: str) -> Observations:
    if kind in _ARRESTS:
        seen = replace(
            seen, noisy=spans.union(seen.noisy, spans.within(seen.spans(kind), *span[0]))
        )
    if kind == "af":
        return replace(_without_rhythms(seen, span, FIBRILLATION), af_is_known=True)
    return _without_rhythms(seen, span, [kind])


def _with_run(seen: Observations, span: Integers, kind: str, present: bool) -> Observations:
    # An episode's own times are those of its first and last beat, which it must take in.
    span = span + np.array([-1, 1]) * round(SAME_BEAT_S * seen.record.fs)
    rows, rhythm = _rows_in(seen, span), kind.removesuffix("_run")
    if not present:
        in_run = np.isin(seen.beats["label"][rows], ["V", "F"] if rhythm == "ventricular" else "S")
        cleared = [rhythm] if rhythm == "ventricular" else [rhythm, "brief_af"]
        return _relabelled(_without_rhythms(seen, span, cleared), rows[in_run], "N")
    if not rows.size:
        raise ArgumentError("there is no beat there to make a run of: add its beats first")
    ends = seen.beats["sample"][rows[[0, -1]]] + np.array([[0, 1]])
    return _relabelled(_with_rhythm(seen, ends, rhythm), rows, _RUN_LABELS[kind])


def _with_pauses(seen: Observations, span: Integers, present: bool) -> Observations:
    samples, fs = seen.beats["sample"], seen.record.fs
    start, stop = span[0] + np.array([1, -1]) * round(SAME_BEAT_S * fs)
    touched = (samples[1:] > start) & (samples[:-1] < stop)
    rows = 1 + np.flatnonzero(
        touched & (np.diff(samples) >= judged_from_s(seen.criteria.pause_s) * fs)
    )
    intervals = np.column_stack([samples[rows - 1], samples[rows] + 1])
    if present:
        intervals = spans.union(intervals)
        seen = _without_rhythms(seen, intervals, ["possible_asystole"])
        noisy, unusable = (spans.without(lost, intervals) for lost in (seen.noisy, seen.unusable))
        seen = replace(seen, noisy=noisy, unusable=unusable)
    quiet = seen.beats["quiet"].copy()
    quiet[rows] = present
    return replace(seen, beats={**seen.beats, "quiet": quiet})
