"""The trends of QTc and of the ST level over a recording."""

import math

import numpy as np

from ecgfast.analysis import Analysis
from ecgfast.analysis.periods import interval_medians
from ecgfast.analysis.series import successive
from ecgfast.report.axes import PAGE_MM, Axis, rule_times, rule_values, whole_recording
from ecgfast.report.clock import Clock
from ecgfast.report.drawing import ACCENT, Drawing

_WINDOWS = {10: "10 s", 30: "30 s", 60: "minute", 300: "5 minutes", 600: "10 minutes"}
_WINDOWS |= {1800: "half hour", 3600: "hour", 10_800: "3 hours", 86_400: "day"}
_MOST_WINDOWS = 150
_MOST_BEATS = 30_000  # spread evenly: hundreds in each window, which settles a median
_FEWEST_BEATS = 5  # in a window
_CHART_MM, _GAP_MM = 23.0, 7.0
# The column, its title, the factor to the title's unit, and the least range of its axis.
_TRENDS = (
    ("qtc_fridericia_ms", "QTc by Fridericia (ms)", 1, (350, 500)),
    ("st_level_mv", "ST level 60 ms after the J point (µV)", 1000, (-200, 200)),
)


def interval_trends(analysis: Analysis, clock: Clock) -> Drawing | None:
    """The medians of each window's usual, on-time, clean beats; None if there is no trend."""
    table, x = analysis.table, whole_recording(*analysis.bounds_s)
    window_s = next((s for s in _WINDOWS if x.length / s <= _MOST_WINDOWS), max(_WINDOWS))
    edges_s = np.arange(x.low, x.high + window_s, window_s)
    typical = np.flatnonzero(table["usual_shape"] & ~table["premature"] & ~table["noisy"])
    beats = table.rows(typical[:: max(math.ceil(typical.size / _MOST_BEATS), 1)])
    rows = beats["time_s"].searchsorted(edges_s)
    medians = interval_medians(beats, np.full(len(beats), True), successive(rows))

    chart = Drawing("Trends of QTc and the ST level", PAGE_MM, 0)
    chart.note = f"medians of each {_WINDOWS[window_s]}"
    lines, bottom = Drawing("", 0, 0), -2.0
    middles = x((edges_s[:-1] + edges_s[1:]) / 2)
    for name, title, factor, (low, high) in _TRENDS:
        measured = np.diff(np.flatnonzero(~np.isnan(beats[name])).searchsorted(rows))
        values = np.where(measured >= _FEWEST_BEATS, factor * medians[name], np.nan)
        if np.count_nonzero(~np.isnan(values)) < 2:
            continue
        bottom += _GAP_MM + _CHART_MM
        least, most = min(np.nanmin(values) - 10, low), max(np.nanmax(values) + 10, high)
        y = Axis(least, most, bottom, bottom - _CHART_MM)
        rule_values(lines, x, y, y.ticks(5), title)
        lines.line(middles, y(values), ACCENT, 0.25)
        lines.dots(middles, y(values), ACCENT, 0.7)
    if not lines.shapes:
        return None
    rule_times(chart, x, _GAP_MM - 2, bottom, clock)
    chart.lay(lines)
    chart.height = bottom + 7.5
    return chart
