"""Reads recordings. Each format has a module whose `open_source(path)` gives a `Source`."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ecgfast._shared.arguments import as_number
from ecgfast._shared.units import UNITS_PER_MILLIVOLT, voltage_unit
from ecgfast.errors import ArgumentError, FormatError
from ecgfast.io import limits, registry
from ecgfast.io.discovery import annotation_files, find_recordings
from ecgfast.io.ecg_likeness import likely_leads
from ecgfast.io.leads import Leads, choose, listed
from ecgfast.io.locating import locate
from ecgfast.io.registry import format_of
from ecgfast.record import Record
from ecgfast.source import Source, named_file_errors

__all__ = [
    "annotation_files",
    "as_record",
    "find_recordings",
    "format_of",
    "locate",
    "open_source",
    "read",
]


def read(
    path: str | os.PathLike[str],
    *,
    fs: float | None = None,
    leads: Leads | None = None,
    unit: str | None = None,
) -> Record:
    """Opens a recording; its format is recognised.

    It reads WFDB, EDF, BDF, ISHNE, DICOM, SCP-ECG, HL7 aECG, GE MUSE and Philips XML, BIOPAC,
    OpenSignals, BIDS, MATLAB, NumPy, Parquet, text and .ecgz, and any of them in gzip or zip. The
    samples of WFDB, EDF, BDF, ISHNE, .npy and .ecgz files are read only when they are asked for.

    Args:
        path: The file. A WFDB record may be named with or without `.hea` or `.dat`.
        fs: The sampling rate in Hz, for a file that does not give it.
        leads: The channels to take, by name in any case or by position from 0. By default, those
            whose label and unit are an ECG's. In a .mat or .npz file, an array's name takes it.
        unit: "V", "mV", "uV" or "nV": the samples' unit, for a file that does not give it.

    Warns:
        EcgfastWarning: If the file is cut short, or contradicts `fs` or `unit` and so overrides it.
    """
    voltage = _as_voltage(unit)
    path = locate(path)
    return _record(path, _open(path, fs), fs, leads, voltage)


def as_record(
    given: Any,
    *,
    fs: float | None = None,
    unit: str | None = None,
    leads: Leads | None = None,
) -> Record:
    """A record, a file, an array or a table as a record; see `read` for the options.

    An array has shape (samples,) or (samples, leads); there, names in `leads` label its columns.
    A table is a pandas or polars DataFrame or an Arrow table. Its columns are understood as a
    file's are, and a column or an index of times gives the rate. Neither is changed.
    """
    if isinstance(given, str | os.PathLike):
        return read(given, fs=fs, leads=leads, unit=unit)
    voltage, fs = _as_voltage(unit), _as_file_rate(fs)
    if isinstance(given, Record):
        if fs is None and voltage is None and leads is None:
            return given
        chosen = given.channels if leads is None else leads
        return _record(Path(given.name), given.source, fs, chosen, voltage, given)

    from ecgfast.io.table import in_memory

    if not hasattr(given, "__len__") and not hasattr(given, "schema"):
        raise ArgumentError(
            "a recording must be the name of a file, a Record, an array or a DataFrame, "
            f"not {type(given).__name__}"
        )
    try:
        if in_memory.is_table(given):
            source = in_memory.open_frame(given, fs)
        else:
            wanted = None if leads is None else listed(leads)
            labels = [lead for lead in wanted or () if isinstance(lead, str)]
            source = in_memory.open_array(given, fs, labels or None)
            leads = None if labels else wanted
        source.files = ()
        return _record(in_memory.NAME, source, fs, leads, voltage)
    except FormatError as error:
        raise ArgumentError(_for_python(str(error))) from None


def _for_python(message: str) -> str:
    """A reader's complaint about a file, as one about an argument."""
    message = re.sub(r"--(fs|leads)(?: \(\w+= in Python\))?", r"\1=", message)
    return "signal: " + message.removeprefix("signal: ").replace("the file", "it")


def _record(
    path: Path,
    source: Source,
    fs: float | None,
    leads: Leads | None,
    voltage: str | None,
    earlier: Record | None = None,
) -> Record:
    with _naming(path):
        name = earlier.name if earlier else registry.stem(path)
        unit = voltage or (earlier.given_unit if earlier else None)
        if leads is None:
            leads = likely_leads(path, source) or None
        record = Record(name, source, choose(source, leads), unit=unit)
        if record.n_samples == 0:
            raise FormatError("it has a header, but no samples")
    if fs is not None and not math.isclose(fs, record.fs, rel_tol=1e-3):
        limits.warn(path, f"the file's own rate of {record.fs:g} Hz is used, not {fs:g} Hz")
    stated = {source.channels[channel].unit for channel in record.channels}
    if voltage and (others := {own for own in stated if own and voltage_unit(own) != voltage}):
        limits.warn(path, f"the file's own unit, {min(others)}, is used, not {voltage}")
    if earlier is None:
        limits.warn_of_long_gaps(path, record.gaps() / record.fs)
    return record


def _as_voltage(unit: str | None) -> str | None:
    voltage = voltage_unit(unit) if isinstance(unit, str) else None
    if unit is not None and voltage is None:
        raise ArgumentError(f"unit must be one of {', '.join(UNITS_PER_MILLIVOLT)}, not {unit!r}")
    return voltage


def _as_file_rate(fs: float | None) -> float | None:
    if fs is not None and not 0 < (fs := as_number(fs, "fs")) <= limits.MAX_FILE_FS_HZ:
        raise ArgumentError(
            f"fs must be above 0 and at most {limits.MAX_FILE_FS_HZ:,.0f} Hz, not {fs:g}"
        )
    return fs


def open_source(path: str | os.PathLike[str], *, fs: float | None = None) -> Source:
    """All the channels of a recording, whether or not it has an ECG; see `read`."""
    return _open(locate(path), fs)


def _open(path: Path, fs: float | None) -> Source:
    fs = _as_file_rate(fs)
    with _naming(path):
        return (registry.identify(path) or registry.TEXT).read(path, fs)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Puts the file's name before the errors of the block."""
    try:
        with named_file_errors(path):
            yield
    except (FormatError, ArgumentError) as error:
        if str(error).startswith(str(path)):
            raise
        raise type(error)(f"{path}: {error}") from None
