"""A recording as it stands between two edits, with what follows from that made on demand."""

import copy
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar, cast

from ecgfast.analysis import Analysis
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.episodes import find_episodes
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.result import Findings
from ecgfast.analysis.review import Review
from ecgfast.analysis.schema import Arrhythmia, Counts, Intervals, Summary
from ecgfast.analysis.series import Columns, Integers
from ecgfast.analysis.summary import summarize, totals
from ecgfast.review.timing import Timing

Made = TypeVar("Made")

_SHOWN = (
    *(name for row in (Counts, Intervals, Arrhythmia) for name in row.__annotations__),
    *("longest_rr_s", "longest_rr_time_s", "af_episodes", "longest_af_s"),
    *("possible_asystole_episodes", "paced_episodes", "changed_beats"),
)


class Snapshot:
    """Never changes, so threads share it. A strip needs only `seen`, and waits for no figure."""

    def __init__(
        self, seen: Observations, summary: Summary | None = None, listed: Columns | None = None
    ) -> None:
        self.seen, self._listed = seen, listed
        self._summary = summary
        self._totals: Mapping[str, Any] | None = summary
        self._made: dict[Callable[[Snapshot], Any], Any] = {}
        self.last_choice: tuple[object, Integers] | None = None  # and its rows, for the next page
        self._lock = threading.RLock()

    def under(self, review: Review) -> "Snapshot":
        """With another review, on which none of what has been made depends."""
        other = copy.copy(self)
        other.seen = replace(self.seen, review=review)
        return other

    @property
    def is_complete(self) -> bool:
        """Whether all that the page always shows has been made."""
        return _table in self._made and self._totals is not None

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
    def listed_episodes(self) -> Columns:
        """Perhaps without the couplets, as stored results have them at once."""
        return self._listed or self.episodes

    @property
    def timing(self) -> Timing:
        return self.made(_timing)

    @property
    def figures(self) -> dict[str, Any]:
        """Those of the summary that the page shows. The hours and HRV would keep it waiting."""
        seen = self.seen
        if self._totals is None:  # without the lock, for which the timeline would wait
            self._totals = totals(seen, self.table)
        shown = {name: self._totals[name] for name in _SHOWN}
        return {**shown, "warnings": seen.warnings}

    @property
    def analysis(self) -> Analysis:
        """Its summary may tell of an earlier review."""
        seen = self.seen
        found = Findings(seen.record, seen.wave_lead, seen.unusable, seen.noisy, seen, self.table)
        self._summary = self._summary or summarize(seen, self.table, self.episodes)
        return Analysis(**vars(found), summary=self._summary, episode_columns=self.episodes)


def _table(snapshot: Snapshot) -> BeatTable:
    return BeatTable.of(snapshot.seen)


def _episodes(snapshot: Snapshot) -> Columns:
    return find_episodes(snapshot.seen, snapshot.table)


def _timing(snapshot: Snapshot) -> Timing:
    return Timing.of(snapshot.table)
