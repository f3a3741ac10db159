"""Picks the episodes that the report names and shows."""

from typing import NamedTuple

import numpy as np

from ecgfast.analysis import Analysis
from ecgfast.analysis.series import Columns, Floats, Integers
from ecgfast.report.rhythms import RHYTHMS, rhythms_under

EDGE_S = 1.0  # an episode this near to the recording's start or end may go on beyond it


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
        places = rhythm_places(self._columns, analysis.bounds_s)
        self._rows = {key: np.flatnonzero(places == at) for at, key in enumerate(RHYTHMS)}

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


def rhythm_places(episodes: Columns, bounds_s: tuple[float, float]) -> Integers:
    """For each episode, the place in `RHYTHMS` of the first row that takes it."""
    first_s, last_s = bounds_s
    starts_s, lengths_s = episodes["start_s"], episodes["duration_s"]
    is_cut_off = (starts_s < first_s + EDGE_S) | (starts_s + lengths_s > last_s - EDGE_S)
    takes = [
        (episodes["kind"] == rhythm.kind)
        & ~(episodes["mean_hr_bpm"] < rhythm.from_bpm)
        & (lengths_s >= rhythm.from_s)
        & (is_cut_off | (not rhythm.cut_off))
        for rhythm in RHYTHMS.values()
    ]
    return np.select(takes, range(len(takes)), -1)
