"""How much of a widening of the QRS complex shows. Real complexes are drawn out in time."""

from collections.abc import Iterable, Iterator

import numpy as np

import ecgfast
from training.data import Recording
from training.scenes.strip import Array

_ADDED_MS = (60, 120, 160)
_EXCERPT_S = (600, 630)  # where the cardiologists' labels begin


def lines(recordings: Iterable[Recording]) -> Iterator[str]:
    errors = []
    for recording in recordings:
        lead = recording.signal[slice(*(round(it * recording.fs) for it in _EXCERPT_S)), 0]
        errors.append([width_error_ms(lead, recording.fs, it) for it in _ADDED_MS])
    for added_ms, own in zip(_ADDED_MS, np.transpose(errors), strict=True):
        low, middle, high = np.nanpercentile(own, [25, 50, 75])
        yield f"  {added_ms} ms wider: off by {middle:.0f} ms (quartiles {low:.0f} and {high:.0f})"


def width_error_ms(lead: Array, fs: float, added_ms: float) -> float:
    """Of the median complex, once each is `added_ms` wider."""
    beats = ecgfast.detect_beats(lead, fs)
    before = ecgfast.delineate(lead, fs, beats)
    old = np.column_stack([before.qrs_onset, before.qrs_offset])
    old = old[np.isfinite(old).all(axis=1)]
    new = old + (np.arange(len(old))[:, None] + [0, 1]) * added_ms * fs / 1000
    samples = np.arange(new[-1, 1])
    times = samples + np.interp(samples, new.ravel(), (old - new).ravel())
    widened = np.interp(times, np.arange(len(lead)), lead)
    after = ecgfast.delineate(widened, fs, ecgfast.detect_beats(widened, fs))
    error = np.nanmedian(after.qrs_offset - after.qrs_onset) - np.median(np.diff(new))
    return float(error / fs * 1000)
