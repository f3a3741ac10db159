"""What follows from the median beats once the classes, the noise and the corrections are known."""

from dataclasses import replace

import numpy as np

from ecgfast._core.figures import counted_rows
from ecgfast.analysis import schema
from ecgfast.analysis.median_beats import ENDS, MEASURES, MedianBeats
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Columns, Flags, Integers, median

_TRENDS = {"st_level_mv": "measured_st_mv", "qrs_ms": "measured_qrs_ms", "qt_ms": "measured_qt_ms"}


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


def widening_ms(seen: Observations, rows: Integers) -> dict[str, float]:
    """How far after the points of the beats in `rows` lie those of all leads, for each point."""
    points = [end.removesuffix("_ms") for end in ENDS]
    if (medians := seen.all_leads) is None:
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
