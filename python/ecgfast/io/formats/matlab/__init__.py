"""MATLAB's .mat files: a matrix, or structs and cells that hold some."""

import warnings
from pathlib import Path

import numpy as np

from ecgfast.io.damage import reporting_damage
from ecgfast.io.formats.matlab import version5
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.table import arrays
from ecgfast.io.table.variables import Variables
from ecgfast.source import Source

_HEADER_BYTES = 128
_VERSION_7_3 = (b"\0\x02IM", b"\x02\0MI")


def open_source(path: Path, options: ReadOptions) -> Source:
    """The recording among the file's variables."""
    return arrays.open_arrays("MATLAB", path, _load(path), options.fs)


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

            return _unjoined(version7_3.load(path))
        return _unjoined(version5.load(path))


def _load_version4(path: Path) -> Variables:
    import io

    import scipy.io

    found = Variables()
    with warnings.catch_warnings(action="ignore"):
        for name, value in scipy.io.loadmat(io.BytesIO(path.read_bytes())).items():
            if isinstance(value, np.ndarray):
                found.add(name, value)
    return found


def _unjoined(found: Variables) -> Variables:
    """LabChart exports all channels and blocks end to end in `data`; here each is an array."""
    if "data" not in found.arrays or not {"datastart", "dataend"} <= found.small.keys():
        return found
    titles, units = found.texts["titles"], found.texts["unittext"]
    joined, apart = found.arrays["data"][:, 0], Variables()
    names = ("datastart", "dataend", "samplerate", "unittextmap")
    firsts, lasts, rates, unit_numbers = (found.small[n].reshape(len(titles), -1) for n in names)
    for channel, block in np.argwhere(firsts > 0):
        place = channel, block
        name = titles[channel] + (f"({block + 1})" if firsts.shape[1] > 1 else "")
        apart.add(f"{name}.data", joined[int(firsts[place]) - 1 : int(lasts[place])])
        apart.add(f"{name}.fs", np.array(rates[place]))
        apart.add(f"{name}.lead", np.array(titles[channel]))
        apart.add(f"{name}.unit", np.array(units[int(unit_numbers[place]) - 1]))
    return apart
