"""Dates and times of day as files give them. A date that could be read two ways is not guessed."""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from itertools import pairwise

# These find a date or a time in a line that may hold anything else.
_DATE = re.compile(
    r"(?<!\d)(\d{1,4})([-/. ]) ?(?:\d\d?|[a-z]{3,9})[-/. ] ?\d{1,4}(?![\d:])"
    r"|[a-z]{3,9}\.? \d\d?,? \d{4}"
)
_TIME = re.compile(r"(?<![\d:+])(\d\d?):(\d\d?):(\d\d?)(?:[.,:](\d+))?(?![\d:]) ?([ap]m)?")
_COMPACT = re.compile(r"(\d{8})(\d{4}(?:\d\d(?:\.\d+)?)?)", re.ASCII)
_SPREADSHEET_EPOCH, _SPREADSHEET_DAYS = datetime(1899, 12, 30), (25_569, 73_050)  # 1970 to 2099
_DEFAULTS = (datetime(2000, 1, 1), datetime(2004, 3, 2))
_ELAPSED_DAYS = re.compile(r"(\d{1,6}) ?d(?:ays?)?,?")


def moment(day: Sequence[int], clock: Sequence[int]) -> datetime | time | None:
    """As much as makes sense of (day, month, year) and (hour, minute, second[, microsecond])."""
    start = None
    try:
        hour, minute, second, microsecond = [*clock, 0][:4]
        start = time(hour, minute, second, microsecond)
        return datetime.combine(date(*reversed(day)), start) if len(day) == 3 else start
    except (ValueError, OverflowError):
        return start


def shifted(start: datetime | time | None, seconds: float) -> datetime | time | None:
    """`start`, so many `seconds` later."""
    try:
        if isinstance(start, time):
            return (datetime.combine(date(2000, 1, 1), start) + timedelta(seconds=seconds)).time()
        return start and start + timedelta(seconds=seconds)
    except (OverflowError, ValueError):
        return None


def parse_compact(text: str) -> datetime | None:
    """A moment such as 20200302083000.25+0100, as HL7 and DICOM write it, less its time zone."""
    parts = _COMPACT.match(text.strip())
    try:
        return datetime.fromisoformat("T".join(parts.groups())) if parts else None
    except ValueError:
        return None


def from_day_number(days: float) -> datetime | None:
    """The moment for a spreadsheet's count of days, to a millisecond."""
    if not _SPREADSHEET_DAYS[0] < days < _SPREADSHEET_DAYS[1]:
        return None
    return _SPREADSHEET_EPOCH + timedelta(seconds=round(days * 86_400, 3))


def parse_date(text: str) -> date | None:
    """The date in `text`, unless it has none or its day and month could be swapped."""
    readings = {_read_date(text, day_first) for day_first in (True, False)} - {None}
    return readings.pop() if len(readings) == 1 else None


def parse_moment(text: str) -> datetime | time | None:
    """The time of day in `text`, with its date if that is clear. A time zone is dropped."""
    if not (parts := _TIME.search(text.lower())):
        return None
    hour, minute, second = map(int, parts.groups()[:3])
    if parts[5]:
        hour = hour % 12 + (12 if parts[5] == "pm" else 0)
    day = parse_date(text)
    return moment(
        (day.day, day.month, day.year) if day else (),
        (hour, minute, second, int((parts[4] or "").ljust(6, "0")[:6])),
    )


def day_numbers(texts: Sequence[str]) -> list[int] | None:
    """The days since the first of a recording's successive dates; None if they are not dates.

    Of two ways to read them, the one that goes forward by less is right: 1/2 is followed by 2/2 or
    by 1/3, never by a month of nothing.
    """
    elapsed = [_ELAPSED_DAYS.fullmatch(text or "0 days") for text in texts]
    if any(texts) and all(elapsed):
        return [int(days[1]) for days in elapsed if days]
    readings = []
    for day_first in (True, False):
        days = [day.toordinal() for text in texts if (day := _read_date(text, day_first))]
        if days and len(days) == len(texts):
            readings.append([day - days[0] for day in days])
    return min(readings, key=lambda days: sum(abs(b - a) for a, b in pairwise(days)), default=None)


def _read_date(text: str, day_first: bool) -> date | None:
    if not (parts := _DATE.search(_TIME.sub(";", text.lower()))):
        return None
    from dateutil import parser

    # A year that comes first is followed by the month, and dots are only written day first.
    day_first = len(parts[1] or "") < 4 and (day_first or parts[2] == ".")
    try:
        # What the text lacks is taken from the default, and so differs between the two.
        first, second = (parser.parse(parts[0], dayfirst=day_first, default=d) for d in _DEFAULTS)
    except (ValueError, OverflowError):
        return None
    return first.date() if first == second else None
