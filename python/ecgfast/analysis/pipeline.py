"""Takes a recording through the kernels, block by block."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast import waves
from ecgfast._shared.arguments import as_choice, as_leads, as_rate, as_worker_count
from ecgfast.analysis import given_fit, labels, spans
from ecgfast.analysis.blocks import BlockReader
from ecgfast.analysis.criteria import Criteria, as_criteria
from ecgfast.analysis.diary import read_diary
from ecgfast.analysis.given_beats import GivenBeats, as_given_beats
from ecgfast.analysis.leads import (
    by_clarity,
    find_lead,
    probes,
    qrs_heights,
    rank_leads,
    without_spoilt,
)
from ecgfast.analysis.measuring import MeasuredBlock, Measurer
from ecgfast.analysis.median_beats import MedianBeats
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.plausibility import doubts_about
from ecgfast.analysis.ranges import as_range
from ecgfast.analysis.reading import MIN_VF_S, read_rhythm
from ecgfast.analysis.result import Analysis, Findings
from ecgfast.analysis.review import Review
from ecgfast.analysis.rhythm_evidence import Evidence
from ecgfast.analysis.series import Columns, GrowingColumns, Integers
from ecgfast.beats import METHODS
from ecgfast.classes import BeatClassifier
from ecgfast.errors import EcgfastWarning
from ecgfast.io import as_record
from ecgfast.record import Record

_SAME_BEAT_S = 0.1  # a paper's method may put one beat on either side of a seam


def analyze(
    record: Record | str | os.PathLike[str] | ArrayLike,
    *,
    fs: float | None = None,
    unit: str | None = None,
    gain: float | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    leads: Sequence[str | int] | None = None,
    beats: ArrayLike | str | os.PathLike[str] | None = None,
    method: str = "default",
    wave_method: str = "default",
    wave_lead: str | int | None = None,
    criteria: Criteria | None = None,
    start_s: float = 0,
    stop_s: float | None = None,
    threads: int | None = None,
) -> Analysis:
    """Finds and classes a recording's beats, measures their waves, reads its rhythm, and
    summarises it.

    The signal is read a block at a time, so memory grows only with the number of beats.

    Args:
        record: A `Record`, a path, a (samples,) or (samples, leads) array, or a DataFrame.
        fs, unit, leads: As for `ecgfast.read`. An array needs `fs`, and `leads` names its columns.
        gain, encoding, separator, decimal: As for `ecgfast.read`.
        beats: Your own beats in place of the detector's: a WFDB or ISHNE annotation file, or rising
            sample numbers. A file's labels are taken too, unless all are N. Marks that do not lie
            on the signal's QRS complexes are refused.
        method: How beats are found in all leads together, as for `detect_beats`.
        wave_method: How waves are marked, as for `delineate`.
        wave_lead: The name or position of the lead in which waves are measured. None chooses the
            one that shows them best; `summary["wave_lead"]` names it.
        criteria: Your own limits for a pause, the rate, AF and the night.
        start_s, stop_s: The range to analyse; None is the end. The figures cover it alone, and all
            times still count from the recording's first sample.
        threads: How many threads to use; None means every core. The result is the same.

    Warns:
        EcgfastWarning: If the signal seems no ECG at this rate, with the likely cause.
    """
    check_methods(method, wave_method)
    criteria = as_criteria(criteria)
    record = as_record(
        record,
        fs=fs,
        unit=unit,
        leads=leads,
        gain=gain,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
    )
    as_rate(record.fs)
    start, stop = as_range(record, start_s, stop_s)
    given = None if beats is None else as_given_beats(beats, record)
    reader = BlockReader(record, method, as_worker_count(threads), given.samples if given else None)
    given = given and given.between(start, stop)
    seen = observe(reader, start, stop, wave_method, wave_lead, given, criteria)
    seen = replace(seen, warnings=seen.warnings + doubts_about(seen))
    for doubt in seen.warnings:
        warnings.warn(f"{record.name}: {doubt}", EcgfastWarning, stacklevel=2)
    return Analysis.of(replace(seen, review=Review(diary=read_diary(record))))


def find_vf(signal: ArrayLike, fs: float, *, threads: int | None = None) -> NDArray[np.int64]:
    """The episodes of ventricular flutter or fibrillation that `analyze` finds, of 3 s or more.

    This is for research, and is no alarm.

    Args:
        signal: (samples,) or (samples, leads), in any unit. NaN is a missing sample.
        fs: The sampling rate in Hz.
        threads: How many threads to use; None is one for each core.

    Returns:
        (episodes, 2) samples, in order: the first of each episode, and the one after its last.
    """
    leads, fs, threads = as_leads(signal), as_rate(fs), as_worker_count(threads)
    if len(leads) < MIN_VF_S * fs:
        return spans.NO_SPANS.copy()
    record = as_record(leads, fs=fs, leads=[f"ECG {n}" for n in range(leads.shape[1])])
    with np.errstate(over="ignore", invalid="ignore"):  # any samples at all are taken
        return observe(BlockReader(record, "default", threads), 0, len(leads), "default", None).vf


def check_methods(method: str, wave_method: str) -> None:
    """Refuses a method's name that `analyze` does not know."""
    as_choice(method, "method", METHODS)
    as_choice(wave_method, "wave_method", waves.METHODS)


def find(
    reader: BlockReader, start: int, stop: int, wave_method: str, wave_lead: str | int | None
) -> Findings:
    """The beats and waves from sample `start` to `stop`."""
    return Findings.of(observe(reader, start, stop, wave_method, wave_lead))


def observe(
    reader: BlockReader,
    start: int,
    stop: int,
    wave_method: str,
    wave_lead: str | int | None,
    given: GivenBeats | None = None,
    criteria: Criteria | None = None,
) -> Observations:
    """Reads the signal from sample `start` to `stop`, once."""
    record, bounds = reader.record, reader.bounds(start, stop)
    criteria = criteria or Criteria()
    chosen = None if wave_lead is None else find_lead(wave_lead, record.leads)
    order = by_clarity(record, bounds)  # the detector marks a beat on the first lead that shows it
    reader = replace(reader, record=record.with_leads(order))
    is_whole = len(bounds) == 1  # one block serves to choose the leads too
    probed = [reader.read(*bounds[0])] if is_whole else list(probes(reader, bounds))
    ranked, heights = rank_leads(reader, probed), qrs_heights(probed, record.fs)
    if not (is_whole or any(heights)):  # the heart may have stopped early on
        heights = qrs_heights([reader.read(*bounds[0])], record.fs)
    lead = ranked[0] if chosen is None else order.index(chosen)
    measurer = Measurer(
        reader, wave_method, lead, without_spoilt(ranked, probed), heights, criteria.pause_s
    )
    measured = map(measurer.measure, probed) if is_whole else measurer.stream(bounds)
    beats, (unusable, lost, noisy), evidence, complexes, windows = _gather(reader, measured)
    skipped = spans.without(np.array([[start, stop]]), np.array(bounds))

    beats["own_label"] = beats["label"]
    if given is not None and given.labels is not None and given.paced is not None:
        every = np.ones(given.labels.size, dtype=np.bool_)
        beats |= labels.relabelled({**beats, "paced": given.paced}, every, given.labels)
        beats["own_label"] = np.full(every.size, "")
    found = Observations(record, order[lead], beats, spans.union(unusable, skipped), noisy)
    found = replace(
        found,
        criteria=criteria,
        excerpt=(start, stop),
        median_beats=MedianBeats.of_blocks(windows, order, record),
        method=reader.method if given is None else "given",
        wave_method=wave_method,
    )
    lost = spans.union(lost, skipped)
    seen = read_rhythm(found, lost, evidence, (start, stop), given=given is not None)
    return seen if given is None else given_fit.checked(seen, complexes, given.origin)


def _gather(
    reader: BlockReader, blocks: Iterable[MeasuredBlock]
) -> tuple[Columns, list[Integers], Evidence, Integers, Columns]:
    """The blocks' own beats with their classes, their unusable, lost and noisy spans, the
    evidence of their rhythm, their `complexes`, and their `windows`."""
    fs = reader.record.fs
    classifier = BeatClassifier(fs, reader.threads)
    growing, frames, windows = GrowingColumns(), GrowingColumns(), GrowingColumns()
    stretches, p_waves, complexes = [], [], []
    least_gap = round(_SAME_BEAT_S * fs) if reader.given is None else 0
    earliest = 0
    for measured in blocks:
        block, samples = measured.block, measured.columns["sample"]
        kept = slice(
            *samples.searchsorted([min(max(block.start, earliest), block.stop), block.stop])
        )
        classifier.add(block.signal, block.beats, kept)
        growing.append({name: column[kept] for name, column in measured.columns.items()})
        frames.append({"frames": measured.evidence.frames, "against": measured.evidence.against})
        windows.append(measured.windows)
        p_waves.append(measured.evidence.blocked_p_waves)
        found = block.first + block.complexes
        complexes.append(found[slice(*found.searchsorted([block.start, block.stop]))])
        stretches.append((block.unusable, block.lost, block.noisy))
        earliest = samples[kept].max(initial=-least_gap) + least_gap
        del measured, block  # the signal goes before the next is waited for

    beats = growing.columns()
    classes = classifier.finish()
    beats |= {
        name: getattr(classes, name) for name in ("label", "usual_shape", "premature", "paced")
    }
    beats["percents"] = classes.percents
    beats["family"] = classes.family.astype(np.int32)
    beats["corrected"] = np.zeros(classes.family.size, dtype=np.bool_)
    evidence = Evidence(
        **frames.columns(),
        blocked_p_waves=np.concatenate(p_waves),
        qrs_probability=beats.pop("qrs_probability"),
    )
    joined = [spans.union(*sets) for sets in zip(*stretches, strict=True)]
    return beats, joined, evidence, np.concatenate(complexes), windows.columns()
