"""Analyses a batch of recordings into an output folder."""

import os
import re
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from ecgfast._shared.arguments import as_choice
from ecgfast.analysis import check_methods
from ecgfast.analysis.criteria import Criteria, as_criteria
from ecgfast.analysis.ranges import as_range_s
from ecgfast.batch.analyze_job import AnalyzeJob
from ecgfast.batch.earlier_results import fit_to_folder
from ecgfast.batch.inputs import RECORDINGS, Inputs, find_inputs
from ecgfast.batch.runner import Progress, Runner
from ecgfast.errors import ArgumentError
from ecgfast.io import ReadOptions
from ecgfast.results.file_names import (
    OUTPUTS,
    RECEIPT,
    SPARE_SUMMARY_TABLE,
    SUMMARY_TABLE,
    TABLE_FORMATS,
)
from ecgfast.results.folders import as_path, locked
from ecgfast.results.outcome import Outcome
from ecgfast.results.receipt import Options
from ecgfast.results.summary_table import summary_table

_KEPT_FIGURES = ("duration_s", "beats", "mean_hr_bpm")


class Analyses(list[Outcome]):
    """The outcomes of `analyze_many`.

    Attributes:
        other_results: How many more recordings have results in the folder, from other runs.
        duplicates: How many of these recordings have the very signal of an earlier one of them.
    """

    other_results = 0
    duplicates = 0


def analyze_many(
    inputs: Inputs,
    out: str | os.PathLike[str],
    *,
    format: str = "parquet",
    outputs: Iterable[str] | str | None = None,
    report: bool = True,
    method: str = "default",
    wave_method: str = "default",
    wave_lead: str | int | None = None,
    criteria: Criteria | None = None,
    start_s: float = 0,
    stop_s: float | None = None,
    annotator: str | None = None,
    overwrite: bool = False,
    fs: float | None = None,
    leads: Sequence[str | int] | None = None,
    unit: str | None = None,
    gain: float | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Analyses:
    """Analyses recordings, and writes `out/summary.csv` and a folder of results for each.

    What an earlier run finished with the same input, options and version is skipped. A bad
    recording gets a failed outcome, its earlier results stay, and the rest go on. Corrections that
    were made with `ecgfast review` are applied to the new results. An archive is passed over if
    its source is among the inputs.

    Args:
        inputs: A path or several: files, WFDB records, or folders to search recursively.
        out: The output folder.
        format: "parquet" or "csv", for each recording's tables.
        outputs: The files to write for each recording, by default all: any of "summary", "beats",
            "episodes", "stretches", "lead_trends", "annotations" and "report".
        report: Whether to write `report.html`.
        method, wave_method, wave_lead, criteria, start_s, stop_s: As for `ecgfast.analyze`.
        annotator: The suffix of an annotation file beside each recording, such as "atr". Its
            beats and labels are taken in place of the detector's.
        overwrite: Whether a recording replaces the results of another one that has its name. If
            not, it gets a longer name.
        fs, leads, unit, gain, encoding, separator, decimal: As for `ecgfast.read`.
        jobs: The cores to use, by default all. With `executor`, the number of its workers, by
            default 32: at most twice as many tasks are in flight.
        executor: Runs the work instead of local processes. Its workers must see the same paths.
        progress: Called as each recording ends, with its outcome, the count of those that have
            ended, and the count of all.

    Returns:
        An outcome for each recording, in the order of the first rows of `summary.csv`. Its
        `figures` are `duration_s`, `beats` and `mean_hr_bpm`.
    """
    folder = as_path(out, "out")
    check_methods(method, wave_method)
    format = as_choice(format, "format", TABLE_FORMATS)
    wave_lead = getattr(wave_lead, "item", lambda: wave_lead)()  # JSON takes no number of NumPy's
    options = Options(
        format,
        _as_outputs(outputs, report=bool(report)),
        method,
        wave_method,
        wave_lead,
        _as_annotator(annotator),
        as_criteria(criteria),
        *as_range_s(start_s, stop_s),
    )
    reading = ReadOptions(fs, leads, unit, gain, encoding, separator, decimal)
    runner = Runner(jobs, executor, progress)
    found = find_inputs(inputs, RECORDINGS, reserved=[SUMMARY_TABLE, SPARE_SUMMARY_TABLE])
    outcomes, digests = Analyses(), set[str]()
    with locked(folder), summary_table(folder) as add_row:
        named, outcomes.other_results = fit_to_folder(
            found, folder, reading, Runner(jobs, executor, None).collect, overwrite=bool(overwrite)
        )

        def keep(outcome: Outcome) -> None:
            if outcome.error is None:  # the whole rows of a large archive would fill the memory
                add_row(outcome)
                outcomes.duplicates += outcome.figures["signal_digest"] in digests
                digests.add(outcome.figures["signal_digest"])
                kept = {name: outcome.figures[name] for name in _KEPT_FIGURES}
                outcome = replace(outcome, figures=kept)
            elif os.path.lexists(folder / outcome.record / RECEIPT):
                add_row(
                    replace(outcome, warnings=("its folder holds the results of an earlier run",))
                )
            else:
                add_row(outcome)
            outcomes.append(outcome)

        runner.run(AnalyzeJob(folder, options, reading), named, keep)
    return outcomes


def _as_outputs(outputs: Iterable[str] | str | None, *, report: bool) -> tuple[str, ...]:
    if isinstance(outputs, str):
        outputs = [name.strip() for name in outputs.split(",")]
    elif outputs is not None and not isinstance(outputs, Iterable):
        raise ArgumentError(f"outputs must be names, such as ['summary'], not {outputs!r}")
    names = OUTPUTS if outputs is None else [as_choice(it, "an output", OUTPUTS) for it in outputs]
    return tuple(name for name in OUTPUTS if name in names and (report or name != "report"))


def _as_annotator(annotator: object) -> str | None:
    if annotator is None:
        return None
    if not isinstance(annotator, str) or not re.fullmatch(r"\.?[^./\\\0][^/\\\0]*", annotator):
        raise ArgumentError(f"annotator must be a file's suffix, such as 'atr', not {annotator!r}")
    return annotator.removeprefix(".")
