"""Writes any recording as a WFDB record, and mends the header of one whose samples have changed."""

import math
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time
from fractions import Fraction
from pathlib import PurePosixPath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._shared.units import voltage_unit
from ecgfast.io.sample_bytes import BLOCK_VALUES, blocks, pack
from ecgfast.source import RecordedChannel, Scale, Source

_MAX_PER_FRAME = 1 << 14
_LONGEST_NAME = 50  # that the C library takes
_DAY_S, _LEAST_GAP_S = 86_400, 600
_FINEST = 4096  # parts of a unit
_UNIT_SIGNS = str.maketrans({"μ": "u", "°": "deg", "Ω": "Ohm"})
# The five fields before a signal's first sample, that sample, and then perhaps its checksum.
_SIGNAL_LINE = re.compile(rb"(\s*(?:\S+[ \t]+){5})[-+]?\d+(?:([ \t]+)([-+]?\d+))?(?!\S)")


class NewFile(NamedTuple):
    """A file to write. Each one's content must be used up before the next one's is begun."""

    name: str
    content: Iterable[bytes]


class Tally:
    """What a WFDB header says of a signal's samples: the first, and their sum."""

    def __init__(self) -> None:
        self.first: int | None = None
        self.total = 0

    def add(self, samples: NDArray[Any]) -> None:
        if self.first is None:
            self.first = int(samples[0])
        self.total += int(samples.sum(dtype=np.int64))

    @property
    def checksum(self) -> int:
        return (self.total + 2**15) % 2**16 - 2**15


def as_wfdb(
    source: Source,
    name: str,
    comments: Sequence[str] = (),
    *,
    frame_rate: float | None = None,
    signal_stem: str | None = None,
    ascii_units: bool = True,
) -> Iterator[NewFile]:
    """Signal files, and last the header, of a record that holds the values of `source`.

    Args:
        name: One that `record_name` gave.
        frame_rate: The rate that annotations count at. By default, the highest that can be.
        signal_stem: What the names of its other files begin with, if not with `name`.
        ascii_units: Whether to spell units in the letters that every reader takes.
    """
    record = _Record(source, frame_rate, _ascii_unit if ascii_units else _unit_as_given)
    stretches, stem = record.stretches(), signal_stem or name
    if len(stretches) == 1:
        yield from record.segment(name, stem, *stretches[0], source.start, comments)
        return
    # A long gap is a segment that has no file.
    lines, done = [f"{stem}_layout 0"], 0
    yield record.layout(f"{stem}_layout")
    for number, (first, last) in enumerate(stretches, start=1):
        lines += [f"~ {first - done}"] if first > done else []
        segment = f"{stem}_{number:04}"
        lines.append(f"{segment} {last - first}")
        yield from record.segment(segment, segment, first, last)
        done = last
    opening = record.first_line(f"{name}/{len(lines)}", done, source.start)
    yield _header(name, [opening, *lines], comments)


def fits_wfdb(channels: Sequence[RecordedChannel]) -> bool:
    """Whether the rates of `channels` have a common frame of a size that readers take."""
    rate, sizes = _frame(channels, None)
    pairs = zip(channels, sizes, strict=True)
    return all(n <= _MAX_PER_FRAME and math.isclose(n * rate, c.fs, rel_tol=1e-7) for c, n in pairs)


def record_name(name: str, *, longest: int = _LONGEST_NAME) -> str:
    """`name`, if WFDB takes it; else a plain one, with a digest that keeps unlike names unlike."""
    plain = re.sub(r"[^-\w]", "_", name, flags=re.ASCII)
    if plain == name and len(name) <= longest:
        return name
    return f"{plain[: longest - 17]}_{zlib.crc32(name.encode(errors='replace')):08x}"


def mend_header(header: bytes, tallies: Mapping[str, Sequence[Tally]]) -> bytes:
    """`header` with new first samples and checksums; `tallies` are by lower-case file name."""
    unused = {}
    lines = header.splitlines(keepends=True)
    for number, line in enumerate(lines):
        fields = line.split()
        file = PurePosixPath(fields[0].decode(errors="replace").lower()) if fields else None
        if file is None or str(file) not in tallies:
            continue
        if file not in unused:
            unused[file] = iter(tallies[str(file)])
        tally, found = next(unused[file], None), _SIGNAL_LINE.match(line)
        if tally and tally.first is not None and found:
            lines[number] = found[1] + b"%d" % tally.first
            if found[3]:
                unsigned = int(found[3]) >= 2**15  # as the wfdb package writes it
                lines[number] += found[2] + b"%d" % (
                    tally.total % 2**16 if unsigned else tally.checksum
                )
            lines[number] += line[found.end() :]
    return b"".join(lines)


def _frame(
    channels: Sequence[RecordedChannel], frame_rate: float | None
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


class _Record:
    def __init__(
        self, source: Source, frame_rate: float | None, spell: Callable[[str | None], str]
    ) -> None:
        self._source, self._spell = source, spell
        self._frame_rate, self._sizes = _frame(source.channels, frame_rate)
        pairs = zip(source.channels, self._sizes, strict=True)
        self._n_frames = max(-(-channel.n_samples // size) for channel, size in pairs)
        self._factors = list(map(_refinement, source.scales))
        is_narrow = all(
            source.digital([number], 0, 0).dtype == np.int16
            and (scale.missing == -(2**15) or scale.lowest > -(2**15))
            for number, scale in enumerate(source.scales)
        )
        self._bits = 16 if is_narrow and max(self._factors) == 1 else 32

    def stretches(self) -> list[tuple[int, int]]:
        """All the frames or, if gaps add up to over a day, the ranges between the long gaps."""
        spans = sorted(
            (first // size, -(-last // size))
            for channel, size in enumerate(self._sizes)
            for first, last in self._source.held(channel).tolist()
        )
        stretches = [(0, 1)]
        for first, last in [*spans, (self._n_frames - 1, self._n_frames)]:
            if first - stretches[-1][1] > _LEAST_GAP_S * self._frame_rate:
                stretches.append((first, last))
            else:
                stretches[-1] = stretches[-1][0], max(last, stretches[-1][1])
        skipped = self._n_frames - sum(last - first for first, last in stretches)
        return stretches if skipped > _DAY_S * self._frame_rate else [(0, self._n_frames)]

    def segment(
        self,
        name: str,
        stem: str,
        first: int,
        last: int,
        start: datetime | time | None = None,
        comments: Sequence[str] = (),
    ) -> Iterator[NewFile]:
        """The signal file and the header of a range of frames."""
        tallies = [Tally() for _ in self._sizes]
        yield NewFile(f"{stem}.dat", self._signal_bytes(first, last, tallies))
        signals = self._signal_lines(f"{stem}.dat", self._bits, tallies)
        yield _header(name, [self.first_line(name, last - first, start), *signals], comments)

    def layout(self, name: str) -> NewFile:
        """The header that lists the signals of a record in segments."""
        signals = self._signal_lines("~", 0, [Tally() for _ in self._sizes])
        return _header(name, [self.first_line(name, 0, None), *signals], ())

    def first_line(self, name: str, n_frames: int, start: datetime | time | None) -> str:
        line = f"{name} {len(self._sizes)} {_decimal(self._frame_rate)} {n_frames}"
        if start is not None:
            line += f" {start:%H:%M:%S.%f}" if start.microsecond else f" {start:%H:%M:%S}"
            line += f" {start:%d/%m}/{start.year:04}" if isinstance(start, datetime) else ""
        return line

    def _signal_bytes(self, begin: int, end: int, tallies: Sequence[Tally]) -> Iterator[bytes]:
        sizes, scales = self._sizes, self._source.scales
        edges = np.cumsum([0, *sizes])
        for first, last in blocks(end - begin, max(1, BLOCK_VALUES // sum(sizes))):
            frames = np.empty((last - first, sum(sizes)), f"i{self._bits // 8}")
            for size in set(sizes):
                alike = [number for number, own in enumerate(sizes) if own == size]
                block = self._source.digital(alike, (begin + first) * size, (begin + last) * size)
                for number, column in zip(alike, block.T, strict=True):
                    samples = column.astype(frames.dtype)
                    absent = self._absent(number, (begin + first) * size, len(column))
                    if (factor := self._factors[number]) > 1:
                        absent |= abs(samples) >= 2**31 // factor  # far past the recorder's range
                        samples *= factor
                    if scales[number].missing is not None:
                        absent |= column == scales[number].missing
                    samples[absent] = -(1 << self._bits - 1)
                    tallies[number].add(samples)
                    frames[:, edges[number] : edges[number + 1]] = samples.reshape(-1, size)
            yield pack(frames, str(self._bits))

    def _absent(self, channel: int, start: int, count: int) -> NDArray[np.bool_]:
        """Which samples lie in gaps or past the end, where a scale has no code to say so."""
        if self._source.scales[channel].missing is not None:
            return np.zeros(count, bool)
        edges = self._source.held(channel).ravel()
        absent: NDArray[np.bool_] = edges.searchsorted(start + np.arange(count), "right") % 2 == 0
        return absent

    def _signal_lines(self, file: str, storage: int, tallies: Sequence[Tally]) -> Iterator[str]:
        source = self._source
        signals = zip(source.channels, source.scales, self._sizes, self._factors, strict=True)
        for (channel, scale, size, factor), tally in zip(signals, tallies, strict=True):
            yield (
                f"{file} {storage}{f'x{size}' if size > 1 else ''} {_decimal(scale.gain * factor)}"
                f"({round(scale.baseline * factor)})/{self._spell(channel.unit)} {self._bits} 0 "
                f"{tally.first or 0} {tally.checksum} 0 " + " ".join(channel.label.split())
            )


def _header(name: str, lines: Sequence[str], comments: Sequence[str]) -> NewFile:
    encoded = [line.encode(errors="replace") for line in lines]
    encoded += [line.encode("latin-1", "replace") for line in comments]
    return NewFile(f"{name}.hea", [line + b"\n" for line in encoded])


def _unit_as_given(unit: str | None) -> str:
    return re.sub("[µμ]", "u", "_".join((unit or "adu").split()))


def _ascii_unit(unit: str | None) -> str:
    """A reader that drops other letters may take µV for V or mV."""
    if voltage := voltage_unit(unit):
        return voltage
    spelled = unicodedata.normalize("NFKD", unit or "adu").translate(_UNIT_SIGNS)
    plain = re.sub(r"[^-\w^?%/]+", "_", spelled, flags=re.ASCII)
    return plain if spelled.isascii() else "unknown"


def _decimal(number: float) -> str:
    """Every digit and no exponent, which not all readers of headers take."""
    return np.format_float_positional(number, trim="-")
