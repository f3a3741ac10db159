"""ISHNE 1.0, the Holter standard: a binary header, then frames of 16-bit samples."""

import binascii
import struct
from pathlib import Path

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.binary.regions import BinarySource, Region, Run, Slot
from ecgfast.io.dates import moment
from ecgfast.io.loss_marks import find_loss
from ecgfast.source import RecordedChannel, Scale

HEADER_BYTES = 522
RATE_AT = 272
_CHECKSUM = slice(8, 10)
_MAX_LEADS = 12
_LEAD_FAULT = -32768
_LIMB_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF")
_CHEST_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6")
# Codes 0 and 1 are an unknown and a generic bipolar lead.
_LEAD_NAMES = dict(enumerate(("X", "Y", "Z", *_LIMB_LEADS, *_CHEST_LEADS, "ES", "AS", "AI"), 2))


def open_source(path: Path) -> BinarySource:
    """The recording in an ISHNE file. The fields about the patient are never decoded."""
    with path.open("rb") as file:
        head = file.read(HEADER_BYTES)
    if len(head) < HEADER_BYTES:
        raise FormatError("the file ends inside its ISHNE header")
    notes_bytes, claimed, _, offset = struct.unpack_from("<4i", head, 10)
    n_leads, *codes = struct.unpack_from("<13h", head, 156)
    steps_nv = struct.unpack_from("<12h", head, 206)
    (fs,) = struct.unpack_from("<h", head, RATE_AT)
    if not 1 <= n_leads <= _MAX_LEADS:
        raise FormatError(f"it claims {n_leads} leads, and ISHNE has 1 to {_MAX_LEADS}")
    limits.check_rate(fs)

    size = path.stat().st_size
    if offset < HEADER_BYTES:  # some writers leave it 0
        offset = HEADER_BYTES + notes_bytes
    if not HEADER_BYTES <= offset <= size:
        raise FormatError(f"its samples should begin at byte {offset:,}, but it has {size:,} bytes")
    if not _is_intact(path, offset):
        limits.warn(path, "its header's checksum is wrong, so its rate or gains may be damaged")
    n_samples = (size - offset) // (2 * n_leads)
    # Writers give the samples of one lead, those of all leads, or their bytes.
    if claimed > n_samples and claimed not in (n_samples * n_leads, size - offset):
        limits.warn_short(path, n_samples / fs, claimed / fs)

    channels, slots = [], []
    for lead, (code, step_nv) in enumerate(zip(codes[:n_leads], steps_nv, strict=False)):
        unit, gain = ("mV", 1e6 / step_nv) if step_nv > 0 else (None, 1.0)
        channels.append(
            RecordedChannel(_LEAD_NAMES.get(code, f"ECG {lead + 1}"), unit, float(fs), n_samples)
        )
        scale = Scale(gain, 0.0, _LEAD_FAULT + 1, -(_LEAD_FAULT + 1), _LEAD_FAULT)
        slots.append(Slot(lead, 1, scale, [Run(0, 0, n_samples)]))
    start = moment(struct.unpack_from("<3h", head, 138), struct.unpack_from("<3h", head, 150))
    region = Region(path, offset, n_samples, "16", tuple(slots))
    source = BinarySource("ISHNE", [path], channels, [s.scale for s in slots], [region], start)
    source.ecg, source.loss = tuple(range(n_leads)), find_loss(head)
    return source


def header_checksum(header: bytes) -> bytes:
    """Bytes 8 and 9 of `header`, which is all before the samples: the CRC-CCITT of its rest."""
    return binascii.crc_hqx(header[_CHECKSUM.stop :], 0xFFFF).to_bytes(2, "little")


def _is_intact(path: Path, header_bytes: int) -> bool:
    """Some writers give no checksum, swap its bytes, or leave the notes out of it."""
    with path.open("rb") as file:
        header = file.read(min(header_bytes, limits.MAX_HEADER_BYTES))
    sums = [header_checksum(header), header_checksum(header[:HEADER_BYTES])]
    return header[_CHECKSUM] in (bytes(2), *sums, *(each[::-1] for each in sums))
