"""Gathers what scenes are made of from the databases."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from training.data import Recording
from training.scenes.painting.donors import Donor, donor_of
from training.scenes.timing.heart import Timings

_RUN_BEATS = 130  # 30 s of the fastest rhythm
_RUNS_A_RECORD = 60
_EXCERPTS = 3  # of a long recording


def donors_of(recording: Recording, *, is_sinus: bool) -> Iterator[Donor]:
    duration_s = len(recording.signal) / recording.fs
    for start_s in np.arange(0, duration_s - 5, max(duration_s / _EXCERPTS, 60)):
        if donor := donor_of(recording, is_sinus=is_sinus, start_s=float(start_s)):
            yield donor


def timings_of(recordings: Iterable[Recording]) -> Timings:
    """From labelled beats and rhythms; no signal is read."""
    runs: dict[str, list[NDArray[np.float64]]] = {"N": [], "AFIB": []}
    for recording in recordings:
        starts, names = zip(*recording.rhythms, strict=True)
        rhythms = np.array(["", *names])[np.searchsorted(starts, recording.beats, "right")]
        rows = np.arange(len(rhythms) // _RUN_BEATS * _RUN_BEATS).reshape(-1, _RUN_BEATS)
        intervals = np.diff(recording.beats[rows]).astype(np.float64)
        intervals /= intervals.mean(axis=1, keepdims=True)
        is_plain = (recording.symbols[rows] == "N").all(axis=1)
        for name, most_step in ("N", 0.3), ("AFIB", 2):
            is_smooth = np.abs(np.diff(intervals)).max(axis=1) < most_step
            found = intervals[is_plain & is_smooth & (rhythms[rows] == name).all(axis=1)]
            runs[name] += list(found[:: len(found) // _RUNS_A_RECORD + 1])
    return Timings(runs["N"], runs["AFIB"])
