"""EDF, EDF+ and BDF: a text header, then data records that hold a stretch of each signal."""

import math
import re
from collections.abc import Callable, Iterator
from datetime import datetime, time
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

from ecgfast.errors import FormatError
from ecgfast.io import high_pass, limits
from ecgfast.io.binary.regions import BinarySource, Region, Run, Slot
from ecgfast.io.binary.sample_formats import ENCODINGS
from ecgfast.io.dates import moment, parse_date, shifted
from ecgfast.io.formats.edf_annotations import AnnotationSignals
from ecgfast.io.labels import known_unit
from ecgfast.io.loss_marks import find_loss
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.text_encoding import decode_header, encoding_of
from ecgfast.source import MISSING_32, RecordedChannel, Scale

_BLOCK_BYTES = 256
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_ONSET = re.compile(rb"([-+]\d{1,18}(?:\.\d*)?)[\x14\x15]")


class _Signal(NamedTuple):
    label: str
    transducer: str
    unit: str
    physical_min: str
    physical_max: str
    digital_min: str
    digital_max: str
    filters: str
    per_record: str


_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8)


def open_source(path: Path, options: ReadOptions) -> BinarySource:
    """The recording in an EDF or BDF file. The fields about the patient are never decoded."""
    with path.open("rb", buffering=0) as file:
        head, signals = _read_header(file, options.encoding)
        family, encoding = ("BDF", "24") if head[0] == 0xFF else ("EDF", "16")
        variant = head[195:197].decode() if head[195:197] in (b"+C", b"+D") else ""
        sizes = [_count(signal.per_record, "a signal's samples a record") for signal in signals]
        notes = [at for at, signal in enumerate(signals) if signal.label in _ANNOTATIONS]
        kept = [at for at, size in enumerate(sizes) if size and at not in notes]
        if not kept:
            raise FormatError("it holds only annotations; name the file that holds the signals")
        duration = Fraction(str(_number(_text(head[244:252]), "the duration of a data record")))
        if not 1e-9 < duration < 1e9:
            raise FormatError(f"its data records last {float(duration):g} s")

        offset = _BLOCK_BYTES * (1 + len(signals))
        record_bytes = ENCODINGS[encoding].bytes_for(sum(sizes))
        n_records = _count_records(path, head, offset, record_bytes, float(duration))

        def onset(record: int) -> float:
            """When a data record begins, in seconds from the header's start time."""
            before = ENCODINGS[encoding].bytes_for(sum(sizes[: notes[0]]))
            file.seek(offset + record * record_bytes + before)
            stamp = _ONSET.match(file.read(64))
            if not stamp and variant == "+D":
                raise FormatError(f"data record {record + 1} does not begin with its time")
            return float(stamp[1]) if stamp else 0.0

        first_onset = onset(0) if notes and n_records else 0.0
        stretches = [(0, 0.0)]
        if variant == "+D" and n_records:
            if not notes:
                raise FormatError("it is discontinuous, but has no annotations to give the times")
            fastest = max(sizes[k] for k in kept)
            stretches += _resumptions(onset, n_records, float(duration), fastest)
            elapsed = onset(n_records - 1) - first_onset
            if not stretches[1:] and (n_records - 1 - 1 / fastest) * duration > elapsed > 0:
                # Records that come a little early overlap; the samples' clock runs fast.
                duration = Fraction(elapsed) / (n_records - 1)

    channels: list[RecordedChannel] = []
    scales, slots = [], []
    for at, (signal, size) in enumerate(zip(signals, sizes, strict=True)):
        if at not in kept:
            slots.append(Slot(None, size, Scale(1, 0, 0, 0), []))
            continue
        fs = float(size / duration)
        limits.check_rate(fs)
        runs = list(_runs(stretches, n_records, size, fs))
        scale, unit = _calibration(signal, ENCODINGS[encoding].bits)
        slots.append(Slot(len(channels), size, scale, runs))
        label = signal.label or f"signal {len(channels)}"
        length = runs[-1].first + runs[-1].count
        channels.append(RecordedChannel(label, unit, fs, length, high_pass.of_edf(signal.filters)))
        code = MISSING_32 if stretches[1:] else None
        scales.append(Scale(scale.gain, scale.baseline, scale.lowest, scale.highest, code))
    region = Region(path, offset, n_records, encoding, tuple(slots))
    start = _start(head, first_onset)
    source = BinarySource(family + variant, [path], channels, scales, [region], start)
    source.loss = find_loss(head)
    if notes:
        in_bytes = ENCODINGS[encoding].bytes_for
        parts = [(in_bytes(sum(sizes[:at])), in_bytes(sizes[at])) for at in notes]
        records = range(offset, offset + n_records * record_bytes, record_bytes)
        source.annotations = AnnotationSignals(path, records, parts)
    return source


def holds_recording(path: Path) -> bool:
    """Whether the file has signals, as a hypnogram has not, or is too damaged to tell."""
    try:
        with path.open("rb") as file:
            return any(signal.label not in _ANNOTATIONS for signal in _read_header(file)[1])
    except FormatError:
        return True


def _read_header(file: BinaryIO, encoding: str | None = None) -> tuple[bytes, list[_Signal]]:
    head = file.read(_BLOCK_BYTES)
    if len(head) < _BLOCK_BYTES or not (
        head[:8].strip(b" \0") == b"0" or head[:8] == b"\xffBIOSEMI"
    ):
        raise FormatError("not an EDF or BDF file: it does not begin with the header of one")
    count = _count(_text(head[252:256]), "the number of signals")
    limits.check_channel_count(count)
    block = file.read(_BLOCK_BYTES * count)
    if len(block) < _BLOCK_BYTES * count:
        raise FormatError("the file ends inside its header")
    encoding = encoding or (None if block.isascii() else encoding_of(block))
    # Each field is given for all signals before the next field.
    fields, at = [], 0
    for size in _FIELD_BYTES:
        starts = range(at, at + count * size, size)
        fields.append([_text(block[first : first + size], encoding) for first in starts])
        at += count * size
    return head + block, [_Signal(*signal) for signal in zip(*fields, strict=True)]


def _count_records(path: Path, head: bytes, offset: int, record_bytes: int, duration: float) -> int:
    """The whole data records in the file: a recorder that was stopped leaves the header stale."""
    found = (path.stat().st_size - offset) // record_bytes
    claimed = _number(_text(head[236:244]) or "-1", "the number of data records")
    if claimed > found:
        limits.warn_short(path, found * duration, claimed * duration)
    elif 0 < claimed < found:
        limits.warn(path, f"the header gives {claimed:,.0f} data records; all {found:,} are read")
    return found


def _resumptions(
    onset: Callable[[int], float], n_records: int, duration: float, per_record: int
) -> list[tuple[int, float]]:
    """Each data record that follows a gap, and the seconds of gap up to it.

    Gaps only add up, so a stretch whose ends are on time has none and need not be searched.
    Delays of less than a sample add up too, and make a gap whenever they reach another sample.
    """
    origin = onset(0)
    fs = per_record / duration

    def delay(record: int) -> float:
        return onset(record) - origin - record * duration

    def search(low: int, before: float, high: int, after: float) -> Iterator[tuple[int, float]]:
        if round(after * fs) == round(before * fs):
            return
        if high - low > 1:
            middle = (low + high) // 2
            between = delay(middle)
            yield from search(low, before, middle, between)
            yield from search(middle, between, high, after)
        elif after - before < -duration / 2:
            raise FormatError(f"data record {high + 1} begins before the one before it has ended")
        elif after > before:
            limits.check_gaps(after)
            yield high, after

    total = delay(n_records - 1)
    limits.check_gaps(total)
    return list(search(0, 0.0, n_records - 1, total))


def _runs(
    stretches: list[tuple[int, float]], n_records: int, size: int, fs: float
) -> Iterator[Run]:
    missing = 0
    for (first, delay), (last, _) in pairwise([*stretches, (n_records, 0.0)]):
        missing = max(missing, round(delay * fs))
        yield Run(first * size, first * size + missing, (last - first) * size)


def _calibration(signal: _Signal, bits: int) -> tuple[Scale, str | None]:
    """A signal's scale and unit. One with no usable range is left uncalibrated."""
    half = 1 << bits - 1
    try:
        low, high, lowest, highest = (_number(text, "a range") for text in signal[3:7])
        gain = (highest - lowest) / (high - low)
    except (FormatError, ZeroDivisionError):
        gain = 0
    if not 1e-30 < abs(gain) < 1e30:
        return Scale(1.0, 0.0, -half, half - 1), None
    ends = sorted(min(max(round(end), -half), half - 1) for end in (lowest, highest))
    return Scale(gain, highest - high * gain, *ends), known_unit(signal.unit)


def _start(head: bytes, first_onset: float) -> datetime | time | None:
    day, clock = ([int(n) for n in re.findall(rb"\d+", head[at : at + 8])] for at in (168, 176))
    if len(day) == 3:
        day[2] += 1900 if day[2] >= 85 else 2000
    # EDF+ repeats the date with its century.
    in_full = re.match(rb"Startdate (\d\d-[A-Za-z]{3}-\d{4})", head[88:168])
    if in_full and (full := parse_date(in_full[1].decode())):
        day = [full.day, full.month, full.year]
    if head[88:168].split()[:2] == [b"Startdate", b"X"]:
        # The date is unknown or withheld; so is the time, if it is 00.00.00.
        day, clock = [], clock if any(clock) else []
    return shifted(moment(day, clock), first_onset)


def _text(field: bytes, encoding: str | None = None) -> str:
    return decode_header(field.partition(b"\0")[0], encoding).strip()


def _number(text: str, what: str) -> float:
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise FormatError(f"the header is damaged: {what} is not a number")


def _count(text: str, what: str) -> int:
    value = _number(text, what)
    if not 0 <= value < 1e8 or not value.is_integer():
        raise FormatError(f"the header is damaged: {what} is {value:g}")
    return int(value)
