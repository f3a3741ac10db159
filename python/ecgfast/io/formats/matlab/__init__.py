"""MATLAB's .mat files: a matrix, or structs and cells that hold some."""

import warnings
from pathlib import Path

import numpy as np

from ecgfast.io.damage import reporting_damage
from ecgfast.io.formats.matlab import labchart, version5
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.table import arrays
from ecgfast.io.table.variables import Variables
from ecgfast.source import Source

_HEADER_BYTES = 128
_VERSION_7_3 = (b"\0\x02IM", b"\x02\0MI")


def open_source(path: Path, options: ReadOptions) -> Source:
    """The recording among the file's variables."""
    found = _load(path)
    if labchart.is_export(found):
        with reporting_damage("an export of LabChart"):
            return labchart.open_export(path, found)
    return arrays.open_arrays("MATLAB", path, found, options.fs)


def holds_recording(path: Path) -> bool:
    return arrays.holds_recording(path, _load)


def _load(path: Path) -> Variables:
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    with reporting_damage("a MATLAB file"):
        if 0 in head[:4]:  # later versions begin with text
            return _load_version4(path)
        if head.endswith(_VERSION_7_3) or head.startswith(b"MATLAB 7.3"):
            from ecgfast.io.formats.matlab import version7_3

            return version7_3.load(path)
        return version5.load(path)


def _load_version4(path: Path) -> Variables:
    import io

    import scipy.io

    found = Variables()
    with warnings.catch_warnings(action="ignore"):
        for name, value in scipy.io.loadmat(io.BytesIO(path.read_bytes())).items():
            if isinstance(value, np.ndarray):
                found.add(name, value)
    return found
