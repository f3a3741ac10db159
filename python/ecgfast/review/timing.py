"""Each beat's timing, whatever its label, and the two plots in which a drag picks beats by it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.figures import running_median
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.schema import LABELS
from ecgfast.analysis.series import Flags, previous

Values = NDArray[np.float32]

_PERCENTS = (30, 150)  # the ends of the histogram
_CELLS = 120  # along each side of the Lorenz plot
_ROUND_MS = 100
_OUTLYING = 0.002  # this share of the intervals may lie beyond each end of its axes
_SAMPLED = 50_000


@dataclass(frozen=True)
class Timing:
    """NaN where noise or a gap hides an interval.

    Attributes:
        before_ms, after_ms: The intervals on either side of each beat.
        percent: The first of them over the interval before it. If that was a pause, longer than
            both the next and those around, the longer of these stands in for it.
    """

    before_ms: Values
    after_ms: Values
    percent: Values

    @classmethod
    def of(cls, beats: BeatTable) -> "Timing":
        before_ms = beats["clean_rr_ms"].astype(np.float32)
        after_ms = previous(before_ms[::-1], np.nan)[::-1]
        # An early beat and its pause nearly cancel, so pairs keep the sinus interval amid ectopy.
        around_ms = running_median((before_ms + after_ms) / 2).astype(np.float32)
        due_ms = np.fmin(previous(before_ms, np.nan), np.fmax(after_ms, around_ms))
        return cls(before_ms, after_ms, 100 * before_ms / due_ms)

    def plots(self, labels: NDArray[np.uint8], shown: Flags, picked: Flags) -> dict[str, Any]:
        """Counts of the beats that are `shown`; what lies beyond an axis counts at its end.

        `bars` is (labels, percents) of those `picked`, and `all_bars` their sum with the others.
        `cells` is (after, before), with the label to show in each and whether any beat is picked.
        """
        n_bars, known = _PERCENTS[1] - _PERCENTS[0], shown & ~np.isnan(self.percent)
        bars = _bins(self.percent[known], *_PERCENTS, n_bars)
        bars_by_label = (labels[known].astype(np.int32) * n_bars + bars)[picked[known]]

        ends_ms, known = self._ends_ms(), shown & ~np.isnan(self.before_ms + self.after_ms)
        x, y = (_bins(ms[known], *ends_ms, _CELLS) for ms in (self.before_ms, self.after_ms))
        cells = y * _CELLS + x
        counts = np.bincount(cells * len(LABELS) + labels[known], minlength=_CELLS**2 * len(LABELS))
        counts = counts.reshape(-1, len(LABELS))
        return {
            "percents": _PERCENTS,
            "bars": np.bincount(bars_by_label, minlength=len(LABELS) * n_bars).astype(np.int32),
            "all_bars": np.bincount(bars, minlength=n_bars).astype(np.int32),
            "ends_ms": ends_ms,
            "cells": counts.sum(axis=1, dtype=np.int32),
            "cell_label": counts.argmax(axis=1).astype(np.uint8),
            "cell_picked": np.bincount(cells[picked[known]], minlength=_CELLS**2) > 0,
        }

    def _ends_ms(self) -> tuple[int, int]:
        """The same for every family and label, so that a cloud keeps its place."""
        some = self.before_ms[:: math.ceil(self.before_ms.size / _SAMPLED) or 1]
        some = some[~np.isnan(some)]
        low, high = np.quantile(some, [_OUTLYING, 1 - _OUTLYING]) if some.size else (600, 1000)
        return (
            _ROUND_MS * math.floor(0.9 * low / _ROUND_MS),
            _ROUND_MS * math.ceil(1.1 * high / _ROUND_MS),
        )


def _bins(values: Values, low: int, high: int, count: int) -> NDArray[np.int32]:
    return ((values - low) * (count / (high - low))).clip(0, count - 1).astype(np.int32)
