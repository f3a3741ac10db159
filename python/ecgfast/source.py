"""What the reader of a format gives: every channel of a recording, with access by range."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, time
from pathlib import Path
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._core import formats
from ecgfast.errors import FileError, MissingFileError

# Marks missing samples where a format has no code for them; 32 bits leave it free.
MISSING_32 = -(2**31)


@dataclass(frozen=True, slots=True)
class RecordedChannel:
    """One signal of a recording, ECG or not.

    `unit` is as the file spells it, None if unknown. `high_pass_hz` is 0 unless it is stated.
    """

    label: str
    unit: str | None
    fs: float
    n_samples: int
    high_pass_hz: float = 0.0


@dataclass(frozen=True, slots=True)
class Scale:
    """What a channel's stored integers mean: in its unit, `(stored - baseline) / gain`.

    `lowest` and `highest` are the ends of the recorder's range, and `missing` is the stored value
    that marks a missing sample.
    """

    gain: float
    baseline: float
    lowest: int
    highest: int
    missing: int | None = None


@dataclass(slots=True)
class Decimals:
    """How a channel that its file holds as decimals or floats is made into integers.

    Attributes:
        limit: A value of greater magnitude is an outlier, and has no say in the scale.
        places: The decimal places that are kept.
        has_outliers: Whether any value is past the limit.
        is_rounded: Whether any other value differs from what its integer stands for.
    """

    limit: float
    places: int = 0
    has_outliers: bool = False
    is_rounded: bool = False


@dataclass(frozen=True, slots=True)
class Loss:
    """What is known of the lossy archive that samples have been through.

    Attributes:
        bound: In words, such as "max error 25 µV".
        link: The digests of the restored samples and of the original ones, XORed; "" if unknown.
    """

    bound: str
    link: str = ""


class Annotation(NamedTuple):
    """A note that a recording's own file holds. `duration_s` is None if it gives none."""

    start_s: float
    duration_s: float | None
    text: str


class Source(ABC):
    """A recording in one format. It holds no file open, and can be shared by threads.

    Attributes:
        format: The format's name, for people.
        files: Every file of the recording, the header first; none if it is in memory.
        channels: Its signals, in the file's order.
        start: When it began by the recorder's clock; a time alone if there is no date.
        ecg: The positions of the ECG channels, if the format says which they are.
        ecg_is_guess: Whether the channels in `ecg` are only those that may be an ECG.
        may_have_other_leads: Whether channels outside such a guess may be the ECG after all.
        groups: The channels that each of some further names stands for, such as an array's.
        doubt: Why `ecg` is empty, if there is more to say than that no channel looks like one.
        is_loaded: Whether all samples were read at opening, so that no file is needed again.
        loss: None unless its samples have been through a lossy archive.
        digest: What `ecgfast.io.digest` gives for it, once that is known.
        annotations: Its own notes, which may be read from the file each time they are iterated.
    """

    format: str
    files: tuple[Path, ...]
    channels: tuple[RecordedChannel, ...]
    start: datetime | time | None = None
    ecg: tuple[int, ...] | None = None
    ecg_is_guess = False
    may_have_other_leads = True
    groups: Mapping[str, Sequence[int]] = MappingProxyType({})
    doubt: str | None = None
    is_loaded = False
    loss: Loss | None = None
    digest: str | None = None
    annotations: Iterable[Annotation] = ()

    @property
    @abstractmethod
    def scales(self) -> tuple[Scale, ...]:
        """The meaning of what `digital` gives, for each channel."""

    @property
    def decimals(self) -> Mapping[int, Decimals]:
        """For each channel that is not stored as integers, how `digital` makes it so."""
        return {}

    @abstractmethod
    def digital(self, channels: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        """Samples `start` to `stop` of `channels`, which share a rate: int16 or int32 columns.

        The range lies within the longest of the recording's channels.
        """

    def held(self, channel: int) -> NDArray[np.int64]:
        """The (start, stop) of each stretch of a channel for which samples are stored."""
        return np.array([[0, self.channels[channel].n_samples]], np.int64)

    def physical(
        self, channels: Sequence[int], start: int, divisors: Sequence[float], out: NDArray[Any]
    ) -> None:
        """Fills the C-ordered floats `out` from sample `start` on; NaN where data is missing.

        Each channel's values, in its own unit, are divided by its entry of `divisors`.
        """
        stored = self.digital(channels, start, start + len(out))
        calibrate(stored, [self.scales[channel] for channel in channels], divisors, out)


@contextmanager
def named_file_errors(path: Path) -> Iterator[None]:
    """Turns the system's errors in the block into ours, which name their file or else `path`."""
    try:
        yield
    except FileError:
        raise
    except OSError as error:
        kind = MissingFileError if isinstance(error, FileNotFoundError) else FileError
        raise kind(f"{error.filename or path}: {error.strerror or error}") from None


def calibrate(
    stored: NDArray[Any], scales: Sequence[Scale], divisors: Sequence[float], out: NDArray[Any]
) -> None:
    """Fills `out` with the physical values of the columns of `stored`, over `divisors`."""
    constants = [
        (scale.gain * divisor, scale.baseline, scale.missing)
        for scale, divisor in zip(scales, divisors, strict=True)
    ]
    formats.calibrate(np.ascontiguousarray(stored), constants, out)


def quantize(values: NDArray[Any], scales: Sequence[Scale]) -> NDArray[np.int32]:
    """The nearest stored integers to columns of physical values; NaN becomes `MISSING_32`."""
    stored = np.rint(values * [scale.gain for scale in scales] + [s.baseline for s in scales])
    limited = np.clip(stored, MISSING_32 + 1, -(MISSING_32 + 1))
    return np.where(np.isfinite(stored), limited, MISSING_32).astype(np.int32)
