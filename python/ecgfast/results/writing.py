"""Writes the files that hold one recording's results."""

import json
import shutil
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ecgfast._shared.files import replacing
from ecgfast._shared.threads import meanwhile
from ecgfast._version import __version__
from ecgfast.corrections.file import Edit, digest_of
from ecgfast.corrections.standing import Standing
from ecgfast.io.formats.wfdb import annotations
from ecgfast.results.evidence import hidden_evidence, write_evidence
from ecgfast.results.file_names import (
    AUTOMATIC,
    CORRECTIONS_COPY,
    EVIDENCE,
    FOR_REVIEW,
    REPORT,
    SUMMARY,
    TABLES,
    observation_names,
)
from ecgfast.results.origin import Origin
from ecgfast.results.receipt import LAYOUT, Options, Receipt
from ecgfast.results.replacement import Replacement
from ecgfast.results.summary_table import FIGURES
from ecgfast.results.table_files import write_table
from ecgfast.results.wfdb_labels import write_labelled_beats

if TYPE_CHECKING:
    from ecgfast.analysis import Analysis

_MOST_BEATS_TO_OVERLAP = 500_000  # beyond this, the report and the tables at once cost much memory
_WAVES_BEATS_A_PART = 20_000  # each takes 300 bytes while its points are sorted
_OBSERVED = frozenset({"beats", "stretches", "lead_trends"})  # all other tables follow from these
_LISTS = ("leads", "warnings", "hours", "families", "episodes")
_WITHDRAWN = b"""<!doctype html><html lang="en"><title>Report out of date</title>
<p>This recording has been corrected since its report was made. If no new report follows, run
<code>ecgfast review</code> or <code>ecgfast analyze</code> again.</p></html>
"""


@dataclass(frozen=True)
class Corrected:
    """What lies behind an analysis that a person has corrected.

    Attributes:
        edits: Those in force.
        lines: All of their file.
        automatic: The analysis before them, or the receipt of whole results that hold it.
    """

    edits: Sequence[Edit]
    lines: Sequence[bytes]
    standing: Standing
    automatic: "Analysis | Receipt"


def write_results(
    out: Path,
    name: str,
    analysis: "Analysis",
    *,
    origin: Origin,
    options: Options,
    warnings: Sequence[str] = (),
    corrected: Corrected | None = None,
    threads: int = 1,
    check: Callable[[], None] = lambda: None,
) -> Receipt:
    """Writes the results of the recording `name` in the output folder `out`.

    Earlier results go only when the new ones are whole, and no other file is touched. The caller
    holds `locked(out)`, and brings summary.csv up to date: see `update_row`. Between files,
    `check` may break the work off by raising.
    """
    analysis = named(analysis, name)
    summary: dict[str, Any] = dict(analysis.summary)
    folder = out / name
    options = options.with_outputs(FOR_REVIEW) if corrected else options
    outputs = options.outputs
    overlap = "report" in outputs and len(analysis.table) <= _MOST_BEATS_TO_OVERLAP
    rendering = meanwhile(partial(_report, analysis), threads if overlap else 1)
    with Replacement(folder, check) as results, rendering as report:
        _write_tables(results, "", analysis, outputs, options.format)
        if corrected is not None:
            _keep_automatic(results, folder, name, corrected.automatic, options.format)
            with results.create(CORRECTIONS_COPY) as file:
                file.writelines(line + b"\n" for line in corrected.lines)
        if "annotations" in outputs:
            _write_annotations(results, folder.name, analysis)
        if "report" in outputs:
            with results.create(REPORT) as file:
                file.write(report())
        if "summary" in outputs:
            _write_summary(results, "", analysis)
        figures = {figure: summary[figure] for figure in FIGURES}
        edits = corrected.edits if corrected else []
        standing = corrected.standing if corrected else _standing(analysis, outputs)
        messages = _with_doubts(warnings, summary["warnings"], origin.path)
        receipt = Receipt(
            origin,
            options,
            __version__,
            figures,
            [*messages, *standing.warnings(edits)],
            results.sizes,
            corrections=digest_of(edits),
            standing=standing,
            lossy=analysis.record.lossy,
        )
        results.commit(receipt)
    return receipt


def withdraw_report(folder: Path, receipt: Receipt) -> None:
    """Puts a notice in the place of a report that lacks corrections which have just been saved."""
    if REPORT in receipt.sizes:
        with replacing(folder / REPORT) as file:
            file.write(_WITHDRAWN)


def load_writers(options: Options) -> None:
    """Loads what `write_results` will need, which takes as long as analysing several hours."""
    if not set(TABLES).isdisjoint(options.outputs):
        import_module(f"pyarrow.{options.format}")
    if "report" in options.outputs:
        from ecgfast.report.page import prepare

        prepare()


def named(analysis: "Analysis", name: str) -> "Analysis":
    """The analysis under the name that its recording has in an output folder."""
    return replace(analysis, summary={**analysis.summary, "record": name})


def is_of_this_version(receipt: Receipt) -> bool:
    """Whether results have all that this version writes, even if its number is not yet raised."""
    return (receipt.version, receipt.layout, *receipt.figures) == (__version__, LAYOUT, *FIGURES)


def _report(analysis: "Analysis") -> bytes:
    from ecgfast.report import render_report

    return render_report(analysis).encode(errors="backslashreplace")


def _standing(automatic: "Analysis", outputs: Collection[str]) -> Standing:
    """A review of results that lack a part begins with a new analysis, and takes its findings."""
    if FOR_REVIEW.issubset(outputs):
        return Standing.of(automatic)
    return Standing(None, None, {}, diary=automatic.observations.review.diary)


def _write_tables(
    results: Replacement, prefix: str, analysis: "Analysis", outputs: Collection[str], format: str
) -> None:
    tables: dict[str, Callable[[], Iterable[Any]]] = {
        "beats": analysis.beats_in_parts,
        "episodes": lambda: [analysis.episodes],
        "stretches": lambda: [analysis.stretches],
        "lead_trends": lambda: [analysis.lead_windows()],
    }
    for name in filter(outputs.__contains__, tables):
        with results.create(f"{prefix}{name}.{format}") as file:
            write_table(file, tables[name](), format)
    if _OBSERVED.issubset(outputs) and (hidden := hidden_evidence(analysis.observations)):
        with results.create(prefix + EVIDENCE) as file:
            write_evidence(file, hidden)


def _write_annotations(results: Replacement, name: str, analysis: "Analysis") -> None:
    with results.create(f"{name}.ann") as file:
        write_labelled_beats(file, analysis)
    with results.create(f"{name}.qrs") as file:
        annotations.write_beats(file, analysis.table["sample"], analysis.record.fs)
    with results.create(f"{name}.wave") as file:
        parts = analysis.table.parts(_WAVES_BEATS_A_PART)
        annotations.write_waves(file, (part.__getitem__ for part in parts), analysis.record.fs)


def _write_summary(results: Replacement, prefix: str, analysis: "Analysis") -> None:
    """The summary comes last: in a copy without a receipt, it vouches for the rest."""
    with results.create(prefix + SUMMARY) as file:
        file.write(_as_json(analysis.summary).encode())


def _as_json(summary: Mapping[str, Any]) -> str:
    """A line for each figure, and for each row of a list. `indent` takes four times as long."""
    figures = {name: value for name, value in summary.items() if name not in _LISTS}
    lines = [json.dumps(figures, separators=(",\n  ", ": "), allow_nan=False)[1:-1]]
    for name in _LISTS:
        rows = ",".join(f"\n    {json.dumps(row, allow_nan=False)}" for row in summary[name])
        lines.append(f'"{name}": [{rows}]')
    return "{\n  " + ",\n  ".join(lines) + "\n}\n"


def _keep_automatic(
    results: Replacement, folder: Path, name: str, automatic: "Analysis | Receipt", format: str
) -> None:
    if not isinstance(automatic, Receipt):
        _write_tables(results, AUTOMATIC, automatic, _OBSERVED, format)
        _write_summary(results, AUTOMATIC, named(automatic, name))
        return
    prefix = AUTOMATIC if automatic.corrections else ""
    evidence = [EVIDENCE] * (prefix + EVIDENCE in automatic.sizes)
    for kept in (*observation_names(format), *evidence):
        with (folder / (prefix + kept)).open("rb") as old, results.create(AUTOMATIC + kept) as new:
            shutil.copyfileobj(old, new)


def _with_doubts(warnings: Sequence[str], doubts: Sequence[str], source: str) -> list[str]:
    """The analysis warns under the record's own name, which may be that of others in a batch."""
    others = [message for message in warnings if not message.endswith(tuple(doubts))]
    return [*others, *(f"{source}: {doubt}" for doubt in doubts)]
