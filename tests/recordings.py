"""Saves signals as recordings, for the tests of the analysis and its pictures."""

import tarfile

import numpy as np

import ecgfast

_COUNTS_A_MV = 1000
_MISSING = -32768


def saved(folder, signal, fs=360, *, name="ecg", leads=None, start="", comments=()):
    """A (samples, leads) signal in mV as a WFDB record; `start` is "HH:MM:SS DD/MM/YYYY"."""
    leads = leads or ecgfast.simulate(0, leads=signal.shape[1]).leads
    counts = np.nan_to_num(np.rint(signal * _COUNTS_A_MV), nan=_MISSING)
    counts.astype("<i2").tofile(folder / f"{name}.dat")
    lines = [f"{name} {len(leads)} {fs} {len(signal)} {start}".strip()]
    lines += [f"{name}.dat 16 {_COUNTS_A_MV}/mV 16 0 0 0 0 {lead}" for lead in leads]
    lines += [f"# {comment}" for comment in comments]
    (folder / f"{name}.hea").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return ecgfast.read(folder / name, leads=list(range(len(leads))))


def unpack(bundle, folder):
    with tarfile.open(bundle) as tar:
        tar.extraction_filter = getattr(tarfile, "data_filter", None)  # Python 3.11.2 has none
        tar.extractall(folder)


def seconds(start_s, stop_s, fs=360):
    """The samples of a stretch."""
    return slice(round(start_s * fs), round(stop_s * fs))
