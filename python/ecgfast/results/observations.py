"""Reads one recording's results back as observations, which a person can then correct."""

import json
from pathlib import Path
from typing import BinaryIO

import pyarrow
import pyarrow.csv
import pyarrow.parquet

from ecgfast.analysis import schema
from ecgfast.analysis.arrow import ARROW_TYPES
from ecgfast.analysis.observations import Observations
from ecgfast.errors import FormatError
from ecgfast.record import Record
from ecgfast.results.evidence import with_evidence
from ecgfast.results.file_names import AUTOMATIC, EVIDENCE, SUMMARY
from ecgfast.results.receipt import Receipt
from ecgfast.source import named_file_errors


def read_observations(
    folder: Path, receipt: Receipt, record: Record, *, automatic: bool
) -> tuple[Observations, schema.Summary]:
    """What the results in `folder` show; with `automatic`, what they showed before any edit."""
    prefix = AUTOMATIC if automatic and receipt.corrections else ""
    format = receipt.options.format
    with (
        named_file_errors(folder),
        (folder / f"{prefix}beats.{format}").open("rb") as beats,
        (folder / f"{prefix}stretches.{format}").open("rb") as stretches,
    ):
        try:
            summary: schema.Summary = json.loads((folder / f"{prefix}{SUMMARY}").read_bytes())
            if format == "csv":
                tables = _from_csv(beats, schema.Beat), _from_csv(stretches, schema.Stretch)
            else:
                spans = pyarrow.parquet.ParquetFile(stretches).read()
                tables = pyarrow.parquet.ParquetFile(beats), spans
            seen = Observations.from_results(record, summary, *tables)
        except (pyarrow.ArrowException, ValueError, LookupError, TypeError) as error:
            raise FormatError(f"{folder}: these results are damaged ({error})") from None
        if prefix + EVIDENCE in receipt.sizes:
            seen = with_evidence(seen, folder / (prefix + EVIDENCE))
    del tables
    pyarrow.default_memory_pool().release_unused()
    return seen, summary


def _from_csv(file: BinaryIO, row: type) -> pyarrow.Table:
    types = {column.name: ARROW_TYPES[column.type] for column in schema.columns_of(row)}
    typed = pyarrow.csv.ConvertOptions(column_types=types, strings_can_be_null=True)
    return pyarrow.csv.read_csv(file, convert_options=typed)
