"""Gives a strip's beats the shapes that are easily missed, or counted twice."""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.signal import fftconvolve

from training.scenes.chance import log_uniform
from training.scenes.drawn_waves import bell, flutter_waves
from training.scenes.noises import white
from training.scenes.strip import Array, Strip


def reshape_waves(strip: Strip, rng: Generator) -> None:
    """Changes some strips in place. Their complexes are 1 high."""
    if len(strip.beats) < 2 or (rr_s := np.median(np.diff(strip.beats)) / strip.fs) < 0.45:
        return
    if rng.random() < 0.025:
        _peak_t_waves(strip, rr_s, rng)
    elif rng.random() < 0.09:
        _slur_complexes(strip, rng)
        if rng.random() < 0.25:
            _fragment_complexes(strip, rng)
    if rng.random() < 0.04:
        _fragment_complexes(strip, rng)
    if rng.random() < 0.025:
        waves = flutter_waves(len(strip.signal), strip.fs, strip.beats, rng)
        strip.signal += waves[:, None] * rng.normal(0, 0.25, strip.signal.shape[1])


def _at_each_beat(strip: Strip, at_s: float, width_s: float, sizes: Array | None = None) -> Array:
    """(samples, 1): a bell for each beat."""
    marks = np.bincount(strip.beats, sizes, minlength=len(strip.signal))
    times = np.arange(-round(0.6 * strip.fs), round(0.6 * strip.fs) + 1) / strip.fs
    return np.asarray(fftconvolve(marks, bell(times, at_s, width_s), "same"), np.float32)[:, None]


def _peak_t_waves(strip: Strip, rr_s: float, rng: Generator) -> None:
    """T waves as narrow and tall as those of hyperkalemia."""
    delay_s, leads = rng.uniform(0.22, 0.34) * min(np.sqrt(rr_s), 1.1), strip.signal.shape[1]
    heights = rng.uniform(0.6, 3.2, leads) * rng.choice([-1, 1], leads)
    strip.signal += _at_each_beat(strip, delay_s, rng.uniform(0.019, 0.04)) * heights


def _slur_complexes(strip: Strip, rng: Generator) -> None:
    """Low, wide complexes, all or a few, between the patient's own P and T waves."""
    smooth = gaussian_filter1d(strip.signal, rng.uniform(0.012, 0.028) * strip.fs, axis=0)
    chosen = rng.random(len(strip.beats)) < (1 if rng.random() < 0.65 else 0.2)
    within = (2 * _at_each_beat(strip, 0.01, 0.045, chosen)).clip(0, rng.uniform(0.75, 1))
    strip.signal += within * (smooth - strip.signal)
    strip.signal /= strip.qrs_heights()


def _fragment_complexes(strip: Strip, rng: Generator) -> None:
    """Notches, as of a scar, or the ringing of a filter after a pacing spike."""
    ripple, half = white(rng, strip.signal.shape), round(0.15 * strip.fs)
    if rng.random() < 0.7:  # the same in every beat
        pattern = white(rng, (2 * half, ripple.shape[1]))
        for beat in strip.beats[(strip.beats >= half) & (strip.beats <= len(ripple) - half)]:
            ripple[beat - half : beat + half] = pattern
    ripple -= gaussian_filter1d(ripple, 0.008 * strip.fs, axis=0)
    ripple = gaussian_filter1d(ripple, log_uniform(rng, 0.0008, 0.004) * strip.fs, axis=0)
    within = _at_each_beat(strip, rng.normal(0, 0.015), rng.uniform(0.012, 0.045))
    strip.signal += within * ripple * (log_uniform(rng, 0.08, 0.6) / ripple.std())
