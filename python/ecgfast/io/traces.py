"""Recordings whose channels are decoded one by one, each with its own rate, scale and start."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._shared.units import UNITS_PER_MILLIVOLT, voltage_unit
from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.table.roles import ColumnSource
from ecgfast.io.table.sampling import Sampling
from ecgfast.io.table.spool import PIECE_ROWS, Spool, Store, Values
from ecgfast.source import MISSING_32, Decimals, Scale, Source, calibrate


@dataclass(frozen=True)
class Trace:
    """One channel.

    Attributes:
        values: Integers on `scale` or, if that is None, numbers in `unit`.
        stretches: Each row of `values` at which a stretch begins, and the number of its sample.
    """

    label: str
    unit: str | None
    fs: float
    values: Values
    scale: Scale | None = None
    stretches: Sequence[tuple[int, int]] = ((0, 0),)
    high_pass_hz: float = 0.0

    def from_sample(self, first: int) -> "Trace":
        """The same values, as one stretch that begins at sample `first`."""
        return replace(self, stretches=((0, first),))

    @property
    def first(self) -> int:
        return self.stretches[0][1]

    @property
    def end(self) -> int:
        row, sample = self.stretches[-1]
        return sample + len(self.values) - row


def counted_trace(
    label: str,
    unit: str | None,
    fs: float,
    counts: Values,
    step: float,
    *,
    offset: float = 0.0,
    missing: int | None = None,
    high_pass_hz: float = 0.0,
) -> Trace:
    """The channel whose values are `counts * step + offset`. Without a step, it has no unit."""
    limits.check_rate(fs)
    if not 1e-30 < abs(step) < 1e30 or not math.isfinite(offset):
        unit, step, offset = None, 1.0, 0.0
    extent = np.iinfo(counts[:1].dtype)
    lowest, highest = max(extent.min, MISSING_32 + 1), min(extent.max, -(MISSING_32 + 1))
    scale = Scale(1 / step, -offset / step, lowest, highest, missing)
    return Trace(label, unit, fs, counts, scale, high_pass_hz=high_pass_hz)


def merge_groups(groups: Sequence[tuple[float, Iterable[Trace]]]) -> list[Trace]:
    """One trace for each lead of a file that has groups of leads, each from its own second on.

    Where groups overlap, as a rhythm strip and a column of the page do, the earlier or else the
    longer is kept.
    """
    origin_s = min(start_s for start_s, _ in groups)
    leads: dict[tuple[Any, ...], list[Trace]] = {}
    for start_s, traces in groups:
        namesakes: Counter[str] = Counter()
        for trace in traces:
            namesakes[trace.label] += 1
            quantity = "voltage" if voltage_unit(trace.unit) else trace.unit
            lead = trace.label, namesakes[trace.label], quantity, trace.fs
            first = round((start_s - origin_s) * trace.fs) + trace.first
            leads.setdefault(lead, []).append(trace.from_sample(first))
    return [_merged(stretches) for stretches in leads.values()]


def _in_unit(trace: Trace, unit: str | None) -> Trace:
    """`trace` as numbers in `unit`, which is its own or another voltage."""
    own, wanted = (UNITS_PER_MILLIVOLT.get(voltage_unit(u) or "", 1.0) for u in (trace.unit, unit))
    values = trace.values[:].astype(np.float64)
    if scale := trace.scale:
        values = np.where(values == scale.missing, np.nan, (values - scale.baseline) / scale.gain)
    return replace(trace, unit=unit, values=values * (wanted / own), scale=None)


def _merged(stretches: Sequence[Trace]) -> Trace:
    if len({(trace.unit, trace.scale) for trace in stretches}) > 1:
        stretches = [_in_unit(trace, stretches[0].unit) for trace in stretches]
    kept: list[Trace] = []
    for trace in sorted(stretches, key=lambda trace: (trace.first, -trace.end)):
        if not kept or trace.first >= kept[-1].end:
            kept.append(trace)
        elif trace.end > kept[-1].end:
            rest = trace.values[kept[-1].end - trace.first :]
            kept.append(replace(trace, values=rest).from_sample(kept[-1].end))
    rows = np.cumsum([0, *(len(trace.values) for trace in kept)]).tolist()
    return replace(
        kept[0],
        values=np.concatenate([trace.values[:] for trace in kept]),
        stretches=[(row, trace.first) for row, trace in zip(rows, kept, strict=False)],
        high_pass_hz=max(trace.high_pass_hz for trace in kept),
    )


def open_traces(
    format: str, path: Path, traces: Sequence[Trace], start: datetime | time | None
) -> "JoinedSource":
    """The recording whose channels are `traces`."""
    limits.check_channel_count(len(traces))
    return JoinedSource(format, path, [_TraceSource(path, trace) for trace in traces], start)


def loaded_copy(source: Source) -> Source:
    """The same recording, which no longer needs its files."""
    if source.is_loaded:
        return source
    store = Store()
    traces = [_copied(source, channel, Spool(store)) for channel in range(len(source.channels))]
    copy = open_traces(source.format, source.files[0], traces, source.start)
    copy.channels, copy.ecg, copy.ecg_is_guess = source.channels, source.ecg, source.ecg_is_guess
    copy.loss, copy.annotations = source.loss, tuple(source.annotations)
    return copy


def _copied(source: Source, channel: int, spool: Spool) -> Trace:
    has_floats = channel in source.decimals
    stretches = []
    for start, stop in source.held(channel).tolist():
        stretches.append((len(spool), start))
        for first in range(start, stop, PIECE_ROWS):
            values = np.empty((min(PIECE_ROWS, stop - first), 1))
            if has_floats:
                source.physical([channel], first, [1.0], values)
            else:
                values = source.digital([channel], first, first + len(values))
            spool.append(values[:, 0])
    own = source.channels[channel]
    scale = None if has_floats else source.scales[channel]
    return Trace(own.label, own.unit, own.fs, spool, scale, stretches or ((0, 0),))


class JoinedSource(Source):
    """The channels of several tables, side by side."""

    is_loaded = True

    def __init__(
        self, format: str, path: Path, parts: Sequence[ColumnSource], start: datetime | time | None
    ) -> None:
        self.format = format
        self.files = (path,)
        self.start = start
        self.channels = tuple(channel for part in parts for channel in part.channels)
        self._places = [(part, at) for part in parts for at in range(len(part.channels))]

    @cached_property
    def scales(self) -> tuple[Scale, ...]:
        return tuple(part.scales[at] for part, at in self._places)

    @cached_property
    def decimals(self) -> Mapping[int, Decimals]:
        places = enumerate(self._places)
        return {channel: part.decimals[at] for channel, (part, at) in places if part.decimals}

    def held(self, channel: int) -> NDArray[np.int64]:
        part, at = self._places[channel]
        spans = part.held(at)
        return spans[spans[:, 0] < spans[:, 1]]

    def digital(self, channels: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        runs = self._by_part(channels)
        return np.hstack([part.digital(own, start, stop) for part, own, _ in runs])

    def physical(
        self, channels: Sequence[int], start: int, divisors: Sequence[float], out: NDArray[Any]
    ) -> None:
        for part, own, columns in self._by_part(channels):
            part.physical(own, start, divisors[columns], out[:, columns])

    def _by_part(self, channels: Sequence[int]) -> Iterable[tuple[ColumnSource, list[int], slice]]:
        """Each run of `channels` that share a table: its positions there, and among `channels`."""
        done = 0
        for part, places in groupby((self._places[at] for at in channels), lambda place: place[0]):
            own = [at for _, at in places]
            yield part, own, slice(done, done := done + len(own))


class _TraceSource(ColumnSource):
    def __init__(self, path: Path, trace: Trace) -> None:
        limits.check_rate(trace.fs)
        limits.check_gaps((trace.end - len(trace.values)) / trace.fs)
        rows, samples = np.array(trace.stretches, np.int64).T
        sampling = Sampling(trace.fs, rows, samples - rows)
        if sampling.missing[0] < 0:
            raise FormatError(f"its channel {trace.label!r} begins before the recording does")
        super().__init__("", path, [(trace.label, trace.unit)], len(trace.values), sampling)
        self.channels = (replace(self.channels[0], high_pass_hz=trace.high_pass_hz),)
        self.columns = [trace.values]
        self._scale = trace.scale

    @cached_property
    def scales(self) -> tuple[Scale, ...]:
        return (replace(self._scale, missing=MISSING_32),) if self._scale else super().scales

    @cached_property
    def decimals(self) -> Mapping[int, Decimals]:
        return {} if self._scale else super().decimals

    def _rows(self, channels: Sequence[int], first: int, last: int) -> list[NDArray[Any]]:
        if self._scale is None:
            return super()._rows(channels, first, last)
        counts = self.columns[0][first:last].astype(np.int32).reshape(-1, 1)
        values = np.empty(counts.shape)
        calibrate(counts, [self._scale], [1.0], values)
        return [values[:, 0]] * len(channels)
