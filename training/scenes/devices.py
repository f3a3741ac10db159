"""What a recorder and its electrodes do to a strip, whose complexes are 1 high."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, lfilter

from training.scenes.chance import log_uniform, weighted
from training.scenes.noises import LOUDEST, Noise, draw_noise, white
from training.scenes.shelf import forgive_cuts
from training.scenes.strip import Array, Strip

_NOISES = {"em": 42, "ma": 17, "bw": 6, "band": 13, "hum": 4, "spikes": 9, "jumps": 9}


@dataclass
class Take:
    """A strip as it was recorded.

    Attributes:
        hidden: (first sample, stop sample, leads) of the stretches that show no beats.
        misleading_lead: One that only the other leads can prove wrong.
        weight: What it weighs in the loss.
    """

    strip: Strip
    hidden: list[tuple[int, int, slice | int]] = field(default_factory=list)
    misleading_lead: int | None = None
    weight: float = 1.0

    def shown(self) -> Array:
        """(beats, leads) flags for where each beat is in the signal at all."""
        beats = self.strip.beats
        shown = np.ones((len(beats), self.strip.signal.shape[1]), np.bool_)
        for start, stop, leads in self.hidden:
            shown[(start <= beats) & (beats < stop), leads] = False
        return shown


def spoil(strip: Strip, is_noisy: bool, noise: Noise, rng: Generator) -> Take:
    """Changes `strip` in place."""
    if is_noisy or rng.random() < 0.3:
        _refilter(strip, rng)
    _interrupt(strip, rng)
    if is_noisy:
        _add_noise(strip, noise, rng)
    return _break_leads(strip, noise, rng)


def _span(strip: Strip, rng: Generator, shortest_s: float, longest_s: float) -> slice:
    length = round(log_uniform(rng, shortest_s, longest_s) * strip.fs)
    start = int(rng.integers(-length // 2, len(strip.signal)))
    return slice(max(start, 0), max(start + length, 1))


def _hide(take: Take, span: slice, leads: slice | int) -> None:
    take.hidden.append((span.start, span.stop, leads))
    forgive_cuts(take.strip, take.strip.beats, [span.start, span.stop])


def _refilter(strip: Strip, rng: Generator) -> None:
    """Other devices pass other bands."""
    for kind, low_hz, high_hz in (("highpass", 0.3, 5), ("lowpass", 18, min(45, 0.45 * strip.fs))):
        if rng.random() < 0.25:
            taps = butter(rng.integers(1, 3), log_uniform(rng, low_hz, high_hz), kind, fs=strip.fs)
            strip.signal = lfilter(*taps, strip.signal, axis=0).astype(np.float32)


def _interrupt(strip: Strip, rng: Generator) -> None:
    """Pauses and changes of gain."""
    if rng.random() < 0.05 and len(strip.beats) > 4:
        first = int(rng.integers(len(strip.beats) - 2))
        last = min(first + int(rng.integers(2, 25)), len(strip.beats) - 1)
        start, stop = (
            round(0.35 * strip.beats[beat] + 0.65 * strip.beats[beat + 1])
            for beat in (first, last - 1)
        )
        line = np.linspace(strip.signal[start], strip.signal[stop], stop - start)
        strip.signal[start:stop] = line + log_uniform(rng, 0.002, 0.04) * white(rng, line.shape)
        is_left = (strip.beats < start) | (strip.beats >= stop)
        strip.beats, strip.kinds = strip.beats[is_left], strip.kinds[is_left]
    if rng.random() < 0.08:
        gains = np.ones(len(strip.signal), np.float32)
        gains[_span(strip, rng, 3, 60)] = log_uniform(rng, 1 / 14, 14)
        strip.signal = (strip.signal - np.median(strip.signal, axis=0)) * gains[:, None]


def _add_noise(strip: Strip, noise: Noise, rng: Generator) -> None:
    samples = len(strip.signal)
    for _ in range(rng.choice([1, 2, 3], p=[0.55, 0.3, 0.15])):
        kind = weighted(rng, _NOISES)
        loudness = LOUDEST[kind] * log_uniform(rng, 0.08, 1)
        gate = np.ones(samples, np.float32)
        if rng.random() < 0.45:
            gate[:] = 0
            for _ in range(rng.integers(1, 4)):
                span = _span(strip, rng, 0.3, 20)
                ramps = np.hanning(len(gate[span]) + 2)[1:-1] * log_uniform(rng, 1, 30)
                gate[span] = np.minimum(ramps, 1)
        for lead in strip.signal.T:
            if rng.random() < 0.85:
                scale = loudness * rng.lognormal(0, 0.3)
                lead += scale * gate * draw_noise(kind, samples, strip.fs, noise, rng)
    if rng.random() < 0.05:
        strip.signal = np.clip(strip.signal, *np.percentile(strip.signal, [1.5, 98.5]))
    if rng.random() < 0.05:
        step = np.float32(log_uniform(rng, 0.01, 0.1))
        strip.signal = np.round(strip.signal / step) * step


def _break_leads(strip: Strip, noise: Noise, rng: Generator) -> Take:
    """Stretches that are missing, stuck, pure noise, tremor or a huge artifact."""
    take, leads = Take(strip), strip.signal.shape[1]
    if rng.random() < 0.08:
        which = slice(None) if rng.random() < 0.5 else int(rng.integers(leads))
        span = _span(strip, rng, 0.3, 20)
        strip.signal[span, which] = rng.choice([np.nan, 0, rng.normal(0, 5)])
        _hide(take, span, which)
    if rng.random() < 0.1:
        lead = int(rng.integers(leads))
        span = slice(0, len(strip.signal)) if rng.random() < 0.6 else _span(strip, rng, 2, 30)
        kind = weighted(rng, {"band": 48, "rumble": 16, "ma": 12, "em": 8, "bw": 5, "hum": 4})
        drawn = draw_noise(kind, len(strip.signal), strip.fs, noise, rng)
        drawn += 0.02 * white(rng, len(drawn))
        strip.signal[span, lead] = log_uniform(rng, 0.005, 3) * drawn[span]
        _hide(take, span, lead)
    elif leads > 1 and rng.random() < 0.12 and not take.hidden:
        take.misleading_lead = int(rng.integers(leads))
        tremor = draw_noise("tremor", len(strip.signal), strip.fs, noise, rng)
        tremor += log_uniform(rng, 0.01, 0.2) * white(rng, len(tremor))
        strip.signal[:, take.misleading_lead] *= weighted(rng, {1: 2, 0.3: 1, 0.1: 1})
        strip.signal[:, take.misleading_lead] += log_uniform(rng, 0.15, 3) * tremor
    if rng.random() < 0.06:
        span = _span(strip, rng, 0.02, 5)
        shape = strip.signal[span].shape
        burst = white(rng, shape) if rng.random() < 0.6 else np.ones(shape, np.float32)
        strip.signal[span] += log_uniform(rng, 5, 1000) * burst
        _hide(take, span, slice(None))
    return take
