"""Tells which signal each input of a batch holds."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgfast.batch.inputs import ARCHIVE_SUFFIX
from ecgfast.io import ReadOptions
from ecgfast.io.digest import signal_digest
from ecgfast.io.fingerprint import channel_digests, lead_digests
from ecgfast.results.beat_matching import has_the_beats
from ecgfast.results.origin import Origin
from ecgfast.results.outcome import Done, Input, Job, Outcome
from ecgfast.results.receipt import read_receipt

Collect = Callable[[Job, Sequence[Input]], list[Outcome]]
Marks = Sequence[str]
"""The digest of a signal, and then those by which layout 2 knew its leads."""

# What a lossy archive restores has the name of its source, and one of these.
_RESTORED_SUFFIXES = (".hea", ".edf", ".bdf", ".ecg")


def marks_of(origin: Origin) -> Marks:
    """What a recording must have among its marks to be `origin`; none can be that of layout 1."""
    if origin.digest is not None:
        return [origin.digest]
    return lead_digests(origin.fingerprint) if origin.fingerprint else []


def is_archive_path(source: str) -> bool:
    return source.casefold().endswith(ARCHIVE_SUFFIX)


class Signals:
    """Opens inputs on the batch's workers, and reads each at most once.

    Args:
        origins: Those of the results in the output folder `out`.
    """

    def __init__(
        self, out: Path, origins: Iterable[Origin], reading: ReadOptions, collect: Collect
    ) -> None:
        self._known = {origin.path: origin for origin in origins}
        has_fingerprints = any(origin.fingerprint for origin in self._known.values())
        self._job = _Mark(reading, out if has_fingerprints else None)
        self._collect = collect
        self._marks: dict[str, Marks] = {}

    def marks(self, inputs: Sequence[Input]) -> Mapping[str, Marks]:
        """By source. One that cannot be read has none."""
        for item in inputs:
            origin = self._known.get(item.source)
            if origin and origin.digest and origin.is_untouched():
                self._marks[item.source] = [origin.digest]
        unknown = [item for item in inputs if item.source not in self._marks]
        for outcome in self._collect(self._job, unknown):
            self._marks[outcome.source] = outcome.figures.get("marks", ())
        return {item.source: self._marks[item.source] for item in inputs}

    def without_stand_ins(self, inputs: Sequence[Input]) -> list[Input]:
        """`inputs` less each archive, or lossy form, of a recording that is among them itself."""
        readable = [item for item in inputs if item.error is None]
        ranks = self._ranks(readable)
        if len(set(ranks.values())) < 2:
            return list(inputs)
        digests = {source: marks[0] for source, marks in self.marks(readable).items() if marks}
        best: dict[str, int] = {}
        for source, digest in digests.items():
            best[digest] = min(best.get(digest, ranks[source]), ranks[source])
        worse = {source for source, digest in digests.items() if ranks[source] > best[digest]}
        return [item for item in inputs if item.source not in worse]

    def _ranks(self, inputs: Sequence[Input]) -> dict[str, int]:
        """0 for a recording, 1 for its lossless archive, and 2 for what has lost something."""
        ranks = {item.source: int(is_archive_path(item.source)) for item in inputs}
        stems = Counter(item.path.stem for item in inputs)
        doubtful = [
            item
            for item in (inputs if len(inputs) > 1 else ())
            if ranks[item.source]
            or (item.path.suffix.casefold() in _RESTORED_SUFFIXES and stems[item.path.stem] > 1)
        ]
        outcomes = self._collect(_AskIfLossy(self._job.reading), doubtful)
        return ranks | {each.source: 2 for each in outcomes if each.figures.get("lossy")}


@dataclass(frozen=True)
class _Mark:
    reading: ReadOptions
    older_results: Path | None  # the output folder, if it has results of layout 2

    def __call__(self, item: Input, threads: int) -> Done:
        record = self.reading.open(item.path)
        marks = [signal_digest(record)]
        if self.older_results is not None:
            marks += channel_digests(record.source).values()
            folder = self.older_results / item.name
            receipt = read_receipt(folder) if record.lossy else None
            if receipt and receipt.origin.fingerprint and has_the_beats(record, folder, receipt):
                marks += marks_of(receipt.origin)
        return Done({"marks": marks})


@dataclass(frozen=True)
class _AskIfLossy:
    reading: ReadOptions

    def __call__(self, item: Input, threads: int) -> Done:
        return Done({"lossy": self.reading.open(item.path).lossy})
