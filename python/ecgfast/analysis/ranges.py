"""The part of a recording that is to be analysed."""

from ecgfast._shared.arguments import as_non_negative
from ecgfast.errors import ArgumentError
from ecgfast.record import Record


def as_range_s(start_s: float, stop_s: float | None) -> tuple[float, float | None]:
    """The arguments, as far as they can be checked without a recording."""
    start_s = as_non_negative(start_s, "start_s")
    if stop_s is not None and (stop_s := as_non_negative(stop_s, "stop_s")) <= start_s:
        raise ArgumentError(f"start_s ({start_s:g}) must be before stop_s ({stop_s:g})")
    return start_s, stop_s


def as_range(record: Record, start_s: float, stop_s: float | None) -> tuple[int, int]:
    """Its [start, stop) samples. It ends with the recording at the latest."""
    start_s, stop_s = as_range_s(start_s, stop_s)
    ends_s = start_s, record.duration_s if stop_s is None else stop_s
    start, stop = (round(min(at_s, record.duration_s) * record.fs) for at_s in ends_s)
    if start >= stop and (start_s or stop_s is not None):
        raise ArgumentError(
            f"start_s ({start_s:g}) must be before stop_s and within the {record.duration_s:g} s "
            f"of {record.name}"
        )
    return start, stop
