"""The times of a diary as people write them. One that could mean two moments is not guessed."""

import math
import re
import unicodedata
from contextlib import suppress
from datetime import datetime

from ecgfast._shared.clock import DAY_S, HOUR_S, seconds_past_midnight
from ecgfast.errors import FormatError
from ecgfast.io.dates import from_day_number
from ecgfast.record import Record

_UNITS_S = {"ms": 0.001, "s": 1, "m": 60, "h": HOUR_S, "d": DAY_S}
_UNIT = r"ms|s(?:ec(?:ond)?s?)?|m(?:in(?:ute)?s?)?|h(?:(?:ou)?rs?)?|d(?:ays?)?"
_AMOUNT = re.compile(rf"(\d+(?:[.,]\d+)?) ?({_UNIT})?")
_AMOUNTS = re.compile(rf"\+? ?(?:\d+(?:[.,]\d+)? ?(?:{_UNIT}) ?)+|\+? ?\d+(?:[.,]\d+)?")
_MOMENT = re.compile(
    r"(?P<plus>\+ ?)?(?:(?P<date>.{1,30}?)(?:,? |t))??"
    r"(?P<hour>\d{1,3})(?=[:h]\d| ?[ap]\.?m)(?:[:h](?P<minute>[0-5]\d))?"
    r"(?::(?P<second>[0-5]\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?:uhr|h|z|utc|[+-]\d\d:?\d\d))?"
)
_DAY_NUMBER = re.compile(r"(?:day|d)? ?(\d{1,3})")
_LIKE_A_CLOCK = re.compile(r"([01]?\d|2[0-3])\.[0-5]\d|([01]\d|2[0-3])[0-5]\d|0[.,]\d{4,}")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_DAY_COUNT = re.compile(r"\d{5}[.,]\d+")
_ELAPSED_TITLE = re.compile(r"elapsed|offset|relative|(from|since|after) (the )?start")
_TITLE_UNIT = re.compile(rf"(?<![a-z:])({_UNIT})(?![a-z:])")
_EXAMPLES = "write 14:30 for a time of day, or +1:30:00 or 330 s for one from the start"
_MINUTE_S = 60  # a time of day may lack its seconds, and still mean the recording's first minute


def is_time(cell: str) -> bool:
    cell = _plain(cell)
    parts = _MOMENT.fullmatch(cell)
    return bool(_AMOUNTS.fullmatch(cell) or (parts and is_date(parts["date"] or "1")))


def is_date(cell: str) -> bool:
    return bool(_DAY_NUMBER.fullmatch(cell.lower()) or _dates(cell, datetime(2000, 1, 1)))


class DiaryClock:
    """Places a diary's times, row by row, in one recording."""

    def __init__(self, record: Record) -> None:
        self._start, self._duration_s = record.start, record.duration_s
        self._has_clock = record.start_time is not None
        self._start_s = seconds_past_midnight(record.start_time)
        self._last_date = ""

    def seconds(self, time: str, date: str, title: str) -> float:
        """From the first sample. `title` is that of the column, which may give a unit.

        Raises:
            FormatError: With the rest of a sentence that begins with the time.
        """
        time, title = _plain(time), title.lower().replace("_", " ")
        if _AMOUNTS.fullmatch(time):
            return self._only([self._amount_s(time, title)])
        parts = _MOMENT.fullmatch(time)
        if not parts:
            raise FormatError(f"is no time; {_EXAMPLES}")
        hour, minute = int(parts["hour"]), int(parts["minute"] or 0)
        if parts["half"]:
            hour = hour % 12 + 12 * (parts["half"] == "p")
        written_s = HOUR_S * hour + 60 * minute + _number(parts["second"] or "0")
        if parts["plus"] or _ELAPSED_TITLE.search(title) or hour >= 24:
            return self._elapsed_s(written_s, has_seconds=bool(parts["second"]))
        date = parts["date"] or date.lower()
        if not self._has_clock:
            if date or parts["half"] or not parts["second"] or "clock" in title:
                raise FormatError(
                    "may be a time of day, and the recording does not say when it starts; "
                    "write the time from its start, such as +1:30:00"
                )
            return self._only([written_s])
        # A person writes the date once for all entries of a day.
        moments_s = self._on_each_day_s(written_s)
        if date or (self._last_date and len(moments_s) > 1):
            self._last_date = date or self._last_date
            moments_s = self._on_s(self._last_date, written_s)
        elif not moments_s and hour == 0 and parts["second"]:
            moments_s = [written_s]
        return self._only(moments_s)

    def _amount_s(self, time: str, title: str) -> float:
        named = _TITLE_UNIT.search(title)
        is_bare = not named and not _ELAPSED_TITLE.search(title)
        if is_bare and _LIKE_A_CLOCK.fullmatch(time) and (self._has_clock or "." in time):
            raise FormatError(f"may be a time of day or a number of seconds; {_EXAMPLES}")
        if _THOUSANDS.fullmatch(time) and 1000 * _number(time) <= self._duration_s:
            raise FormatError("may have decimals or thousands; write it with neither")
        # A spreadsheet saves a date as a count of days, unless its cell has a date's format.
        moment = from_day_number(_number(time)) if is_bare and _DAY_COUNT.fullmatch(time) else None
        if moment and self._start and self._inside([(moment - self._start).total_seconds()]):
            return (moment - self._start).total_seconds()
        amounts = ((n, unit or (named[1] if named else "s")) for n, unit in _AMOUNT.findall(time))
        return sum(_number(n) * _UNITS_S.get(unit, _UNITS_S[unit[0]]) for n, unit in amounts)

    def _elapsed_s(self, written_s: float, *, has_seconds: bool) -> float:
        if not has_seconds and 0 < written_s <= self._duration_s:
            raise FormatError("may be hours or minutes; write all three parts, such as +1:30:00")
        return self._only([written_s if has_seconds else written_s / 60])

    def _on_each_day_s(self, of_day_s: float) -> list[float]:
        days = range(math.ceil((self._start_s + self._duration_s) / DAY_S))
        return self._inside([day * DAY_S + of_day_s - self._start_s for day in days])

    def _on_s(self, date: str, of_day_s: float) -> list[float]:
        if number := _DAY_NUMBER.fullmatch(date):
            days = [int(number[1]) - 1]
        elif not is_date(date):
            raise FormatError("has no date that can be read; write 2026-03-14, or day 2")
        elif self._start is None:
            return self._on_each_day_s(of_day_s)
        else:
            days = [(day.date() - self._start.date()).days for day in _dates(date, self._start)]
        return [day * DAY_S + of_day_s - self._start_s for day in days]

    def _inside(self, moments_s: list[float]) -> list[float]:
        return [max(at_s, 0) for at_s in moments_s if -_MINUTE_S < at_s <= self._duration_s]

    def _only(self, moments_s: list[float]) -> float:
        inside = self._inside(moments_s)
        if not inside:
            raise FormatError("lies outside the recording")
        if len(inside) > 1:
            raise FormatError("comes on more than one day; add the day, as in day 2 14:30")
        return round(float(inside[0]), 3)


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower()


def _number(text: str) -> float:
    return float(text.replace(",", "."))


def _dates(text: str, near: datetime) -> set[datetime]:
    """With the day first and with the month first. A year that comes first leaves no choice."""
    from dateutil import parser

    found = set()
    for day_first in (False,) if re.match(r"\d{4}", text) else (False, True):
        with suppress(ValueError, OverflowError):
            found.add(parser.parse(text, default=near, dayfirst=day_first, ignoretz=True))
    return found
