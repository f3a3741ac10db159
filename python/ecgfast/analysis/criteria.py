"""The limits that a study may set for itself."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ecgfast._shared.arguments import as_number
from ecgfast.errors import ArgumentError

_RANGES = {
    "pause_s": (1.2, 6),  # a shorter one lies all within its beats' waves; a longer is asystole
    "bradycardia_bpm": (20, 200),
    "tachycardia_bpm": (40, 300),
    "min_af_s": (0, 86_400),
}
_DECIMALS = 3  # as in the summary, from which they are read back


@dataclass(frozen=True, kw_only=True)
class Criteria:
    """What counts as a pause, as too slow or too fast, as an episode of AF, and as night.

    Attributes:
        pause_s: The shortest pause, from 1.2 to 6 s.
        bradycardia_bpm, tachycardia_bpm: The rates under and over which an episode is `slow` and
            `fast`. They do not change what the report calls VT or SVT.
        min_af_s: The shortest episode of AF. A strip, of up to 65 s, has no such limit.
        night: The hours of the clock at which it begins and ends, such as (22.5, 6).
    """

    pause_s: float = 2.0
    bradycardia_bpm: float = 50.0
    tachycardia_bpm: float = 100.0
    min_af_s: float = 30.0
    night: tuple[float, float] = (0.0, 6.0)

    def __post_init__(self) -> None:
        for name, limits in _RANGES.items():
            object.__setattr__(self, name, _within(getattr(self, name), name, *limits))
        if self.bradycardia_bpm > self.tachycardia_bpm:
            raise ArgumentError(
                f"bradycardia_bpm ({self.bradycardia_bpm:g}) must not be above tachycardia_bpm "
                f"({self.tachycardia_bpm:g})"
            )
        if not isinstance(self.night, tuple | list) or len(self.night) != 2:
            raise ArgumentError(f"night must be two hours, such as (22, 6), not {self.night!r}")
        start, stop = (_within(hour, "an hour of night", 0, 24) for hour in self.night)
        if start % 24 == stop % 24:
            raise ArgumentError(f"night must begin and end at different hours, not {self.night!r}")
        object.__setattr__(self, "night", (start, stop))


def fields_of(criteria: Criteria) -> dict[str, float]:
    """As they stand in the summary."""
    limits = {f"criteria_{name}": getattr(criteria, name) for name in _RANGES}
    start, stop = criteria.night
    return limits | {"criteria_night_start_h": start, "criteria_night_stop_h": stop}


def criteria_of(summary: Mapping[str, Any]) -> Criteria:
    """Results before layout 3 have none, and were made with the defaults."""
    fields = {**fields_of(Criteria()), **summary}
    return Criteria(
        **{name: fields[f"criteria_{name}"] for name in _RANGES},
        night=(fields["criteria_night_start_h"], fields["criteria_night_stop_h"]),
    )


def as_criteria(criteria: object) -> Criteria:
    """The `criteria` argument of an analysis."""
    if criteria is not None and not isinstance(criteria, Criteria):
        raise ArgumentError(f"criteria must be an ecgfast.Criteria, not {criteria!r}")
    return criteria or Criteria()


def _within(value: object, name: str, lowest: float, highest: float) -> float:
    number = round(as_number(value, name), _DECIMALS)
    if not lowest <= number <= highest:
        raise ArgumentError(f"{name} must be from {lowest:g} to {highest:g}, not {number:g}")
    return number
