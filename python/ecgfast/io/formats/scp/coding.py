"""From the bytes of one SCP-ECG lead to its numbers: Huffman codes, then differences."""

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._core import formats

_DEFAULT_TABLE_MARK = 19_999


class Word(NamedTuple):
    """A code of `length` bits, the first in the lowest of `bits`.

    The `value_bits` after it hold the value, if there are any. If it `switches`, `value` is the
    number of the table that follows.
    """

    bits: int
    length: int
    value_bits: int
    value: int = 0
    switches: bool = False


Tables = Sequence[Sequence[Word]]

# Up to 8, a value is as many ones, a zero and its sign. Nine ones announce 8 or 16 plain bits.
_DEFAULT_TABLE = [
    Word(0, 1, 0),
    *(Word((1 << n) - 1, n + 2, 0, n) for n in range(1, 9)),
    *(Word((1 << n) - 1 | 2 << n, n + 2, 0, -n) for n in range(1, 9)),
    Word(0x1FF, 10, 8),
    Word(0x3FF, 10, 16),
]


def huffman_tables(body: bytes | None) -> Tables:
    """The tables in section 2; none if the file has no such section."""
    count = struct.unpack_from("<H", body)[0] if body else 0
    if count == _DEFAULT_TABLE_MARK:
        return [_DEFAULT_TABLE]
    tables, at = [], 2
    for _ in range(count):
        (n_words,) = struct.unpack_from("<H", body or b"", at)
        fields = (body or b"")[at + 2 : (at := at + 2 + 9 * n_words)]
        tables.append([_word(*each) for each in struct.iter_unpack("<3BhI", fields)])
    return tables


def _word(length: int, whole_length: int, mode: int, value: int, bits: int) -> Word:
    return Word(bits & (1 << length) - 1, length, max(whole_length - length, 0), value, mode == 0)


def decode(coded: bytes, tables: Tables, differences: int, count: int) -> NDArray[np.int16]:
    """The first `count` numbers of a lead, or as many as it has."""
    if not tables:
        values = np.frombuffer(coded, "<i2", min(count, len(coded) // 2)).astype(np.int64)
    elif tables[0][0].length == 0:
        values = _fixed_width(coded, tables[0][0].value_bits)[:count]
    else:
        values = formats.decode_huffman(coded, tables, count).astype(np.int64)
    if differences == 2 and len(values) > 1:
        # The first two are samples, so the first difference is that between them.
        values[1] -= values[0]
        values[1:] = values[1:].cumsum()
    return (values.cumsum() if differences else values).astype(np.int16)


def _fixed_width(coded: bytes, width: int) -> NDArray[np.int64]:
    """A table whose one word has no bits stands for plain integers of `width` bits."""
    bits = np.unpackbits(np.frombuffer(coded, np.uint8), count=len(coded) * 8 // width * width)
    weights = 1 << np.arange(width)[::-1]
    weights[0] *= -1
    return np.asarray(bits.reshape(-1, width) @ weights, np.int64)
