"""Puts the leads in order, and chooses those in which waves are measured and shapes compared."""

import numbers
from collections.abc import Iterable, Sequence

import numpy as np

from ecgfast.analysis import spans
from ecgfast.analysis.blocks import Block, BlockReader
from ecgfast.analysis.series import Floats
from ecgfast.errors import ArgumentError
from ecgfast.record import Record
from ecgfast.rhythm import heights
from ecgfast.waves import rate_leads

_PROBES = 24
_PROBE_S = 20
_GLANCE_S = 5
_SLOPES_A_SECOND, _SLOPE_STEPS = 100, 2  # a slope spans 20 ms, in which mains hum nearly cancels
_USUAL, _STEEP = 0.7, 0.98  # quantiles of the slopes: between the complexes, and on them
_MOSTLY = 0.5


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


def by_clarity(record: Record, bounds: list[tuple[int, int]]) -> list[int]:
    """The leads' positions, from the one whose complexes stand out most. It needs no beats, and
    the order in which the leads came has no say."""
    if len(record.leads) == 1:
        return [0]
    is_short = bounds[-1][1] - bounds[0][0] <= _PROBES * _GLANCE_S * record.fs
    glances = bounds if is_short else _spread(bounds, round(_GLANCE_S * record.fs))
    step = max(round(record.fs / _SLOPES_A_SECOND), 1)
    clarity, size = np.sum([_clarity(record.signal(*it)[::step]) for it in glances], axis=0)
    return list(np.lexsort([-size, -clarity]).tolist())


def _clarity(signal: Floats) -> Floats:
    """(2, leads): how far the steepest slopes stand out, and the sum of all, which breaks ties."""
    known = np.where(np.isfinite(signal), signal, np.nan).T
    slopes = np.sort(np.abs(known[:, _SLOPE_STEPS:] - known[:, :-_SLOPE_STEPS]))
    if not slopes.size:
        return np.zeros((2, len(known)))
    counts = np.count_nonzero(slopes >= 0, axis=1)
    usual, steep = (slopes[range(len(known)), (at * counts).astype(int)] for at in (_USUAL, _STEEP))
    contrast = np.nan_to_num(1 - usual / np.where(steep > 0, steep, np.nan))
    return np.stack([contrast * counts, np.nansum(slopes, axis=1)])


def probes(reader: BlockReader, bounds: list[tuple[int, int]]) -> Iterable[Block]:
    """Short blocks from all over the long ones: electrodes come loose as the hours pass."""
    for probe in _spread(bounds, round(_PROBE_S * reader.record.fs)):
        yield reader.read(*probe, in_context=False)


def _spread(bounds: list[tuple[int, int]], length: int) -> Iterable[tuple[int, int]]:
    for place in (np.arange(_PROBES) + 0.5) / _PROBES * len(bounds):
        start, stop = bounds[int(place)]
        first = start + int(place % 1 * max(stop - start - length, 0))
        yield first, min(first + length, stop)


def rank_leads(reader: BlockReader, blocks: Iterable[Block]) -> list[int]:
    """The leads' positions, from the one whose waves are clearest in `blocks` to the least."""
    scores = np.zeros(len(reader.record.leads))
    if scores.size > 1:
        for block in blocks:
            scores += rate_leads(
                block.signal, reader.record.fs, block.beats, threads=reader.threads
            )
    return list(np.argsort(-scores, kind="stable").tolist())


def without_spoilt(ranked: Sequence[int], blocks: Sequence[Block]) -> list[int]:
    """Leaves out the leads that are noisy in most of `blocks`, while a better one is not."""
    most = _MOSTLY * sum(block.stop - block.start for block in blocks)
    are_noisy = [
        sum(spans.length_of(spans.within(b.noisy_by_lead[lead], b.start, b.stop)) for b in blocks)
        > most
        for lead in ranked
    ]
    return [lead for at, lead in enumerate(ranked) if not are_noisy[at] or all(are_noisy[:at])]


def qrs_heights(blocks: Iterable[Block], fs: float) -> list[float]:
    """Each lead's, from the reliable beats of `blocks`, or else from the noisy ones."""
    reliable, noisy = [], []
    for block in blocks:
        is_noisy = spans.inside(block.noisy, block.first + block.beats)
        reliable.append(heights.complexes(block.signal, fs, block.beats[~is_noisy]))
        noisy.append(heights.complexes(block.signal, fs, block.beats[is_noisy]))
    measured = np.concatenate(reliable, axis=1)
    return heights.typical_heights(measured if measured.size else np.concatenate(noisy, axis=1))
