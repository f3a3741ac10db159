"""A table's rate and gaps, from its times, from what it states, and from the user."""

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.table.columns import SAMPLE_ROWS
from ecgfast.io.table.spool import Values, ranges
from ecgfast.io.table.timeline import Timeline, fit_timeline

# These rates span less than a factor of 1,000, so only one unit of time can give one of them.
ECG_RATES_HZ = (49.0, 8200.0)
_UNITS_S = (1.0, 1e-3, 1e-6, 1e-9)
_DAY_S = 86_400.0
_UNIX_TIMES_S = (946e6, 4102e6)  # the years 2000 to 2099
_SPREADSHEET_DAYS = (36_526, 73_050)  # the same years
_UNIX_EPOCH_DAY = 25_569


@dataclass(frozen=True)
class Times:
    """A column that rises with time; `unit_s` is the seconds in its unit, if the file says."""

    values: Values
    unit_s: float | None = None
    is_index: bool = False


@dataclass(frozen=True)
class Sampling:
    """A table's rate; from each of the rows `resumes` on, `missing` samples have been skipped."""

    fs: float
    resumes: NDArray[np.int64]
    missing: NDArray[np.int64]
    start: datetime | None = None
    is_utc: bool = False


def find_sampling(
    path: Path, times: Times | None, stated_fs: float | None, given_fs: float | None
) -> Sampling:
    """The rate and gaps, from a time column, the file's preamble and the user, in any mix."""
    timeline, unit_s = Timeline(), None
    if times is not None:
        try:
            timeline = fit_timeline(times.values)
        except FormatError as error:
            if not (given_fs or stated_fs):
                raise FormatError(
                    f"{error}; to take its rows as they come, give their rate with --fs"
                ) from None
            limits.warn(path, f"{error}; its rows are taken as they come")
            times = None

    origin = 0.0
    if times is not None:
        origin = _first_value(times.values)
        unit_s = times.unit_s or (None if times.is_index else _unit_of(origin, timeline.step))
    measured = _tidy(1 / (timeline.step * unit_s), timeline.precision) if unit_s else None
    is_certain = times is not None and times.unit_s is not None
    fs = _settle(path, measured, is_certain, timeline.precision, stated_fs, given_fs)
    limits.check_rate(fs)

    # A gap lasts as long as the clock says, even if the rows come a little faster than `fs`.
    agrees = unit_s and math.isclose(fs * timeline.step * unit_s, 1, rel_tol=0.05)
    delays = timeline.delays * (fs * timeline.step * unit_s if unit_s and agrees else 1)
    limits.check_gaps(delays.max(initial=0) / fs)
    missing = np.maximum.accumulate(np.rint(delays).clip(0)).astype(np.int64)
    start = _date_of(origin, unit_s) if unit_s else None
    return Sampling(fs, timeline.resumes, missing, start, start is not None and unit_s != _DAY_S)


def rate_of_interval(number: str, unit_s: float) -> float:
    """The rate of samples `number` units apart; 2.778 ms is 360 Hz, to the digits given."""
    digits = number.lower().partition("e")[0].replace(".", "").strip().lstrip("+0")
    precision = 0.5 / int(digits) if len(digits) > 3 and digits.isdecimal() else 1e-12
    return _tidy(1 / (float(number) * unit_s), max(precision, 1e-12))


def _first_value(values: Values) -> float:
    pieces = (values[rows] for rows in ranges(len(values), SAMPLE_ROWS))
    return next(float(known[0]) for piece in pieces if (known := piece[np.isfinite(piece)]).size)


def _unit_of(origin: float, step: float) -> float | None:
    """The seconds in the only unit of time that makes these times an ECG's."""
    low, high = ECG_RATES_HZ
    dated = [unit for unit in (*_UNITS_S, _DAY_S) if _date_of(origin, unit)]
    # Times that go up by one from anywhere but a date may as well be row numbers.
    units = dated + ([] if math.isclose(step, 1, rel_tol=1e-4) else list(_UNITS_S))
    return next((unit for unit in units if 1 / high <= step * unit <= 1 / low), None)


def _date_of(origin: float, unit_s: float) -> datetime | None:
    """The date, if `origin` is a Unix time (in UTC) or a spreadsheet's count of days."""
    seconds = origin * unit_s
    if unit_s == _DAY_S and _SPREADSHEET_DAYS[0] < origin < _SPREADSHEET_DAYS[1]:
        seconds -= _UNIX_EPOCH_DAY * _DAY_S
    elif not _UNIX_TIMES_S[0] < seconds < _UNIX_TIMES_S[1]:
        return None
    return datetime(1970, 1, 1) + timedelta(seconds=seconds)


def _tidy(fs: float, precision: float) -> float:
    """The roundest rate that the times allow."""
    rounded = (round(fs, places) for places in range(7))
    return next((rate for rate in rounded if abs(rate - fs) <= fs * min(precision, 0.02)), fs)


def _settle(
    path: Path,
    measured: float | None,
    is_certain: bool,
    precision: float,
    stated: float | None,
    given: float | None,
) -> float:
    """The rate. That `measured` from the times `is_certain` if the file gives their unit."""
    if measured and stated and not math.isclose(measured, stated, rel_tol=0.02 + precision):
        if not given:
            raise FormatError(
                f"it states {stated:g} Hz but its times give {measured:g} Hz; say which is right "
                "with --fs (fs= in Python)"
            )
        return given
    if stated:
        return stated
    if measured and given and is_certain:
        return given if math.isclose(measured, given, rel_tol=1e-3 + precision) else measured
    if measured and given and not math.isclose(measured, given, rel_tol=0.02 + precision):
        limits.warn(path, f"{given:g} Hz is used as given, but its times suggest {measured:g} Hz")
    if fs := given or measured:
        return fs
    raise FormatError("the file does not give its sampling rate; give it with --fs (fs= in Python)")
