"""Heart block and pacing without capture, laid out from a record's real P waves and complexes; and
slow rhythms whose lone complexes could pass for blocked P waves."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from training.scenes.dice import Dice
from training.scenes.drawn_waves import bell, lay, pacing_spikes
from training.scenes.strip import Array, Strip
from training.scenes.timing import conduction
from training.scenes.timing.conduction import STIMULUS_S
from training.scenes.timing.heart import Heart, Timings

_BEATS = 12  # taken from a record at a time
_SHORTEST_RR_S = 0.55  # at faster rates the P wave rides on the T wave
_SLOW_S = 1.0
_ONSET_S = (0.12, 0.035)  # before a beat's mark, its complex starts in this range
_RHYTHMS = {
    conduction.standstill: 44,
    conduction.second_degree_block: 6,
    conduction.wenckebach: 2,
    conduction.complete_block: 20,
    conduction.without_capture: 25,
    conduction.paced: 11,
    conduction.sinus: 8,
    conduction.junctional: 10,
}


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


def disturb_conduction(source: Strip, duration_s: float, leads: int, dice: Dice) -> Strip | None:
    """A recording in which some P waves or spikes have no beat; None if `source` does not suit."""
    waves = _dissect(source, dice)
    if waves is None:
        return None
    chosen = dice.arrays.permutation(source.signal.shape[1])[: max(leads, 2)]
    atrial, ventricular = waves.atrial[..., chosen], waves.ventricular[..., chosen]
    heights = np.maximum(np.ptp(ventricular[0, : 3 * waves.mark], axis=0), 1e-6)
    if dice.odds(0.5):  # the P wave ends abruptly, without its PR segment
        end = atrial.shape[1] - round(dice.uniform(0.01, 0.07) * source.fs)
        atrial = np.concatenate([_levelled(atrial[:, :end]), 0 * atrial[:, end:]], axis=1)
    if dice.odds(0.5):
        atrial = atrial * dice.log_uniform(1, 2.5)
    waves = replace(waves, atrial=atrial, ventricular=ventricular)

    heart = _blocked_heart(
        max(waves.rr_s * dice.uniform(0.8, 1.25), _SHORTEST_RR_S), duration_s, dice
    )
    fs, signal = source.fs, np.zeros((round(duration_s * source.fs), len(chosen)), np.float32)
    # Each complex starts when a pacemaker would fire for it.
    onsets, marks = (heart.times - STIMULUS_S) * fs, np.zeros(len(heart.beats))
    shapes = np.array([beat.shape for beat in heart.beats])
    for shape in dict.fromkeys(shapes.tolist()):
        own = waves if shape == "usual" else _widened(waves, dice)
        if heart.rr > _SLOW_S and dice.odds(0.75):
            own = _sluggish(own, fs, dice)
        lay(signal, own.ventricular, onsets[shapes == shape], dice)
        # A large spike hides its complex from the detector, and must then count as the beat.
        marks[shapes == shape] = min(own.mark, STIMULUS_S * fs) if shape == "paced" else own.mark
    p_ends = (np.array([wave.time for wave in heart.p_waves]) + heart.pr - STIMULUS_S) * fs
    lay(signal, waves.atrial, p_ends - waves.atrial.shape[1], dice)
    if heart.stimuli:
        sizes = heights * dice.log_uniform(0.2, 6) * dice.white(len(heights))
        starts = (np.array(heart.stimuli) + dice.uniform(-0.02, 0.025)) * fs
        lay(signal, pacing_spikes(dice, fs)[..., None] * sizes, starts, dice)
    if p_ends.size and dice.odds(0.6):
        turns = np.sort(p_ends) - dice.uniform(0.03, 0.1) * fs
        signal += heights * _wander(dice, turns, signal.shape)
    if source.fold is not None or dice.odds(0.6):
        signal += heights * dice.log_uniform(0.002, 0.025) * dice.white(signal.shape)
    return Strip(signal, fs, (onsets + marks).astype(np.int64), fold=source.fold).cut(
        0, len(signal)
    )


def _blocked_heart(rr: float, duration_s: float, dice: Dice) -> Heart:
    rhythm = dice.weighted(_RHYTHMS)
    if rhythm in (conduction.sinus, conduction.junctional):
        rr = dice.log_uniform(_SLOW_S, 2.2)
    heart = Heart(dice, Timings.drawn(dice), rr, 0.16)
    heart.ectopy = "none"
    around = conduction.paced if rhythm is conduction.without_capture else conduction.sinus
    while rhythm in (conduction.standstill, conduction.without_capture) and heart.now < duration_s:
        around(heart, heart.now + dice.uniform(0, duration_s))
        lost = dice.log_uniform(1, 12) if dice.odds(0.4) else dice.uniform(5, 35)
        rhythm(heart, heart.now + lost * rr)
    if heart.now < duration_s:
        rhythm(heart, duration_s)
    return heart


def _dissect(source: Strip, dice: Dice) -> _Waves | None:
    """The usual beats among a few in a row."""
    fs, first = source.fs, dice.randrange(max(len(source.beats) - _BEATS, 0) + 1)
    beats = source.beats[first : first + _BEATS]
    if len(beats) < 5:
        return None
    intervals = np.diff(beats)
    rr = np.median(intervals)
    beats = beats[1:-1][(intervals[:-1] > 0.85 * rr) & (intervals[1:] > 0.85 * rr)]
    if rr < _SHORTEST_RR_S * fs or len(beats) < 2:
        return None
    before = round(min(dice.uniform(0.28, 0.38) * fs, 0.42 * rr))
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


def _widened(waves: _Waves, dice: Dice) -> _Waves:
    """Escape and paced beats are wider than conducted ones, but their T wave comes little later."""
    stretch, gain = dice.uniform(1, 2), dice.log_uniform(0.6, 1.3)
    parts = gain * _drawn_out(waves, stretch, 1)
    return replace(waves, ventricular=parts, mark=round(waves.mark * stretch))


def _sluggish(waves: _Waves, fs: float, dice: Dice) -> _Waves:
    """A rounded complex, long before its T wave."""
    parts, qrs = _drawn_out(waves, 1, dice.uniform(1.1, 2.1)), 2 * waves.mark
    if dice.odds(0.6):
        hump = bell(np.arange(parts.shape[1]), waves.mark, dice.uniform(0.012, 0.024) * fs)
        sizes = (
            np.ptp(parts[0, :qrs], axis=0) * dice.signs(parts.shape[2]) * dice.log_uniform(0.7, 3)
        )
        parts = parts + (hump[:, None] * sizes).astype(np.float32)
    return replace(waves, ventricular=parts)


def _drawn_out(waves: _Waves, qrs_times: float, t_times: float) -> Array:
    """The ventricular parts, with the complex and the rest each so many times as long."""
    parts, qrs = waves.ventricular, 2 * waves.mark
    places = np.r_[
        np.arange(0, qrs, 1 / qrs_times), np.arange(qrs, parts.shape[1] - 1.01, 1 / t_times)
    ]
    whole, share = places.astype(np.int64), (places % 1).astype(np.float32)[:, None]
    return np.asarray(parts[:, whole] * (1 - share) + parts[:, whole + 1] * share)


def _wander(dice: Dice, turns: NDArray[np.float64], shape: tuple[int, ...]) -> Array:
    """A baseline that changes its course at the samples `turns`."""
    levels = np.cumsum(
        dice.arrays.normal(0, dice.log_uniform(0.01, 0.15), (shape[1], len(turns))), axis=1
    )
    return np.array([np.interp(np.arange(shape[0]), turns, lead) for lead in levels], np.float32).T
