"""NumPy's .npy files: one lead, or a table whose longer axis is time."""

import math
import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._shared.arguments import MAX_LEADS
from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.table.columns import SAMPLE_ROWS, counts, rises
from ecgfast.io.table.sampling import Times, find_sampling
from ecgfast.io.table.source import TableSource


@dataclass(frozen=True)
class _Array:
    """A (rows, columns) array in a file; `by_column` if each column is stored in one piece."""

    path: Path
    offset: int
    dtype: np.dtype[Any]
    shape: tuple[int, int]
    by_column: bool

    def read(self, columns: Sequence[int], first: int, last: int) -> list[NDArray[Any]]:
        n_rows, width = self.shape
        if self.by_column:
            return [self._values(column * n_rows + first, last - first) for column in columns]
        rows = self._values(first * width, (last - first) * width).reshape(-1, width)
        return [rows[:, column] for column in columns]

    def _values(self, first: int, count: int) -> NDArray[Any]:
        values = np.empty(count, self.dtype)
        with self.path.open("rb") as file:
            file.seek(self.offset + first * self.dtype.itemsize)
            size = file.readinto(values.view(np.uint8).data)
        if size < values.nbytes:
            raise FormatError(f"{self.path}: the file has become shorter since it was opened")
        return values


class _NpySource(TableSource):
    def __init__(self, path: Path, array: _Array, fs: float | None) -> None:
        n_rows, width = array.shape
        heads = array.read(range(width), 0, min(n_rows, SAMPLE_ROWS))
        with np.errstate(all="ignore"):
            heads = [head.astype(np.float64) for head in heads]
            rising = [column for column in range(width - 1) if rises(heads[column])]
            self._columns = [
                column
                for column in range(width)
                if column not in rising and (column == width - 1 or not counts(heads[column]))
            ]
            times = None
            if rising:
                column = min(rising, key=lambda column: counts(heads[column]))
                times = Times(_Column(array, column))
            sampling = find_sampling(path, times, None, fs)
        titles = [(f"signal {channel}", None) for channel in range(len(self._columns))]
        super().__init__("NumPy", path, titles, n_rows, sampling)
        self.ecg = tuple(range(len(titles)))
        self.ecg_is_guess = True
        self._array = array

    def _rows(self, channels: Sequence[int], first: int, last: int) -> list[NDArray[Any]]:
        columns = self._array.read([self._columns[channel] for channel in channels], first, last)
        return [np.where(np.isinf(v), np.nan, v) if np.isinf(v).any() else v for v in columns]


def open_source(path: Path, options: ReadOptions) -> TableSource:
    """The recording in a .npy file."""
    with path.open("rb") as file:
        shape, is_fortran, dtype, offset = read_header(file)
    if dtype.kind not in "iuf":
        raise FormatError(f"it holds {dtype.name} values; save an array of integers or floats")
    axes = [*(length for length in shape if length != 1), 1, 1]
    if len(axes) > 4 or min(axes) < 0 or min(axes[:2]) > MAX_LEADS or not shape:
        raise FormatError(
            f"its shape is {shape}; save one recording as (samples,) or (samples, leads), "
            f"with at most {MAX_LEADS} leads"
        )
    if 0 in axes:
        raise FormatError("its array is empty")
    n_rows, width = max(axes[:2]), min(axes[:2])
    by_column = width > 1 and is_fortran == (axes[0] >= axes[1])

    found = (path.stat().st_size - offset) // dtype.itemsize
    if found < math.prod(shape):
        if by_column:
            raise FormatError("the file is cut short, and its last leads are lost")
        limits.warn(path, f"the file is cut short: it holds {found // width:,} of {n_rows:,} rows")
        n_rows = found // width
    return _NpySource(
        path, _Array(path.absolute(), offset, dtype, (n_rows, width), by_column), options.fs
    )


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    """The shape, order and type of the array, and the byte at which it begins."""
    with warnings.catch_warnings(action="ignore"):
        try:
            if np.lib.format.read_magic(file) == (1, 0):
                return *np.lib.format.read_array_header_1_0(file), file.tell()
            # NumPy reads as much header as the file claims before it checks the length.
            if int.from_bytes(file.read(4), "little") <= limits.MAX_HEADER_BYTES:
                file.seek(-4, os.SEEK_CUR)
                return *np.lib.format.read_array_header_2_0(file), file.tell()
        except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
            pass
    raise FormatError("not a NumPy array: it does not begin with the header of one")


@dataclass(frozen=True)
class _Column:
    array: _Array
    position: int

    def __len__(self) -> int:
        return self.array.shape[0]

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        return self.array.read([self.position], *rows.indices(len(self))[:2])[0]
