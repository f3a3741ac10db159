"""Turns samples back into the bytes of a signal file: the inverse of `sample_formats`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.io.binary.sample_formats import ENCODINGS

BLOCK_VALUES = 1 << 21  # samples or bytes that are moved at a time

# An encoding's integer type, and what is added to a sample to store it.
_PLAIN = {
    "16": ("<i2", 0),
    "32": ("<i4", 0),
    "61": (">i2", 0),
    "80": ("u1", 1 << 7),
    "160": ("<u2", 1 << 15),
}


def blocks(length: int, step: int) -> Iterator[tuple[int, int]]:
    """Ranges of at most `step` that cover `length`."""
    return ((start, min(start + step, length)) for start in range(0, length, step))


def pack(samples: NDArray[Any], encoding: str, spare: int = 0) -> bytes:
    """The bytes of `samples`, row by row. `spare` fills up an odd count in format 212."""
    flat = samples.ravel()
    if encoding == "212":
        return _pack_212(flat, spare)
    if encoding in ("310", "311"):
        return _pack_triples(flat, encoding)
    if encoding == "24":
        return flat.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes()
    stored, zero = _PLAIN[encoding]
    return (flat.astype(np.int32) + zero if zero else flat).astype(stored, copy=False).tobytes()


def _pack_212(samples: NDArray[Any], spare: int) -> bytes:
    """Two samples in three bytes: the low byte of each, and between them their high four bits."""
    if len(samples) % 2:
        return _pack_212(np.append(samples, [spare << 8]), 0)[:-1]
    halves = samples.astype("<i2", copy=False).view(np.uint8).reshape(-1, 4)
    packed = np.empty((len(halves), 3), np.uint8)
    packed[:, 0], packed[:, 2] = halves[:, 0], halves[:, 2]
    packed[:, 1] = halves[:, 1] & 0x0F | halves[:, 3] << 4
    return packed.tobytes()


def _pack_triples(samples: NDArray[Any], encoding: str) -> bytes:
    """Three samples of ten bits in four bytes. Bits that belong to none are 0."""
    padded = np.pad(samples, (0, -len(samples) % 3)).astype(np.uint32) & 0x3FF
    first, second, third = padded.reshape(-1, 3).T
    if encoding == "310":
        words = first << 1 | (third & 0x1F) << 11 | second << 17 | (third >> 5) << 27
    else:
        words = first | second << 10 | third << 20
    data: bytes = words.astype("<u4").tobytes()
    return data[: ENCODINGS[encoding].bytes_for(len(samples))]
