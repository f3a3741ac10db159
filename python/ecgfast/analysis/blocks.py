"""Reads a recording a block at a time: its beats, and where they are reliable."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core, beats, cleaning, unusable, waves
from ecgfast.analysis import matching, rhythm_evidence, spans
from ecgfast.analysis.dropouts import bridge_dropouts
from ecgfast.analysis.series import Integers, median
from ecgfast.quality import noisy
from ecgfast.record import Record

_BLOCK_VALUES = 1 << 22  # samples of all leads together
_MAX_BLOCK_S = 3600
MEASURING_REACH_S = max(waves.CONTEXT_S, _core.timing.CONTEXT_S, rhythm_evidence.CONTEXT_S)
# Each step looks so far away at what the step before has made: hum, then beats, then measures.
_MARGIN_S = (
    cleaning.CONTEXT_S
    + max(kernel.CONTEXT_S for kernel in (beats, unusable, noisy))
    + MEASURING_REACH_S
)
_PROBES = 512
_MOST_LEVEL = 4096  # in typical changes: single precision then errs by 0.0003 of one at most


@dataclass(frozen=True)
class Block:
    """The samples from `start` to `stop`, with enough on either side for the kernels' context.

    Attributes:
        first: The position in the recording of the first sample of `signal`.
        signal: (samples, leads) without mains hum, NaN where a lead is unusable.
        with_silence: The same, but NaN only where a lead is lost, not where it has no beats.
        beats: Positions in `signal`, each on its QRS complex.
        marks: The same as they are reported, which is where they were given.
        complexes: Where the detector finds beats, if they were given; else none.
        unusable, lost, noisy: Spans from `start` to `stop`, as positions in the recording.
        noisy_by_lead: Each lead's own noisy spans, likewise but with the margins.
    """

    start: int
    stop: int
    first: int
    signal: NDArray[Any]
    with_silence: NDArray[Any]
    beats: Integers
    marks: Integers
    complexes: Integers
    unusable: Integers
    lost: Integers
    noisy: Integers
    noisy_by_lead: list[Integers]


@dataclass(frozen=True)
class BlockReader:
    """Cuts blocks from a recording. Their size does not depend on `threads`.

    Beats that are `given`, as rising samples, take the place of those that `method` would find.
    """

    record: Record
    method: str
    threads: int
    given: Integers | None = None

    def bounds(self, start: int, stop: int) -> list[tuple[int, int]]:
        """Blocks that fill a stretch, less the long gaps that hold no samples; at least one.

        They meet where the rhythm's cells do.
        """
        fs, leads = self.record.fs, len(self.record.leads)
        margin, gaps = math.ceil(_MARGIN_S * fs), self.record.gaps()
        skipped = spans.union(gaps + np.array([margin, -margin]))
        if self.given is not None:
            skipped = skipped[np.diff(self.given.searchsorted(skipped))[:, 0] == 0]
        cell = rhythm_evidence.CELL_S * fs
        cells_a_block = max(min(_BLOCK_VALUES / leads, _MAX_BLOCK_S * fs) // cell, 1)
        bounds: list[tuple[int, int]] = []
        for first, last in spans.without(np.array([[start, stop]]), skipped).tolist():
            cells = range(math.floor(first / cell), math.ceil((last - 1) / cell))
            count = math.ceil(len(cells) / cells_a_block)
            cuts = (round(cells[len(cells) * n // count] * cell) for n in range(1, count))
            bounds += pairwise([first, *cuts, last])
        return bounds or [(start, min(start + 1, stop))]

    def read(self, start: int, stop: int, *, in_context: bool = True) -> Block:
        """Without context, what is found near the ends may differ from what a whole pass finds."""
        record, fs, threads = self.record, self.record.fs, self.threads
        margin = math.ceil(_MARGIN_S * fs) if in_context else 0
        first = max(start - margin, 0)
        signal = _compact_signal(record, first, min(stop + margin, record.n_samples))

        faults = unusable.find_in_block(signal, fs, first, threads)
        if any(map(len, faults.lost_by_lead)) and bridge_dropouts(signal, fs):
            faults = unusable.find_in_block(signal, fs, first, threads)
        cleaning.remove_hum_in_block(signal, fs, first, threads)  # it would move the R peaks
        survey = noisy.survey_block(signal, fs, first, threads)
        found = survey.beats
        if self.method != "default" and self.given is None:
            found = first + beats.detect_beats(signal, fs, method=self.method, threads=threads)
        marks = found = found[~spans.inside(faults.unusable, found)]
        complexes = found[:0]
        if self.given is not None:
            marks = self.given[slice(*self.given.searchsorted([first, first + len(signal)]))]
            complexes, found = found, matching.on_complexes(marks, found, fs)

        with_silence = _blanked(signal, first, faults.lost_by_lead)
        if not all(map(np.array_equal, faults.unusable_by_lead, faults.lost_by_lead)):
            signal = _blanked(signal.copy("K"), first, faults.unusable_by_lead)
        return Block(
            start,
            stop,
            first,
            signal,
            with_silence,
            found - first,
            marks - first,
            complexes - first,
            unusable=spans.within(faults.unusable, start, stop),
            lost=spans.within(faults.lost, start, stop),
            noisy=spans.within(spans.without(survey.noisy, faults.unusable), start, stop),
            noisy_by_lead=survey.noisy_by_lead,
        )


def _blanked(signal: NDArray[Any], first: int, by_lead: list[Integers]) -> NDArray[Any]:
    """In place."""
    for lead, its_spans in zip(signal.T, by_lead, strict=True):
        if its_spans.size:
            edges = np.diff(its_spans.ravel(), prepend=first, append=first + lead.size)
            lead[np.repeat(np.arange(edges.size) % 2 == 1, edges)] = np.nan
    return signal


def _compact_signal(record: Record, start: int, stop: int) -> NDArray[Any]:
    """In single precision unless that would blur a lead: every step waits on memory for it."""
    signal = record.signal(start, stop, dtype=np.float32)
    probed = signal[:: max(len(signal) // _PROBES, 1)].astype(np.float64)
    return record.signal(start, stop) if any(map(_is_blurred, probed.T)) else signal


def _is_blurred(probed: NDArray[np.float64]) -> bool:
    known = probed[np.isfinite(probed)]
    return bool(np.abs(known).max(initial=0) > _MOST_LEVEL * median(np.abs(np.diff(known))))
