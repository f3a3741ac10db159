"""The sections of an SCP-ECG file, and the fields of those that describe the samples.

Integers are little-endian. Samples and bytes are counted from 1, and a range includes its last.
"""

import binascii
import struct
from datetime import datetime, time
from typing import NamedTuple

from ecgfast.errors import FormatError
from ecgfast.io.dates import moment

HEADER, HUFFMAN_TABLES, LEADS, QRS_LOCATIONS, REFERENCE_BEAT, RHYTHM = range(1, 7)
LONG_TERM = 12  # of version 3
MAKERS_OWN = range(128, 1024)

_RECORD_HEAD_BYTES, _SECTION_HEAD_BYTES = 6, 16
_POINTER = struct.Struct("<HII")
_DATE_TAG, _TIME_TAG, _HIGH_PASS_TAG, _LAST_TAG = 25, 26, 27, 255


class Lead(NamedTuple):
    """The samples that a lead has, and the number that names it."""

    first: int
    last: int
    code: int


class Subtraction(NamedTuple):
    """The samples from which the reference beat of type `kind` was taken; only type 0 is."""

    kind: int
    first: int
    fiducial: int
    last: int


class QrsLocations(NamedTuple):
    """The reference beat's length and fiducial sample, and the zones of each QRS complex."""

    beat_ms: int
    fiducial: int
    subtractions: list[Subtraction]
    protected: list[tuple[int, int]]


class CodedLeads(NamedTuple):
    """Section 5 or 6. `differences` is how often the samples were differenced."""

    step_nv: int
    interval_us: int
    differences: int
    is_bimodal: bool
    leads: list[bytes]


def split(content: bytes) -> dict[int, bytes]:
    """The bodies of sections 1 to 6, by number; 12 and the maker's own are left empty."""
    number, length = struct.unpack_from("<HI", content, _RECORD_HEAD_BYTES + 2)
    if number != 0:
        raise FormatError("not SCP-ECG: it does not begin with section 0")
    pointers = content[_RECORD_HEAD_BYTES + _SECTION_HEAD_BYTES : _RECORD_HEAD_BYTES + length]
    bodies = {}
    for number, length, first in _POINTER.iter_unpack(pointers[: len(pointers) // 10 * 10]):
        if HEADER <= number <= RHYTHM and length > _SECTION_HEAD_BYTES and number not in bodies:
            if first - 1 + length > len(content):
                raise FormatError(f"the file is cut short: it ends before section {number} does")
            bodies[number] = content[first - 1 + _SECTION_HEAD_BYTES : first - 1 + length]
        elif (number == LONG_TERM or number in MAKERS_OWN) and length > _SECTION_HEAD_BYTES:
            bodies[number] = b""
    return bodies


def is_intact(content: bytes) -> bool:
    """Whether the record has its CRC-CCITT."""
    checksum, length = struct.unpack_from("<HI", content)
    return bool(binascii.crc_hqx(content[2:length], 0xFFFF) == checksum)


def _tags(header: bytes) -> dict[int, bytes]:
    tags, at = {}, 0
    while at + 3 <= len(header) and header[at] != _LAST_TAG:
        tag, length = struct.unpack_from("<BH", header, at)
        tags[tag] = header[at + 3 : at + 3 + length]
        at += 3 + length
    return tags


def high_pass_hz(header: bytes) -> float:
    return int.from_bytes(_tags(header).get(_HIGH_PASS_TAG, b"")[:2], "little") / 100


def start(header: bytes) -> datetime | time | None:
    """When the ECG was taken."""
    tags = _tags(header)
    if len(clock := tags.get(_TIME_TAG, b"")) < 3:
        return None
    year, month, day = struct.unpack_from("<HBB", tags.get(_DATE_TAG, b"").ljust(4, b"\0"))
    return moment((day, month, year), clock[:3])


def leads(body: bytes) -> tuple[list[Lead], bool]:
    """The leads, and whether the reference beat was subtracted from them."""
    found = [Lead(*struct.unpack_from("<IIB", body, 2 + 9 * at)) for at in range(body[0])]
    if not found or any(lead.last < lead.first for lead in found):
        raise FormatError("its section 3 is damaged: it gives a lead no samples")
    return found, bool(body[1] & 1)


def qrs_locations(body: bytes) -> QrsLocations:
    """Early files give no protected zones; those of subtraction then serve."""
    beat_ms, fiducial, count = struct.unpack_from("<3H", body)
    zones = [Subtraction(*struct.unpack_from("<H3I", body, 6 + 14 * at)) for at in range(count)]
    rest = body[6 + 14 * count : 6 + 22 * count]
    protected = [(zone.first, zone.last) for zone in zones]
    if len(rest) == 8 * count:
        protected = list(struct.iter_unpack("<2I", rest))
    return QrsLocations(beat_ms, fiducial, zones, protected)


def coded_leads(body: bytes, n_leads: int) -> CodedLeads:
    step_nv, interval_us, differences, bimodal, *sizes = struct.unpack_from(
        f"<2H2B{n_leads}H", body
    )
    if interval_us == 0 or differences > 2:
        raise FormatError("the header of its samples is damaged")
    coded, at = [], 6 + 2 * n_leads
    for size in sizes:
        coded.append(body[at : (at := at + size)])
    return CodedLeads(step_nv, interval_us, differences, bimodal == 1, coded)
