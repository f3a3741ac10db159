"""Which signal a corrections file was made for. It is stored, so how it is made may not change."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast.io.fingerprint import channel_digests, fingerprint, lead_digests
from ecgfast.record import Record

_STRETCHES, _MEANS_A_STRETCH, _MEAN_S = 12, 20, 0.1
_HIGHEST = 99
_SAME_OUTLINE = 0.95  # a correlation; a loss of 20% PRDN leaves 0.98
SAME_LENGTH_S = 0.05


@dataclass(frozen=True)
class SignalIdentity:
    """Knows a signal under any name, in any place, and in an archive.

    Attributes:
        fingerprint: That of its leads, as in a receipt.
        lossy: Whether it was read from a lossy archive.
        outline: A coarse picture of its first lead, which survives a lossy archive.
    """

    fingerprint: str
    duration_s: float
    lossy: bool
    outline: list[int]

    @classmethod
    def of(cls, record: Record) -> "SignalIdentity":
        first = _outlines(record)[:, 0]
        outline = np.rint(first * _HIGHEST / (np.abs(first).max() or 1)).astype(int).tolist()
        return cls(fingerprint(record), record.duration_s, is_lossy(record), outline)

    def difference(self, record: Record) -> str | None:
        """Why `record` is not this signal; None if it is."""
        if not math.isclose(record.duration_s, self.duration_s, abs_tol=SAME_LENGTH_S):
            return f"that one lasts {self.duration_s:g} s, and this one {record.duration_s:g} s"
        if set(lead_digests(self.fingerprint)) <= set(channel_digests(record.source).values()):
            return None
        if (self.lossy or is_lossy(record)) and self._looks_like(record):
            return None
        return "its samples differ"

    def _looks_like(self, record: Record) -> bool:
        ours, theirs = np.array(self.outline, dtype=np.float64), _outlines(record)
        if len(ours) != len(theirs):
            return False
        lengths = np.linalg.norm(ours) * np.linalg.norm(theirs, axis=0)
        return bool((ours @ theirs > _SAME_OUTLINE * lengths).any())


def is_lossy(record: Record) -> bool:
    """Whether `record` is read from a lossy archive."""
    return record.format.startswith("ECGZ (lossy")


def _outlines(record: Record) -> NDArray[np.float64]:
    """(means, leads): short means in stretches spread over the signal, less each one's level."""
    step = max(min(round(_MEAN_S * record.fs), record.n_samples // _MEANS_A_STRETCH), 1)
    length, n_leads = step * _MEANS_A_STRETCH, len(record.leads)
    outlines = []
    for number in range(_STRETCHES):
        start = max(record.n_samples - length, 0) * number // (_STRETCHES - 1)
        signal = np.resize(record.signal(start, start + length), (length, n_leads))
        means = np.nan_to_num(signal).reshape(_MEANS_A_STRETCH, step, n_leads).mean(axis=1)
        outlines.append(means - means.mean(axis=0))
    return np.concatenate(outlines)
