"""Columns of NumPy arrays into and out of Arrow, typed by the schema.

In NumPy, null is NaN, "" for text, and -1 in a column of integers.
"""

import json
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.tables import arrow_buffers
from ecgfast.analysis.schema import Settings, columns_of

if TYPE_CHECKING:
    import pyarrow

ARROW_TYPES = {int: "int64", float: "float64", bool: "bool", str: "string"}
_NULLS = {int: -1, float: np.nan, bool: False}


class HasColumns(Protocol):
    """Anything that gives an array for a column's name."""

    def __getitem__(self, name: str, /) -> NDArray[Any]: ...


def to_arrow(columns: HasColumns, row: type, summary: Mapping[str, Any]) -> "pyarrow.Table":
    """The table with the columns of `row`, a class of the schema. Its metadata has the `Settings`
    of the `summary`."""
    import pyarrow

    arrays, schema, kinds = [], *_schema_of(row)
    # `pyarrow.array` imports pandas, which wfdb always installs. That adds two fifths to the CPU
    # time of `ecgfast analyze` on half an hour of signal, and as much again in each worker.
    for name, kind, arrow_type in kinds:
        values = columns[name]
        buffers = list(map(pyarrow.py_buffer, arrow_buffers(values, kind)))
        arrays.append(pyarrow.Array.from_buffers(arrow_type, values.size, buffers))
    settings = {name: summary[name] for name in (*Settings.__annotations__, "wave_lead")}
    schema = schema.with_metadata({"ecgfast": json.dumps(settings)})
    return pyarrow.Table.from_arrays(arrays, schema=schema)


@cache
def _schema_of(row: type) -> tuple["pyarrow.Schema", list[tuple[str, str, "pyarrow.DataType"]]]:
    import pyarrow

    kinds = {column.name: ARROW_TYPES[column.type] for column in columns_of(row)}
    schema = pyarrow.schema(kinds)
    return schema, list(zip(kinds, kinds.values(), schema.types, strict=True))


def numbers_of(column: "pyarrow.ChunkedArray", kind: type) -> NDArray[Any]:
    """A column of `kind` int, float or bool. Where it holds null, an int is -1 and a flag False."""
    return np.array(column.cast(ARROW_TYPES[kind]).fill_null(_NULLS[kind]))


def initials_of(column: "pyarrow.ChunkedArray") -> NDArray[np.uint8]:
    """The first byte of each text, or 0 if there is none."""
    coded = column.cast("string").fill_null("").combine_chunks().dictionary_encode()
    initials = np.array(coded.dictionary.to_pylist(), "S1").view(np.uint8)
    return np.asarray(initials[np.asarray(coded.indices)])
