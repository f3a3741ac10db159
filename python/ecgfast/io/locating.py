"""Finds the recording that a name means."""

import os
from pathlib import Path

from ecgfast.errors import ArgumentError, FileError, FormatError, MissingFileError
from ecgfast.io.diaries import is_diary
from ecgfast.io.formats.wfdb.header import read_header
from ecgfast.io.registry import format_of
from ecgfast.source import named_file_errors


def locate(path: str | os.PathLike[str]) -> Path:
    """The main file of the recording that `path` means; for a WFDB record, its header."""
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must be the name of a file, not a {type(path).__name__}")
    with named_file_errors(Path(path)):
        return _main_file(Path(path))


def _main_file(path: Path) -> Path:
    if not path.is_file():
        if header := _header_named(path.parent, path.name):
            return header
        if path.is_dir():
            raise FileError(f"{path}: this is a folder; name one recording in it")
        if path.exists():
            raise FileError(f"{path}: not a regular file; save its content to a file first")
        raise MissingFileError(f"{path}: no such file or WFDB record")
    if path.suffix.lower() == ".hea":
        return path
    if is_diary(path):
        raise FileError(f"{path}: this is a diary; name the recording that it lies beside")
    header = _header_named(path.parent, path.stem)
    return header if header and belongs_to_record(path) else path


def _header_named(folder: Path, record: str) -> Path | None:
    headers = (folder / f"{record}{suffix}" for suffix in (".hea", ".HEA"))
    return next((header for header in headers if header.is_file()), None)


def belongs_to_record(path: Path) -> bool:
    """Whether a file that is named like a WFDB header is no recording in its own right."""
    if path.suffix.lower() == ".mat":  # PhysioNet's are signal files
        return _is_signal_file(path)
    return path.suffix.lower() in (".dat", ".atr") or format_of(path) is None


def _is_signal_file(path: Path) -> bool:
    try:
        header = _header_named(path.parent, path.stem)
        signals = read_header(header).signals if header else ()
    except FormatError:
        return True  # the header's fault is the one to report
    return any(signal.file.lower() == path.name.lower() for signal in signals)
