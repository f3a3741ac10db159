"""Columns of NumPy arrays into and out of Arrow, typed by the schema.

In NumPy, null is NaN, "" for text, and -1 in a column of integers.
"""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis.schema import Settings, columns_of
from ecgfast.analysis.series import Flags

if TYPE_CHECKING:
    import pyarrow

ARROW_TYPES = {int: "int64", float: "float64", bool: "bool", str: "string"}
_LAST_ASCII = 127
_NULLS = {int: -1, float: np.nan, bool: False}


class HasColumns(Protocol):
    """Anything that gives an array for a column's name."""

    def __getitem__(self, name: str, /) -> NDArray[Any]: ...


def to_arrow(columns: HasColumns, row: type, summary: Mapping[str, Any]) -> "pyarrow.Table":
    """The table with the columns of `row`, a class of the schema. Its metadata has the `Settings`
    of the `summary`."""
    import pyarrow

    arrays = {}
    # `pyarrow.array` imports pandas, which wfdb always installs. That adds two fifths to the CPU
    # time of `ecgfast analyze` on half an hour of signal, and as much again in each worker.
    for column in columns_of(row):
        values = np.ascontiguousarray(columns[column.name])
        known, data = _layout(values, column.type)
        validity = None if known is None else pyarrow.py_buffer(_bits(known))
        arrays[column.name] = pyarrow.Array.from_buffers(
            pyarrow.type_for_alias(ARROW_TYPES[column.type]),
            values.size,
            [validity, *map(pyarrow.py_buffer, data)],
        )
    settings = {name: summary[name] for name in (*Settings.__annotations__, "wave_lead")}
    metadata = {"ecgfast": json.dumps(settings)}
    return pyarrow.Table.from_arrays(list(arrays.values()), list(arrays), metadata=metadata)


def numbers_of(column: "pyarrow.ChunkedArray", kind: type) -> NDArray[Any]:
    """A column of `kind` int, float or bool. Where it holds null, an int is -1 and a flag False."""
    return np.array(column.cast(ARROW_TYPES[kind]).fill_null(_NULLS[kind]))


def initials_of(column: "pyarrow.ChunkedArray") -> NDArray[np.uint8]:
    """The first byte of each text, or 0 if there is none."""
    coded = column.cast("string").fill_null("").combine_chunks().dictionary_encode()
    initials = np.array(coded.dictionary.to_pylist(), "S1").view(np.uint8)
    return np.asarray(initials[np.asarray(coded.indices)])


def _layout(values: NDArray[Any], kind: type) -> tuple[Flags | None, list[NDArray[Any]]]:
    """Which values are known (None for all), and the column's data buffers."""
    if kind is str:
        letters = values.view(np.uint32)
        if letters.max(initial=0) > _LAST_ASCII:  # only a lead's name can be, and this is slow
            values = np.strings.encode(values, errors="backslashreplace")
            letters = values.view(np.uint8)
        lengths, letters = np.strings.str_len(values), letters.astype(np.uint8)
        offsets = np.zeros(values.size + 1, dtype=np.int32)
        np.cumsum(lengths, out=offsets[1:])
        return lengths > 0, [offsets, letters[letters > 0]]
    if kind is int:
        return values >= 0, [np.fmax(values, 0).astype(np.int64)]
    if kind is bool:
        return None, [_bits(values)]
    return ~np.isnan(values), [values]


def _bits(flags: Flags) -> NDArray[np.uint8]:
    return np.packbits(flags, bitorder="little")
