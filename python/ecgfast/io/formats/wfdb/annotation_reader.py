"""Reads WFDB annotation files (the MIT format), as annot(5) of the Applications Guide defines it.

A file is a row of little-endian 16-bit words, each a 6-bit code above a 10-bit value. Every word
is passed once, so no content can make the reader hang.
"""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast.errors import FormatError, MissingFileError
from ecgfast.io import limits
from ecgfast.io.formats.wfdb.header import read_header
from ecgfast.io.text_encoding import decode_header
from ecgfast.source import named_file_errors

BEAT_SYMBOLS = tuple("NLRBAaJSVrFejnE/fQ?")

# Each code's symbol; a space is a code that has none.
_SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_NOTE, _LAST_LABEL, _SKIP, _SUBTYPE, _AUX = 22, 49, 59, 61, 63
_VALUE_BITS = 10
_RESOLUTION = re.compile(r"## time resolution: *(\d+\.?\d*(?:[eE][-+]?\d+)?)", re.ASCII)
_DEFINITIONS = ("## annotation type definitions", "## end of definitions")
_DEFINITION = re.compile(r"(\d\d?)\s+(\S{1,20})", re.ASCII)


@dataclass(frozen=True)
class AnnotationFile:
    """The labels of one annotation file, in time order.

    Attributes:
        samples: The time of each, in the file's own ticks.
        symbols: Such as "N", "V", or "+" for a change of rhythm.
        subtypes: For "~", a bit for each noisy signal, or -1 if none is readable.
        notes: The text of each, such as "(AFIB"; empty for most.
        fs: The ticks a second, from the file or else the header beside it; None if neither says.
    """

    samples: NDArray[np.int64]
    symbols: NDArray[np.str_]
    subtypes: NDArray[np.int8]
    notes: NDArray[np.object_]
    fs: float | None

    @property
    def is_beat(self) -> NDArray[np.bool_]:
        return np.isin(self.symbols, BEAT_SYMBOLS)

    def samples_at(self, fs: float | None) -> NDArray[np.int64]:
        """The times as samples at `fs` Hz; the ticks themselves if either rate is unknown."""
        if not fs or not self.fs:
            return self.samples
        return np.asarray(np.rint(self.samples * (fs / self.fs)).astype(np.int64))


def read_annotations(path: str | os.PathLike[str]) -> AnnotationFile:
    """The labels in the file `path`, such as "100.atr"."""
    path = Path(path)
    with named_file_errors(path):
        if not path.is_file():
            raise MissingFileError(f"{path}: no such annotation file")
        if (size := path.stat().st_size) > limits.MAX_ANNOTATION_BYTES:
            raise FormatError(
                f"{path}: it has {size:,} bytes, and the limit for an annotation file is "
                f"{limits.MAX_ANNOTATION_BYTES:,}"
            )
        content = path.read_bytes()
    words = np.frombuffer(content, "<u2", len(content) // 2)
    codes, values = words >> _VALUE_BITS, words & (1 << _VALUE_BITS) - 1
    is_code, steps, texts = _walk(path, content, codes, values)

    is_label = is_code & (codes <= _LAST_LABEL)
    owners = np.cumsum(is_label) - 1  # a subtype or a note belongs to the label before it
    times = np.cumsum(steps + np.where(is_label, values, 0))[is_label]
    subtypes = np.zeros(len(times), np.int8)
    gives_subtype = is_code & (codes == _SUBTYPE) & (owners >= 0)
    subtypes[owners[gives_subtype]] = values[gives_subtype].astype(np.uint8).view(np.int8)
    notes = np.full(len(times), "", object)
    for at, text in texts.items():
        if owners[at] >= 0:
            notes[owners[at]] = text

    kinds = codes[is_label]
    fs, symbols, is_about_file = _opening_notes(
        np.flatnonzero((kinds == _NOTE) & (times == 0)), notes
    )
    kept = np.flatnonzero((kinds != 0) & ~is_about_file)
    kept = kept[np.argsort(times[kept], kind="stable")]
    fs = fs or _frame_rate(path)
    return AnnotationFile(times[kept], symbols[kinds[kept]], subtypes[kept], notes[kept], fs)


def _walk(
    path: Path, content: bytes, codes: NDArray[np.uint16], values: NDArray[np.uint16]
) -> tuple[NDArray[np.bool_], NDArray[np.int64], dict[int, str]]:
    """Which words hold codes, and not a skip's length or text; the skips; the texts by word."""
    is_code = np.ones(len(codes), np.bool_)
    skips = np.zeros(len(codes), np.int64)
    texts = {}
    is_end = (codes == 0) & (values == 0)
    end, resume = len(codes), 0
    for at in np.flatnonzero(is_end | (codes == _SKIP) | (codes == _AUX)).tolist():
        if at < resume:
            continue
        if is_end[at]:
            end = at
            break
        size = 4 if codes[at] == _SKIP else int(values[at]) & 0xFF
        payload = content[2 * at + 2 : 2 * at + 2 + size]
        if codes[at] == _SKIP:  # the high half comes first
            skips[at] = int.from_bytes(payload[2:] + payload[:2], "little", signed=True)
        else:
            texts[at] = decode_header(payload.partition(b"\0")[0])
        resume = at + 1 + (size + 1) // 2
        is_code[at + 1 : resume] = False
    is_code[end:] = False

    is_unended = end == len(codes) and len(content) > 0
    is_text = is_unended and b"\0" not in content and content.isascii() and b"\n" in content
    has_more = len(content[2 * end :].rstrip(b"\0\x1a")) > max(2 * end, 1024)
    if is_text or has_more or np.any(is_code & (codes > _LAST_LABEL) & (codes < _SKIP)):
        raise FormatError(f"{path}: not a WFDB annotation file, or a damaged one")
    if resume > len(codes) or (is_unended and len(content) % 2):
        raise FormatError(f"{path}: not a WFDB annotation file, or one that is cut short")
    if is_unended:
        limits.warn(path, "it lacks its end mark, so it may be cut short")
    return is_code, skips, texts


def _opening_notes(
    places: NDArray[np.intp], notes: NDArray[np.object_]
) -> tuple[float | None, NDArray[np.str_], NDArray[np.bool_]]:
    """The rate and the codes' symbols that notes at time 0 give, and which notes are such."""
    fs = None
    symbols = list(_SYMBOLS.ljust(_LAST_LABEL + 1))
    is_about_file = np.zeros(len(notes), np.bool_)
    is_defining = False
    for at in places:
        note = notes[at]
        is_about_file[at] = is_defining or note.startswith("## ")
        if note in _DEFINITIONS:
            is_defining = note == _DEFINITIONS[0]
        elif resolution := _RESOLUTION.match(note):
            fs = float(resolution[1]) if 1e-6 < float(resolution[1]) < 1e12 else None
        elif is_defining and (entry := _DEFINITION.match(note)) and int(entry[1]) <= _LAST_LABEL:
            symbols[int(entry[1])] = entry[2]
    return fs, np.array(symbols), is_about_file


def _frame_rate(path: Path) -> float | None:
    """The rate in the header of the record that `path` annotates, if that lies beside it."""
    try:
        return read_header(path.with_suffix(".hea")).frame_rate
    except (OSError, FormatError):
        return None
