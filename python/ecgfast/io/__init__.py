"""Reads recordings. Each format has a module whose `open_source(path)` gives a `Source`."""

import math
import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from ecgfast.errors import ArgumentError, FormatError
from ecgfast.io import limits, registry
from ecgfast.io.calibration import calibrated
from ecgfast.io.damage import naming_errors
from ecgfast.io.discovery import annotation_files, find_recordings
from ecgfast.io.ecg_likeness import likely_leads
from ecgfast.io.leads import Leads, choose, listed
from ecgfast.io.locating import locate
from ecgfast.io.read_options import ReadKeywords, ReadOptions
from ecgfast.io.registry import format_of
from ecgfast.record import Record
from ecgfast.source import Source

__all__ = [
    "ReadKeywords",
    "ReadOptions",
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
    gain: float | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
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
        gain: The counts in one mV, or in one `unit`, for a file that holds a converter's counts.
        encoding: That of a text file or an EDF header, such as "cp1251". By default it is detected.
        separator: What lies between the cells of a text file: a mark, "tab" or "space".
        decimal: "." or ",": the decimal mark of a text file.

    Warns:
        EcgfastWarning: If the file is cut short, or overrides `fs`, `unit` or `gain` with its own.
    """
    options = ReadOptions(fs, leads, unit, gain, encoding, separator, decimal)
    path = locate(path)
    return _record(path, registry.open_file(path, options), options)


def as_record(given: Any, **keywords: Unpack[ReadKeywords]) -> Record:
    """A record, a file, an array or a table as a record; see `read` for the options.

    An array has shape (samples,) or (samples, leads); there, names in `leads` label its columns.
    A table is a pandas or polars DataFrame or an Arrow table. Its columns are understood as a
    file's are, and a column or an index of times gives the rate. Neither is changed.
    """
    if isinstance(given, str | os.PathLike):
        return read(given, **keywords)
    options = ReadOptions(**keywords)
    fs, leads = options.fs, options.leads
    if isinstance(given, Record):
        if not options.keywords():
            return given
        return _amended(given, options)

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
        return _record(in_memory.NAME, source, replace(options, leads=leads))
    except FormatError as error:
        raise ArgumentError(_for_python(str(error))) from None


def _for_python(message: str) -> str:
    """A reader's complaint about a file, as one about an argument."""
    message = re.sub(r"--(fs|leads)(?: \(\w+= in Python\))?", r"\1=", message)
    return "signal: " + message.removeprefix("signal: ").replace("the file", "it")


def _record(path: Path, source: Source, options: ReadOptions) -> Record:
    with naming_errors(path):
        leads = options.leads if options.leads is not None else likely_leads(path, source) or None
        record = calibrated(path, registry.stem(path), source, choose(source, leads), options)
        if record.n_samples == 0:
            raise FormatError("it has a header, but no samples")
    _warn_of_other_rate(path, record, options.fs)
    limits.warn_of_long_gaps(path, record.gaps() / record.fs)
    return record


def _amended(record: Record, options: ReadOptions) -> Record:
    """`record`, with those of the options changed that are given."""
    path, name, source = Path(record.name), record.name, record.source
    with naming_errors(path):
        channels = record.channels if options.leads is None else choose(source, options.leads)
    unit, gain = options.unit or record.given_unit, options.gain or record.given_gain
    if options.unit or options.gain:
        record = calibrated(path, name, source, channels, replace(options, unit=unit, gain=gain))
    else:
        ignores = record.ignores_file_units
        record = Record(name, source, channels, unit=unit, gain=gain, ignores_file_units=ignores)
    _warn_of_other_rate(path, record, options.fs)
    return record


def _warn_of_other_rate(path: Path, record: Record, fs: float | None) -> None:
    if fs is not None and not math.isclose(fs, record.fs, rel_tol=1e-3):
        limits.warn(path, f"the file's own rate of {record.fs:g} Hz is used, not {fs:g} Hz")


def open_source(path: str | os.PathLike[str], **keywords: Unpack[ReadKeywords]) -> Source:
    """All the channels of a recording, whether or not it has an ECG; see `read`."""
    return registry.open_file(locate(path), ReadOptions(**keywords))
