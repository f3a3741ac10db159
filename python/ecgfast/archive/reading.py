"""An .ecgz archive as a recording, with access by range."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, starmap
from pathlib import Path
from typing import Any, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray

from ecgfast.archive.manifest import (
    FILES_ONLY,
    KEPT_STREAM,
    NOTES_STREAM,
    OUTLIERS_STREAM,
    Manifest,
    StoredRegion,
    StoredSlot,
    parse_manifest,
)
from ecgfast.archive.outliers import Outliers
from ecgfast.codec import Reader, frames
from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.binary.regions import BinarySource, Region, Run, Slot
from ecgfast.io.binary.sample_bytes import BLOCK_VALUES, blocks, pack
from ecgfast.io.formats.edf_annotations import annotations_in
from ecgfast.io.loss_marks import UNKNOWN_BOUND
from ecgfast.io.table.decimals import whole_numbers
from ecgfast.source import Annotation, Loss, RecordedChannel, Scale


def open_source(path: Path) -> BinarySource:
    """The recording in the archive at `path`."""
    return Archive(path).source()


def holds_only_files(path: Path) -> bool:
    """Whether the archive at `path` has no samples, like that of a diary beside a recording."""
    with suppress(FormatError, OSError), path.open("rb") as file:
        head = frames.read_frame(file, len(frames.PREAMBLE), path.stat().st_size)
        if head and head.kind == frames.DESCRIPTION:
            return frames.unpack_description(head)[1].get("format") == FILES_ONLY
    return False


class Archive:
    """An archive's manifest and samples. It holds no file open, and can be shared by threads.

    With `salvage`, lost samples read as missing, or as flat where a format cannot say so.
    """

    def __init__(self, path: Path, *, salvage: bool = False, threads: int = 1) -> None:
        self.path = path
        self._salvage = salvage
        self._lock = threading.Lock()
        with self._naming():
            self.reader = Reader(cast(BinaryIO, _File(path)), salvage=salvage, threads=threads)
            metadata = self.reader.metadata
            self.manifest = parse_manifest(metadata) if metadata else self._manifest_of_array()
            self._check_manifest()

    def __reduce__(self) -> tuple[type["Archive"], tuple[Path]]:
        return Archive, (self.path,)

    def source(self, *, with_gains: bool = True) -> BinarySource:
        """The recording, read as it would be from its own files with the gain that was given."""
        if not self.manifest.channels:
            raise FormatError(f"{self.path}: it holds no recording; decompress restores its file")
        source = _ArchivedSource(self, self.manifest.gain if with_gains else lambda _: 1.0)
        source.digest = None if self._salvage else self.manifest.signal or None
        return source

    @cached_property
    def outliers(self) -> Outliers:
        """The values that are held apart from the tracks."""
        with self._lock, self._naming():
            return Outliers(self.reader.read_bytes(OUTLIERS_STREAM))

    def read(self, slots: Sequence[StoredSlot], start: int, stop: int) -> list[NDArray[Any]]:
        """Stored samples `start` to `stop` of each of `slots`; a track is decoded once for all."""
        tracks: dict[tuple[int | None, int], NDArray[Any]] = {}
        with self._lock, self._naming():
            for slot in slots:
                if (slot.track, slot.at) not in tracks:
                    tracks[slot.track, slot.at] = self._block(slot, start, stop)
        return [tracks[slot.track, slot.at][:, slot.column] for slot in slots]

    def kept_bytes(self, start: int, stop: int) -> bytes:
        """A range of the files' bytes that are not samples."""
        with self._lock, self._naming():
            return self.reader.read_bytes(KEPT_STREAM, start, stop)

    @contextmanager
    def _naming(self) -> Iterator[None]:
        try:
            yield
        except FormatError as error:
            raise FormatError(f"{self.path}: {error}") from None

    def _block(self, slot: StoredSlot, start: int, stop: int) -> NDArray[Any]:
        """All columns of the track that `slot` is in."""
        first, last = slot.at + start, slot.at + stop
        if slot.track is None:
            size = self.reader.n_bytes(NOTES_STREAM)
            notes = self.reader.read_bytes(NOTES_STREAM, min(4 * first, size), min(4 * last, size))
            return np.frombuffer(notes.ljust(4 * (last - first), b"\0"), "<i4")[:, np.newaxis]
        if not self._salvage:
            return self.reader.read(slot.track, first, last)
        blanks, size = self._blanks[slot.track], self.reader.n_samples(slot.track)
        block = self.reader.read(slot.track, min(first, size), min(last, size), fill=blanks)
        cut_off = np.full((last - first - len(block), len(blanks)), blanks, block.dtype)
        return np.concatenate([block, cut_off])

    def _manifest_of_array(self) -> Manifest:
        """For what `ecgfast.compress` wrote: one track, with no labels and no unit."""
        if len(self.reader.tracks) != 1 or not np.can_cast(self.reader.tracks[0].dtype, np.int32):
            raise FormatError("it holds no recording; read its array with ecgfast.decompress")
        track, length = self.reader.tracks[0], self.reader.n_samples(0)
        extent = np.iinfo(track.dtype)
        scale = Scale(1.0, 0.0, extent.min, extent.max)
        columns = tuple(range(track.n_channels))
        runs = (Run(0, 0, length),) if length else ()
        slots = tuple(StoredSlot(column, 1, scale, runs, 0, column, 0) for column in columns)
        channels = tuple(
            RecordedChannel(f"signal {column}", None, track.fs, length) for column in columns
        )
        scales = (scale,) * len(columns)
        regions, loss = (
            (StoredRegion(length, slots),),
            UNKNOWN_BOUND if self.reader.is_lossy else "",
        )
        return Manifest("array", None, channels, scales, columns, regions, earlier_loss=loss)

    def _check_manifest(self) -> None:
        """Holds the manifest against the tracks, and finds what stands for a lost sample."""
        reader, manifest = self.reader, self.manifest
        self._blanks = [[0] * track.n_channels for track in reader.tracks]
        stored_s = 0.0
        for region in manifest.regions:
            for slot in region.slots:
                count = region.n_frames * slot.per_frame
                if slot.track is None or slot.channel is None:
                    fits, size = slot.column == 0, reader.n_bytes(NOTES_STREAM) // 4
                else:
                    fits = slot.track < len(self._blanks)
                    fits = fits and slot.column < len(self._blanks[slot.track])
                    size = reader.n_samples(slot.track) if fits else 0
                    stored_s += count / manifest.channels[slot.channel].fs
                if not fits or (slot.at + count > size and not self._salvage):
                    raise FormatError("it describes samples that it does not hold")
                if slot.track is not None:
                    extent = np.iinfo(reader.tracks[slot.track].dtype)
                    blank = min(max(_blank(slot.scale), extent.min), extent.max)
                    self._blanks[slot.track][slot.column] = blank
        longest_s = max((c.n_samples / c.fs for c in manifest.channels), default=0)
        limits.check_gaps(longest_s - stored_s)


def _blank(scale: Scale) -> int:
    if scale.missing is not None:
        return scale.missing
    return min(max(round(scale.baseline), scale.lowest), scale.highest)


class _ArchivedSource(BinarySource):
    def __init__(self, archive: Archive, gain: Callable[[int], float]) -> None:
        manifest, tracks = archive.manifest, archive.reader.tracks
        kind = "lossy" if manifest.lossy else "lossless"
        name = f"ECGZ ({kind}, from {manifest.format})" if manifest.sha256 else "ECGZ"

        def scaled(channel: int | None, scale: Scale) -> Scale:
            return scale if channel is None else replace(scale, gain=scale.gain * gain(channel))

        regions = (
            _ArchivedRegion(
                archive.path,
                region.offset,
                region.n_frames,
                region.encoding,
                tuple(
                    Slot(s.channel, s.per_frame, scaled(s.channel, s.scale), s.runs)
                    for s in region.slots
                ),
                archive,
                region,
            )
            for region in manifest.regions
        )
        scales = starmap(scaled, enumerate(manifest.scales))
        super().__init__(name, [archive.path], manifest.channels, scales, regions, manifest.start)
        self.ecg = manifest.ecg
        self.loss = Loss(manifest.lossy) if manifest.lossy else None
        self.annotations = _ArchivedAnnotations(archive)
        self._archive, self._gain = archive, gain
        for slot in (slot for region in manifest.regions for slot in region.slots):
            if slot.channel is not None and not np.can_cast(
                tracks[slot.track or 0].dtype, np.int16
            ):
                self._wide.add(slot.channel)

    def digital(self, channels: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        samples = super().digital(channels, start, stop)
        for column, channel in enumerate(channels):
            rows, values = self._archive.outliers.within(channel, start, stop)
            if len(rows):
                scale = self._archive.manifest.scales[channel]
                samples[rows, column] = whole_numbers(values[:, None], [scale])[:, 0]
        return samples

    def physical(
        self, channels: Sequence[int], start: int, divisors: Sequence[float], out: NDArray[Any]
    ) -> None:
        super().physical(channels, start, divisors, out)
        for column, channel in enumerate(channels):
            rows, values = self._archive.outliers.within(channel, start, start + len(out))
            with np.errstate(over="ignore"):
                out[rows, column] = values / (divisors[column] * self._gain(channel))


@dataclass(frozen=True, eq=False)
class _ArchivedRegion(Region):
    archive: Archive
    stored: StoredRegion

    def read(self, slots: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        columns = self.archive.read([self.stored.slots[slot] for slot in slots], start, stop)
        return np.stack(columns, axis=1, dtype=np.result_type(np.int16, *columns))


@dataclass(frozen=True)
class _ArchivedAnnotations:
    """Those of an EDF+ or BDF+ source. Iterating reads them."""

    archive: Archive

    def __iter__(self) -> Iterator[Annotation]:
        manifest = self.archive.manifest
        is_plus = manifest.format.startswith(("EDF+", "BDF+"))
        if is_plus and not self.archive.reader.n_bytes(NOTES_STREAM):
            limits.warn(
                self.archive.path, "its annotations cannot be read in place; read its source"
            )
        return annotations_in(self._signals())

    def _signals(self) -> Iterator[bytes]:
        for region in self.archive.manifest.regions:
            slots = [slot for slot in region.slots if slot.track is None and slot.per_frame]
            if not slots or region.encoding not in ("16", "24"):
                continue
            step = max(1, BLOCK_VALUES // sum(slot.per_frame for slot in slots))
            for first, last in blocks(region.n_frames, step):
                parts = (self._rows(slot, first, last, region.encoding) for slot in slots)
                yield from chain.from_iterable(zip(*parts, strict=True))

    def _rows(self, slot: StoredSlot, first: int, last: int, encoding: str) -> list[bytes]:
        (values,) = self.archive.read([slot], first * slot.per_frame, last * slot.per_frame)
        return [pack(row, encoding) for row in values.reshape(-1, slot.per_frame)]


class _File:
    """A file that is open only during each read."""

    def __init__(self, path: Path) -> None:
        self._path = path.absolute()
        self._position = 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = self._path.stat().st_size if whence == os.SEEK_END else whence * self._position
        self._position = origin + offset
        return self._position

    def tell(self) -> int:
        return self._position

    def read(self, size: int = -1) -> bytes:
        with self._path.open("rb") as file:
            file.seek(self._position)
            data = file.read(size)
        self._position += len(data)
        return data
