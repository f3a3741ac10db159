"""Holds a new correction to its word: it takes effect, or the reviewer hears why not.

A saved one is not held to this, since another analysis may have no need of it.
"""

import numpy as np

from ecgfast import _core
from ecgfast.analysis import spans
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.observations import MIN_RUN_BEATS, Observations
from ecgfast.analysis.series import Columns, Integers
from ecgfast.corrections import edits
from ecgfast.corrections.episode_changes import RUN_LABELS
from ecgfast.corrections.json_edits import Action
from ecgfast.corrections.places import rows_at, span_of
from ecgfast.errors import ArgumentError


def require_effect(action: Action, before: Observations, after: Observations) -> str:
    """What the reviewer should know of an edit that has an effect; mostly nothing.

    Raises:
        ArgumentError: If it has none, with the reason and what would have one.
    """
    match action:
        case edits.DeleteBeats() | edits.DeleteBetween() if after is before:
            raise ArgumentError("there is no beat there")
        case edits.Relabel():
            return _of_labels(after, rows_at(after, action.times_s), action.label)
        case edits.SplitFamily() if after is before:
            raise ArgumentError("these beats are a family already; pick only some of them")
        case edits.MoveMark() if np.array_equal(
            before.beats[action.point], after.beats[action.point], equal_nan=True
        ):
            raise ArgumentError("the mark is there already, to the nearest sample")
        case edits.MarkStretch():
            return _of_stretch(before, after, span_of(after, action.start_s, action.stop_s), action)
        case edits.MarkEpisode():
            return _of_episode(before, after, action)
    return ""


def require_episode(action: edits.MarkEpisode, episodes: Columns) -> None:
    """Refuses to clear an episode that is not among `episodes`."""
    if not _is_among(action, episodes):
        raise ArgumentError("there is no such episode there to clear")


def _is_among(action: edits.MarkEpisode, episodes: Columns) -> bool:
    starts_s = episodes["start_s"]
    is_near = (starts_s < action.stop_s) & (starts_s + episodes["duration_s"] > action.start_s)
    return action.kind in episodes["kind"][is_near].tolist()


def _of_labels(seen: Observations, rows: Integers, label: str) -> str:
    if not rows.size:
        raise ArgumentError("there is no beat there")
    in_noise = np.count_nonzero(spans.inside(seen.noisy, seen.beats["sample"][rows]))
    if in_noise and label != "Q":
        return f"{in_noise:,} in noise, which counts in no figure until you mark it as clean"
    escapes = np.count_nonzero(seen.beats["escape"][rows])
    return f"{escapes:,} came late, and count as escape beats" if escapes else ""


def _of_stretch(
    before: Observations, after: Observations, span: Integers, action: edits.MarkStretch
) -> str:
    unusable_s = spans.length_of(spans.within(after.unusable, *span[0])) / after.record.fs
    advice = "set the rhythm that you see there, or add its beats"
    if np.array_equal(before.noisy, after.noisy):
        if unusable_s and not action.noisy:
            raise ArgumentError(f"that time is unusable, and has no beats to count; {advice}")
        raise ArgumentError(f"that time is {'unread' if action.noisy else 'clean'} already")
    if unusable_s and not action.noisy:
        return f"{unusable_s:.1f} s stay unusable; {advice}"
    return ""


def _of_episode(before: Observations, after: Observations, action: edits.MarkEpisode) -> str:
    span, kind = span_of(after, action.start_s, action.stop_s), action.kind
    near = after.around(*span[0])
    if not action.present:
        if kind == "pause" and not BeatTable.of(before.around(*span[0]))["pause"].any():
            raise ArgumentError(
                "that pause is one of complete block: clear the block, or add beats"
            )
        return ""
    table = BeatTable.of(near)
    if kind == "pause":
        if not table["pause"].any():
            raise ArgumentError(
                f"no interval there lasts the {after.criteria.pause_s:g} s of a pause"
            )
    elif kind in RUN_LABELS:
        kinds, found = _core.figures.episodes(near, table.stored, [])
        if not _is_among(action, {**found, "kind": np.array(kinds, np.str_)}):
            raise ArgumentError(
                f"a run needs {MIN_RUN_BEATS} beats in a row, with no gap between them; select "
                f"more, add the missed beats, or label these {RUN_LABELS[kind]}"
            )
    elif not spans.within(after.spans(kind), *span[0]).size:
        raise ArgumentError("that time is VF or asystole, which hides it; clear that first")
    added = after.beats["sample"].size - before.beats["sample"].size
    return f"{added:,} beats were found there; check them" if added > 0 else ""
