"""Analyses a batch of recordings into an output folder."""

import json
import os
import re
import warnings
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from ecgfast._shared.arguments import as_choice
from ecgfast._shared.files import replacing
from ecgfast._shared.threads import meanwhile
from ecgfast.analysis import Analysis, analyze, check_methods
from ecgfast.batch.earlier_results import fit_to_folder
from ecgfast.batch.inputs import RECORDINGS, Inputs, find_inputs
from ecgfast.batch.runner import Progress, Runner
from ecgfast.corrections.file import CorrectionsFile, digest_of
from ecgfast.errors import ArgumentError, EcgfastWarning, MissingFileError
from ecgfast.io.fingerprint import fingerprint
from ecgfast.io.registry import stem
from ecgfast.record import Record
from ecgfast.results.file_names import RECEIPT, SPARE_SUMMARY_TABLE, SUMMARY_TABLE, TABLE_FORMATS
from ecgfast.results.folders import as_path, locked
from ecgfast.results.origin import (
    FileState,
    Origin,
    Reading,
    file_states,
    relative_path,
    same_but_for_a_move,
)
from ecgfast.results.outcome import Done, Input, Outcome, collected_warnings
from ecgfast.results.receipt import Options, Receipt, read_receipt
from ecgfast.results.replacement import sweep_results
from ecgfast.results.summary_table import summary_table
from ecgfast.results.writing import Corrected, is_of_this_version, load_writers, write_results
from ecgfast.source import named_file_errors

_KEPT_FIGURES = ("duration_s", "beats", "mean_hr_bpm")


class Analyses(list[Outcome]):
    """The outcomes of `analyze_many`.

    Attributes:
        other_results: How many more recordings have results in the folder, from other runs.
    """

    other_results = 0


def analyze_many(
    inputs: Inputs,
    out: str | os.PathLike[str],
    *,
    format: str = "parquet",
    report: bool = True,
    method: str = "default",
    wave_method: str = "default",
    wave_lead: str | int | None = None,
    annotator: str | None = None,
    overwrite: bool = False,
    fs: float | None = None,
    leads: Sequence[str | int] | None = None,
    unit: str | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Analyses:
    """Analyses recordings, and writes `out/summary.csv` and a folder of results for each.

    What an earlier run finished with the same input, options and version is skipped. A bad
    recording gets a failed outcome, its earlier results stay, and the rest go on. Corrections that
    were made with `ecgfast review` are applied to the new results.

    Args:
        inputs: A path or several: files, WFDB records, or folders to search recursively.
        out: The output folder.
        format: "parquet" or "csv", for each recording's tables.
        report: Whether to write `report.html`.
        method, wave_method, wave_lead: As for `ecgfast.analyze`.
        annotator: The suffix of a WFDB annotation file beside each recording, such as "atr". Its
            beats and labels are taken in place of the detector's.
        overwrite: Whether a recording replaces the results of another one that has its name. If
            not, it gets a longer name.
        fs, leads, unit: As for `ecgfast.read`.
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
    options = Options(
        format, bool(report), method, wave_method, _plain(wave_lead), _as_annotator(annotator)
    )
    reading = Reading(*map(_plain, (fs, leads, unit)))
    runner = Runner(jobs, executor, progress)
    found = find_inputs(inputs, RECORDINGS, reserved=[SUMMARY_TABLE, SPARE_SUMMARY_TABLE])
    outcomes = Analyses()
    with locked(folder), summary_table(folder) as add_row:
        named, outcomes.other_results = fit_to_folder(
            found, folder, reading, Runner(jobs, executor, None).collect, overwrite=bool(overwrite)
        )

        def keep(outcome: Outcome) -> None:
            if outcome.error is None:  # the whole rows of a large archive would fill the memory
                add_row(outcome)
                kept = {name: outcome.figures[name] for name in _KEPT_FIGURES}
                outcome = replace(outcome, figures=kept)
            elif os.path.lexists(folder / outcome.record / RECEIPT):
                add_row(
                    replace(outcome, warnings=("its folder holds the results of an earlier run",))
                )
            else:
                add_row(outcome)
            outcomes.append(outcome)

        runner.run(_Job(folder, options, reading), named, keep)
    return outcomes


def analyze_with(record: Record, options: Options, *, threads: int | None = None) -> Analysis:
    """The analysis that a batch with these `options` makes of `record`."""
    return analyze(
        record,
        beats=next(iter(_given_beats(record, options)), None),
        method=options.method,
        wave_method=options.wave_method,
        wave_lead=options.wave_lead,
        threads=threads,
    )


def _given_beats(record: Record, options: Options) -> list[Path]:
    """The annotator's file for `record`, if there is an annotator."""
    if options.annotator is None:
        return []
    path = record.files[0].with_name(f"{stem(record.files[0])}.{options.annotator}")
    if not path.is_file():
        raise MissingFileError(f"{path}: no such annotation file; put it beside the recording")
    return [path]


def _as_annotator(annotator: object) -> str | None:
    if annotator is None:
        return None
    if not isinstance(annotator, str) or not re.fullmatch(r"\.?[^./\\\0][^/\\\0]*", annotator):
        raise ArgumentError(f"annotator must be a file's suffix, such as 'atr', not {annotator!r}")
    return annotator.removeprefix(".")


def _plain(option: object) -> Any:
    """`option` as it comes back from a receipt. One that cannot is left for its user to refuse."""
    with suppress(TypeError, ValueError):
        return json.loads(json.dumps(option, default=_as_json))
    return option


def _as_json(value: Any) -> object:
    return value.tolist() if hasattr(value, "tolist") else list(value)


@dataclass(frozen=True)
class _Job:
    out: Path
    options: Options
    reading: Reading

    def __call__(self, item: Input, threads: int) -> Done:
        with collected_warnings() as messages:
            record, states = self._open(item.path)
            corrections = CorrectionsFile(self.out / item.name)
            corrections.require_fit(record)
            receipt = self._finished(item, record, states, digest_of(corrections.in_force))
            skipped = receipt is not None
            if receipt is None:
                receipt = self._analyze(item, record, states, threads, messages, corrections)
        for message in receipt.warnings:
            warnings.warn(message, EcgfastWarning, stacklevel=1)
        if not skipped and not _are_as_they_were(self._files(record), states):
            message = f"{item.source}: it changed while it was read; the next run does it again"
            warnings.warn(message, EcgfastWarning, stacklevel=1)
        return Done(receipt.figures, skipped)

    def _open(self, path: Path) -> tuple[Record, tuple[FileState, ...]]:
        """The record, and its files as they were before: text is parsed as it is opened."""
        with named_file_errors(path):
            [before] = file_states([path])
            record = self.reading.open(path)
            files = self._files(record)
            states = file_states(files)
        pairs = zip(files, states, strict=True)
        return record, tuple(before if file == path else state for file, state in pairs)

    def _files(self, record: Record) -> list[Path]:
        return [*record.files, *_given_beats(record, self.options)]

    def _origin(self, item: Input, states: tuple[FileState, ...], signal: str | None) -> Origin:
        beside = relative_path(item.path, self.out / item.name)
        return Origin(item.source, beside, self.reading, signal, states)

    def _finished(
        self, item: Input, record: Record, states: tuple[FileState, ...], corrections: str | None
    ) -> Receipt | None:
        """The receipt of results that need no work; it learns where the recording is now."""
        folder = self.out / item.name
        receipt = read_receipt(folder)
        if receipt is None or not is_of_this_version(receipt) or not receipt.is_whole(folder):
            return None
        old = receipt.origin
        if (receipt.options, old.reading) != (self.options, self.reading):
            return None
        if receipt.corrections != corrections:
            return None
        if old.path == item.source:
            if old.states != states:
                return None
        elif not same_but_for_a_move(old.states, states) or old.fingerprint != fingerprint(record):
            return None
        sweep_results(folder)
        origin = self._origin(item, states, old.fingerprint)
        if origin != old:
            messages = [message.replace(old.path, origin.path) for message in receipt.warnings]
            receipt = replace(receipt, origin=origin, warnings=messages)
            with replacing(folder / RECEIPT, durable=True) as file:
                file.write(receipt.to_json())
        return receipt

    def _analyze(
        self,
        item: Input,
        record: Record,
        states: tuple[FileState, ...],
        threads: int,
        messages: list[str],
        corrections: CorrectionsFile,
    ) -> Receipt:
        options = self.options
        origin = self._origin(item, states, fingerprint(record))
        import_module("pyarrow")  # version 25.0.0 crashes if a passing thread loads it first
        with meanwhile(partial(load_writers, options), threads):
            analysis = analyze_with(record, options, threads=threads)
        corrected = None
        if digest := digest_of(corrections.in_force):
            corrected, seen = Corrected(digest, analysis), analysis.observations
            for edit in corrections.in_force:
                seen, misfit = edit.apply(seen)
                messages += [misfit] if misfit else []
            analysis = Analysis.of(seen)
        return write_results(
            self.out,
            item.name,
            analysis,
            origin=origin,
            options=options,
            warnings=messages,
            corrected=corrected,
            threads=threads,
        )


def _are_as_they_were(paths: Sequence[Path], states: tuple[FileState, ...]) -> bool:
    with suppress(OSError):
        return file_states(paths) == states
    return False
