"""Draws the pictures of the five papers: `python docs/images/draw_papers.py DATA`.

DATA holds the folder mitdb. The pictures are written beside this script.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ecgfast
from ecgfast import aztec, lot, syntactic

RECORD, FS = "101", 360
STRIP_S = (100.0, 110.0)
BEAT_S, BEATS_S = (105.55, 106.3), (104.5, 107.5)
STEPS_A_MV = 200
GREY, BLUE, ORANGE = "0.65", "#0b5cad", "#d95f02"


def axes(span_s, signal, label, rows=1):
    """A figure of `rows` plots, with that part of `signal` drawn in the first."""
    figure = Figure(figsize=(9, 1.6 + 1.6 * rows), layout="constrained")
    plots = figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
    for plot in plots:
        plot.set(xlim=span_s, ylabel="mV")
        plot.spines[["top", "right"]].set_visible(False)
    plots[-1].set_xlabel("Time (s)")
    draw(plots[0], np.arange(len(signal)), signal, color=GREY, linewidth=1, label=label)
    return figure, *plots


def draw(plot, positions, values, *style, **options):
    """Plots the points in view, and one more on each side."""
    first, stop = np.searchsorted(positions / FS, plot.get_xlim())
    shown = slice(max(first - 1, 0), stop + 1)
    plot.plot(positions[shown] / FS, values[shown], *style, **options)


def draw_baseline(wandering, level):
    figure, above, below = axes(STRIP_S, wandering, "signal", rows=2)
    samples = np.arange(len(level))
    draw(above, samples, wandering - level, color=ORANGE, label="baseline")
    below.axhline(0, color=ORANGE)
    draw(below, samples, level, color=BLUE, linewidth=1, label="remove_baseline")
    return figure


def draw_segments(level):
    figure, plot = axes(BEAT_S, level, "level signal")
    vertices = syntactic.split_and_merge(level, 0.02)
    draw(plot, vertices, level[vertices], ".-", color=BLUE, label="split_and_merge, 0.02 mV")
    return figure


def draw_peaks(wandering, level):
    peaks = syntactic.find_peaks(wandering, FS)
    heights = level[peaks.vertices.astype(int)]
    figure, plot = axes(BEAT_S, level, "level signal")
    band = syntactic.estimate_tolerances(level, FS).baseline_tolerance
    plot.axhspan(-band, band, color=ORANGE, alpha=0.2, linewidth=0, label="baseline band")
    draw(plot, peaks.vertices, heights, ".-", color=BLUE, label="segments")
    draw(plot, peaks.apex, peaks.amplitude, "o", color=ORANGE, label="apex")
    ends = np.union1d(peaks.onset, peaks.offset)
    end_heights = np.interp(ends, peaks.vertices, heights)
    draw(plot, ends, end_heights, "k|", markersize=12, label="onset or offset")

    first, stop = np.searchsorted(peaks.vertices / FS, BEAT_S)
    slopes, sides = peaks.slope_string[first : stop - 1], peaks.baseline_string[first:stop]
    strings = f"slope_string     {' '.join(slopes)}\nbaseline_string {' '.join(sides)}"
    plot.set_title(strings, loc="left", family="monospace", fontsize=10)
    return figure


def draw_filter(level):
    humming = level + 0.05 * np.sin(2 * np.pi * 50 / FS * np.arange(len(level)))
    figure, plot = axes(BEAT_S, humming, "with 50 Hz hum")
    draw(plot, *syntactic.grammar_filter(humming, FS), ".-", color=BLUE, label="grammar_filter")
    return figure


def draw_lot(signal):
    figure, above, below = axes((100, 105), signal, "signal", rows=2)
    beats, bank = lot.detect_beats(signal, FS), lot.FilterBank(hop=16)
    draw(above, beats, signal[beats], "o", color=ORANGE, label="beats")
    feature = np.abs(np.asarray(bank.analyze(signal))[1:4]).sum(axis=0)
    centres = (np.arange(len(feature)) + 0.5) * bank.hop
    draw(below, centres, feature, ".-", color=BLUE, label="bands 1 to 3, magnitudes summed")
    return figure


def draw_aztec(signal):
    figure, *plots = axes(BEATS_S, signal, "signal", rows=2)
    steps, samples = np.rint(signal * STEPS_A_MV).astype(np.int16), np.arange(len(signal))
    draw(plots[1], samples, signal, color=GREY, linewidth=1)
    coded = {"AZTEC": aztec.encode(steps, 20), "CSS-AZTEC": aztec.css_encode(steps, FS, 20)}
    for plot, (name, data), color in zip(plots, coded.items(), (ORANGE, BLUE), strict=True):
        label = f"{name}, ratio {11 * len(steps) / (8 * len(data)):.1f}"
        draw(plot, samples, aztec.decode(data) / STEPS_A_MV, color=color, linewidth=1, label=label)
    return figure


def draw_area(signal):
    figure, plot = axes(BEATS_S, signal, "signal")
    waves = ecgfast.delineate(signal, FS, ecgfast.detect_beats(signal, FS), method="area")
    for name, color in ("p", BLUE), ("t", ORANGE):
        points = [getattr(waves, f"{name}_{point}") for point in ("onset", "peak", "offset")]
        marks = np.sort(np.concatenate(points)[np.isfinite(np.concatenate(points))]).astype(int)
        label = f"{name.upper()} wave: onset, peak and offset"
        draw(plot, marks, signal[marks], "|", color=color, markersize=14, label=label)
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    data = parser.parse_args().data
    wandering = ecgfast.read(data / "mitdb" / RECORD).signal()[:, 0]
    level = syntactic.remove_baseline(wandering, FS)
    figures = {
        "lot": draw_lot(wandering),
        "css-aztec": draw_aztec(wandering),
        "area": draw_area(wandering),
        "syntactic-baseline": draw_baseline(wandering, level),
        "syntactic-segments": draw_segments(level),
        "syntactic-peaks": draw_peaks(wandering, level),
        "syntactic-filter": draw_filter(level),
    }
    for name, figure in figures.items():
        figure.legend(loc="outside lower center", ncols=5, frameon=False)
        figure.savefig(Path(__file__).with_name(f"{name}.png"), dpi=110)


if __name__ == "__main__":
    main()
