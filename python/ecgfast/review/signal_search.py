"""Finds the signal that a folder of results was made from."""

import math
import os
import shlex
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ecgfast.corrections.sampled_identity import SAME_LENGTH_S
from ecgfast.errors import EcgfastError, MissingFileError
from ecgfast.io import find_recordings
from ecgfast.io.registry import stem
from ecgfast.record import Record
from ecgfast.results.beat_matching import has_the_beats
from ecgfast.results.origin import Origin
from ecgfast.results.outcome import collected_warnings
from ecgfast.results.receipt import Receipt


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
        with suppress(EcgfastError), collected_warnings():  # most are of other recordings
            record = origin.reading.open(path)
            if _is_source(record, folder, receipt):
                return record
    raise MissingFileError(
        f"{cause}. If it has moved or was compressed, start again with `ecgfast review "
        f"{shlex.quote(str(out))} --signals FOLDER`. Its corrections are kept."
    )


def _places(folder: Path, origin: Origin, elsewhere: Sequence[Path]) -> Iterator[Path]:
    """The likeliest first. Only a digest is proof enough for a file of another name."""
    source = Path(origin.path)
    beside = Path(os.path.normpath(folder / (origin.relative_path or source)))
    for place in dict.fromkeys([source, beside]):
        yield from (place, place.with_name(f"{stem(source)}.ecgz"))
    known_as = {stem(source).casefold(), folder.name.casefold()}
    renamed = []
    for place in elsewhere:
        for path in find_recordings(place) if place.is_dir() else [place]:
            if path == place or stem(path).casefold() in known_as:
                yield path
            elif origin.digest:
                renamed.append(path)
    yield from renamed


def _is_source(record: Record, folder: Path, receipt: Receipt) -> bool:
    origin = receipt.origin
    if not math.isclose(record.duration_s, receipt.figures["duration_s"], abs_tol=SAME_LENGTH_S):
        return False
    if origin.is_of(record):
        return True
    cannot_tell = origin.digest is None and (origin.fingerprint is None or bool(record.lossy))
    return cannot_tell and has_the_beats(record, folder, receipt)
