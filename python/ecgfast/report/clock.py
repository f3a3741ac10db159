"""Names the moments and durations of a recording."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from ecgfast._shared.clock import DAY_S, seconds_past_midnight
from ecgfast.record import Record
from ecgfast.report.wording import UNKNOWN


@dataclass(frozen=True)
class Clock:
    """Tells the time of day if the recording's start is known, and the time elapsed if not."""

    record: Record

    @property
    def start_s(self) -> float:
        """What the clock shows at the first sample, in seconds."""
        return seconds_past_midnight(self.record.start_time)

    def time(self, at_s: float, *, seconds: bool = True) -> str:
        """The time `at_s` seconds in. Elapsed time keeps its seconds: h:mm looks like m:ss."""
        minutes, second = divmod(int(self.start_s + at_s + 1e-3), 60)
        hour, minute = divmod(minutes, 60)
        if self.record.start_time is None:
            return f"{hour}:{minute:02}:{second:02}"
        return f"{hour % 24:02}:{minute:02}" + (f":{second:02}" if seconds else "")

    def day(self, at_s: float) -> str:
        """The day `at_s` seconds in: its date, or else its number if times of day repeat."""
        days = int((self.start_s + at_s + 1e-3) // DAY_S)
        if start := self.record.start:
            with suppress(OverflowError):  # a recorder whose clock was never set
                date = start + timedelta(days=days)
                return f"{date.day} {date:%b}"
        ambiguous = self.record.start_time is not None and self.record.duration_s > DAY_S
        return f"day {days + 1}" if ambiguous else ""

    def moment(self, at_s: float) -> str:
        """The time, and its day if the recording goes on past midnight."""
        day = self.day(at_s) if self.start_s + self.record.duration_s > DAY_S else ""
        return f"{day} {self.time(at_s)}".strip()


def instant(iso: str) -> str:
    """A date and time in ISO 8601, to the minute."""
    with suppress(ValueError):
        return f"{datetime.fromisoformat(iso):%Y-%m-%d at %H:%M %Z}".strip()
    return "an unknown date"


def duration(seconds: float | None) -> str:
    """A length of time in its two largest units."""
    if seconds is None:
        return UNKNOWN
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, second = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {second} s"
    hours, minute = divmod(round(seconds / 60), 60)
    if hours < 72:
        return f"{hours} h {minute} min"
    return "{} d {} h".format(*divmod(round(seconds / 3600), 24))
