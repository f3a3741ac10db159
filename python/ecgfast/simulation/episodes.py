"""Puts episodes in place of stretches of a simulated rhythm."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.simulation.intervals import Floats, vulnerable_s
from ecgfast.simulation.rhythms import RHYTHMS, Request


class Beats(NamedTuple):
    """Beats in order, as in a `Stretch`. `episode` is a beat's request's place, or -1."""

    times_s: Floats
    kinds: NDArray[np.str_]
    cycle_s: Floats
    pr_delay_s: Floats
    episode: NDArray[np.int64]

    def part(self, first: int, stop: int, shift_s: float) -> "Beats":
        kept = Beats._make(column[first:stop] for column in self)
        return kept._replace(times_s=kept.times_s + shift_s)


def splice(
    base: Beats, requests: Sequence[Request], rng: np.random.Generator
) -> tuple[Beats, list[Request]]:
    """The beats with the episodes in place, and the requests with the starts that they were given.

    An episode begins after a usual beat. The beats after it move by up to a cycle or two, so that
    the pause before the first of them is the natural one.
    """
    usual = np.flatnonzero(~np.isin(base.kinds, ("A", "V")))
    usual_s = base.times_s[usual]

    def usual_before(time_s: float) -> int:
        return int(usual[max(int(usual_s.searchsorted(time_s)) - 1, 0)])

    parts, placed = [], []
    first, shift_s = 0, 0.0
    for number, request in enumerate(requests):
        anchor = max(usual_before(request.start_s - shift_s), first)
        anchor_s, cycle_s = base.times_s[anchor] + shift_s, base.cycle_s[anchor]
        stretch = RHYTHMS[request.kind].timing(request, cycle_s, rng)
        times_s = anchor_s + np.cumsum(stretch.rr_s)
        parts.append(base.part(first, anchor + 1, shift_s))
        parts.append(
            Beats(
                times_s,
                np.array(list(stretch.kinds), dtype="U1"),
                np.full(times_s.size, stretch.cycle_s),
                np.full(times_s.size, stretch.pr_delay_s),
                np.full(times_s.size, number),
            )
        )
        placed.append(request._replace(start_s=anchor_s + vulnerable_s(cycle_s)))
        resume_s = anchor_s + stretch.rr_s.sum() + stretch.recovery_s
        first = usual_before(resume_s)
        shift_s = resume_s - base.times_s[first]
    parts.append(base.part(first, base.times_s.size, shift_s))
    return Beats(*map(np.concatenate, zip(*parts, strict=True))), placed
