"""NumPy's .npz files: named arrays in a zip file. Nothing is unpickled."""

import math
import zipfile
from pathlib import Path

import numpy as np

from ecgfast.io.damage import reporting_damage
from ecgfast.io.decompression import check_members
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.table import arrays
from ecgfast.io.table.npy import read_header
from ecgfast.io.table.variables import Variables
from ecgfast.source import Source


def open_source(path: Path, options: ReadOptions) -> Source:
    """The recording among the file's arrays."""
    return arrays.open_arrays("NumPy", path, _load(path), options.fs)


def holds_recording(path: Path) -> bool:
    return arrays.holds_recording(path, _load)


def _load(path: Path) -> Variables:
    found = Variables()
    with reporting_damage("an .npz file"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        check_members(members, path)
        for member in members:
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as file:
                shape, is_fortran, dtype, _ = read_header(file)
                if dtype.hasobject:
                    found.skip("pickled objects")
                    continue
                content = np.empty(min(math.prod(shape) * dtype.itemsize, member.file_size), "u1")
                for first in range(0, len(content), 1 << 20):
                    piece = content[first : first + (1 << 20)]
                    piece[:] = np.frombuffer(file.read(len(piece)), "u1")
            array = content.view(dtype).reshape(shape, order="F" if is_fortran else "C")
            for field in dtype.names or ():
                found.add(f"{name}.{field}", array[field])
            found.add(name, array)
    return found
