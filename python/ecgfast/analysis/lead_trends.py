"""What follows from the median beats once the classes, the noise and the corrections are known."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecgfast.analysis import matching, schema, spans
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.median_beats import ENDS, MEASURES, WINDOW_S, MedianBeats
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Columns, Flags, Floats, Integers, median, running_median

_SAME_BEAT_S = 0.1  # a reviewer may have moved it
_REACH = 4  # windows on each side: one median beat can put the end of a flat T wave far off
_INTERVALS = {"pr_ms": ENDS[:2], "qrs_ms": ENDS[1:3], "qt_ms": ENDS[1::2]}
_ROOTS_OF_RR = {"qtc_fridericia_ms": np.cbrt, "qtc_bazett_ms": np.sqrt}
_TRENDS = {"st_level_mv": "measured_st_mv", "qrs_ms": "measured_qrs_ms", "qt_ms": "measured_qt_ms"}


def window_spans(seen: Observations, medians: MedianBeats) -> Integers:
    """The samples of each window."""
    longest = medians.starts + round(WINDOW_S * seen.record.fs) + 1
    stops = np.minimum(np.append(medians.starts[1:], seen.bounds[1]), longest)
    return np.column_stack([medians.starts, stops])


def counted_rows(seen: Observations, medians: MedianBeats) -> Integers:
    """The row of each window's beat; -1 unless it has the usual shape, in mostly clean time."""
    samples = seen.beats["sample"]
    if not samples.size:
        return np.full(medians.samples.size, -1)
    rows = matching.nearest(samples, medians.samples)
    is_there = np.abs(samples[rows] - medians.samples) <= _SAME_BEAT_S * seen.record.fs
    counts = is_there & (medians.samples >= 0) & seen.beats["usual_shape"][rows]
    if seen.noisy.size:
        windows = window_spans(seen, medians)
        noise = np.diff(spans.covered_before(seen.noisy, windows))
        counts &= (2 * noise < np.diff(windows))[:, 0] & ~spans.inside(seen.noisy, samples[rows])
    return np.where(counts, rows, -1)


def columns_of(seen: Observations) -> Columns:
    """Those of `schema.LeadWindow`: the leads of one window, then those of the next."""
    medians, leads = seen.median_beats, seen.record.leads
    if medians is None:
        return {it.name: np.empty(0, it.type) for it in schema.columns_of(schema.LeadWindow)}
    counts = (counted_rows(seen, medians) >= 0)[:, np.newaxis]
    shared = {"start_s": medians.starts / seen.record.fs, "sample": medians.samples}
    shared |= {name: medians[name] for name in ENDS}
    own = {name: medians[name] for name in MEASURES}
    own |= {name: np.where(counts, own[measured], np.nan) for name, measured in _TRENDS.items()}
    return {
        "lead": np.tile(leads, counts.size),
        **{name: values.repeat(len(leads)) for name, values in shared.items()},
        **{name: values.ravel() for name, values in own.items()},
    }


def of_all_leads(seen: Observations, beats: BeatTable) -> Callable[[str], Floats] | None:
    """Gives a column of `schema.Intervals` for `beats`: that of all leads around each one."""
    if (medians := of_several_leads(seen)) is None:
        return None
    counts = counted_rows(seen, medians) >= 0
    sizes = np.diff(beats["sample"].searchsorted(medians.starts[1:]), prepend=0, append=len(beats))

    def column(name: str) -> Floats:
        if name in _ROOTS_OF_RR:  # a closure that called itself would keep all beats alive
            return np.asarray(interval("qt_ms") / _ROOTS_OF_RR[name](beats["rr_ms"] / 1000))
        return interval(name)

    def interval(name: str) -> Floats:
        first, last = (medians[end] for end in _INTERVALS[name])
        values = (
            running_median(np.where(counts, last - first, np.nan), _REACH).round(1).repeat(sizes)
        )
        # A median beat may show a P wave where the rhythm or the beat itself has none.
        return np.where(np.isnan(beats[name]), np.nan, values) if name == "pr_ms" else values

    return column


def widening_ms(seen: Observations, rows: Integers) -> dict[str, float]:
    """How far after the points of the beats in `rows` lie those of all leads, for each point."""
    points = [end.removesuffix("_ms") for end in ENDS]
    if (medians := of_several_leads(seen)) is None:
        return dict.fromkeys(points, 0.0)
    windows, ms_a_sample = _windows_of(seen, medians, rows), 1000 / seen.record.fs
    apart = (
        median(medians[end][windows]) - median(seen.beats[point][rows]) * ms_a_sample
        for point, end in zip(points, ENDS, strict=True)
    )
    return {point: float(np.nan_to_num(ms)) for point, ms in zip(points, apart, strict=True)}


def with_moved_point(seen: Observations, rows: Integers, point: str, ms: float) -> Observations:
    """Moves a point of all leads, in the windows that the beats in `rows` stand for."""
    if (medians := seen.median_beats) is None or f"{point}_ms" not in ENDS:
        return seen
    ends_ms, windows = medians.ends_ms.copy(), _windows_of(seen, medians, rows)
    ends_ms[windows, ENDS.index(f"{point}_ms")] = medians[f"{point}_ms"][windows] + ms
    return replace(seen, median_beats=replace(medians, ends_ms=ends_ms))


def _windows_of(seen: Observations, medians: MedianBeats, rows: Integers) -> Flags:
    return np.isin(counted_rows(seen, medians), rows)


def of_several_leads(seen: Observations) -> MedianBeats | None:
    """None if intervals are one lead's. Only the default method marks median beats."""
    medians = seen.median_beats
    are_several = len(seen.record.leads) > 1 and seen.wave_method == "default"
    return medians if medians and medians.starts.size and are_several else None
