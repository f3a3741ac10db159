"""Level 5 MAT-files, which MATLAB 5 to 7.2 write: tagged elements, perhaps compressed.

SciPy's reader is not used, because one wrong byte in a tag crashes the interpreter (SciPy 1.17),
and because it inflates and allocates whatever a file claims.
"""

import math
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.decompression import inflated
from ecgfast.io.table.variables import Variables

OBJECTS = "objects, such as tables and timetables,"

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8"}
_NUMBERS |= {13: "u8", _UTF8: "u1", 17: "u2", 18: "u4"}
_CELL, _STRUCT, _CHAR, _SPARSE = 1, 2, 4, 5
_NUMERIC_CLASSES = range(6, 16)
_LOGICAL_OR_COMPLEX = 0xA00
_MAX_TEXT_CHARS = 1 << 16


class _Element(NamedTuple):
    kind: int
    content: memoryview
    order: str

    def numbers(self) -> NDArray[Any]:
        return np.frombuffer(self.content, self.order + _NUMBERS[self.kind])


def load(path: Path) -> Variables:
    """The numbers and strings in the file."""
    found, unpacked, size = Variables(), 0, path.stat().st_size
    with path.open("rb") as file:
        order = _BYTE_ORDERS[file.read(_HEADER_BYTES)[-2:]]
        while len(tag := file.read(8)) == 8 and any(tag):
            kind, length = struct.unpack(order + "2I", tag)
            if (end := file.tell() + length) > size:
                raise FormatError("the file is cut short: it ends inside a variable")
            if kind == _COMPRESSED:
                content = bytearray()
                for piece in inflated(file, length):
                    content += piece
                    limits.check_unpacked(unpacked + len(content), file.tell())
                unpacked += len(content)
                _take(found, next(_elements(memoryview(content), order)))
            else:
                _take(found, _Element(kind, memoryview(file.read(length)), order))
            file.seek(end)
    return found


def _elements(content: memoryview, order: str) -> Iterator[_Element]:
    at = 0
    while at + 8 <= len(content):
        kind, length = struct.unpack_from(order + "2I", content, at)
        if kind >> 16:  # up to four bytes lie within their tag
            yield _Element(kind & 0xFFFF, content[at + 4 : at + 4 + (kind >> 16)], order)
            at += 8
        else:
            yield _Element(kind, content[at + 8 : at + 8 + length], order)
            at += 8 + length + -length % 8


def _take(found: Variables, matrix: _Element, name: str | None = None) -> None:
    """Adds a variable, or the part of one that is called `name`."""
    found.count()
    if matrix.kind != _MATRIX:
        raise FormatError("it is damaged: one of its elements is not an array")
    if not matrix.content:
        return
    parts = _elements(matrix.content, matrix.order)
    flags = int(next(parts).numbers()[0])
    kind = flags & 0xFF
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMERIC_CLASSES):
        found.skip("sparse matrices" if kind == _SPARSE else OBJECTS)
        return
    shape = next(parts).numbers()[:32].tolist()
    own_name = _name(next(parts).content)
    if not (name := name or own_name):  # where MATLAB keeps the insides of objects
        return
    if kind == _CELL:
        for number, cell in enumerate(parts, 1):
            _take(found, cell, f"{name}{{{number}}}")
    elif kind == _STRUCT:
        _take_fields(found, parts, name, math.prod(shape))
    elif kind == _CHAR:
        _take_text(found, next(parts, None), name, shape[0])
    elif not flags & _LOGICAL_OR_COMPLEX and math.prod(shape):
        found.add(name, next(parts).numbers().reshape(shape, order="F"))


def _take_fields(found: Variables, parts: Iterator[_Element], name: str, n_structs: int) -> None:
    width, names = int(next(parts).numbers()[0]), next(parts).content
    n_fields = len(names) // width if width else 0
    for at, value in enumerate(parts):
        number, field = divmod(at, n_fields)
        owner = name if n_structs == 1 else f"{name}({number + 1})"
        _take(found, value, f"{owner}.{_name(names[field * width : (field + 1) * width])}")


def _take_text(found: Variables, text: _Element | None, name: str, n_rows: int) -> None:
    if text is None or not 0 < len(text.content) <= _MAX_TEXT_CHARS:
        return
    codes = text.numbers()
    if text.kind == _UTF8:
        codes = np.array([*map(ord, str(text.content, "utf-8", "replace"))])
    if len(codes) % n_rows == 0:
        found.add_characters(name, codes.reshape(n_rows, -1, order="F"))


def _name(content: memoryview) -> str:
    return bytes(content[:256]).partition(b"\0")[0].decode("latin-1")
