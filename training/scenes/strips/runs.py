"""Runs of ventricular tachycardia, laid out from a record's own PVCs. The databases hold few, and a
detector that has seen no more takes their smooth, fast complexes for noise."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from training.scenes.dice import Dice
from training.scenes.drawn_waves import lay
from training.scenes.painting.donors import QRST_S
from training.scenes.painting.wide_loops import broad_tachycardia
from training.scenes.strip import VENTRICULAR, Strip
from training.scenes.timing.courses import ventricular_run

_BEFORE_S, _AFTER_S = 0.13, 0.5  # a PVC with its T wave, around its mark
_SHORTEST_RR_S = 0.22


def with_run(source: Strip, duration_s: float, dice: Dice) -> Strip | None:
    """A piece of `source` in which one of its PVCs starts a run; None if it has none to lend."""
    fs, length = source.fs, round(duration_s * source.fs)
    pvcs = source.beats[source.kinds == VENTRICULAR]
    pvcs = pvcs[(pvcs > length + fs) & (pvcs < len(source.signal) - length)]
    if not len(pvcs):
        return None
    pvc = dice.choice(pvcs)
    rr = dice.log_uniform(_SHORTEST_RR_S, 0.65) * fs
    count = round(dice.log_uniform(3, 200))
    run, marks = _run(source.signal, pvc, fs, rr, count, dice)

    # The run takes the PVC's place, so the record goes on after it as it did after the PVC.
    cut, resumed = pvc - round(_BEFORE_S * fs), pvc + round(0.4 * fs)
    before, after = source.signal[cut - length : cut], source.signal[resumed : resumed + length]
    signal = np.concatenate([before, run + before[-1], after - after[0] + before[-1]])
    shift = length + len(run) - resumed

    def moved(samples: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.asarray(np.where(samples < cut, samples - cut + length, samples + shift))

    others = source.beats[(source.beats < cut) | (source.beats >= resumed)]
    first = length - round(dice.uniform(-0.3 * (count * rr > 1.3 * length), 0.7) * length)
    beats = np.sort(np.r_[moved(others), marks + length]) - first
    beats = beats[(beats >= 0) & (beats < length)]
    # A beat that followed the PVC closely may have lost its start at the seam.
    seam = length + len(run) + np.array([[-0.02, 0.15]]) * fs
    unlabelled = np.r_[moved(source.unlabelled), seam.astype(np.int64)] - first
    piece = signal[first : first + length]
    return Strip(piece, fs, beats, fold=source.fold, unlabelled=unlabelled)


def broad_run(source: Strip, duration_s: float, leads: int, dice: Dice) -> Strip | None:
    """One of the PVCs of `source`, drawn out until it fills each cycle; None if it has none. Both
    of its strokes could pass for beats, and the mark is on the steeper."""
    fs, pvcs = source.fs, source.beats[source.kinds == VENTRICULAR]
    if not len(pvcs):
        return None
    around = np.rint(dice.choice(pvcs) + QRST_S * fs).astype(np.int64)
    shape, rr = source.signal.take(around, 0, mode="clip"), dice.log_uniform(0.26, 0.65)
    signal = broad_tachycardia(dice, shape, leads, np.arange(duration_s * fs) / fs, rr).T
    slopes = np.gradient(gaussian_filter1d(signal, 0.012 * fs, axis=0), axis=0)
    slopes *= np.sign(np.sum(slopes**3, axis=0)) / slopes.std(axis=0)
    beats = find_peaks(np.sum(slopes.clip(0) ** 2, axis=1), distance=0.75 * rr * fs)[0]
    signal += np.ptp(signal, axis=0) * dice.log_uniform(0.001, 0.012) * dice.white(signal.shape)
    ends = np.array([[0, sum(beats[:2]) // 2], [sum(beats[-2:]) // 2, len(signal)]])
    return Strip(signal.astype(np.float32), fs, beats, fold=source.fold, unlabelled=ends)


def _run(
    signal: NDArray[np.float32], pvc: int, fs: float, rr: float, count: int, dice: Dice
) -> tuple[NDArray[np.float32], NDArray[np.int64]]:
    """About `count` copies of a PVC that start and end at zero, and their marks. The faster they
    come, the shorter is their T wave."""
    before, qrs_end = round(_BEFORE_S * fs), round((_BEFORE_S + 0.08) * fs)
    beat = signal[pvc - before : pvc + round(dice.uniform(0.38, _AFTER_S) * fs)]
    beat = beat - np.linspace(beat[0], beat[-1], len(beat))
    widening = dice.uniform(0.9, min(1.6, 4.5 * rr / fs))
    tail = max(min(rr * dice.uniform(1, 1.4) - qrs_end * widening, len(beat) - qrs_end), 0.1 * fs)
    places = np.r_[
        np.arange(0, qrs_end, 1 / widening), np.linspace(qrs_end, len(beat) - 1, round(tail))
    ]
    beat = np.column_stack([np.interp(places, np.arange(len(beat)), lead) for lead in beat.T])
    beat[-round(tail) :] *= np.linspace(1, dice.uniform(0.3, 1), round(tail))[:, None]
    beat = gaussian_filter1d(beat, dice.log_uniform(0.002, 0.016) * fs, axis=0, mode="constant")

    starts = (ventricular_run(dice, rr / fs, count * rr / fs) * fs).astype(np.int64)
    run = np.zeros((starts[-1] + len(beat), beat.shape[1]), np.float32)
    sizes = dice.arrays.lognormal(0, dice.uniform(0.01, 0.15), (len(starts), beat.shape[1]))
    lay(run, beat[None], starts, dice, sizes)
    hiss = np.ptp(beat, axis=0) * dice.log_uniform(0.002, 0.015)
    run += hiss * dice.white(run.shape)
    return run, starts + round(before * widening)
