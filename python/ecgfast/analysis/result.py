"""What was found in a recording, or in a stretch of it."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._shared.arguments import as_choice
from ecgfast._shared.files import replacing
from ecgfast.analysis import lead_trends, schema
from ecgfast.analysis.arrow import to_arrow
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.episodes import find_episodes, without_couplets
from ecgfast.analysis.observations import BLOCKED_P_WAVE, STRETCHES, Observations
from ecgfast.analysis.periods import as_spans_s, window_figures, windows_s
from ecgfast.analysis.series import Columns, Integers
from ecgfast.analysis.summary import summarize
from ecgfast.errors import ArgumentError
from ecgfast.record import Record
from ecgfast.source import named_file_errors

if TYPE_CHECKING:
    import pyarrow

_BEATS_A_PART = 1 << 15


@dataclass(frozen=True, eq=False)
class Findings:
    """The beats and the marked spans of a stretch, without a summary."""

    record: Record
    wave_lead: int
    unusable: Integers = field(repr=False)
    noisy: Integers = field(repr=False)
    observations: Observations = field(repr=False)
    table: BeatTable = field(repr=False)

    @classmethod
    def of(cls, seen: Observations) -> "Findings":
        """What follows from the observations."""
        return cls(seen.record, seen.wave_lead, seen.unusable, seen.noisy, seen, BeatTable.of(seen))

    @cached_property
    def blocked_p_waves(self) -> Integers:
        """The sample of the peak of each P wave that no QRS complex follows."""
        return self.observations.counted_p_waves()

    @property
    def bounds_s(self) -> tuple[float, float]:
        """The seconds from which and to which the recording was analysed."""
        return self.observations.bounds_s

    def spans(self, kind: str) -> Integers:
        """(spans, 2) samples, [start, stop) of each of the `stretches` of one kind."""
        return self.observations.spans(as_choice(kind, "kind", ("sinus", *STRETCHES)))

    def column(self, name: str) -> NDArray[Any]:
        """A column of the beat table as a read-only NumPy array.

        For null it holds NaN (so the points are floats), "" for text and -1 for a family.
        """
        values = self.table[
            as_choice(name, "the column's name", schema.Beat.__annotations__)
        ].view()
        values.flags.writeable = False
        return values


@dataclass(frozen=True, eq=False)
class Analysis(Findings):
    """The result of `analyze`. docs/output-columns.md defines every column and figure.

    Attributes:
        record: The recording.
        wave_lead: The position in `record.leads` of the lead in which the waves were measured.
        unusable: (spans, 2) int64 samples, [start, stop) of each span in which no lead is usable.
        noisy: The same of each span whose beats are kept, but unreliable.
        summary: The recording's figures as a dict of plain values; None is unknown.
        episode_columns: `episodes` as NumPy columns, with the couplets too.
    """

    summary: schema.Summary = field(repr=False)
    episode_columns: Columns = field(repr=False)

    @classmethod
    def of(cls, seen: Observations) -> "Analysis":
        """What follows from the observations, whether or not a person has corrected them."""
        found = Findings.of(seen)
        episodes = find_episodes(seen, found.table)
        summary = summarize(seen, found.table, episodes)
        return cls(**vars(found), summary=summary, episode_columns=episodes)

    @cached_property
    def beats(self) -> "pyarrow.Table":
        """One row a beat, with null for what is unknown."""
        return to_arrow(self.table, schema.Beat, self.summary)

    def beats_in_parts(self) -> Iterator["pyarrow.Table"]:
        """`beats` as one or more tables of some hours each, so that weeks need little memory."""
        for part in self.table.parts(_BEATS_A_PART):
            yield to_arrow(part, schema.Beat, self.summary)

    @cached_property
    def episodes(self) -> "pyarrow.Table":
        """One row an episode, of every kind, in order of time."""
        return to_arrow(without_couplets(self.episode_columns), schema.Episode, self.summary)

    @cached_property
    def lead_trends(self) -> "pyarrow.Table":
        """One row for each lead in each ten seconds: its ST level, QRS and QT."""
        return self.lead_windows().select(list(schema.LeadTrend.__annotations__))

    def lead_windows(self) -> "pyarrow.Table":
        """`lead_trends` with the measures behind them, as the results hold them."""
        return to_arrow(lead_trends.columns_of(self.observations), schema.LeadWindow, self.summary)

    @cached_property
    def stretches(self) -> "pyarrow.Table":
        """One row for each span of samples that is unusable, noisy or of one rhythm, and for each
        blocked P wave, in order of time."""
        return to_arrow(self.stretch_columns, schema.Stretch, self.summary)

    @cached_property
    def stretch_columns(self) -> Columns:
        """`stretches` as NumPy columns."""
        sets = {
            **self.observations.stretches,
            BLOCKED_P_WAVE: self.blocked_p_waves[:, None] + [0, 1],
        }
        kinds = np.array(list(sets)).repeat([len(spans) for spans in sets.values()])
        ends = np.concatenate(list(sets.values()))
        order = ends[:, 0].argsort(kind="stable")
        return {"kind": kinds[order], "start_sample": ends[order, 0], "stop_sample": ends[order, 1]}

    def windows(
        self, length_s: float = 300, step_s: float | None = None, spans: ArrayLike | None = None
    ) -> "pyarrow.Table":
        """One row for each window: rate, ectopy, AF, intervals and all the HRV that it allows.

        Args:
            length_s: Of each window, in seconds. The last may be shorter.
            step_s: From the start of one to that of the next; None is `length_s`.
            spans: Your own (start_s, stop_s) in place of those two. They may overlap, and the rows
                keep their order. One that reaches past the analysed time is cut off there.
        """
        seen = self.observations
        if spans is not None and step_s is not None:
            raise ArgumentError("give either step_s or spans, not both")
        spans_s = windows_s(seen, length_s, step_s) if spans is None else as_spans_s(seen, spans)
        return to_arrow(window_figures(seen, self.table, spans_s), schema.Window, self.summary)

    def write_rr_list(self, path: str | os.PathLike[str], *, nn_only: bool = False) -> None:
        """Writes the RR intervals as Kubios and other HRV tools read them: in ms, one on a line.

        The two sides of unusable time are joined. With `nn_only`, so are those of every interval
        that is not `nn`; without it, ectopic and noisy beats are left to the tool's own correction.
        """
        rr_ms, path = self.table["rr_ms"], Path(path)
        kept = rr_ms[self.table["nn"] if nn_only else ~np.isnan(rr_ms)]
        with named_file_errors(path), replacing(path) as file:
            np.savetxt(file, kept, fmt="%.1f")
