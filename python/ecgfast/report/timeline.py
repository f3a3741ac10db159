"""The timeline: heart rate, and below it lanes of rhythms, ectopy, pauses and noise."""

from collections.abc import Sequence

import numpy as np

from ecgfast._core.figures import RATE_INTERVALS, running_rate
from ecgfast.analysis import Analysis, spans
from ecgfast.analysis.series import Floats, Integers, ratio, runs
from ecgfast.report import drawing
from ecgfast.report.axes import PAGE_MM, Axis, rule_times, rule_values, whole_recording
from ecgfast.report.clock import Clock
from ecgfast.report.coverage import unread_spans
from ecgfast.report.drawing import ACCENT, RULE, Drawing
from ecgfast.report.episodes import Episodes
from ecgfast.report.rhythms import RHYTHMS

_COLUMNS = 624  # a quarter of a millimetre each
_BEATS_A_COLUMN = 2  # at least, on average: fewer would break the line
_BEAT_BY_BEAT_S = 60  # a recording up to this long shows the rate of each beat
_LONGEST_BRIDGED_S = 10  # a pause may leave columns empty; only a longer gap lifts the pen
_RATE_TOP_MM, _RATE_BOTTOM_MM = 5, 44
_THIN_LANE_MM, _TALL_LANE_MM = 3.6, 6.4
_DIGIT_MM = 1.5
_LEAST_HEIGHT = 0.12  # of a lane, so that one event in weeks still shows
_MOST_BARS = 200
_LEAST_FULL_BAR = 4  # beats: a lone one should not fill its lane
_BARS = (
    *((1, "s"), (10, "10 s"), (20, "20 s"), (60, "min"), (300, "5 min"), (600, "10 min")),
    *((1800, "30 min"), (3600, "hour"), (7200, "2 h"), (21_600, "6 h"), (86_400, "day")),
)


def timeline(
    analysis: Analysis, episodes: Episodes, clock: Clock, symptoms_s: Sequence[float]
) -> Drawing:
    """The whole recording at a glance. Lanes of rare events are there only if they hold one."""
    x = whole_recording(*analysis.bounds_s)
    lanes = _Lanes(analysis, x)
    rare = {rhythm.lane: rhythm.color for key, rhythm in RHYTHMS.items() if episodes.count(key)}

    def ticks(*names: str) -> None:
        for name in filter(rare.__contains__, names):
            keys = [key for key, rhythm in RHYTHMS.items() if rhythm.lane == name]
            lanes.ticks(name, rare.pop(name), *np.hstack([episodes.spans_s(key) for key in keys]))

    ticks("VF")
    lanes.shares("AF", {drawing.AF: analysis.spans("af")})
    ticks("Flutter")
    for label, name in ("V", "PVCs"), ("S", "PACs"):
        lanes.counts(name, drawing.LABEL_COLORS[label], label)
        ticks(f"{label} runs")
    ticks(*filter(None, rare))
    lost = unread_spans(analysis)
    lanes.shares("Noise", {drawing.NOISY: lost, drawing.UNUSABLE: analysis.unusable})
    if symptoms_s:
        lanes.numbers("Diary", drawing.SYMPTOM, symptoms_s)

    chart = Drawing("Timeline of heart rate and events", PAGE_MM, lanes.bottom + 7.5)
    for color, opacity, stretches in (
        (drawing.AF, 0.1, analysis.spans("af")),
        (drawing.VF, 0.14, analysis.spans("vf")),
        (drawing.NOISY, 0.25, analysis.noisy),
        (drawing.UNUSABLE, 0.25, analysis.unusable),
    ):
        left, right = x(lanes.edges_s[runs(lanes.covered(stretches) > 0.5).T])
        chart.boxes(left, _RATE_TOP_MM, right, _RATE_BOTTOM_MM, color, opacity)
    rule_times(chart, x, _RATE_TOP_MM, lanes.bottom, clock)
    _draw_rate(chart, analysis, x, lanes.edges_s)
    chart.lay(lanes.sheet)
    return chart


def _draw_rate(chart: Drawing, analysis: Analysis, x: Axis, edges_s: Floats) -> None:
    summary, rr_ms = analysis.summary, analysis.table["clean_rr_ms"]
    averaged = summary["duration_s"] > _BEAT_BY_BEAT_S
    rates = running_rate(rr_ms) if averaged else 60_000 / rr_ms
    lowest, highest = np.fmin.reduce(rates, initial=50), np.fmax.reduce(rates, initial=100)
    room = 0.16 * (highest - lowest)  # for the labels of the extremes
    y = Axis(max(lowest - room, 0), highest + room, _RATE_BOTTOM_MM, _RATE_TOP_MM)
    over = f"over {RATE_INTERVALS} intervals" if averaged else "of each beat"
    rule_values(chart, x, y, y.ticks(7), f"Heart rate {over} (bpm)")

    if rates.size <= _COLUMNS * _BEATS_A_COLUMN:
        chart.line(x(analysis.column("time_s")), y(rates), ACCENT, 0.3)
    else:
        rows = analysis.column("sample").searchsorted(edges_s * summary["fs"])
        _draw_band(chart, x, y, edges_s, rows, rates)
    for bpm, at_s, rise in (
        (summary["max_hr_bpm"], summary["max_hr_time_s"], -1.5),
        (summary["min_hr_bpm"], summary["min_hr_time_s"], 3.4),
    ):
        if bpm is not None and at_s is not None and averaged:
            chart.dots(x(at_s), y(bpm), ACCENT, 1.3)
            chart.text(x(at_s), y(bpm) + rise, f"{bpm:.0f}", color=ACCENT, bold=True)


def _draw_band(
    chart: Drawing, x: Axis, y: Axis, edges_s: Floats, rows: Integers, rates: Floats
) -> None:
    """A line through the mean rate of each column, on a band from its lowest to its highest."""
    columns = np.flatnonzero(np.diff(rows))
    firsts, left_s, right_s = rows[columns], edges_s[columns], edges_s[columns + 1]
    lows, highs = np.fmin.reduceat(rates, firsts), np.fmax.reduceat(rates, firsts)
    chart.boxes(x(left_s), y(highs), x(right_s), y(lows), ACCENT, 0.22)
    counts = np.add.reduceat(~np.isnan(rates), firsts, dtype=np.int32)
    means = ratio(np.add.reduceat(np.nan_to_num(rates), firsts), counts)
    gaps = np.flatnonzero(left_s[1:] - right_s[:-1] > _LONGEST_BRIDGED_S) + 1
    middles_s = np.insert((left_s + right_s) / 2, gaps, np.nan)
    chart.line(x(middles_s), y(np.insert(means, gaps, np.nan)), ACCENT, 0.25)


class _Lanes:
    """Draws each lane below the last."""

    def __init__(self, analysis: Analysis, x: Axis) -> None:
        self._analysis, self._x, self._fs = analysis, x, analysis.record.fs
        self.edges_s = np.linspace(x.low, x.high, _COLUMNS + 1)
        self.sheet = Drawing("", 0, 0)
        self.bottom = _RATE_BOTTOM_MM + 1.0

    def covered(self, stretches: Integers) -> Floats:
        """The share of each column that lies in `stretches`."""
        edges = self.edges_s * self._fs
        return np.diff(spans.covered_before(stretches, edges)) / np.diff(edges)

    def shares(self, name: str, stretches_by_color: dict[str, Integers]) -> None:
        """Bars as tall as the share of their time that the stretches fill."""
        room = self._open(name, next(reversed(stretches_by_color)), _THIN_LANE_MM)
        for color, stretches in stretches_by_color.items():
            self._bars(self.edges_s, self.covered(stretches).round(6), room, color)

    def counts(self, name: str, color: str, label: str) -> None:
        """Bars as tall as the number of clean beats with that label."""
        room, table = self._open(name, color, _TALL_LANE_MM), self._analysis.table
        bar_s, unit = next(
            (bar for bar in _BARS if self._x.length / bar[0] <= _MOST_BARS), _BARS[-1]
        )
        edges_s = np.arange(self._x.low, self._x.high + bar_s, bar_s)
        samples = table["sample"][(table["label"] == label) & ~table["noisy"] & ~table["escape"]]
        counts = np.diff(samples.searchsorted(edges_s * self._fs))
        if most := counts.max():
            self._bars(edges_s, counts / max(most, _LEAST_FULL_BAR), room, color)
            for rise, words in (2.7, f"up to {most:,}"), (0.4, f"per {unit}"):
                at = self._x.last + 1.5, self.bottom - rise
                self.sheet.text(*at, words, size=2.2, anchor="start")

    def ticks(self, name: str, color: str, starts_s: Floats, stops_s: Floats) -> None:
        """A mark wherever there is an episode, however short."""
        room = self._open(name, color, _THIN_LANE_MM)
        begun = np.sort(starts_s).searchsorted(self.edges_s[1:])
        ended = np.sort(stops_s).searchsorted(self.edges_s)
        left, right = self._x(self.edges_s[runs(begun > ended[:-1]).T])
        self.sheet.boxes(left - 0.1, self.bottom - room, right + 0.1, self.bottom, color)

    def numbers(self, name: str, color: str, times_s: Sequence[float]) -> None:
        """A mark at each of some rising times, and its number from 1 where there is room."""
        room = self._open(name, color, _THIN_LANE_MM)
        at = self._x(np.array(times_s))
        self.sheet.segments(at, self.bottom - room, at, self.bottom, color, 0.4)
        self.sheet.boxes(at - 0.1, _RATE_TOP_MM, at + 0.1, self.bottom, color, 0.3)
        for number, (x, gap) in enumerate(zip(at, np.diff(at, append=np.inf), strict=True), 1):
            if gap > 1 + _DIGIT_MM * len(str(number)):
                self.sheet.text(
                    x + 0.6, self.bottom - 0.5, str(number), color=color, anchor="start"
                )

    def _open(self, name: str, color: str, height: float) -> float:
        """Starts a lane, and gives the height that its marks may have."""
        self.bottom += height
        x = self._x
        self.sheet.segments(x.first, self.bottom, x.last, self.bottom, RULE, 0.2)
        self.sheet.text(
            x.first - 1.2, self.bottom - 0.5, name, color=color, anchor="end", bold=True
        )
        return height - 0.9

    def _bars(self, edges_s: Floats, shares: Floats, room: float, color: str) -> None:
        tops = self.bottom - room * np.where(shares > 0, np.maximum(shares, _LEAST_HEIGHT), np.nan)
        self.sheet.boxes(self._x(edges_s[:-1]), tops, self._x(edges_s[1:]), self.bottom, color)
