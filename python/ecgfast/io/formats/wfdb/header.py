"""The text of a WFDB header, as header(5) of the WFDB Applications Guide defines it.

Importing wfdb takes longer than analysing most records, so headers are parsed here.
"""

import math
import re
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from typing import NamedTuple

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.dates import moment, parse_date
from ecgfast.io.text_encoding import decode_header

NO_FILE = "~"

_DEFAULT_FS_HZ = 250.0
_MAX_PER_FRAME = 1 << 14
_FORMAT = re.compile(r"(\d+)(?:x(\d{1,9}))?(?::(\d{1,18}))?(?:\+(\d{1,18}))?", re.ASCII)
_GAIN = re.compile(r"([^(/]+)(?:\(([-+]?\d{1,18})\))?(?:/(.*))?", re.ASCII)
_LEAVES_FOLDER = re.compile(r"^(?:[/\\]|.:)|(?:^|[/\\])\.\.(?:$|[/\\])|\0")
_INTEGER = re.compile(r"[-+]?\d{1,18}", re.ASCII)
_CLOCK = re.compile(r"(?:(?:(\d\d?):)?(\d\d?):)?(\d\d?)(?:\.(\d*))?", re.ASCII)


class SignalLine(NamedTuple):
    """One signal. A `gain` of 0 means uncalibrated; `skew` is in frames and `offset` in bytes.

    A `checksum` of 0 is none: many writers put that where they have not summed the samples.
    """

    file: str
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: int
    unit: str
    resolution: int
    zero: int
    initial: int
    label: str
    checksum: int = 0


@dataclass(frozen=True)
class Header:
    """A record: its `signals`, or else the name and frame count of each of its `segments`."""

    frame_rate: float
    n_frames: int | None
    start: datetime | time | None
    signals: tuple[SignalLine, ...] = ()
    segments: tuple[tuple[str, int], ...] = ()


def read_header(path: Path) -> Header:
    """The header in the file `path`. Its comments, which may name the patient, are dropped."""
    with path.open("rb") as file:
        size = path.stat().st_size
        if size > limits.MAX_HEADER_BYTES:
            raise FormatError(
                f"the header has {size:,} bytes, and the limit is {limits.MAX_HEADER_BYTES:,}"
            )
        text = decode_header(file.read())
    stripped = (line.strip(" \t\0\x1a") for line in re.split(r"\r\n?|\n", text))
    lines = [(at, line) for at, line in enumerate(stripped, 1) if line and line[0] != "#"]
    if not lines:
        raise FormatError("the header is empty")

    number, line = lines[0]
    name, *fields = line.split() or [""]
    if not fields:
        raise FormatError(f"not a WFDB header: line {number} lacks the number of signals")
    count = _whole(fields[0], "the number of signals", number)
    limits.check_channel_count(count)
    frame_rate = _DEFAULT_FS_HZ
    if fields[1:]:
        frame_rate = _real(re.split("[/(]", fields[1])[0], "the sampling rate", number)
        limits.check_rate(frame_rate)
    n_frames = _whole(fields[2], "the length", number) if fields[2:] else 0
    start = _start(*fields[3:5]) if fields[3:] else None

    _, in_segments, segment_count = name.partition("/")
    if in_segments:
        count = _whole(segment_count, "the number of segments", number)
    body = lines[1 : count + 1]
    if len(body) < count or not body:
        kind = "segments" if in_segments else "signals"
        raise FormatError(f"the header claims {count} {kind} but describes {len(body)}")
    if in_segments:
        segments = tuple(_segment(*line) for line in body)
        return Header(frame_rate, n_frames or None, start, segments=segments)
    return Header(frame_rate, n_frames or None, start, tuple(_signal(*line) for line in body))


def _segment(number: int, line: str) -> tuple[str, int]:
    name, length, *_ = [*line.split(), "", ""]
    return _file_name(name, number), _whole(length, "the segment's length", number)


def _signal(number: int, line: str) -> SignalLine:
    fields = line.split(maxsplit=8)
    storage = _FORMAT.fullmatch(fields[1]) if fields[1:] else None
    if not storage:
        raise FormatError(f"line {number} of the header lacks a storage format, such as 16 or 212")
    per_frame, skew, offset = (int(digits or 0) for digits in storage.groups()[1:])
    if per_frame > _MAX_PER_FRAME:
        raise FormatError(
            f"line {number} claims {per_frame:,} samples a frame; the limit is {_MAX_PER_FRAME:,}"
        )
    calibration = _GAIN.fullmatch(fields[2] if fields[2:] else "0")
    if not calibration:
        raise FormatError(f"the gain on line {number} of the header is not like 200(0)/mV")
    gain = _real(calibration[1], "the gain", number)
    if gain and not 1e-30 < abs(gain) < 1e30:
        raise FormatError(f"the gain on line {number} of the header, {gain:g}, is absurd")

    # Five integers may follow; some writers leave the last ones out and still give a label.
    integers: list[int] = []
    for field in fields[3:8]:
        if not _INTEGER.fullmatch(field):
            break
        integers.append(int(field))
    label = line.split(maxsplit=3 + len(integers))[3 + len(integers) :]
    resolution, zero = [*integers, 0, 0][:2]
    return SignalLine(
        file=_file_name(fields[0], number),
        format=storage[1],
        per_frame=per_frame or 1,
        skew=skew,
        offset=offset,
        gain=gain,
        baseline=zero if calibration[2] is None else int(calibration[2]),
        unit=calibration[3] or "mV",
        resolution=resolution,
        zero=zero,
        initial=integers[2] if integers[2:] else zero,
        label=label[0] if label else "",
        checksum=integers[3] if integers[3:] else 0,
    )


def _file_name(name: str, number: int) -> str:
    """`name`, unless it would let a header reach files outside its own folder."""
    if _LEAVES_FOLDER.search(name):
        raise FormatError(f"line {number} of the header names a file outside its folder")
    return name


def _whole(text: str, what: str, number: int) -> int:
    if not _INTEGER.fullmatch(text) or int(text) < 0:
        raise FormatError(f"{what} on line {number} of the header is not a whole number")
    return int(text)


def _real(text: str, what: str, number: int) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise FormatError(f"{what} on line {number} of the header is not a number")


def _start(clock: str, day: str = "") -> datetime | time | None:
    """As much of the start as makes sense: a bad date, such as 0/0/0, does not spoil a record."""
    if not _CLOCK.fullmatch(clock):
        clock, day = day, clock  # as in the records of PhysioNet's challenges
    if not (parts := _CLOCK.fullmatch(clock)):
        return None
    hour, minute, second = (int(digits or 0) for digits in parts.groups()[:3])
    microsecond = int((parts[4] or "").ljust(6, "0")[:6])
    numbers = [int(n) for n in re.findall(r"[0-9]{1,4}", day)]
    if "/" not in day and (named := parse_date(day)):
        numbers = [named.day, named.month, named.year]
    return moment(numbers, (hour, minute, second, microsecond))
