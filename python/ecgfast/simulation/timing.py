"""When a simulated heart beats, and where each beat's waves begin and end."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.simulation.episodes import Beats, splice
from ecgfast.simulation.intervals import Floats, coupling_s, pr_s, qt_s
from ecgfast.simulation.rhythms import BLOCKED, Request

R_PEAK_SHARE = 0.45  # of the way through the QRS complex
_AFTER_P_WAVE, _WIDE = ("N", "A", "e"), ("V", "E", "/")
_DAY_S = 86_400
_BREATHING_HZ = 0.25
_BAROREFLEX_HZ = 0.095


@dataclass(frozen=True)
class Heart:
    """The options of `simulate` that decide the rhythm."""

    rate: float
    variability: float
    rhythm: str
    atrial_ectopy: float
    ventricular_ectopy: float
    absent_p: float
    pauses_s: Floats
    episodes: tuple[Request, ...]


class Episode(NamedTuple):
    """A simulated episode, from its first beat's sample to the one after its last beat's.

    A blocked P wave counts as a beat here. Ventricular fibrillation has none: it spans its waves.
    """

    kind: str
    start: int
    stop: int


@dataclass(frozen=True)
class Schedule:
    """The beats to draw: marks, kinds, relative QRS heights, and wave points in samples.

    The rows of `blocked` are the onsets, peaks and offsets of the blocked P waves.
    """

    beats: NDArray[np.int64]
    kinds: NDArray[np.str_]
    heights: Floats
    points: dict[str, Floats]
    blocked: Floats
    episodes: list[tuple[Episode, Request]]


def plan_beats(heart: Heart, n_samples: int, fs: float, rng: np.random.Generator) -> Schedule:
    """Every beat whose QRS complex lies wholly inside the signal."""
    # Early beats use up intervals faster than the rate alone would, hence the surplus.
    cycle_s = _slow_cycle_lengths(heart, 1.25 * n_samples / fs + 30, rng)
    kinds = _choose_kinds(heart, cycle_s.size, rng)
    rr_s = _intervals(heart, cycle_s, kinds, rng)
    times_s = np.cumsum(rr_s) - 0.5 * rr_s[0]
    base = Beats(times_s, kinds, cycle_s, np.zeros(kinds.size), np.full(kinds.size, -1))
    (times_s, kinds, cycle_s, pr_delay_s, in_episode), placed = splice(base, heart.episodes, rng)
    marks, blocked = np.round(times_s * fs).astype(np.int64), kinds == BLOCKED

    has_p = np.isin(kinds, _AFTER_P_WAVE) & (rng.random(kinds.size) >= heart.absent_p)
    pr_delay_s[~(blocked | has_p) | (heart.rhythm != "sinus")] = np.nan
    wide = np.isin(kinds, _WIDE)
    points = _wave_points(marks, fs, cycle_s, wide, pr_delay_s, blocked)
    marks[blocked] = np.rint(points["p_peak"][blocked])

    kept = np.where(blocked, points["p_onset"], points["qrs_onset"]) >= 0
    kept &= np.where(blocked, points["p_offset"], points["qrs_offset"]) <= n_samples - 1
    for start_s, length_s in heart.pauses_s:
        kept &= (marks < start_s * fs) | (marks > (start_s + length_s) * fs)
    heights = 1 + 0.04 * heart.variability * np.sin(2 * np.pi * _BREATHING_HZ * marks / fs)
    episodes = [
        (_span(request, marks[kept & (in_episode == number)], n_samples, fs), request)
        for number, request in enumerate(placed)
    ]
    is_beat = kept & ~blocked
    return Schedule(
        marks[is_beat],
        kinds[is_beat],
        heights[is_beat],
        {name: at[is_beat] for name, at in points.items()},
        np.stack([points[name][kept & blocked] for name in ("p_onset", "p_peak", "p_offset")]),
        [(episode, request) for episode, request in episodes if episode.stop > episode.start],
    )


def _span(request: Request, beats: NDArray[np.int64], n_samples: int, fs: float) -> Episode:
    if request.kind == "vf":
        stop = round((request.start_s + request.duration_s) * fs)
        return Episode("vf", round(request.start_s * fs), min(stop, n_samples))
    start, stop = (int(beats.min()), int(beats.max()) + 1) if beats.size else (0, 0)
    return Episode(request.kind, start, stop)


def drift(times: Floats, step: float, rng: np.random.Generator) -> Floats:
    """A random curve of RMS about 1 at rising `times`, which turns once every `step`."""
    knots = np.arange(0, times[-1] + 2 * step, step)
    return np.interp(times, knots, rng.uniform(-2, 2, knots.size))


def _slow_cycle_lengths(heart: Heart, duration_s: float, rng: np.random.Generator) -> Floats:
    """Each beat's cycle length in seconds, as set by the time of day and by activity."""
    seconds = np.arange(duration_s + 1)
    daylight = np.sin(2 * np.pi * seconds / _DAY_S)
    activity = 0.05 * drift(seconds, 1500, rng) + 0.04 * drift(seconds, 200, rng)
    settled = np.minimum(seconds / 3600, 1)  # a short signal keeps close to the rate asked for
    swing = 0.17 * daylight + settled * activity * (1 + 0.6 * daylight)
    swing *= 0 if heart.rhythm == "paced" else heart.variability
    cycles = np.cumsum(np.clip(heart.rate * np.exp(swing), 20, 300) / 60)
    return np.asarray(
        np.diff(np.interp(np.arange(np.ceil(cycles[0]), cycles[-1]), cycles, seconds))
    )


def _choose_kinds(heart: Heart, count: int, rng: np.random.Generator) -> NDArray[np.str_]:
    """Only every second beat may be early, so that a usual one stands on either side of it."""
    kinds = np.full(count, "/" if heart.rhythm == "paced" else "N")
    may_be_early = kinds[2:-1:2]
    luck = rng.random(may_be_early.size) / 2
    may_be_early[luck < heart.ventricular_ectopy] = "V"
    if heart.rhythm == "sinus":
        may_be_early[0.5 - luck <= heart.atrial_ectopy] = "A"
    return kinds


def _intervals(
    heart: Heart, cycle_s: Floats, kinds: NDArray[np.str_], rng: np.random.Generator
) -> Floats:
    """The seconds from the beat before to each beat."""
    busy_s = qt_s(cycle_s) + pr_s(cycle_s)
    if heart.rhythm == "fibrillation":
        rr_s = busy_s + (cycle_s - busy_s) * rng.gamma(3, 1 / 3, cycle_s.size)
    elif heart.rhythm == "paced":
        rr_s = cycle_s.copy()
    else:
        times_s = np.cumsum(cycle_s)
        angles = 2 * np.pi * times_s + 4 * drift(times_s, 30, rng)
        swing = (
            0.02 * np.sin(_BREATHING_HZ * angles)
            + 0.025 * np.sin(_BAROREFLEX_HZ * angles + rng.uniform(0, 2 * np.pi))
            + 0.005 * rng.standard_normal(cycle_s.size)
        )
        rr_s = cycle_s * (1 + heart.variability * np.minimum(cycle_s, 1.2) * swing)

    early = np.flatnonzero(np.isin(kinds, ("A", "V")))
    ventricular = kinds[early] == "V"
    gain_s = np.maximum(rr_s[early] - coupling_s(cycle_s[early], ventricular, rng), 0)
    rr_s[early] -= gain_s
    # An atrial beat resets the sinus node; a ventricular one does not, so its pause compensates.
    rr_s[early + 1] += gain_s * np.where(ventricular, 1.0, 0.3)
    return rr_s


def _wave_points(
    beats: NDArray[np.int64],
    fs: float,
    cycle_s: Floats,
    wide: NDArray[np.bool_],
    pr_delay_s: Floats,
    blocked: NDArray[np.bool_],
) -> dict[str, Floats]:
    qrs = np.minimum(0.092, 0.3 * cycle_s) * np.where(wide, 1.6, 1) * fs
    qrs_onset = beats - R_PEAK_SHARE * qrs
    qrs_offset = qrs_onset + qrs
    pr = pr_s(cycle_s) * fs
    p_onset = qrs_onset - (pr + pr_delay_s * fs)
    p_width = np.minimum(0.64 * pr, 0.11 * fs)

    next_onset = np.full(beats.size, np.inf)  # a blocked P wave may lie on any other wave
    next_onset[~blocked] = np.append(np.fmin(p_onset, qrs_onset)[~blocked][1:], np.inf)
    qt = qt_s(cycle_s) * np.where(wide, 1.12, 1) * fs
    t_offset = np.minimum(qrs_onset + qt, next_onset - 0.002 * fs)
    t_width = np.maximum(t_offset - qrs_offset, 0) * np.where(wide, 0.95, 0.72)
    t_offset[t_width == 0] = np.nan
    return {
        "p_onset": p_onset,
        "p_peak": p_onset + 0.5 * p_width,
        "p_offset": p_onset + p_width,
        "qrs_onset": qrs_onset,
        "qrs_offset": qrs_offset,
        "t_onset": t_offset - t_width,
        "t_peak": t_offset - 0.4 * t_width,
        "t_offset": t_offset,
    }
