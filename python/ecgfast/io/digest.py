"""Tells one signal from another, whatever its file is called and whichever format holds it.

Archives, results and corrections store these digests, so how they are made may never change.
docs/ecgz-recordings.md specifies it.
"""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.record import Record
from ecgfast.source import Source, named_file_errors

_DIGITS = 24
_BLOCK_SAMPLES = 1 << 18  # over all channels of a group


def signal_digest(record: Record) -> str:
    """A digest of every sample of every channel, chosen or not, with their rates and scales.

    An archive gives that of its source. So do the files restored from a lossy archive, as long as
    their samples are unchanged.
    """
    with named_file_errors(record.files[0] if record.files else Path(record.name)):
        return source_digest(record.source)


def source_digest(source: Source) -> str:
    """As `signal_digest`."""
    if source.digest is None:
        own = samples_digest(source)
        source.digest = xor(own, source.loss.link) if source.loss and source.loss.link else own
    return source.digest


def samples_digest(source: Source) -> str:
    """The digest of the samples as they are now, whatever they were made from."""
    digest = hashlib.sha256()
    groups: dict[tuple[str, int], list[int]] = {}
    for number, (channel, scale) in enumerate(zip(source.channels, source.scales, strict=True)):
        rate, baseline = f"{channel.fs:.6g}", scale.baseline + 0.0  # which is never -0
        digest.update(f"{rate} {channel.n_samples} {scale.gain:.6g} {baseline:.6g}\n".encode())
        groups.setdefault((rate, channel.n_samples), []).append(number)
    for group, channels in enumerate(groups.values()):
        for start, samples, missing in _blocks(source, channels):
            if missing.all():
                continue
            if has_holes := missing.any():
                samples = np.where(missing, 0, samples)
            is_wide = samples.itemsize > 2 and (samples.min() < -(2**15) or samples.max() >= 2**15)
            width = 4 if is_wide else 2
            digest.update(f"{group} {start} {width} {has_holes:d}\n".encode())
            digest.update(np.ascontiguousarray(samples, f"<i{width}").data)
            if has_holes:
                digest.update(np.packbits(missing).data)
    return digest.hexdigest()[:_DIGITS]


def xor(first: str, second: str) -> str:
    """The link between two digests; with a link and one of them, the other."""
    return f"{int(first, 16) ^ int(second, 16):0{_DIGITS}x}"


def _blocks(
    source: Source, channels: Sequence[int]
) -> Iterator[tuple[int, NDArray[Any], NDArray[np.bool_]]]:
    """The start, the samples and the missing ones of each block that is not wholly in a gap."""
    length, step = source.channels[channels[0]].n_samples, _BLOCK_SAMPLES // len(channels)
    held = [source.held(channel) for channel in channels]
    codes = [source.scales[channel].missing for channel in channels]
    spans = ((np.concatenate(held) + np.array([0, step - 1])) // step).tolist()
    starts = {n * step for first, last in spans for n in range(first, last) if n * step < length}
    for start in sorted(starts):
        samples = source.digital(channels, start, min(start + step, length))
        missing = np.zeros(samples.shape, bool)
        for code in set(codes) - {None}:
            found = samples == code
            missing |= found & [own == code for own in codes] if len(set(codes)) > 1 else found
        yield start, samples, missing
