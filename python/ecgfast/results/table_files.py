"""Writes a table as Parquet or CSV, a part at a time."""

from collections.abc import Iterable
from itertools import chain
from typing import TYPE_CHECKING, Any, BinaryIO

if TYPE_CHECKING:
    import pyarrow

_BUFFER_BYTES = 1 << 16
_FEW_ROWS = 1000  # a table this short gains less from encodings than they cost
# Hardly two beats share a value of these, so a dictionary would only add to them.
_UNREPEATED = ("time_s", "start_s", "peak_s", "qtc_fridericia_ms", "qtc_bazett_ms")
_UNORDERED_INTEGERS = ("family", "beats")  # all others are sample numbers, which rise


def write_table(file: BinaryIO, parts: Iterable["pyarrow.Table"], format: str) -> None:
    """Writes one or more `parts` with the same columns as one table."""
    import pyarrow

    rest = iter(parts)
    first = next(rest)
    # Arrow writes in small pieces, each of which would be a call of Python.
    sink = pyarrow.BufferedOutputStream(pyarrow.PythonFile(file, "w"), _BUFFER_BYTES)
    if format == "csv":
        import pyarrow.csv

        first = _with_leads_as_text(first)
        writer = pyarrow.csv.CSVWriter(sink, first.schema)
    else:
        import pyarrow.parquet

        # Statistics let a query skip a part, but cost more time than that saves.
        writer = pyarrow.parquet.ParquetWriter(
            sink, first.schema, write_statistics=False, **_encodings(first)
        )
    with writer:
        for part in chain([first], rest):
            writer.write_table(part)
    sink.detach()


def _with_leads_as_text(table: "pyarrow.Table") -> "pyarrow.Table":
    """Puts an apostrophe before a lead's name that a spreadsheet would run as a formula."""
    if "lead" not in table.column_names or table["lead"].null_count == table.num_rows:
        return table
    import pyarrow.compute

    names = pyarrow.compute.replace_substring_regex(table["lead"], r"^\s*[=+@-]", r"'\0")
    return table.set_column(table.column_names.index("lead"), "lead", names)


def _encodings(table: "pyarrow.Table") -> dict[str, Any]:
    if table.num_rows < _FEW_ROWS:
        return {"use_dictionary": False, "compression": "none"}
    integers = [field.name for field in table.schema if field.type == "int64"]
    rising = [name for name in integers if name not in _UNORDERED_INTEGERS]
    return {
        "compression": "zstd",
        "column_encoding": dict.fromkeys(rising, "DELTA_BINARY_PACKED"),
        "use_dictionary": [n for n in table.column_names if n not in (*rising, *_UNREPEATED)],
    }
