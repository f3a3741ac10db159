"""What the server answers to each question of the page, and what it does on each order."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ecgfast.analysis import Analysis
from ecgfast.errors import ArgumentError, EcgfastError
from ecgfast.results.writing import named
from ecgfast.review import families, overview, queue
from ecgfast.review.choice import Choice
from ecgfast.review.library import Library
from ecgfast.review.orders import as_correction, whole_number
from ecgfast.review.query import Query
from ecgfast.review.recording import Recording
from ecgfast.review.snapshot import Snapshot
from ecgfast.review.stretch import label_codes, stretch
from ecgfast.review.writer import Writer

Answer = Mapping[str, Any]

_LONGEST_STRETCH_S = 3600
_MOST_POINTS = 200_000
_MOST_BINS = 8000
_MOST_SHAPES = 400


class Answers:
    """Each question but `recordings` is about the recording whose `name` it gives."""

    def __init__(self, library: Library, writer: Writer) -> None:
        self._library, self._writer = library, writer
        self.questions: dict[str, Callable[[Query], Answer]] = {
            "recordings": self._recordings,
            "status": self._status,
            "facts": lambda query: overview.facts(self._snapshot(query).seen),
            "episodes": self._studying(overview.episodes),
            "queue": self._studying(queue.queue),
            "strips": self._studying(overview.strips),
            "families": lambda query: {"families": families.families(self._snapshot(query).seen)},
            "figures": self._studying(lambda snapshot: snapshot.figures),
            "timeline": self._timeline,
            "stretch": self._stretch,
            "next-beat": self._next_beat,
            "shapes": self._shapes,
            "median-beat": self._median_beat,
            "timing": self._timing,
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
            self.questions["queue"](query)

    def obey(self, query: Query, order: object) -> Answer:
        """Saves an edit, an undo or a redo, and gives the new status; or hastens the writing."""
        name = query.text("name")
        if not isinstance(order, dict):
            raise ArgumentError("an order must be an object of JSON")
        if "write" in order:
            status = self._status(query)
            self._writer.schedule(name)
            return status
        recording, remark = self._library.open(name), ""
        if "undo" in order:
            recording.undo(whole_number(order["undo"], "undo"))
        elif "redo" in order:
            recording.redo(whole_number(order["redo"], "redo"))
        else:
            remark = recording.correct(
                lambda now: as_correction(order, now, recording.status()["revision"])
            )
        self._writer.postpone(name)
        return {**self._status(query), "remark": remark}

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
            del status["edits"], status["undone"], status["diary"]
        return {**status, "problem": self._writer.problems.get(name)}

    def _studying(self, answer: Callable[[Snapshot], Answer]) -> Callable[[Query], Answer]:
        def question(query: Query) -> Answer:
            with self._recording(query).studying() as snapshot:
                return answer(snapshot)

        return question

    def _timeline(self, query: Query) -> Answer:
        bins = query.integer("bins", 1, _MOST_BINS)
        with self._recording(query).studying() as snapshot:
            return overview.timeline(snapshot, *query.stretch_s(), bins)

    def _stretch(self, query: Query) -> Answer:
        seen = self._snapshot(query).seen
        return stretch(
            seen,
            *query.stretch_s(_LONGEST_STRETCH_S),
            query.leads(len(seen.record.leads)),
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
        """Of the chosen beats from the `first` on; without that, of some from all over."""
        snapshot, count = self._snapshot(query), query.integer("count", 1, _MOST_SHAPES)
        choice, seen = Choice.of(query.text("choice")), snapshot.seen
        if "first" in query:
            chosen = choice.rows(snapshot)
            rows = chosen[query.integer("first", 0) :][:count]
        else:
            rows = families.spread(chosen := np.flatnonzero(choice.picked(snapshot)), count)
        leads = query.leads(len(seen.record.leads))
        return {"chosen": chosen.size, **families.shapes(seen, rows, leads)}

    def _median_beat(self, query: Query) -> Answer:
        family = query.integer("family", families.NO_FAMILY)
        return families.median_beat(self._snapshot(query).seen, family)

    def _timing(self, query: Query) -> Answer:
        choice = Choice.of(query.text("choice"))
        with self._recording(query).studying() as snapshot:
            labels = label_codes(snapshot.seen.beats["label"])
            return snapshot.timing.plots(labels, choice.shown(snapshot), choice.picked(snapshot))
