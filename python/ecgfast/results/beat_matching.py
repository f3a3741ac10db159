"""Knows a recording by its beats, where results of layouts 1 and 2 hold no digest to go by."""

import math
from pathlib import Path

import numpy as np

from ecgfast.beats import detect_beats
from ecgfast.corrections.sampled_identity import SAME_LENGTH_S
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from ecgfast.record import Record
from ecgfast.results.receipt import Receipt

_PROBES, _BEATS_A_PROBE = 5, 40
_FEWEST_BEATS = 5
_SAME_BEAT_S = 0.0105  # a sample at 100 Hz; versions and losses move few marks further
_SAME_SHARE = 0.7  # another heart at the very same rate has a quarter of its beats this near
_LONGEST_PROBE_S = 120


def has_the_beats(record: Record, folder: Path, receipt: Receipt) -> bool:
    """Whether `record` is as long as the results say, and has its beats where they have theirs."""
    if not math.isclose(record.duration_s, receipt.figures["duration_s"], abs_tol=SAME_LENGTH_S):
        return False
    stored = read_annotations(folder / f"{folder.name}.qrs").samples_at(record.fs)
    if stored.size < _FEWEST_BEATS:
        return False
    margin, agreeing = round(record.fs), []
    for first in np.linspace(0, max(stored.size - _BEATS_A_PROBE, 0), _PROBES).astype(int):
        some = stored[first : first + _BEATS_A_PROBE]
        some = some[some - some[0] < _LONGEST_PROBE_S * record.fs]
        start = max(some[0] - margin, 0)
        found = start + detect_beats(record.signal(start, some[-1] + margin), record.fs, threads=1)
        is_near = np.abs(some[:, np.newaxis] - found) <= _SAME_BEAT_S * record.fs
        agreeing.append(is_near.any(axis=1))
    return bool(np.concatenate(agreeing).mean() >= _SAME_SHARE)
