"""The method of stepwise local baselines and area integration, in plain Python."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._shared.arguments import as_beats, as_one_lead, as_rate
from ecgfast.reference.waves.qrs import Complex, find_complex
from ecgfast.reference.waves.stretch import Wave, find_waves
from ecgfast.reference.waves.trace import to_samples

__all__ = ["Points", "delineate"]


class Points(NamedTuple):
    """Sample numbers as float64, one for each beat, and NaN where a wave is absent."""

    p_onset: NDArray[np.float64]
    p_peak: NDArray[np.float64]
    p_offset: NDArray[np.float64]
    qrs_onset: NDArray[np.float64]
    qrs_offset: NDArray[np.float64]
    t_onset: NDArray[np.float64]
    t_peak: NDArray[np.float64]
    t_offset: NDArray[np.float64]


def delineate(signal: ArrayLike, fs: float, beats: ArrayLike) -> Points:
    """The points that `ecgfast.delineate` finds in one lead by "area", if it removes no hum."""
    samples: list[float] = as_one_lead(signal)[:, 0].astype(np.float64).tolist()
    fs = as_rate(fs)
    marks: list[int] = as_beats(beats, len(samples)).tolist()

    complexes = [find_complex(samples, fs, mark) for mark in marks]
    t_waves, p_waves = [], []
    for before, after in pairwise([None, *complexes, None]):
        if before and after and after.onset - before.offset <= to_samples(1.8, fs):
            t, p = find_waves(samples, fs, before, after)
        else:
            t, p = find_waves(samples, fs, before, None)[0], find_waves(samples, fs, None, after)[1]
        if before:
            t_waves.append(t if t and abs(t.height) > 0.0101 * before.height else None)
        if after:
            p_waves.append(p if p and abs(p.height) > 0.0101 * after.height else None)

    points = np.full((8, len(marks)), np.nan)
    for beat, (p, qrs, t) in enumerate(zip(p_waves, complexes, t_waves, strict=True)):
        if not qrs.height:
            continue
        if p and _recurs(p, p_waves, marks, beat, fs):
            points[:3, beat] = p[:3]
        points[3:5, beat] = _confined(qrs, samples, marks, beat)
        if t and (not t.doubtful or _recurs(t, t_waves, marks, beat, fs)):
            points[5:, beat] = t[:3]
    return Points(*points)


def _confined(qrs: Complex, signal: list[float], marks: list[int], beat: int) -> list[float]:
    """The complex's ends, no farther than halfway to the next beats; NaN if it is cut off."""
    onset, offset = qrs.onset, qrs.offset
    if beat > 0:
        onset = max(onset, (marks[beat - 1] + marks[beat]) // 2 + 1)
    if beat + 1 < len(marks):
        offset = min(offset, (marks[beat] + marks[beat + 1]) // 2)
    is_inside = 0 <= onset < marks[beat] < offset < len(signal)
    is_whole = is_inside and all(map(math.isfinite, signal[onset : offset + 1]))
    return [onset, offset] if is_whole else [math.nan, math.nan]


def _recurs(wave: Wave, waves: list[Wave | None], marks: list[int], beat: int, fs: float) -> bool:
    """Whether enough of the neighbouring beats have a like wave."""
    around = range(max(beat - 4, 0), min(beat + 5, len(marks)))
    near = [other for other in around if abs(marks[other] - marks[beat]) <= 4 * fs]
    confirming = 0
    for other in near:
        if other != beat and (like := waves[other]):
            shift = (like.peak - marks[other]) - (wave.peak - marks[beat])
            is_as_tall = 1 / 2.01 <= like.height / wave.height < 2.01
            confirming += is_as_tall and abs(shift) <= to_samples(0.03, fs)

    intervals = [marks[second] - marks[first] for first, second in pairwise(near)]
    changes = (
        [abs(a - b) > 0.06 * a for a, b in zip(intervals, intervals[lag:], strict=False)]
        for lag in (1, 2)
    )
    is_irregular = all(2 * sum(unequal) > len(unequal) for unequal in changes)
    return confirming >= (0.74 if is_irregular else 0.37) * (len(near) - 1)
