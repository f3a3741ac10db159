"""Holds the samples of a WFDB signal file against its header's checksums, as they are read."""

import threading
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast._core import formats
from ecgfast.io import limits

_LOCK = threading.Lock()
# A file that is read in more scattered pieces than this is being browsed, not read whole.
_MAX_STRETCHES = 64


class Checksums:
    """Warns, once, when all of a signal has been read and its sum is not the expected one.

    Reads may overlap and come in any order. Nothing is read only for the sake of the check.
    """

    def __init__(self, path: Path, expected: Mapping[int, int], lengths: Sequence[int]) -> None:
        self._path = path
        self._lacking = {slot: checksum & 0xFFFF for slot, checksum in expected.items()}
        self._unread = {slot: [(0, lengths[slot])] for slot in expected}

    def add(self, slots: Sequence[int], start: int, stored: NDArray[Any]) -> None:
        """Counts the columns of `stored`, which are the samples of `slots` from `start` on."""
        stop = start + len(stored)
        sums: dict[tuple[int, int], list[int]] = {}
        with _LOCK:
            for column, slot in enumerate(slots):
                if not (unread := self._unread.get(slot)):
                    continue
                for first, last in ((max(a, start), min(b, stop)) for a, b in unread):
                    if first < last:
                        if (first, last) not in sums:
                            new = np.ascontiguousarray(stored[first - start : last - start])
                            sums[first, last] = formats.checksums(new)
                        self._lacking[slot] -= sums[first, last][column]
                around = (((a, min(b, start)), (max(a, stop), b)) for a, b in unread)
                self._unread[slot] = [(a, b) for pair in around for a, b in pair if a < b]
                if len(self._unread[slot]) > _MAX_STRETCHES:
                    self._unread[slot] = []
                elif not self._unread[slot] and self._lacking[slot] & 0xFFFF:
                    self._unread.clear()
                    limits.warn(
                        self._path,
                        f"the samples of its signal {slot} do not add up to the checksum in the "
                        "header, so the file may be damaged",
                    )
