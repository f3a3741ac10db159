"""MAT-files of version 7.3, which are HDF5. Arrays have their axes reversed."""

from pathlib import Path

import h5py

from ecgfast.io.formats.hdf5 import Hdf5File, members, text_attribute
from ecgfast.io.formats.matlab.version5 import OBJECTS
from ecgfast.io.table.variables import Variables

_MAX_TEXT_CHARS = 1 << 16
_MAX_DEPTH = 32


def load(path: Path) -> Variables:
    """The numbers and strings in the file."""
    found = Variables()
    with Hdf5File(path) as file:
        for name, node in members(file.root):
            if not name.startswith("#"):  # those hold the insides of cells and objects
                _take(found, file, node, name, 0)
    return found


def _take(found: Variables, file: Hdf5File, node: h5py.HLObject, name: str, depth: int) -> None:
    found.count()
    kind = text_attribute(node, "MATLAB_class")
    if depth > _MAX_DEPTH or kind == "logical" or node.attrs.get("MATLAB_empty"):
        return
    if "MATLAB_sparse" in node.attrs:
        found.skip("sparse matrices")
    elif "MATLAB_object_decode" in node.attrs:
        found.skip(OBJECTS)
    elif isinstance(node, h5py.Group):
        for field, value in members(node):
            if _holds_references(value) and not text_attribute(value, "MATLAB_class"):
                # An array of structs has a list of references for each field.
                for number, each in enumerate(file.referred_to(value), 1):
                    _take(found, file, each, f"{name}({number}).{field}", depth + 1)
            else:
                _take(found, file, value, f"{name}.{field}", depth + 1)
    elif _holds_references(node):
        for number, cell in enumerate(file.referred_to(node), 1):
            _take(found, file, cell, f"{name}{{{number}}}", depth + 1)
    elif kind == "char":
        if node.ndim == 2 and node.size <= _MAX_TEXT_CHARS:
            found.add_characters(name, file.read(node).T)
    elif isinstance(node, h5py.Dataset) and node.dtype.kind in "iuf":
        found.add(name, file.read(node).T)


def _holds_references(node: h5py.HLObject) -> bool:
    return isinstance(node, h5py.Dataset) and h5py.check_ref_dtype(node.dtype) is not None
