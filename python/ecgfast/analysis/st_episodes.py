"""The episodes of ST elevation and depression, and the levels from which they depart."""

import math
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ecgfast import _core
from ecgfast.analysis import schema, spans
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Columns, Floats, Integers


class Course(NamedTuple):
    """The windows in which one lead can show an episode.

    Attributes:
        ends_s: (windows, 2).
        levels_mv, references_mv: The ST level, and what it usually is around then.
    """

    lead: int
    ends_s: Floats
    levels_mv: Floats
    references_mv: Floats


class Episode(NamedTuple):
    kind: str
    lead: int
    ends_s: list[float]
    peak_s: float
    change_mv: float


class Changes(NamedTuple):
    """`totals` are the fields of `schema.StChanges`."""

    courses: list[Course]
    episodes: list[Episode]
    totals: dict[str, float]


_UNKNOWN = Changes([], [], dict.fromkeys(schema.StChanges.__annotations__, math.nan))
_FOUND = WeakKeyDictionary[Observations, Changes]()  # the report asks again and again


def find(seen: Observations) -> Changes:
    medians = seen.median_beats
    if medians is None or medians.starts.size < _core.figures.ST_FEWEST_WINDOWS:
        return _UNKNOWN
    if seen not in _FOUND:
        courses, episodes, totals = _core.figures.st_changes(seen, medians)
        _FOUND[seen] = Changes(
            [*map(Course._make, courses)], [*map(Episode._make, episodes)], totals
        )
    return _FOUND[seen]


def dismiss(seen: Observations, span: Integers) -> Observations:
    """Takes the ST episodes of every lead out of a (1, 2) span of samples."""
    dismissed = spans.union(seen.rhythms.get("st_dismissed", spans.NO_SPANS), span)
    return replace(seen, rhythms={**seen.rhythms, "st_dismissed": dismissed})


def in_any_lead(episodes: Columns, kind: str) -> Floats:
    """The (start, stop) seconds of the episodes of a kind, with those that overlap made one."""
    starts_s, lengths_s = (
        episodes[it][episodes["kind"] == kind] for it in ("start_s", "duration_s")
    )
    ends_ms = np.rint(1000 * np.column_stack([starts_s, starts_s + lengths_s])).astype(np.int64)
    return spans.union(ends_ms) / 1000
