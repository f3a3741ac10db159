"""Writes small recordings byte by byte, so that tests can give them any header or damage."""

import struct

import numpy as np


def pack_212(samples):
    flat = np.ravel(samples).astype(np.int64) & 0xFFF
    pairs = np.append(flat, [0] * (len(flat) % 2)).astype(np.int64).reshape(-1, 2)
    first, second = pairs.T
    packed = np.stack([first & 0xFF, first >> 8 | (second >> 8) << 4, second & 0xFF], axis=1)
    return packed.astype(np.uint8).tobytes()[: (3 * len(flat) + 1) // 2]


def write_wfdb(record, samples, *, fs=360, fmt=16, gain="200", labels=("II", "V5"), length=None):
    """A record of one file with a column of `samples` for each label; gives its header's path."""
    samples = np.reshape(samples, (-1, len(labels)))
    stored = pack_212(samples) if fmt == 212 else samples.astype("<i2").tobytes()
    record.with_suffix(".dat").write_bytes(stored)
    lines = [f"{record.name} {len(labels)} {fs} {len(samples) if length is None else length}"]
    lines += [f"{record.name}.dat {fmt} {gain} 12 0 0 0 0 {label}" for label in labels]
    record.with_suffix(".hea").write_text("\n".join(lines) + "\n")
    return record.with_suffix(".hea")


def edf_signal(
    label, samples, per_record, *, unit="uV", physical=(-5000, 5000), bits=16, filters=""
):
    half = 1 << bits - 1
    fields = (label, "", unit, *physical, -half, half - 1, filters, per_record, "")
    return fields, np.reshape(samples, (-1, per_record))


def write_edf(path, signals, *, duration=1, onsets=None, count=None, patient="X", codec="ascii"):
    """An EDF or, by its suffix, a BDF file; with `onsets` in seconds, a discontinuous one."""
    family, width = ("BDF", 3) if path.suffix == ".bdf" else ("EDF", 2)
    headers = [fields for fields, _ in signals]
    blocks = [
        samples.astype("<i4").view(np.uint8).reshape(len(samples), -1, 4)[:, :, :width]
        for _, samples in signals
    ]
    if onsets is not None:
        headers.append((f"{family} Annotations", "", "", -1, 1, -32768, 32767, "", 20, ""))
        notes = b"".join(f"+{onset}\x14\x14".encode().ljust(20 * width, b"\0") for onset in onsets)
        blocks.append(np.frombuffer(notes, np.uint8).reshape(len(onsets), -1))

    def padded(values, sizes):
        pairs = zip(values, sizes, strict=True)
        return b"".join(str(value).encode(codec).ljust(size) for value, size in pairs)

    n_records = len(blocks[0])
    reserved = "" if onsets is None else f"{family}+D"
    head = b"\xffBIOSEMI" if family == "BDF" else b"0       "
    head += padded((patient, "X", "02.03.20", "08.30.00"), (80, 80, 8, 8))
    head += padded((256 * (len(headers) + 1), reserved), (8, 44))
    head += padded((n_records if count is None else count, duration, len(headers)), (8, 8, 4))
    sizes = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    for field, size in zip(zip(*headers, strict=True), sizes, strict=True):
        head += padded(field, [size] * len(field))
    path.write_bytes(head + np.hstack([block.reshape(n_records, -1) for block in blocks]).tobytes())
    return path


def write_ishne(path, samples, *, fs=200, size=None, codes=(6, 15), step_nv=2500, notes=b""):
    """An ISHNE file with a column of `samples` for each of the lead `codes`."""
    head = bytearray(522)
    head[:8] = b"ISHNE1.0"
    claimed = len(samples) if size is None else size
    struct.pack_into("<4ih", head, 10, len(notes), claimed, 522, 522 + len(notes), 1)
    struct.pack_into("<40s40s20s", head, 28, b"Erika", b"Mustermann", b"MRN7731")
    struct.pack_into("<12h", head, 132, 12, 8, 1964, 2, 3, 2020, 4, 3, 2020, 8, 30, 0)
    struct.pack_into(f"<{len(codes) + 1}h", head, 156, len(codes), *codes)
    struct.pack_into(f"<{len(codes)}h", head, 206, *[step_nv] * len(codes))
    struct.pack_into("<h", head, 272, fs)
    path.write_bytes(head + notes + np.asarray(samples).astype("<i2").tobytes())
    return path


def random_counts(shape, *, bits=12, seed=0):
    """Stored samples that never take the lowest value, which marks a missing one."""
    half = 1 << bits - 1
    return np.random.default_rng(seed).integers(1 - half, half, shape)
