"""The beat table: what follows for each beat from the observations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast.analysis.observations import (
    CERTAIN,
    LEVELS,
    P_COLUMNS,
    SHAPE_NAMES,
    SHAPES,
    TICKS_A_SAMPLE,
    Observations,
)
from ecgfast.analysis.series import Columns, Floats
from ecgfast.waves import POINTS

_LEVEL_DECIMALS = 4  # 0.1 µV, finer than any recorder
_NAMED_AS = {"unusable": "", "noisy": "", "brief_af": "supraventricular"}
_RHYTHM_NAMES = np.array([_NAMED_AS.get(name, name) for name in _core.figures.STRETCHES])


@dataclass(frozen=True, eq=False)
class BeatTable:
    """Gives each column of `schema.Beat` by name, and a few that only the figures need.

    `in_af` is whether a beat lies in AF or flutter. `clean_rr_ms` is `rr_ms`, but NaN for an
    interval that touches noise or is `restless`: long, but no pause. QTc counts where the
    rate is `steady`. Most columns are made when they are asked for.
    """

    fs: float
    stored: Columns

    @classmethod
    def of(cls, seen: Observations) -> "BeatTable":
        return cls(seen.record.fs, seen.beats | _core.figures.derive(seen))

    def __len__(self) -> int:
        return len(self.stored["sample"])

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in _FORMULAS:
            return _FORMULAS[name](self)
        stored = self._shown(name)
        if name in POINTS:
            return np.asarray(self.stored["sample"] + stored.astype(np.float64))
        if name in LEVELS:
            return stored.astype(np.float64).round(_LEVEL_DECIMALS)
        if name == "confidence":
            return np.where(stored <= CERTAIN, stored / CERTAIN, np.nan)
        if name in SHAPES:
            return np.asarray(SHAPE_NAMES[stored])
        return stored.astype(np.int64) if name == "family" else stored

    def rows(self, chosen: slice | NDArray[Any]) -> "BeatTable":
        """The table of some of the beats."""
        return BeatTable(self.fs, {name: column[chosen] for name, column in self.stored.items()})

    def parts(self, beats_a_part: int) -> Iterator["BeatTable"]:
        """The table in one or more successive pieces."""
        for first in range(0, max(len(self), 1), beats_a_part):
            yield (
                self.rows(slice(first, first + beats_a_part)) if len(self) > beats_a_part else self
            )

    def _between_ms(self, first: str, last: str) -> Floats:
        return np.asarray(self._shown(last) - self._shown(first), np.float64) * (1000 / self.fs)

    def _shown(self, name: str) -> NDArray[Any]:
        stored = self.stored[name]
        if name not in P_COLUMNS:
            return stored
        return np.where(self.stored["hides_p_wave"], 0 if name in SHAPES else np.nan, stored)


_FORMULAS: dict[str, Callable[[BeatTable], NDArray[Any]]] = {
    "time_s": lambda table: table["tick"] / TICKS_A_SAMPLE / table.fs,
    "hr_bpm": lambda table: 60_000 / table["rr_ms"],
    "rhythm": lambda table: _RHYTHM_NAMES[table["rhythm_number"]],
    "pr_ms": lambda table: table._between_ms("p_onset", "qrs_onset"),
    "qrs_ms": lambda table: table._between_ms("qrs_onset", "qrs_offset"),
    "qt_ms": lambda table: table._between_ms("qrs_onset", "t_offset"),
    "qtc_fridericia_ms": lambda table: table["qt_ms"] / np.cbrt(table["rr_ms"] / 1000),
    "qtc_bazett_ms": lambda table: table["qt_ms"] / np.sqrt(table["rr_ms"] / 1000),
}
