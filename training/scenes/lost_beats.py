"""Heart block and pacing without capture, laid out from a record's real P waves and complexes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from training.scenes import drawn_waves
from training.scenes.chance import log_uniform, weighted
from training.scenes.strip import Array, Strip

_BEATS = 12  # taken from a record at a time
_SHORTEST_RR_S = 0.55  # at faster rates the P wave rides on the T wave
_ONSET_S = (0.12, 0.035)  # before a beat's mark, its complex starts in this range
_SPIKE_TO_MARK_S = 0.075


@dataclass
class _Waves:
    """Some beats in two parts, (beats, samples, leads), that start and end at zero.

    Attributes:
        atrial: Up to the start of the complex.
        ventricular: From there to the end of the T wave.
        mark: The beat's sample in the ventricular part.
    """

    atrial: Array
    ventricular: Array
    mark: int
    rr_s: float


def disturb_conduction(
    source: Strip, duration_s: float, leads: int, rng: Generator
) -> Strip | None:
    """A recording in which some P waves or spikes have no beat; None if `source` does not suit."""
    waves = _dissect(source, rng)
    if waves is None:
        return None
    chosen = rng.permutation(source.signal.shape[1])[: max(leads, 2)]
    atrial, ventricular = waves.atrial[..., chosen], waves.ventricular[..., chosen]
    heights = np.maximum(np.ptp(ventricular[0, : 3 * waves.mark], axis=0), 1e-6)
    if rng.random() < 0.5:  # the P wave ends abruptly, without its PR segment
        end = atrial.shape[1] - round(rng.uniform(0.01, 0.07) * source.fs)
        atrial = np.concatenate([_levelled(atrial[:, :end]), 0 * atrial[:, end:]], axis=1)
    if rng.random() < 0.5:
        atrial = atrial * log_uniform(rng, 1, 2.5)
    waves = replace(waves, atrial=atrial, ventricular=ventricular)

    kind = weighted(rng, {"standstill": 44, "second degree": 8, "complete": 20, "paced": 36})
    fs, signal = source.fs, np.zeros((round(duration_s * source.fs), len(chosen)), np.float32)
    sinus = _train(rng, duration_s, max(waves.rr_s * rng.uniform(0.8, 1.25), _SHORTEST_RR_S), 0.04)
    if kind == "standstill":
        onsets = sinus[_with_runs_left_out(rng, len(sinus))]
    elif kind == "second degree":
        is_first = np.arange(len(sinus)) % rng.integers(2, 5) == 0
        onsets = sinus[is_first == (rng.random() < 0.5)]
    elif kind == "complete":
        onsets = _train(rng, duration_s, 60 / rng.uniform(18, 55), 0.03)
        waves = _widened(waves, rng.choice([1, rng.uniform(1, 1.8)]), log_uniform(rng, 0.5, 1.3))
    else:
        paces = sinus if rng.random() < 0.3 else _train(rng, duration_s, rng.uniform(0.6, 1.3), 0)
        onsets = paces[_with_runs_left_out(rng, len(paces))] if rng.random() < 0.7 else paces
        waves = _widened(waves, rng.uniform(1, 2), 1)
        ventricular_lead_s = rng.uniform(-0.03, 0.015)
        # A large spike hides its complex from the detector, and must then count as the beat.
        latest_mark = round((_SPIKE_TO_MARK_S - ventricular_lead_s) * fs)
        waves = replace(waves, mark=min(waves.mark, latest_mark))
        for lead_s in [ventricular_lead_s, rng.uniform(0.14, 0.22)][: rng.integers(1, 3)]:
            sizes = heights * log_uniform(rng, 0.2, 6) * rng.normal(0, 1, len(heights))
            _lay(
                signal,
                drawn_waves.pacing_spikes(rng, fs)[..., None] * sizes,
                (paces - lead_s) * fs,
                rng,
            )
    if kind != "paced" or rng.random() < 0.5:
        _lay(signal, waves.atrial, sinus * fs - waves.atrial.shape[1], rng)
    _lay(signal, waves.ventricular, onsets * fs, rng)
    if rng.random() < 0.6:
        turns = sinus - rng.uniform(0.03, 0.1)
        signal += heights * _wander(rng, turns * fs, signal.shape)
    if source.fold is not None or rng.random() < 0.6:
        hiss = heights * log_uniform(rng, 0.002, 0.025)
        signal += np.float32(hiss) * rng.standard_normal(signal.shape, np.float32)
    beats = np.floor(onsets * fs).astype(np.int64) + waves.mark
    return Strip(signal, fs, beats, fold=source.fold)


def _dissect(source: Strip, rng: Generator) -> _Waves | None:
    """The usual beats among a few in a row."""
    fs, first = source.fs, rng.integers(max(len(source.beats) - _BEATS, 0) + 1)
    beats = source.beats[first : first + _BEATS]
    if len(beats) < 5:
        return None
    intervals = np.diff(beats)
    rr = np.median(intervals)
    beats = beats[1:-1][(intervals[:-1] > 0.85 * rr) & (intervals[1:] > 0.85 * rr)]
    if rr < _SHORTEST_RR_S * fs or len(beats) < 2:
        return None
    before = round(min(rng.uniform(0.28, 0.38) * fs, 0.42 * rr))
    around = np.arange(-before, round(min(0.65 * fs, 0.95 * rr - before)))
    cycles = source.signal[beats[:, None] + around]
    slopes = np.diff(cycles, axis=1)
    usual = np.median(slopes, axis=0)
    is_usual = ((slopes - usual) ** 2).sum(axis=(1, 2)) < 0.5 * (usual**2).sum()
    if not is_usual.any():
        return None
    # The complex starts after the quietest moment before it, which lies in the PR segment.
    unrest = uniform_filter1d(np.abs(usual).sum(axis=1), max(round(0.025 * fs), 2))
    start, stop = (before - round(seconds * fs) for seconds in _ONSET_S)
    onset = start + int(np.argmin(unrest[start:stop] * np.linspace(2, 1, stop - start)))
    atrial, ventricular = cycles[is_usual, :onset], cycles[is_usual, onset:]
    return _Waves(_levelled(atrial), _levelled(ventricular), before - onset, rr / fs)


def _levelled(parts: Array) -> Array:
    return parts - np.linspace(parts[:, 0], parts[:, -1], parts.shape[1], axis=1, dtype=np.float32)


def _widened(waves: _Waves, stretch: float, gain: float) -> _Waves:
    """Escape and paced beats are wider than conducted ones, but their T wave comes little later."""
    parts, qrs = waves.ventricular, 2 * waves.mark
    places = np.r_[np.arange(0, qrs, 1 / stretch), np.arange(qrs, parts.shape[1] - 1)]
    whole, share = places.astype(np.int64), (places % 1).astype(np.float32)[:, None]
    parts = gain * (parts[:, whole] * (1 - share) + parts[:, whole + 1] * share)
    return replace(waves, ventricular=parts, mark=round(waves.mark * stretch))


def _train(rng: Generator, duration_s: float, rr_s: float, spread: float) -> NDArray[np.float64]:
    intervals = rr_s * rng.lognormal(0, spread * rng.random(), int(1.2 * duration_s / rr_s) + 2)
    return np.cumsum(intervals) - rng.random() * rr_s


def _wander(rng: Generator, turns: NDArray[np.float64], shape: tuple[int, ...]) -> Array:
    """A baseline that changes its course at the samples `turns`."""
    levels = np.cumsum(rng.normal(0, log_uniform(rng, 0.01, 0.15), (shape[1], len(turns))), axis=1)
    return np.array([np.interp(np.arange(shape[0]), turns, lead) for lead in levels], np.float32).T


def _with_runs_left_out(rng: Generator, count: int) -> NDArray[np.bool_]:
    is_kept = np.ones(count, np.bool_)
    for _ in range(rng.integers(1, 3)):
        length = round(log_uniform(rng, 1, 12) if rng.random() < 0.4 else rng.uniform(5, 35))
        start = rng.integers(-length // 4, count)
        is_kept[max(start, 0) : max(start + length, 0)] = False
    return is_kept


def _lay(signal: Array, parts: Array, starts: NDArray[np.float64], rng: Generator) -> None:
    """Adds one of `parts` at each of `starts`."""
    picks = rng.integers(len(parts), size=len(starts))
    for start, pick in zip(np.floor(starts).astype(np.int64).tolist(), picks.tolist(), strict=True):
        part = parts[pick, max(-start, 0) : max(len(signal) - start, 0)]
        signal[max(start, 0) :][: len(part)] += part
