"""Settles a record's unit: the file's own or, where that is absent or impossible, the user's."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ecgfast._shared.units import voltage_unit
from ecgfast.io import limits
from ecgfast.io.labels import names_other_signal
from ecgfast.io.read_options import ReadOptions
from ecgfast.record import Record
from ecgfast.source import Source

# Far above the tallest QRS complex, which has some mV.
MAX_ECG_MV = 50.0

# In these, a unit is a word that somebody typed, and no part of a recorder's calibration.
_TABLE_FORMATS = ("text", "BIDS", "Parquet", "MATLAB", "NumPy", "table")
_PROBES, _PROBE_S = 9, 2.0


def calibrated(
    path: Path, name: str, source: Source, channels: Sequence[int], options: ReadOptions
) -> Record:
    """The record of `channels`. A warning tells of a unit or a gain that is not used."""
    unit, gain = options.unit or ("mV" if options.gain else None), options.gain
    stated = {own for channel in channels if (own := source.channels[channel].unit)}
    others = {own for own in stated if voltage_unit(own) != unit}
    is_in_doubt = stated and (unit or source.format.startswith(_TABLE_FORMATS))
    if is_in_doubt and (height_mv := _impossible_height_mv(Record(name, source, channels))):
        if gain or (unit and others):
            return Record(name, source, channels, unit=unit, gain=gain, ignores_file_units=True)
        if not unit:
            limits.warn(
                path,
                f"in its own unit it is some {height_mv:,.0f} mV high, as no ECG is, so it is read "
                "without a unit; give the right one with --unit, or its counts a mV with --gain",
            )
            return Record(name, source, channels, ignores_file_units=True)
    if gain and stated:
        limits.warn(path, f"the file's own unit, {min(stated)}, is used, and not the gain")
    elif unit and others:
        limits.warn(path, f"the file's own unit, {min(others)}, is used, not {unit}")
    return Record(name, source, channels, unit=unit, gain=gain)


@np.errstate(all="ignore")
def _impossible_height_mv(record: Record) -> float | None:
    """The usual height of the record's leads, if that is more than any ECG's."""
    leads = [
        at
        for at, (label, unit) in enumerate(zip(record.leads, record.units, strict=True))
        if unit == "mV" and not names_other_signal(label)
    ]
    length = max(round(_PROBE_S * record.fs), 2)
    count = min(record.n_samples // length, _PROBES)
    heights: list[float] = []
    for first in (record.n_samples * number // count for number in range(count)):
        values = record.signal(first, first + length)[:, leads]
        spans = np.fmax.reduce(values) - np.fmin.reduce(values)
        heights += spans[spans > 0].tolist()
    # A loose electrode may swing as far, but seldom in three quarters of a recording.
    if heights and np.quantile(heights, 0.25, method="lower") > MAX_ECG_MV:
        return float(np.median(heights))
    return None
