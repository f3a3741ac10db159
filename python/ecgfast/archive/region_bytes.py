"""Packs an archive's samples into the bytes that they had in their file."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

import numpy as np

from ecgfast.archive.manifest import StoredRegion
from ecgfast.archive.reading import Archive
from ecgfast.io.binary.sample_bytes import BLOCK_VALUES, blocks, pack
from ecgfast.io.binary.sample_formats import ENCODINGS
from ecgfast.io.formats.wfdb.writing import Tally


def region_bytes(
    archive: Archive, region: StoredRegion, tallies: Sequence[Tally]
) -> Iterator[bytes]:
    """The bytes of `region`. Each slot's samples are added to its entry of `tallies`."""
    slots, read = region.slots, archive.read
    group = len(ENCODINGS[region.encoding].ends)  # samples that share bytes
    if region.width > BLOCK_VALUES and group == 1:  # too wide to hold a frame
        for frame in range(region.n_frames):
            for slot, tally in zip(slots, tallies, strict=True):
                at = frame * slot.per_frame
                for start, stop in blocks(slot.per_frame, BLOCK_VALUES):
                    (samples,) = read([slot], at + start, at + stop)
                    tally.add(samples)
                    yield pack(samples, region.encoding)
        return

    edges = [0, *accumulate(slot.per_frame for slot in slots)]
    dtype = np.int32 if region.encoding in ("24", "32") else np.int16
    step = group * max(1, BLOCK_VALUES // (group * edges[-1]))  # so that no group is split
    for first, last in blocks(region.n_frames, step):
        frames = np.empty((last - first, edges[-1]), dtype)
        for size in {slot.per_frame for slot in slots}:
            alike = [index for index, slot in enumerate(slots) if slot.per_frame == size]
            columns = read([slots[index] for index in alike], first * size, last * size)
            for index, samples in zip(alike, columns, strict=True):
                tallies[index].add(samples)
                frames[:, edges[index] : edges[index + 1]] = samples.reshape(-1, size)
        yield pack(frames, region.encoding, region.spare)
