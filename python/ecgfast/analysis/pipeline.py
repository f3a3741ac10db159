"""Checks the arguments of an analysis, and hands the recording to the engine."""

import numbers
import os
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast import _core, waves
from ecgfast._shared.arguments import as_choice, as_leads, as_rate, as_worker_count
from ecgfast._shared.weights import substitutes
from ecgfast.analysis import given_fit, spans
from ecgfast.analysis.criteria import Criteria, as_criteria
from ecgfast.analysis.diary import read_diary
from ecgfast.analysis.given_beats import GivenBeats, as_given_beats
from ecgfast.analysis.median_beats import MedianBeats
from ecgfast.analysis.observations import Observations, in_unit
from ecgfast.analysis.plausibility import doubts_about
from ecgfast.analysis.ranges import as_range
from ecgfast.analysis.result import Analysis
from ecgfast.analysis.review import Review
from ecgfast.beats import METHODS
from ecgfast.errors import ArgumentError, EcgfastWarning
from ecgfast.io import as_record
from ecgfast.record import Record

_BLOCK_VALUES = 1 << 22  # samples of all leads together
_READ_WHOLE_S = 300  # a shorter recording costs too little to be screened


class Job(NamedTuple):
    """The fields of the engine's `Request`."""

    record: Record
    bounds: tuple[int, int]
    method: str
    by_area: bool
    wave_lead: int | None
    pause_s: float
    min_af_s: float
    given: GivenBeats | None
    block_values: int
    read_whole_s: float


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
    seen = observe(record, (start, stop), method, wave_method, wave_lead, given, criteria, threads)
    review = Review(diary=read_diary(record))
    seen = replace(seen, warnings=seen.warnings + doubts_about(seen), review=review)
    for doubt in seen.warnings:
        warnings.warn(f"{record.name}: {doubt}", EcgfastWarning, stacklevel=2)
    return Analysis.of(seen)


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
        return observe(record, (0, len(leads)), threads=threads).vf


def check_methods(method: str, wave_method: str) -> None:
    """Refuses a method's name that `analyze` does not know."""
    as_choice(method, "method", METHODS)
    as_choice(wave_method, "wave_method", waves.METHODS)


def observe(
    record: Record,
    bounds: tuple[int, int],
    method: str = "default",
    wave_method: str = "default",
    wave_lead: str | int | None = None,
    given: GivenBeats | None = None,
    criteria: Criteria = Criteria(),  # noqa: B008
    threads: int | None = None,
) -> Observations:
    """Reads the samples within `bounds`, once."""
    lead = None if wave_lead is None else _find_lead(wave_lead, record.leads)
    choices = method, wave_method == "area", lead, criteria.pause_s, criteria.min_af_s
    job = Job(record, bounds, *choices, given, _BLOCK_VALUES, _READ_WHOLE_S)
    found = _core.analyzer.observe(job, substitutes, as_worker_count(threads))
    beats, stretches = found["beats"], found["stretches"]
    beats["corrected"] = np.zeros(beats["sample"].size, np.bool_)
    seen = Observations(
        record,
        found["wave_lead"],
        in_unit(beats, record.units[found["wave_lead"]]),
        stretches.pop("unusable", spans.NO_SPANS),
        stretches.pop("noisy", spans.NO_SPANS),
        stretches,
        found["blocked_p_waves"],
        found["af_is_known"],
        criteria=criteria,
        excerpt=bounds,
        median_beats=MedianBeats(*found["windows"]).in_units(record.units),
        method=method if given is None else "given",
        wave_method=wave_method,
    )
    return seen if given is None else given_fit.checked(seen, found["complexes"], given.origin)


def _find_lead(lead: object, names: Sequence[str]) -> int:
    """The position of a lead that is given by its name, in any case, or by its position."""
    if isinstance(lead, str):
        for spelling in (str, str.casefold):
            if spelling(lead) in (spelled := [spelling(name) for name in names]):
                return spelled.index(spelling(lead))
    whole = lead if isinstance(lead, numbers.Integral) and not isinstance(lead, bool) else -1
    if 0 <= int(whole) < len(names):
        return int(whole)
    raise ArgumentError(
        f"wave_lead must be one of {', '.join(map(repr, names))} or a position from 0 to "
        f"{len(names) - 1}, not {lead!r}"
    )
