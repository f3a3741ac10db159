"""The labels and units of a table's columns, where its preamble lists them."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from ecgfast.io.table.titles import Title, is_unit, parse_title

_MAX_LINE_CHARS = 8192
_KEYED = re.compile(r"[#%/\s\"]*([^:=\t,;\"]{1,30}?)\"? *(?::=|[:=\t,;])\s*(.*)")
_LABEL_KEY = re.compile(
    r"(?:(?:channel|signal|column)[ _]?)?labels?|channels|signals|columns|leads"
    r"|(?:channel|signal|column|lead)[ _]?(?:name|title)s?"
)
_UNIT_KEY = re.compile(r"(?:(?:channel|signal)[ _]?)?units?(?:[ _]?names?)?")
_NUMBERED_KEY = re.compile(r"(?:ch|channel|kanal|canal|signal|column|col)[ #._]*\d+")
_CHANNEL_COUNT = re.compile(r"(\d{1,4}) channels?[\s,]*")


def listed_channels(lines: Sequence[str], widths: Sequence[int]) -> list[Title]:
    """The titles that the `lines` above a table list, if they are as many as one of `widths`."""
    keyed = [
        (parts[1].casefold(), parts[2])
        for line in lines
        if (parts := _KEYED.fullmatch(line[:_MAX_LINE_CHARS]))
    ]
    labels = [value for key, value in keyed if _LABEL_KEY.fullmatch(key)]
    units = [value for key, value in keyed if _UNIT_KEY.fullmatch(key)]
    numbered = [value for key, value in keyed if _NUMBERED_KEY.fullmatch(key)]
    ways = [
        acqknowledge_channels(lines),
        # A line for all channels, as LabChart and BioSPPy write; or one for each, as Bard does.
        *(_paired(_cells(line), _cells(units[-1]) if units else []) for line in labels[-1:]),
        _paired([_first_cell(line) for line in labels], [_first_cell(line) for line in units]),
        [_label_and_unit(line) for line in numbered],
    ]
    return next((titles for titles in ways if titles and len(titles) in widths), [])


def acqknowledge_channels(lines: Sequence[str]) -> list[Title]:
    """BIOPAC's AcqKnowledge gives the number of channels, and then two lines for each."""
    for at, line in enumerate(lines[:8]):
        if count := _CHANNEL_COUNT.fullmatch(line):
            rest = [text.strip(' \t,"') for text in lines[at + 1 : at + 1 + 2 * int(count[1])]]
            if len(rest) == 2 * int(count[1]):
                return _paired(rest[::2], rest[1::2])
    return []


def _paired(labels: Sequence[str], units: Sequence[str]) -> list[Title]:
    if not all(re.search(r"[^\W\d_]", label) for label in labels):
        return []  # such as "Channels: 1"
    units = units if len(units) == len(labels) else []
    return [parse_title(label, unit) for label, unit in zip_longest(labels, units, fillvalue="")]


def _cells(text: str) -> list[str]:
    separator = "\t" if "\t" in text.strip() else "[,;]"
    return [cell.strip(" \t\"'[]") for cell in re.split(separator, text.strip(" \t,;"))]


def _first_cell(text: str) -> str:
    return _cells(text)[0]


def _label_and_unit(text: str) -> Title:
    label, *rest = (cell.strip(" \"'") for cell in re.split(r"[\t,;]", text))
    return parse_title(label, next(filter(is_unit, rest), ""))
