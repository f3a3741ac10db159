"""Deals the samples of a recording out to the tracks of an archive."""

from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast import codec
from ecgfast._shared.arguments import MAX_LEADS
from ecgfast.archive.manifest import NOTES_STREAM, StoredRegion, StoredSlot
from ecgfast.archive.outliers import pack_outliers
from ecgfast.io.binary.regions import Region, Run, Slot
from ecgfast.io.binary.sample_bytes import BLOCK_VALUES, blocks
from ecgfast.io.binary.sample_formats import ENCODINGS
from ecgfast.source import MISSING_32, Source

# A shorter gap costs less as missing samples in a track than as a run in the description.
_LEAST_SKIPPED_SAMPLES = 1 << 14


class Feed(NamedTuple):
    """`length` rows for a track, or bytes for a stream, and the function that reads a range."""

    number: int
    length: int
    read: Callable[[int, int], Any]


class Chain:
    """Feeds of rows, read as one."""

    def __init__(self, feeds: Sequence[Feed]) -> None:
        self._feeds = feeds
        self._starts = [0, *accumulate(feed.length for feed in feeds)]
        self.length = self._starts[-1]

    def read(self, start: int, stop: int) -> NDArray[Any]:
        parts = []
        while start < stop:
            number = bisect_right(self._starts, start) - 1
            first, end = self._starts[number], min(stop, self._starts[number + 1])
            parts.append(self._feeds[number].read(start - first, end - first))
            start = end
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


class Layout:
    """Deals slots out to tracks. Segments with the same signals follow each other in one."""

    def __init__(self, source: Source, ecg: Sequence[int]) -> None:
        self.regions: list[StoredRegion] = []
        self.tracks: list[codec.Track] = []
        self.samples: list[Feed] = []
        self.notes: list[Feed] = []
        self._source, self._ecg = source, ecg
        self._numbers: dict[object, int] = {}
        self._lengths: dict[int | None, int] = {}
        self._of_file: dict[int, StoredRegion] = {}

    def add_region(self, region: Region, file: int | None) -> None:
        """Adds a region, which is packed into the file numbered `file` again, or into none."""
        if file in self._of_file:  # a segment that the record plays again
            pairs = zip(self._of_file[file].slots, region.slots, strict=True)
            slots = tuple(stored._replace(runs=tuple(slot.runs)) for stored, slot in pairs)
            self.regions.append(StoredRegion(region.n_frames, slots))
            return
        if file is None:
            dtype = region.read([0], 0, 1).dtype if region.n_frames else np.dtype(np.int16)
        else:
            dtype = np.dtype(np.int16 if ENCODINGS[region.encoding].bits <= 16 else np.int32)
        slots = self._deal(region.slots, region.n_frames, dtype, region.read)
        stored = StoredRegion(region.n_frames, slots)
        if file is not None:
            # With no frames, the offset may lie past the end of a file that is cut short.
            offset = region.offset if region.n_frames else 0
            stored = stored._replace(file=file, offset=offset, encoding=region.encoding)
            if region.encoding == "212" and region.n_frames * stored.width % 2:
                stored = stored._replace(
                    spare=read_bytes(region.path, stored.end - 1, 0, 1)[0] >> 4
                )
            self._of_file[file] = stored
        self.regions.append(stored)

    def add_values(self) -> None:
        """Adds a region, which is in no file, for each rate and extent that channels have."""
        source = self._source
        alike: dict[tuple[float, tuple[Run, ...]], list[int]] = {}
        for number, channel in enumerate(source.channels):
            alike.setdefault((channel.fs, stored_runs(source, number)), []).append(number)
        for (_, runs), channels in alike.items():
            length = sum(run.count for run in runs)
            slots = [Slot(channel, 1, source.scales[channel], runs) for channel in channels]
            dtype = source.digital(channels, 0, min(length, 1)).dtype
            read = partial(_read_runs, source, channels, runs)
            self.regions.append(StoredRegion(length, self._deal(slots, length, dtype, read)))

    def _deal(
        self, slots: Sequence[Slot], n_frames: int, dtype: np.dtype[Any], read: Callable[..., Any]
    ) -> tuple[StoredSlot, ...]:
        places: dict[int, tuple[int | None, int, int]] = {}
        groups: dict[tuple[int, bool, int], list[int]] = {}
        for index, slot in enumerate(slots):
            length = n_frames * slot.per_frame
            if slot.channel is None:
                places[index] = None, 0, self._reserve(None, length)
                self.notes.append(Feed(NOTES_STREAM, 4 * length, partial(_as_notes, read, index)))
            else:
                kind = slot.per_frame, slot.channel in self._ecg, index // MAX_LEADS
                groups.setdefault(kind, []).append(index)
        for (per_frame, *_), members in groups.items():
            track = self._track([slots[index] for index in members], dtype)
            at = self._reserve(track, n_frames * per_frame)
            places |= {index: (track, column, at) for column, index in enumerate(members)}
            self.samples.append(Feed(track, n_frames * per_frame, partial(read, members)))
        return tuple(
            StoredSlot(channel, per_frame, scale, tuple(runs), *places[index])
            for index, (channel, per_frame, scale, runs) in enumerate(slots)
        )

    def _track(self, slots: Sequence[Slot], dtype: np.dtype[Any]) -> int:
        key = dtype, *((slot.channel, slot.scale) for slot in slots)
        if key not in self._numbers:
            self._numbers[key] = len(self.tracks)
            fs = self._source.channels[slots[0].channel or 0].fs
            self.tracks.append(codec.Track(fs, dtype, len(slots)))
        return self._numbers[key]

    def _reserve(self, track: int | None, length: int) -> int:
        at = self._lengths.get(track, 0)
        self._lengths[track] = at + length
        return at


def stored_runs(source: Source, channel: int) -> tuple[Run, ...]:
    """The stretches of a channel that lie between its long gaps."""
    held = source.held(channel)
    held = held[held[:, 1] > held[:, 0]]
    if not len(held):
        return ()
    is_parted = held[1:, 0] - held[:-1, 1] >= _LEAST_SKIPPED_SAMPLES
    firsts = held[np.append(True, is_parted), 0]
    counts = held[np.append(is_parted, True), 1] - firsts
    return tuple(map(Run, (counts.cumsum() - counts).tolist(), firsts.tolist(), counts.tolist()))


def outlier_runs(source: Source) -> Iterator[bytes]:
    """The values that the tracks leave out, as their stream holds them."""
    for channel, decimals in source.decimals.items():
        for run in stored_runs(source, channel) if decimals.has_outliers else ():
            for start, stop in blocks(run.count, BLOCK_VALUES):
                rows, values = _outliers(source, channel, run.first + start, run.first + stop)
                yield pack_outliers(channel, run.first + start + rows, values)


def _read_runs(
    source: Source,
    channels: Sequence[int],
    runs: Sequence[Run],
    members: Sequence[int],
    start: int,
    stop: int,
) -> NDArray[Any]:
    read = partial(_read_channels, source, [channels[member] for member in members])
    return Chain([Feed(0, run.count, partial(read, run.first)) for run in runs]).read(start, stop)


def _read_channels(
    source: Source, channels: Sequence[int], first: int, start: int, stop: int
) -> NDArray[Any]:
    """Outliers are left out, lest they loosen a bound that is a share of the signal's size."""
    samples = source.digital(channels, first + start, first + stop)
    for column, channel in enumerate(channels):
        if (decimals := source.decimals.get(channel)) and decimals.has_outliers:
            samples[_outliers(source, channel, first + start, first + stop)[0], column] = MISSING_32
    return samples


def _outliers(
    source: Source, channel: int, start: int, stop: int
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Which samples of a range are outliers, counted from `start`, and their values."""
    values = np.empty((stop - start, 1))
    source.physical([channel], start, [1.0], values)
    rows = np.flatnonzero(abs(values) > source.decimals[channel].limit)
    return rows, values[rows, 0]


def _as_notes(read: Callable[..., NDArray[Any]], slot: int, start: int, stop: int) -> bytes:
    return read([slot], start // 4, stop // 4).astype("<i4").tobytes()


def read_bytes(path: Path, offset: int, start: int, stop: int) -> bytes:
    with path.open("rb") as file:
        file.seek(offset + start)
        return file.read(stop - start)
