"""The trends of QTc, and of the ST level in every lead, over a recording."""

import numpy as np

from ecgfast.analysis import Analysis, st_episodes
from ecgfast.analysis.periods import period_figures
from ecgfast.analysis.schema import ST_KINDS
from ecgfast.analysis.series import Floats, successive
from ecgfast.analysis.st_episodes import Course
from ecgfast.report.axes import PAGE_MM, Axis, rule_times, rule_values, whole_recording
from ecgfast.report.clock import Clock
from ecgfast.report.drawing import ACCENT, MUTED, Drawing
from ecgfast.report.rhythms import RHYTHMS

_WINDOWS = {10: "10 s", 30: "30 s", 60: "minute", 300: "5 minutes", 600: "10 minutes"}
_WINDOWS |= {1800: "half hour", 3600: "hour", 10_800: "3 hours", 86_400: "day"}
_MOST_WINDOWS = 150

_FEWEST_BEATS = 5  # in a window
_CHART_MM, _GAP_MM = 23.0, 7.0
_LEAST_QTC_RANGE_MS, _LEAST_ST_RANGE_UV = (350, 500), (-200, 200)
_MOST_ST_LEADS, _ST_CHARTS_MM = 12, 130.0  # in all, so that they fit on a sheet
_ST_COLUMNS = 360
_LONGEST_BRIDGED_S = 60


def interval_trends(analysis: Analysis, clock: Clock) -> Drawing | None:
    """None if there is no trend."""
    x, lines = whole_recording(*analysis.bounds_s), Drawing("", 0, -2.0)
    _draw_qtc(lines, x, analysis)
    episodes = analysis.episode_columns
    with_episodes, names = set(episodes["lead"].tolist()), analysis.record.leads
    courses = st_episodes.find(analysis.observations).courses
    courses = sorted(courses, key=lambda it: names[it.lead] not in with_episodes)[:_MOST_ST_LEADS]
    for course in sorted(courses, key=lambda it: it.lead):
        _draw_st(lines, x, analysis, course, min(_CHART_MM, _ST_CHARTS_MM / len(courses)))
    if not lines.shapes:
        return None
    chart = Drawing("Trends of QTc and the ST level", PAGE_MM, lines.height + 7.5)
    chart.note = "ST is 80 ms after the J point; grey is its reference, and episodes are shaded"
    chart.note *= bool(courses)
    rule_times(chart, x, _GAP_MM - 2, lines.height, clock)
    chart.lay(lines)
    return chart


def _draw_qtc(lines: Drawing, x: Axis, analysis: Analysis) -> None:
    """The medians of each window's usual, on-time, clean beats."""
    table = analysis.table
    window_s = next((s for s in _WINDOWS if x.length / s <= _MOST_WINDOWS), max(_WINDOWS))
    edges_s = np.arange(x.low, x.high + window_s, window_s)
    typical = table["usual_shape"] & ~table["premature"] & ~table["noisy"]
    rows = table["time_s"][typical].searchsorted(edges_s)
    medians = period_figures(analysis.observations, table, successive(edges_s))
    values = np.where(np.diff(rows) >= _FEWEST_BEATS, medians["qtc_fridericia_ms"], np.nan)
    if np.count_nonzero(~np.isnan(values)) >= 2:
        title = f"QTc by Fridericia (ms), the median of each {_WINDOWS[window_s]}"
        y = _open_chart(lines, x, values, _LEAST_QTC_RANGE_MS, _CHART_MM, title)
        middles = x((edges_s[:-1] + edges_s[1:]) / 2)
        lines.line(middles, y(values), ACCENT, 0.25)
        lines.dots(middles, y(values), ACCENT, 0.7)


def _draw_st(lines: Drawing, x: Axis, analysis: Analysis, course: Course, height: float) -> None:
    """Each column shows the level that is furthest from the reference, so no peak is lost."""
    name, episodes = analysis.record.leads[course.lead], analysis.episode_columns
    levels_uv, references_uv = 1000 * course.levels_mv, 1000 * course.references_mv
    y = _open_chart(lines, x, levels_uv, _LEAST_ST_RANGE_UV, height, f"ST in {name[:40]} (µV)")
    for kind in ST_KINDS:
        its = (episodes["kind"] == kind) & (episodes["lead"] == name)
        starts_s, lengths_s = episodes["start_s"][its], episodes["duration_s"][its]
        left, right = x(starts_s) - 0.1, x(starts_s + lengths_s) + 0.1
        lines.boxes(left, y.last, right, y.first, RHYTHMS[kind].color, 0.18)

    times_s, column_s = course.ends_s.mean(axis=1), x.length / _ST_COLUMNS
    columns = (times_s - x.low) // column_s
    order = np.lexsort([np.abs(levels_uv - references_uv), columns])
    shown = order[np.diff(columns, append=np.inf) > 0]
    gaps = np.flatnonzero(np.diff(times_s[shown]) > _LONGEST_BRIDGED_S + 2 * column_s) + 1
    across = np.insert(x(times_s[shown]), gaps, np.nan)
    for values_uv, color, width in (references_uv, MUTED, 0.2), (levels_uv, ACCENT, 0.3):
        lines.line(across, np.insert(y(values_uv[shown]), gaps, np.nan), color, width)


def _open_chart(
    lines: Drawing, x: Axis, values: Floats, least: tuple[int, int], height: float, title: str
) -> Axis:
    """Rules a chart below the last, with room for the `values` and the `least` range."""
    lines.height += _GAP_MM + height
    low, high = min(np.nanmin(values) - 10, least[0]), max(np.nanmax(values) + 10, least[1])
    y = Axis(low, high, lines.height, lines.height - height)
    rule_values(lines, x, y, y.ticks(5 if height > 15 else 3), title)
    return y
