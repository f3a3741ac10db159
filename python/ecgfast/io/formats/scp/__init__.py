"""SCP-ECG (EN 1064, ISO 11073-91064): a resting ECG in numbered sections."""

from collections.abc import Mapping
from pathlib import Path

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.damage import reporting_damage
from ecgfast.io.formats.lead_codes import lead_of_code
from ecgfast.io.formats.scp import sections
from ecgfast.io.formats.scp.rhythm import Rhythm, decode_rhythm
from ecgfast.io.table.sampling import rate_of_interval
from ecgfast.io.traces import counted_trace, open_traces
from ecgfast.source import Source

_MAKERS_DIALECT = (
    "it stores its samples in its maker's own dialect of SCP-ECG, which is not read; export it "
    "from the maker's program as DICOM, XML or EDF"
)
_LONG_TERM = "its long-term ECG in section 12 is not read; export that as EDF or ISHNE"


def open_source(path: Path) -> Source:
    """The rhythm in an SCP-ECG file. The fields about the patient are never decoded."""
    content = limits.read_whole(path)
    with reporting_damage("SCP-ECG"):
        found, is_intact = sections.split(content), sections.is_intact(content)
        header = found.get(sections.HEADER, b"")
        start, high_pass_hz = sections.start(header), sections.high_pass_hz(header)
    rhythm = _rhythm(found, is_intact)
    if not is_intact:
        limits.warn(path, "its checksum is wrong, so the file may be damaged")
    if sections.LONG_TERM in found:
        limits.warn(path, f"only its resting ECG is taken; {_LONG_TERM}")

    fs = rate_of_interval(str(rhythm.interval_us), 1e-6)
    for lead, counts in zip(rhythm.leads, rhythm.counts, strict=True):
        # Some writers give the number of the sample after the last.
        if len(counts) < lead.last - lead.first:
            limits.warn_short(path, len(counts) / fs, (lead.last - lead.first + 1) / fs)
            break
    origin = min(lead.first for lead in rhythm.leads)
    traces = [
        counted_trace(
            lead_of_code(lead.code) or f"ECG {at + 1}",
            "mV",
            fs,
            counts,
            rhythm.step_nv / 1e6,
            high_pass_hz=high_pass_hz,
        ).from_sample(lead.first - origin)
        for at, (lead, counts) in enumerate(zip(rhythm.leads, rhythm.counts, strict=True))
    ]
    source = open_traces("SCP-ECG", path, traces, start)
    source.ecg = tuple(range(len(traces)))
    return source


def _rhythm(found: Mapping[int, bytes], is_intact: bool) -> Rhythm:
    if sections.RHYTHM not in found or sections.LEADS not in found:
        if sections.LONG_TERM in found:
            raise FormatError(_LONG_TERM)
        if any(number in sections.MAKERS_OWN for number in found):
            raise FormatError(_MAKERS_DIALECT)
        raise FormatError("it holds no rhythm in section 6, but at most a median beat")
    try:
        with reporting_damage("SCP-ECG"):
            return decode_rhythm(found)
    except FormatError as error:
        if not is_intact:
            raise
        cause = "" if "damaged" in str(error) else f"{error}; "
        raise FormatError(f"{cause}its checksum is right, so {_MAKERS_DIALECT}") from None
