"""Finds the signal that a folder of results was made from."""

import math
import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from ecgfast.beats import detect_beats
from ecgfast.corrections.signal_identity import SAME_LENGTH_S, is_lossy
from ecgfast.errors import EcgfastError, MissingFileError
from ecgfast.io import find_recordings
from ecgfast.io.formats.wfdb.annotation_reader import read_annotations
from ecgfast.io.registry import stem
from ecgfast.record import Record
from ecgfast.results.origin import Origin
from ecgfast.results.receipt import Receipt

_PROBES, _BEATS_A_PROBE = 5, 40
_FEWEST_BEATS = 5
_SAME_BEAT_S = 0.0105  # a sample at 100 Hz; versions and losses move few marks further
_SAME_SHARE = 0.7  # another heart at the very same rate has a quarter of its beats this near
_LONGEST_PROBE_S = 120


def find_signal(out: Path, name: str, receipt: Receipt, elsewhere: Sequence[Path]) -> Record:
    """The recording `name` from where it was, from an archive in its place, or from `elsewhere`.

    Raises:
        MissingFileError: If it is in none of these places; the message says what to do.
    """
    folder, origin = out / name, receipt.origin
    try:
        return origin.reopen(folder)
    except EcgfastError as error:
        cause = error
    for path in _places(folder, origin, elsewhere):
        with suppress(EcgfastError):
            return origin.reopen(folder, at=path)
        # The first release kept no fingerprint, and a lossy archive has another.
        with suppress(EcgfastError):
            record = origin.reading.open(path)
            if (origin.fingerprint is None or is_lossy(record)) and _fits(record, folder, receipt):
                return record
    raise MissingFileError(
        f"{cause}. If it has moved or was compressed, start again with `ecgfast review "
        f"{shlex.quote(str(out))} --signals FOLDER`. Its corrections are kept."
    )


def _places(folder: Path, origin: Origin, elsewhere: Sequence[Path]) -> Iterator[Path]:
    source = Path(origin.path)
    beside = Path(os.path.normpath(folder / (origin.relative_path or source)))
    for place in dict.fromkeys([source, beside]):
        yield from (place, place.with_name(f"{stem(source)}.ecgz"))
    known_as = {stem(source).casefold(), folder.name.casefold()}
    for place in elsewhere:
        if place.is_dir():
            yield from (
                each for each in find_recordings(place) if stem(each).casefold() in known_as
            )
        else:
            yield place


def _fits(record: Record, folder: Path, receipt: Receipt) -> bool:
    """Whether `record` is as long as the results say, and has its beats where they have theirs."""
    if not math.isclose(record.duration_s, receipt.figures["duration_s"], abs_tol=SAME_LENGTH_S):
        return False
    stored = read_annotations(folder / f"{folder.name}.qrs").samples_at(record.fs)
    if stored.size < _FEWEST_BEATS:
        return False
    margin, agreeing = round(record.fs), []
    for first in np.linspace(0, max(stored.size - _BEATS_A_PROBE, 0), _PROBES).astype(int):
        some = stored[first : first + _BEATS_A_PROBE]
        some = some[some - some[0] < _LONGEST_PROBE_S * record.fs]
        start = max(some[0] - margin, 0)
        found = start + detect_beats(record.signal(start, some[-1] + margin), record.fs, threads=1)
        is_near = np.abs(some[:, np.newaxis] - found) <= _SAME_BEAT_S * record.fs
        agreeing.append(is_near.any(axis=1))
    return bool(np.concatenate(agreeing).mean() >= _SAME_SHARE)
