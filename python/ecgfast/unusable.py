"""Finds the stretches of a recording in which nothing can be measured."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast import _core
from ecgfast._shared.arguments import as_leads, as_rate, as_worker_count

__all__ = ["find_unusable"]

CONTEXT_S = _core.frontend.FAULTS_CONTEXT_S


class Faults(NamedTuple):
    """Spans of all leads together, and of each. What is `lost` is missing, flat or saturated; the
    rest of what is `unusable` only has no beats."""

    unusable: NDArray[np.int64]
    unusable_by_lead: list[NDArray[np.int64]]
    lost: NDArray[np.int64]
    lost_by_lead: list[NDArray[np.int64]]


def find_unusable(signal: ArrayLike, fs: float, *, threads: int | None = None) -> NDArray[np.int64]:
    """The spans in which no lead of `signal` is usable. Pass one lead to get its own.

    A lead is unusable where it is:

    - missing: NaN or infinite, however briefly;
    - flat or saturated: at one value, or swinging from rail to rail, for a second or more. The
      baseline of a signal without any noise may stand still for up to 4 s;
    - noise only: for 4 s or more, no complex stands out and nothing keeps a rhythm.

    Tachycardia, flutter and fibrillation keep a rhythm, and are usable. So is a pause: up to 30 s
    of baseline noise between good beats. Artifacts that look like complexes are not recognised.

    Args:
        signal: (samples,) or (samples, leads), in any unit.
        fs: The sampling rate in Hz.
        threads: How many threads to use; None is one for each core.

    Returns:
        (spans, 2) samples, in order: the first of each span, and the one after its last.
    """
    return find_in_block(signal, fs, 0, threads).unusable


def find_in_block(block: ArrayLike, fs: float, first_sample: int, threads: int | None) -> Faults:
    """The faults of a block that starts at `first_sample`, as positions in the recording.

    They are those of the whole recording, except within `CONTEXT_S` seconds of a cut.
    """
    leads, fs, threads = as_leads(block), as_rate(fs), as_worker_count(threads)
    unusable, lost = _core.frontend.faults(leads, fs, first_sample, threads)
    return Faults(*unusable, *lost)
