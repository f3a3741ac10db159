"""The annotations of EDF+ and BDF+: lists of an onset, a duration and texts, in each record."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgfast.source import Annotation

_LIST = re.compile(rb"([-+]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")


@dataclass(frozen=True)
class AnnotationSignals:
    """Where a file holds them. Iterating reads them.

    Attributes:
        records: The byte at which each data record begins.
        parts: The first byte and the length of each annotation signal in a record.
    """

    path: Path
    records: range
    parts: Sequence[tuple[int, int]]

    def __iter__(self) -> Iterator[Annotation]:
        return annotations_in(self._signals())

    def _signals(self) -> Iterator[bytes]:
        with self.path.open("rb", buffering=0) as file:
            for record in self.records:
                for first, length in self.parts:
                    file.seek(record + first)
                    yield file.read(length)


def annotations_in(signals: Iterable[bytes]) -> Iterator[Annotation]:
    """Those of each annotation signal of each record. The first onset is the first sample's."""
    first_onset_s = None
    for content in signals:
        if first_onset_s is None:
            first_onset_s = float(stamp[1]) if (stamp := _LIST.match(content)) else 0.0
        for onset, duration, texts in _LIST.findall(content):
            start_s = round(float(onset) - first_onset_s, 9)
            duration_s = float(duration) if duration else None
            for text in filter(None, texts.split(b"\x14")):  # a record's time has none
                yield Annotation(start_s, duration_s, text.decode("utf-8", "replace"))
