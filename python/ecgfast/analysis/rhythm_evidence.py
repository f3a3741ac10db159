"""Runs the network where a cheap look leaves doubt, and keeps what it says of each frame.

A recording is cut into cells. In each, the network sees the doubtful stretches and the first ten
seconds, since a steady rhythm raises no doubt. If one of those does not begin and end in sinus
rhythm, it reads the whole cell.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast._shared.arguments import as_leads
from ecgfast._shared.weights import substitute
from ecgfast.analysis import spans
from ecgfast.rhythm.table import FIRST_MARK, MARKS, NAMES

Integers = NDArray[np.int64]
Floats = NDArray[np.float32]

FRAMES_A_SECOND = _core.rhythm.FRAMES_A_SECOND
IMPOSSIBLE = _core.rhythm.IMPOSSIBLE
CELL_S = 240
CONTEXT_S = 10
"""How far beyond a cell the network looks."""

_CELL, _CONTEXT = CELL_S * FRAMES_A_SECOND, CONTEXT_S * FRAMES_A_SECOND
_SAMPLED = 10 * FRAMES_A_SECOND
_AROUND_DOUBT = 6 * FRAMES_A_SECOND
_END = 2 * FRAMES_A_SECOND
_LEAST_PLAIN = 0.7  # the probability of sinus rhythm or noise at the end of a stretch
_MOST_PIECEMEAL = 0.6  # the share of a cell
_LEAST_BLOCKED, _LEAST_NOISE = 0.5, 0.15


class Evidence(NamedTuple):
    """What the network says of a block.

    Attributes:
        frames: Those that it read, and the first of each stretch that it did not, which is sinus.
        against: A row for each: each rhythm's negative log probability, in the decoder's steps.
        blocked_p_waves: Samples of the recording.
        qrs_probability: That each of the block's beats is one; 1 where it was not read.
    """

    frames: NDArray[np.int32]
    against: NDArray[np.uint8]
    blocked_p_waves: Integers
    qrs_probability: Floats

    def shows_noise(self) -> NDArray[np.bool_]:
        """For each row, whatever the other stages say."""
        return np.asarray(self.against[:, -1] < -_core.rhythm.STEPS_A_NAT * np.log(_LEAST_NOISE))


@dataclass(frozen=True)
class Reader:
    """Reads a block that starts at sample `first`, and whose `beats` are positions in `signal`."""

    signal: NDArray[Any]
    fs: float
    first: int
    beats: Integers
    heights: list[float]
    threads: int

    def read(self, start: int, stop: int, doubts: Integers) -> Evidence:
        """From sample `start` to `stop` of the recording. `doubts` are spans of its samples."""
        first, last = self._frames(np.array([start, stop])).tolist()
        last = max(last, first + 1)
        doubts = spans.union(self._frames(doubts) + np.array([-1, 1]) * _AROUND_DOUBT)
        edges = [first, *range(first - first % _CELL + _CELL, last, _CELL), last]
        logits = np.full((last - first, _core.rhythm.OUTPUTS), np.nan, np.float32)
        for cell in pairwise(edges):
            for at, values in self._read_cell(*cell, doubts):
                own = slice(max(at, cell[0]), min(at + len(values), cell[1]))
                if own.start < own.stop:
                    logits[own.start - first : own.stop - first] = values[
                        own.start - at : own.stop - at
                    ]
        return self._evidence(first, logits)

    def _frames(self, samples: Integers) -> Integers:
        return np.asarray(np.rint(samples * (FRAMES_A_SECOND / self.fs)), np.int64)

    def _read_cell(self, start: int, stop: int, doubts: Integers) -> list[tuple[int, Floats]]:
        held = self._frames(self.first + np.array([0, len(self.signal)]))
        whole = np.array([[start - _CONTEXT, stop + _CONTEXT]]).clip(held[0], max(held[1], stop))
        near = doubts[(doubts[:, 1] > start) & (doubts[:, 0] < stop)]
        pieces = spans.within(spans.union(near, np.array([[start, start + _SAMPLED]])), *whole[0])
        if spans.length_of(pieces) < _MOST_PIECEMEAL * (stop - start):
            found = self._logits(pieces)
            ends = [part for _, values in found for part in (values[:_END], values[-_END:])]
            plain = (_probabilities(part)[:, [0, -1]].sum(axis=1).mean() for part in ends)
            if min(plain) >= _LEAST_PLAIN:
                return found
        return self._logits(whole)

    def _logits(self, pieces: Integers) -> list[tuple[int, Floats]]:
        found = _core.rhythm.logits(
            as_leads(self.signal),
            self.fs,
            self.first,
            self.beats.view(np.uintp),
            self.heights,
            pieces.tolist(),
            self.threads,
            substitute("rhythm"),
        )
        rows = (values.reshape(-1, _core.rhythm.OUTPUTS) for values in found)
        return list(zip(pieces[:, 0].tolist(), rows, strict=True))

    def _evidence(self, first: int, logits: Floats) -> Evidence:
        is_read = ~np.isnan(logits[:, 0])
        rows = np.flatnonzero(is_read | np.r_[True, is_read[:-1]])
        against = np.full((rows.size, len(NAMES)), IMPOSSIBLE, np.uint8)
        against[:, 0] = 0
        steps = -_core.rhythm.STEPS_A_NAT * np.log(_probabilities(logits[is_read]) + 1e-9)
        against[is_read[rows]] = np.minimum(np.rint(steps), IMPOSSIBLE - 1)

        marks = logits[:, FIRST_MARK:][:, : 2 * len(MARKS)].reshape(-1, len(MARKS))
        blocked, place, qrs = (
            0.5 + 0.5 * np.tanh(marks[:, MARKS.index(name)] / 2)
            for name in ("blocked_p_wave", "p_place", "qrs")
        )
        halves_a_sample, peaks = 2 * FRAMES_A_SECOND / self.fs, _peaks(np.nan_to_num(blocked))
        p_waves = np.rint((2 * first + peaks + place[peaks]) / halves_a_sample).astype(np.int64)
        of_beats = ((self.first + self.beats) * halves_a_sample).astype(np.int64) - 2 * first
        nearby = qrs[np.add.outer([-1, 0, 1], of_beats).clip(0, qrs.size - 1)].sum(axis=0)
        return Evidence((first + rows).astype(np.int32), against, p_waves, np.fmin(nearby, 1))


def _probabilities(logits: Floats) -> Floats:
    odds = np.exp(logits[:, : len(NAMES)] - logits[:, : len(NAMES)].max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def _peaks(probabilities: Floats) -> Integers:
    """A wave on the border of two halves of a frame has a part of its probability in each."""
    before, after = np.r_[0, probabilities[:-1]], np.r_[probabilities[1:], 0]
    is_top = (probabilities > before) & (probabilities >= after)
    return np.flatnonzero(is_top & (probabilities + np.maximum(before, after) > _LEAST_BLOCKED))
