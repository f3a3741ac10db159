"""Observations that follow a list of edits, forwards and backwards."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis.observations import Observations
from ecgfast.corrections.file import Edit
from ecgfast.corrections.placement import place

_MOST_BYTES = 32 << 20  # kept for undoing; an older edit is undone by starting again


class _Splice(NamedTuple):
    """An old column: the new one's first `head` and last `tail` values, around `middle`."""

    head: int
    middle: NDArray[Any]
    tail: int


@dataclass(frozen=True)
class _Step:
    """The way back from one edit: the observations before it, with their beats as splices."""

    before: Observations
    splices: dict[str, _Splice]

    @property
    def n_bytes(self) -> int:
        return sum(splice.middle.nbytes for splice in self.splices.values())


class History:
    """The observations `seen` after `edits`; `unplaced` is as in `Standing`.

    Two weeks of beats fill 120 MB, so no earlier state is kept, but only what each edit changed.
    """

    def __init__(
        self,
        seen: Observations,
        edits: Sequence[Edit] = (),
        unplaced: Mapping[int, int] | None = None,
    ) -> None:
        self.seen = seen
        self.edits = list(edits)
        self.unplaced = dict(unplaced or {})
        self._steps: deque[_Step] = deque()
        self._n_bytes = 0

    def can_reach(self, edits: Sequence[Edit]) -> bool:
        """Whether the way back to where `edits` part from ours is still known."""
        return len(self.edits) - self._shared_with(edits) <= len(self._steps)

    def reach(self, edits: Sequence[Edit]) -> None:
        """Undoes and applies what it takes to follow `edits`."""
        shared = self._shared_with(edits)
        while len(self.edits) > shared:
            self._step_back()
        for edit in edits[shared:]:
            self.step_to(edit, *place(edit.action, self.seen))

    def step_to(self, edit: Edit, after: Observations, unplaced: int) -> None:
        """Takes the observations that `edit` has made of ours."""
        splices = {
            name: _splice(column, after.beats[name])
            for name, column in self.seen.beats.items()
            if column is not after.beats[name]
        }
        self._steps.append(_Step(replace(self.seen, beats={}), splices))
        self.seen = after
        self.edits.append(edit)
        if unplaced:
            self.unplaced[edit.number] = unplaced
        self._n_bytes += self._steps[-1].n_bytes
        while self._n_bytes > _MOST_BYTES:
            self._n_bytes -= self._steps.popleft().n_bytes

    def _step_back(self) -> None:
        step, beats = self._steps.pop(), dict(self.seen.beats)
        self._n_bytes -= step.n_bytes
        for name, (head, middle, tail) in step.splices.items():
            column = beats[name]
            beats[name] = np.concatenate([column[:head], middle, column[column.size - tail :]])
        self.seen = replace(step.before, beats=beats)
        self.unplaced.pop(self.edits.pop().number, None)

    def _shared_with(self, edits: Sequence[Edit]) -> int:
        pairs = list(zip(self.edits, edits, strict=False))
        differing = (n for n, (ours, theirs) in enumerate(pairs) if ours.digest != theirs.digest)
        return next(differing, len(pairs))


def _splice(old: NDArray[Any], new: NDArray[Any]) -> _Splice:
    old_bits, new_bits = (column.view(f"u{column.itemsize}") for column in (old, new))  # for NaN
    size = min(old.size, new.size)
    differs = old_bits[:size] != new_bits[:size]
    head = int(differs.argmax()) if differs.any() else size
    rest = size - head
    differs = old_bits[old.size - rest :] != new_bits[new.size - rest :]
    tail = int(differs[::-1].argmax()) if differs.any() else rest
    return _Splice(head, old[head : old.size - tail].copy(), tail)
