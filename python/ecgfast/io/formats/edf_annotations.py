"""The annotations of EDF+ and BDF+: lists of an onset, a duration and texts, in each record."""

import re
from collections.abc import Iterator, Sequence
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
        first_onset_s: That of the first sample.
    """

    path: Path
    records: range
    parts: Sequence[tuple[int, int]]
    first_onset_s: float

    def __iter__(self) -> Iterator[Annotation]:
        with self.path.open("rb", buffering=0) as file:
            for record in self.records:
                for first, length in self.parts:
                    file.seek(record + first)
                    for onset, duration, texts in _LIST.findall(file.read(length)):
                        start_s = round(float(onset) - self.first_onset_s, 9)
                        duration_s = float(duration) if duration else None
                        for text in filter(None, texts.split(b"\x14")):  # a record's time has none
                            yield Annotation(start_s, duration_s, text.decode("utf-8", "replace"))
