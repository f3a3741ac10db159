"""What an archive holds, how closely each channel is to be kept, and how closely it was."""

import math
import numbers
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ecgfast._shared.arguments import MAX_LEADS, as_non_negative, as_number
from ecgfast.errors import ArgumentError

_TOP_BIT = np.int32(-(2**31))


@dataclass(frozen=True, init=False)
class Track:
    """Channels that share a rate and an integer type.

    Attributes:
        fs: The sampling rate in Hz.
        dtype: An integer type of 8 to 32 bits.
        n_channels: From 1 to 256.
        flat: Whether the one channel was given with shape (samples,).
    """

    fs: float
    dtype: np.dtype[Any]
    n_channels: int
    flat: bool

    def __init__(self, fs: float, dtype: DTypeLike, n_channels: int, *, flat: bool = False) -> None:
        fs, dtype = as_number(fs, "the sampling rate fs"), np.dtype(dtype)
        if fs <= 0:
            raise ArgumentError(f"the sampling rate fs must be above 0 Hz, not {fs:g}")
        if dtype.kind not in "iu" or dtype.itemsize > 4:
            raise ArgumentError(f"a track holds integers of 8 to 32 bits, not {dtype}")
        if not 1 <= n_channels <= (1 if flat else MAX_LEADS):
            raise ArgumentError(f"a track has 1 to {MAX_LEADS} channels, not {n_channels}")
        vars(self).update(fs=fs, dtype=dtype, n_channels=int(n_channels), flat=flat)


def kernel_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type in which the kernels take and give samples of `dtype`."""
    return np.dtype(np.int16 if np.can_cast(dtype, np.int16) else np.int32)


def kernel_offset(dtype: np.dtype[Any]) -> int:
    """What is taken off a sample to fit it in `kernel_dtype`."""
    return 0 if np.can_cast(dtype, np.int32) else 2**31


def to_kernel(samples: NDArray[Any]) -> NDArray[Any]:
    """`samples` in the kernels' type and layout; copied only if need be."""
    converted = np.require(samples, kernel_dtype(samples.dtype), ["C", "A"])
    return converted ^ _TOP_BIT if kernel_offset(samples.dtype) else converted


def from_kernel(samples: NDArray[Any], dtype: np.dtype[Any]) -> NDArray[Any]:
    """The inverse of `to_kernel`."""
    return (samples ^ _TOP_BIT if kernel_offset(dtype) else samples).astype(dtype, copy=False)


@dataclass(frozen=True, kw_only=True)
class Channel:
    """How one channel is coded. With no bound it is lossless; every bound given holds.

    Attributes:
        ecg: Whether to look for beats in it.
        missing: The stored value that stands for a missing sample. It comes back where it was and
            nowhere else, and does not count towards the bounds.
        max_prdn: The largest PRDN of any chunk, in percent.
        max_prd: The largest PRD of any chunk, in percent.
        max_error: The largest error of any sample, in the samples' units.
    """

    ecg: bool = True
    missing: int | None = None
    max_prdn: float | None = None
    max_prd: float | None = None
    max_error: float | None = None

    def __post_init__(self) -> None:
        for name in ("max_prdn", "max_prd", "max_error"):
            if (bound := getattr(self, name)) is not None:
                vars(self)[name] = as_non_negative(bound, name)
        if isinstance(self.missing, bool) or not isinstance(self.missing, numbers.Integral | None):
            raise ArgumentError(f"missing must be a whole number or None, not {self.missing!r}")

    @property
    def is_lossy(self) -> bool:
        """Whether its bounds allow any sample to change."""
        bounds = [b for b in (self.max_prdn, self.max_prd, self.max_error) if b is not None]
        return min(bounds, default=0) > 0 and (self.max_error is None or self.max_error >= 1)


@dataclass
class Distortion:
    """The error of one channel over a whole track, leaving out missing samples.

    Attributes:
        max_error: The largest error of any sample, in the samples' units.
    """

    max_error: int = 0
    _count: int = field(default=0, repr=False)
    _mean: float = field(default=0.0, repr=False)
    _centred_energy: float = field(default=0.0, repr=False)
    _squared_error: float = field(default=0.0, repr=False)

    @property
    def prd(self) -> float:
        """The PRD in percent."""
        return self._percent_of(self._centred_energy + self._count * self._mean**2)

    @property
    def prdn(self) -> float:
        """The PRD with the mean removed, in percent."""
        return self._percent_of(self._centred_energy)

    def _percent_of(self, energy: float) -> float:
        return 100 * math.sqrt(self._squared_error / energy) if self._squared_error else 0.0

    def add_chunk(
        self, count: int, mean: float, centred_energy: float, squared_error: float, max_error: int
    ) -> None:
        """Counts in a chunk of `count` samples, from the sums that the encoder took."""
        if count:
            share, step = count / (self._count + count), mean - self._mean
            self._centred_energy += centred_energy + step**2 * self._count * share
            self._mean += step * share
            self._count += count
            self._squared_error += squared_error
            self.max_error = max(self.max_error, max_error)
