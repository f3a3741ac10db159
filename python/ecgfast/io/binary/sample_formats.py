"""The ways of storing integer samples as bytes, under the numbers that WFDB gives them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ecgfast._core import formats
from ecgfast.errors import FormatError


@dataclass(frozen=True)
class Encoding:
    """Samples of `bits` bits, stored in groups; the first k + 1 of a group take `ends[k]` bytes.

    `unpack(bytes, out)` decodes them; it is None if the bytes are little-endian integers already.
    """

    bits: int
    ends: tuple[int, ...]
    unpack: Callable[[NDArray[np.uint8], NDArray[Any]], None] | None = None

    def samples_in(self, n_bytes: int) -> int:
        """How many whole samples `n_bytes` hold."""
        groups, rest = divmod(max(n_bytes, 0), self.ends[-1])
        return groups * len(self.ends) + sum(end <= rest for end in self.ends)

    def bytes_for(self, n_samples: int) -> int:
        """How many bytes `n_samples` need."""
        groups, rest = divmod(n_samples, len(self.ends))
        return groups * self.ends[-1] + (self.ends[rest - 1] if rest else 0)

    def read(self, file: BinaryIO, offset: int, first: int, count: int) -> NDArray[Any]:
        """`count` samples from number `first` on, of those that begin at byte `offset`."""
        skipped = first % len(self.ends)
        packed = np.empty(self.bytes_for(skipped + count), np.uint8)
        file.seek(offset + self.bytes_for(first - skipped))
        if file.readinto(packed) != packed.size:  # type: ignore[attr-defined]
            raise FormatError(f"{file.name}: the file has become shorter since it was opened")
        dtype = np.dtype(np.int16 if self.bits <= 16 else np.int32)
        if self.unpack is None:
            return packed.view(dtype.newbyteorder("<")).astype(dtype, copy=False)
        samples = np.empty(skipped + count, dtype)
        self.unpack(packed, samples)
        return samples[skipped:]


def _convert(stored: str, zero: int, packed: NDArray[np.uint8], out: NDArray[Any]) -> None:
    np.subtract(packed.view(stored), zero, out=out, dtype=np.int32, casting="unsafe")


ENCODINGS = {
    "8": Encoding(8, (1,), partial(_convert, "i1", 0)),
    "16": Encoding(16, (2,)),
    "24": Encoding(24, (3,), formats.unpack_24),
    "32": Encoding(32, (4,)),
    "61": Encoding(16, (2,), partial(_convert, ">i2", 0)),
    "80": Encoding(8, (1,), partial(_convert, "u1", 1 << 7)),
    "160": Encoding(16, (2,), partial(_convert, "<u2", 1 << 15)),
    "212": Encoding(12, (2, 3), formats.unpack_212),
    "310": Encoding(10, (2, 4, 4), formats.unpack_310),
    "311": Encoding(10, (2, 3, 4), formats.unpack_311),
}
