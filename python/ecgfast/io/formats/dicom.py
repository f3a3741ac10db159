"""DICOM waveforms (PS3.3, C.10.9): multiplex groups, each of channels that share a rate."""

import io
import re
import warnings
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from ecgfast._shared.units import voltage_unit
from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.damage import reporting_damage
from ecgfast.io.dates import parse_compact, shifted
from ecgfast.io.formats.lead_codes import lead_of_code, lead_of_name
from ecgfast.io.leads import known_unit, names_other_signal
from ecgfast.io.traces import Trace, counted_trace, merge_groups, open_traces
from ecgfast.io.unpacking import inflated
from ecgfast.source import Source

_HEAD_BYTES = 2048
_STORAGE_CLASS = re.compile(rb"1\.2\.840\.10008\.(?:5\.1\.4\.1\.1|1\.3)\.([\d.]+)")
_ECG_CLASS = "1.2.840.10008.5.1.4.1.1.9.1"
_HEART_WAVEFORMS = re.compile(rb"9\.[123](?:\.|$)")  # ECG, haemodynamics and electrophysiology
_DEFLATED = "1.2.840.10008.1.2.1.99"
_META_START = 144  # after the preamble, its mark, and the element that gives the length of the rest
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_SINGLE_BEAT = re.compile(r"median|averag|represent|template|mean", re.IGNORECASE)
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d{1,3})")  # SCP-ECG's and MDC's


def holds_recording(path: Path) -> bool:
    """Whether the file may hold an ECG's samples, and so is no image, report or index."""
    with path.open("rb") as file:
        kind = _STORAGE_CLASS.search(file.read(_HEAD_BYTES))
    return kind is None or _HEART_WAVEFORMS.match(kind[1]) is not None


def open_source(path: Path) -> Source:
    """The rhythm in a DICOM file. The elements about the patient are never decoded."""
    import pydicom

    content = limits.read_whole(path)
    with reporting_damage("DICOM"), warnings.catch_warnings(action="ignore"):
        _check_deflated(content)
        dataset = pydicom.dcmread(io.BytesIO(content), force=True, stop_before_pixels=True)
        groups = _rhythm_groups(dataset)
        offsets_s = [float(group.get("MultiplexGroupTimeOffset") or 0) / 1000 for group in groups]
        order = ">" if dataset.original_encoding[1] is False else "<"
        traces = merge_groups(
            [(at_s, _traces(group, order)) for at_s, group in zip(offsets_s, groups, strict=True)]
        )
        source = open_traces("DICOM", path, traces, shifted(_start(dataset), min(offsets_s)))
        if str(dataset.get("SOPClassUID")).startswith(_ECG_CLASS):
            leads = [at for at, trace in enumerate(traces) if _may_be_lead(trace)]
            fastest = max((traces[at].fs for at in leads), default=0)
            source.ecg = tuple(at for at in leads if traces[at].fs == fastest)
    return source


def _check_deflated(content: bytes) -> None:
    """pydicom would inflate a data set of any size."""
    meta_end = _META_START + int.from_bytes(content[_META_START - 4 : _META_START], "little")
    if _DEFLATED.encode() in content[:_HEAD_BYTES]:
        for _ in inflated(io.BytesIO(content[meta_end:]), len(content), raw=True):
            pass


def _rhythm_groups(dataset: Any) -> list[Any]:
    groups = list(dataset.get("WaveformSequence") or ())
    if not groups:
        raise FormatError(
            "this DICOM file holds no waveform, but at most a picture or a PDF of one; export the "
            "ECG as a DICOM waveform"
        )
    groups = [g for g in groups if not _SINGLE_BEAT.search(str(g.get("MultiplexGroupLabel")))]
    if not groups:
        raise FormatError("it holds no rhythm, but only a median beat")
    return [group for group in groups if group.get("WaveformOriginality") != "DERIVED"] or groups


def _traces(group: Any, order: str) -> Iterator[Trace]:
    kind = str(group.get("WaveformSampleInterpretation") or "SS")
    if kind not in _SAMPLE_TYPES:
        raise FormatError(f"its samples are of the kind {kind!r:.6}, which is not read")
    dtype = np.dtype(order + _SAMPLE_TYPES[kind])
    width, length = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    frames = np.frombuffer(group.WaveformData, dtype, width * length).reshape(length, width)
    padding = group.get("WaveformPaddingValue")
    missing = int(np.frombuffer(padding, dtype, 1)[0]) if padding else None
    for at, channel in zip(range(width), group.ChannelDefinitionSequence, strict=True):
        units = channel.get("ChannelSensitivityUnitsSequence")
        step = float(channel.get("ChannelSensitivity") or 0)
        yield counted_trace(
            _label(channel) or f"signal {at}",
            _unit(units[0]) if units else None,
            float(group.SamplingFrequency),
            frames[:, at],
            step * float(channel.get("ChannelSensitivityCorrectionFactor") or 1),
            offset=float(channel.get("ChannelBaseline") or 0),
            missing=missing,
        )


def _unit(code: Any) -> str | None:
    spellings = [str(code.get(name) or "") for name in ("CodeValue", "CodeMeaning")]
    return next(filter(voltage_unit, spellings), known_unit(spellings[0]))


def _label(channel: Any) -> str:
    source = (channel.get("ChannelSourceSequence") or [{}])[0]
    meaning, own = str(source.get("CodeMeaning") or ""), str(channel.get("ChannelLabel") or "")
    code = _LEAD_CODE.fullmatch(str(source.get("CodeValue")))
    coded = lead_of_code(int(code[1])) if code else None
    is_unspecified = code is not None and int(code[1]) == 0
    known = lead_of_name(meaning) or coded or lead_of_name(own)
    return known or own or ("" if is_unspecified else meaning)


def _may_be_lead(trace: Trace) -> bool:
    is_voltage = trace.unit is None or voltage_unit(trace.unit) is not None
    return is_voltage and not names_other_signal(trace.label)


def _start(dataset: Any) -> datetime | None:
    moments = [str(dataset.get("AcquisitionDateTime") or "")]
    for name in ("Acquisition", "Content", "Study"):
        day, clock = (str(dataset.get(name + part) or "") for part in ("Date", "Time"))
        moments.append(day + clock.replace(":", "") if len(day) == 8 else "")
    return next(filter(None, map(parse_compact, moments)), None)
