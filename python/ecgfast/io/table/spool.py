"""Columns that are made a piece at a time, and then read by range, in bounded memory.

Decimals are held as small integers. What does not fit a table's share of memory goes to a
temporary file that has no name, and so is gone with the process.
"""

import os
import tempfile
import threading
import weakref
from bisect import bisect_right
from collections.abc import Iterator
from typing import IO, Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ecgfast._core import formats

PIECE_ROWS = 1 << 16
MEMORY_BYTES = 64 << 20


class Values(Protocol):
    """A column of numbers, such as an array or a `Spool`. Slices have no step."""

    def __len__(self) -> int: ...

    def __getitem__(self, rows: slice, /) -> NDArray[Any]: ...


def ranges(n_rows: int, size: int = PIECE_ROWS) -> Iterator[slice]:
    """Successive pieces of a column of `n_rows`."""
    return (slice(first, min(first + size, n_rows)) for first in range(0, n_rows, size))


class Store:
    """Where the columns of one table keep their pieces."""

    def __init__(self, *, may_spill: bool = True) -> None:
        self._room = MEMORY_BYTES if may_spill else float("inf")
        self._file: IO[bytes] | None = None
        self._size = 0
        self._lock = threading.Lock()

    def keep(self, array: NDArray[Any]) -> Values:
        """`array` itself, or its copy on disk."""
        self._room -= array.nbytes
        if self._room >= 0:
            return array
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
                weakref.finalize(self, self._file.close)
            if self._file.write(np.ascontiguousarray(array).data) != array.nbytes:
                raise OSError("the disk is full")
        except OSError:
            self._room = float("inf")  # without room on disk, memory must do
            return array
        self._size += array.nbytes
        return _Spilled(self, self._size - array.nbytes, array.dtype, len(array))

    def read(self, offset: int, size: int) -> bytes:
        assert self._file is not None
        if hasattr(os, "pread"):  # a forked process shares the file's position
            return os.pread(self._file.fileno(), size, offset)
        with self._lock:
            self._file.seek(offset)
            return self._file.read(size)


class _Spilled:
    def __init__(self, store: Store, offset: int, dtype: np.dtype[Any], length: int) -> None:
        self._store, self._offset, self._dtype, self._length = store, offset, dtype, length

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        first, last, _ = rows.indices(self._length)
        size = self._dtype.itemsize
        stored = self._store.read(self._offset + first * size, (last - first) * size)
        return np.frombuffer(stored, self._dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        return np.array, (self[:],)


class _Decimals(NamedTuple):
    """Each value is `(code - baseline) / gain`; the lowest integer stands for NaN."""

    gain: float
    baseline: float

    def unpack(self, codes: NDArray[Any]) -> NDArray[np.float64]:
        values = np.empty((len(codes), 1))
        missing = -(1 << 8 * codes.itemsize - 1)
        formats.calibrate(codes.reshape(-1, 1), [(self.gain, self.baseline, missing)], values)
        return values[:, 0]


class Spool:
    """A column that grows at its end. Its values must not be changed.

    Attributes:
        is_whole: Whether all of its values are finite.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._pieces: list[tuple[Values, _Decimals | None]] = []
        self._edges = [0]
        self.is_whole = True

    def __len__(self) -> int:
        return self._edges[-1]

    def __getstate__(self) -> dict[str, Any]:
        return {"_pieces": self._pieces, "_edges": self._edges, "is_whole": self.is_whole}

    def append(self, values: NDArray[Any]) -> None:
        if len(values) == 0:
            return
        self.is_whole &= bool(np.isfinite(values).all())
        decimals = None
        if values.dtype == np.float64 and (packed := formats.pack_decimals(np.ravel(values))):
            values, decimals = packed[0], _Decimals(*packed[1:])
        self._pieces.append((self._store.keep(values), decimals))
        self._edges.append(len(self) + len(values))

    def __getitem__(self, rows: slice) -> NDArray[Any]:
        first, last, _ = rows.indices(len(self))
        parts = []
        while first < last:
            number = bisect_right(self._edges, first) - 1
            piece, decimals = self._pieces[number]
            part = piece[first - self._edges[number] : last - self._edges[number]]
            parts.append(decimals.unpack(part) if decimals else part)
            first = self._edges[number + 1]
        return parts[0] if len(parts) == 1 else np.concatenate(parts or [np.empty(0)])
