"""The beats that the page has chosen, to show them or to correct them together."""

import json
import math
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ecgfast._shared.arguments import as_choice
from ecgfast.analysis.schema import LABELS
from ecgfast.analysis.series import Flags, Integers
from ecgfast.errors import ArgumentError
from ecgfast.review import queue
from ecgfast.review.likeness import unlikeness
from ecgfast.review.snapshot import Snapshot

ORDERS = ("time", "likeness", "prematurity", "confidence")

Range = tuple[float, float]


@dataclass(frozen=True)
class Choice:
    """The beats that meet all that is given, by time or from the most peculiar on.

    Attributes:
        group: One of the queue's groups of unsure beats.
        percent, before_ms, after_ms: [low, high) of each value of `Timing`.
    """

    family: int | None = None
    label: str | None = None
    in_af: bool | None = None
    group: int | None = None
    percent: Range | None = None
    before_ms: Range | None = None
    after_ms: Range | None = None
    order: str = "time"

    @classmethod
    def of(cls, given: object) -> "Choice":
        """From an object of JSON, or its text. In a range, null is an open end."""
        try:
            values: Any = json.loads(given) if isinstance(given, str) else given
            known = {it.name: values[it.name] for it in fields(cls) if it.name in values}
            return cls(**{name: _READERS[name](it) for name, it in known.items() if it is not None})
        except ArgumentError:
            raise
        except (ValueError, TypeError, OverflowError, RecursionError):
            raise ArgumentError(f"{given!r:.60} is no choice of beats") from None

    def shown(self, snapshot: Snapshot) -> Flags:
        """Whether each beat is among those that the plots show."""
        beats = snapshot.seen.beats
        shown = np.ones(beats["sample"].size, np.bool_)
        for name in "family", "label":
            if getattr(self, name) is not None:
                shown &= beats[name] == getattr(self, name)
        if self.in_af is not None:
            shown &= snapshot.table["in_af"] == self.in_af
        if self.group is not None:
            rows, groups = snapshot.made(queue.unsure_beats)
            shown &= np.bincount(rows[groups == self.group], minlength=shown.size) > 0
        return shown

    def picked(self, snapshot: Snapshot) -> Flags:
        picked = self.shown(snapshot)
        for name in "percent", "before_ms", "after_ms":
            if ends := getattr(self, name):
                values = getattr(snapshot.timing, name)
                picked &= (values >= ends[0]) & (values < ends[1])
        return picked

    def rows(self, snapshot: Snapshot) -> Integers:
        """In their order."""
        last = snapshot.last_choice
        if last is None or last[0] != self:
            last = snapshot.last_choice = self, self._sorted(snapshot)
        return last[1]

    def _sorted(self, snapshot: Snapshot) -> Integers:
        rows, seen = np.flatnonzero(self.picked(snapshot)), snapshot.seen
        if self.order == "time" or not rows.size:
            return rows
        if self.order == "likeness":  # to their family, whatever else they were picked by
            kin = np.flatnonzero(Choice(self.family).shown(snapshot))
            keys = -unlikeness(seen.record, seen.beats["sample"][kin])[kin.searchsorted(rows)]
        elif self.order == "prematurity":
            keys = snapshot.timing.percent[rows]
        else:
            keys = seen.beats["confidence"][rows]
        return rows[np.argsort(keys, kind="stable")]


def _as_range(ends: Any) -> Range:
    low, high = ends
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def _as_number(value: Any) -> int:
    return int(np.int32(value))


_READERS: dict[str, Any] = {
    "family": _as_number,
    "label": lambda label: as_choice(label, "label", LABELS),
    "in_af": bool,
    "group": _as_number,
    "order": lambda order: as_choice(order, "order", ORDERS),
    **dict.fromkeys(("percent", "before_ms", "after_ms"), _as_range),
}
