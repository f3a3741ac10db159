"""Recordings that were paused and resumed, and whose segments a file stores end to end."""

from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from ecgfast.io import limits

# Enough that no interval is measured across a pause of unknown length.
_NOMINAL_GAP_S = 1.0


def segment_starts_s(
    path: Path, lengths_s: Sequence[float], moments: Sequence[datetime | None]
) -> list[float]:
    """When each segment begins, in seconds from the first, given the clock's time for each."""
    starts_s, n_unknown = [0.0], 0
    for length_s, (before, after) in zip(lengths_s, pairwise(moments), strict=False):
        step_s = (after - before).total_seconds() if before and after else -1.0
        # A clock in whole seconds may have a segment begin before the last one has ended.
        if step_s < max(length_s - 1, 0):
            step_s, n_unknown = length_s + _NOMINAL_GAP_S, n_unknown + 1
        starts_s.append(starts_s[-1] + max(step_s, length_s))
    limits.check_gaps(starts_s[-1] - sum(lengths_s[:-1]))
    if n_unknown:
        limits.warn(
            path,
            f"it does not say when {n_unknown:,} of its {len(starts_s):,} segments began; each is "
            f"put after a gap of {_NOMINAL_GAP_S:g} s, so times from then on are not the clock's",
        )
    return starts_s
