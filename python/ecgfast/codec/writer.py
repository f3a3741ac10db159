"""Writes an archive from front to back, in bounded memory."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast._shared.arguments import as_worker_count
from ecgfast.codec import frames
from ecgfast.codec.frames import Frame
from ecgfast.codec.tracks import Channel, Distortion, Track, kernel_offset, to_kernel
from ecgfast.errors import ArgumentError

# A longer chunk spreads its templates' cost further; a shorter one loses less when damaged.
_CHUNK_S = 600
_MIN_CHUNK_SAMPLES = 2**14
_CHUNK_VALUES = 2**20
# Bounds the memory of the chunks that are coded side by side.
_BATCH_VALUES = 2 * _CHUNK_VALUES
_SPARE_DESCRIPTION_FROM_BYTES = 2**16


class Writer:
    """Writes tracks of samples and streams of bytes to `file`, which need not be seekable.

    The file is not an archive until `finish` has returned. The bytes written do not depend on the
    number of threads.

    Args:
        file: Open for binary writing. The caller closes it.
        tracks: Each track, with the settings of each of its channels.
        metadata: Anything that JSON can hold.
        threads: None uses every core.

    Attributes:
        size: The bytes written so far.
    """

    def __init__(
        self,
        file: BinaryIO,
        tracks: Sequence[tuple[Track, Sequence[Channel]]],
        *,
        metadata: Mapping[str, Any] | None = None,
        threads: int | None = None,
    ) -> None:
        threads = as_worker_count(threads)
        self._file = file
        self._encoders = [_TrackEncoder(track, channels, threads) for track, channels in tracks]
        is_lossy = any(channel.is_lossy for _, channels in tracks for channel in channels)
        self._description = frames.pack_description(
            [track for track, _ in tracks], metadata or {}, is_lossy=is_lossy
        )
        self._unwritten_bytes: dict[int, bytearray] = {}
        self._written: dict[tuple[int, int], int] = {}
        self._index: list[tuple[int, int, int, int]] = []
        self._finished = False
        self.size = 0
        self._put(frames.PREAMBLE + self._description.pack())

    def write(self, track: int, samples: NDArray[Any]) -> None:
        """Appends a (samples, channels) block of any length to a track."""
        self._put_chunks(track, self._encoders[track].add(samples))

    def close_track(self, track: int) -> list[Distortion]:
        """Writes what is left of a track, and gives the error of each of its channels."""
        self._put_chunks(track, self._encoders[track].close())
        return self._encoders[track].distortions

    def write_bytes(self, stream: int, data: bytes) -> None:
        """Appends to the byte stream numbered `stream`, from 0 to 65535."""
        if self._finished:
            raise ArgumentError("the archive is finished")
        if not 0 <= stream <= frames.MAX_NUMBER:
            raise ArgumentError(f"stream must be from 0 to {frames.MAX_NUMBER}, not {stream}")
        unwritten = self._unwritten_bytes.setdefault(stream, bytearray())
        unwritten.extend(data)
        while len(unwritten) >= frames.MAX_CHUNK_BYTES:
            self._put_bytes(stream, unwritten)

    def flush_bytes(self, stream: int) -> None:
        """Writes what a stream holds now, so that it outlives a cut later in the file."""
        if unwritten := self._unwritten_bytes.get(stream):
            self._put_bytes(stream, unwritten)

    def finish(self) -> None:
        """Writes what is left of every track and stream, and then the index."""
        if self._finished:
            return
        for track in range(len(self._encoders)):
            self.close_track(track)
        for stream in self._unwritten_bytes:
            self.flush_bytes(stream)
        if self.size >= _SPARE_DESCRIPTION_FROM_BYTES:
            self._put_frame(self._description)
        entries = np.array(self._index, frames.INDEX_ENTRY)
        index = Frame(frames.INDEX, 0, 0, len(entries), entries.tobytes())
        self._put(index.pack() + Frame(frames.END, 0, self.size, 0, b"").pack())
        self._finished = True

    def _put_chunks(self, track: int, chunks: list[tuple[int, bytes]]) -> None:
        for length, payload in chunks:
            self._put_indexed(frames.SAMPLES, track, length, payload)

    def _put_bytes(self, stream: int, unwritten: bytearray) -> None:
        data = bytes(unwritten[: frames.MAX_CHUNK_BYTES])
        del unwritten[: len(data)]
        self._put_indexed(frames.BYTES, stream, len(data), frames.pack_bytes(data))

    def _put_indexed(self, kind: int, number: int, length: int, payload: bytes) -> None:
        start = self._written.get((kind, number), 0)
        self._put_frame(Frame(kind, number, start, length, payload))
        self._written[kind, number] = start + length

    def _put_frame(self, frame: Frame) -> None:
        self._put(frame.pack())
        self._index.append((frame.kind, frame.number, frame.length, len(frame.payload)))

    def _put(self, data: bytes) -> None:
        self._file.write(data)
        self.size += len(data)


class _TrackEncoder:
    """Cuts a track into chunks and codes them. The last has half to one and a half lengths."""

    def __init__(self, track: Track, channels: Sequence[Channel], threads: int) -> None:
        if len(channels) != track.n_channels:
            raise ArgumentError(
                f"a track of {track.n_channels} channels has settings for {len(channels)}"
            )
        self._track = track
        self._settings = [_kernel_settings(channel, track.dtype) for channel in channels]
        usual = max(_CHUNK_S * track.fs, _MIN_CHUNK_SAMPLES)
        self._chunk = round(min(usual, _CHUNK_VALUES // track.n_channels))
        self._threads = min(threads, _BATCH_VALUES // (self._chunk * track.n_channels))
        self._waiting: list[NDArray[Any]] = []
        self._n_waiting = 0
        self._closed = False
        self.distortions = [Distortion() for _ in channels]

    def add(self, samples: NDArray[Any]) -> list[tuple[int, bytes]]:
        """The length and the payload of each chunk that `samples` completes."""
        self._check(samples)
        coded = []
        batch = self._threads * self._chunk
        while len(samples):
            room = batch + self._chunk // 2 - self._n_waiting
            piece, samples = samples[:room], samples[room:]
            # A copy, because the caller may reuse its array.
            self._waiting.append(piece.astype(self._track.dtype))
            self._n_waiting += len(piece)
            if len(piece) == room:
                coded += self._encode(range(0, batch + 1, self._chunk))
        return coded

    def close(self) -> list[tuple[int, bytes]]:
        self._closed = True
        if not self._n_waiting:
            return []
        starts = range(0, max(self._n_waiting - self._chunk // 2 + 1, 1), self._chunk)
        return self._encode([*starts, self._n_waiting])

    def _check(self, samples: NDArray[Any]) -> None:
        track = self._track
        if self._closed:
            raise ArgumentError("the track is closed")
        if samples.shape[1:] != (track.n_channels,) or not np.can_cast(samples.dtype, track.dtype):
            raise ArgumentError(
                f"the track takes {track.dtype} of shape (samples, {track.n_channels}), "
                f"not {samples.dtype} of shape {samples.shape}"
            )

    def _encode(self, cuts: Sequence[int]) -> list[tuple[int, bytes]]:
        waiting = np.concatenate(self._waiting) if len(self._waiting) > 1 else self._waiting[0]
        chunks = [to_kernel(waiting[start:stop]) for start, stop in pairwise(cuts)]
        coded = _core.codec.encode(chunks, self._track.fs, self._settings, self._threads)
        self._n_waiting -= cuts[-1]
        self._waiting = [waiting[cuts[-1] :].copy()]
        for _, sums in coded:
            for distortion, channel_sums in zip(self.distortions, sums, strict=True):
                distortion.add_chunk(*channel_sums)
        return [(len(chunk), payload) for chunk, (payload, _) in zip(chunks, coded, strict=True)]


def _kernel_settings(
    channel: Channel, dtype: np.dtype[Any]
) -> tuple[bool, int | None, int, float | None, float | None, float | None]:
    missing, offset, limits = channel.missing, kernel_offset(dtype), np.iinfo(dtype)
    if missing is not None:
        if not limits.min <= missing <= limits.max:
            raise ArgumentError(f"missing is {missing}, which samples of {dtype} cannot hold")
        missing = int(missing) - offset
    return bool(channel.ecg), missing, offset, channel.max_prdn, channel.max_prd, channel.max_error
