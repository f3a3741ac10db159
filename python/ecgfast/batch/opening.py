"""Opens a recording whole, for the jobs that copy all of its channels."""

from pathlib import Path
from typing import NamedTuple

from ecgfast.errors import ArgumentError, FormatError
from ecgfast.io import ReadOptions
from ecgfast.source import Source


class Opened(NamedTuple):
    """A recording, and what the reading options have settled.

    Attributes:
        ecg: The positions of its ECG channels.
        units, gains: For each channel, what its values are in once they are divided by its gain.
    """

    source: Source
    ecg: tuple[int, ...]
    units: list[str | None]
    gains: list[float]


def open_whole(path: Path, reading: ReadOptions, *, needs_ecg: bool) -> Opened:
    try:
        record = reading.open(path)
    except (ArgumentError, FormatError):
        if needs_ecg or reading.leads is not None:
            raise
        record = None
    source = record.source if record else reading.open_source(path)
    units, gains = [channel.unit for channel in source.channels], [1.0] * len(source.channels)
    if record is None:
        return Opened(source, (), units, gains)
    for channel in record.channels:
        if record.ignores_file_units or not units[channel]:
            units[channel], gains[channel] = record.given_unit, record.given_gain or 1.0
    return Opened(source, record.channels, units, gains)
