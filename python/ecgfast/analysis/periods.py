"""The figures of periods: a recording's hours, its nights, or the windows that a user asks for."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ecgfast import _core
from ecgfast._shared.arguments import as_number, as_real_array
from ecgfast._shared.clock import DAY_S, HOUR_S, clock, seconds_past_midnight
from ecgfast.analysis import spans
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.hrv import sample_entropy
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Columns, Floats, Integers
from ecgfast.errors import ArgumentError

MIN_WINDOW_S = 1.0


def period_figures(seen: Observations, beats: BeatTable, spans_s: Floats) -> Columns:
    """The columns of `schema.Period` for pairs of seconds, which may overlap; NaN is unknown.

    An interval counts where it ends, and an episode where it begins.
    """
    names, values, _ = _core.figures.periods(seen, beats.stored, spans_s, False)
    return dict(zip(names, values.T, strict=True))


def window_figures(seen: Observations, beats: BeatTable, spans_s: Floats) -> Columns:
    """The same for `schema.Window`."""
    names, values, rows = _core.figures.periods(seen, beats.stored, spans_s, True)
    columns = dict(zip(names, values.T, strict=True))
    entropies = [
        np.nan if np.isnan(sdnn_ms) else sample_entropy(beats["rr_ms"][a:b][beats["nn"][a:b]])
        for (a, b), sdnn_ms in zip(rows, columns["sdnn_ms"], strict=True)
    ]
    times = [clock_time(seen, start_s) for start_s in spans_s[:, 0].tolist()]
    return columns | {"sample_entropy": np.array(entropies), "clock_time": np.array(times, np.str_)}


def hours_s(seen: Observations) -> list[tuple[float, float]]:
    """The hours of the clock, or of the recording if its start is unknown."""
    start_s, stop_s = seen.bounds_s
    first_s = start_s + HOUR_S - (seconds_past_midnight(seen.record.start_time) + start_s) % HOUR_S
    full_s = (first_s + hour * HOUR_S for hour in range(math.ceil((stop_s - first_s) / HOUR_S)))
    return list(pairwise([start_s, *full_s, stop_s]))


def nights(seen: Observations) -> Integers | None:
    """Spans of samples; None for a strip, and without a clock."""
    record, (start_h, stop_h) = seen.record, seen.criteria.night
    if record.start_time is None or seen.is_strip:
        return None
    first_s = start_h * HOUR_S - seconds_past_midnight(record.start_time) - DAY_S
    starts_s = np.arange(first_s, record.duration_s, DAY_S)
    nights_s = np.add.outer(starts_s, [0, (stop_h - start_h) % 24 * HOUR_S])
    return spans.within(np.rint(nights_s * record.fs).astype(np.int64), *seen.bounds)


def windows_s(seen: Observations, length_s: float, step_s: float | None) -> Floats:
    """They go on until one reaches the end, where it is cut off."""
    length_s = _as_length(length_s, "length_s")
    step_s = length_s if step_s is None else _as_length(step_s, "step_s")
    start_s, stop_s = np.divide(seen.bounds, seen.record.fs)
    steps = math.ceil(round(max(stop_s - start_s - length_s, 0) / step_s, 9))
    starts_s = start_s + np.arange(steps + 1) * step_s
    return np.asarray(np.add.outer(starts_s[starts_s < stop_s], [0, length_s]).clip(max=stop_s))


def as_spans_s(seen: Observations, pairs: ArrayLike) -> Floats:
    """A user's own, cut to the time that was analysed."""
    spans_s = as_real_array(pairs, "spans").astype(np.float64)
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


def clock_time(seen: Observations, at_s: float) -> str:
    """Such as "23:05:00"; "" if the recording's start is unknown."""
    if seen.record.start_time is None:
        return ""
    return clock(int(seconds_past_midnight(seen.record.start_time) + at_s + 1e-3) % DAY_S)


def _as_length(value: object, name: str) -> float:
    seconds = as_number(value, name)
    if seconds < MIN_WINDOW_S:
        raise ArgumentError(f"{name} must be at least {MIN_WINDOW_S:g} s, not {seconds:g}")
    return seconds
