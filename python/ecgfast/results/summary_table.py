"""summary.csv: a row for each recording in an output folder."""

import csv
import io
import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from ecgfast._shared.files import FileSet
from ecgfast.analysis import SCALAR_FIELDS
from ecgfast.errors import EcgfastWarning, FileError
from ecgfast.results.file_names import SPARE_SUMMARY_TABLE, SUMMARY_TABLE, is_own_table
from ecgfast.results.folders import sweep
from ecgfast.results.outcome import Outcome
from ecgfast.results.receipt import Receipt, read_receipt, receipts
from ecgfast.results.saved_corrections import lag

FIGURES = tuple(name for name in SCALAR_FIELDS if name != "record")

# Scripts may count on the places of these, so every other column comes after them.
_FIRST_COLUMNS = """
    record status start fs wave_lead duration_s usable_percent beats premature_beats unusual_beats
    pauses mean_hr_bpm min_hr_bpm min_hr_time_s max_hr_bpm max_hr_time_s pr_ms qrs_ms qt_ms
    qtc_fridericia_ms qtc_bazett_ms p_wave_percent longest_rr_s longest_rr_time_s
    restless_intervals slow_runs fast_runs nn_intervals sdnn_ms sdann_ms rmssd_ms pnn50_percent
    lf_ms2 hf_ms2 error warnings source clean_percent ventricular_beats ventricular_percent
    ventricular_couplets ventricular_runs supraventricular_beats supraventricular_percent
    supraventricular_couplets supraventricular_runs bigeminy_episodes trigeminy_episodes
    longest_ventricular_run_beats fastest_ventricular_run_bpm longest_supraventricular_run_beats
    fastest_supraventricular_run_bpm af_percent st_level_mv lf_hf_ratio sdnn_index_ms
    triangular_index vlf_ms2 sd1_ms sd2_ms dfa_alpha1 dfa_alpha2 deceleration_capacity_ms
    turbulence_beats turbulence_onset_percent turbulence_slope_ms qt_rr_slope slow_s fast_s
    paced_beats af_episodes longest_af_s vf_episodes vf_s reviewed changed_beats version lossy
    unplaced_corrections signal_digest duplicate_of
"""
COLUMNS = tuple(dict.fromkeys([*_FIRST_COLUMNS.split(), *FIGURES]))
WARNING_SEPARATOR = " | "
OUTDATED = "outdated"  # the status of results that lack saved corrections

_FORMULA_SIGNS = tuple("=+-@")

Row = Mapping[str, Any]


class Duplicates:
    """Fills `duplicate_of` in the rows that are shown to it."""

    def __init__(self) -> None:
        self._firsts: dict[str, str] = {}

    def marked(self, row: Row) -> Row:
        digest, name = row.get("signal_digest"), row["record"]
        first = self._firsts.setdefault(digest, name) if digest else name
        return {**row, "duplicate_of": None if first == name else first}


@contextmanager
def summary_table(out: Path) -> Iterator[Callable[[Outcome], None]]:
    """Gives a function that adds a row. The caller holds the lock.

    However the block ends, rows follow for all other results in `out`, and for the earlier
    failures of files that are still there.
    """
    failures = {row["record"]: row for row in failed_rows(out) if os.path.lexists(row["source"])}
    names: set[str] = set()
    sources: set[str] = set()
    stop: BaseException | None = None
    with _new_table(out) as write:

        def add(outcome: Outcome) -> None:
            names.add(outcome.record)
            sources.add(outcome.source)
            write(_row(outcome))

        try:
            yield add
        except BaseException as error:
            stop = error
        failures = {
            name: row
            for name, row in failures.items()
            if name not in names and row["source"] not in sources
        }
        for name, receipt in receipts(out, without=names):
            write(failures.pop(name) if name in failures else _finished_row(out, name, receipt))
        for row in failures.values():
            write(row)
    if stop is not None:
        raise stop


def update_row(out: Path, name: str) -> None:
    """Makes the row of the recording `name` agree with its results. The caller holds the lock."""
    receipt = read_receipt(out / name)
    if receipt is None:
        raise FileError(f"{out / name}: there are no results in this folder")
    new: Row | None = _finished_row(out, name, receipt)
    if next(_stored_rows(out), None) is None:  # it is gone, or a spreadsheet has recast it
        with summary_table(out):
            return
    with _new_table(out) as write:
        for row in _stored_rows(out):
            if new is not None and row["record"] == as_stored(name):
                write(new)
                new = None
            else:
                write(row)
        if new is not None:
            write(new)


def failed_rows(out: Path) -> Iterator[Row]:
    """The rows of the recordings that failed when they were last tried."""
    return (row for row in _stored_rows(out) if row["status"] == "failed")


def _stored_rows(out: Path) -> Iterator[Row]:
    spare = out / SPARE_SUMMARY_TABLE
    path = spare if is_own_table(spare) else out / SUMMARY_TABLE
    with (
        suppress(FileNotFoundError, csv.Error),
        path.open(encoding="utf-8-sig", errors="replace", newline="") as file,
    ):
        rows = csv.DictReader(file, restval="")
        if {"record", "status", "error", "source"} <= set(rows.fieldnames or ()):
            for row in rows:
                yield {name: _from_cell(name, row[name]) for name in COLUMNS if name in row}


@contextmanager
def _new_table(out: Path) -> Iterator[Callable[[Row], object]]:
    path, spare = out / SUMMARY_TABLE, out / SPARE_SUMMARY_TABLE
    _require_own(path)
    sweep([path])
    duplicates = Duplicates()
    with FileSet(path, durable=True) as files:
        with files.create(path) as file:
            text = io.TextIOWrapper(
                file, "utf-8", "backslashreplace", newline="", write_through=True
            )
            writer = csv.writer(text)
            writer.writerow(COLUMNS)
            yield lambda row: writer.writerow(_as_cells(duplicates.marked(row)))
            text.detach()
        try:
            files.publish(path)
        except PermissionError:  # Windows renames nothing over a file that is open in Excel
            _require_own(spare)
            files.staged[path].replace(spare)
            message = f"{path}: another program holds it open, so the new table is {spare.name}"
            warnings.warn(message, EcgfastWarning, stacklevel=1)
        else:
            if is_own_table(spare):
                with suppress(OSError):
                    spare.unlink()


def _require_own(path: Path) -> None:
    if path.is_file() and path.stat().st_size and not is_own_table(path):
        raise FileError(f"{path}: ecgfast did not write this file; move it or use another folder")


def _finished_row(out: Path, name: str, receipt: Receipt) -> Row:
    source = receipt.origin.path
    if cause := lag(out / name, receipt):
        return {"record": name, "status": OUTDATED, "error": cause, "source": source}
    if not receipt.is_whole(out / name):
        return _row(Outcome(name, source, f"{out / name}: its results are not whole; run again"))
    return _row(Outcome(name, source, warnings=tuple(receipt.warnings), figures=receipt.cells))


def _row(outcome: Outcome) -> Row:
    return {
        **outcome.figures,
        "record": outcome.record,
        "status": outcome.status,
        "error": outcome.error,
        "warnings": WARNING_SEPARATOR.join(outcome.warnings),
        "source": outcome.source,
    }


def as_stored(name: str) -> str:
    """`name` with escapes for the bytes of a file name that are no UTF-8."""
    return name.encode(errors="backslashreplace").decode()


def _as_cells(row: Row) -> list[object]:
    return [_as_cell(row.get(name)) for name in COLUMNS]


def _as_cell(value: object) -> object:
    """Puts an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_SIGNS):
        return f"'{value}"
    return value


def _from_cell(column: str, cell: str) -> object:
    if column in FIGURES and cell.startswith("-"):  # as text, it would get an apostrophe
        with suppress(InvalidOperation):
            return Decimal(cell)
    return cell[1:] if cell == _as_cell(cell[1:]) else cell
