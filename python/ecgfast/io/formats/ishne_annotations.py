"""ISHNE's annotation files: the recording's header, a first sample, then four bytes a label."""

import struct
from pathlib import Path

import numpy as np

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.formats.ishne import HEADER_BYTES, RATE_AT
from ecgfast.io.formats.wfdb.annotation_reader import AnnotationFile
from ecgfast.source import named_file_errors

_MAGIC = b"ANN  1.0"
_LABEL = np.dtype([("code", "S1"), ("makers_own", "S1"), ("samples_since_last", "<u2")])
# WFDB's symbol for each code. A calibration pulse, an artifact and a time-out are no beats.
_SYMBOLS = {b"N": "N", b"B": "B", b"S": "S", b"V": "V", b"P": "/", b"C": "|", b"X": "|", b"!": "|"}


def is_annotation_file(path: Path) -> bool:
    if not path.is_file():
        return False
    with named_file_errors(path), path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC


def read_annotations(path: Path) -> AnnotationFile:
    """Its labels, as WFDB's; one that the format does not define is "Q"."""
    with named_file_errors(path), path.open("rb") as file:
        content = file.read(limits.MAX_ANNOTATION_BYTES + 1)
    if len(content) > limits.MAX_ANNOTATION_BYTES:
        raise FormatError(
            f"{path}: the limit for an annotation file is {limits.MAX_ANNOTATION_BYTES:,} bytes"
        )
    start = HEADER_BYTES + int.from_bytes(content[10:14], "little")  # after the notes
    if len(content) < start + 4 or (len(content) - start) % _LABEL.itemsize:
        raise FormatError(f"{path}: this ISHNE annotation file is damaged or cut short")
    (fs,) = struct.unpack_from("<h", content, RATE_AT)
    (first,) = struct.unpack_from("<I", content, start)
    labels = np.frombuffer(content, _LABEL, offset=start + 4)
    symbols = np.full(labels.size, "Q")
    for code, symbol in _SYMBOLS.items():
        symbols[labels["code"] == code] = symbol
    return AnnotationFile(
        first + np.cumsum(labels["samples_since_last"], dtype=np.int64),
        symbols,
        np.zeros(labels.size, np.int8),
        np.full(labels.size, "", object),
        float(fs) if fs > 0 else None,
    )
