"""The comment by which a restored record says which of its signals are the ECG.

Its source may have said so in a way that WFDB has no place for, such as a preamble.
"""

import re
from collections.abc import Iterable
from pathlib import Path

_OPENING = "# ecgfast: the ECG is in signals"
_MARK = re.compile(rf"^{_OPENING}((?: \d{{1,4}})*)\s*$".encode(), re.MULTILINE)


def lead_mark(leads: Iterable[int]) -> str:
    """The line of a header that names `leads`, counted from 0."""
    return " ".join([_OPENING, *map(str, leads)])


def marked_leads(header: Path, n_signals: int) -> tuple[int, ...] | None:
    """The signals that a header marks; None if it has no mark, or lacks a signal of it."""
    found = _MARK.search(header.read_bytes())
    leads = tuple(map(int, found[1].split())) if found else ()
    return leads if found and all(lead < n_signals for lead in leads) else None
