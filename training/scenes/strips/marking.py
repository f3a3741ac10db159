"""Beats for recordings that have no beat labels. No trained model has a say in them, so the beat
detector can learn from them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import butter, find_peaks, sosfiltfilt

import ecgfast
from ecgfast.evaluation.beats import match_beats
from training.data import Recording
from training.scenes.strip import VENTRICULAR, Strip

_AGREEMENT_S = 0.08
_EDGE_S = 0.3  # at which either detector may fail
_TACHYCARDIA_S = 8
_TACHYCARDIA_RR_S = (0.2, 0.55)
_UNEVENNESS = 0.2  # by which no interval of a regular tachycardia differs from the median


def by_agreement(recording: Recording) -> Strip | None:
    """A twelve-lead strip with its beats, if the two papers' detectors find the same ones."""
    signal, fs = recording.signal, recording.fs
    lot, css = (ecgfast.detect_beats(signal, fs, method=name, threads=1) for name in ("lot", "css"))
    marks, agreed = np.r_[lot, css], np.concatenate(match_beats(lot, css, _AGREEMENT_S * fs))
    first, last = round(_EDGE_S * fs), len(signal) - round(_EDGE_S * fs)
    if len(lot) < 4 or not agreed[(first < marks) & (marks < last)].all():
        return None
    ends = np.array([[0, first], [last, len(signal)]])
    return Strip(signal, fs, lot, fold=recording.fold, unlabelled=ends)


def by_cardiologist(recording: Recording) -> Strip:
    """The longest run of a QT record's beats whose waves are marked."""
    beats = recording.annotations("q1c").beats
    intervals = np.diff(beats)
    run = max(np.split(beats, np.flatnonzero(intervals > 1.6 * np.median(intervals)) + 1), key=len)
    return Strip(recording.signal, recording.fs, run, fold=recording.fold).cut(run[0], run[-1] + 1)


def regular_tachycardias(recording: Recording) -> Iterator[Strip]:
    """Pieces of single leads in labelled ventricular tachycardia, whose steepest strokes
    come evenly. Those are the beats."""
    whole, fs = Strip(recording.signal, recording.fs, fold=recording.fold), recording.fs
    length, band = round(_TACHYCARDIA_S * fs), butter(2, (1.5, 12), "bandpass", fs=fs, output="sos")
    for rhythm, start, stop in recording.stretches():
        for first in range(start, stop - length, length) if rhythm in ("VT", "VFL") else ():
            for lead in range(whole.signal.shape[1]):
                piece = whole.cut(first, first + length).in_leads([lead])
                slope = np.gradient(sosfiltfilt(band, piece.signal[:, 0]))
                slope *= np.sign(np.sum(slope**3))
                beats = find_peaks(slope, 0.45 * np.quantile(slope, 0.99), distance=0.2 * fs)[0]
                rr = np.diff(beats) / fs
                if (
                    rr.sum() > 0.85 * _TACHYCARDIA_S
                    and _TACHYCARDIA_RR_S[0] < np.median(rr) < _TACHYCARDIA_RR_S[1]
                    and np.abs(rr / np.median(rr) - 1).max() < _UNEVENNESS
                ):
                    ends = np.array([[0, sum(beats[:2]) // 2], [sum(beats[-2:]) // 2, length]])
                    kinds = np.full(len(beats), VENTRICULAR)
                    yield replace(piece, beats=beats, kinds=kinds, unlabelled=ends)
