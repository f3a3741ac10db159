"""The spans into which peaks cut a lead, and the reference beat that predicts each."""

from collections.abc import Iterator, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

_MAX_SPAN = 16_384
_LEAD_IN_S = 0.25
_MAX_REFERENCE_S = 2.0
_MEMORY_BEATS = 8
_ONE = 256  # in the reference's fixed point
_MAX_HEIGHT = _ONE << 32


class Kind(IntEnum):
    """What a lead is predicted from."""

    PLAIN = 0
    FIXED = 1
    RENEWED = 2


class Span(NamedTuple):
    """A stretch that no line crosses; `offset` is its first sample's place in the reference."""

    start: int
    length: int
    offset: int


class Cutting(NamedTuple):
    """How all leads are cut and predicted. The reference's length and lead-in are in samples."""

    kind: Kind = Kind.PLAIN
    reference_length: int = 0
    lead_in: int = 0
    peaks: Sequence[int] = ()

    @classmethod
    def around(cls, peaks: Sequence[int], fs: float, renewed: bool) -> "Cutting":
        """The plan for `peaks`; plain AZTEC's if they make no R-R interval."""
        longest = int(_MAX_REFERENCE_S * fs)
        if len(peaks) < 2:
            return cls()
        if renewed:
            return cls(Kind.RENEWED, longest, int(_LEAD_IN_S * fs), peaks)
        return cls(Kind.FIXED, min(longest, peaks[1] - peaks[0]), 0, peaks)

    def spans(self, n_samples: int) -> Iterator[Span]:
        """The spans that cover a lead, in order."""
        cuts = [(0, self.reference_length)]
        for previous, peak in pairwise([0, *self.peaks]):
            before = min(self.lead_in, (peak - previous) * 2 // 5)
            cuts.append((peak - before, self.lead_in - before))
        for (cut, offset), (end, _) in pairwise([*cuts, (n_samples, 0)]):
            for start in range(cut, end, _MAX_SPAN):
                yield Span(start, min(_MAX_SPAN, end - start), offset + start - cut)


class Predictor:
    """One lead's reference beat, which starts as the `stored` samples or else as zeros."""

    def __init__(self, plan: Cutting, stored: list[int]) -> None:
        self._heights = [_ONE * value for value in stored] or [0] * plan.reference_length
        self._renews = plan.kind == Kind.RENEWED
        self._renewals = 0

    def predict(self, span: Span) -> list[int]:
        """The prediction of each of a span's samples."""
        if not self._heights:
            return [0] * span.length
        heights = self._heights[span.offset : span.offset + span.length]
        heights += self._heights[-1:] * (span.length - len(heights))
        return [(height + _ONE // 2) // _ONE for height in heights]

    def renew(self, span: Span, difference: list[int]) -> None:
        """Learns from a span's decoded difference, if the reference is of the kind that does."""
        if not self._renews or span.offset >= len(self._heights):
            return
        self._renewals = min(_MEMORY_BEATS, self._renewals + 1)
        gain, mean = _ONE // self._renewals, sum(difference) // len(difference)
        for at, value in zip(range(span.offset, len(self._heights)), difference, strict=False):
            height = self._heights[at] + gain * (value - mean)
            self._heights[at] = max(-_MAX_HEIGHT, min(_MAX_HEIGHT, height))
