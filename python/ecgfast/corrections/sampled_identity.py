"""How version 1 of the corrections file knew its signal: by stretches of it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgfast.io.fingerprint import has_fingerprint
from ecgfast.record import Record

_STRETCHES, _MEANS_A_STRETCH, _MEAN_S = 12, 20, 0.1
_SAME_OUTLINE = 0.95  # a correlation; a loss of 20% PRDN leaves 0.98
SAME_LENGTH_S = 0.05


@dataclass(frozen=True)
class SampledIdentity:
    """Knows a signal under any name, in any place, and in an archive.

    Attributes:
        fingerprint: That of its leads.
        lossy: Whether it was read from a lossy archive.
        outline: A coarse picture of its first lead, which survives a lossy archive.
    """

    fingerprint: str
    duration_s: float
    lossy: bool
    outline: list[int]

    def difference(self, record: Record) -> str | None:
        """Why `record` is not this signal; None if it is."""
        if not math.isclose(record.duration_s, self.duration_s, abs_tol=SAME_LENGTH_S):
            return f"that one lasts {self.duration_s:g} s, and this one {record.duration_s:g} s"
        if has_fingerprint(record.source, self.fingerprint):
            return None
        if (self.lossy or record.lossy) and self._looks_like(record):
            return None
        return "its samples differ"

    def _looks_like(self, record: Record) -> bool:
        ours, theirs = np.array(self.outline, dtype=np.float64), _outlines(record)
        if len(ours) != len(theirs):
            return False
        lengths = np.linalg.norm(ours) * np.linalg.norm(theirs, axis=0)
        return bool((ours @ theirs > _SAME_OUTLINE * lengths).any())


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
