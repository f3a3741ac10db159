"""HL7's annotated ECG: series, each with sets of a time sequence and the leads that share it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ecgfast._shared.units import UNITS_PER_MILLIVOLT, voltage_unit
from ecgfast.errors import FormatError
from ecgfast.io.dates import parse_compact, shifted
from ecgfast.io.formats.lead_codes import lead_of_name
from ecgfast.io.formats.markup.document import attribute, listed_numbers, number, parse, text_of
from ecgfast.io.high_pass import corner
from ecgfast.io.table.sampling import rate_of_interval
from ecgfast.io.table.titles import seconds_in
from ecgfast.io.traces import Trace, counted_trace, merge_groups, open_traces
from ecgfast.source import Source

_LEAD_PREFIX = "MDC_ECG_LEAD_"
_HIGH_PASS = "MDC_ECG_CTL_VBL_ATTR_FILTER_HIGH_PASS"


class _SequenceSet(NamedTuple):
    """Leads that begin `delay_s` after `start`."""

    start: datetime | None
    delay_s: float
    traces: list[Trace]


def open_source(path: Path) -> Source:
    """The rhythm in an aECG file; series that are derived from it are left."""
    root = parse(path)
    sets = [
        found
        for series in root.iterfind("component/series")
        if attribute(series, "code", "code").upper() != "REPRESENTATIVE_BEAT"
        for found in _sequence_sets(series, _effective_time(series) or _effective_time(root))
    ]
    if not sets:
        raise FormatError("it holds no samples of a rhythm, but at most a median beat")
    origin = min(filter(None, (each.start for each in sets)), default=None)
    offsets_s = [
        each.delay_s + ((each.start - origin).total_seconds() if each.start and origin else 0)
        for each in sets
    ]
    traces = merge_groups([(at_s, each.traces) for at_s, each in zip(offsets_s, sets, strict=True)])
    source = open_traces("HL7 aECG", path, traces, shifted(origin, min(offsets_s)))
    fastest = max(trace.fs for trace in traces)
    source.ecg = tuple(at for at, trace in enumerate(traces) if trace.fs == fastest)
    return source


def _effective_time(element: Element) -> datetime | None:
    places = ("effectiveTime/low", "effectiveTime/center", "effectiveTime")
    moments = (parse_compact(attribute(element, place, "value")) for place in places)
    return next(filter(None, moments), None)


def _sequence_sets(series: Element, start: datetime | None) -> Iterator[_SequenceSet]:
    high_pass_hz = _high_pass_hz(series)
    for sequence_set in series.iterfind("component/sequenceSet"):
        sequences = sequence_set.findall("component/sequence")
        leads = [each for each in sequences if text_of(each, "value/digits") and not _is_time(each)]
        clock = next((each for each in sequences if each.find("value/increment") is not None), None)
        if not leads:
            continue
        if clock is None:
            raise FormatError("its leads have no evenly spaced sequence of times")
        increment = attribute(clock, "value/increment", "value").replace(",", ".")
        if number(increment, "the time between its samples") <= 0:
            raise FormatError("its times do not advance")
        fs = rate_of_interval(increment, _seconds(attribute(clock, "value/increment", "unit")))
        traces = [
            replace(_trace(lead, at, fs), high_pass_hz=high_pass_hz)
            for at, lead in enumerate(leads)
        ]

        head = attribute(clock, "value/head", "value")
        unit = attribute(clock, "value/head", "unit")
        # Only a quantity has a unit. Without one, eight digits or more are a date.
        if not head or parse_compact(head) or (len(head.partition(".")[0]) > 7 and not unit):
            yield _SequenceSet(parse_compact(head) or start, 0.0, traces)
        else:
            yield _SequenceSet(start, number(head, "its first time") * _seconds(unit), traces)


def _high_pass_hz(series: Element) -> float:
    settings = series.iterfind("controlVariable/controlVariable")
    stated = (it for it in settings if attribute(it, "code", "code") == _HIGH_PASS)
    return max((corner(attribute(it, ".//value[@unit='Hz']", "value")) for it in stated), default=0)


def _is_time(sequence: Element) -> bool:
    return attribute(sequence, "code", "code").upper().startswith("TIME_")


def _seconds(unit: str) -> float:
    if not (seconds := seconds_in(unit or "s")):
        raise FormatError("the unit of its times is not one of time")
    return seconds


def _trace(sequence: Element, position: int, fs: float) -> Trace:
    code = attribute(sequence, "code", "code")
    own = code.removeprefix(_LEAD_PREFIX) if code.startswith(_LEAD_PREFIX) else ""
    label = lead_of_name(code) or own[:80] or f"ECG {position + 1}"
    unit = voltage_unit(attribute(sequence, "value/scale", "unit"))
    step = number(attribute(sequence, "value/scale", "value") or "0", "a lead's scale")
    offset = number(attribute(sequence, "value/origin", "value") or "0", "a lead's origin")
    if unit and (own_unit := voltage_unit(attribute(sequence, "value/origin", "unit"))):
        offset *= UNITS_PER_MILLIVOLT[unit] / UNITS_PER_MILLIVOLT[own_unit]

    digits = listed_numbers(text_of(sequence, "value/digits"))
    if (digits % 1).any():  # the standard has integers, but not every writer
        return Trace(label, unit if step else None, fs, digits * (step or 1) + offset)
    return counted_trace(label, unit, fs, digits.astype(np.int32), step, offset=offset)
