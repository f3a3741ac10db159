"""The comment by which a new record says which of its signals are the ECG.

Its source may have said so in a way that WFDB has no place for, such as a preamble.
"""

import re
from collections.abc import Sequence

from ecgfast.io.labels import names_ecg
from ecgfast.io.leads import find_ecg
from ecgfast.source import RecordedChannel

_OPENING = "# ecgfast: the ECG is in signals"
_MARK = re.compile(rf"^{_OPENING}((?: \d{{1,4}})*)\s*$".encode(), re.MULTILINE)


def lead_marks(channels: Sequence[RecordedChannel], leads: Sequence[int]) -> list[str]:
    """The line of a header that names `leads`, counted from 0, unless their labels tell."""
    named = [at for at, channel in enumerate(channels) if names_ecg(channel.label)]
    if named and list(leads) == named == find_ecg(channels):
        return []
    return [" ".join([_OPENING, *map(str, leads)])]


def marked_leads(header: bytes, n_signals: int) -> tuple[int, ...] | None:
    """The signals that a header marks; None if it has no mark, or lacks a signal of it."""
    found = _MARK.search(header)
    leads = tuple(map(int, found[1].split())) if found else ()
    return leads if found and all(lead < n_signals for lead in leads) else None
