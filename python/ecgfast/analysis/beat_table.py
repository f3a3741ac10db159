"""The beat table: what follows for each beat from the observations."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis import spans
from ecgfast.analysis.observations import (
    CERTAIN,
    LEVELS,
    P_COLUMNS,
    RHYTHMS,
    SHAPE_NAMES,
    SHAPES,
    TICKS_A_SAMPLE,
    Observations,
)
from ecgfast.analysis.pauses import PAUSE_S
from ecgfast.analysis.series import Columns, Flags, Floats
from ecgfast.analysis.sinus import normal_to_normal, steady
from ecgfast.waves import POINTS

_LEVEL_DECIMALS = 4  # 0.1 µV, finer than any recorder
_RHYTHM_NAMES = np.array(
    ["", "sinus", *({"brief_af": "supraventricular"}.get(name, name) for name in RHYTHMS)]
)


@dataclass(frozen=True, eq=False)
class BeatTable:
    """Gives each column of `schema.Beat` by name, and a few that only the figures need.

    `in_af` is whether a beat lies in AF or flutter. `clean_rr_ms` is `rr_ms`, but NaN for an
    interval that touches noise or is `restless`: long, but no pause. QTc counts where the
    rate is `steady`. Most columns are made when they are asked for.
    """

    fs: float
    _stored: Columns

    @classmethod
    def of(cls, seen: Observations) -> "BeatTable":
        beats, samples, fs = seen.beats, seen.beats["sample"], seen.record.fs
        rr_ms = np.full(samples.size, np.nan)
        rr_ms[1:] = np.diff(beats["tick"]) * 1000 / (TICKS_A_SAMPLE * fs)
        beatless = spans.union(seen.unusable, seen.vf, seen.spans("possible_asystole"))
        rr_ms[spans.touched(beatless, samples)] = np.nan
        clean_rr_ms = np.where(spans.touched(seen.noisy, samples), np.nan, rr_ms)
        long = clean_rr_ms >= 1000 * PAUSE_S
        is_pause = beats["quiet"] & (clean_rr_ms >= 1000 * seen.criteria.pause_s)
        restless = long & ~beats["quiet"]
        clean_rr_ms[restless] = np.nan
        noisy, rhythm = spans.holding(seen.noisy, samples), _rhythm_numbers(seen)
        others = spans.union(*(seen.spans(name) for name in (*RHYTHMS, "aberrant")))
        derived = {
            "rr_ms": rr_ms,
            "clean_rr_ms": clean_rr_ms,
            "pause": is_pause,
            "quiet": is_pause | (long & ~restless),
            "steady": steady(beats, clean_rr_ms),
            "restless": restless,
            "noisy": noisy,
            "in_af": spans.holding(seen.af, samples),
            "hides_p_wave": seen.hides_p_waves(),
            "rhythm_number": rhythm,
            "nn": normal_to_normal(
                beats, np.where(spans.touched(others, samples), np.nan, clean_rr_ms)
            ),
        }
        return cls(fs, beats | derived)

    def __len__(self) -> int:
        return len(self._stored["sample"])

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in _FORMULAS:
            return _FORMULAS[name](self)
        stored = self._shown(name)
        if name in POINTS:
            return np.asarray(self._stored["sample"] + stored.astype(np.float64))
        if name in LEVELS:
            return stored.astype(np.float64).round(_LEVEL_DECIMALS)
        if name == "confidence":
            return np.where(stored <= CERTAIN, stored / CERTAIN, np.nan)
        if name in SHAPES:
            return np.asarray(SHAPE_NAMES[stored])
        return stored.astype(np.int64) if name == "family" else stored

    def is_in(self, rhythm: str) -> Flags:
        """Whether each beat is clean and in one of the `RHYTHMS`."""
        return np.asarray((self["rhythm_number"] == RHYTHMS.index(rhythm) + 2) & ~self["noisy"])

    def rows(self, chosen: slice | NDArray[Any]) -> "BeatTable":
        """The table of some of the beats."""
        return BeatTable(self.fs, {name: column[chosen] for name, column in self._stored.items()})

    def parts(self, beats_a_part: int) -> Iterator["BeatTable"]:
        """The table in successive pieces; none if it is empty."""
        for first in range(0, len(self), beats_a_part):
            yield self.rows(slice(first, first + beats_a_part))

    def _between_ms(self, first: str, last: str) -> Floats:
        return np.asarray(self._shown(last) - self._shown(first), np.float64) * (1000 / self.fs)

    def _shown(self, name: str) -> NDArray[Any]:
        stored = self._stored[name]
        if name not in P_COLUMNS:
            return stored
        return np.where(self._stored["hides_p_wave"], 0 if name in SHAPES else np.nan, stored)


def _rhythm_numbers(seen: Observations) -> NDArray[np.uint8]:
    """Each beat's place in `_RHYTHM_NAMES`."""
    samples = seen.beats["sample"]
    numbers = np.full(samples.size, seen.rhythm_is_known, np.uint8)
    for number, name in (0, "unusable"), (0, "noisy"), *enumerate(RHYTHMS, start=2):
        if (stretches := seen.spans(name)).size:
            numbers[spans.holding(stretches, samples)] = number
    return numbers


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
