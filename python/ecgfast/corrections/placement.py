"""Applies an edit to any analysis of its signal, and counts what has no place in that one."""

from dataclasses import replace

import numpy as np

from ecgfast.analysis.observations import TICKS_A_SAMPLE, Observations
from ecgfast.corrections.edits import DeleteBeats, OfListedBeats
from ecgfast.corrections.json_edits import Action
from ecgfast.corrections.places import SAME_BEAT_S
from ecgfast.errors import ArgumentError

# EC57's window: two leads may mark a wide QRS over 0.1 s apart. A deletion reaches less far, or
# that of a P wave which was taken for a beat would hit the true one.
_SAME_COMPLEX_S = 0.15


def place(action: Action, seen: Observations) -> tuple[Observations, int]:
    """As `apply`, but an edit that cannot be made counts as one correction without a place."""
    try:
        return apply(action, seen)
    except ArgumentError:
        return seen, 1


def apply(action: Action, seen: Observations) -> tuple[Observations, int]:
    """The corrected observations, and how many of the beats that `action` lists are not there."""
    if not isinstance(action, OfListedBeats):
        return action.apply(seen), 0
    ticks, ticks_a_s = seen.beats["tick"], TICKS_A_SAMPLE * seen.record.fs
    if not ticks.size:
        return action.apply(seen), len(action.times_s)
    wanted_s = np.array(action.times_s)
    after = ticks.searchsorted((wanted_s * ticks_a_s).astype(np.int64))
    before_s, after_s = ticks.take([after - 1, after], mode="clip") / ticks_a_s
    nearest_s = np.where(wanted_s - before_s <= after_s - wanted_s, before_s, after_s)
    reach_s = SAME_BEAT_S if isinstance(action, DeleteBeats) else _SAME_COMPLEX_S
    found_s = nearest_s[np.abs(nearest_s - wanted_s) <= reach_s]
    return replace(action, times_s=tuple(found_s.tolist())).apply(
        seen
    ), wanted_s.size - found_s.size
