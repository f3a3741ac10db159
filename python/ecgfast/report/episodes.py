"""Picks the episodes that the report names and shows."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ecgfast.analysis import Analysis
from ecgfast.analysis.series import Columns, Floats, Integers
from ecgfast.report.rhythms import KIND_NAMES, RHYTHMS, rhythms_under

EDGE_S = 1.0  # an episode this near to the recording's start or end may go on beyond it

_NONE = np.empty(0, np.int64)
_OF_KIND = {
    kind: [(key, rhythm) for key, rhythm in RHYTHMS.items() if rhythm.kind == kind]
    for kind in KIND_NAMES
}


class Episode(NamedTuple):
    """`bpm` is NaN if the episode has no rate."""

    start_s: float
    duration_s: float
    beats: int
    bpm: float

    @property
    def stop_s(self) -> float:
        return self.start_s + self.duration_s


class Episodes:
    """All episodes of a recording, couplets too, shared out among the keys of `RHYTHMS`.

    So a long escape rhythm cannot pass for the longest tachycardia.
    """

    def __init__(self, analysis: Analysis) -> None:
        self.rhythms = rhythms_under(analysis.observations.criteria)
        self._columns = analysis.episode_columns
        rows = rows_by_rhythm(self._columns, analysis.bounds_s)
        self._rows = dict.fromkeys(RHYTHMS, _NONE) | {key: np.array(it) for key, it in rows.items()}

    def count(self, key: str) -> int:
        return self._rows[key].size

    def values(self, key: str, column: str) -> Floats:
        """A column of the episodes of one rhythm, in order of time."""
        return np.asarray(self._columns[column][self._rows[key]], dtype=np.float64)

    def spans_s(self, key: str) -> tuple[Floats, Floats]:
        """When each begins, and when it ends."""
        starts_s = self.values(key, "start_s")
        return starts_s, starts_s + self.values(key, "duration_s")

    def count_inside(self, key: str, outer: str) -> int:
        """How many begin in an episode of another rhythm."""
        before_start, before_stop = self.values(key, "start_s").searchsorted(self.spans_s(outer))
        return int((before_stop - before_start).sum())

    def touch(self, kind: str, first_s: float, last_s: float) -> bool:
        """Whether an episode of a `kind` lies between two times, even in part."""
        starts_s, lengths_s = self._columns["start_s"], self._columns["duration_s"]
        near = (starts_s <= last_s) & (starts_s + lengths_s >= first_s)
        return kind in self._columns["kind"][near]

    def near(self, key: str, at_s: float, reach_s: float) -> Episode | None:
        """The longest that comes within `reach_s` of a time."""
        starts_s, stops_s = self.spans_s(key)
        rows = self._rows[key][(starts_s <= at_s + reach_s) & (stops_s >= at_s - reach_s)]
        return (
            self._episode(rows[self._columns["duration_s"][rows].argmax()]) if rows.size else None
        )

    def longest(self, key: str, most: int = 1) -> list[Episode]:
        """The longest first: runs by their beats, the rest by their time."""
        return self._highest(key, "beats" if RHYTHMS[key].is_run else "duration_s", most)

    def fastest(self, key: str) -> Episode:
        """There must be one."""
        return self._highest(key, "mean_hr_bpm", 1)[0]

    def _highest(self, key: str, column: str, most: int) -> list[Episode]:
        rows = self._rows[key][np.argsort(-self.values(key, column), kind="stable")[:most]]
        return [self._episode(row) for row in rows]

    def _episode(self, row: int) -> Episode:
        names = ("start_s", "duration_s", "beats", "mean_hr_bpm")
        return Episode(*(self._columns[name][row].item() for name in names))


def rows_by_rhythm(episodes: Columns, bounds_s: tuple[float, float]) -> dict[str, list[int]]:
    """The episodes of each key of `RHYTHMS` that has any; the first that fits one takes it."""
    names, rows = ("kind", "start_s", "duration_s", "mean_hr_bpm"), defaultdict(list)
    each = zip(*(episodes[name].tolist() for name in names), strict=True)
    for row, (kind, start_s, length_s, bpm) in enumerate(each):
        is_cut_off = start_s < bounds_s[0] + EDGE_S or start_s + length_s > bounds_s[1] - EDGE_S
        for key, it in _OF_KIND.get(kind, ()):
            if not bpm < it.from_bpm and length_s >= it.from_s and (is_cut_off or not it.cut_off):
                rows[key].append(row)
                break
    return rows


def rhythm_places(episodes: Columns, bounds_s: tuple[float, float]) -> Integers:
    """For each episode, the place in `RHYTHMS` of the row that takes it."""
    places, rows = np.full(episodes["kind"].size, -1), rows_by_rhythm(episodes, bounds_s)
    for place, key in enumerate(RHYTHMS):
        places[rows.get(key, _NONE)] = place
    return places
