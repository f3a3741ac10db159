"""The high-pass filter that a file states. It bends ST, so it stays with its channel."""

import math
import re
from collections.abc import Sequence

from ecgfast.source import RecordedChannel

_NUMBER = r"\d{0,9}[.,]?\d{1,20}"
_IN_EDF = re.compile(rf"\bHPF?\s*[:=]?\s*({_NUMBER})\s*(s)?", re.IGNORECASE)
_OPENING = "# ecgfast: high-pass filters in Hz"
_MARK = re.compile(rf"^{_OPENING}((?: {_NUMBER})+)\s*$".encode(), re.MULTILINE)


def corner(text: str) -> float:
    """The number that `text` begins with, as a band's lower end does; 0 if there is none."""
    stated = re.match(_NUMBER, text)
    return float(stated[0].replace(",", ".")) if stated else 0.0


def of_edf(filters: str) -> float:
    """In Hz, from such as "HP:0.5Hz LP:40Hz", or from a time constant in seconds."""
    stated = _IN_EDF.search(filters)
    value = corner(stated[1]) if stated else 0.0
    return 1 / (math.tau * value) if stated and stated[2] and value else value


def wfdb_marks(channels: Sequence[RecordedChannel]) -> list[str]:
    """A comment for a WFDB header, which has no field for filters; none if no channel has one."""
    corners_hz = [channel.high_pass_hz for channel in channels]
    return [" ".join([_OPENING, *(f"{hz:.4f}" for hz in corners_hz)])] if any(corners_hz) else []


def of_wfdb(header: bytes, n_signals: int) -> list[float]:
    """Each signal's, in Hz. A mark counts only if the header still has the signals that it had."""
    found = _MARK.search(header)
    corners_hz = list(map(corner, found[1].decode().split())) if found else []
    return corners_hz if len(corners_hz) == n_signals else [0.0] * n_signals
