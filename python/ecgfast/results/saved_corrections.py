"""Holds a recording's results against the corrections that are saved beside them."""

import json
from contextlib import suppress
from pathlib import Path

from ecgfast.corrections import CORRECTIONS
from ecgfast.corrections.file import CorrectionsFile, digest_of
from ecgfast.corrections.sampled_identity import SampledIdentity
from ecgfast.errors import EcgfastError, FileError
from ecgfast.io.digest import signal_digest
from ecgfast.record import Record
from ecgfast.results.file_names import CORRECTIONS_COPY, SUMMARY
from ecgfast.results.receipt import Receipt


def require_fit(corrections: CorrectionsFile, receipt: Receipt | None, record: Record) -> None:
    """Refuses corrections that were made for another signal than `record`."""
    signal = corrections.signal
    if signal is None:
        return
    difference = signal.difference(record)
    # Version 1 knew a signal by stretches of it, but the results that follow it know the whole.
    if isinstance(signal, SampledIdentity) and receipt and receipt.corrections:
        if receipt.origin.digest == signal_digest(record):
            return
        if receipt.origin.digest and not (record.lossy or receipt.lossy):
            difference = difference or "its samples differ"
    if difference:
        raise FileError(
            f"{corrections.path}: these corrections were made for another signal than "
            f"{record.files[0]} ({difference}); move their folder away, or use another one"
        )


def require_whole(corrections: CorrectionsFile, receipt: Receipt | None) -> None:
    """Refuses a file that has lost corrections which the results still hold."""
    if loss := _loss(corrections, receipt):
        raise FileError(loss)


def lag(folder: Path, receipt: Receipt) -> str | None:
    """Why the results in `folder` are not current; None if they lack no saved correction."""
    try:
        corrections = CorrectionsFile(folder)
    except EcgfastError as error:
        return str(error)
    if digest_of(corrections.in_force) == receipt.corrections or _loss(corrections, receipt):
        return None
    return f"{folder}: its results lack the latest corrections; review or analyse it again"


def _loss(corrections: CorrectionsFile, receipt: Receipt | None) -> str | None:
    folder = corrections.path.parent
    copy = folder / CORRECTIONS_COPY
    if receipt and receipt.corrections in (None, digest_of(corrections.in_force)):
        return None
    mend = "put it back from a backup"
    if copy.is_file():
        applied = copy.read_bytes().count(b"\n")
        corrections.refresh()  # the copy may be of a moment ago
        is_lost = len(corrections.lines) < applied
        mend = f"copy {CORRECTIONS_COPY}, which lies beside it, to {CORRECTIONS}"
    elif receipt:
        is_lost = all(past != receipt.corrections for past in corrections.past_digests())
    else:  # the folder was copied without its hidden files
        is_lost = not corrections.edits and _shows_a_review(folder)
    if not is_lost:
        return None
    return (
        f"{corrections.path}: this file is cut short or missing, and the results hold corrections "
        f"that it lacks; {mend}, or move the folder away to begin again"
    )


def _shows_a_review(folder: Path) -> bool:
    with suppress(OSError, ValueError, LookupError, TypeError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        return bool(summary["reviewed"] or summary["changed_beats"])
    return False
