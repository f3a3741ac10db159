"""The WFDB formats whose samples cannot be found by arithmetic: differences and FLAC."""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.errors import FormatError
from ecgfast.io.binary.regions import Region

FLAC_BITS = {"508": 8, "516": 16, "524": 24}

_SUBTYPE_BITS = {"PCM_S8": 8, "PCM_16": 16, "PCM_24": 24}
_SUM_SAMPLES = 1 << 18


@dataclass(frozen=True, eq=False)
class DifferenceRegion(Region):
    """Format 8: each byte is the step from the signal's last sample.

    `initial` is each slot's value before the first step. Sums are remembered at intervals, so
    only the first read far into a file has to pass over what comes before it.
    """

    initial: tuple[int, ...]
    _sums: dict[tuple[int, int], int] = field(default_factory=dict, repr=False)

    def _stored(self, slots: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        blocks = start // _SUM_SAMPLES
        first = blocks * _SUM_SAMPLES
        before = [self.initial[slot] + self._sum_of(slot, blocks) for slot in slots]
        sums = super()._stored(slots, first, stop).cumsum(axis=0, dtype=np.int64)
        samples: NDArray[Any] = (sums[start - first :] + before).astype(np.int32)
        return samples

    def _sum_of(self, slot: int, blocks: int) -> int:
        total = 0
        for block in range(blocks):
            if (slot, block) not in self._sums:
                steps = super()._stored([slot], block * _SUM_SAMPLES, (block + 1) * _SUM_SAMPLES)
                self._sums[slot, block] = int(steps.sum(dtype=np.int64))
            total += self._sums[slot, block]
        return total


class FlacRegion(Region):
    """Formats 508, 516 and 524: a FLAC channel for each signal. `offset` counts samples."""

    def _stored(self, slots: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        samples = _read_flac(self._absolute, self.offset + start, stop - start)
        if samples is None:
            raise FormatError(f"{self.path}: the FLAC stream is damaged after sample {start:,}")
        return samples[:, slots].astype(np.int16 if FLAC_BITS[self.encoding] <= 16 else np.int32)


def count_flac_samples(path: Path, n_signals: int, bits: int) -> int:
    """How many samples of each signal can be read from a FLAC file, which may be cut short."""
    import soundfile

    try:
        with path.open("rb") as file:
            stream = soundfile.info(file)
    except soundfile.SoundFileError:
        raise FormatError(f"{path.name} is not the FLAC file that the header says") from None
    if stream.channels != n_signals or _SUBTYPE_BITS.get(stream.subtype, 32) > bits:
        raise FormatError(
            f"{path.name} holds {stream.channels} signals of {stream.subtype_info}, but the header "
            f"gives {n_signals} of {bits} bits"
        )
    claimed = min(int(stream.frames), 1 << 40)
    if claimed == 0 or _read_flac(path, claimed - 1, 1) is not None:
        return claimed
    return bisect_left(range(claimed), True, key=lambda at: _read_flac(path, at, 1) is None)


def _read_flac(path: Path, first: int, count: int) -> NDArray[np.int32] | None:
    import soundfile

    try:
        with path.open("rb") as file, soundfile.SoundFile(file) as stream:
            stream.seek(first)
            samples = stream.read(count, dtype="int32", always_2d=True)
            samples >>= 32 - _SUBTYPE_BITS[stream.subtype]
    except soundfile.SoundFileError:
        return None
    return samples if len(samples) == count else None
