"""Trials of heart block, cut into QT's records by the cardiologist's marks. The P waves are real,
and stay where they are."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from training.data import Recording
from training.scenes.strip import Strip

_MARGIN_S = 30
_HISS_MV = 0.004
_ESCAPE_RR_S = 60 / 36


def trials_of(recording: Recording) -> Iterator[tuple[str, Strip]]:
    """Each trial's name with a strip to score."""
    cycles = _longest_run(recording)
    if len(cycles) <= 8:
        return
    source = Strip(recording.signal, recording.fs)
    blocked = {"8 blocked P waves": _standstill(source, cycles[:9])}
    if len(cycles) > 24:
        blocked["24 blocked P waves"] = _standstill(source, cycles[:25])
        blocked["Complete block"] = _with_escapes(blocked["24 blocked P waves"], source, cycles)
    margin = round(_MARGIN_S * source.fs)
    for name, strip in blocked.items():
        both = strip.cut(max(cycles[0, 0] - margin, 0), cycles[-1, 0] + margin)
        yield f"{name}, both leads", both
        for lead in range(2):
            yield f"{name}, one lead", both.in_leads([lead])


def _longest_run(recording: Recording) -> NDArray[np.int64]:
    """(beats, 3) samples of marked beats in a row: where P starts, where it ends, and the beat."""
    labels = recording.annotations("q1c")
    text, at = "".join(labels.symbols), labels.samples
    found = [index for index in range(len(text)) if text.startswith("(p)(N", index)]
    cycles = np.array([[at[i], min(at[i + 2] + 2, at[i + 3] - 1), at[i + 4]] for i in found])
    if len(cycles) < 2:
        return cycles
    steps = np.diff(cycles[:, 0])
    return max(np.split(cycles, np.flatnonzero(steps > 1.3 * np.median(steps)) + 1), key=len)


def _standstill(source: Strip, cycles: NDArray[np.int64]) -> Strip:
    """All but the last of `cycles` lose what follows their P wave. Only that stretch is scored."""
    signal, rng = source.signal.copy(), np.random.default_rng(0)
    for start, stop in zip(cycles[:-1, 1], cycles[1:, 0] - 2, strict=True):
        line = np.linspace(signal[start], signal[stop], stop - start)
        signal[start:stop] = line + rng.normal(0, _HISS_MV, line.shape)
    outside = np.array([[0, cycles[0, 0]], [cycles[-1, 1] - 5, len(signal)]])
    return replace(source, signal=signal, unlabelled=outside)


def _with_escapes(standstill: Strip, source: Strip, cycles: NDArray[np.int64]) -> Strip:
    """The patient's own complex and T wave come at 36 a minute, regardless of the P waves."""
    beat = source.signal[cycles[0, 1] : cycles[1, 0]]
    beat = beat - np.linspace(beat[0], beat[-1], len(beat))
    first, last = standstill.unlabelled[0, 1], standstill.unlabelled[1, 0] - len(beat)
    starts = np.arange(first + source.fs, last, _ESCAPE_RR_S * source.fs).astype(np.int64)
    signal = standstill.signal.copy()
    for start in starts:
        signal[start : start + len(beat)] += beat
    return replace(standstill, signal=signal, beats=starts + cycles[0, 2] - cycles[0, 1])
