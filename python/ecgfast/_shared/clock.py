"""Times from the start of a recording, for people."""

from datetime import time

HOUR_S, DAY_S = 3600, 86_400


def seconds_past_midnight(start: time | None) -> float:
    """The time of day in seconds; 0 if it is unknown."""
    if start is None:
        return 0.0
    return start.hour * HOUR_S + start.minute * 60 + start.second + start.microsecond / 1e6


def clock(seconds: float) -> str:
    """Such as 26:03:09."""
    minutes, second = divmod(round(min(seconds, 2.0**63)), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"
