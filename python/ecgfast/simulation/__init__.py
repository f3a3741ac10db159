"""Seeded ECGs whose beats and wave boundaries are known."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._shared.arguments import as_choice, as_non_negative, as_number, as_rate, as_real_array
from ecgfast.errors import ArgumentError
from ecgfast.simulation import drawing, timing
from ecgfast.simulation.rhythms import RHYTHMS, Request, flutter_cycle_s
from ecgfast.simulation.timing import Episode

__all__ = ["Episode", "Simulation", "simulate"]

_MAX_VALUES = 2**30  # 8 GB of signal


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated ECG and the truth about it.

    Attributes:
        signal: (samples, leads) float64, in mV.
        fs: The sampling rate in Hz.
        leads: The leads' names.
        beats: int64 samples, each on the main deflection of the first lead.
        kinds: A WFDB symbol a beat: "N" normal, "A" atrial premature, "V" ventricular premature,
            "/" paced; "e", "j" and "E" from an atrial, junctional or ventricular escape rhythm.
        p_onset, p_peak, p_offset, qrs_onset, qrs_offset, t_onset, t_peak, t_offset: float64
            samples, one a beat, NaN where the wave is absent or the point is outside the signal.
        episodes: Where the episodes that were asked for lie, in order, as (kind, start, stop).
        blocked_p_waves: int64 samples, on the peak of each P wave that makes no beat.
    """

    signal: NDArray[np.float64] = field(repr=False)
    fs: float
    leads: tuple[str, ...]
    beats: NDArray[np.int64] = field(repr=False)
    kinds: NDArray[np.str_] = field(repr=False)
    p_onset: NDArray[np.float64] = field(repr=False)
    p_peak: NDArray[np.float64] = field(repr=False)
    p_offset: NDArray[np.float64] = field(repr=False)
    qrs_onset: NDArray[np.float64] = field(repr=False)
    qrs_offset: NDArray[np.float64] = field(repr=False)
    t_onset: NDArray[np.float64] = field(repr=False)
    t_peak: NDArray[np.float64] = field(repr=False)
    t_offset: NDArray[np.float64] = field(repr=False)
    episodes: tuple[Episode, ...] = field(repr=False)
    blocked_p_waves: NDArray[np.int64] = field(repr=False)


def simulate(
    duration_s: float,
    *,
    fs: float = 360,
    leads: int = 1,
    seed: int = 0,
    heart_rate: float = 70,
    variability: float = 1.0,
    rhythm: str = "sinus",
    atrial_ectopy: float = 0.0,
    ventricular_ectopy: float = 0.0,
    absent_p: float = 0.0,
    pauses: ArrayLike = (),
    episodes: Iterable[Sequence[str | float]] = (),
    st_shifts: ArrayLike = (),
    t_amplitude: float = 0.3,
    noise: float = 0.01,
) -> Simulation:
    """Simulates an ECG. The same arguments give the same result.

    Args:
        duration_s: The length in seconds. All leads together may have up to 2**30 samples.
        fs: The sampling rate in Hz.
        leads: How many of II, V5, V1, I, III, aVR, aVL, aVF, V2, V3, V4 and V6, in that order.
        seed: Chooses the rhythm's and the noise's random numbers.
        heart_rate: The mean rate, from 20 to 300 a minute. PR and QT follow the rate.
        variability: From 0 to 3. Scales how breathing, activity and the time of day move the rate
            and the QRS height; 0 is a metronome. The rate is lowest 18 hours in.
        rhythm: "sinus", "fibrillation" (atrial) or "paced" (ventricular, at a fixed rate).
        atrial_ectopy: The share of beats, up to 0.25, that come early with an inverted P wave.
        ventricular_ectopy: The share of beats, up to 0.25, that come early with a wide QRS.
        absent_p: The share of beats, up to 1, that have no P wave.
        pauses: (start, length) pairs in seconds, in which there is no beat.
        episodes: (kind, start, length) in seconds, or (kind, start, length, rate in bpm), that do
            not overlap. The kinds, with their usual rates, are "ventricular_run" (160),
            "supraventricular_run" (150), "af" (105), "flutter" (145), "vf" (300),
            "second_degree_block" (2:1), "complete_block" (43), "junctional" (48),
            "ectopic_atrial" (80) and "paced" (60); "bigeminy", "trigeminy", "wenckebach" and
            "standstill" take no rate. Each begins after a usual beat, so within a cycle or two of
            its start, and has at least three beats or cycles. Only "ventricular_run", "vf" and
            "paced" can interrupt a rhythm other than "sinus".
        st_shifts: (start, length, mV), or one mV for each lead after the two times in seconds. The
            ST segment of the narrow beats rises by so much over the first quarter of that time,
            and is back after the last quarter.
        t_amplitude: The height in mV of a normal T wave in lead II, whose R wave is 1.2 mV.
        noise: The RMS in mV of white noise. Baseline wander of three times that comes with it.
    """
    fs = as_rate(fs)
    leads = _whole_number(leads, "leads", 1, len(drawing.LEADS))
    n_samples = round(_within(duration_s, "duration_s", 0, _MAX_VALUES / leads / fs) * fs)
    seeds = np.random.SeedSequence(_whole_number(seed, "seed", 0, 2**64 - 1)).spawn(1 + leads)
    heart = timing.Heart(
        rate=_within(heart_rate, "heart_rate", 20, 300),
        variability=_within(variability, "variability", 0, 3),
        rhythm=as_choice(rhythm, "rhythm", ("sinus", "fibrillation", "paced")),
        atrial_ectopy=_within(atrial_ectopy, "atrial_ectopy", 0, 0.25),
        ventricular_ectopy=_within(ventricular_ectopy, "ventricular_ectopy", 0, 0.25),
        absent_p=_within(absent_p, "absent_p", 0, 1),
        pauses_s=_as_pauses(pauses),
        episodes=_as_requests(episodes, rhythm, duration_s),
    )
    t_amplitude = as_number(t_amplitude, "t_amplitude")
    shifts = _as_st_shifts(st_shifts, leads)
    noise = as_non_negative(noise, "noise")

    rng = np.random.default_rng(seeds[0])
    plan = timing.plan_beats(heart, n_samples, fs, rng)
    signal = np.zeros((n_samples, leads))
    drawing.add_beats(signal, fs, plan, t_amplitude)
    for start_s, length_s, *heights_mv in shifts:
        drawing.add_st_shift(
            signal, plan, start_s * fs, length_s * fs, np.resize(heights_mv, leads)
        )
    if heart.rhythm == "fibrillation":
        drawing.add_fibrillatory_waves(signal, fs)
    for (kind, start, stop), request in plan.episodes:
        if kind == "af":
            drawing.add_fibrillatory_waves(signal[round(request.start_s * fs) : stop], fs)
        elif kind == "flutter":  # from the T wave before it to that of its last beat
            first, last = round(request.start_s * fs), stop + round(0.3 * fs)
            cycle_s = flutter_cycle_s(request.rate_bpm)
            drawing.add_flutter_waves(signal[first:last], fs, cycle_s, start - first)
        elif kind == "vf":
            drawing.add_ventricular_fibrillation(signal[start:stop], fs, request.rate_bpm, rng)
    if noise:
        for lead, lead_seed in zip(signal.T, seeds[1:], strict=True):
            drawing.add_noise(lead, fs, noise, np.random.default_rng(lead_seed))

    points = {
        name: np.where((point >= 0) & (point <= n_samples - 1), point, np.nan)
        for name, point in plan.points.items()
    }
    return Simulation(
        signal,
        fs,
        drawing.LEADS[:leads],
        plan.beats,
        plan.kinds,
        **points,
        episodes=tuple(episode for episode, _ in plan.episodes),
        blocked_p_waves=np.rint(plan.blocked[1]).astype(np.int64),
    )


def _within(value: object, name: str, lowest: float, highest: float) -> float:
    number = as_number(value, name)
    if not lowest <= number <= highest:
        raise ArgumentError(f"{name} must be from {lowest:g} to {highest:g}, not {number:g}")
    return number


def _whole_number(value: object, name: str, lowest: int, highest: int) -> int:
    if (
        isinstance(value, numbers.Integral)
        and not isinstance(value, bool)
        and lowest <= int(value) <= highest
    ):
        return int(value)
    raise ArgumentError(f"{name} must be a whole number from {lowest} to {highest}, not {value!r}")


def _as_pauses(pauses: ArrayLike) -> NDArray[np.float64]:
    spans = as_real_array(pauses, "pauses").astype(np.float64)
    if spans.size and (spans.shape[1:] != (2,) or not np.all(spans >= 0)):
        raise ArgumentError(f"pauses must be (start, length) pairs of seconds, not {pauses!r}")
    return spans.reshape(-1, 2)


def _as_st_shifts(st_shifts: ArrayLike, leads: int) -> NDArray[np.float64]:
    rows = as_real_array(st_shifts, "st_shifts").astype(np.float64)
    if rows.size and not (
        rows.shape[1:] in ((3,), (2 + leads,))
        and np.all(np.isfinite(rows) & (rows[:, :1] >= 0) & (rows[:, 1:2] > 0))
    ):
        raise ArgumentError(
            "st_shifts must each be (start, length, mV), with one mV or one for each lead, "
            f"not {st_shifts!r}"
        )
    return rows if rows.size else np.empty((0, 3))


def _as_requests(episodes: object, rhythm: str, duration_s: float) -> tuple[Request, ...]:
    if not isinstance(episodes, Iterable):
        raise ArgumentError(f"episodes must be a list of (kind, start, length), not {episodes!r}")
    requests = [_as_request(episode, rhythm, duration_s) for episode in episodes]
    requests.sort(key=lambda request: request.start_s)
    for first, second in pairwise(requests):
        if second.start_s < first.start_s + first.duration_s:
            raise ArgumentError(
                f"episodes must not overlap, but those at {first.start_s:g} s "
                f"and {second.start_s:g} s do"
            )
    return tuple(requests)


def _as_request(episode: object, rhythm: str, duration_s: float) -> Request:
    if not isinstance(episode, tuple | list) or len(episode) not in (3, 4):
        raise ArgumentError(
            "episodes must each be (kind, start, length) or (kind, start, length, rate), "
            f"not {episode!r}"
        )
    kind = as_choice(episode[0], "a kind in episodes", tuple(RHYTHMS))
    _, rate_bpm, rates_bpm, needs_sinus = RHYTHMS[kind]
    if rhythm != "sinus" and needs_sinus:
        raise ArgumentError(f"episodes of {kind!r} need rhythm='sinus', not {rhythm!r}")
    start_s = _within(episode[1], "a start in episodes", 0, duration_s)
    length_s = _within(episode[2], "a length in episodes", 0, duration_s - start_s + 1e-9)
    if len(episode) == 4:
        if rates_bpm is None:
            raise ArgumentError(f"episodes of {kind!r} take no rate: they follow heart_rate")
        rate_bpm = _within(episode[3], f"the rate of {kind!r} in episodes", *rates_bpm)
    return Request(kind, start_s, length_s, rate_bpm)
