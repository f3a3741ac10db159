"""ECGs of random shape and rhythm, for what the databases lack: extreme rates, tall T waves,
blocked P waves, flutter and pacing."""

import numpy as np
from numpy.random import Generator

from training.scenes import drawn_waves
from training.scenes.chance import log_uniform
from training.scenes.strip import Array, Strip

FS = 360
_TIMES = np.arange(-0.45, 0.75, 1 / FS)  # of a beat's template, in seconds from its mark
_MARK = round(0.45 * FS)


def any_heart(rng: Generator, duration_s: float, leads: int) -> Strip:
    """A recording whose usual complex is about 1 high."""
    rr = 60 / log_uniform(rng, 18, 320)
    width = log_uniform(rng, 0.45, 2.4 if rr > 0.3 else 1.3)
    is_paced = rr > 0.4 and rng.random() < 0.12
    has_p = rng.random() < 0.7
    shapes = [_beat(rng, leads, rr, max(width, 1.5) if is_paced else width, has_p, is_paced)]
    for _ in range(2):
        size = rng.lognormal(0.1, 0.45, leads)
        shapes.append(size * _beat(rng, leads, rr, rng.uniform(1, 2.8), False, False))

    beats, kinds = _rhythm(rng, duration_s, rr)
    samples = round(duration_s * FS)
    signal = np.zeros((samples + len(_TIMES), leads), np.float32)
    sizes = rng.lognormal(0, rng.uniform(0, 0.15), len(beats))
    if rng.random() < 0.05:  # electrical alternans
        sizes[::2] *= rng.uniform(0.35, 0.8)
    for beat, kind, size in zip(beats, kinds, sizes, strict=True):
        signal[beat : beat + len(_TIMES)] += size * shapes[kind]
    signal = signal[_MARK : _MARK + samples]
    if not has_p and len(beats):
        signal += _atrial_activity(rng, samples, beats, rr)[:, None] * rng.normal(0, 0.07, leads)
    return Strip(signal, FS, beats)


def wide_tachycardia(rng: Generator, duration_s: float, leads: int) -> Strip:
    """Complexes so wide that their two strokes could pass for two beats. The mark is on the
    steeper one, which runs on into the T wave."""
    rr = log_uniform(rng, 0.25, 0.8)
    half_s, samples = min(rng.uniform(0.17, 0.27) * rr, 0.15), round(duration_s * FS)
    qrs = np.exp(-(np.abs((_TIMES[:, None] + half_s) / half_s) ** rng.uniform(2, 4.5, leads)))
    t_wave = _bump(rng.uniform(0.5, 0.9) * half_s, 0.45 * half_s, rng.uniform(1, 2.5))
    beat = (qrs - rng.uniform(0.3, 1, leads) * t_wave) * rng.choice([-1, 1], leads)
    intervals = rr * rng.lognormal(0, log_uniform(rng, 0.003, 0.05), int(duration_s / rr) + 2)
    marks = np.rint(np.cumsum(intervals) * FS).astype(np.int64)
    beats = marks[marks < samples]
    signal = log_uniform(rng, 0.002, 0.03) * rng.standard_normal((samples + len(_TIMES), leads))
    for mark in beats:
        signal[mark : mark + len(_TIMES)] += rng.lognormal(0, 0.04) * beat
    return Strip(signal[_MARK : _MARK + samples].astype(np.float32), FS, beats)


def bare_pulses(rng: Generator, duration_s: float) -> Strip:
    """The test signal of a pulse generator. Only without noise may it be as narrow as a pacing
    spike, or as wide as a P wave."""
    is_exact = rng.random() < 0.6
    sigma_s = log_uniform(rng, 0.0008, 0.024) if is_exact else rng.uniform(0.007, 0.013)
    beats = np.arange(_MARK, duration_s * FS - _MARK, log_uniform(rng, 0.3, 2) * FS).astype(
        np.int64
    )
    signal = np.zeros((round(duration_s * FS) + len(_TIMES), 1), np.float32)
    for beat in beats:
        signal[beat - _MARK :][: len(_TIMES)] += _bump(0, sigma_s)
    if not is_exact:
        signal += log_uniform(rng, 0.002, 0.04) * rng.standard_normal(signal.shape, np.float32)
    return Strip(signal, FS, beats)


def _bump(centre_s: float, sigma_s: float, tail: float = 1.0) -> Array:
    return drawn_waves.bell(_TIMES, centre_s, sigma_s, tail)[:, None]


def _beat(
    rng: Generator, leads: int, rr: float, width: float, has_p: bool, is_paced: bool
) -> Array:
    """A template. `width` is 1 for an ordinary complex."""
    pace = min(np.sqrt(rr), 1.25)
    qrs = _bump(0, 0.01 * width, rng.uniform(0.7, 1.4)) * rng.uniform(0.3, 1, leads)
    for centre, most in ((-0.024, 0.4), (0.024, 1.0), (0.045, -0.5)):
        heights = -most * rng.random(leads) * (rng.random(leads) < 0.6)
        qrs += heights * _bump(centre * width**0.8, 0.008 * width * rng.uniform(0.7, 1.4))
    qrs /= np.abs(qrs).max(axis=0)

    is_tall = width < 1.6 and rng.random() < 0.25
    t_heights = rng.uniform(0.5, 2.0, leads) if is_tall else rng.normal(0, 0.25, leads)
    t_sigma = max(rng.uniform(0.035, 0.075) * pace, 0.022 * width, 0.018)
    t_centre = rng.uniform(0.22, 0.36) * pace + 0.015 * (width - 1)
    beat = qrs + t_heights * rng.choice([-1, 1], leads) * _bump(
        t_centre, t_sigma, rng.uniform(0.65, 1)
    )
    beat += rng.normal(0, 0.08, leads) * _bump(t_centre / 2, t_centre / 4)
    pr = rng.uniform(0.12, 0.26) * min(pace + 0.15, 1.1)
    if has_p:
        beat += rng.normal(0, 0.14, leads) * _bump(
            -pr, rng.uniform(0.016, 0.03) * min(pace + 0.2, 1)
        )
    if is_paced:
        for time in [-0.035 * width, -0.03 - pr][: rng.integers(1, 3)]:
            beat += rng.normal(0, 2, leads) * _bump(time, rng.uniform(0.001, 0.003))
    return np.asarray(beat * rng.choice([-1, 1], leads))


def _rhythm(rng: Generator, duration_s: float, rr: float) -> tuple[Array, Array]:
    """The beats' samples, and for each the index of its template."""
    count = int(2 * duration_s / rr) + 3
    spread = rng.uniform(0.1, 0.3) if rng.random() < 0.2 else rng.uniform(0, 0.05)
    intervals = rr * rng.lognormal(0, spread, count)
    if rng.random() < 0.1:  # a sudden change of rate
        intervals[rng.integers(count // 2) :] *= log_uniform(rng, 0.4, 2.5)
    kinds = np.zeros(count, np.int64)
    if rr > 0.4 and rng.random() < 0.5:
        is_early = rng.random(count) < rng.uniform(0, 0.3)
        if rng.random() < 0.3:  # bigeminy or trigeminy
            is_early = np.arange(count) % rng.integers(2, 4) == 0
        early = np.flatnonzero(is_early[:-1])
        kinds[early] = rng.choice(rng.integers(0, 3, 2), len(early))
        coupling = np.maximum(
            min(rr, 1) * rng.normal(rng.uniform(0.45, 0.8), 0.04, len(early)), 0.28
        )
        intervals[early + 1] += rng.choice([0.3, 1]) * np.maximum(intervals[early] - coupling, 0)
        intervals[early] = coupling
    if rng.random() < 0.15:
        intervals[rng.integers(1, count // 2 + 1)] += log_uniform(rng, 1, 15)
    times = np.cumsum(np.maximum(intervals, 0.19)) - rng.random() * intervals[0]
    inside = times < duration_s - 1 / FS
    return (times[inside] * FS).astype(np.int64), kinds[inside]


def _atrial_activity(rng: Generator, samples: int, beats: Array, rr: float) -> Array:
    """Flutter, fibrillation, or P waves that are not conducted."""
    if rr > 0.9 and rng.random() < 0.6:
        period = rng.uniform(0.5, 1)
        times = np.arange(samples) / FS % period
        return 2 * drawn_waves.bell(times, period / 2, rng.uniform(0.018, 0.03))
    if rng.random() < 0.5:
        return drawn_waves.flutter_waves(samples, FS, beats, rng)
    return drawn_waves.fibrillatory_waves(samples, FS, rng)
