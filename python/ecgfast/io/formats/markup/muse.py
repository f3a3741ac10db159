"""GE MUSE's XML: a median and a rhythm waveform, each with Base64 samples for its leads."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgfast._shared.units import voltage_unit
from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.dates import moment, parse_date, parse_moment
from ecgfast.io.formats.lead_codes import lead_of_name
from ecgfast.io.formats.markup.document import from_base64, number, parse, text_of
from ecgfast.io.high_pass import corner
from ecgfast.io.traces import Trace, counted_trace, open_traces
from ecgfast.source import Source

_NO_SAMPLE = -32768
# The other limb leads as halves of I and of II, by Einthoven's and Goldberger's equations.
_HALVES = {"III": (-2, 2), "aVR": (-1, -1), "aVL": (2, -1), "aVF": (-1, 2)}


def open_source(path: Path) -> Source:
    """The rhythm in a MUSE file. Limb leads that it does not store follow as further channels."""
    root = parse(path)
    rhythms = (
        waveform
        for waveform in root.iter("Waveform")
        if text_of(waveform, "WaveformType").casefold() in ("rhythm", "")
    )
    if (rhythm := next(rhythms, None)) is None:
        raise FormatError("it holds no rhythm, but at most a median beat")
    exponent = number(text_of(rhythm, "SampleExponent") or "0", "its SampleExponent")
    fs = number(text_of(rhythm, "SampleBase"), "its sampling rate") * 10 ** min(exponent, 9)
    traces = [
        _trace(path, lead, at, fs)
        for at, lead in enumerate(rhythm.iterfind("LeadData"))
        if text_of(lead, "WaveFormData")
    ]
    high_pass_hz = corner(text_of(rhythm, "HighPassFilter")) / 100
    leads = [replace(it, high_pass_hz=high_pass_hz) for it in (*traces, *_limb_leads(traces))]
    source = open_traces("GE MUSE XML", path, leads, _start(root))
    source.ecg = tuple(range(len(traces)))
    return source


def _trace(path: Path, lead: Element, position: int, fs: float) -> Trace:
    name = text_of(lead, "LeadID")[:80]
    label = lead_of_name(name) or name or f"ECG {position + 1}"
    if (size := text_of(lead, "LeadSampleSize") or "2") not in ("1", "2", "4"):
        raise FormatError(f"the samples of its lead {label!r} are not of 1, 2 or 4 bytes")
    stored = from_base64(text_of(lead, "WaveFormData"))
    checksum = text_of(lead, "LeadDataCRC32")[:10]
    if checksum.isdecimal() and int(checksum) not in (0, zlib.crc32(stored)):
        limits.warn(path, f"the checksum of its lead {label!r} is wrong, so it may be damaged")
    trace = counted_trace(
        label,
        voltage_unit(text_of(lead, "LeadAmplitudeUnits") or "uV"),
        fs,
        np.frombuffer(stored, f"<i{size}", len(stored) // int(size)),
        number(text_of(lead, "LeadAmplitudeUnitsPerBit") or "0", "a lead's amplitude"),
        missing=_NO_SAMPLE,
    )
    delay_ms = number(text_of(lead, "LeadTimeOffset") or "0", "a lead's time offset")
    return trace.from_sample(round(delay_ms * fs / 1000))


def _limb_leads(traces: Sequence[Trace]) -> list[Trace]:
    by_label = {trace.label: trace for trace in traces}
    one, two = by_label.get("I"), by_label.get("II")
    if not one or not two or not one.scale:
        return []
    if (one.unit, one.scale, one.first, one.end) != (two.unit, two.scale, two.first, two.end):
        return []
    pair = np.column_stack([one.values[:], two.values[:]]).astype(np.int32)
    is_missing, no_sample = (pair == _NO_SAMPLE).any(axis=1), np.iinfo(np.int32).min
    return [
        counted_trace(
            label,
            one.unit,
            one.fs,
            np.where(is_missing, no_sample, pair @ np.array(halves, np.int32)),
            0.5 / one.scale.gain,
            missing=no_sample,
        ).from_sample(one.first)
        for label, halves in _HALVES.items()
        if label not in by_label
    ]


def _start(root: Element) -> datetime | time | None:
    clock = parse_moment(text_of(root, "TestDemographics/AcquisitionTime"))
    if not isinstance(clock, time):
        return clock
    written = text_of(root, "TestDemographics/AcquisitionDate")
    if day := parse_date(written):
        return datetime.combine(day, clock)
    # MUSE puts the month first.
    numbers = re.fullmatch(r"(\d\d)-(\d\d)-(\d{4})", written)
    month_first = [int(numbers[at]) for at in (2, 1, 3)] if numbers else []
    return moment(month_first, (clock.hour, clock.minute, clock.second))
