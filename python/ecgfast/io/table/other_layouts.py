"""Tables that do not have one row for each sample, and would be misread as if they had."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from ecgfast.errors import FormatError
from ecgfast.io.ecg_likeness import shows_beats_at_any_rate
from ecgfast.io.labels import is_generic, names_ecg
from ecgfast.io.table.columns import SAMPLE_ROWS
from ecgfast.io.table.sampling import Times
from ecgfast.io.table.spool import Values
from ecgfast.io.table.timeline import Floats

RR_INTERVALS = (
    "it holds RR intervals or other notes on beats, and not an ECG's samples; name the recording "
    "itself, or in Python give intervals to ecgfast.hrv(rr_ms), and the samples of beats to "
    "analyze(record, beats=...)"
)

_LONG_FORM = (
    "its leads lie one below another in a single column; give each lead a column of its own"
)
_CHANNEL_TITLE = re.compile(r"(?:lead|channel|chan|signal|variable)[ _]?(?:name|id|label)?")
_RR_TITLE = re.compile(r"(?:r[ _-]?ri?|nni?|ibi)(?![a-z]).*|inter[ _-]?beat.*|rr.?interval.*")
_RR_S = (0.25, 2.5)
_LEAST_ROWS = 32
# Neighbouring samples differ by less than this share of what those further apart do.
_NEIGHBOUR_SHARE = 0.7


def refuse_lead_names(title: str, cells: Collection[str]) -> None:
    """Refuses a table in which a column with the distinct `cells` names each row's lead."""
    names = {cell for cell in cells if cell}
    are_leads = [names_ecg(name) or (is_generic(name) and not name.isdecimal()) for name in names]
    is_titled_so = _CHANNEL_TITLE.fullmatch(title.casefold()) and any(are_leads)
    if len(names) > 1 and (is_titled_so or all(map(names_ecg, names))):
        raise FormatError(_LONG_FORM)


def refuse_rearranged(leads: Sequence[Values], times: Times | None) -> None:
    """Refuses leads that take turns in one column, and columns that are one lead's samples."""
    if not leads or len(leads[0]) < _LEAST_ROWS:
        return
    heads = np.column_stack([_head(lead) for lead in leads])
    down = _usual_step(heads[:-1], heads[1:])
    if len(leads) > 1:
        across = _usual_step(heads[:, :-1], heads[:, 1:])
        to_next_row = _usual_step(heads[:-1, -1], heads[1:, 0])
        if across < _NEIGHBOUR_SHARE * down > to_next_row:
            raise FormatError(
                f"each of its rows holds {len(leads)} successive samples of one lead; put each "
                "sample on a row of its own"
            )
    elif times is not None and (runs := np.diff(np.flatnonzero(np.diff(_head(times.values))))).size:
        turn = int(np.median(runs))
        if turn > 1 and _usual_step(heads[:-turn], heads[turn:]) < _NEIGHBOUR_SHARE * down:
            raise FormatError(_LONG_FORM)


def names_intervals(label: str) -> bool:
    """Whether `label` is a name for RR intervals."""
    return _RR_TITLE.fullmatch(label.casefold()) is not None


def are_intervals(values: Values) -> bool:
    """Whether a column holds the times between beats, in seconds or milliseconds."""
    head = _head(values)
    known = head[np.isfinite(head)]
    if len(known) < 3:
        return False
    usual = np.median(known)
    seconds = known / (1000 if usual > _RR_S[1] else 1)
    steps = np.diff(known)
    # A converter's counts may be as large, but they change little, or go on as they went.
    return bool(
        np.mean((seconds > _RR_S[0]) & (seconds < _RR_S[1])) > 0.95
        and np.median(abs(steps)) > 0.004 * usual
        and steps[1:] @ steps[:-1] < 0.6 * (steps @ steps)
        and not shows_beats_at_any_rate(known)
    )


def are_beat_times(values: Values) -> bool:
    """Whether a column holds the times of beats, in seconds, milliseconds or samples."""
    head = _head(values)
    if len(head) < _LEAST_ROWS or not np.all((steps := np.diff(head)) >= 0):
        return False
    usual = np.median(steps)
    # A clock's jitter cancels over many steps, and a heart's variation adds up.
    over_one, over_many = (_spread(head[count:] - head[:-count]) for count in (1, 16))
    is_beat_long = _RR_S[0] < usual < _RR_S[1] or 40 < usual < 1000 * _RR_S[1]
    return bool(is_beat_long and over_many > 1.5 * over_one > 0.005 * usual)


def _head(values: Values) -> Floats:
    return values[:SAMPLE_ROWS].astype(np.float64)


def _usual_step(before: Floats, after: Floats) -> float:
    steps = abs(after - before)
    steps = steps[np.isfinite(steps)]
    return float(steps.mean()) if steps.size else np.nan


def _spread(values: Floats) -> float:
    return float(np.median(abs(values - np.median(values))))
