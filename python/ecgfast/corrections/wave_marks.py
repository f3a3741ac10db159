"""The marks of a median beat, and what moving one does to the beats behind it."""

from dataclasses import replace

import numpy as np

from ecgfast._core.figures import MIN_P_WAVE_SHARE, QT_JUMP_MS, running_median
from ecgfast.analysis import lead_trends, spans
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Integers, median
from ecgfast.errors import ArgumentError
from ecgfast.waves import POINTS

MARKS = {
    "p_onset": "P onset",
    "qrs_onset": "QRS onset",
    "qrs_offset": "QRS end",
    "t_offset": "T end",
}
"""Those that bound PR, QRS and QT, in order."""

_FARTHEST_S = 1.0  # from the beat


def median_marks(seen: Observations, rows: Integers) -> dict[str, float]:
    """Samples from the beat, of each of the `MARKS` that enough of the clean beats have."""
    clean = rows[~spans.inside(seen.noisy, seen.beats["sample"][rows])]
    rows = clean if clean.size else rows
    outside_af = rows[~seen.hides_p_waves()[rows]]
    marks = {}
    for point in MARKS:
        places = seen.beats[point][outside_af if point == "p_onset" else rows]
        if np.count_nonzero(~np.isnan(places)) >= max(MIN_P_WAVE_SHARE * rows.size, 1):
            marks[point] = median(places)
    return marks


def _without_jumps(seen: Observations, rows: Integers) -> Observations:
    """An end of T that lies far from its neighbours' goes with them, so that QT is known again."""
    ends = seen.beats["t_offset"].copy()
    near = running_median(ends[rows].astype(np.float64)).round()
    is_far = np.abs(ends[rows] - near) > QT_JUMP_MS * seen.record.fs / 1000
    ends[rows[is_far]] = near[is_far]
    return replace(seen, beats=seen.beats | {"t_offset": ends})


def with_mark_moved(seen: Observations, rows: Integers, point: str, to_s: float) -> Observations:
    """Every beat's point moves by as much as their median, so QT keeps its changes with the rate.

    A beat loses the points that then lie on the wrong side of this one.
    """
    if point == "t_offset":
        seen = _without_jumps(seen, rows)
    marks, to = median_marks(seen, rows), to_s * seen.record.fs
    if point not in marks:
        raise ArgumentError(f"too few of these beats have a {MARKS[point]} for it to be moved")
    by = round(to - marks[point])
    places = list((marks | {point: marks[point] + by}).values())
    if abs(to_s) > _FARTHEST_S or (np.diff(places) <= 0).any():
        raise ArgumentError(f"the {MARKS[point]} must stay between the marks on either side of it")
    moved = {name: seen.beats[name].copy() for name in POINTS}
    moved[point][rows] += by
    for place, name in enumerate(POINTS):
        side = np.sign(place - POINTS.index(point))
        moved[name][rows[side * (moved[name][rows] - moved[point][rows]) < 0]] = np.nan
    seen = replace(seen, beats=seen.beats | moved)
    return lead_trends.with_moved_point(seen, rows, point, 1000 * by / seen.record.fs)
