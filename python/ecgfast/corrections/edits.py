"""A reviewer's corrections. Each names times, not rows, so it fits any analysis of the recording.

`correction.apply(observations)` gives new observations, and `Analysis.of` those the figures.
A correction that names a beat which is not there leaves the others alone.
"""

from dataclasses import dataclass, replace

import numpy as np

from ecgfast._shared.arguments import as_choice
from ecgfast.analysis import labels, remeasuring, spans, st_episodes
from ecgfast.analysis.observations import CERTAIN, Observations
from ecgfast.analysis.schema import LABELS, SPANNED_KINDS, ST_KINDS
from ecgfast.analysis.series import Integers
from ecgfast.corrections import episode_changes as episodes
from ecgfast.corrections.beat_changes import (
    ARRESTS,
    relabelled,
    with_beats,
    without_beats,
    without_rhythms,
)
from ecgfast.corrections.places import rows_at, rows_in, sample_at, span_of
from ecgfast.corrections.wave_marks import MARKS, with_mark_moved
from ecgfast.errors import ArgumentError

SETTABLE_KINDS = (
    *SPANNED_KINDS[:2],
    "ventricular_run",
    "supraventricular_run",
    "pause",
    *SPANNED_KINDS[2:],
)
"""The other kinds of episode follow from the beats alone, or are measured."""
CLEARABLE_KINDS = (*SETTABLE_KINDS, *ST_KINDS)


@dataclass(frozen=True)
class Relabel:
    """Gives the beats at `times_s` a label."""

    times_s: tuple[float, ...]
    label: str

    def apply(self, seen: Observations) -> Observations:
        label = as_choice(self.label, "label", LABELS)
        return relabelled(seen, rows_at(seen, self.times_s), label)


@dataclass(frozen=True)
class ConfirmBeats:
    """Makes the beats at `times_s` certain of a label that they have, and changes no figure."""

    times_s: tuple[float, ...]
    label: str

    def apply(self, seen: Observations) -> Observations:
        rows, label = rows_at(seen, self.times_s), as_choice(self.label, "label", LABELS)
        if (others := rows[seen.beats["label"][rows] != label]).size:  # in another analysis
            seen = relabelled(seen, others, label)
        confidence = seen.beats["confidence"].copy()
        confidence[rows] = CERTAIN
        return replace(seen, beats=seen.beats | {"confidence": confidence})


@dataclass(frozen=True)
class SplitFamily:
    """Makes a family of their own of the beats at `times_s`."""

    times_s: tuple[float, ...]

    def apply(self, seen: Observations) -> Observations:
        rows, family = rows_at(seen, self.times_s), seen.beats["family"].copy()
        if not rows.size or np.array_equal(np.flatnonzero(family == max(family[rows[0]], 0)), rows):
            return seen
        family[rows] = family.max() + 1
        return replace(seen, beats=seen.beats | {"family": family})


@dataclass(frozen=True)
class MoveMark:
    """Moves one of the `MARKS` of the beats at `times_s`, to a median of `offset_s` from them."""

    times_s: tuple[float, ...]
    point: str
    offset_s: float

    def apply(self, seen: Observations) -> Observations:
        point = as_choice(self.point, "point", tuple(MARKS))
        return with_mark_moved(seen, rows_at(seen, self.times_s), point, self.offset_s)


@dataclass(frozen=True)
class AddBeat:
    """Adds a beat. If one is there already, it gets the label."""

    time_s: float
    label: str = "N"

    def apply(self, seen: Observations) -> Observations:
        label = as_choice(self.label, "label", LABELS)
        if not rows_at(seen, (self.time_s,)).size:
            seen = with_beats(seen, _place_for_beat(seen, self.time_s))
        return relabelled(seen, rows_at(seen, (self.time_s,)), label)


@dataclass(frozen=True)
class MoveBeat:
    """Moves a beat, with its label. If it is not there, an N beat is added at `to_s`."""

    from_s: float
    to_s: float

    def apply(self, seen: Observations) -> Observations:
        place, rows = _place_for_beat(seen, self.to_s), rows_at(seen, (self.from_s,))
        if not rows.size:
            return seen if rows_at(seen, (self.to_s,)).size else AddBeat(self.to_s).apply(seen)
        kept = {name: seen.beats[name][rows[0]] for name in remeasuring.CLASS_COLUMNS}
        moved = replace(seen, rhythms={})  # its run stays whole while it is away
        moved = replace(without_beats(moved, rows), deleted_beats=seen.deleted_beats)
        # A beat that is moved onto another replaces it.
        moved = without_beats(moved, rows_at(moved, (self.to_s,)))
        moved = with_beats(replace(moved, rhythms=seen.rhythms), place)
        for name, value in kept.items():
            moved.beats[name][moved.beats["sample"].searchsorted(place)] = value
        return moved


@dataclass(frozen=True)
class DeleteBeats:
    """Deletes the beats at `times_s`, which joins their intervals."""

    times_s: tuple[float, ...]

    def apply(self, seen: Observations) -> Observations:
        return without_beats(seen, rows_at(seen, self.times_s))


@dataclass(frozen=True)
class DeleteBetween:
    """Deletes every beat of a stretch."""

    start_s: float
    stop_s: float

    def apply(self, seen: Observations) -> Observations:
        return without_beats(seen, rows_in(seen, span_of(seen, self.start_s, self.stop_s)))


@dataclass(frozen=True)
class MarkStretch:
    """Marks a stretch as noisy, which drops its intervals, or as clean. Unusable time stays so."""

    start_s: float
    stop_s: float
    noisy: bool

    def apply(self, seen: Observations) -> Observations:
        span = span_of(seen, self.start_s, self.stop_s)
        if self.noisy:
            seen = without_rhythms(seen, span, ARRESTS)
            noisy = spans.without(spans.union(seen.noisy, span), seen.unusable)
            return labels.following_rhythm(replace(seen, noisy=noisy))
        return labels.following_rhythm(episodes.made_clean(seen, span))


@dataclass(frozen=True)
class MarkEpisode:
    """Sets an episode of one of the `SETTABLE_KINDS` over a stretch, or clears one.

    Setting one makes its time clean, and finds the beats where that time had none. VF and asystole
    lose their beats when they are set, and become noisy when they are cleared; any other rhythm
    becomes sinus. A run labels its beats. A pause is set or cleared in each long interval that the
    stretch touches.
    """

    kind: str
    start_s: float
    stop_s: float
    present: bool

    def apply(self, seen: Observations) -> Observations:
        kind = as_choice(self.kind, "kind", SETTABLE_KINDS if self.present else CLEARABLE_KINDS)
        span = span_of(seen, self.start_s, self.stop_s)
        if kind in ST_KINDS:
            return st_episodes.dismiss(seen, span)
        if kind == "pause":
            seen = (episodes.with_pauses if self.present else episodes.without_pauses)(seen, span)
        elif kind in episodes.RUN_LABELS:
            seen = (episodes.with_run if self.present else episodes.without_run)(seen, span, kind)
        else:
            change = episodes.with_rhythm if self.present else episodes.without_rhythm
            seen = change(seen, span, kind)
        return labels.following_rhythm(seen)


OfListedBeats = Relabel | ConfirmBeats | SplitFamily | MoveMark | DeleteBeats
Correction = OfListedBeats | AddBeat | MoveBeat | DeleteBetween | MarkStretch | MarkEpisode


def _place_for_beat(seen: Observations, time_s: float) -> Integers:
    place = np.array([sample_at(seen, time_s)])
    if spans.inside(seen.unusable, place)[0]:
        _, lost = remeasuring.look_again(seen, place[0], place[0] + 1)
        if lost.size:
            raise ArgumentError(
                f"no lead has a signal at {time_s:g} s, so no beat can be put there"
            )
    return place
