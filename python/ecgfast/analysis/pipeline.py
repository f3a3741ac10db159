"""`analyze`: its arguments, and the steps from a recording to its `Analysis`."""

import os
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast import _core, waves
from ecgfast._shared.arguments import as_choice, as_leads, as_rate, as_worker_count
from ecgfast.analysis import spans
from ecgfast.analysis.criteria import Criteria, as_criteria
from ecgfast.analysis.diary import read_diary
from ecgfast.analysis.engine import Job, observe
from ecgfast.analysis.given_beats import as_given_beats
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.plausibility import doubts_about
from ecgfast.analysis.ranges import as_range
from ecgfast.analysis.result import Analysis
from ecgfast.analysis.review import Review
from ecgfast.beats import METHODS
from ecgfast.errors import EcgfastWarning
from ecgfast.io import as_record
from ecgfast.record import Record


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
    job = job_for(record, beats, method, wave_method, wave_lead, criteria, start_s, stop_s)
    return conclude(*observe([job], threads))


def job_for(
    record: Record,
    beats: ArrayLike | str | os.PathLike[str] | None,
    method: str,
    wave_method: str,
    wave_lead: str | int | None,
    criteria: Criteria,
    start_s: float,
    stop_s: float | None,
) -> Job:
    """Checks the arguments of `analyze` against the recording."""
    as_rate(record.fs)
    bounds = as_range(record, start_s, stop_s)
    given = None if beats is None else as_given_beats(beats, record)
    return Job(record, bounds, method, wave_method, wave_lead, given, criteria)


def conclude(seen: Observations) -> Analysis:
    """Adds the diary and the figures, and warns of what is unlike an ECG."""
    doubts, review = seen.warnings + doubts_about(seen), Review(diary=read_diary(seen.record))
    for doubt in doubts:
        warnings.warn(f"{seen.record.name}: {doubt}", EcgfastWarning, stacklevel=3)
    return Analysis.of(replace(seen, warnings=doubts, review=review))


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
    if len(leads) < _core.analyzer.MIN_VF_S * fs:
        return spans.NO_SPANS.copy()
    record = as_record(leads, fs=fs, leads=[f"ECG {n}" for n in range(leads.shape[1])])
    with np.errstate(over="ignore", invalid="ignore"):  # any samples at all are taken
        return observe([Job(record, (0, len(leads)))], threads)[0].vf


def check_methods(method: str, wave_method: str) -> None:
    """Refuses a method's name that `analyze` does not know."""
    as_choice(method, "method", METHODS)
    as_choice(wave_method, "wave_method", waves.METHODS)
