"""A recording's chosen leads, read from its files a range at a time."""

import operator
from collections.abc import Callable, Sequence
from datetime import datetime, time
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ecgfast._shared.units import UNITS_PER_MILLIVOLT, voltage_unit
from ecgfast.errors import ArgumentError
from ecgfast.source import Scale, Source, named_file_errors

if TYPE_CHECKING:
    import pyarrow

# Samples converted at a time: few enough that the stored ones are still in the cache.
_BLOCK_SAMPLES = 1 << 18


class Record:
    """The ECG leads of a recording, as `ecgfast.read` gives them.

    It holds no file open and reads samples only when asked, so it may be of any length.

    Attributes:
        name: The file's name without its extension.
        format: The name of the file's format, such as "WFDB" or "EDF+D".
        fs: The sampling rate in Hz.
        leads: The label of each lead.
        units: The unit of each column of `signal`: "mV" for a voltage, the file's own for
            anything else, and None if it is unknown.
        n_samples: The samples in each lead, missing ones included.
        source: The whole recording, with the channels that were not chosen.
        channels: The position of each lead among the channels of `source`.
        given_unit: The unit that was given for channels that state none.
        given_gain: What the values of such channels are divided by, to be in `given_unit`.
        ignores_file_units: Whether the file's unit is set aside, since no ECG is that large in it.
    """

    def __init__(
        self,
        name: str,
        source: Source,
        channels: Sequence[int],
        *,
        unit: str | None = None,
        gain: float | None = None,
        ignores_file_units: bool = False,
    ) -> None:
        chosen = [source.channels[position] for position in channels]
        own_units = [None if ignores_file_units else channel.unit for channel in chosen]
        stored_units = [own or unit for own in own_units]
        voltages = [voltage_unit(unit) for unit in stored_units]
        self.name = name
        self.format = source.format
        self.source = source
        self.given_unit, self.given_gain = unit, gain
        self.ignores_file_units = ignores_file_units
        self.channels = tuple(channels)
        self.fs = max(channel.fs for channel in chosen)
        self.leads = tuple(channel.label for channel in chosen)
        self.units = tuple(
            "mV" if voltage else unit for voltage, unit in zip(voltages, stored_units, strict=True)
        )
        self.n_samples = max(round(lead.n_samples * (self.fs / lead.fs)) for lead in chosen)
        self._rates = [channel.fs for channel in chosen]
        self._divisors = [
            (UNITS_PER_MILLIVOLT[voltage] if voltage else 1.0) * (1.0 if own else gain or 1.0)
            for voltage, own in zip(voltages, own_units, strict=True)
        ]

    def __repr__(self) -> str:
        return (
            f"<Record {self.name!r}: {self.format}, {', '.join(self.leads)}, "
            f"{self.n_samples:,} samples at {self.fs:g} Hz>"
        )

    @property
    def duration_s(self) -> float:
        """The length in seconds, gaps included."""
        return self.n_samples / self.fs

    @property
    def start(self) -> datetime | None:
        """The date and time of the first sample by the recorder's clock, if the file has both."""
        return self.source.start if isinstance(self.source.start, datetime) else None

    @property
    def start_time(self) -> time | None:
        """The time of day of the first sample, which many files give without a date."""
        start = self.source.start
        return start.time() if isinstance(start, datetime) else start

    @property
    def lossy(self) -> str | None:
        """The bound in words, such as "max error 25 µV", if the samples are not the original ones.

        That holds for a lossy archive, and for what was restored or exported from one.
        """
        return self.source.loss.bound if self.source.loss else None

    @property
    def files(self) -> tuple[Path, ...]:
        """The files that hold the recording, the header first; none for an array or a table."""
        return self.source.files

    @property
    def scales(self) -> tuple[Scale, ...]:
        """For each lead, how `digital` relates to `signal`: `(digital - baseline) / gain`.

        A scale also has the `lowest` and `highest` value of the recorder's range, and the value
        that marks a `missing` sample, or None.
        """
        scales = (self.source.scales[channel] for channel in self.channels)
        return tuple(
            Scale(scale.gain * divisor, scale.baseline, scale.lowest, scale.highest, scale.missing)
            for scale, divisor in zip(scales, self._divisors, strict=True)
        )

    @cached_property
    def annotations(self) -> "pyarrow.Table":
        """The notes of an EDF+ or BDF+ file, in order of time: `start_s`, `duration_s` and `text`.

        Seconds count from the first sample. Its archive gives them too, and other formats no rows.
        The text may name a person, so no output holds it.
        """
        import pyarrow

        with named_file_errors(self._main_file):
            notes = sorted(self.source.annotations, key=lambda note: note.start_s)
        types = {"start_s": "float64", "duration_s": "float64", "text": "string"}
        return pyarrow.table(
            {
                name: pyarrow.array([getattr(note, name) for note in notes], kind)
                for name, kind in types.items()
            }
        )

    def with_leads(self, leads: Sequence[int]) -> "Record":
        """The same recording with the leads at these positions, in this order."""
        return Record(
            self.name,
            self.source,
            [self.channels[lead] for lead in leads],
            unit=self.given_unit,
            gain=self.given_gain,
            ignores_file_units=self.ignores_file_units,
        )

    def gaps(self) -> NDArray[np.int64]:
        """The (start, stop) samples of each stretch for which no lead has anything stored.

        These are known without reading: a jump of a table's clock, a pause in an EDF+D file, a null
        segment of a WFDB record. Samples that are stored as missing are not among them.
        """
        return self._gaps.copy()

    @cached_property
    def _gaps(self) -> NDArray[np.int64]:
        held = np.concatenate(
            [
                np.ceil(self.source.held(channel) * (self.fs / rate) - 1e-6).astype(np.int64)
                for channel, rate in zip(self.channels, self._rates, strict=True)
            ]
        )
        starts, stops = held[np.argsort(held[:, 0], kind="stable")].T
        between = np.full((len(held) + 1, 2), (0, self.n_samples))
        between[1:, 0], between[:-1, 1] = np.maximum.accumulate(stops), starts
        return between[between[:, 0] < between[:, 1]]

    def signal(
        self, start: int = 0, stop: int | None = None, *, dtype: DTypeLike = np.float64
    ) -> NDArray[Any]:
        """Samples `start` to `stop` as (samples, leads) floats in mV; NaN where data is missing.

        A range that reaches past the end stops there. `dtype` is float64 or float32. A lead whose
        entry in `units` is not "mV" has the file's own values.
        """
        if dtype not in (np.float64, np.float32, float, "float64", "float32"):
            raise ArgumentError(f"dtype must be float64 or float32, not {dtype!r}")
        start, stop = self._range(start, stop)

        def read(columns: Sequence[int], first: int, last: int) -> NDArray[Any]:
            channels = [self.channels[column] for column in columns]
            divisors = [self._divisors[column] for column in columns]
            values = np.empty((last - first, len(columns)), dtype)
            step = _BLOCK_SAMPLES // len(columns)
            for at in range(0, len(values), step):
                self.source.physical(channels, first + at, divisors, values[at : at + step])
            return values

        with named_file_errors(self._main_file):
            return self._at_one_rate(read, start, stop)

    def digital(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        """Samples `start` to `stop` as the (samples, leads) integers stored: int16 or int32.

        `scales` says what they mean. Decimals and floats are given as whole numbers of their last
        decimal place, as far as 32 bits allow.
        """

        def read(columns: Sequence[int], first: int, last: int) -> NDArray[Any]:
            return self.source.digital([self.channels[column] for column in columns], first, last)

        with named_file_errors(self._main_file):
            return self._at_one_rate(read, *self._range(start, stop))

    @property
    def _main_file(self) -> Path:
        return self.files[0] if self.files else Path(self.name)

    def _range(self, start: int, stop: int | None) -> tuple[int, int]:
        first = _as_sample(start, "start")
        last = max(first, self.n_samples) if stop is None else _as_sample(stop, "stop")
        if last < first:
            raise ArgumentError(f"stop ({last}) must not be before start ({first})")
        return min(first, self.n_samples), min(last, self.n_samples)

    def _at_one_rate(
        self, read: Callable[[Sequence[int], int, int], NDArray[Any]], start: int, stop: int
    ) -> NDArray[Any]:
        """What `read(columns, first, last)` gives, with each sample of a slower lead held."""
        if min(self._rates) == self.fs:
            return read(range(len(self._rates)), start, stop)
        columns = []
        for column, rate in enumerate(self._rates):
            # The margin keeps a product that should be whole from rounding down.
            held = (np.arange(start, stop) * (rate / self.fs) + 1e-6).astype(np.int64)
            first, last = (int(held[0]), int(held[-1]) + 1) if held.size else (0, 0)
            columns.append(read([column], first, last)[held - first])
        return np.hstack(columns)


def _as_sample(value: SupportsIndex, name: str) -> int:
    try:
        sample = operator.index(value)
    except TypeError:
        raise ArgumentError(f"{name} must be a whole number of samples, not {value!r}") from None
    if sample < 0:
        raise ArgumentError(f"{name} must be 0 or more, not {sample}")
    return sample
