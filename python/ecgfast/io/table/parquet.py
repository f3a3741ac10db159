"""Parquet files with a row for each sample."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ecgfast._shared.units import voltage_unit
from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.damage import reporting_damage
from ecgfast.io.leads import find_ecg
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.table.arrow import is_clock, is_number, is_text, open_batches, title_of
from ecgfast.io.table.roles import Stated
from ecgfast.io.table.spool import PIECE_ROWS, Store
from ecgfast.io.table.titles import Role
from ecgfast.io.table.variables import is_rate_name, is_unit_name
from ecgfast.source import RecordedChannel, Source

# Tables of results have these; one of samples has none.
_RESULT_COLUMNS = {"rr_ms", "start_s", "start_sample"}


def open_source(path: Path, options: ReadOptions) -> Source:
    """The recording in a Parquet file."""
    with path.open("rb") as file, reporting_damage("Parquet"):
        table = pq.ParquetFile(file, pre_buffer=False)
        fields = [f for f in table.schema_arrow if is_number(f.type) or is_clock(f.type)]
        texts = [field for field in table.schema_arrow if is_text(field.type)]
        if table.metadata.num_rows == 0:
            raise FormatError("the table has no rows")
        groups = map(table.metadata.row_group, range(table.num_row_groups))
        # Runs of one value take next to no bytes even before they are compressed.
        size = max(
            sum(g.total_byte_size for g in groups), 2 * table.metadata.num_rows * len(fields)
        )
        limits.check_unpacked(size, path.stat().st_size)
        stated = _stated(table.schema_arrow.metadata or {})
        index = _range_index(table.schema_arrow, table.metadata.num_rows)
    schema = pa.schema([*fields, *texts, *((name, pa.int64()) for name in index)])

    def batches() -> Iterator[pa.RecordBatch]:
        with path.open("rb") as file, reporting_damage("Parquet"):
            table = pq.ParquetFile(file, pre_buffer=False, read_dictionary=[f.name for f in texts])
            wanted, done = [field.name for field in (*fields, *texts)], 0
            for batch in table.iter_batches(PIECE_ROWS, columns=wanted, use_threads=False):
                rows = slice(done, done := done + len(batch))
                indices = [
                    pa.array(np.arange(r.start, r.stop, r.step))
                    for r in (each[rows] for each in index.values())
                ]
                yield pa.RecordBatch.from_arrays([*batch.columns, *indices], schema.names)

    return open_batches("Parquet", path, schema, batches(), options.fs, stated, Store())


def _range_index(schema: pa.Schema, n_rows: int) -> dict[str, range]:
    """A DataFrame's index of evenly spaced integers, which pandas keeps only in the metadata."""
    with suppress(ValueError, TypeError, LookupError, RecursionError, OverflowError):
        (index,) = schema.pandas_metadata["index_columns"]
        values = range(index["start"], index["stop"], index["step"])
        if index["name"] and len(values) == n_rows:
            return {str(index["name"]): values}
    return {}


def holds_recording(path: Path) -> bool:
    """Whether a column may be an ECG by its title, or the file is too damaged to tell."""
    try:
        with path.open("rb") as file:
            schema = pq.read_schema(file)
    except (pa.ArrowException, OSError, ValueError):
        return True
    titles = [title_of(field.name) for field in schema if is_number(field.type)]
    signals = [title for title in titles if title.role is Role.SIGNAL]
    channels = [RecordedChannel(title.label, title.signal_unit, 1e3, 0) for title in signals]
    return bool(find_ecg(channels)) and not _RESULT_COLUMNS.intersection(schema.names)


def _stated(metadata: dict[bytes, bytes]) -> Stated:
    """The rate and unit in the file's own keys, or in a pandas DataFrame's `attrs`."""
    said = {
        key.decode("latin-1"): value.decode(errors="replace") for key, value in metadata.items()
    }
    with suppress(ValueError, TypeError, RecursionError):
        said |= json.loads(said.get("PANDAS_ATTRS", "{}"))
    fs = None
    with suppress(ValueError, TypeError, StopIteration):
        fs = float(next(value for key, value in said.items() if is_rate_name(key)))
    units = (voltage_unit(str(value)) for key, value in said.items() if is_unit_name(key))
    return Stated(fs=fs, unit=next(units, None))
