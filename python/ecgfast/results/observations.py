"""Reads one recording's results back as observations, which a person can then correct."""

import json
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow
import pyarrow.csv
import pyarrow.parquet

from ecgfast.analysis import schema
from ecgfast.analysis.arrow import ARROW_TYPES, numbers_of
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.ranges import as_range
from ecgfast.analysis.series import Columns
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
    options, format = receipt.options, receipt.options.format

    def whole(table: str, row: type) -> pyarrow.Table:
        return _read_table(folder / f"{prefix}{table}.{format}", row)

    with named_file_errors(folder), (folder / f"{prefix}beats.{format}").open("rb") as beats:
        try:
            summary: schema.Summary = json.loads((folder / f"{prefix}{SUMMARY}").read_bytes())
            has_trends = f"{prefix}lead_trends.{format}" in receipt.sizes  # from layout 3
            seen = Observations.from_results(
                record,
                summary,
                whole("beats", schema.Beat)
                if format == "csv"
                else pyarrow.parquet.ParquetFile(beats),
                whole("stretches", schema.Stretch),
                whole("lead_trends", schema.LeadWindow) if has_trends else None,
            )
        except (pyarrow.ArrowException, ValueError, LookupError, TypeError) as error:
            raise FormatError(f"{folder}: these results are damaged ({error})") from None
        if prefix + EVIDENCE in receipt.sizes:
            seen = with_evidence(seen, folder / (prefix + EVIDENCE))
    pyarrow.default_memory_pool().release_unused()
    excerpt = as_range(record, options.start_s, options.stop_s)
    method = "given" if options.annotator else options.method
    return replace(seen, excerpt=excerpt, method=method, wave_method=options.wave_method), summary


def read_episodes(folder: Path, receipt: Receipt) -> Columns:
    """The table of episodes as NumPy columns, which spares a long recording their search."""
    with named_file_errors(folder):
        try:
            table = _read_table(folder / f"episodes.{receipt.options.format}", schema.Episode)
            return {
                name: np.array(table[name].fill_null("").to_pylist(), np.str_)
                if kind is str
                else numbers_of(table[name], kind)
                for name, kind, _, _ in schema.columns_of(schema.Episode)
            }
        except (pyarrow.ArrowException, LookupError) as error:
            raise FormatError(f"{folder}: these results are damaged ({error})") from None


def _read_table(path: Path, row: type) -> pyarrow.Table:
    with path.open("rb") as file:
        is_csv = path.suffix == ".csv"
        return _from_csv(file, row) if is_csv else pyarrow.parquet.ParquetFile(file).read()


def _from_csv(file: BinaryIO, row: type) -> pyarrow.Table:
    types = {column.name: ARROW_TYPES[column.type] for column in schema.columns_of(row)}
    typed = pyarrow.csv.ConvertOptions(column_types=types, strings_can_be_null=True)
    return pyarrow.csv.read_csv(file, convert_options=typed)
