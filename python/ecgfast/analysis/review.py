"""What a patient and a reviewer add to a reading: symptoms, strips and a signature."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

AUTOMATIC, IN_PROGRESS, SIGNED = "automatic", "in_progress", "signed"


class Symptom(NamedTuple):
    """An entry of the diary. One whose time cannot be told has the `problem` in place of it."""

    time_s: float | None
    note: str
    problem: str = ""


class AddedStrip(NamedTuple):
    """A stretch that the reviewer wants in the report. `lead` is the name of one to show."""

    start_s: float
    stop_s: float
    caption: str
    lead: str


@dataclass(frozen=True)
class Review:
    """No figure depends on this.

    Attributes:
        state, reviewed, signed_by, signed_at: As in the summary.
        diary: The entries of the file beside the recording; None if there is no such file.
        typed_symptoms: Those that the reviewer has entered.
        omitted_strips: The topics of the automatic strips that they have left out.
        edits: The fields of each of their edits that is in force.
        automatic: The report's key figures before any edit.
    """

    state: str = AUTOMATIC
    reviewed: bool = False
    signed_by: str = ""
    signed_at: str = ""
    conclusion: str = ""
    diary: tuple[Symptom, ...] | None = None
    typed_symptoms: tuple[Symptom, ...] = ()
    added_strips: tuple[AddedStrip, ...] = ()
    omitted_strips: frozenset[str] = frozenset()
    edits: tuple[Mapping[str, Any], ...] = ()
    automatic: Mapping[str, float | None] = field(default_factory=dict)

    @classmethod
    def from_summary(cls, summary: Mapping[str, Any]) -> "Review":
        """Results before layout 3 say only whether they were `reviewed`."""
        return cls(
            summary.get("review_state", IN_PROGRESS if summary["reviewed"] else AUTOMATIC),
            summary["reviewed"],
            summary.get("signed_by") or "",
            summary.get("signed_at") or "",
        )

    @property
    def fields(self) -> dict[str, Any]:
        """As they stand in the summary."""
        return {
            "reviewed": self.reviewed,
            "review_state": self.state,
            "signed_by": self.signed_by,
            "signed_at": self.signed_at,
        }

    @property
    def symptoms(self) -> list[Symptom]:
        """All that have a time, in order."""
        entries = (*(self.diary or ()), *self.typed_symptoms)
        return sorted(entry for entry in entries if entry.time_s is not None)
