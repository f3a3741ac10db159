"""WFDB records: a header, and signal files or the headers of segments."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from ecgfast._shared.units import UNITS_PER_MILLIVOLT, voltage_unit
from ecgfast.errors import FormatError, MissingFileError
from ecgfast.io import high_pass, limits
from ecgfast.io.binary.checksums import Checksums
from ecgfast.io.binary.regions import BinarySource, Region, Run, Slot
from ecgfast.io.binary.sample_formats import ENCODINGS
from ecgfast.io.dates import shifted
from ecgfast.io.formats.wfdb.coded import (
    FLAC_BITS,
    DifferenceRegion,
    FlacRegion,
    count_flac_samples,
)
from ecgfast.io.formats.wfdb.header import NO_FILE, Header, SignalLine, read_header
from ecgfast.io.formats.wfdb.lead_marks import marked_leads
from ecgfast.io.labels import known_unit
from ecgfast.io.loss_marks import find_loss
from ecgfast.source import MISSING_32, RecordedChannel, Scale

_UNCALIBRATED_GAIN = 200.0
_DEFAULT_BITS, _DEFAULT_STEP_BITS = 12, 10
_NULL_FORMAT = "0"
_BITS = {name: encoding.bits for name, encoding in ENCODINGS.items()} | FLAC_BITS


def open_source(path: Path) -> BinarySource:
    """The record whose header is `path`."""
    header = read_header(path)
    if header.segments:
        return _open_segments(path, header)
    positions = range(len(header.signals))
    regions = _regions(path, header, header.n_frames, 0, positions, header.signals)
    lengths = {slot.channel: region.n_frames for region in regions for slot in region.slots}
    longest = max(lengths.values(), default=0)
    frames = [lengths.get(position, longest) for position in positions]
    return _source([path], header, header.signals, frames, regions)


def beside(header: Path, name: str) -> Path:
    """The file that `header` calls `name`; a copy from an old disc may have it in capitals."""
    path = header.parent / name
    if path.is_file():
        return path
    spellings = (Path(name).stem + path.suffix.upper(), path.name.upper(), path.name.lower())
    return next((other for other in map(path.parent.joinpath, spellings) if other.is_file()), path)


def _open_segments(path: Path, header: Header) -> BinarySource:
    files = [path]
    layout: Sequence[SignalLine] = ()
    regions: list[Region] = []
    at = 0
    # A first segment of no length lists the record's signals; the others then have any of them.
    by_label = header.segments[0][1] == 0
    for name, length in header.segments:
        if name != NO_FILE:
            files.append(beside(path, f"{name}.hea"))
            segment = _read_segment(files[-1], header)
            layout = layout or segment.signals
            if header.start is None and segment.start is not None:
                header = replace(header, start=shifted(segment.start, -at / header.frame_rate))
            if length:
                channels = _channels_of(name, segment.signals, layout, by_label)
                regions += _regions(files[-1], segment, length, at, channels, layout)
        at += length
    if not layout:
        raise FormatError("all of its segments are gaps")
    ends = [
        -(-(run.first + run.count + run.stored) // slot.per_frame)
        for region in regions
        for slot in region.slots
        for run in slot.runs
    ]
    if header.segments[-1][0] != NO_FILE:
        at = max(ends, default=0)
    stored = sum(region.n_frames for region in regions)
    limits.check_gaps((at - stored) / header.frame_rate)
    return _source(files, header, layout, [at] * len(layout), regions)


def _read_segment(path: Path, record: Header) -> Header:
    if not path.is_file():
        raise MissingFileError(f"{path}: the header of this segment is missing")
    try:
        segment = read_header(path)
    except FormatError as error:
        raise FormatError(f"segment {path.name}: {error}") from None
    if segment.segments:
        raise FormatError(f"segment {path.name} has segments of its own")
    if abs(segment.frame_rate / record.frame_rate - 1) > 1e-6:
        raise FormatError(
            f"segment {path.name} is at {segment.frame_rate:g} Hz, but the record is at "
            f"{record.frame_rate:g} Hz"
        )
    return segment


def _channels_of(
    name: str, signals: Sequence[SignalLine], layout: Sequence[SignalLine], by_label: bool
) -> list[int | None]:
    """Which of the record's channels each signal of a segment is."""
    if not by_label and len(signals) != len(layout):
        raise FormatError(f"segment {name} has {len(signals)} signals, not {len(layout)}")
    channels: list[int | None] = []
    for position, signal in enumerate(signals):
        alike = (at for at, line in enumerate(layout) if line.label == signal.label)
        channel = next((at for at in alike if at not in channels), None) if by_label else position
        if channel is not None and signal.per_frame != layout[channel].per_frame:
            raise FormatError(f"segment {name} changes the rate of signal {position}")
        channels.append(channel)
    return channels


def _regions(
    path: Path,
    header: Header,
    claimed: int | None,
    first_frame: int,
    channels: Sequence[int | None],
    layout: Sequence[SignalLine],
) -> list[Region]:
    """The signal files of a header of `claimed` frames that begins at `first_frame`."""
    groups = list(_signal_files(path, header))
    absent = [file for file, _ in groups if not file.is_file()]
    if absent and len(absent) == len(groups):
        raise MissingFileError(f"{absent[0]}: this signal file, named in {path.name}, is missing")
    for file in absent:
        limits.warn(file, f"this signal file, named in {path.name}, is missing")

    regions: list[Region] = []
    for file, positions in groups:
        if file in absent:
            continue
        lines = [header.signals[position] for position in positions]
        found = _count_frames(file, lines)
        if claimed is not None and found < claimed:
            limits.warn_short(file, found / header.frame_rate, claimed / header.frame_rate)
        n_frames = found if claimed is None else min(found, claimed)
        slots = []
        for position, line in zip(positions, lines, strict=True):
            channel, size = channels[position], line.per_frame
            run = Run(line.skew * size, first_frame * size, (n_frames - line.skew) * size)
            scale = _scale(line, line.unit if channel is None else layout[channel].unit)
            slots.append(Slot(channel, size, scale, [run] if run.count > 0 else []))
        place = (file, lines[0].offset, n_frames, lines[0].format, tuple(slots))
        given = {slot: line.checksum for slot, line in enumerate(lines) if line.checksum}
        checksums = None
        if given and n_frames == header.n_frames:
            checksums = Checksums(file, given, [n_frames * line.per_frame for line in lines])
        if lines[0].format == "8":
            initial = tuple(line.initial for line in lines)
            regions.append(DifferenceRegion(*place, initial, checksums=checksums))
        else:
            kind = FlacRegion if lines[0].format in FLAC_BITS else Region
            regions.append(kind(*place, checksums=checksums))
    return regions


def _signal_files(path: Path, header: Header) -> Iterator[tuple[Path, list[int]]]:
    """Each signal file, and the positions in the header of the signals in it."""
    seen = set()
    for name, group in groupby(range(len(header.signals)), lambda at: header.signals[at].file):
        positions = list(group)
        formats = {header.signals[position].format for position in positions}
        if name == NO_FILE or formats == {_NULL_FORMAT}:
            continue
        if len(formats) > 1 or name in seen:
            raise FormatError(f"the signals of {name} must be listed together, in one format")
        if not formats <= _BITS.keys():
            raise FormatError(
                f"{formats.pop():.9} is not a WFDB storage format; those are {', '.join(_BITS)}"
            )
        seen.add(name)
        yield beside(path, name), positions


def _count_frames(file: Path, lines: Sequence[SignalLine]) -> int:
    first = lines[0]
    if first.format in FLAC_BITS:
        if any(line.per_frame != first.per_frame for line in lines):
            raise FormatError(f"the signals of the FLAC file {file.name} must share a rate")
        samples = count_flac_samples(file, len(lines), FLAC_BITS[first.format])
        return max(samples - first.offset, 0) // first.per_frame
    samples = ENCODINGS[first.format].samples_in(file.stat().st_size - first.offset)
    return samples // sum(line.per_frame for line in lines)


def _scale(line: SignalLine, unit: str) -> Scale:
    """The scale of a signal, in its channel's `unit`: a segment may have used another."""
    gain = line.gain or _UNCALIBRATED_GAIN
    if line.unit != unit and (own := voltage_unit(line.unit)) and (wanted := voltage_unit(unit)):
        gain *= UNITS_PER_MILLIVOLT[own] / UNITS_PER_MILLIVOLT[wanted]
    # Format 8 sums its steps, so its samples have no fixed width.
    half = 1 << (32 if line.format == "8" else _BITS.get(line.format, 16)) - 1
    lowest, highest = 1 - half, half - 1
    resolution = line.resolution or (_DEFAULT_STEP_BITS if line.format == "8" else _DEFAULT_BITS)
    if 0 < resolution <= 32 and abs(line.zero) < half:
        reach = 1 << resolution - 1
        lowest, highest = max(lowest, line.zero - reach), min(highest, line.zero + reach - 1)
    return Scale(gain, line.baseline, lowest, highest, -half)


def _source(
    headers: Sequence[Path],
    header: Header,
    layout: Sequence[SignalLine],
    frames: Sequence[int],
    regions: Sequence[Region],
) -> BinarySource:
    used: list[list[Scale]] = [[] for _ in layout]
    for region in regions:
        for slot in region.slots:
            if slot.channel is not None:
                used[slot.channel].append(slot.scale)
    text, channels, scales = headers[0].read_bytes(), [], []
    high_passes_hz = high_pass.of_wfdb(text, len(layout))
    for position, line in enumerate(layout):
        fs = header.frame_rate * line.per_frame
        limits.check_rate(fs)
        # The line that only lists a signal of a record in segments need not give a gain.
        unit = known_unit(line.unit) if line.gain or line.file == NO_FILE else None
        label = line.label or f"signal {position}"
        length = frames[position] * line.per_frame
        channels.append(RecordedChannel(label, unit, fs, length, high_passes_hz[position]))
        scales.append(_common_scale(used[position] or [_scale(line, line.unit)]))
    files = [*headers, *(region.path for region in regions)]
    source = BinarySource("WFDB", files, channels, scales, regions, header.start)
    source.ecg, source.loss = marked_leads(text, len(channels)), find_loss(text)
    return source


def _common_scale(scales: Sequence[Scale]) -> Scale:
    """One scale for all segments of a channel: theirs, or else the finest, in 32 bits."""
    if scales.count(scales[0]) == len(scales):
        return scales[0]
    finest = max(scales, key=lambda scale: abs(scale.gain))
    return replace(finest, lowest=MISSING_32 + 1, highest=-(MISSING_32 + 1), missing=MISSING_32)
