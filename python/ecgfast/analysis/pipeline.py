"""Takes a recording through the kernels, block by block."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ecgfast import waves
from ecgfast._shared.arguments import as_choice, as_rate, as_worker_count
from ecgfast.analysis import labels, spans
from ecgfast.analysis.blocks import BlockReader
from ecgfast.analysis.given_beats import GivenBeats, as_given_beats
from ecgfast.analysis.leads import find_lead, probes, rank_leads
from ecgfast.analysis.measuring import MeasuredBlock, Measurer
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.pauses import PAUSE_S
from ecgfast.analysis.plausibility import doubts_about
from ecgfast.analysis.result import Analysis, Findings
from ecgfast.analysis.series import Columns, GrowingColumns, Integers
from ecgfast.beats import METHODS
from ecgfast.classes import BeatClassifier
from ecgfast.errors import EcgfastWarning
from ecgfast.fibrillation import atrial
from ecgfast.io import as_record
from ecgfast.record import Record

_SAME_BEAT_S = 0.1  # a paper's method may put one beat on either side of a seam


def analyze(
    record: Record | str | os.PathLike[str] | ArrayLike,
    *,
    fs: float | None = None,
    unit: str | None = None,
    leads: Sequence[str | int] | None = None,
    beats: ArrayLike | str | os.PathLike[str] | None = None,
    method: str = "default",
    wave_method: str = "default",
    wave_lead: str | int | None = None,
    threads: int | None = None,
) -> Analysis:
    """Finds and classes a recording's beats, measures their waves, finds its noise, fibrillation
    and other episodes, and summarises it.

    The signal is read a block at a time, so memory grows only with the number of beats.

    Args:
        record: A `Record`, a path, a (samples,) or (samples, leads) array, or a DataFrame.
        fs, unit, leads: As for `ecgfast.read`. An array needs `fs`, and `leads` names its columns.
        beats: Your own beats in place of the detector's: a WFDB annotation file, whose labels are
            taken too, or rising sample numbers, which are then classed.
        method: How beats are found in all leads together, as for `detect_beats`.
        wave_method: How waves are marked, as for `delineate`.
        wave_lead: The name or position of the lead in which waves are measured. None chooses the
            one that shows them best; `summary["wave_lead"]` names it.
        threads: How many threads to use; None means every core. The result is the same.

    Warns:
        EcgfastWarning: If the signal seems no ECG at this rate, with the likely cause.
    """
    check_methods(method, wave_method)
    record = as_record(record, fs=fs, unit=unit, leads=leads)
    as_rate(record.fs)
    given = None if beats is None else as_given_beats(beats, record)
    reader = BlockReader(record, method, as_worker_count(threads), given.samples if given else None)
    seen = observe(reader, 0, record.n_samples, wave_method, wave_lead, given)
    seen = replace(seen, warnings=doubts_about(seen))
    for doubt in seen.warnings:
        warnings.warn(f"{record.name}: {doubt}", EcgfastWarning, stacklevel=2)
    return Analysis.of(seen)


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
) -> Observations:
    """Reads the signal from sample `start` to `stop`, once."""
    record, bounds = reader.record, reader.bounds(start, stop)
    lead = None if wave_lead is None else find_lead(wave_lead, record.leads)
    only = [reader.read(*bounds[0])] if len(bounds) == 1 else None  # serves to choose leads too
    ranked = rank_leads(reader, only or probes(reader, bounds))
    measurer = Measurer(reader, wave_method, ranked[0] if lead is None else lead, ranked)
    measured = map(measurer.measure, only) if only else measurer.stream(bounds)
    beats, unusable, noisy, vf = _gather(reader, measured)
    unusable = spans.union(unusable, spans.without(np.array([[start, stop]]), np.array(bounds)))

    samples, atria = beats["sample"], beats.pop("atria")
    settled = np.zeros(samples.size, dtype=np.bool_)
    if given is not None and given.labels is not None and given.paced is not None:
        settled = ~settled
        beats |= labels.relabelled({**beats, "paced": given.paced}, settled, given.labels)
    else:
        noisy = spans.without(noisy, labels.steady_ventricular_runs(beats, record.fs))
        beats |= labels.in_noise(beats, spans.inside(noisy, samples))

    believed = ~spans.touched(spans.union(unusable, noisy, vf), samples)
    times_s, duration_s = (samples - start) / record.fs, (stop - start) / record.fs
    af_rows = atrial.find_af(atria, times_s, beats["label"], believed, duration_s, reader.threads)
    af = spans.NO_SPANS
    if af_rows is not None:
        af = spans.without(_around(af_rows, samples, start, stop, record.fs), vf)
        beats |= labels.in_fibrillation(beats, spans.inside(af, samples), settled)
    return Observations(
        record, measurer.wave_lead, beats, unusable, noisy, af, vf, af_rows is not None
    )


def _gather(
    reader: BlockReader, blocks: Iterable[MeasuredBlock]
) -> tuple[Columns, Integers, Integers, Integers]:
    """The blocks' own beats with their classes, and their unusable, noisy and VF spans."""
    fs = reader.record.fs
    classifier = BeatClassifier(fs, reader.threads)
    growing = GrowingColumns()
    stretches = []
    least_gap = round(_SAME_BEAT_S * fs) if reader.given is None else 0
    earliest = 0
    for measured in blocks:
        block, samples = measured.block, measured.columns["sample"]
        kept = slice(
            *samples.searchsorted([min(max(block.start, earliest), block.stop), block.stop])
        )
        classifier.add(block.signal, block.beats, kept)
        growing.append({name: column[kept] for name, column in measured.columns.items()})
        stretches.append((block.unusable, block.noisy, block.vf))
        earliest = samples[kept].max(initial=-least_gap) + least_gap
        del measured, block  # the signal goes before the next is waited for

    beats = growing.columns()
    classes = classifier.finish()
    beats |= {
        name: getattr(classes, name) for name in ("label", "usual_shape", "premature", "paced")
    }
    beats["family"] = classes.family.astype(np.int32)
    beats["corrected"] = np.zeros(classes.family.size, dtype=np.bool_)
    unusable, noisy, vf = (spans.union(*sets) for sets in zip(*stretches, strict=True))
    return beats, unusable, noisy, vf


def _around(rows: Integers, samples: Integers, start: int, stop: int, fs: float) -> Integers:
    """The spans from each first beat to its last, and on to an end of the signal that is near."""
    found = samples[rows - np.array([0, 1])] + np.array([0, 1])
    found[(rows == 0) & (found - start < PAUSE_S * fs)] = start
    found[(rows == samples.size) & (stop - found < PAUSE_S * fs)] = stop
    return spans.union(found)
