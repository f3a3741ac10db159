"""The cells of a line of text, and what they look like."""

import re
from collections.abc import Sequence
from functools import cache

SAMPLE_LINES = 48
NUMBER = re.compile(r"[-+(]?[.,]?\d(?:[\d.,']| (?=\d{3}))*(?:[eE][-+]?\d+)?[-)]?", re.ASCII)
CLOCK_TIME = re.compile(
    r"\[?(?:[\w ,./-]{1,24}[ T])?\d+:\d\d?(?:[:.,]\d+){0,2}(?: ?[AP]M)?[\d :+/Z-]{0,24}(?:UTC)?\]?",
    re.ASCII | re.IGNORECASE,
)
NO_VALUE = re.compile(
    r"-?(?:|-|\.|\?|nan|n/?a|<na>|nat|null|none|inf(?:inity)?)|#(?:n/a|nv|[\w/]{1,9}[!?])", re.I
)
_COMMENT = re.compile(r"\s*(?:%|#(?!N/A|NV|[A-Z/0]+[!?]))")
_SPOILT = re.compile(r"(?<![\w.])(?:-\d|\d+[.,]\d)")
_A_TIME = re.compile(r"[\"'\[]*(?:[\d./-]{6,10}[ T])?\d+:\d\d[:.]\d")
_A_NUMBER_CELL = re.compile(r"(?:^|[\t;,|] *)[\"']?[-+(]?\.?\d[\d.,:eE+-]*\)?[\"']? *(?:$|[\t;,|])")


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without their padding and quotes."""
    if '"' not in line and "'" not in line:
        return [cell.strip(" \t\0\x1a") for cell in line.split(separator)]
    cells = _cell_pattern(separator).findall(line + separator if separator else f"{line.rstrip()} ")
    return [(double.replace('""', '"') or single or bare).strip() for double, single, bare in cells]


def holds_rows(lines: Sequence[str]) -> bool:
    """Whether `lines` end in rows of numbers, give or take a footer."""
    last = [line for line in lines[-SAMPLE_LINES:] if line.strip(" \t,;")]
    return sum(map(has_numbers, last)) > len(last) / 2


def has_numbers(line: str) -> bool:
    """Whether a line may be a row of samples."""
    line = line[:400].strip()
    if not line or _COMMENT.match(line):
        return False
    return bool(
        _A_NUMBER_CELL.search(line)
        or _A_TIME.match(line)
        or all(map(is_value, split(line, None)[:2]))
    )


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a clock time."""
    return bool(NUMBER.fullmatch(cell) or CLOCK_TIME.fullmatch(cell))


def has_spoilt_number(line: str) -> bool:
    """Whether a line has a decimal or a negative number in it, as no title does."""
    return bool(_SPOILT.search(line))


def is_empty_row(line: str, separator: str | None) -> bool:
    """Whether a line holds no value, but at most words for a missing one."""
    return all(map(NO_VALUE.fullmatch, split(line, separator)))


@cache
def _cell_pattern(separator: str | None) -> re.Pattern[str]:
    end = re.escape(separator) if separator else r"\s"
    padding, least = (" *+", "*") if separator else (r"\s*+", "+")
    quoted = r"\"((?:[^\"]|\"\")*+)\"|'([^']*+)'(?![\d-])"
    return re.compile(rf"{padding}(?:(?:{quoted})[^{end}]*+|'?([^{end}]{least}))[{end}]")
