"""Measures the beats of each block, several blocks at a time."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core, waves
from ecgfast.analysis import matching, median_beats, spans
from ecgfast.analysis.blocks import MEASURING_REACH_S, Block, BlockReader
from ecgfast.analysis.observations import STRIP_S, TICKS_A_SAMPLE, wave_columns, without_waves
from ecgfast.analysis.pauses import find_pauses
from ecgfast.analysis.rhythm_evidence import Evidence, Reader
from ecgfast.analysis.screening import find_doubts
from ecgfast.analysis.series import Columns, Integers
from ecgfast.classes import MAX_LEADS

_MAX_BLOCKS_AT_A_TIME = 4  # each takes memory; further threads work within a block
_REACH_BEATS = 3  # of the cheap look at the waves, however long they take
_READ_WHOLE_S = 300  # a shorter recording costs too little to be screened


@dataclass(frozen=True)
class MeasuredBlock:
    """A block with only its best leads and the beats that bear on its own, and a row for each.

    `windows` has the fields of its `MedianBeats`.
    """

    block: Block
    columns: Columns
    evidence: Evidence
    windows: Columns


@dataclass(frozen=True)
class Measurer:
    """Waves are measured in `wave_lead`, and all else in the first of the `ranked` leads.

    `heights` has that of the patient's QRS complex in each lead.
    """

    reader: BlockReader
    wave_method: str
    wave_lead: int
    ranked: Sequence[int]
    heights: Sequence[float]
    pause_s: float

    def stream(self, bounds: list[tuple[int, int]]) -> Iterator[MeasuredBlock]:
        """The blocks in order. Whole blocks share out better than the steps of one."""
        workers = min(self.reader.threads, len(bounds), _MAX_BLOCKS_AT_A_TIME)
        share = replace(self, reader=replace(self.reader, threads=self.reader.threads // workers))

        def work(bound: tuple[int, int]) -> MeasuredBlock:
            return share.measure(share.reader.read(*bound))

        if workers == 1:
            yield from map(work, bounds)
            return
        with ThreadPoolExecutor(workers) as pool:
            coming = deque(pool.submit(work, bound) for bound in bounds[:workers])
            for bound in bounds[workers:]:
                coming[0].result()  # so that no more blocks are held than there are workers
                coming.append(pool.submit(work, bound))
                yield coming.popleft().result()
            while coming:
                yield coming.popleft().result()

    def measure(self, block: Block) -> MeasuredBlock:
        fs, threads = self.reader.record.fs, self.reader.threads
        in_reach = _beats_in_reach(block, fs)
        beats, marks = block.beats[in_reach], block.marks[in_reach]
        samples = marks + block.first
        leads = list(self.ranked[:MAX_LEADS])
        best = _leads(block.signal, leads)
        lead = block.signal[:, self.wave_lead]
        marked = waves.delineate(
            lead, fs, beats, method=self.wave_method, remove_hum=False, threads=threads
        )
        columns = wave_columns(
            marked, marks, in_mv=self.reader.record.units[self.wave_lead] == "mV"
        )
        columns |= without_waves(
            columns, spans.inside(block.noisy_by_lead[self.wave_lead], samples)
        )

        ticks, lined_up = samples * TICKS_A_SAMPLE, beats
        if self.reader.given is None:  # a person's beats stay where they were put
            shifts = _core.timing.shifts(best, fs, beats, threads)
            ticks += np.rint(shifts * TICKS_A_SAMPLE).astype(np.int64)
            lined_up = beats + np.rint(shifts).astype(np.int64)
        columns |= {
            "sample": samples,
            "tick": ticks,
            "quiet": find_pauses(best, fs, beats, self.pause_s),
        }
        windows = median_beats.measure_block(block, fs, lined_up, samples, threads)
        evidence = self._read_rhythm(block, beats, columns)
        columns["qrs_probability"] = evidence.qrs_probability.astype(np.float16)
        block = replace(block, signal=best, with_silence=best, beats=beats, marks=marks)
        return MeasuredBlock(block, columns, evidence, windows)

    def _read_rhythm(self, block: Block, beats: Integers, columns: Columns) -> Evidence:
        record = self.reader.record
        # Their order is nothing to the network, and the block's own saves a copy.
        leads = sorted(self.ranked[: None if record.duration_s <= STRIP_S else MAX_LEADS])
        doubts = np.array([[block.start, block.stop]])
        if record.duration_s > _READ_WHOLE_S:
            doubts = find_doubts(block, columns, record.fs)
        signal, heights = _leads(block.with_silence, leads), [self.heights[it] for it in leads]
        # A beat that was not given is still no dropped beat.
        shown = np.sort(np.r_[beats, matching.unmarked(block.complexes, block.beats, record.fs)])
        reader = Reader(signal, record.fs, block.first, shown, heights, self.reader.threads)
        found = reader.read(block.start, block.stop, doubts)
        return found._replace(qrs_probability=found.qrs_probability[shown.searchsorted(beats)])


def _beats_in_reach(block: Block, fs: float) -> slice:
    """The block's own beats, and those of its margins that can sway their measures."""
    ends, outwards = np.array([block.start, block.stop]) - block.first, np.array([-1, 1])
    by_time = block.beats.searchsorted(ends + outwards * (MEASURING_REACH_S * fs + 1))
    by_count = block.beats.searchsorted(ends) + outwards * _REACH_BEATS
    return slice(max(min(by_time[0], by_count[0]), 0), max(by_time[1], by_count[1]))


def _leads(signal: NDArray[Any], leads: list[int]) -> NDArray[Any]:
    if leads == list(range(len(leads))):
        return signal[:, : len(leads)]
    return np.stack([signal[:, lead] for lead in leads]).T
