"""Binary recordings: where each channel's samples lie in the files, and reading them from there.

WFDB, EDF and ISHNE all store frames, one after another, with a fixed number of samples of each
signal in a frame. They differ in their headers, and in how stored samples map to time.
"""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import cached_property
from itertools import accumulate
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.io.binary.checksums import Checksums
from ecgfast.io.binary.sample_formats import ENCODINGS
from ecgfast.source import RecordedChannel, Scale, Source, calibrate, quantize

# Samples read at a time, wanted or not.
_READ_SAMPLES = 1 << 19
# From frames wider than this, a read for each wanted signal costs less than reading them whole.
_WIDE_FRAME_SAMPLES = 1 << 15


class Run(NamedTuple):
    """`count` samples, from number `stored` of a slot, are its channel's from number `first`."""

    stored: int
    first: int
    count: int  # type: ignore[assignment]


class Slot(NamedTuple):
    """A signal's place in every frame of a region. `channel` is None if it is not a signal."""

    channel: int | None
    per_frame: int
    scale: Scale
    runs: Sequence[Run]


@dataclass(frozen=True, eq=False)
class Region:
    """`n_frames` whole frames, from byte `offset` of a file on; `encoding` is WFDB's number."""

    path: Path
    offset: int
    n_frames: int
    encoding: str
    slots: tuple[Slot, ...]
    checksums: Checksums | None = field(default=None, kw_only=True, repr=False)
    _absolute: Path = field(init=False, repr=False)

    def __post_init__(self) -> None:
        # Samples are read later, perhaps from another working directory.
        object.__setattr__(self, "_absolute", self.path.absolute())

    @cached_property
    def _edges(self) -> list[int]:
        """Where in a frame each slot begins, and then the frame's width."""
        return [0, *accumulate(slot.per_frame for slot in self.slots)]

    def read(self, slots: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        """Stored samples `start` to `stop` of `slots`, which are of one size, as columns."""
        stored = self._stored(slots, start, stop)
        if self.checksums:
            self.checksums.add(slots, start, stored)
        return stored

    def _stored(self, slots: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        per_frame, width = self.slots[slots[0]].per_frame, self._edges[-1]
        begins = [self._edges[slot] for slot in slots]
        with self._absolute.open("rb") as file:
            if width > _WIDE_FRAME_SAMPLES:
                columns = [self._seek(file, begin, per_frame, start, stop) for begin in begins]
                return np.stack(columns, axis=1)
            first, last = start // per_frame, -(-stop // per_frame)
            if per_frame == 1 and begins == list(range(width)):
                return self._frames(file, first, last)
            step = _READ_SAMPLES // width
            for at in range(first, last, step):
                frames = self._frames(file, at, min(at + step, last))
                if at == first:
                    out = np.empty((last - first, per_frame, len(slots)), frames.dtype)
                for column, begin in enumerate(begins):
                    rows = slice(at - first, at - first + step)
                    out[rows, :, column] = frames[:, begin : begin + per_frame]
        return out.reshape(-1, len(slots))[start - first * per_frame : stop - first * per_frame]

    def _frames(self, file: BinaryIO, first: int, last: int) -> NDArray[Any]:
        width = self._edges[-1]
        encoding = ENCODINGS[self.encoding]
        samples = encoding.read(file, self.offset, first * width, (last - first) * width)
        return samples.reshape(-1, width)

    def _seek(
        self, file: BinaryIO, begin: int, per_frame: int, start: int, stop: int
    ) -> NDArray[Any]:
        """One slot's samples, with a read for each frame."""
        parts = []
        while start < stop:
            frame, within = divmod(start, per_frame)
            count = min(per_frame - within, stop - start)
            first = frame * self._edges[-1] + begin + within
            parts.append(ENCODINGS[self.encoding].read(file, self.offset, first, count))
            start += count
        return np.concatenate(parts)


class _Part(NamedTuple):
    """Stored samples of some slots of one region, and where they go in the result."""

    stored: NDArray[Any]
    scales: list[Scale]
    rows: slice
    columns: list[int]


class BinarySource(Source):
    """A recording whose samples lie in `regions`. What no run of a slot covers is missing."""

    def __init__(
        self,
        format: str,
        files: Iterable[Path],
        channels: Iterable[RecordedChannel],
        scales: Iterable[Scale],
        regions: Iterable[Region],
        start: datetime | time | None,
    ) -> None:
        self.format = format
        self.files = tuple(dict.fromkeys(files))
        self.channels = tuple(channels)
        self.regions = tuple(regions)
        self.start = start
        self._scales = tuple(scales)
        # For each channel, in time order: a region, a slot of it and that slot's runs.
        self._places: list[list[tuple[Region, int, Sequence[Run]]]] = [[] for _ in self.channels]
        # The channels whose samples, or whose code for a missing one, need over 16 bits.
        self._wide = {
            at for at, scale in enumerate(self._scales) if (scale.missing or 0) < -(2**15)
        }
        for region in self.regions:
            if region.encoding == "24":
                self._wide.update(slot.channel for slot in region.slots if slot.channel is not None)
            for index, slot in enumerate(region.slots):
                if slot.channel is not None and slot.runs:
                    self._places[slot.channel].append((region, index, slot.runs))

    @property
    def scales(self) -> tuple[Scale, ...]:
        return self._scales

    def held(self, channel: int) -> NDArray[np.int64]:
        runs = (run for _, _, runs in self._places[channel] for run in runs)
        spans = [(run.first, run.first + run.count) for run in runs]
        return np.array(spans, np.int64).reshape(-1, 2)

    def digital(self, channels: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        scales = [self._scales[channel] for channel in channels]
        codes = [scale.missing or 0 for scale in scales]
        dtype = np.int32 if self._wide.intersection(channels) else np.int16
        shape = (stop - start, len(channels))
        out = None
        for stored, stored_scales, rows, columns in self._parts(channels, start, stop):
            wanted_scales = [scales[column] for column in columns]
            if not all(map(_reads_as, stored_scales, wanted_scales)):
                values = np.empty(stored.shape)
                calibrate(stored, stored_scales, [1.0] * len(columns), values)
                stored = quantize(values, wanted_scales)
            if stored.shape == shape:
                return stored.astype(dtype, copy=False)
            out = np.full(shape, codes, dtype) if out is None else out
            out[rows, columns] = stored
        return np.full(shape, codes, dtype) if out is None else out

    def physical(
        self, channels: Sequence[int], start: int, divisors: Sequence[float], out: NDArray[Any]
    ) -> None:
        parts = list(self._parts(channels, start, start + len(out)))
        if sum(part.stored.size for part in parts) < out.size:
            out.fill(np.nan)
        for stored, scales, rows, columns in parts:
            if len(columns) == len(channels):
                calibrate(stored, scales, divisors, out[rows])
            else:
                values = np.empty(stored.shape, out.dtype)
                calibrate(stored, scales, [divisors[column] for column in columns], values)
                out[rows, columns] = values

    def _parts(self, channels: Sequence[int], start: int, stop: int) -> Iterable[_Part]:
        """The stored samples in a range. Channels that lie side by side are read together."""
        wanted: dict[tuple[Region, int, int, int], list[tuple[int, int]]] = {}
        for column, channel in enumerate(channels):
            places = self._places[channel]
            after = bisect_right(places, start, key=lambda place: place[2][0].first)
            for region, slot, runs in places[max(after - 1, 0) :]:
                if runs[0].first >= stop:
                    break
                for run in _clipped(runs, start, stop):
                    wanted.setdefault((region, *run), []).append((column, slot))
        for (region, stored, first, count), pairs in wanted.items():
            slots = [slot for _, slot in pairs]
            yield _Part(
                region.read(slots, stored, stored + count),
                [region.slots[slot].scale for slot in slots],
                slice(first - start, first - start + count),
                [column for column, _ in pairs],
            )


def _clipped(runs: Sequence[Run], start: int, stop: int) -> Iterable[Run]:
    """The parts of `runs` that lie from sample `start` to `stop` of their channel."""
    after = bisect_right(runs, start, key=lambda run: run.first)
    for index in range(max(after - 1, 0), len(runs)):
        stored, first, count = runs[index]
        if first >= stop:
            break
        begin, end = max(first, start), min(first + count, stop)
        if begin < end:
            yield Run(stored + begin - first, begin, end - begin)


def _reads_as(stored: Scale, wanted: Scale) -> bool:
    """Whether integers on the scale `stored` mean the same on the scale `wanted`."""
    same_line = (stored.gain, stored.baseline) == (wanted.gain, wanted.baseline)
    return same_line and stored.missing in (None, wanted.missing)
