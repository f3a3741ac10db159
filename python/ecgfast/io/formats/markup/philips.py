"""Philips' Sierra ECG XML, versions 1.03 and 1.04: plain samples, or compressed with XLI."""

import struct
from itertools import islice
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.damage import reporting_damage
from ecgfast.io.dates import parse_moment
from ecgfast.io.formats.lead_codes import lead_of_name
from ecgfast.io.formats.markup import document
from ecgfast.io.formats.markup.document import attribute, number, text_of
from ecgfast.io.high_pass import corner
from ecgfast.io.traces import counted_trace, open_traces
from ecgfast.source import Source

_STANDARD_LEADS = ["I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6"]
_TWELVE_LEAD_SETS = ("STD-12", "10-WIRE", "MIDA", "MOD-12", "STD-12 MASON-LIKAR")
_LEAST_PULSE_S = 0.08
_XLI_HEAD = struct.Struct("<IHh")
_MAX_XLI_SAMPLES = 1 << 22  # in all leads; a resting ECG has 66,000


def open_source(path: Path) -> Source:
    """The rhythm in a Philips file."""
    root = document.parse(path)
    if (waveforms := root.find(".//parsedwaveforms")) is None or not waveforms.text:
        raise FormatError("it holds no rhythm, but at most a median beat")

    def setting(*names: str) -> str:
        """Version 1.04 repeats beside the samples what 1.03 says only of the acquisition."""
        acquired = (text_of(root, f".//signalcharacteristics/{name}") for name in names)
        return next(filter(None, [*map(waveforms.get, names), *acquired]), "")

    fs = number(setting("samplespersecond", "samplingrate"), "its sampling rate")
    limits.check_rate(fs)
    length = round(number(setting("durationperchannel"), "its duration") * fs / 1000)
    labels = _labels(
        setting("leadlabels"),
        setting("numberofleads", "numberchannelsallocated", "numberchannelsvalid"),
        setting("acquisitiontype", "leadset"),
    )
    with reporting_damage("Philips XML"):
        leads = _samples(waveforms, labels, length, setting("signalsigned").casefold() != "false")
    step_uv = number(setting("resolution", "signalresolution") or "0", "its resolution")
    zero = number(setting("signaloffset") or "0", "its signal offset")
    end = _calibration_start(leads, fs, step_uv) or length
    high_pass_hz = corner(setting("hipass", "signalbandwidth"))
    traces = [
        counted_trace(
            label,
            "uV",
            fs,
            counts[:end],
            step_uv,
            offset=-zero * step_uv,
            high_pass_hz=high_pass_hz,
        )
        for label, counts in zip(labels, leads, strict=True)
    ]
    day, clock = (attribute(root, "dataacquisition", name) for name in ("date", "time"))
    source = open_traces("Philips XML", path, traces, parse_moment(f"{day} {clock}"))
    source.ecg = tuple(range(len(traces)))
    return source


def _calibration_start(leads: list[NDArray[np.integer]], fs: float, step_uv: float) -> int | None:
    """A PageWriter ends its leads with a flat line that has a square pulse of 1 mV on it."""
    starts = []
    for counts in leads:
        heights_uv = (counts.astype(np.float64) - counts[-1:]) * step_uv
        is_high = abs(heights_uv - 1000) < step_uv
        start = int(np.flatnonzero(~is_high & (heights_uv != 0)).max(initial=-1)) + 1
        if np.count_nonzero(is_high[start:]) >= _LEAST_PULSE_S * fs:
            starts.append(start)
    return max(starts, default=None)


def _labels(listed: str, count_text: str, lead_set: str) -> list[str]:
    names = [lead_of_name(name) or name[:80] for name in listed.split()]
    count = int(number(count_text or str(len(names)), "its number of leads"))
    limits.check_channel_count(count)
    names = names or (_STANDARD_LEADS if lead_set.upper() in _TWELVE_LEAD_SETS else [])
    return [names[at] if at < len(names) else f"ECG {at + 1}" for at in range(count)]


def _samples(
    waveforms: Element, labels: list[str], length: int, is_signed: bool
) -> list[NDArray[np.integer]]:
    method = waveforms.get("compression") or waveforms.get("compressmethod")
    flag = waveforms.get("compressflag", "").casefold()
    text = waveforms.text or ""
    if flag == "true" or (flag != "false" and method not in (None, "Uncompressed", "None")):
        if (method or "XLI").upper() != "XLI":
            raise FormatError(f"its compression, {method!r:.20}, is not read; only XLI is")
        leads = _from_xli(document.from_base64(text), len(labels), length)
        return _with_limb_leads(leads) if labels[:6] == _STANDARD_LEADS[:6] else [*leads]
    if waveforms.get("dataencoding", "").casefold() == "plain":
        samples = document.listed_numbers(text).astype(np.int32)
    else:
        samples = np.frombuffer(document.from_base64(text), "<i2" if is_signed else "<u2")
    return list(samples[: len(labels) * length].reshape(len(labels), length))


def _from_xli(packed: bytes, n_leads: int, length: int) -> list[NDArray[np.int16]]:
    """Each lead is LZW codes for the high and then the low bytes of its second differences."""
    from sierraecg.lzw import LzwDecoder

    if (total := n_leads * length) > _MAX_XLI_SAMPLES:
        raise FormatError(f"it claims {total:,} samples, and the limit is {_MAX_XLI_SAMPLES:,}")
    most_bytes = 2 * _MAX_XLI_SAMPLES // n_leads
    leads, at = [], 0
    for _ in range(n_leads):
        size, _, first_difference = _XLI_HEAD.unpack_from(packed, at)
        codes = packed[at + _XLI_HEAD.size : (at := at + _XLI_HEAD.size + size)]
        plain = bytes(islice(iter(LzwDecoder(codes, bits=10).read, -1), most_bytes + 1))
        if not 2 * length - 1 <= len(plain) <= most_bytes:
            raise FormatError("its compressed samples are not as many as it says")
        high, low = np.frombuffer(plain + bytes(len(plain) % 2), np.uint8).reshape(2, -1)
        words = (high.astype(np.int16) << 8 | low).astype(np.int64)
        # Two samples come first. Each later word is 64 less the next second difference.
        slopes = np.cumsum([words[1] - words[0], -first_difference, *(64 - words[2:-1])])
        leads.append(np.cumsum([words[0], *slopes])[:length].astype(np.int16))
    return leads


def _with_limb_leads(leads: list[NDArray[np.int16]]) -> list[NDArray[np.integer]]:
    """XLI stores of III, aVR, aVL and aVF only what I and II do not predict."""
    one, two, three, avr, avl, avf = (lead.astype(np.int32) for lead in leads[:6])
    three = two - one - three
    limbs = [three, -avr - (one + two) // 2, (one - three) // 2 - avl, (two + three) // 2 - avf]
    return [*leads[:2], *(lead.astype(np.int16) for lead in limbs), *leads[6:]]
