"""Draws the median beat of a family."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgfast._core.figures import MIN_P_WAVE_SHARE
from ecgfast.analysis.result import Findings
from ecgfast.analysis.series import Floats, Integers, median, median_of_known
from ecgfast.record import Record
from ecgfast.report.drawing import Drawing
from ecgfast.report.paper import Paper
from ecgfast.waves import POINTS

MAX_BEATS = 13  # spread evenly over the family; each costs a read of the file

_BEFORE_S, _AFTER_S = 0.55, 0.8
_QRS_REACH_S = 0.08
_MAX_SHIFT_S = 0.04
_ENOUGH_HZ = 1000
_POINTS_A_S = 360


def median_beat(findings: Findings, family: int, leads: Sequence[int]) -> Drawing:
    """The family's median beat in `leads`, marked at the medians of its beats' points."""
    record = findings.record
    rows = np.flatnonzero(findings.observations.beats["family"] == family)
    if (clean := rows[~findings.table["noisy"][rows]]).size:
        rows = clean
    members = findings.table.rows(
        rows[np.linspace(0, rows.size - 1, min(rows.size, MAX_BEATS)).astype(int)]
    )
    samples = members["sample"]

    step = math.ceil(record.fs / _ENOUGH_HZ)
    fs = record.fs / step
    before, after, slack = (round(s * fs) for s in (_BEFORE_S, _AFTER_S, _MAX_SHIFT_S))
    windows = np.stack(
        [
            _window(record, at - (before + slack) * step, at + (after + slack) * step)[
                ::step, leads
            ]
            for at in samples.tolist()
        ]
    )
    windows -= median_of_known(windows.swapaxes(0, 1))[:, np.newaxis]
    shifts = _best_shifts(windows, before + slack, round(_QRS_REACH_S * fs), slack)
    kept = (slack + shifts)[:, np.newaxis] + np.arange(before + after)
    paper = Paper(
        median_of_known(np.take_along_axis(windows, kept[..., np.newaxis], axis=1)),
        fs,
        [record.leads[lead] for lead in leads],
        first_sample=-before,
        in_mv=all(record.units[lead] == "mV" for lead in leads),
    )
    if findings.wave_lead in leads:
        points = {name: _typical((members[name] - samples) / step - shifts) for name in POINTS}
        lane = paper.lanes[leads.index(findings.wave_lead)]
        paper.mark_waves(lane, points)
    paper.drawing.note = paper.scale
    return paper.finish(f"Median beat of family {family}", _POINTS_A_S)


def _window(record: Record, start: int, stop: int) -> Floats:
    """The signal from `start` to `stop`; NaN outside the recording."""
    window = np.full((stop - start, len(record.leads)), np.nan)
    inside = record.signal(max(start, 0), min(stop, record.n_samples))
    window[max(-start, 0) :][: len(inside)] = np.where(np.isfinite(inside), inside, np.nan)
    return window


def _best_shifts(windows: Floats, mark: int, reach: int, slack: int) -> Integers:
    """How much later than the median's each window's QRS lies, up to `slack` either way."""
    around = np.nan_to_num(windows[:, mark - reach - slack : mark + reach + slack + 1])
    target = median_of_known(around[:, slack:-slack])
    target -= target.mean(axis=0)
    fits = np.einsum("bklp,pl->bk", sliding_window_view(around, len(target), axis=1), target)
    return np.asarray(fits.argmax(axis=1) - slack)


def _typical(positions: Floats) -> Floats:
    """The median as an array of one, or NaN if the point is too rare for the summary to give it."""
    common = np.count_nonzero(~np.isnan(positions)) >= MIN_P_WAVE_SHARE * positions.size
    return np.array([median(positions) if common else np.nan])
