"""Gives one recording's results back as an `Analysis`."""

import os
from dataclasses import replace

from ecgfast.analysis import Analysis
from ecgfast.corrections.file import CorrectionsFile, digest_of
from ecgfast.errors import FileError, MissingFileError
from ecgfast.results.file_names import PENDING_RECEIPT, RECEIPT, REPORT
from ecgfast.results.folders import as_path
from ecgfast.results.observations import read_observations
from ecgfast.results.receipt import read_receipt
from ecgfast.results.saved_corrections import lag

_NEEDED = ("summary", "beats", "stretches", "lead_trends")


def load_analysis(
    folder: str | os.PathLike[str], *, recording: str | os.PathLike[str] | None = None
) -> Analysis:
    """The `Analysis` behind one recording's results, with its corrections and its criteria.

    Beats, labels and rhythms are the stored ones, and the figures follow from them by today's
    definitions. The recording is opened as it was for the analysis, and is not analysed again.

    Args:
        folder: The recording's own folder in the output of `analyze`, such as "results/208".
        recording: Its file, if that has moved or is an archive now.
    """
    path = as_path(folder, "folder")
    receipt = read_receipt(path)
    if receipt is None and not any((path / name).exists() for name in (RECEIPT, PENDING_RECEIPT)):
        raise MissingFileError(
            f"{path}: there are no results here; name one recording's folder in the output of "
            "`analyze`"
        )
    if receipt is None or not receipt.is_whole(path, but=[REPORT]):
        raise FileError(f"{path}: these results are not whole; analyse the recording again")
    if lacking := [it for it in _NEEDED if it not in receipt.options.outputs]:
        raise FileError(
            f"{path}: these results were written without {', '.join(lacking)}; analyse the "
            "recording again without --outputs"
        )
    if f"stretches.{receipt.options.format}" not in receipt.sizes:
        raise FileError(
            f"{path}: these results are older than beat classes; analyse the recording again, or "
            "read their tables with `load_results`"
        )
    if cause := lag(path, receipt):
        raise FileError(cause)
    moved = None if recording is None else as_path(recording, "recording")
    record = receipt.origin.reopen(path, at=moved)
    record.name = path.resolve().name
    seen, _ = read_observations(path, receipt, record, automatic=False)
    edits = CorrectionsFile(path).in_force
    if receipt.standing.figures and digest_of(edits) == receipt.corrections:
        seen = replace(seen, review=receipt.standing.review(edits))
    return Analysis.of(seen)
