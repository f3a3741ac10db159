"""OpenSignals' HDF5: a group for each BITalino or biosignalsplux device, with raw channels."""

import re
from collections.abc import Iterator
from pathlib import Path

import h5py

from ecgfast.errors import EcgfastError, FormatError
from ecgfast.io.damage import reporting_damage
from ecgfast.io.dates import parse_moment
from ecgfast.io.formats.hdf5 import Hdf5File, members, text_attribute
from ecgfast.io.labels import ecg_sensors, names_ecg
from ecgfast.io.traces import counted_trace, open_traces
from ecgfast.source import Source

_CHANNEL = re.compile(r"channel_(\d{1,4})")


def open_source(path: Path) -> Source:
    """The recording in an OpenSignals file: the converter's counts, as in its text files."""
    traces, sensors = [], []
    with reporting_damage("HDF5"), Hdf5File(path) as file:
        devices = list(_devices(file.root))
        if not devices:
            raise FormatError(
                "its format, HDF5 from another program than OpenSignals or MATLAB, is not one that "
                "is read; export it as EDF or CSV"
            )
        labels: list[str] = []
        for device, channels in devices:
            fs = float(text_attribute(device, "sampling rate"))
            for number, channel in channels:
                labels.append(label := text_attribute(channel, "label")[:80] or f"CH{number}")
                if (count := labels.count(label)) > 1:  # devices name their channels alike
                    label = f"{label} ({count})"
                traces.append(counted_trace(label, None, fs, file.read(channel).ravel(), 1.0))
                sensors.append(text_attribute(channel, "sensor"))
        day, clock = (text_attribute(devices[0][0], name) for name in ("date", "time"))
    source = open_traces("OpenSignals HDF5", path, traces, parse_moment(f"{day} {clock}"))
    if any(sensors):
        ecg, source.ecg_is_guess = ecg_sensors(sensors)
        source.ecg, source.may_have_other_leads = tuple(ecg), False
    return source


def holds_recording(path: Path) -> bool:
    """Whether the file is OpenSignals', or names an ECG near its top, or is too damaged to tell."""
    try:
        with reporting_damage("HDF5"), Hdf5File(path) as file:
            below = (name for _, group in _groups(file.root) for name, _ in members(group))
            return any(_devices(file.root)) or any(map(names_ecg, [*file.root, *below]))
    except EcgfastError:
        return True


def _groups(parent: h5py.Group) -> Iterator[tuple[str, h5py.Group]]:
    return ((name, node) for name, node in members(parent) if isinstance(node, h5py.Group))


def _devices(root: h5py.Group) -> Iterator[tuple[h5py.Group, list[tuple[int, h5py.Dataset]]]]:
    """Each device's group, and its channels by number."""
    for _, device in _groups(root):
        raw = dict(_groups(device)).get("raw")
        if raw is not None and "sampling rate" in device.attrs:
            named = ((_CHANNEL.fullmatch(name), node) for name, node in members(raw))
            yield device, sorted({int(name[1]): node for name, node in named if name}.items())
