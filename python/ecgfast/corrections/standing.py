"""Whether a review still holds. A person vouches for the findings that they saw, and no others."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ecgfast.analysis import Analysis
from ecgfast.corrections import CORRECTIONS
from ecgfast.corrections.file import Edit

_MOST_NAMED = 5  # edits in a warning


def findings_of(automatic: Analysis) -> str:
    """A digest of what a reviewer checks: each beat's class, the episodes and the stretches.

    Times count to the second, since another lead or detector marks the same beat a little apart.
    """
    episodes, stretches = automatic.episode_columns, automatic.stretches.to_pydict()
    ends_s = np.divide([stretches["start_sample"], stretches["stop_sample"]], automatic.record.fs)
    digest = hashlib.sha256(repr([episodes["kind"].tolist(), stretches["kind"]]).encode())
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
    """

    findings: str | None
    first_findings: str | None
    unplaced: Mapping[int, int]

    @property
    def seen(self) -> str:
        """What an edit notes of the analysis on which it is made."""
        return f"{self.findings}-{sum(self.unplaced.values())}"

    def is_reviewed(self, edits: Sequence[Edit]) -> bool:
        """Whether the last of `edits` was made on these very findings."""
        if not edits or self.findings is None:
            return False
        return (edits[-1].seen or f"{self.first_findings}-0") == self.seen

    def warnings(self, edits: Sequence[Edit]) -> list[str]:
        messages = []
        if self.unplaced:
            numbers = ", ".join(map(str, list(self.unplaced)[:_MOST_NAMED]))
            numbers += " and more" if len(self.unplaced) > _MOST_NAMED else ""
            messages.append(
                f"{CORRECTIONS}: this analysis has no place for {sum(self.unplaced.values()):,} of "
                f"the corrections (edit {numbers}); the file keeps them"
            )
        if edits and not self.is_reviewed(edits):
            messages.append(
                f"{CORRECTIONS}: these corrections were not made on the present findings, so the "
                "recording counts as not reviewed; review it again"
            )
        return messages


def is_warning_of_standing(message: str) -> bool:
    return message.startswith(f"{CORRECTIONS}: ")
