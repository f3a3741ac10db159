"""An HDF5 file, read within the limit on unpacking and without reaching into other files."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import NDArray

from ecgfast.errors import FormatError
from ecgfast.io import limits

_CHUNKS_A_READ = 1024  # HDF5 takes some 4 kB of memory for each
_LEAST_CHUNK_BYTES = 8  # its address in the index


class Hdf5File:
    """A context in which the file is open."""

    def __init__(self, path: Path) -> None:
        self._size = path.stat().st_size
        self._unpacked = self._n_chunks = 0
        with ExitStack() as stack:
            # Given a name, HDF5 would lock the file, and clash with whoever else has it open.
            self.root = stack.enter_context(h5py.File(stack.enter_context(path.open("rb")), "r"))
            self._closing = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()

    def read(self, dataset: h5py.Dataset) -> NDArray[Any]:
        """All of `dataset`."""
        if dataset.external or dataset.is_virtual:
            raise FormatError("its samples are in other files, which are not opened")
        chunk = int(np.prod(dataset.chunks or 0, dtype=float)) * dataset.dtype.itemsize
        self._unpacked += dataset.nbytes
        limits.check_unpacked(max(self._unpacked, chunk), self._size)
        return _by_slabs(dataset, self._count_chunks(dataset)) if chunk else np.asarray(dataset[()])

    def _count_chunks(self, dataset: h5py.Dataset) -> list[int]:
        """The chunks along each axis. Those that a file claims but does not store take time too."""
        counts = [
            -(-size // step) for size, step in zip(dataset.shape, dataset.chunks, strict=True)
        ]
        self._n_chunks += math.prod(counts)
        if self._n_chunks > _CHUNKS_A_READ + self._size // _LEAST_CHUNK_BYTES:
            raise FormatError(
                f"it claims {self._n_chunks:,} chunks of samples, which its {self._size:,} bytes "
                "cannot hold"
            )
        return counts

    def referred_to(self, dataset: h5py.Dataset) -> Iterator[h5py.HLObject]:
        """What each of the references in `dataset` stands for."""
        return (self.root[reference] for reference in self.read(dataset).flat if reference)


def _by_slabs(dataset: h5py.Dataset, n_chunks: list[int]) -> NDArray[Any]:
    values = np.empty(dataset.shape, dataset.dtype)
    axis = int(np.argmax(n_chunks))
    step = dataset.chunks[axis] * max(
        _CHUNKS_A_READ * n_chunks[axis] // (math.prod(n_chunks) or 1), 1
    )
    for first in range(0, values.shape[axis], step):
        slab = (*[slice(None)] * axis, slice(first, first + step))
        values[slab] = dataset[slab]
    return values


def members(group: h5py.Group) -> Iterator[tuple[str, h5py.HLObject]]:
    """The groups and datasets in `group`; links, which may lead to another file, are left."""
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, group[name]


def text_attribute(node: h5py.HLObject, name: str) -> str:
    """An attribute as text; empty if there is none."""
    value = next(iter(np.ravel(node.attrs.get(name, ""))), "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
