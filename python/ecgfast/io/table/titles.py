"""What the title of a column says: its label, its unit, and whether it is a signal at all."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from ecgfast._shared.units import voltage_unit
from ecgfast.io.labels import is_plain_label, known_unit, names_ecg

_TIME_UNITS = {
    re.compile(spellings): seconds
    for spellings, seconds in {
        r"s|secs?|sek|seg|seconds?|sekunden?|secondes?|segundos?|secondi|\u0441|сек|秒": 1.0,
        r"ms|msecs?|msek|millis|milli ?se[ck]\w*|мс|毫秒": 1e-3,
        r"[uμ]s|[uμ]secs?|micros|mi[ck]ro ?se[ck]\w*": 1e-6,
        r"ns|nsecs?|nanos|nano ?se[ck]\w*": 1e-9,
        r"min|mins|minute[ns]?": 60.0,
        r"h|hours?": 3600.0,
    }.items()
}
_OTHER_UNIT = re.compile(
    r"bpm|1/min|mm ?hg|cm ?h2o|k?pa|%|m?g|m/s.*|k?ohms?|ω|°.|deg.*|nu|[uμ]s|l/.*|hz|adu|adc|lsb"
    r"|counts?|a\.?u\.?|samples?|sample interval|h+:mm.*|m+:ss.*"
    r"|no[ _]?units?|m/\(s.*|local[ _]flux|(?:micro|[uμ]) ?(?:siemens?|mhos?)|ticks"
)
_TIME = re.compile(
    r"time|stamp|zeit|temps|tiempo|tempo|tijd|czas|zaman|elapsed|epoch|clock|время|χρόνος|时间|時間"
    r"|時刻|시간|^(?:t|ts|tid|aika|[cč]as|idő|timp|hora|heure|ora|date|datum|utc|unix)$"
)
_INDEX = re.compile(
    r"|#|n|nr|no|num|number|row|id|idx|index|indice|n?seq\w*|counter|frame|packet|unnamed: 0"
    r"|(?:sample|frame|packet|row|record)[ _.]*(?:#|n[or]?\.?|num|number|id|idx|index|count(?:er)?)"
)
_PREAMBLE_KEY = re.compile(
    r"(?:patient|subject|vorname|nachname|surname|first ?name|last ?name|geburt|date of birth|mrn)"
    r".*|name|nom|nombre|nome|naam|dob|birth.*|units?|einheit|unit[éà]|unidade?|eenheid|sep=.*"
    r"|lead|ableitung"
)
_VALUE = re.compile(r"-\d|\d[\d.,:/ -]{2}")
_BRACKETED = re.compile(r"(.*?)[ _]*[(\[{] *(?:in )?([^(\[{]*?) *[)\]}]")
_SUFFIXED = re.compile(r"(.+?)( in |[ _.,/-]+|(?<=[a-z])(?=[A-Z]))([^\W\d_]+)")
_MAX_TITLE_CHARS = 80


class Role(Enum):
    """What a title calls its column."""

    SIGNAL = auto()
    TIME = auto()
    INDEX = auto()


class Title(NamedTuple):
    """A column's label and unit, each empty if the file gives none."""

    label: str = ""
    unit: str = ""

    @property
    def role(self) -> Role:
        label = self.label.casefold()
        if voltage_unit(self.unit):
            return Role.SIGNAL
        if _TIME.search(label) or (label in ("", "x") and seconds_in(self.unit)):
            return Role.TIME
        return Role.INDEX if label and _INDEX.fullmatch(label) else Role.SIGNAL

    @property
    def says_ecg(self) -> bool:
        return bool(voltage_unit(self.unit)) or (names_ecg(self.label) and self.label != "i")

    @property
    def signal_unit(self) -> str | None:
        return known_unit(self.unit)


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time; None for anything else."""
    count, _, plain = unit.casefold().rpartition(" ")
    if re.fullmatch(
        r"\d{0,9}\.\d{0,20}[1-9]0*", count
    ):  # PhysioNet counts in steps such as 0.004 sec
        return float(count) * (seconds_in(plain) or 0) or None
    plain = unit.casefold()
    return next((size for name, size in _TIME_UNITS.items() if name.fullmatch(plain)), None)


def is_unit(text: str) -> bool:
    """Whether `text` is a unit that one finds in a table of an ECG."""
    return bool(voltage_unit(text) or seconds_in(text) or _OTHER_UNIT.fullmatch(text.casefold()))


def could_be_titles(cells: Sequence[str]) -> bool:
    """Whether a row may be column titles; a key and its value, such as a name, are not."""
    key = cells[0].casefold().strip("#%: ")
    filled = [cell for cell in cells if cell]
    if _PREAMBLE_KEY.fullmatch(key) and any(map(voltage_unit, filled[1:2])):
        return False
    is_pair = len(filled) <= 2 and (
        _PREAMBLE_KEY.fullmatch(key) or _VALUE.match("".join(filled[1:]))
    )
    return (
        not is_pair
        and max(map(len, cells)) <= _MAX_TITLE_CHARS
        and not cells[0].endswith((":", "="))
    )


def parse_title(text: str, unit: str = "") -> Title:
    """A title, with the `unit` from the row below it or else from its own end."""
    text, unit = text.strip()[:_MAX_TITLE_CHARS], unit.strip("()[]- ")
    if (parts := _BRACKETED.fullmatch(text)) and is_unit(parts[2]):
        return Title(parts[1], parts[2])
    if unit:
        return Title(text, unit)
    # A "V" that stands alone, or after "lead", is the chest lead.
    if seconds_in(text) or (voltage_unit(text) and len(text) > 1):
        return Title("" if seconds_in(text) else text, text)
    if parts := _SUFFIXED.fullmatch(text):
        label, joint, unit = parts.groups()
        is_lead = unit in "vV" and joint.strip() not in ("in", "/") and "volt" not in label.lower()
        if joint and voltage_unit(unit) and not is_lead:
            return Title(label, unit)
        if seconds_in(unit) and _TIME.search(label.casefold()):
            return Title(label, unit)
    return Title(text)


def only_title(text: str, unit: str = "") -> Title:
    """The title of a table's only column; it may as well be a heading that names the patient."""
    title = parse_title(text, unit)
    words = title.label.replace(":", ": ").split()
    is_label = all(map(is_plain_label, words)) or (
        len(words) == 1 and words[0].islower() and words[0].isidentifier()
    )
    return title if is_label else Title("", title.unit)
