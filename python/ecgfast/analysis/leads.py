"""Chooses the leads in which waves are measured and shapes are compared."""

import numbers
from collections.abc import Iterable, Sequence

import numpy as np

from ecgfast.analysis import spans
from ecgfast.analysis.blocks import Block, BlockReader
from ecgfast.errors import ArgumentError
from ecgfast.rhythm import heights
from ecgfast.waves import rate_leads

_PROBES = 24
_PROBE_S = 20


def find_lead(lead: object, names: Sequence[str]) -> int:
    """The position of a lead that is given by its name, in any case, or by its position."""
    if isinstance(lead, str):
        for spelling in (str, str.casefold):
            if spelling(lead) in (spelled := [spelling(name) for name in names]):
                return spelled.index(spelling(lead))
    whole = lead if isinstance(lead, numbers.Integral) and not isinstance(lead, bool) else -1
    if 0 <= int(whole) < len(names):
        return int(whole)
    raise ArgumentError(
        f"wave_lead must be one of {', '.join(map(repr, names))} or a position from 0 to "
        f"{len(names) - 1}, not {lead!r}"
    )


def probes(reader: BlockReader, bounds: list[tuple[int, int]]) -> Iterable[Block]:
    """Short blocks from all over the long ones: electrodes come loose as the hours pass."""
    length = round(_PROBE_S * reader.record.fs)
    for place in (np.arange(_PROBES) + 0.5) / _PROBES * len(bounds):
        start, stop = bounds[int(place)]
        first = start + int(place % 1 * max(stop - start - length, 0))
        yield reader.read(first, min(first + length, stop), in_context=False)


def rank_leads(reader: BlockReader, blocks: Iterable[Block]) -> list[int]:
    """The leads' positions, from the one whose waves are clearest in `blocks` to the least."""
    scores = np.zeros(len(reader.record.leads))
    if scores.size > 1:
        for block in blocks:
            scores += rate_leads(
                block.signal, reader.record.fs, block.beats, threads=reader.threads
            )
    return list(np.argsort(-scores, kind="stable").tolist())


def qrs_heights(blocks: Iterable[Block], fs: float) -> list[float]:
    """Each lead's, from the reliable beats of `blocks`, or else from the noisy ones."""
    reliable, noisy = [], []
    for block in blocks:
        is_noisy = spans.inside(block.noisy, block.first + block.beats)
        reliable.append(heights.complexes(block.signal, fs, block.beats[~is_noisy]))
        noisy.append(heights.complexes(block.signal, fs, block.beats[is_noisy]))
    measured = np.concatenate(reliable, axis=1)
    return heights.typical_heights(measured if measured.size else np.concatenate(noisy, axis=1))
