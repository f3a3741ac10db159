"""A recording as it stands between two edits, with what follows from that made on demand."""

import copy
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar, cast

from ecgfast.analysis import Analysis
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.episodes import find_episodes
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.result import Findings
from ecgfast.analysis.review import Review
from ecgfast.analysis.schema import Summary
from ecgfast.analysis.series import Columns, Integers
from ecgfast.analysis.summary import summarize
from ecgfast.review.timing import Timing

Made = TypeVar("Made")


class Snapshot:
    """Never changes, so threads share it. A strip needs only `seen`, and waits for no figure."""

    def __init__(self, seen: Observations, summary: Summary | None = None) -> None:
        self.seen = seen
        self._summary = summary
        self._made: dict[Callable[[Snapshot], Any], Any] = {}
        self.last_choice: tuple[object, Integers] | None = None  # and its rows, for the next page
        self._lock = threading.RLock()

    def under(self, review: Review) -> "Snapshot":
        """With another review, on which none of what has been made depends."""
        other = copy.copy(self)
        other.seen = replace(self.seen, review=review)
        fields = {name: None if value == "" else value for name, value in review.fields.items()}
        other._summary = self._summary and cast(Summary, {**self._summary, **fields})
        return other

    @property
    def is_complete(self) -> bool:
        """Whether nothing is left to be made."""
        return _episodes in self._made and self._summary is not None

    def made(self, make: Callable[["Snapshot"], Made]) -> Made:
        """What `make` gives, made once. It must not depend on the review."""
        with self._lock:
            if make not in self._made:
                self._made[make] = make(self)
            return cast(Made, self._made[make])

    @property
    def table(self) -> BeatTable:
        return self.made(_table)

    @property
    def episodes(self) -> Columns:
        """Those of every kind, and the couplets."""
        return self.made(_episodes)

    @property
    def timing(self) -> Timing:
        return self.made(_timing)

    @property
    def summary(self) -> Summary:
        if self._summary is None:  # without the lock, for which the timeline would wait
            self._summary = summarize(self.seen, self.table, self.episodes)
        return self._summary

    @property
    def analysis(self) -> Analysis:
        seen = self.seen
        found = Findings(seen.record, seen.wave_lead, seen.unusable, seen.noisy, seen, self.table)
        return Analysis(**vars(found), summary=self.summary, episode_columns=self.episodes)


def _table(snapshot: Snapshot) -> BeatTable:
    return BeatTable.of(snapshot.seen)


def _episodes(snapshot: Snapshot) -> Columns:
    return find_episodes(snapshot.seen, snapshot.table)


def _timing(snapshot: Snapshot) -> Timing:
    return Timing.of(snapshot.table)
