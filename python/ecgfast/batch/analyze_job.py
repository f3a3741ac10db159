"""Analyses one recording of a batch, unless its results are finished, and applies its edits."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from itertools import takewhile
from pathlib import Path

from ecgfast._shared.files import replacing
from ecgfast._shared.threads import meanwhile
from ecgfast.analysis import Analysis, engine
from ecgfast.analysis.diary import read_diary
from ecgfast.analysis.observations import STRIP_S, Observations
from ecgfast.analysis.pipeline import conclude, job_for
from ecgfast.corrections.file import CorrectionsFile, digest_of
from ecgfast.corrections.placement import place
from ecgfast.corrections.standing import Standing
from ecgfast.errors import EcgfastWarning, MissingFileError
from ecgfast.io import ReadOptions
from ecgfast.io.digest import signal_digest
from ecgfast.io.registry import stem
from ecgfast.record import Record
from ecgfast.results.file_names import RECEIPT
from ecgfast.results.origin import (
    FileState,
    Origin,
    file_states,
    relative_path,
    same_but_for_a_move,
)
from ecgfast.results.outcome import Done, Input, Job, collected_warnings, failure
from ecgfast.results.receipt import Options, Receipt, latest_receipt
from ecgfast.results.replacement import sweep_results
from ecgfast.results.saved_corrections import require_fit, require_whole
from ecgfast.results.writing import Corrected, is_of_this_version, load_writers, write_results
from ecgfast.source import named_file_errors


@dataclass
class _Begun:
    """A recording that has been opened and held against what its folder has.

    Attributes:
        states: Its files before they were read.
        messages: Its warnings so far.
        seen: What the engine has read off it, if that is done.
    """

    record: Record
    states: tuple[FileState, ...]
    earlier: Receipt | None
    corrections: CorrectionsFile
    messages: list[str]
    seen: Observations | None = None


@dataclass(frozen=True)
class AnalyzeJob:
    out: Path
    options: Options
    reading: ReadOptions

    def __call__(self, item: Input, threads: int) -> Done:
        return self._finish(self._begin(item), item, threads)

    def ahead(self, items: Sequence[Input], threads: int) -> list[Job]:
        """Reads the new strips among the first of `items` in one call, which keeps the caches warm.

        Gives what is left to do for each that it has looked at.
        """
        rests: list[Job] = []
        strips: list[tuple[_Begun, engine.Job]] = []
        for item in takewhile(lambda it: it.error is None, items):
            with failure() as caught:
                begun = self._begin(item)
                if begun.earlier is None and begun.record.duration_s <= STRIP_S:
                    with collected_warnings(begun.messages):
                        strips.append((begun, _engine_job(begun.record, self.options)))
            rests.append(partial(_fail, caught[0]) if caught else partial(self._finish, begun))
            if not caught and begun.record.duration_s > STRIP_S:
                break
        with failure(), collected_warnings():  # each is then read alone, and only its cause fails
            found = engine.observe([job for _, job in strips], threads)
            for (begun, _), seen in zip(strips, found, strict=True):
                begun.seen = seen
        return rests

    def _begin(self, item: Input) -> _Begun:
        path, folder = item.path, self.out / item.name
        with collected_warnings() as messages:
            earlier = latest_receipt(folder) if folder.exists() else None
            with named_file_errors(path):
                [before] = file_states([path])  # text is parsed as it is opened
                record = self.reading.open(path)
                files = self._files(record)
                pairs = zip(files, file_states(files), strict=True)
            states = tuple(before if file == path else state for file, state in pairs)
            if earlier and (earlier.origin.path, earlier.origin.reading) == (
                item.source,
                self.reading,
            ):
                earlier.origin.vouch_for(record, states)
            corrections = CorrectionsFile(folder)
            require_fit(corrections, earlier, record)
            require_whole(corrections, earlier)
        return _Begun(record, states, earlier, corrections, messages)

    def _finish(self, begun: _Begun, item: Input, threads: int) -> Done:
        folder, record, earlier = self.out / item.name, begun.record, begun.earlier
        beside = relative_path(item.path, folder)

        def origin() -> Origin:
            return Origin(item.source, beside, self.reading, signal_digest(record), begun.states)

        with collected_warnings(begun.messages):
            if earlier and self._is_finished(folder, earlier, record, origin(), begun.corrections):
                skipped, receipt = True, _with_origin(folder, earlier, origin())
            else:
                analysis = conclude(begun.seen or self._observe(record, threads))
                begun.corrections.refresh()  # a review may have gone on meanwhile
                analysis, corrected = _with_corrections(analysis, begun.corrections, earlier)
                skipped = False
                receipt = write_results(
                    self.out,
                    item.name,
                    analysis,
                    origin=origin(),
                    options=self._with_earlier_outputs(earlier),
                    warnings=begun.messages,
                    corrected=corrected,
                    threads=threads,
                )
        for message in receipt.warnings:
            warnings.warn(message, EcgfastWarning, stacklevel=1)
        if not skipped and not _are_as_they_were(self._files(record), begun.states):
            message = f"{item.source}: it changed while it was read; the next run does it again"
            warnings.warn(message, EcgfastWarning, stacklevel=1)
        return Done(receipt.cells, skipped)

    def _with_earlier_outputs(self, earlier: Receipt | None) -> Options:
        """Asking for one more file takes none away, unless other options change too."""
        if earlier and replace(earlier.options, outputs=self.options.outputs) == self.options:
            return self.options.with_outputs(earlier.options.outputs)
        return self.options

    def _files(self, record: Record) -> list[Path]:
        return [*record.files, *_given_beats(record, self.options)]

    def _is_finished(
        self,
        folder: Path,
        receipt: Receipt,
        record: Record,
        origin: Origin,
        corrections: CorrectionsFile,
    ) -> bool:
        old = receipt.origin
        if not is_of_this_version(receipt) or not receipt.is_whole(folder):
            return False
        asked = replace(receipt.options, outputs=self.options.outputs)
        if not set(asked.outputs).issubset(receipt.options.outputs):
            return False
        if (asked, old.digest) != (self.options, origin.digest):
            return False
        if receipt.corrections != digest_of(corrections.in_force):
            return False
        if read_diary(record) not in (None, receipt.standing.diary):
            return False
        if record.lossy and not receipt.lossy and self.options.annotator is None:
            # The results of the original are the better ones. An archive knows its rate and unit.
            return self.reading in (old.reading, ReadOptions(leads=old.reading.leads))
        if old.reading != self.reading or receipt.lossy not in (None, record.lossy):
            return False
        if old.path == origin.path:
            return old.states == origin.states
        return same_but_for_a_move(old.states, origin.states)

    def _observe(self, record: Record, threads: int) -> Observations:
        def prepare_writing() -> None:
            load_writers(self.options)
            signal_digest(record)

        if threads > 1:
            import_module("pyarrow")  # version 25.0.0 crashes if a passing thread loads it first
        with meanwhile(prepare_writing, threads) as wait:
            [seen] = engine.observe([_engine_job(record, self.options)], threads)
            wait()
        return seen


def analyze_with(record: Record, options: Options) -> Analysis:
    """The analysis that a batch with these `options` makes of `record`."""
    return conclude(*engine.observe([_engine_job(record, options)]))


def _fail(error: BaseException, _item: Input, _threads: int) -> Done:
    raise error


def _engine_job(record: Record, options: Options) -> engine.Job:
    beats = next(iter(_given_beats(record, options)), None)
    methods = options.method, options.wave_method, options.wave_lead
    return job_for(record, beats, *methods, options.criteria, options.start_s, options.stop_s)


def _given_beats(record: Record, options: Options) -> list[Path]:
    """The annotator's file for `record`, if there is an annotator."""
    if options.annotator is None:
        return []
    path = record.files[0].with_name(f"{stem(record.files[0])}.{options.annotator}")
    if not path.is_file():
        raise MissingFileError(f"{path}: no such annotation file; put it beside the recording")
    return [path]


def _with_origin(folder: Path, receipt: Receipt, origin: Origin) -> Receipt:
    """The receipt of finished results, which learns where their recording has gone."""
    sweep_results(folder)
    old = receipt.origin
    if origin == old or (origin.path != old.path and old.is_untouched()):
        return receipt
    messages = [message.replace(old.path, origin.path) for message in receipt.warnings]
    receipt = replace(receipt, origin=origin, warnings=messages)
    with replacing(folder / RECEIPT, durable=True) as file:
        file.write(receipt.to_json())
    return receipt


def _with_corrections(
    automatic: Analysis, corrections: CorrectionsFile, earlier: Receipt | None
) -> tuple[Analysis, Corrected | None]:
    edits, seen, unplaced = corrections.in_force, automatic.observations, {}
    if earlier and seen.review.diary is None and earlier.standing.diary is not None:
        seen = replace(seen, review=replace(seen.review, diary=earlier.standing.diary))
        automatic = replace(automatic, observations=seen)
    if not edits:
        return automatic, None
    for edit in edits:
        seen, count = place(edit.action, seen)
        if count:
            unplaced[edit.number] = count
    first_findings = earlier.standing.first_findings if earlier else None
    standing = replace(Standing.of(automatic), first_findings=first_findings, unplaced=unplaced)
    analysis = Analysis.of(replace(seen, review=standing.review(edits)))
    return analysis, Corrected(edits, corrections.lines, standing, automatic)


def _are_as_they_were(paths: Sequence[Path], states: tuple[FileState, ...]) -> bool:
    with suppress(OSError):
        return file_states(paths) == states
    return False
