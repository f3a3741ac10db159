"""What all trials share."""

from collections import defaultdict
from collections.abc import Iterator
from typing import SupportsFloat

import numpy as np
from numpy.typing import NDArray

from training.data import Recording, load, without_fold
from training.models import Job


def held_out(job: Job, *databases: str) -> Iterator[Recording]:
    """Each record, while the package runs on the weights that have not seen its patient."""
    recordings = load(job.data, *databases)[::-1]
    while recordings:  # its signal is let go with it
        recording = recordings.pop()
        assert recording.fold is not None
        with without_fold(job.work, recording.fold):
            yield recording


class Tally:
    """Shares by name, each summed over records."""

    def __init__(self) -> None:
        self._counts: dict[str, NDArray[np.float64]] = defaultdict(lambda: np.zeros(2))

    def add(self, name: str, part: SupportsFloat, whole: SupportsFloat = 1) -> None:
        self._counts[name] += (float(part), float(whole))

    def lines(self) -> list[str]:
        return [
            f"{name:82}{100 * part / max(whole, 1):7.2f}%  {part:.0f} of {whole:.0f}"
            for name, (part, whole) in sorted(self._counts.items())
        ]
