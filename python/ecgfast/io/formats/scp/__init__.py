"""SCP-ECG (EN 1064, ISO 11073-91064): a resting ECG in numbered sections."""

from pathlib import Path

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.damage import reporting_damage
from ecgfast.io.formats.lead_codes import lead_of_code
from ecgfast.io.formats.scp import sections
from ecgfast.io.formats.scp.rhythm import decode_rhythm
from ecgfast.io.table.columns import rate_of_interval
from ecgfast.io.traces import counted_trace, open_traces
from ecgfast.source import Source


def open_source(path: Path) -> Source:
    """The rhythm in an SCP-ECG file. The fields about the patient are never decoded."""
    content = limits.read_whole(path)
    with reporting_damage("SCP-ECG"):
        found = sections.split(content)
        if sections.RHYTHM not in found or sections.LEADS not in found:
            raise FormatError("it holds no rhythm in section 6, but at most a median beat")
        rhythm = decode_rhythm(found)
        start = sections.start(found.get(sections.HEADER, b""))
    if not sections.is_intact(content):
        limits.warn(path, "its checksum is wrong, so the file may be damaged")

    fs = rate_of_interval(str(rhythm.interval_us), 1e-6)
    for lead, counts in zip(rhythm.leads, rhythm.counts, strict=True):
        # Some writers give the number of the sample after the last.
        if len(counts) < lead.last - lead.first:
            limits.warn_short(path, len(counts) / fs, (lead.last - lead.first + 1) / fs)
            break
    origin = min(lead.first for lead in rhythm.leads)
    traces = [
        counted_trace(
            lead_of_code(lead.code) or f"ECG {at + 1}", "mV", fs, counts, rhythm.step_nv / 1e6
        ).from_sample(lead.first - origin)
        for at, (lead, counts) in enumerate(zip(rhythm.leads, rhythm.counts, strict=True))
    ]
    source = open_traces("SCP-ECG", path, traces, start)
    source.ecg = tuple(range(len(traces)))
    return source
