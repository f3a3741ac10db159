"""BIOPAC AcqKnowledge's .acq files, whose headers bioread understands."""

import io
import logging
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from bioread.header_reader import GraphHeaderReader
from bioread.reader import Reader

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.damage import reporting_damage
from ecgfast.io.decompression import inflated
from ecgfast.io.labels import known_unit
from ecgfast.io.segments import segment_starts_s
from ecgfast.io.table.spool import Spool, Store
from ecgfast.io.traces import Trace, counted_trace, open_traces
from ecgfast.source import Source

_MAX_CHANNELS = 256
_LEAST_CHANNEL_BYTES = 112  # of its header
# Samples of all channels after which their order in the file repeats.
_MAX_PATTERN = 1 << 22
_MAX_VISITS = 2 * _MAX_CHANNELS  # to one place; a search for the types of samples makes half
_MAX_RETURNS = 30_000
_PIECE_BYTES = 1 << 18


def open_source(path: Path) -> Source:
    """The recording in an .acq file. Its journal and the text of its markers are not kept."""
    with _File(path) as file, _quiet(), reporting_damage("an AcqKnowledge file"):
        count = GraphHeaderReader.bootstrap(file).channel_count
        if not 0 < count <= min(_MAX_CHANNELS, path.stat().st_size // _LEAST_CHANNEL_BYTES):
            raise FormatError(f"not an AcqKnowledge file with 1 to {_MAX_CHANNELS} channels")
        reader = Reader.read_headers(file)
        channels = reader.datafile.channels
        store = Store()
        spools = [Spool(store) for _ in channels]
        if reader.is_compressed:
            _read_compressed(file, reader, spools, path.stat().st_size)
        else:
            _read_interleaved(reader, spools, path.stat().st_size)
        traces = [_trace(*pair, at) for at, pair in enumerate(zip(channels, spools, strict=True))]
        segments = _segments(reader.datafile.event_markers or (), traces, reader.samples_per_second)
    source = open_traces("BIOPAC", path, _with_gaps(path, traces, segments), segments[0.0])
    if source.start:
        limits.warn_of_utc(path, max(each.n_samples / each.fs for each in source.channels))
    for channel, trace in zip(channels, traces, strict=True):
        if len(trace.values) < channel.point_count:
            limits.warn_short(path, len(trace.values) / trace.fs, channel.point_count / trace.fs)
            break
    return source


class _File(io.BufferedReader):
    """Stops bioread where damaged lengths send it round in a circle, or on past the end."""

    def __init__(self, path: Path) -> None:
        super().__init__(path.open("rb", buffering=0))
        self._returns = 0
        self._size = path.stat().st_size
        self._visits: Counter[int] = Counter()

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self._visits[offset] += 1
        self._returns += self._visits[offset] > 3  # a marker is visited twice
        is_circling = self._visits[offset] == _MAX_VISITS or self._returns == _MAX_RETURNS
        if is_circling or offset > self._size:
            raise ValueError  # if bioread has reached the markers, the samples are still read
        return super().seek(offset, whence)


@contextmanager
def _quiet() -> Iterator[None]:
    """bioread prints what it cannot parse, which may be a note on the patient."""
    logger = logging.getLogger("bioread")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _read_interleaved(reader: Reader, spools: Sequence[Spool], size: int) -> None:
    dividers = [channel.frequency_divider for channel in reader.datafile.channels]
    if min(dividers) < 1 or math.lcm(*dividers) * len(dividers) > _MAX_PATTERN:
        raise FormatError("its header is damaged: the rates of its channels do not fit together")
    # A file that is cut short loses its last piece, so that is then a small one.
    is_short = reader.data_start_offset + reader.data_length > size
    with suppress(*[ValueError] * is_short):
        for pieces in reader.stream(target_chunk_size=4096 if is_short else _PIECE_BYTES):
            for spool, piece in zip(spools, pieces, strict=True):
                spool.append(_native(piece.buffer))


def _read_compressed(file: BinaryIO, reader: Reader, spools: Sequence[Spool], size: int) -> None:
    """bioread would inflate a channel of any size."""
    unpacked = 0
    places = reader.datafile.channel_compression_headers
    for channel, place, spool in zip(reader.datafile.channels, places, spools, strict=True):
        file.seek(place.compressed_data_offset)
        rest = b""
        for piece in inflated(file, place.compressed_data_len):
            limits.check_unpacked(unpacked := unpacked + len(piece), size)
            count, over = divmod(len(piece := rest + piece), channel.dtype.itemsize)
            spool.append(_native(np.frombuffer(piece, channel.dtype, count)))
            rest = piece[len(piece) - over :]


def _native(values: Any) -> Any:
    return values.astype(values.dtype.newbyteorder("="))


def _trace(channel: Any, values: Spool, position: int) -> Trace:
    label, unit = channel.name.strip() or f"signal {position}", known_unit(channel.units)
    fs = round(channel.samples_per_second, 6)
    if channel.dtype.kind == "f" or not len(values):
        return Trace(label, unit, fs, values)
    step, offset = channel.raw_scale_factor, channel.raw_offset
    return counted_trace(label, unit, fs, values, step, offset=offset)


def _segments(
    markers: Sequence[Any], traces: Sequence[Trace], fs: float
) -> dict[float, datetime | None]:
    """The second at which each segment is stored, and its time in UTC, as version 4.4 records."""
    stored_s = max(len(trace.values) / trace.fs for trace in traces)
    segments: dict[float, datetime | None] = {0.0: None}
    for marker in markers:
        if marker.type_code == "apnd" and 0 <= (at_s := marker.sample_index / fs) < stored_s:
            moment = marker.date_created_utc
            segments[at_s] = moment.replace(tzinfo=None) if moment and moment.year > 1970 else None
    return dict(sorted(segments.items()))


def _with_gaps(
    path: Path, traces: Sequence[Trace], segments: dict[float, datetime | None]
) -> list[Trace]:
    """`traces`, with each appended segment at its own time."""
    stored_s = np.array([*segments])
    lengths_s = [*np.diff(stored_s).tolist(), 0.0]
    delays_s = np.subtract(segment_starts_s(path, lengths_s, [*segments.values()]), stored_s)
    placed = []
    for trace in traces:
        rows = np.ceil(stored_s * trace.fs - 1e-6).astype(np.int64).clip(0, len(trace.values))
        samples = rows + np.rint(delays_s * trace.fs).astype(np.int64)
        placed.append(
            replace(trace, stretches=[*zip(rows.tolist(), samples.tolist(), strict=True)])
        )
    return placed
