"""The scales, ticks and rules that the report's charts share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ecgfast._shared.clock import DAY_S
from ecgfast.report.clock import Clock
from ecgfast.report.drawing import MUTED, RULE, Drawing
from ecgfast.report.wording import figure

PAGE_MM = 186.0  # A4 within its margins

_TIME_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 21600, 43200)
_MOST_TIME_STEPS, _MOST_DAY_STEPS = 12, 15


@dataclass(frozen=True)
class Axis:
    """Maps values from `low` to `high` onto the mm from `first` to `last`."""

    low: float
    high: float
    first: float
    last: float

    def __call__(self, values: ArrayLike) -> Any:
        share = (np.clip(values, self.low, self.high) - self.low) / (self.high - self.low)
        return self.first + share * (self.last - self.first)

    @property
    def length(self) -> float:
        return self.high - self.low

    def ticks(self, count: int) -> list[float]:
        """About `count` round, whole values."""
        rough = max((self.high - self.low) / count, 1)
        power = 10 ** math.floor(math.log10(rough))
        step = next(power * digit for digit in (1, 2, 5, 10) if power * digit >= rough)
        return list(range(math.ceil(self.low / step) * step, math.floor(self.high) + 1, step))


def whole_recording(start_s: float, stop_s: float) -> Axis:
    """The time axis of every chart over the recording, with room for names on either side."""
    return Axis(start_s, max(stop_s, start_s + 1), 15, PAGE_MM - 15)


def rule_times(chart: Drawing, x: Axis, top: float, bottom: float, clock: Clock) -> None:
    """Upright rules at round times, named below `bottom`."""
    whole_days_s = math.ceil(x.length / _MOST_DAY_STEPS / DAY_S) * DAY_S
    step_s = next((s for s in _TIME_STEPS_S if x.length / s <= _MOST_TIME_STEPS), whole_days_s)
    ticks_s = np.arange(
        x.low + -(clock.start_s + x.low) % min(step_s, DAY_S), x.high + 1e-6, step_s
    )
    chart.segments(x(ticks_s), top, x(ticks_s), bottom + 0.8, RULE, 0.15)
    named_day = ""
    for tick_s in ticks_s:
        day = clock.day(tick_s)
        if step_s >= DAY_S:
            chart.text(x(tick_s), bottom + 3.6, day)
            continue
        chart.text(x(tick_s), bottom + 3.6, clock.time(tick_s, seconds=step_s < 60))
        if day != named_day:
            named_day = day
            chart.text(x(tick_s), bottom + 6.6, day, size=2.3)


def rule_values(
    chart: Drawing,
    x: Axis,
    y: Axis,
    ticks: Sequence[float],
    unit: str,
    place: Callable[[float], float] = float,
) -> None:
    """Level rules at `ticks`, named on the left, and the unit above them."""
    levels = y([place(tick) for tick in ticks])
    chart.segments(x.first, levels, x.last, levels, RULE, 0.15)
    for tick, level in zip(ticks, levels, strict=True):
        chart.text(x.first - 1.2, level + 0.9, figure(tick), anchor="end")
    chart.segments(x.first, y.first, x.last, y.first, MUTED, 0.2)
    chart.text(x.first, y.last - 1.6, unit, anchor="start")
