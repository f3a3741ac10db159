"""What a reviewer says of a recording, which changes none of its beats and stretches."""

from dataclasses import dataclass

from ecgfast.analysis.observations import Observations
from ecgfast.corrections.places import span_of
from ecgfast.errors import ArgumentError

LONGEST_STRIP_S = 30.0
MOST_CHARACTERS = {"name": 100, "caption": 300, "note": 300, "conclusion": 4000}


class Note:
    """Its texts are held to `MOST_CHARACTERS`."""

    def apply(self, seen: Observations) -> Observations:
        for name, text in vars(self).items():
            if name in MOST_CHARACTERS and len(text) > MOST_CHARACTERS[name]:
                raise ArgumentError(f"a {name} has at most {MOST_CHARACTERS[name]:,} characters")
        self.check(seen)
        return seen

    def check(self, seen: Observations) -> None:
        """Raises `ArgumentError` if it has no place in `seen`."""


@dataclass(frozen=True)
class Approve(Note):
    """Version 1's mark of a recording that a person has checked. It names nobody."""


@dataclass(frozen=True)
class Accept(Note):
    """Says that the episodes of a topic in a stretch, or its unread time, were read rightly."""

    topic: str
    start_s: float
    stop_s: float


@dataclass(frozen=True)
class Sign(Note):
    """Vouches for the report. `basis` is a digest of all else that the report then rested on."""

    name: str
    conclusion: str
    basis: str

    def check(self, seen: Observations) -> None:
        if not self.name.strip():
            raise ArgumentError("a signature needs the reviewer's name")


@dataclass(frozen=True)
class AddSymptom(Note):
    """An entry of the diary that is typed in the page."""

    time_s: float
    note: str

    def check(self, seen: Observations) -> None:
        span_of(seen, self.time_s - 1, self.time_s + 1)


@dataclass(frozen=True)
class AddStrip(Note):
    """Puts a stretch in the report, in the lead of that name among others."""

    start_s: float
    stop_s: float
    caption: str
    lead: str

    def check(self, seen: Observations) -> None:
        span_of(seen, self.start_s, self.stop_s)
        if self.stop_s - self.start_s > LONGEST_STRIP_S:
            raise ArgumentError(f"a strip is at most {LONGEST_STRIP_S:g} s long; select less")


@dataclass(frozen=True)
class OmitStrip(Note):
    """Leaves the automatic strip of a topic out of the report."""

    topic: str
