"""Analyses of beats that a test lays out by hand, with no kernel involved."""

import numpy as np

from ecgfast import Analysis, Criteria
from ecgfast.analysis.observations import LEVELS, SHAPES, TICKS_A_SAMPLE, Observations
from ecgfast.io import as_record
from ecgfast.waves import POINTS

FS = 125  # a tick is a quarter of a millisecond
_INTERVAL_MS = {"N": 800, "S": 500, "V": 480, "F": 720, "Q": 800}


def analysis_of(
    labels=None, rr_ms=None, *, qt_ms=None, noisy=(), af=(), unusable=(), start=None, **limits
):
    """The first beat is at 1 s, and `rr_ms` has an interval for each later one.

    Either of `labels`, a string, and `rr_ms` may be left out. Stretches are pairs of seconds.
    `start` is a time of day, and `limits` are those of `Criteria`.
    """
    labels = np.array(list(labels or "N" * (len(rr_ms) + 1)))
    rr_ms = [_INTERVAL_MS[label] for label in labels[1:]] if rr_ms is None else rr_ms
    ticks = np.rint(np.cumsum([1000, *rr_ms]) * FS * TICKS_A_SAMPLE / 1000).astype(np.int64)
    samples, count = ticks // TICKS_A_SAMPLE, labels.size
    beats = {
        "sample": samples,
        "tick": ticks,
        "label": labels,
        "own_label": labels,
        "confidence": np.full(count, 100, np.uint8),
        "family": (labels == "V").astype(np.int32),
        "usual_shape": np.isin(labels, ["N", "S"]),
        "premature": np.isin(labels, ["S", "V"]),
        "quiet": np.ones(count, bool),
        **{name: np.zeros(count, bool) for name in ("paced", "corrected", "escape")},
        **{name: np.full(count, np.nan, np.float32) for name in (*POINTS, *LEVELS)},
        **{name: np.zeros(count, np.uint8) for name in SHAPES},
    }
    if qt_ms is not None:
        beats["qrs_onset"][:], beats["t_offset"][:] = 0, np.asarray(qt_ms) * FS / 1000
    record = as_record(np.zeros(samples[-1] + FS, np.float32), fs=FS)
    record.source.start = start
    *lost, af = (
        np.rint(np.reshape(pairs, (-1, 2)) * FS).astype(np.int64) for pairs in (unusable, noisy, af)
    )
    return Analysis.of(
        Observations(record, 0, beats, *lost, {"af": af}, criteria=Criteria(**limits))
    )


def episodes_of(analysis, *columns):
    """Each episode's kind and `columns`, as a tuple."""
    table = analysis.episodes.select(["kind", *columns])
    return [tuple(row.values()) for row in table.to_pylist()]
