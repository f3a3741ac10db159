"""What the server answers to each question of the page, and what it does on each order."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ecgfast.analysis import SCALAR_FIELDS, Analysis
from ecgfast.analysis.observations import TICKS_A_SAMPLE
from ecgfast.analysis.series import Integers
from ecgfast.corrections.json_edits import Action, as_action, as_times
from ecgfast.errors import ArgumentError, EcgfastError
from ecgfast.results.writing import named
from ecgfast.review import families, overview
from ecgfast.review.library import Library
from ecgfast.review.query import Query
from ecgfast.review.recording import Recording
from ecgfast.review.snapshot import Snapshot
from ecgfast.review.stretch import stretch
from ecgfast.review.writer import Writer

Answer = Mapping[str, Any]

_LONGEST_STRETCH_S = 3600
_MOST_POINTS = 200_000
_MOST_BINS = 8000
_MOST_SHAPES = 400
_TIME_DECIMALS = 3  # a list of times only has to name its beats


class Answers:
    """Each question but `recordings` is about the recording whose `name` it gives."""

    def __init__(self, library: Library, writer: Writer) -> None:
        self._library, self._writer = library, writer
        self.questions: dict[str, Callable[[Query], Answer]] = {
            "recordings": self._recordings,
            "status": self._status,
            "facts": lambda query: overview.facts(self._snapshot(query).seen),
            "episodes": self._episodes,
            "families": lambda query: {"families": families.families(self._snapshot(query).seen)},
            "figures": self._figures,
            "timeline": self._timeline,
            "stretch": self._stretch,
            "next-beat": self._next_beat,
            "shapes": self._shapes,
        }

    def report(self, query: Query) -> str:
        """The report as the recording stands, whether or not its results are rewritten yet."""
        from ecgfast.report import render_report

        recording = self._recording(query)
        with recording.studying(afresh=True) as snapshot:
            return render_report(named(Analysis.of(snapshot.seen), recording.name))

    def prepare(self, query: Query) -> None:
        """Loads a recording while the browser loads its page, which will hear of any error."""
        with suppress(EcgfastError, OSError):
            self._episodes(query)

    def obey(self, query: Query, order: object) -> Answer:
        """Saves an edit, an undo or a redo, and gives the new status; or hastens the writing."""
        name = query.text("name")
        if not isinstance(order, dict):
            raise ArgumentError("an order must be an object of JSON")
        if "write" in order:
            status = self._status(query)
            self._writer.schedule(name)
            return status
        recording = self._library.open(name)
        if "undo" in order:
            recording.undo(_whole_number(order, "undo"))
        elif "redo" in order:
            recording.redo(_whole_number(order, "redo"))
        elif "family" in order:
            recording.correct(lambda now: _for_family(now, order, recording.status()["revision"]))
        elif "between_s" in order:
            recording.correct(lambda now: _for_beats_between(now, order))
        else:
            recording.correct(lambda _: as_action(order))
        self._writer.postpone(name)
        return self._status(query)

    def _recording(self, query: Query) -> Recording:
        return self._library.open(query.text("name"))

    def _snapshot(self, query: Query) -> Snapshot:
        return self._recording(query).snapshot()

    def _recordings(self, _query: Query) -> Answer:
        waiting = self._writer.in_hand() - self._writer.problems.keys()
        return {"waiting": sorted(waiting), **self._library.listing()}

    def _status(self, query: Query) -> Answer:
        name = query.text("name")
        status = self._library.find(name).status()
        if not status["written"] and name not in self._writer.in_hand():
            self._writer.postpone(name)  # another server has saved an edit, and may be gone
        if query.flag("brief"):  # each tab asks each second, and the edits may be thousands
            del status["edits"], status["undone"]
        return {**status, "problem": self._writer.problems.get(name)}

    def _figures(self, query: Query) -> Answer:
        with self._recording(query).studying() as snapshot:
            summary: Answer = snapshot.summary
        return {name: summary[name] for name in (*SCALAR_FIELDS, "warnings")}

    def _episodes(self, query: Query) -> Answer:
        with self._recording(query).studying() as snapshot:
            return overview.episodes(snapshot)

    def _timeline(self, query: Query) -> Answer:
        bins = query.integer("bins", 1, _MOST_BINS)
        with self._recording(query).studying() as snapshot:
            return overview.timeline(snapshot, *query.stretch_s(), bins)

    def _stretch(self, query: Query) -> Answer:
        seen = self._snapshot(query).seen
        leads = list(range(len(seen.record.leads)))
        return stretch(
            seen,
            *query.stretch_s(_LONGEST_STRETCH_S),
            [query.integer("lead", 0, leads[-1])] if "lead" in query else leads,
            query.integer("points", 2, _MOST_POINTS),
            query.flag("cleaned"),
        )

    def _next_beat(self, query: Query) -> Answer:
        seen = self._snapshot(query).seen
        wanted = np.ones(seen.beats["label"].size, dtype=np.bool_)
        if "label" in query:
            wanted &= seen.beats["label"] == query.text("label")
        if "family" in query:
            wanted &= seen.beats["family"] == query.integer("family", families.NO_FAMILY)
        from_s, forwards = query.number("from_s"), query.flag("forwards")
        return {"time_s": overview.next_beat(seen, from_s, wanted, forwards)}

    def _shapes(self, query: Query) -> Answer:
        """Of a family's members from the `first` on; without that, of some from all over."""
        seen = self._snapshot(query).seen
        rows = families.members(seen, query.integer("family", families.NO_FAMILY))
        count = query.integer("count", 1, _MOST_SHAPES)
        if "first" in query:
            rows = rows[query.integer("first", 0) :][:count]
        lead = query.integer("lead", 0, len(seen.record.leads) - 1)
        return families.shapes(seen, families.spread(rows, count), lead)


def _for_family(snapshot: Snapshot, order: dict[str, Any], revision: str) -> Action:
    """An order for a whole family as one for the times of its beats, which outlast its number."""
    if order.get("revision") != revision:
        raise ArgumentError("the recording was changed elsewhere; look at the family again")
    return _for_rows(
        snapshot, order, families.members(snapshot.seen, _whole_number(order, "family"))
    )


def _for_beats_between(snapshot: Snapshot, order: dict[str, Any]) -> Action:
    """The same for the beats from the first of `between_s` to the last."""
    ends_s = as_times(order["between_s"], "between_s")
    ends = np.array([min(ends_s), max(ends_s)]) * snapshot.seen.record.fs * TICKS_A_SAMPLE
    first, stop = snapshot.seen.beats["tick"].searchsorted(ends.astype(np.int64))
    return _for_rows(snapshot, order, np.arange(first, stop))


def _for_rows(snapshot: Snapshot, order: dict[str, Any], rows: Integers) -> Action:
    if not rows.size:
        raise ArgumentError("there is no beat there")
    times_s = overview.beat_times(snapshot.seen, rows).round(_TIME_DECIMALS)
    return as_action(order | {"times_s": times_s.tolist()})


def _whole_number(order: dict[str, Any], name: str) -> int:
    value = order[name]
    if type(value) is not int or abs(value) >= 2**31:
        raise ArgumentError(f"{name} must be a whole number, not {value!r:.40}")
    return value
