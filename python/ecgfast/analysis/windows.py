"""The figures of each hour of a recording, and of each window or span that a user asks for."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._shared.arguments import as_number, as_real_array
from ecgfast._shared.clock import DAY_S, HOUR_S, clock, seconds_past_midnight
from ecgfast.analysis import hrv_fields, schema
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.periods import Periods
from ecgfast.analysis.series import Columns, Floats, successive
from ecgfast.errors import ArgumentError

MIN_WINDOW_S = 1.0


def hours_s(seen: Observations) -> Floats:
    """The hours of the clock, or of the recording if its start is unknown."""
    start_s, stop_s = np.divide(seen.bounds, seen.record.fs)
    past_the_hour_s = (seconds_past_midnight(seen.record.start_time) + start_s) % HOUR_S
    return successive(
        start_s, np.arange(start_s + HOUR_S - past_the_hour_s, stop_s, HOUR_S), stop_s
    )


def windows_s(seen: Observations, length_s: float, step_s: float | None) -> Floats:
    """They go on until one reaches the end, where it is cut off."""
    length_s = _as_length(length_s, "length_s")
    step_s = length_s if step_s is None else _as_length(step_s, "step_s")
    start_s, stop_s = np.divide(seen.bounds, seen.record.fs)
    steps = math.ceil(round(max(stop_s - start_s - length_s, 0) / step_s, 9))
    starts_s = start_s + np.arange(steps + 1) * step_s
    return np.asarray(np.add.outer(starts_s[starts_s < stop_s], [0, length_s]).clip(max=stop_s))


def as_spans_s(seen: Observations, spans: ArrayLike) -> Floats:
    """A user's own, cut to the time that was analysed."""
    spans_s = as_real_array(spans, "spans").astype(np.float64)
    if not spans_s.size:
        return spans_s.reshape(0, 2)
    if spans_s.shape[1:] != (2,):
        raise ArgumentError(f"spans must be pairs of start_s and stop_s, not {spans_s.shape}")
    first_s, last_s = np.divide(seen.bounds, seen.record.fs)
    for start_s, stop_s in spans_s.tolist():
        if not start_s < stop_s:
            raise ArgumentError(f"the span ({start_s:g}, {stop_s:g}) must stop after it starts")
        if start_s >= last_s or stop_s <= first_s:
            raise ArgumentError(
                f"the span ({start_s:g}, {stop_s:g}) lies outside the seconds that were analysed, "
                f"{first_s:g} to {last_s:g}"
            )
    return np.asarray(spans_s.clip(first_s, last_s))


def period_columns(
    periods: Periods, measure: Callable[[Floats, Floats, int], dict[str, float]]
) -> Columns:
    """Their figures and clock times, with the variability that one of `hrv_fields` measures."""
    parts = (periods.beats.rows(slice(*ends)) for ends in periods.rows.tolist())
    rows = [measure(*hrv_fields.nn_series(part)) for part in parts]
    names = rows[0] if rows else schema.Variability.__annotations__
    return {
        **periods.figures(),
        **{name: np.array([row[name] for row in rows]) for name in names},
        "clock_time": clock_times(periods.seen, periods.spans_s[:, 0]),
    }


def clock_times(seen: Observations, times_s: Floats) -> NDArray[np.str_]:
    """Such as "23:05:00"; "" if the recording's start is unknown."""
    if seen.record.start_time is None:
        return np.full(times_s.size, "")
    since_midnight_s = seconds_past_midnight(seen.record.start_time) + times_s
    return np.array([clock(int(at_s + 1e-3) % DAY_S) for at_s in since_midnight_s], np.str_)


def _as_length(value: object, name: str) -> float:
    seconds = as_number(value, name)
    if seconds < MIN_WINDOW_S:
        raise ArgumentError(f"{name} must be at least {MIN_WINDOW_S:g} s, not {seconds:g}")
    return seconds
