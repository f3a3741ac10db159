"""The histogram and the Poincaré plot of the clean RR intervals."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis import Analysis
from ecgfast.report.axes import PAGE_MM, Axis, rule_values
from ecgfast.report.drawing import ACCENT, MUTED, OTHER_INTERVALS, RULE, Drawing

_SQUARE_MM = 52.0
_INTERVAL_TICKS = 5
_MAX_OUTLIERS = 10
_POINCARE_CELLS = 110
_HISTOGRAM_BINS = 100  # at most


def _intervals_ms(analysis: Analysis) -> NDArray[np.float32]:
    """In single precision, since these charts set the peak of memory for a recording of weeks."""
    return analysis.table["clean_rr_ms"].astype(np.float32)


def _interval_axis(rr_ms: NDArray[np.float32], first: float, last: float) -> Axis:
    """An axis for all intervals but the longest few, which stand at its end."""
    known = np.append(rr_ms[rr_ms > 0], np.array([600, 1000], np.float32))
    outliers = min(known.size // 500, _MAX_OUTLIERS)
    known.partition(-1 - outliers)
    shortest, longest = float(known.min()), float(known[-1 - outliers])
    return Axis(200 * (shortest // 200), min(200 * (longest // 200 + 1), 3000), first, last)


def _label_intervals(chart: Drawing, x: Axis, base: float, name: str) -> None:
    for tick in x.ticks(_INTERVAL_TICKS):
        chart.segments(x(tick), base, x(tick), base + 0.8, MUTED, 0.2)
        chart.text(x(tick), base + 3.6, f"{tick:,}")
    chart.text((x.first + x.last) / 2, base + 7.4, name)


def rr_histogram(analysis: Analysis) -> Drawing:
    """How often each interval occurs, on a logarithmic scale so that rare ones show."""
    rr_ms, nn = _intervals_ms(analysis), analysis.column("nn")
    chart = Drawing("Histogram of RR intervals", PAGE_MM - _SQUARE_MM - 22, _SQUARE_MM + 14)
    x = _interval_axis(rr_ms, 12, chart.width - 6)
    # Bins that held unequal numbers of possible values would make a comb of a smooth histogram.
    sample_ms = 1000 / analysis.summary["fs"]
    bin_ms = sample_ms * math.ceil(x.length / _HISTOGRAM_BINS / sample_ms)
    edges_ms = np.arange((x.low // sample_ms - 0.5) * sample_ms, x.high + bin_ms, bin_ms)
    every, normal = (
        np.histogram(np.minimum(values[values > 0], x.high - bin_ms), edges_ms)[0]
        for values in (rr_ms, rr_ms[nn])
    )
    decades = math.log10(max(every.max(), 10))
    y = Axis(-0.3, decades + 0.1, 5 + _SQUARE_MM, 5)
    rule_values(chart, x, y, [10**n for n in range(int(decades) + 1)], "intervals", math.log10)
    for counts, color in ((every, OTHER_INTERVALS), (normal, ACCENT)):
        tops = y(np.log10(np.where(counts, counts, np.nan)))
        chart.boxes(x(edges_ms[:-1]) + 0.08, tops, x(edges_ms[1:]) - 0.08, y.first, color)
    _label_intervals(chart, x, y.first, "RR interval (ms)")
    return chart


def poincare_plot(analysis: Analysis) -> Drawing:
    """Each interval against the next, darker where more pairs fall."""
    rr_ms, nn = _intervals_ms(analysis), analysis.column("nn")
    chart = Drawing("Poincaré plot of RR intervals", _SQUARE_MM + 18, _SQUARE_MM + 14)
    x = _interval_axis(rr_ms, 12, 12 + _SQUARE_MM)
    y = Axis(x.low, x.high, 5 + _SQUARE_MM, 5)
    rule_values(chart, x, y, y.ticks(_INTERVAL_TICKS), "next RR interval (ms)")
    lines = x(x.ticks(_INTERVAL_TICKS))
    chart.segments(lines, y.first, lines, y.last, RULE, 0.15)
    chart.segments(x.first, y.first, x.last, y.last, RULE, 0.25)
    _label_intervals(chart, x, y.first, "RR interval (ms)")

    cell_ms = x.length / _POINCARE_CELLS
    cells = np.rint((np.minimum(rr_ms, x.high) - x.low) / cell_ms)
    pairs = cells[:-1] * (_POINCARE_CELLS + 1) + cells[1:]
    normal = nn[:-1] & nn[1:]
    few = rr_ms.size < 200
    for chosen, color in ((~normal & (pairs >= 0), OTHER_INTERVALS), (normal, ACCENT)):
        counts: NDArray[Any] = np.bincount(pairs[chosen].astype(np.int64))
        for least, most, opacity in ((1, 2, 0.45), (3, 20, 0.7), (21, np.inf, 1)):
            here, then = np.divmod(
                np.flatnonzero((counts >= least) & (counts <= most)), _POINCARE_CELLS + 1
            )
            at = x(x.low + here * cell_ms), y(y.low + then * cell_ms)
            chart.dots(*at, color, *((1.2, 0.85) if few else (0.7, opacity)))
    return chart
