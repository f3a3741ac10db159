"""Draws leads on ECG paper, with their beats and waves marked."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis import spans
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.result import Findings
from ecgfast.analysis.series import Floats, Integers, median
from ecgfast.report.clock import Clock
from ecgfast.report.drawing import INK, LABEL_COLORS, MUTED, NOISY, UNUSABLE, Drawing
from ecgfast.report.rhythms import BARRED
from ecgfast.waves import POINTS

STRIP_MM_A_S = 25.0
MARGIN_MM = 10.0  # before the trace, for the calibration pulse
WAVE_COLORS = {"p": "#1f77c8", "qrs": "#7a4cc2", "t": "#159a5b"}
FINE_LINE, BOLD_LINE = "#fae3e1", "#efb3ae"
POINTS_A_S = 500  # of a trace, at most

_SQUARE_MM = 5
_GAINS_MM_A_MV = (10.0, 5.0, 2.5)
_MIN_LANE_MM, _MAX_LANE_MM = 15, 45
_UNCALIBRATED_MM = 18.0  # from the lowest sample to the highest
_MIN_RR_LABEL_MM = 7.5
_LETTER_MM = 1.6  # a stretch that is shorter than its name is shaded, but not named


@dataclass(frozen=True)
class Lane:
    """One lead's part of the paper; `trace` is each sample's distance in mm from the top.

    `level` is the signal's value that lies at `zero`.
    """

    name: str
    top: float
    bottom: float
    zero: float
    trace: Floats
    level: float


class Paper:
    """A sheet with a lane for each lead of a (samples, leads) signal.

    Args:
        first_sample: The position of the signal's first sample, in the terms of later marks.
        in_mv: Whether the signal is calibrated. If not, it is scaled to fit.
        header_mm: Room above the first lane.
    """

    def __init__(
        self,
        signal: NDArray[Any],
        fs: float,
        leads: Sequence[str],
        *,
        first_sample: int,
        in_mv: bool,
        header_mm: int = 0,
    ) -> None:
        self._first_sample, self._mm_a_sample, self._fs = first_sample, STRIP_MM_A_S / fs, fs
        signal = np.where(np.isfinite(signal), signal, np.nan).astype(np.float64)
        levels = [median(lead) for lead in signal.T]
        signal -= levels
        highs, lows = np.fmax.reduce(signal, initial=0), np.fmin.reduce(signal, initial=0)
        self._gain = _gain(float(np.max(highs - lows)), in_mv)
        self._in_mv = in_mv
        self.scale = f"{STRIP_MM_A_S:g} mm/s, " + (
            f"{self._gain:g} mm/mV" if in_mv else "unit unknown"
        )

        self.lanes: list[Lane] = []
        top = float(header_mm)
        for name, lead, level, high, low in zip(leads, signal.T, levels, highs, lows, strict=True):
            above = max(high * self._gain, self._gain if in_mv else 0, 6) + 1.5
            below = -low * self._gain + 4
            height = _SQUARE_MM * math.ceil((above + below) / _SQUARE_MM)
            height = min(max(height, _MIN_LANE_MM), _MAX_LANE_MM + 2 * _SQUARE_MM)
            zero = top + height * above / (above + below)
            trace = np.clip(zero - lead * self._gain, top, top + height)
            self.lanes.append(Lane(name, top, top + height, zero, trace, level))
            top += height
        self.drawing = Drawing("", MARGIN_MM + len(signal) * self._mm_a_sample, top)
        self._rule()

    def x(self, samples: Any) -> Any:
        """The mm from the left edge at which samples lie; the nearest end if they lie outside."""
        mm = MARGIN_MM + (samples - self._first_sample) * self._mm_a_sample
        return np.clip(mm, MARGIN_MM, self.drawing.width)

    def y(self, lane: Lane, values: Floats) -> Floats:
        """The mm from the top at which values of a lane's lead lie, within the lane."""
        return np.clip(lane.zero - (values - lane.level) * self._gain, lane.top, lane.bottom)

    def mark_waves(self, lane: Lane, points: Mapping[str, Floats]) -> None:
        """Shades each wave from onset to offset, and puts a dot on the peaks of P and T."""
        for wave, color in WAVE_COLORS.items():
            left, right = self.x(points[f"{wave}_onset"]), self.x(points[f"{wave}_offset"])
            left, right = left[right > left], right[right > left]
            self.drawing.boxes(left, lane.top, right, lane.bottom, color, 0.1)
            self.drawing.boxes(left, lane.bottom - 0.8, right, lane.bottom, color, 0.85)
            peaks = points.get(f"{wave}_peak", np.empty(0)) - self._first_sample
            at = np.rint(peaks[(peaks >= 0) & (peaks <= lane.trace.size - 1)]).astype(np.int64)
            self.drawing.dots(self.x(at + self._first_sample), lane.trace[at], color, 1.0)

    def finish(self, title: str, points_a_s: float = POINTS_A_S) -> Drawing:
        """Draws the leads over all that has been marked."""
        for lane in self.lanes:
            shown = outline(lane.trace, math.ceil(2 * self._fs / points_a_s))
            self.drawing.line(self.x(shown + self._first_sample), lane.trace[shown], INK, 0.24)
            if self._in_mv:  # 1 mV
                pulse = np.maximum(lane.zero - self._gain * np.array([0, 0, 1, 1, 0, 0]), lane.top)
                self.drawing.line([1, 2.5, 2.5, 7.5, 7.5, 9], pulse, MUTED, 0.22)
            name = lane.name if len(lane.name) <= 24 else f"{lane.name[:23]}…"
            self.drawing.text(1, lane.zero + 3.2, name, color=INK, anchor="start", bold=True)
        self.drawing.title = title
        return self.drawing

    def _rule(self) -> None:
        sheet = self.drawing
        for step, color, width in ((1, FINE_LINE, 0.1), (_SQUARE_MM, BOLD_LINE, 0.16)):
            x, y = (np.arange(0, size + 0.01, step) for size in (sheet.width, sheet.height))
            sheet.segments(x, 0, x, sheet.height, color, width)
            sheet.segments(0, y, sheet.width, y, color, width)


def strip(
    findings: Findings,
    start: int,
    stop: int,
    leads: Sequence[int],
    *,
    signal: NDArray[Any] | None = None,
    overlay: Callable[[Paper], None] | None = None,
    waves: bool = True,
    points_a_s: float = POINTS_A_S,
) -> Drawing:
    """The samples from `start` to `stop` of some leads, with all that was found in them.

    `signal` stands in for those samples of all the record's leads. `overlay` draws over the traces.
    """
    record, table = findings.record, findings.table
    paper = Paper(
        (record.signal(start, stop) if signal is None else signal)[:, leads],
        record.fs,
        [record.leads[lead] for lead in leads],
        first_sample=start,
        in_mv=all(record.units[lead] == "mV" for lead in leads),
        header_mm=_SQUARE_MM,
    )
    sheet = paper.drawing
    _mark_stretches(paper, findings, start, stop)

    # The waves of the beats just outside may reach into the strip.
    first, last = table["sample"].searchsorted([start, stop])
    if waves and findings.wave_lead in leads:
        near = table.rows(slice(max(first - 1, 0), last + 1))
        lane = paper.lanes[leads.index(findings.wave_lead)]
        paper.mark_waves(lane, {name: near[name] for name in POINTS})
    _mark_beats(paper, table.rows(slice(first, last)))
    blocked = findings.blocked_p_waves
    _mark_blocked_p_waves(paper, blocked[slice(*blocked.searchsorted([start, stop]))], start)

    sheet.height += 4.5
    clock = Clock(record)
    seconds = np.arange(math.ceil(start / record.fs), stop / record.fs - 0.25)
    seconds = seconds[:: 1 + len(seconds) // 12]
    ticks = paper.x(seconds * record.fs)
    sheet.segments(ticks, sheet.height - 4.5, ticks, sheet.height - 3.6, MUTED, 0.2)
    for at, second in zip(ticks.tolist(), seconds.tolist(), strict=True):
        sheet.text(at, sheet.height - 1.2, clock.time(second), size=2.3)
    sheet.note = paper.scale
    paper.finish(f"ECG from {clock.moment(start / record.fs)}", points_a_s)
    if overlay:
        overlay(paper)
    return sheet


def _mark_stretches(paper: Paper, findings: Findings, start: int, stop: int) -> None:
    """Shades the time that is not believed, and draws a bar over each rhythm but sinus."""
    sheet = paper.drawing
    marks = [(kind, rhythm.short, rhythm.color, 0.8, 1.0) for kind, rhythm in BARRED.items()]
    marks += [("noisy", "noisy", NOISY, sheet.height, 0.22)]
    marks += [("unusable", "unusable", UNUSABLE, sheet.height, 0.25)]
    names: dict[float, tuple[str, str]] = {}  # by place, so that "Flutter" replaces "AF"
    for kind, name, color, bottom, opacity in marks:
        if (shown := spans.within(findings.spans(kind), start, stop)).size:
            left, right = paper.x(shown.T)
            sheet.boxes(left, 0, right, bottom, color, opacity)
            names |= dict.fromkeys(left[right - left >= _LETTER_MM * len(name)], (name, color))
    for x, (name, color) in names.items():
        sheet.text(x + 0.5, _SQUARE_MM + 2.6, name, color=color, anchor="start", bold=True)


def _mark_beats(paper: Paper, beats: BeatTable) -> None:
    """Puts its label over each beat, and the interval in ms between the labels."""
    at = paper.x(beats["sample"])
    for x, label, paced, noisy in zip(
        at, beats["label"], beats["paced"], beats["noisy"], strict=True
    ):
        color, ectopic = MUTED if noisy else LABEL_COLORS[label], label in "SVF" and not noisy
        paper.drawing.text(x, 3.9, "P" if paced else label, size=3, color=color, bold=ectopic)
    rr_ms = beats["rr_ms"][1:]
    roomy = (np.diff(at) >= _MIN_RR_LABEL_MM) & (rr_ms > 0)
    for x, interval_ms in zip((at[:-1] + at[1:])[roomy] / 2, rr_ms[roomy], strict=True):
        paper.drawing.text(x, 3.7, f"{interval_ms:.0f}", size=2.2)


def _mark_blocked_p_waves(paper: Paper, samples: Integers, start: int) -> None:
    """A letter over each, in every lead: such a wave may show in only one."""
    for lane in paper.lanes:
        heights = np.fmax(np.fmin(lane.trace[samples - start], lane.zero) - 1.8, lane.top + 2)
        for x, y in zip(paper.x(samples), heights, strict=True):
            paper.drawing.text(x, y, "p", size=3, color=WAVE_COLORS["p"], bold=True)


def _gain(span: float, in_mv: bool) -> float:
    """The mm for each unit of a signal whose tallest lead spans `span`."""
    if not in_mv:
        return _UNCALIBRATED_MM / (span or 1)
    fitting = (gain for gain in _GAINS_MM_A_MV if gain * span <= _MAX_LANE_MM)
    return next(fitting, _GAINS_MM_A_MV[-1])


def outline(trace: Floats, group: int) -> NDArray[np.int64]:
    """The lowest and highest sample of each `group`, so that thinning loses no pacing spike."""
    if group <= 2:
        return np.arange(trace.size)
    groups = np.pad(trace, (0, -trace.size % group), mode="edge").reshape(-1, group)
    extremes = np.sort([groups.argmin(axis=1), groups.argmax(axis=1)], axis=0)
    return np.asarray((extremes + group * np.arange(len(groups))).T.ravel())
