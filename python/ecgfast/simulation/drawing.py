"""Draws planned beats and noise into a signal, a block at a time."""

import numpy as np
from numpy.typing import NDArray

from ecgfast.simulation.intervals import Floats
from ecgfast.simulation.timing import Schedule, drift

LEADS = ("II", "V5", "V1", "I", "III", "aVR", "aVL", "aVF", "V2", "V3", "V4", "V6")

_BLOCK_SAMPLES = 1 << 17
_NORMAL_T_MV = 0.3
_NARROW = ("N", "A", "e", "j")


def _in_all_leads(i: float, ii: float, *chest: float) -> Floats:
    """A wave's height in each of `LEADS`; the limb leads follow from I and II."""
    v1, v2, v3, v4, v5, v6 = chest
    return np.array([ii, v5, v1, i, ii - i, -(i + ii) / 2, i - ii / 2, ii - i / 2, v2, v3, v4, v6])


# Heights in mV in I, II and V1 to V6.
_P = _in_all_leads(0.09, 0.15, 0.06, 0.07, 0.08, 0.08, 0.09, 0.08)
_Q = _in_all_leads(-0.06, -0.09, 0.20, 0.30, 0.10, -0.03, -0.10, -0.10)
_R = _in_all_leads(0.75, 1.20, -0.90, -1.10, 0.80, 1.50, 1.45, 1.10)
_S = _in_all_leads(-0.10, -0.25, -0.25, -0.45, -0.50, -0.40, -0.22, -0.10)
_T = _in_all_leads(0.20, _NORMAL_T_MV, -0.08, 0.45, 0.48, 0.42, 0.35, 0.25)
_VENTRICULAR = _in_all_leads(0.50, 1.70, 1.30, 1.20, 0.70, -0.90, -1.40, -1.10)
_PACED = _in_all_leads(0.60, -1.10, -1.00, -1.40, -1.50, -1.30, -1.00, -0.70)
_ESCAPE = _in_all_leads(-0.45, -0.85, 1.05, 1.15, 0.60, -0.50, -0.80, -0.70)
_FLUTTER = _in_all_leads(0.02, 0.22, -0.13, -0.08, -0.03, 0.05, 0.09, 0.08)
_FIBRILLATORY = _in_all_leads(0.015, 0.04, 0.06, 0.04, 0.03, 0.02, 0.02, 0.015)
_WAVEFRONTS = (
    _in_all_leads(0.25, 0.55, 0.30, 0.50, 0.55, 0.50, 0.40, 0.30),
    _in_all_leads(0.20, -0.25, -0.45, -0.35, -0.15, 0.15, 0.30, 0.25),
    _in_all_leads(-0.12, 0.15, 0.15, -0.20, -0.25, -0.20, -0.12, 0.10),
)


def add_beats(signal: Floats, fs: float, plan: Schedule, t_amplitude: float) -> None:
    """Adds the waves of every planned beat to a (samples, leads) signal."""
    points, kinds = plan.points, plan.kinds
    onset, offset, marks = points["qrs_onset"], points["qrs_offset"], plan.beats.astype(np.float64)
    narrow = np.isin(kinds, _NARROW)

    def add(where: NDArray[np.bool_], wave: tuple[Floats, ...], heights: Floats) -> None:
        _add_bumps(signal, np.stack([*wave, plan.heights])[:, where], heights)

    def in_qrs(*shares: float) -> tuple[Floats, ...]:
        return tuple(onset + share * (offset - onset) for share in shares)

    p_wave = (points["p_onset"], points["p_peak"], points["p_offset"])
    t_wave = (points["t_onset"], points["t_peak"], points["t_offset"])
    r_onset, r_offset = in_qrs(0.13, 0.73)
    add(kinds == "N", p_wave, _P)
    add(np.isin(kinds, ("A", "e")), p_wave, -0.8 * _P)
    _add_bumps(signal, np.vstack([plan.blocked, np.ones(plan.blocked.shape[1])]), _P)
    add(narrow, in_qrs(0, 0.15, 0.34), _Q)
    add(narrow, (r_onset, marks, r_offset), _R)
    add(narrow, in_qrs(0.52, 0.72, 1), _S)
    add(narrow, t_wave, _T * t_amplitude / _NORMAL_T_MV)
    for kind, heights in (("V", _VENTRICULAR), ("E", _ESCAPE), ("/", _PACED)):
        add(kinds == kind, (onset, marks, in_qrs(0.85)[0]), heights)
        add(kinds == kind, in_qrs(0.62, 0.82, 1), -0.18 * heights)
        add(kinds == kind, t_wave, -0.28 * heights)
    spike, half_width = np.ceil(onset), max(0.002 * fs, 1)
    add(kinds == "/", (spike - half_width, spike, spike + half_width), -0.5 * _PACED)


def _add_bumps(signal: Floats, bumps: Floats, heights: Floats) -> None:
    """Adds smooth bumps that do not overlap. The rows are onset, peak, offset and scale."""
    bumps = bumps[:, np.isfinite(bumps[0])]
    blocks = np.flatnonzero(np.diff(bumps[0] // _BLOCK_SAMPLES)) + 1
    for onset, peak, offset, scale in np.split(bumps, blocks, axis=1):
        first = np.clip(np.ceil(onset), 0, len(signal)).astype(np.int64)
        counts = np.clip(np.ceil(offset), 0, len(signal)).astype(np.int64) - first
        bump = np.repeat(np.arange(counts.size), counts)
        samples = np.arange(bump.size) + (first - np.cumsum(counts) + counts)[bump]
        from_peak = samples - peak[bump]
        reach = np.where(from_peak < 0, (peak - onset)[bump], (offset - peak)[bump])
        shape = (1 - (from_peak / reach) ** 2) ** 2 * scale[bump]
        for lead, height in zip(signal.T, heights, strict=False):
            lead[samples] += height * shape


def add_st_shift(
    signal: Floats, plan: Schedule, start: float, length: float, heights_mv: Floats
) -> None:
    """Lifts each narrow beat from its J point to its T peak, for `length` samples from `start`."""
    shares = np.clip(2 - 4 * np.abs((plan.beats - start) / length - 0.5), 0, 1)
    names = ("qrs_onset", "qrs_offset", "t_peak", "t_offset")
    for beat in np.flatnonzero((shares > 0) & np.isin(plan.kinds, _NARROW)):
        onset, *corners = (plan.points[name][beat] for name in names)
        if np.isfinite(corners).all():
            corners.insert(0, (onset + 3 * corners[0]) / 4)
            samples = np.arange(max(int(corners[0]), 0), min(int(corners[-1]) + 1, len(signal)))
            shape = np.interp(samples, corners, [0, 1, 1, 0])
            signal[samples] += np.outer(shares[beat] * shape, heights_mv)


def add_fibrillatory_waves(signal: Floats, fs: float) -> None:
    """Adds the restless baseline of atrial fibrillation, at about 6 Hz."""
    for start in range(0, len(signal), _BLOCK_SAMPLES):
        block = signal[start : start + _BLOCK_SAMPLES]
        turn = 2 * np.pi * np.arange(start, start + len(block)) / fs
        phase = 6.1 * turn + 1.7 * np.sin(0.43 * turn) + 2.3 * np.sin(0.171 * turn)
        waves = (np.sin(phase) + 0.3 * np.sin(2 * phase)) * (0.8 + 0.3 * np.sin(0.29 * turn))
        block += np.outer(waves, _FIBRILLATORY[: signal.shape[1]])


def add_flutter_waves(signal: Floats, fs: float, cycle_s: float, beat: int) -> None:
    """Adds the saw teeth of typical flutter, in step with the beat at the sample `beat`."""
    for start in range(0, len(signal), _BLOCK_SAMPLES):
        block = signal[start : start + _BLOCK_SAMPLES]
        samples = np.arange(start, start + len(block))
        phase = 2 * np.pi * ((samples - beat) / fs / cycle_s + 0.3)
        teeth = 0.45 * np.sin(phase) + 0.16 * np.sin(2 * phase) + 0.04 * np.sin(3 * phase)
        fade = np.minimum(np.minimum(samples, len(signal) - samples) / (0.1 * fs), 1)
        block += np.outer(teeth * fade, _FLUTTER[: signal.shape[1]])


def add_ventricular_fibrillation(
    signal: Floats, fs: float, rate_bpm: float, rng: np.random.Generator
) -> None:
    """Adds three wavefronts that each wander in rate and size, so that they wax and wane."""
    knots_s = np.arange(len(signal) / fs * 20 + 2) / 20
    fade = np.clip(np.minimum(knots_s, len(signal) / fs - knots_s) / 0.1, 0, 1)
    for heights, pace in zip(_WAVEFRONTS, (1.0, 0.88, 1.17), strict=True):
        wander = 0.13 * drift(knots_s, 0.2, rng) + 0.05 * drift(knots_s, 3, rng)
        phases = 2 * np.pi * (np.cumsum(pace * rate_bpm / 60 * np.exp(wander)) / 20 + rng.random())
        sizes = fade * np.exp(0.25 * drift(knots_s, 0.3, rng) + 0.2 * drift(knots_s, 2, rng))
        for start in range(0, len(signal), _BLOCK_SAMPLES):
            block = signal[start : start + _BLOCK_SAMPLES]
            times_s = np.arange(start, start + len(block)) / fs
            phase, size = np.interp(times_s, knots_s, phases), np.interp(times_s, knots_s, sizes)
            waves = size * (np.sin(phase) + 0.2 * np.sin(2 * phase + 1) + 0.06 * np.sin(3 * phase))
            block += np.outer(waves, heights[: signal.shape[1]])


def add_noise(lead: Floats, fs: float, rms_mv: float, rng: np.random.Generator) -> None:
    """Adds white noise of `rms_mv`, and baseline wander of three times that, to one lead."""
    knots = np.arange(len(lead) / fs * 8 + 16) / 8  # seconds
    wander = np.convolve(drift(knots, 1.5, rng), np.hanning(9) / 4, mode="same") * 3 * rms_mv
    knots *= fs
    for start in range(0, len(lead), _BLOCK_SAMPLES):
        block = lead[start : start + _BLOCK_SAMPLES]
        values = np.interp(np.arange(start, start + len(block), dtype=np.float64), knots, wander)
        values += rms_mv * rng.standard_normal(len(block), dtype=np.float32)
        block += values
