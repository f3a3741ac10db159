"""What the free text above a table says of the recording. Nothing else in it is kept."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, time

from ecgfast._shared.units import voltage_unit
from ecgfast.io.dates import parse_date, parse_moment
from ecgfast.io.labels import ecg_sensors, is_plain_label, names_ecg
from ecgfast.io.table.roles import Stated
from ecgfast.io.table.sampling import rate_of_interval
from ecgfast.io.table.titles import seconds_in

_MAX_LINE_CHARS = 2000
_NUMBER = r"(?<![\d.])(\d{1,9}(?:[.,]\d{1,20})?(?:e[-+]?\d\d?)?)"
_HERTZ = r"(k?)(?:hz|her[tc][^\W\d]*|гц|герц|赫兹?|赫茲|ヘルツ|헤르츠|sps|samples?(?:/| per )s)"
_BETWEEN = r"""[\s"':=,;(\[\])]"""
_RATE_KEY = (
    r"sampl(?:e|ing)[ _-]?(?:rate|freq\w*)|\b(?:fs|s_?rate|sfreq)|samples per second"
    r"|abtast\w+|messrate|chantillonnage"
    r"|muestreo|campionamento|amostragem|bemonstering\w*|próbkowani\w|дискретизации|采样\w*|サンプ\w+"
)
_NAMED_RATE = re.compile(
    rf"(?:{_RATE_KEY})(?:[ _(\[]*(?:in )?{_HERTZ})?(?:{_BETWEEN}|of |is )*+{_NUMBER}"
    rf"(?:{_BETWEEN}*+{_HERTZ})?"
)
_ANY_RATE = re.compile(rf"(?<![-~/]){_NUMBER} ?{_HERTZ}")
_INTERVAL = re.compile(
    rf"(?:sampl\w+[ _]?(?:interval|period)|^\W*interval|abtastintervall)(?: ?[(\[](\w+)[)\]])?"
    rf"{_BETWEEN}*+{_NUMBER}{_BETWEEN}*+(\w*)|(){_NUMBER} ?(\w+)/sample"
)
_NOT_THE_RATE = re.compile(
    r"filt|pass|notch|mains|line|netz|band|cut|\b[hl]pf?\b|power|secteur"
    r"|фильтр|滤波|フィルタ|\d ?- ?\d+ ?hz"
)
_UNIT_KEY = re.compile(r"unit|einheit|unidad|eenheid|enhet|единиц|单位|単位|단위")
_NAMED_UNIT = re.compile(r"""\bunits?["' ]*[:=]+["' ]*(\w+)(?![\w/*])""", re.IGNORECASE)
_START_KEY = re.compile(
    r"record|start|begin|aufzeichn|aufnahme|registr|graba|opname|acqui|запис|记录|記録"
)
_NOT_THE_START = re.compile(
    r"birth|\bdob\b|born|gebo|geburt|naiss|nacim|nasc|рожд|出生|生年|생년|export|print|creat|saved|modif"
    r"|generat|\bend|stop"
)


@dataclass(frozen=True)
class Preamble(Stated):
    """A device's own header may also give the `titles` of the columns."""

    titles: Sequence[str] = ()


def read_preamble(lines: Sequence[str]) -> Preamble:
    """What the `lines` above a table say."""
    if opensignals := next(filter(None, map(_opensignals, lines[:8])), None):
        return opensignals
    lines = [line[:_MAX_LINE_CHARS] for line in lines]
    plain = [line.casefold() for line in lines]
    rates = set(_named_rates(plain)) or set(_bare_rates(plain))
    pairs = [pair for line in lines if (pair := _key_and_value(line))]
    units = [
        value
        for key, value in pairs
        if voltage_unit(value) and (len(value) > 1 or _UNIT_KEY.search(key.casefold()))
    ]
    units += [unit for line in lines for unit in _NAMED_UNIT.findall(line) if voltage_unit(unit)]
    leads = [
        value
        for _, value in pairs
        if names_ecg(value) and all(map(is_plain_label, value.split())) and value != "V"
    ]
    return Preamble(
        fs=rates.pop() if len(rates) == 1 else None,
        unit=units[0] if len(set(map(voltage_unit, units))) == 1 else None,
        lead=leads[-1] if leads else None,
        start=_start(plain),
    )


def _key_and_value(line: str) -> tuple[str, str] | None:
    key, *values = (part.strip("\"' ") for part in re.split(r"[,;:=\t]", line))
    values = [value for value in values if value]
    return (key, values[0].strip("[]()")) if len(set(values)) == 1 else None


def _named_rates(lines: Sequence[str]) -> Iterator[float]:
    for line in lines:
        for kilo_in_key, number, kilo in _NAMED_RATE.findall(line):
            yield _hertz(number, kilo_in_key or kilo)
        for groups in _INTERVAL.findall(line):
            unit_in_key, number, unit = groups[:3] if groups[1] else groups[3:]
            number, unit_s = number.replace(",", "."), seconds_in(unit_in_key or unit)
            if unit_s and float(number):
                yield rate_of_interval(number, unit_s)


def _bare_rates(lines: Sequence[str]) -> Iterator[float]:
    """Frequencies under a key in any language, unless they may be a filter's or the mains'."""
    for line in lines:
        if not _NOT_THE_RATE.search(line):
            rates = (_hertz(*groups) for groups in _ANY_RATE.findall(line))
            yield from (rate for rate in rates if rate > 60)


def _hertz(number: str, kilo: str) -> float:
    # No ECG is sampled at 1.000 Hz: that mark groups thousands.
    is_grouped = re.fullmatch(r"\d\d?[.,]\d{3}", number)
    return float(number.replace(",", ".")) * (1000 if kilo or is_grouped else 1)


def _start(lines: Sequence[str]) -> datetime | time | None:
    """The start. A date without a time of day, as a birth date is, counts only under a key."""
    lines = [line for line in lines if not _NOT_THE_START.search(line)]
    keyed = [line for line in lines if _START_KEY.search(line) and "durat" not in line]
    start = next(filter(None, map(parse_moment, keyed)), None)
    if isinstance(start, time) and (day := next(filter(None, map(parse_date, keyed)), None)):
        return datetime.combine(day, start)
    dated = (moment for moment in map(parse_moment, lines) if isinstance(moment, datetime))
    return start or next((moment for moment in dated if moment.time() != time()), None)


def _opensignals(line: str) -> Preamble | None:
    """The header of BITalino and biosignalsplux files: JSON with an entry for each device."""
    if not line.lstrip('#" ').startswith("{"):
        return None
    try:
        devices = sorted(json.loads(line.lstrip("# ").rstrip("\t,; ")).values(), key=_position)
        titles: list[str] = []
        sensors: list[str] = []
        for device in devices:
            of_label = dict(zip(device["label"], device["sensor"], strict=False))
            titles += map(str, device["column"])
            sensors += (str(of_label.get(title, "")) for title in device["column"])
        # Devices name their channels alike.
        titles = [
            title
            if title not in titles[:at] or not sensors[at]
            else f"{title} ({titles[:at].count(title) + 1})"
            for at, title in enumerate(titles)
        ]
        ecg, is_guess = ecg_sensors(sensors)
        return Preamble(
            fs=float(devices[0]["sampling rate"]),
            start=parse_moment(f"{devices[0].get('date')} {devices[0].get('time')}"),
            titles=titles,
            ecg=[titles[at] for at in ecg],
            ecg_is_guess=is_guess,
        )
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        return None


def _position(device: dict[str, int]) -> int:
    return device.get("position", 0)
