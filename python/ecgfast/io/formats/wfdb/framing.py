"""Fits any recording to what WFDB can hold: whole frames, whole baselines, 16 or 32 bits."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.source import RecordedChannel, Scale, Source

_MAX_PER_FRAME = 1 << 14
_DAY_S, _LEAST_GAP_S = 86_400, 600
_FINEST = 4096  # parts of a unit


class FramedSource(Source):
    """The samples of `source` as they read from the WFDB record that is written of it.

    Args:
        frame_rate: The rate that annotations count at. By default, the highest that can be.

    Attributes:
        sizes: The samples that each channel has in a frame.
        bits: 16 or 32, which is also the number of the storage format.
    """

    def __init__(self, source: Source, frame_rate: float | None = None) -> None:
        self._source, self.start = source, source.start
        self.frame_rate, self.sizes = common_frame(source.channels, frame_rate)
        pairs = list(zip(source.channels, self.sizes, strict=True))
        self._n_frames = max(-(-channel.n_samples // size) for channel, size in pairs)
        self.channels = tuple(
            replace(channel, fs=self.frame_rate * size, n_samples=self._n_frames * size)
            for channel, size in pairs
        )
        self._factors = list(map(_refinement, source.scales))
        is_narrow = all(
            source.digital([number], 0, 0).dtype == np.int16
            and (scale.missing == -(2**15) or scale.lowest > -(2**15))
            for number, scale in enumerate(source.scales)
        )
        self.bits = 16 if is_narrow and max(self._factors) == 1 else 32

    @cached_property
    def scales(self) -> tuple[Scale, ...]:
        half = 1 << self.bits - 1
        return tuple(
            Scale(scale.gain * factor, round(scale.baseline * factor), 1 - half, half - 1, -half)
            for scale, factor in zip(self._source.scales, self._factors, strict=True)
        )

    @cached_property
    def stretches(self) -> list[tuple[int, int]]:
        """All the frames or, if gaps add up to over a day, the ranges between the long gaps."""
        spans = sorted(
            (first // size, -(-last // size))
            for channel, size in enumerate(self.sizes)
            for first, last in self._source.held(channel).tolist()
        )
        stretches = [(0, 1)]
        for first, last in [*spans, (self._n_frames - 1, self._n_frames)]:
            if first - stretches[-1][1] > _LEAST_GAP_S * self.frame_rate:
                stretches.append((first, last))
            else:
                stretches[-1] = stretches[-1][0], max(last, stretches[-1][1])
        skipped = self._n_frames - sum(last - first for first, last in stretches)
        return stretches if skipped > _DAY_S * self.frame_rate else [(0, self._n_frames)]

    def held(self, channel: int) -> NDArray[np.int64]:
        return np.array(self.stretches, np.int64) * self.sizes[channel]

    def digital(self, channels: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        stored = self._source.digital(channels, start, stop)
        block = stored.astype(f"i{self.bits // 8}")
        for number, column, samples in zip(channels, stored.T, block.T, strict=True):
            absent = self._absent(number, start, column)
            if (factor := self._factors[number]) > 1:
                absent |= abs(samples) >= 2**31 // factor  # far past the recorder's range
                samples *= factor
            samples[absent] = self.scales[number].missing
        return block

    def _absent(self, channel: int, start: int, stored: NDArray[Any]) -> NDArray[np.bool_]:
        """Where a scale has no code for missing samples, those in gaps or past the end."""
        if (code := self._source.scales[channel].missing) is not None:
            return np.asarray(stored == code)
        edges = self._source.held(channel).ravel()
        return np.asarray(edges.searchsorted(start + np.arange(len(stored)), "right") % 2 == 0)


def fits_wfdb(channels: Sequence[RecordedChannel]) -> bool:
    """Whether the rates of `channels` have a common frame of a size that readers take."""
    rate, sizes = common_frame(channels)
    pairs = zip(channels, sizes, strict=True)
    return all(n <= _MAX_PER_FRAME and math.isclose(n * rate, c.fs, rel_tol=1e-7) for c, n in pairs)


def common_frame(
    channels: Sequence[RecordedChannel], frame_rate: float | None = None
) -> tuple[float, list[int]]:
    """The rate of the frames, and the samples that each channel has in one."""
    slowest = frame_rate or min(channel.fs for channel in channels)
    ratios = [Fraction(c.fs / slowest).limit_denominator(_MAX_PER_FRAME) for c in channels]
    common = math.lcm(*(ratio.denominator for ratio in ratios))
    return slowest / common, [max(int(ratio * common), 1) for ratio in ratios]


def _refinement(scale: Scale) -> int:
    """A baseline must be whole. Where it is not, samples are counted in units this much finer."""
    if abs(scale.baseline - round(scale.baseline)) <= 1 / _FINEST:
        return 1
    reach = max(-scale.lowest, scale.highest, math.ceil(abs(scale.baseline)), 2**15)
    return min(max(2**30 >> reach.bit_length(), 1), _FINEST)
