"""DICOM waveforms (PS3.3, C.10.9): multiplex groups, each of channels that share a rate."""

import io
import re
import warnings
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._shared.units import voltage_unit
from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.damage import reporting_damage
from ecgfast.io.dates import parse_compact, shifted
from ecgfast.io.decompression import inflated
from ecgfast.io.formats.lead_codes import lead_of_code, lead_of_name
from ecgfast.io.high_pass import corner
from ecgfast.io.labels import known_unit, names_other_signal
from ecgfast.io.traces import Trace, counted_trace, merge_groups, open_traces
from ecgfast.source import MISSING_32, Source

_HEAD_BYTES = 2048
_STORAGE_CLASS = re.compile(rb"1\.2\.840\.10008\.(?:5\.1\.4\.1\.1|1\.3)\.([\d.]+)")
_ECG_CLASS = "1.2.840.10008.5.1.4.1.1.9.1"
_HEART_WAVEFORMS = re.compile(rb"9\.[123](?:\.|$)")  # ECG, haemodynamics and electrophysiology
_DEFLATED = "1.2.840.10008.1.2.1.99"
_META_START = 144  # after the preamble, its mark, and the element that gives the length of the rest
_WAVEFORM_SEQUENCE = 0x5400_0100
_ZERO_TAG, _MAX_ZERO_TAGS = bytes(8), 10_000
_LEAST_PADDING_S, _NEAR_COUNTS = 1.0, 64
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
        dataset = pydicom.filereader.read_partial(
            _UpToZeros(content), _is_past_waveforms, force=True
        )
        order = ">" if dataset.original_encoding[1] is False else "<"
        groups = [_group(group, order) for group in _rhythm_groups(dataset)]
        start = shifted(_start(dataset), min(start_s for start_s, _ in groups))
        source = open_traces("DICOM", path, traces := merge_groups(groups), start)
        if str(dataset.get("SOPClassUID")).startswith(_ECG_CLASS):
            leads = [at for at, trace in enumerate(traces) if _may_be_lead(trace)]
            fastest = max((traces[at].fs for at in leads), default=0)
            source.ecg = tuple(at for at in leads if traces[at].fs == fastest)
    return source


class _UpToZeros(io.BytesIO):
    """Ends where a stretch of zeros begins, which pydicom would parse as empty elements."""

    _zero_tags = 0

    def read(self, size: int | None = -1, /) -> bytes:
        content = super().read(size)
        if size == len(_ZERO_TAG):
            self._zero_tags += content == _ZERO_TAG
        return b"" if self._zero_tags > _MAX_ZERO_TAGS else content


def _is_past_waveforms(tag: int, _vr: str | None, _length: int) -> bool:
    return not 0 < tag <= _WAVEFORM_SEQUENCE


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


def _group(group: Any, order: str) -> tuple[float, list[Trace]]:
    """When a multiplex group's earliest channel begins, in seconds, and its channels from then."""
    kind = str(group.get("WaveformSampleInterpretation") or "SS")
    if kind not in _SAMPLE_TYPES:
        raise FormatError(f"its samples are of the kind {kind!r:.6}, which is not read")
    dtype, fs = np.dtype(order + _SAMPLE_TYPES[kind]), float(group.SamplingFrequency)
    limits.check_rate(fs)
    width, length = int(group.NumberOfWaveformChannels), int(group.NumberOfWaveformSamples)
    frames = np.frombuffer(group.WaveformData, dtype, width * length).reshape(length, width)
    stated = group.get("WaveformPaddingValue")
    padding = int(np.frombuffer(stated, dtype, 1)[0]) if stated else None

    channels = group.ChannelDefinitionSequence
    delays_s = [_delay_s(channel, fs) for channel in channels]
    traces = []
    for at, channel, delay_s in zip(range(width), channels, delays_s, strict=True):
        trace = _trace(channel, at, fs, frames[:, at], padding)
        # Leads that one converter samples in turn, within an interval, still share their rows.
        traces.append(trace.from_sample(int((delay_s - min(delays_s)) * fs + 1e-6)))
    return float(group.get("MultiplexGroupTimeOffset") or 0) / 1000 + min(delays_s), traces


def _delay_s(channel: Any, fs: float) -> float:
    """How long after its group's start a channel's first sample lies (C.10.9.1.4.3)."""
    skew_s = float(channel.get("ChannelTimeSkew") or 0)
    skew_s = skew_s or float(channel.get("ChannelSampleSkew") or 0) / fs
    return skew_s + float(channel.get("ChannelOffset") or 0)


def _trace(channel: Any, at: int, fs: float, counts: NDArray[Any], padding: int | None) -> Trace:
    units = channel.get("ChannelSensitivityUnitsSequence")
    step = float(channel.get("ChannelSensitivity") or 0)
    step *= float(channel.get("ChannelSensitivityCorrectionFactor") or 1)
    offset = float(channel.get("ChannelBaseline") or 0)
    is_padding = None if padding is None else _is_padding(counts, padding, fs)
    if int(counts.max(initial=0)) >= -MISSING_32:  # unsigned, and too large for 32 signed bits
        counts, offset = (
            (counts.astype(np.int64) + MISSING_32).astype(np.int32),
            offset - MISSING_32 * step,
        )
        padding = None
    if is_padding is not None and not np.array_equal(is_padding, counts == padding):
        counts, padding = (
            np.where(is_padding, np.int32(MISSING_32), counts.astype(np.int32)),
            MISSING_32,
        )
    label, unit = _label(channel) or f"signal {at}", _unit(units[0]) if units else None
    return counted_trace(
        label,
        unit,
        fs,
        counts,
        step,
        offset=offset,
        missing=padding,
        high_pass_hz=_high_pass_hz(channel),
    )


def _high_pass_hz(channel: Any) -> float:
    """The lower end of the pass band. Some writers swap the two."""
    low, high = (corner(str(channel.get(f"Filter{end}Frequency"))) for end in ("Low", "High"))
    return min(low, high or low)


def _is_padding(counts: NDArray[Any], padding: int, fs: float) -> NDArray[np.bool_]:
    """A padding value that the signal passes through, such as 0, counts only in long runs."""
    is_equal: NDArray[np.bool_] = counts == padding
    nearest = abs(counts[~is_equal].astype(np.int64) - padding).min(initial=2**32)
    extent = np.iinfo(counts.dtype)
    if padding in (extent.min, extent.max) or nearest > _NEAR_COUNTS:
        return is_equal
    edges = np.flatnonzero(np.diff(is_equal, prepend=False, append=False))
    lengths = np.diff(edges)[::2]
    is_equal[is_equal] = np.repeat(lengths >= _LEAST_PADDING_S * fs, lengths)
    return is_equal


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
