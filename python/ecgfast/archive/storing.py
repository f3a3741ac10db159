"""Writes an .ecgz archive: samples as tracks, and files as what those do not tell of them."""

import math
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from ecgfast import codec
from ecgfast._shared.units import UNITS_PER_MILLIVOLT, voltage_unit
from ecgfast.archive.manifest import (
    KEPT_STREAM,
    OUTLIERS_STREAM,
    PIECES_STREAM,
    Manifest,
    StoredSlot,
)
from ecgfast.archive.modelling.columns import Tracks
from ecgfast.archive.modelling.guessing import TrackColumn
from ecgfast.archive.modelling.splitting import split_file
from ecgfast.archive.planning import Contents
from ecgfast.archive.track_layout import Chain, Feed
from ecgfast.errors import ArgumentError
from ecgfast.io.binary.sample_bytes import BLOCK_VALUES, blocks


def store(plan: Contents, file: BinaryIO, threads: int) -> dict[str, float | None]:
    """Writes the archive, and gives the worst lead's `prdn`, `prd` and `max_error_uv`."""
    manifest = plan.manifest
    columns = _slots_by_column(manifest)
    writer = codec.Writer(file, track_settings(plan), metadata=manifest.to_json(), threads=threads)
    for stream, length, read in plan.streams:
        for start, stop in blocks(length, BLOCK_VALUES):
            writer.write_bytes(stream, read(start, stop))
    writer.flush_bytes(KEPT_STREAM)  # so that an archive whose end is lost keeps its headers
    for runs in plan.outliers():
        writer.write_bytes(OUTLIERS_STREAM, runs)
    writer.flush_bytes(OUTLIERS_STREAM)
    chains = _chains(plan)
    for piece in _pieces(plan, chains):
        writer.write_bytes(PIECES_STREAM, piece)
    reached = [(0.0, 0.0, 0.0)]
    for number, chain in enumerate(chains):
        for start, stop in blocks(chain.length, BLOCK_VALUES // plan.tracks[number].n_channels):
            writer.write(number, chain.read(start, stop))
        for at, error in enumerate(writer.close_track(number)):
            if error.max_error:
                error_uv = error.max_error / _units_per_uv(manifest, columns[number, at])
                reached.append((error.prdn, error.prd, error_uv))
    writer.finish()

    worst = np.max(reached, axis=0).tolist()
    return {
        name: None if math.isnan(value) else value
        for name, value in zip(("prdn", "prd", "max_error_uv"), worst, strict=True)
    }


def track_settings(plan: Contents) -> list[tuple[codec.Track, list[codec.Channel]]]:
    """What the codec is asked for. Raises `ArgumentError` if a bound cannot be applied."""
    columns = _slots_by_column(plan.manifest)
    return [
        (track, [_settings(plan, columns[number, at]) for at in range(track.n_channels)])
        for number, track in enumerate(plan.tracks)
    ]


def _slots_by_column(manifest: Manifest) -> dict[tuple[int, int], StoredSlot]:
    slots = (slot for region in manifest.regions for slot in region.slots)
    return {(slot.track, slot.column): slot for slot in slots if slot.track is not None}


def _chains(plan: Contents) -> list[Chain]:
    feeds: list[list[Feed]] = [[] for _ in plan.tracks]
    for feed in plan.samples:
        feeds[feed.number].append(feed)
    return [Chain(each) for each in feeds]


def _pieces(plan: Contents, chains: Sequence[Chain]) -> Iterator[bytes]:
    """Those of the modelled files that are on a disk; a copy has them in a feed already."""
    if plan.source is None or not plan.paths:
        return
    shapes = [(chain.length, t.n_channels) for chain, t in zip(chains, plan.tracks, strict=True)]
    tracks = Tracks(lambda track, start, stop: chains[track].read(start, stop), shapes)
    channels = [
        TrackColumn(track, column, slot.scale, plan.tracks[track].fs)
        for (track, column), slot in _slots_by_column(plan.manifest).items()
    ]
    for number in plan.manifest.modelled:
        size = plan.manifest.files[number].size
        yield from split_file(plan.paths[number], size, plan.source, tracks, channels)


def _settings(plan: Contents, slot: StoredSlot) -> codec.Channel:
    manifest = plan.manifest
    if slot.channel is None or slot.channel not in (manifest.ecg or ()):
        return codec.Channel(ecg=False, missing=slot.scale.missing)
    bounds = {name: bound * plan.share for name, bound in manifest.bounds.items()}
    max_error = None
    if "max_error_uv" in bounds:
        units = bounds["max_error_uv"] * _units_per_uv(manifest, slot)
        if math.isnan(units):
            raise ArgumentError(
                f"lead {manifest.channels[slot.channel].label} has no known voltage unit, which "
                "--max-error needs; give --unit or --gain, or use --max-prdn"
            )
        units = max(units - 0.5 * _is_rounded(manifest, slot, slot.channel), 0)
        max_error = math.floor(min(units, 2**31) + 1e-9)  # the margin keeps 4.999… from being 4
    return codec.Channel(
        missing=slot.scale.missing,
        max_prdn=bounds.get("max_prdn"),
        max_prd=bounds.get("max_prd"),
        max_error=max_error,
    )


def _units_per_uv(manifest: Manifest, slot: StoredSlot) -> float:
    """NaN if the channel is not known to be a voltage."""
    if slot.channel is None or not (unit := voltage_unit(manifest.channels[slot.channel].unit)):
        return math.nan
    return abs(slot.scale.gain) * manifest.gain(slot.channel) * UNITS_PER_MILLIVOLT[unit] / 1000


def _is_rounded(manifest: Manifest, slot: StoredSlot, channel: int) -> bool:
    """Whether half a unit is lost on the way into the track, or from there into a WFDB record."""
    is_rescaled = slot.scale != manifest.scales[channel] or slot.scale.baseline % 1 != 0
    return channel in manifest.rounded or (is_rescaled and not manifest.exact)
