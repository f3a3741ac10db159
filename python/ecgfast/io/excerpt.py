"""A stretch of some of a recording's channels, as a recording of its own."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.io.dates import shifted
from ecgfast.source import Scale, Source


class Excerpt(Source):
    """`duration_s` of `source` from `start_s` on, each channel from its nearest sample.

    Args:
        positions: Those of the channels to take.
        units, gains: For each channel of `source`, what its values are in once they are divided
            by its gain.
    """

    def __init__(
        self,
        source: Source,
        positions: Sequence[int],
        start_s: float,
        duration_s: float,
        units: Sequence[str | None],
        gains: Sequence[float],
    ) -> None:
        self._source, self._positions = source, positions
        self.format, self.files, self.loss = source.format, source.files, source.loss
        self.start = shifted(source.start, start_s)
        self._firsts = [round(start_s * source.channels[at].fs) for at in positions]
        channels, scales = [], []
        for at, first in zip(positions, self._firsts, strict=True):
            channel, scale = source.channels[at], source.scales[at]
            length = min(round(duration_s * channel.fs), max(channel.n_samples - first, 0))
            channels.append(replace(channel, unit=units[at], n_samples=length))
            scales.append(replace(scale, gain=scale.gain * gains[at]))
        self.channels, self._scales = tuple(channels), tuple(scales)

    @property
    def scales(self) -> tuple[Scale, ...]:
        return self._scales

    def held(self, channel: int) -> NDArray[np.int64]:
        spans = self._source.held(self._positions[channel]) - self._firsts[channel]
        spans = spans.clip(0, self.channels[channel].n_samples)
        return spans[spans[:, 0] < spans[:, 1]]

    def digital(self, channels: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        first, positions = self._firsts[channels[0]], [self._positions[at] for at in channels]
        return self._source.digital(positions, first + start, first + stop)
