"""A record with all that its database says of it, in the database's own words."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import ecgfast
from ecgfast.evaluation.database import Annotations, read_annotations
from training.data.folds import fold_of


@dataclass
class Recording:
    """The signal is read when it is first asked for.

    Attributes:
        path: The record, without a suffix.
        beats, symbols: The samples of the labelled beats, and WFDB's label of each.
        blocked_p_waves: Samples.
        rhythms: The first sample and the name, such as "AFIB", of each rhythm in turn.
        diagnoses: What is said of the record as a whole.
        unlabelled: (spans, 2) first and last samples of stretches whose beats are not labelled.
    """

    path: Path
    beats: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    symbols: NDArray[np.str_] = field(default_factory=lambda: np.empty(0, np.str_))
    blocked_p_waves: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, np.int64))
    rhythms: list[tuple[int, str]] = field(default_factory=list)
    diagnoses: frozenset[str] = frozenset()
    unlabelled: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 2), np.int64))

    @property
    def database(self) -> str:
        return self.path.parent.name

    @property
    def fold(self) -> int | None:
        return fold_of(self.path)

    @cached_property
    def record(self) -> ecgfast.Record:
        archive = self.path.with_suffix(".ecgz")
        return ecgfast.read(archive if archive.exists() else self.path)

    @property
    def fs(self) -> float:
        return self.record.fs

    @cached_property
    def signal(self) -> NDArray[np.float32]:
        """(samples, leads)."""
        return np.asarray(self.record.signal(dtype=np.float32), np.float32)

    def annotations(self, extension: str) -> Annotations:
        """The labels of another annotation file, such as one with the boundaries of waves."""
        return read_annotations(self.path, extension)

    def rhythms_at(self, samples: NDArray[np.int64]) -> NDArray[np.str_]:
        """The rhythm that is in force at each of `samples`; "" before the first."""
        names = np.array(["", *(name for _, name in self.rhythms)])
        return names[np.searchsorted([start for start, _ in self.rhythms], samples, "right")]

    def stretches(self) -> list[tuple[str, int, int]]:
        """The name, the first sample and the stop sample of each rhythm."""
        stops = [*(start for start, _ in self.rhythms[1:]), self.record.n_samples]
        return [
            (name, start, stop) for (start, name), stop in zip(self.rhythms, stops, strict=False)
        ]
