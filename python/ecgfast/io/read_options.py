"""What the user says of a file, where the file leaves it open."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, cast

from ecgfast._shared.arguments import as_number
from ecgfast._shared.units import UNITS_PER_MILLIVOLT, voltage_unit
from ecgfast.errors import ArgumentError
from ecgfast.io.leads import Leads, listed
from ecgfast.io.limits import MAX_FILE_FS_HZ

if TYPE_CHECKING:
    from ecgfast.record import Record
    from ecgfast.source import Source

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_SEPARATORS = "\t !$&*,/:;=@\\^_`|~"
_GAINS = (1e-12, 1e12)


class ReadKeywords(TypedDict, total=False):
    """The keyword arguments of `ecgfast.read`, for functions that pass them on."""

    fs: float | None
    leads: Leads | None
    unit: str | None
    gain: float | None
    encoding: str | None
    separator: str | None
    decimal: str | None


@dataclass(frozen=True)
class ReadOptions:
    """The options of `ecgfast.read`, checked and in one spelling.

    `ReadOptions(**options.keywords())` equals `options`, also after a passage through JSON.
    """

    fs: float | None = None
    leads: Leads | None = None
    unit: str | None = None
    gain: float | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(value))
        if self.separator and self.separator == self.decimal:
            raise ArgumentError("separator and decimal must differ")

    def keywords(self) -> ReadKeywords:
        """The options that were given."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        return cast("ReadKeywords", given)

    def open(self, path: Path) -> "Record":
        """The recording's leads."""
        from ecgfast.io import read

        return read(path, **self.keywords())

    def open_source(self, path: Path) -> "Source":
        """All of the recording's channels, ECG or not."""
        from ecgfast.io import open_source

        return open_source(path, **self.keywords())


def _as_rate(given: float) -> float:
    if not 0 < (fs := as_number(given, "fs")) <= MAX_FILE_FS_HZ:
        raise ArgumentError(f"fs must be above 0 and at most {MAX_FILE_FS_HZ:,.0f} Hz, not {fs:g}")
    return fs


def _as_leads(leads: Leads) -> Iterable[str | int]:
    """NumPy's integers and strings become Python's."""
    return tuple(lead.item() if hasattr(lead, "item") else lead for lead in listed(leads))


def _as_voltage(unit: object) -> str:
    if not (voltage := isinstance(unit, str) and voltage_unit(unit)):
        raise ArgumentError(f"unit must be one of {', '.join(UNITS_PER_MILLIVOLT)}, not {unit!r}")
    return voltage


def _as_gain(given: float) -> float:
    if not _GAINS[0] <= (gain := as_number(given, "gain")) <= _GAINS[1]:
        raise ArgumentError(f"gain must be from {_GAINS[0]:g} to {_GAINS[1]:g}, not {gain:g}")
    return gain


def _as_encoding(name: str) -> str:
    try:
        b"1".decode(name, "replace")
    except (LookupError, TypeError, ValueError):
        raise ArgumentError(
            f"encoding must name one of text, such as utf-8, utf-16 or cp1252, not {name!r}"
        ) from None
    return name


def _as_separator(given: object) -> str:
    separator = _SEPARATOR_NAMES.get(str(given), str(given))
    if len(separator) != 1 or separator not in _SEPARATORS:
        raise ArgumentError(
            f"separator must be 'tab', 'space' or one mark, such as ',', ';' or '|', not {given!r}"
        )
    return separator


def _as_decimal(mark: object) -> str:
    if mark not in (".", ","):
        raise ArgumentError(f"decimal must be '.' or ',', not {mark!r}")
    return str(mark)


_CHECKS: dict[str, Callable[[Any], object]] = {
    "fs": _as_rate,
    "leads": _as_leads,
    "unit": _as_voltage,
    "gain": _as_gain,
    "encoding": _as_encoding,
    "separator": _as_separator,
    "decimal": _as_decimal,
}
