"""Whether a review still holds. A person vouches for the findings that they saw, and no others."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import starmap
from typing import Any

import numpy as np

from ecgfast.analysis import Analysis
from ecgfast.analysis.review import IN_PROGRESS, SIGNED, AddedStrip, Review, Symptom
from ecgfast.corrections import CORRECTIONS
from ecgfast.corrections.file import Edit, digest_of
from ecgfast.report.changes import key_figures

_MOST_NAMED = 5  # edits in a warning
_DIARY = "the diary"

Diary = tuple[Symptom, ...] | None


def findings_of(automatic: Analysis) -> str:
    """A digest of what a reviewer checks: each beat's class, the episodes and the stretches.

    Times count to the second, since another lead or detector marks the same beat a little apart.
    """
    episodes, stretches = automatic.episode_columns, automatic.stretch_columns
    ends_s = np.divide([stretches["start_sample"], stretches["stop_sample"]], automatic.record.fs)
    digest = hashlib.sha256(repr([episodes["kind"].tolist(), stretches["kind"].tolist()]).encode())
    digest.update(automatic.column("label").astype("<U1").view("<u4").astype(np.uint8).data)
    digest.update(np.packbits(automatic.column("noisy")).data)
    for times_s in (episodes["start_s"], episodes["duration_s"], ends_s):
        digest.update(np.rint(times_s).astype("<i8").tobytes())
    return digest.hexdigest()[:16]


@dataclass(frozen=True)
class Standing:
    """How the edits in force stand to one automatic analysis.

    Attributes:
        findings: `findings_of` that analysis.
        first_findings: Those on which an edit is taken to have been made if it does not say: the
            last in its folder before any edit. None if they are unknown.
        unplaced: How many corrections have no place, by the number of each edit that has such.
        figures: The `key_figures` of that analysis.
        diary: As in `Review`. Results keep it, since it may be parted from its recording.
    """

    findings: str | None
    first_findings: str | None
    unplaced: Mapping[int, int]
    figures: Mapping[str, float | None] = field(default_factory=dict)
    diary: Diary = None

    @classmethod
    def of(cls, automatic: Analysis) -> "Standing":
        """Before any edit."""
        findings, diary = findings_of(automatic), automatic.observations.review.diary
        return cls(findings, findings, {}, key_figures(automatic), diary)

    @property
    def seen(self) -> str:
        """What an edit notes of the analysis on which it is made."""
        return f"{self.findings}-{sum(self.unplaced.values())}"

    def basis(self, edits: Sequence[Edit]) -> str:
        """What a signature after `edits` notes: all that the report rests on."""
        causes = [self.seen, digest_of(edits), sorted(self.figures.items()), self.diary or ()]
        return hashlib.sha256(json.dumps(causes).encode()).hexdigest()[:16]

    def review(self, edits: Sequence[Edit]) -> Review:
        """What `edits` say of the recording. It is signed if the last of them still holds."""
        if not edits:
            return Review(diary=self.diary)
        facts = tuple(  # what was accepted of another analysis says nothing of this one
            edit.facts
            for edit in edits
            if edit.facts["action"] != "accept" or (edit.seen or "").startswith(f"{self.findings}-")
        )

        def fields(action: str, *names: str) -> list[list[Any]]:
            return [[each[name] for name in names] for each in facts if each["action"] == action]

        review = Review(
            IN_PROGRESS,
            # Release 0.1.0 had no signing: each of its edits, which name no findings, vouched.
            reviewed=edits[-1].seen is None and self._is_made_on_these(edits[-1]),
            diary=self.diary,
            typed_symptoms=tuple(starmap(Symptom, fields("add_symptom", "time_s", "note"))),
            added_strips=tuple(starmap(AddedStrip, fields("add_strip", *AddedStrip._fields))),
            omitted_strips=frozenset(topic for (topic,) in fields("omit_strip", "topic")),
            edits=facts,
            automatic=self.figures,
        )
        last = edits[-1].facts
        if last["action"] != "sign":
            return review
        if last["basis"] != self.basis(edits[:-1]):
            return replace(review, reviewed=False)
        signature = {"signed_by": last["name"], "conclusion": last["conclusion"]}
        return replace(review, state=SIGNED, reviewed=True, signed_at=edits[-1].at, **signature)

    def warnings(self, edits: Sequence[Edit]) -> list[str]:
        """The `misfits`, and the diary's."""
        problems = [entry.problem for entry in self.diary or () if entry.problem]
        more = f" (and {len(problems) - 1:,} more; see the report)" * (len(problems) > 1)
        of_diary = [f"{_DIARY}: an entry has no place: {first}{more}" for first in problems[:1]]
        return self.misfits(edits) + of_diary

    def misfits(self, edits: Sequence[Edit]) -> list[str]:
        messages = []
        if self.unplaced:
            numbers = ", ".join(map(str, list(self.unplaced)[:_MOST_NAMED]))
            numbers += " and more" if len(self.unplaced) > _MOST_NAMED else ""
            messages.append(
                f"{CORRECTIONS}: this analysis has no place for {sum(self.unplaced.values()):,} of "
                f"the corrections (edit {numbers}); the file keeps them"
            )
        if edits and not self._is_made_on_these(edits[-1]):
            messages.append(
                f"{CORRECTIONS}: these corrections were not made on the present findings, so the "
                "recording counts as not reviewed; review it again"
            )
        elif edits and edits[-1].facts["action"] == "sign" and not self.review(edits).reviewed:
            messages.append(
                f"{CORRECTIONS}: the figures, the edits or the diary have changed since it was "
                "signed; sign it again"
            )
        return messages

    def _is_made_on_these(self, edit: Edit) -> bool:
        return self.findings is not None and (edit.seen or f"{self.first_findings}-0") == self.seen


def is_warning_of_standing(message: str) -> bool:
    return message.startswith((f"{CORRECTIONS}: ", f"{_DIARY}: "))
