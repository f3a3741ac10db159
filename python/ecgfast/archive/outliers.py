"""The values that an archive holds apart from its tracks, since no one scale fits them too."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# `count` samples of a channel, from `first` on, all have `value`.
RUN = np.dtype([("channel", "<u2"), ("first", "<i8"), ("count", "<u4"), ("value", "<f8")])


def pack_outliers(channel: int, samples: NDArray[Any], values: NDArray[Any]) -> bytes:
    """The runs that give rising `samples` of a channel their `values`."""
    begins = (np.diff(samples, prepend=-2) != 1) | (values != np.roll(values, 1))
    starts = np.flatnonzero(begins)
    runs = np.empty(len(starts), RUN)
    runs["channel"], runs["first"], runs["value"] = channel, samples[starts], values[starts]
    runs["count"] = np.diff(starts, append=len(samples))
    return runs.tobytes()


class Outliers:
    """The outliers in the bytes of a stream."""

    def __init__(self, data: bytes) -> None:
        runs = np.frombuffer(data, RUN, len(data) // RUN.itemsize)
        runs = runs[runs["count"] > 0]  # lost bytes are zeros
        runs = runs[np.argsort(runs["first"], kind="stable")]
        self._runs = {
            channel: tuple(runs[name][runs["channel"] == channel] for name in RUN.names[1:])  # type: ignore[index]
            for channel in np.unique(runs["channel"]).tolist()
        }

    def within(self, channel: int, start: int, stop: int) -> tuple[NDArray[Any], NDArray[Any]]:
        """Which samples of a range are outliers, counted from `start`, and their values."""
        if channel not in self._runs:
            return np.empty(0, np.int64), np.empty(0)
        firsts, counts, values = self._runs[channel]
        samples = np.arange(start, stop)
        runs = firsts.searchsorted(samples, "right") - 1
        rows = np.flatnonzero((runs >= 0) & (samples - firsts[runs] < counts[runs]))
        return rows, values[runs[rows]]
