"""Plots a stretch of a recording with the marks of its results, or else with new ones."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

from numpy.typing import ArrayLike

import ecgfast
from ecgfast._shared.arguments import as_rate
from ecgfast.analysis.engine import Job, observe
from ecgfast.analysis.pipeline import check_methods
from ecgfast.analysis.result import Analysis, Findings
from ecgfast.errors import ArgumentError
from ecgfast.io import ReadKeywords, as_record
from ecgfast.record import Record
from ecgfast.report.figure import ROW_S, figure_of, rows_of
from ecgfast.results.file_names import PENDING_RECEIPT, RECEIPT, SUMMARY_TABLE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CONTEXT_S = 60  # on each side: whether a beat is early or unusual depends on its neighbours


def plot(
    record: Analysis | Record | str | os.PathLike[str] | ArrayLike,
    *,
    start_s: float | None = None,
    duration_s: float = ROW_S,
    clean: bool = False,
    peaks: bool = False,
    grammar_filter: bool = False,
    method: str = "default",
    wave_method: str = "default",
    wave_lead: str | int | None = None,
    **reading: Unpack[ReadKeywords],
) -> "Figure":
    """Draws a stretch of every lead on ECG paper, ten seconds a row, with beats and waves marked.

    Args:
        record: An `Analysis` or a recording's folder of results, whose own marks are shown, with
            their corrections; or a `Record`, a path, an array or a DataFrame, of which only the
            stretch and its surroundings are read and analysed.
        start_s: Where the stretch begins, in seconds from the first sample; None is where the
            recording, or its analysis, begins.
        duration_s: Its length in seconds; it ends with the recording at the latest. Rows times
            leads may be at most 120.
        clean: Shows the signal without mains hum and baseline wander, as `ecgfast.clean` gives it.
        peaks: Marks the onset, apex and offset of each peak of `ecgfast.syntactic.find_peaks`.
        grammar_filter: Draws the output of `ecgfast.syntactic.grammar_filter` over the signal.
        method, wave_method, wave_lead: As for `analyze`. An `Analysis` takes none of them.
        reading: `fs`, `unit`, `leads` and the other options of `read`; not for an `Analysis`.

    Returns:
        A matplotlib figure at true scale, unknown to pyplot; `savefig` writes it.
    """
    check_methods(method, wave_method)
    if isinstance(record, str | os.PathLike) and _holds_results(Path(record)):
        record = ecgfast.load_analysis(record)
    findings: Findings | None = None
    if isinstance(record, Analysis):
        if (method, wave_method, wave_lead) != ("default", "default", None):
            raise ArgumentError("an Analysis is already marked; plot its record for other marks")
        if any(option is not None for option in reading.values()):
            raise ArgumentError("an Analysis has its own fs, unit and leads; plot its record")
        findings, record = record, record.record
    else:
        record = as_record(record, **reading)
    as_rate(record.fs)
    first_s = findings.bounds_s[0] if findings else 0
    rows = rows_of(record, first_s if start_s is None else start_s, duration_s)
    if findings is None:
        context = round(_CONTEXT_S * record.fs)
        around = max(rows[0][0] - context, 0), min(rows[-1][1] + context, record.n_samples)
        findings = Findings.of(*observe([Job(record, around, method, wave_method, wave_lead)]))
    return figure_of(findings, rows, clean=clean, peaks=peaks, grammar_filter=grammar_filter)


def _holds_results(path: Path) -> bool:
    return any(os.path.lexists(path / name) for name in (RECEIPT, PENDING_RECEIPT, SUMMARY_TABLE))
