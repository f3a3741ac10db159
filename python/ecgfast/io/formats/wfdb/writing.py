"""Writes any recording as a WFDB record, and mends the header of one whose samples have changed."""

import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._shared.units import voltage_unit
from ecgfast.io import high_pass, limits
from ecgfast.io.binary.sample_bytes import BLOCK_VALUES, blocks, pack
from ecgfast.io.formats.wfdb.framing import FramedSource
from ecgfast.io.loss_marks import marked_wfdb
from ecgfast.source import Loss, Source

_LONGEST_NAME = 50  # that the C library takes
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
    loss: Loss | None = None,
    *,
    signal_stem: str | None = None,
    ascii_units: bool = True,
) -> Iterator[NewFile]:
    """Signal files, and last the header, of a record that holds the values of `source`.

    Args:
        name: One that `record_name` gave.
        loss: What its headers are to say of a lossy archive.
        signal_stem: What the names of its other files begin with, if not with `name`.
        ascii_units: Whether to spell units in the letters that every reader takes.
    """
    framed = source if isinstance(source, FramedSource) else FramedSource(source)
    record = _Record(framed, loss, _ascii_unit if ascii_units else _unit_as_given)
    comments = [*comments, *high_pass.wfdb_marks(source.channels)]
    stretches, stem = framed.stretches, signal_stem or name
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
    yield _header(name, [opening, *lines], comments, loss)


def warn_of_outliers(path: Path, source: Source) -> None:
    """Of the values in the file at `path` that may not fit a record's 32 bits."""
    for channel, decimals in source.decimals.items():
        if decimals.has_outliers:
            label = source.channels[channel].label
            limits.warn(
                path,
                f"channel {label} has values beyond {decimals.limit:.3g}, far from its "
                "others; a WFDB record may mark them missing",
            )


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


class _Record:
    def __init__(
        self, source: FramedSource, loss: Loss | None, spell: Callable[[str | None], str]
    ) -> None:
        self._source, self._loss, self._spell = source, loss, spell
        self._sizes, self._bits = source.sizes, source.bits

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
        yield _header(
            name, [self.first_line(name, last - first, start), *signals], comments, self._loss
        )

    def layout(self, name: str) -> NewFile:
        """The header that lists the signals of a record in segments."""
        signals = self._signal_lines("~", 0, [Tally() for _ in self._sizes])
        return _header(name, [self.first_line(name, 0, None), *signals], (), None)

    def first_line(self, name: str, n_frames: int, start: datetime | time | None) -> str:
        line = f"{name} {len(self._sizes)} {_decimal(self._source.frame_rate)} {n_frames}"
        if start is not None:
            line += f" {start:%H:%M:%S.%f}" if start.microsecond else f" {start:%H:%M:%S}"
            line += f" {start:%d/%m}/{start.year:04}" if isinstance(start, datetime) else ""
        return line

    def _signal_bytes(self, begin: int, end: int, tallies: Sequence[Tally]) -> Iterator[bytes]:
        sizes = self._sizes
        edges = np.cumsum([0, *sizes])
        for first, last in blocks(end - begin, max(1, BLOCK_VALUES // sum(sizes))):
            frames = np.empty((last - first, sum(sizes)), f"i{self._bits // 8}")
            for size in set(sizes):
                alike = [number for number, own in enumerate(sizes) if own == size]
                block = self._source.digital(alike, (begin + first) * size, (begin + last) * size)
                for number, samples in zip(alike, block.T, strict=True):
                    tallies[number].add(samples)
                    frames[:, edges[number] : edges[number + 1]] = samples.reshape(-1, size)
            yield pack(frames, str(self._bits))

    def _signal_lines(self, file: str, storage: int, tallies: Sequence[Tally]) -> Iterator[str]:
        source = self._source
        signals = zip(source.channels, source.scales, self._sizes, tallies, strict=True)
        for channel, scale, size, tally in signals:
            yield (
                f"{file} {storage}{f'x{size}' if size > 1 else ''} {_decimal(scale.gain)}"
                f"({scale.baseline})/{self._spell(channel.unit)} {self._bits} 0 "
                f"{tally.first or 0} {tally.checksum} 0 " + " ".join(channel.label.split())
            )


def _header(name: str, lines: Sequence[str], comments: Sequence[str], loss: Loss | None) -> NewFile:
    encoded = [line.encode(errors="replace") for line in lines]
    encoded += [line.encode("latin-1", "replace") for line in comments]
    text = b"".join(line + b"\n" for line in encoded)
    return NewFile(f"{name}.hea", [marked_wfdb(text, loss) if loss else text])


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
