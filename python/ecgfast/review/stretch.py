"""A stretch of signal with its beats and marks, for a strip or a page of full disclosure."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis import spans
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.observations import STRETCHES, Observations
from ecgfast.analysis.schema import LABELS
from ecgfast.analysis.series import Integers
from ecgfast.cleaning import CONTEXT_S, clean
from ecgfast.waves import POINTS

_BLOCK_VALUES = 1 << 21  # read at a time
_FLAGS = ("corrected", "escape", "noisy", "paced", "pause")
_INTERVALS = ("rr_ms", "pr_ms", "qrs_ms", "qt_ms", "qtc_fridericia_ms", "st_level_mv")
_WAVE_ENDS = tuple(point for point in POINTS if not point.endswith("peak"))


def stretch(
    seen: Observations, start_s: float, stop_s: float, leads: list[int], points: int, cleaned: bool
) -> dict[str, Any]:
    """`signal` is (leads, values), `step_s` apart from `start_s` on. There are about `points`
    values at most: where the samples are more, the lowest and highest of each few."""
    record, fs = seen.record, seen.record.fs
    start = min(max(math.floor(start_s * fs), 0), record.n_samples - 1)
    stop = min(max(math.ceil(stop_s * fs), start) + 1, record.n_samples)
    group = 1 if stop - start <= points else math.ceil(2 * (stop - start) / points)
    block = max(_BLOCK_VALUES // len(record.leads) // group, 1) * group
    parts = [
        _extremes(read_signal(seen, first, min(first + block, stop), leads, cleaned), group)
        for first in range(start, stop, block)
    ]
    blocked = seen.counted_p_waves()
    return {
        "start_s": start / fs,
        "stop_s": stop / fs,
        "step_s": max(group / 2, 1) / fs,
        "leads": leads,
        "signal": np.concatenate(parts).T.astype(np.float32),
        **_beats(seen, start, stop),
        "blocked_p_waves_s": blocked[slice(*blocked.searchsorted([start, stop]))] / fs,
        **{f"{kind}_s": spans.within(seen.spans(kind), start, stop) / fs for kind in STRETCHES},
    }


def read_signal(
    seen: Observations, start: int, stop: int, leads: list[int], cleaned: bool
) -> NDArray[Any]:
    """Samples `start` to `stop` of `leads`, if wanted without hum and baseline wander."""
    record = seen.record
    if not cleaned:
        return record.signal(start, stop)[:, leads]
    margin, samples = round(CONTEXT_S * record.fs), seen.beats["sample"]
    first = max(start - margin, 0)
    signal = record.signal(first, stop + margin)[:, leads]
    beats = samples[slice(*samples.searchsorted([first, first + len(signal)]))] - first
    return clean(signal, record.fs, beats=beats, threads=1)[start - first : stop - first]


def label_codes(labels: NDArray[np.str_]) -> NDArray[np.uint8]:
    """The place of each label in `LABELS`."""
    places = np.zeros(128, dtype=np.uint8)
    places[[ord(label) for label in LABELS]] = range(len(LABELS))
    return np.asarray(places[np.ascontiguousarray(labels).view(np.uint32)])


def _extremes(signal: NDArray[Any], group: int) -> NDArray[Any]:
    if group == 1:
        return signal
    firsts: Integers = np.arange(0, len(signal), group)
    lowest, highest = np.fmin.reduceat(signal, firsts), np.fmax.reduceat(signal, firsts)
    falls = signal[firsts] > signal[np.minimum(firsts + group, len(signal)) - 1]
    pairs = np.where(falls, highest, lowest), np.where(falls, lowest, highest)
    return np.stack(pairs, axis=1).reshape(-1, signal.shape[1])


def _beats(seen: Observations, start: int, stop: int) -> dict[str, NDArray[Any]]:
    """The beats of the stretch and one more on each side, from a table of those alone."""
    table = BeatTable.of(seen.around(start, stop))
    # The beat before the first gives that one its interval.
    table = table.rows(slice(max(table["sample"].searchsorted(start) - 1, 0), None))
    return {
        "time_s": table["time_s"],
        "label": label_codes(table["label"]),
        "family": table["family"].astype(np.int32),
        **{name: table[name] for name in _FLAGS},
        **{name: table[name].astype(np.float32) for name in _INTERVALS},
        **{f"{name}_s": table[name] / table.fs for name in _WAVE_ENDS},
    }
