"""Plots a stretch of a recording on ECG paper, through matplotlib."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ecgfast._shared.arguments import as_non_negative
from ecgfast.analysis.result import Findings
from ecgfast.errors import ArgumentError
from ecgfast.record import Record
from ecgfast.report.clock import Clock
from ecgfast.report.drawing import INK, LABEL_COLORS, MUTED, Drawing
from ecgfast.report.overlays import FILTER_COLOR, PEAK_COLOR, Stretch
from ecgfast.report.paper import MARGIN_MM, STRIP_MM_A_S, WAVE_COLORS, strip
from ecgfast.report.wording import LABEL_NAMES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

ROW_S = 10
MAX_LANES = 120  # rows times leads

_BORDER_MM, _GAP_MM = 5, 4
_MM_AN_INCH = 25.4
_POINTS_A_MM = 72 / _MM_AN_INCH
_DOTS_AN_INCH = 8 * _MM_AN_INCH
_ALIGNMENTS = {"start": "left", "middle": "center", "end": "right"}


def figure_of(
    findings: Findings,
    rows: list[tuple[int, int]],
    *,
    clean: bool,
    peaks: bool,
    grammar_filter: bool,
) -> "Figure":
    """The picture of `ecgfast.plot`."""
    record = findings.record
    start, stop, lanes = rows[0][0], rows[-1][1], range(len(record.leads))
    shown = Stretch(findings, start, stop, clean=clean, peaks=peaks, grammar_filter=grammar_filter)
    strips = [
        strip(
            findings, *row, lanes, signal=shown.signal(*row), overlay=partial(shown.draw_over, *row)
        )
        for row in rows
    ]
    heading = _heading(findings, start / record.fs, is_clean=clean)
    if peaks:
        heading.dots(211, 2, PEAK_COLOR, 1.1)
        heading.text(213, 3, "syntactic peak", anchor="start")
    if grammar_filter:
        heading.segments(236, 2, 240, 2, FILTER_COLOR, 0.5)
        heading.text(241, 3, "grammar filter", anchor="start")
    return _figure([heading, *strips])


def rows_of(record: Record, start_s: float, duration_s: float) -> list[tuple[int, int]]:
    """The first sample of each row, and the one after its last."""
    fs, end_s = record.fs, record.n_samples / record.fs
    start = round(min(as_non_negative(start_s, "start_s"), end_s) * fs)
    stop = min(
        start + round(min(as_non_negative(duration_s, "duration_s"), end_s) * fs), record.n_samples
    )
    if start >= record.n_samples:
        raise ArgumentError(
            f"the stretch starts at {start_s:g} s, but {record.name} ends at {end_s:g} s"
        )
    if stop == start:
        raise ArgumentError(f"the stretch must hold a sample, but lasts {duration_s:g} s")
    step = math.ceil(ROW_S * fs)
    firsts = range(start, stop, step)
    if len(firsts) * len(record.leads) > MAX_LANES:
        raise ArgumentError(
            f"{len(firsts)} rows of {len(record.leads)} leads are more than the {MAX_LANES} lanes "
            "that a picture holds; choose a shorter stretch or fewer leads"
        )
    return [(first, min(first + step, stop)) for first in firsts]


def _heading(findings: Findings, start_s: float, *, is_clean: bool) -> Drawing:
    """The record's name, and a key to the marks."""
    record = findings.record
    heading = Drawing("", MARGIN_MM + ROW_S * STRIP_MM_A_S, 9)
    clock = Clock(record)
    title = f"{record.name}, from " + f"{clock.day(start_s)} {clock.time(start_s)}".strip()
    title += ", without hum and baseline wander" if is_clean else ""
    heading.text(0, 3, title, size=3.8, color=INK, anchor="start", bold=True)
    for x, (wave, color) in zip((0, 9, 22), WAVE_COLORS.items(), strict=True):
        heading.boxes(x, 5.6, x + 3, 8, color, 0.6)
        heading.text(x + 4, 7.8, wave.upper(), anchor="start")
    colors = {**LABEL_COLORS, "p": WAVE_COLORS["p"]}
    letters = {**LABEL_NAMES, "P": "paced", "p": "blocked P wave"}
    for x, (letter, name) in zip((35, 52, 81, 103, 118, 140, 154), letters.items(), strict=True):
        heading.text(x, 7.8, letter, size=3, color=colors.get(letter, MUTED), bold=True)
        heading.text(x + 2, 7.8, name, anchor="start")
    heading.text(181, 7.8, "Intervals in ms", anchor="start")
    heading.text(heading.width, 7.8, "Research software, not a diagnosis", anchor="end")
    return heading


def _figure(drawings: list[Drawing]) -> "Figure":
    """The drawings, each below the last."""
    from matplotlib.figure import Figure

    width = max(drawing.width for drawing in drawings) + 2 * _BORDER_MM
    tops = _BORDER_MM + np.cumsum([0] + [drawing.height + _GAP_MM for drawing in drawings])
    figure = Figure((width / _MM_AN_INCH, tops[-1] / _MM_AN_INCH), _DOTS_AN_INCH, facecolor="white")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-_BORDER_MM, width - _BORDER_MM), ylim=(tops[-1], 0))
    axes.set_axis_off()
    for drawing, top in zip(drawings, tops, strict=False):
        if drawing.note:
            drawing.text(
                0, drawing.height + 1.2, drawing.note, size=2.1, color=MUTED, anchor="start"
            )
        _draw(axes, drawing, top)
    return figure


def _draw(axes: "Axes", drawing: Drawing, top: float) -> None:
    from matplotlib.collections import PolyCollection

    for shape in drawing.shapes:
        points = shape.points + np.array([0, top])
        style: dict[str, Any] = {
            "alpha": shape.opacity,
            "zorder": 1,
            "linewidth": shape.width * _POINTS_A_MM,
        }
        if shape.width:
            axes.plot(*points.T, color=shape.color, solid_capstyle="round", snap=False, **style)
        else:
            boxes = list(points.reshape(-1, 5, 2)[:, :4])
            axes.add_collection(PolyCollection(boxes, facecolor=shape.color, **style))
    for label in drawing.labels:
        axes.text(
            label.x,
            label.y + top,
            # matplotlib would warn of a control code by printing it, and no SVG may hold one.
            "".join(letter if letter.isprintable() else "\ufffd" for letter in label.text),
            color=label.color,
            fontsize=label.size * _POINTS_A_MM,
            fontweight="bold" if label.bold else "normal",
            horizontalalignment=_ALIGNMENTS[label.anchor],
            parse_math=False,
        )
