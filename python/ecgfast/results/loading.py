"""Everything in an output folder, as Arrow tables."""

import json
import os
import warnings
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow
import pyarrow.csv
import pyarrow.dataset
import pyarrow.fs

from ecgfast.analysis import schema
from ecgfast.analysis.arrow import ARROW_TYPES
from ecgfast.corrections import CORRECTIONS
from ecgfast.errors import EcgfastWarning, FileError, FormatError, MissingFileError
from ecgfast.io.discovery import natural_order
from ecgfast.io.walking import walk
from ecgfast.results.file_names import (
    PENDING_RECEIPT,
    RECEIPT,
    SUMMARY,
    SUMMARY_TABLE,
    TABLE_FORMATS,
    is_own_table,
)
from ecgfast.results.folders import as_path
from ecgfast.results.receipt import read_receipt
from ecgfast.results.saved_corrections import lag
from ecgfast.results.summary_table import (
    COLUMNS,
    OUTDATED,
    WARNING_SEPARATOR,
    Duplicates,
    as_stored,
    failed_rows,
)
from ecgfast.source import named_file_errors

_ROWS_A_BATCH = 4096  # as Python objects at one time


def load_results(folder: str | os.PathLike[str]) -> "Results":
    """Opens what `analyze` wrote in an output folder, in any run and with any version.

    Warns:
        EcgfastWarning: For results that are not whole or lack saved corrections, and for folders
            that cannot be listed. Their figures, beats and episodes are left out.
    """
    out = as_path(folder, "folder")
    if not out.is_dir():
        raise MissingFileError(f"{out}: no such folder; name the output folder of `analyze`")
    recordings = sorted(_recordings(out), key=lambda each: natural_order(each.folder))
    if not recordings and not is_own_table(out / SUMMARY_TABLE):
        raise FileError(f"{out}: there are no results here; name the output folder of `analyze`")
    return Results(out, recordings)


class _Recording(NamedTuple):
    name: str
    folder: Path
    format: str
    files: Container[str] = ()
    source: str | None = None
    warnings: str | None = None
    cells: Mapping[str, Any] = {}  # its cells in summary.csv, by its receipt
    lag: str | None = None

    def has(self, table: str) -> bool:
        return f"{table}.{self.format}" in self.files


class Results:
    """The tables of an output folder. Each starts with `record`, and is read at its first use.

    Every recording has today's columns, with null for what the version that wrote it lacked.

    Attributes:
        folder: The output folder.
    """

    def __init__(self, folder: Path, recordings: list[_Recording]) -> None:
        self.folder = folder
        self._listed = recordings
        self._recordings = [each for each in recordings if each.lag is None]

    def __repr__(self) -> str:
        return f"<Results of {len(self._recordings):,} recordings in {str(self.folder)!r}>"

    @cached_property
    def summary(self) -> pyarrow.Table:
        """A row for each recording, failed ones too, with the columns of summary.csv."""
        types = {field.name: field.type for field in _schema_of(schema.Summary)}
        types["unplaced_corrections"] = pyarrow.int64()
        fields = [(name, types.get(name, pyarrow.string())) for name in COLUMNS]
        return _table(map(Duplicates().marked, self._summaries()), pyarrow.schema(fields))

    @cached_property
    def hours(self) -> pyarrow.Table:
        """A row for each hour of each recording."""
        rows = (row for each in self._recordings for row in _listed(each, "hours"))
        return _table(rows, _schema_of(schema.Hour))

    @cached_property
    def episodes(self) -> pyarrow.Table:
        """A row for each episode. The first release kept only the 100 longest of each kind."""
        columns = _schema_of(schema.Episode)
        older = (each for each in self._recordings if not each.has("episodes"))
        listed = _table((row for each in older for row in _listed(each, "episodes")), columns)
        tables = [_dataset(self._recordings, "episodes", columns).to_table(), listed]
        return pyarrow.concat_tables(tables).combine_chunks()

    @cached_property
    def beats(self) -> pyarrow.dataset.Dataset:
        """A row for each beat. A query reads only the columns and recordings that it needs."""
        return _dataset(self._recordings, "beats", _schema_of(schema.Beat))

    @cached_property
    def lead_trends(self) -> pyarrow.dataset.Dataset:
        """A row for each lead in each ten seconds. It is queried as `beats` is."""
        return _dataset(self._recordings, "lead_trends", _schema_of(schema.LeadTrend))

    def _summaries(self) -> Iterator[Mapping[str, Any]]:
        failures = {
            row["record"]: {name: row[name] for name in ("record", "status", "error", "source")}
            for row in failed_rows(self.folder)
        }
        for each in self._listed:
            row: dict[str, Any] = {"record": each.name, "status": OUTDATED, "error": each.lag}
            if each.lag is None:
                row = {**each.cells, **_summary(each), "record": each.name, "status": "ok"}
                row["warnings"] = each.warnings
            yield row | failures.pop(each.name, {}) | {"source": each.source}
        yield from failures.values()


def _recordings(out: Path) -> Iterator[_Recording]:
    for place in walk(out, hidden=True):
        folder, names = place.path, set(place.names)
        name = as_stored(folder.name if folder == out else folder.relative_to(out).as_posix())
        receipt = read_receipt(folder) if RECEIPT in names else None
        if place.error is not None:
            _leave_out(folder, f"it cannot be searched ({place.error.strerror})")
        elif receipt and CORRECTIONS in names and (cause := lag(folder, receipt)):
            warnings.warn(cause, EcgfastWarning, stacklevel=3)
            source = as_stored(receipt.origin.path)
            yield _Recording(name, folder, "", source=source, lag=as_stored(cause))
        elif PENDING_RECEIPT in names or (receipt and not receipt.is_whole(folder)):
            _leave_out(folder, "its results are not whole; analyse it again")
        elif receipt is not None:
            format = receipt.options.format
            messages = as_stored(WARNING_SEPARATOR.join(receipt.warnings)) or None
            source = as_stored(receipt.origin.path)
            yield _Recording(name, folder, format, receipt.sizes, source, messages, receipt.cells)
        elif SUMMARY in names:  # copied without hidden files; the summary is written last
            for format in TABLE_FORMATS:
                if f"beats.{format}" in names and is_own_table(folder / f"beats.{format}"):
                    yield _Recording(name, folder, format, names)
                    break


def _leave_out(folder: Path, cause: str) -> None:
    warnings.warn(f"{folder}: left out, since {cause}", EcgfastWarning, stacklevel=4)


def _summary(recording: _Recording) -> dict[str, Any]:
    if SUMMARY not in recording.files:
        return {}
    path = recording.folder / SUMMARY
    with named_file_errors(path), suppress(ValueError, TypeError):
        return dict(json.loads(path.read_bytes()))
    raise FormatError(f"{path}: this summary is damaged; delete it and analyse the recording again")


def _listed(recording: _Recording, field: str) -> Iterator[Mapping[str, Any]]:
    return (row | {"record": recording.name} for row in _summary(recording).get(field, ()))


def _schema_of(row: type) -> pyarrow.Schema:
    columns = (each for each in schema.columns_of(row) if each.type is not list)
    types = {each.name: pyarrow.type_for_alias(ARROW_TYPES[each.type]) for each in columns}
    return pyarrow.schema({"record": pyarrow.string()} | types)


def _table(rows: Iterable[Mapping[str, Any]], columns: pyarrow.Schema) -> pyarrow.Table:
    rows, batches = iter(rows), []
    while some := list(islice(rows, _ROWS_A_BATCH)):
        batches.append(pyarrow.RecordBatch.from_pylist(some, columns))
    return pyarrow.Table.from_batches(batches, columns)


def _dataset(
    recordings: list[_Recording], table: str, columns: pyarrow.Schema
) -> pyarrow.dataset.Dataset:
    """One file of each recording. Its `record` is no column of the file, but a fact about it."""
    typed = pyarrow.csv.ConvertOptions(column_types=columns, strings_can_be_null=True)
    readers = {
        "parquet": pyarrow.dataset.ParquetFileFormat(),
        "csv": pyarrow.dataset.CsvFileFormat(convert_options=typed),
    }
    disk = pyarrow.fs.LocalFileSystem()
    parts = []
    for format, reader in readers.items():
        fragments = [
            reader.make_fragment(
                _for_arrow(each.folder / f"{table}.{format}"),
                disk,
                pyarrow.dataset.field("record") == each.name,
            )
            for each in recordings
            if each.format == format and each.has(table)
        ]
        if fragments:
            parts.append(pyarrow.dataset.FileSystemDataset(fragments, columns, reader, disk))
    return parts[0] if len(parts) == 1 else pyarrow.dataset.UnionDataset(columns, parts)


def _for_arrow(path: Path) -> str | pyarrow.Buffer:
    """Arrow opens no file whose name is not UTF-8."""
    return str(path) if as_stored(str(path)) == str(path) else pyarrow.py_buffer(path.read_bytes())
