"""Proves, from its bytes alone, that an archive gives back what it was made from."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._shared.units import UNITS_PER_MILLIVOLT, voltage_unit
from ecgfast.archive.manifest import KEPT_STREAM, Manifest
from ecgfast.archive.planning import Contents
from ecgfast.archive.reading import Archive
from ecgfast.archive.restoring import Restoration
from ecgfast.archive.track_layout import stored_runs
from ecgfast.errors import FormatError
from ecgfast.io.binary.sample_bytes import BLOCK_VALUES, blocks
from ecgfast.source import Source

_BLOCK_VALUES = 1 << 18
# For the rounding of the comparison itself: of a bound, and of a stored unit.
_SLACK, _UNIT_SLACK = 1e-6, 0.01


def prove(archive: Archive, plan: Contents) -> None:
    """Raises `FormatError` unless `archive` holds the files and the samples of `plan`."""
    manifest = archive.manifest
    if manifest != plan.manifest:
        raise FormatError("its description does not read back")
    archive.reader.verify(decode=False)
    if manifest.exact and not manifest.bounds:
        Restoration(archive).check()
    else:
        _prove_kept_bytes(archive, plan)
    if plan.source is not None and (manifest.bounds or not manifest.is_packed):
        _prove_values(archive, plan.source)


def _prove_values(archive: Archive, source: Source) -> None:
    """The archive must read as `source` does, within its bounds."""
    manifest, stored = archive.manifest, archive.source(with_gains=False)
    if [c.n_samples for c in stored.channels] != [c.n_samples for c in source.channels]:
        raise FormatError("its channels differ from those of its source")
    alike: dict[tuple[Any, ...], list[int]] = {}
    for number, channel in enumerate(source.channels):
        alike.setdefault((channel.fs, stored_runs(source, number)), []).append(number)
    for channels in alike.values():
        errors = [_Errors() for _ in channels]
        for wanted, found in _blocks(source, stored, channels):
            if not np.array_equal(np.isnan(wanted), np.isnan(found)):
                raise FormatError("its missing samples differ from those of its source")
            for own, pair in zip(errors, zip(wanted.T, found.T, strict=True), strict=True):
                own.add(*pair)
        for number, own in zip(channels, errors, strict=True):
            if not _is_allowed(own, manifest, number, source):
                label = source.channels[number].label
                raise FormatError(f"channel {label} differs by more than is allowed")


def _prove_kept_bytes(archive: Archive, plan: Contents) -> None:
    wanted, found = hashlib.sha256(), hashlib.sha256()
    for stream, length, read in plan.streams:
        for start, stop in blocks(length if stream == KEPT_STREAM else 0, BLOCK_VALUES):
            wanted.update(read(start, stop))
    for start, stop in blocks(archive.reader.n_bytes(KEPT_STREAM), BLOCK_VALUES):
        found.update(archive.kept_bytes(start, stop))
    if wanted.digest() != found.digest():
        raise FormatError("its headers or annotations differ from those of its source")


def _blocks(
    source: Source, stored: Source, channels: Sequence[int]
) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
    for run in stored_runs(source, channels[0]):
        for start, stop in blocks(run.count, max(_BLOCK_VALUES // len(channels), 1)):
            pair = np.empty((2, stop - start, len(channels)))
            for each, out in zip((source, stored), pair, strict=True):
                each.physical(channels, run.first + start, [1.0] * len(channels), out)
            yield pair[0], pair[1]


class _Errors:
    """The sums over one channel, in its own unit, that its bounds are checked on."""

    def __init__(self) -> None:
        self.count, self.largest, self.squared = 0, 0.0, 0.0
        self.mean, self.centred_energy = 0.0, 0.0

    def add(self, wanted: NDArray[Any], found: NDArray[Any]) -> None:
        is_known = np.isfinite(wanted)
        wanted, found = wanted[is_known], found[is_known]
        if not len(wanted):
            return
        with np.errstate(all="ignore"):  # the square of an outlier may be infinite
            errors, mean = abs(found - wanted), float(wanted.mean())
            share, step = len(wanted) / (self.count + len(wanted)), mean - self.mean
            self.centred_energy += float(np.square(wanted - mean).sum())
            self.squared += float(errors @ errors)
        self.centred_energy += step * step * self.count * share
        self.largest = max(self.largest, float(errors.max()))
        self.count, self.mean = self.count + len(wanted), self.mean + step * share


def _is_allowed(errors: _Errors, manifest: Manifest, channel: int, source: Source) -> bool:
    scale, bounds = source.scales[channel], manifest.bounds
    if not bounds or channel not in (manifest.ecg or ()):
        return errors.largest * abs(scale.gain) <= 0.5 * (channel in manifest.rounded) + _UNIT_SLACK
    unit = voltage_unit(manifest.channels[channel].unit)
    largest = errors.largest / manifest.gain(channel)
    largest_uv = largest * 1000 / UNITS_PER_MILLIVOLT[unit] if unit else math.inf
    offset = errors.mean + scale.baseline / scale.gain
    energies = {"max_prdn": errors.centred_energy}
    # The PRD counts the offset of the stored values, which segments need not share.
    slots = (slot for region in manifest.regions for slot in region.slots)
    if all(slot.scale == scale for slot in slots if slot.channel == channel):
        energies["max_prd"] = errors.centred_energy + errors.count * offset * offset
    return largest_uv <= bounds.get("max_error_uv", math.inf) * (1 + _SLACK) and not any(
        errors.squared > (min(bounds[name], 1e6) / 100) ** 2 * energy * (1 + _SLACK)
        for name, energy in energies.items()
        if name in bounds
    )
