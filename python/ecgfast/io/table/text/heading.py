"""The lines above a table: its row of titles, its row of units, and the preamble above those."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from ecgfast._shared.units import voltage_unit
from ecgfast.errors import FormatError
from ecgfast.io.labels import is_generic, is_plain_label
from ecgfast.io.table.text.cells import has_spoilt_number, is_empty_row, split
from ecgfast.io.table.text.channel_list import acqknowledge_channels, listed_channels
from ecgfast.io.table.text.dialect import (
    EMPTY,
    TEXT,
    Dialect,
)
from ecgfast.io.table.text.preamble import Preamble, read_preamble
from ecgfast.io.table.titles import Role, Title, could_be_titles, is_unit, only_title, parse_title

_MAX_SPACED_CHARS = 8192
_MAX_SPOILT_ROWS = 3
_REMARK = re.compile(r"^\s*(?:[#%]\s|//)|[^\W\d]\s*[:=]|\d ?(?:hz|mm/)", re.IGNORECASE)
_RULE = re.compile(r"[-=_*~#`|+:\s]{3,}|```\w*|\[?data\]?:?|#? ?end ?of ?header", re.IGNORECASE)
# Between spaces, a title goes on over its unit, a "#", or the name of a lead.
_SPACED_TITLE = re.compile(
    r"(?:(?:elapsed|lead|ch|channel) )?[^\s(\[]+(?: #)?(?: ?[(\[][^)\]]*[)\]])?", re.IGNORECASE
)


@dataclass(frozen=True)
class Heading:
    """`titles` is empty if the table has none. `first_row` counts the lines above its rows.

    `is_unconfirmed` says that the titles are just the line above the rows, and no keyed list.
    """

    titles: Sequence[Title]
    first_row: int
    is_unconfirmed: bool = False


def find_heading(lines: Sequence[str], dialect: Dialect) -> Heading:
    """The heading of the table in `lines`."""
    separator, first_row = dialect.separator, dialect.first_row
    if _numbers_its_columns(lines[first_row:], separator):
        return Heading([], first_row + 1)

    above = [
        number
        for number in range(first_row)
        if not is_empty_row(lines[number], separator) and not _RULE.fullmatch(lines[number])
    ]
    while _ends_in_spoilt_row(
        [lines[number] for number in above[-_MAX_SPOILT_ROWS - 1 :]], dialect
    ):
        first_row = above.pop()
    rows = [_title_cells(lines[number], dialect) for number in above[-3:]]
    titles = _titles(rows, dialect, above[-1] + 1) if rows else []
    listed = _with_listed(titles, lines[:first_row], dialect)
    if _counts_samples(lines[: first_row + 1], titles, separator):
        return Heading(listed, first_row + 1)
    top = above[-1] + 1 if above else 0
    first_sample = _first_sample(lines, top, first_row, bool(listed), separator)
    return Heading(listed, first_sample, is_unconfirmed=listed is titles and bool(titles))


def _first_sample(
    lines: Sequence[str], top: int, first_value: int, has_titles: bool, separator: str | None
) -> int:
    """Rows without values, from the heading's end at `top` on, are samples that are missing."""
    if has_titles and first_value == top + 1 and set(split(lines[top], separator)) == {"-"}:
        return first_value  # a row of units that gives none
    for number in range(first_value - 1, top - 1, -1):
        line = lines[number]
        is_layout = not line.strip(" \t,;") and not has_titles and top > 0
        if is_layout or (_RULE.fullmatch(line) and line.strip()):
            return number + 1
    return top if has_titles else _first_filled(lines, top)


def _ends_in_spoilt_row(lines: Sequence[str], dialect: Dialect) -> bool:
    """Whether the last of the `lines` above the rows is one of them, with a word for a number."""
    for at in range(len(lines) - 1, -1, -1):
        cells = _title_cells(lines[at], dialect)
        titles = [parse_title(cell) for cell in cells]
        if _fits(cells, dialect) and any(title.says_ecg for title in titles):
            # Only below a title with a unit is a bare word no part of the heading.
            is_sure = any(voltage_unit(title.unit) for title in titles)
            below = lines[at + 1 :]
            return bool(below) and all(_is_spoilt_row(row, dialect, is_sure) for row in below)
    return False


def _is_spoilt_row(line: str, dialect: Dialect, may_be_words: bool) -> bool:
    cells = _title_cells(line, dialect)
    if _REMARK.search(line) or _are_units(cells) or read_preamble([line]) != Preamble():
        return False
    if len(dialect.kinds) > 1 and len(cells) < len(dialect.kinds.rstrip(EMPTY)):
        return False
    is_word = len(line.split()) == len(cells) == 1 and not is_plain_label(line)
    return (
        has_spoilt_number(line) or any(map(str.isdecimal, cells[1:])) or (may_be_words and is_word)
    )


def _counts_samples(lines: Sequence[str], titles: Sequence[Title], separator: str | None) -> bool:
    """Whether the last of `lines` counts each channel's samples, as AcqKnowledge's does."""
    cells = split(lines[-1], separator)
    has_no_time = bool(titles) and titles[0].role is Role.TIME and not cells[0]
    signals = titles[has_no_time:]
    return (
        any(title.label for title in signals)
        and all(re.fullmatch(r"(?:CH\d+)?", title.label) for title in signals)
        and all(cell.isdecimal() for cell in cells if cell)
        and (has_no_time or bool(acqknowledge_channels(lines)))
    )


def _with_listed(titles: list[Title], lines: Sequence[str], dialect: Dialect) -> list[Title]:
    """`titles`, or the labels that the preamble lists where the titles say less."""
    columns = [at for at, kind in enumerate(dialect.kinds) if kind not in (TEXT, EMPTY)]
    listed = listed_channels(lines, (len(columns), len(columns) - 1))
    if not listed:
        return titles
    untimed = columns[-len(listed) :]
    own = dict(enumerate(titles))
    is_row_of_list = listed[-1] in titles or any(title.label.endswith("=") for title in titles)
    if is_row_of_list or re.search(r"[:=]", titles[0].label if titles else ""):
        own = {}
    if any(not is_generic(own.get(at, Title()).label) for at in untimed):
        return titles
    if any(line.startswith("ChannelTitle=") for line in lines):
        own = {0: Title("time", "s")}  # LabChart
    for at, title in zip(untimed, listed, strict=True):
        own[at] = Title(title.label, title.unit or own.get(at, Title()).unit)
    return [own.get(at, Title()) for at in range(len(dialect.kinds))]


def _first_filled(lines: Sequence[str], top: int) -> int:
    return next(number for number in range(top, len(lines)) if lines[number].strip(" "))


def _numbers_its_columns(lines: Sequence[str], separator: str | None) -> bool:
    """Whether the first line is 0,1,2, which pandas writes for columns without names."""
    cells = split(lines[0], separator)
    numbers = cells[1:] if cells[0] == "" else cells
    if numbers != [str(number) for number in range(len(numbers))]:
        return False
    return len(cells) > 2 or cells[0] == "" or all("." in line for line in lines[1:] or [""])


def _title_cells(line: str, dialect: Dialect) -> list[str]:
    line = re.sub(r"^(?:[#%]+|//) *(?=[^\t,;|])", "", line)
    width = len(dialect.kinds)
    if dialect.separator:
        return split(line, dialect.separator)
    line = line[:_MAX_SPACED_CHARS]
    if width == 1:
        cells = split(line, "\t")
        is_pair = re.search(r"[,;]", re.sub(r"\(.*\)|\[.*\]", "", cells[0]).rstrip(",;"))
        return cells if is_pair is None else re.split(r"[,;]", line)
    ways = (
        split(line, None),
        re.split(r"\s{2,}|\t|, ?", line.strip()),
        _SPACED_TITLE.findall(line),
        re.split(r"(?<=[)\]]) +", line.strip()),
    )
    fitting = (cells for count in (width, width - 1) for cells in ways if len(cells) == count)
    return next(fitting, ways[0][:1])


def _titles(rows: Sequence[list[str]], dialect: Dialect, line_number: int) -> list[Title]:
    """The titles in the last rows above a table."""
    # Shimmer may put a row of CAL and RAW between the titles and the units.
    rows = [row for row in rows if not set(row) <= {"CAL", "UNCAL", "RAW", ""} or row is rows[-1]][
        -2:
    ]
    names, units = rows[-1], []
    if (
        len(rows) == 2
        and _are_units(rows[1])
        and could_be_titles(rows[1])
        and _fits(rows[0], dialect)
    ):
        names, units = rows
    width = len(dialect.kinds.rstrip(EMPTY))
    if width == 1 and len(dialect.kinds) == 1 and any(names[1:]):
        return []  # a key and its value
    if len(names) == width - 1 > 0 and _may_lack_first(names):
        names, units = ["", *names], ["", *units]  # R gives its row numbers no title
    if not _fits(names, dialect):
        is_short = 1 < len(names) < len(dialect.kinds.rstrip(EMPTY + TEXT)) and all(names)
        if (
            is_short
            and dialect.separator == ","
            and could_be_titles(names)
            and _may_lack_first(names)
        ):
            raise FormatError(
                f"line {line_number} has {len(names)} titles, but the rows have {width} cells; if "
                "commas are decimal marks too, save it with semicolons between the columns"
            )
        return []
    units = [*units, *[""] * len(names)]
    if len(names) == 1:
        return [only_title(names[0], units[0])]
    return [parse_title(name, unit) for name, unit in zip(names, units, strict=False)]


def _may_lack_first(names: Sequence[str]) -> bool:
    """Whether a row that is too short for the table still names signals."""
    return any(parse_title(name).says_ecg and len(name.split()) <= 2 for name in names)


def _are_units(cells: Sequence[str]) -> bool:
    filled = [cell for cell in cells if cell.strip("-")]
    units = [cell for cell in filled if is_unit(cell.strip("()[] ")) or cell[0] in "(["]
    # "V" alone may be the chest lead, in a row of titles such as II, V.
    return len(units) >= len(filled) / 2 and (units != ["V"] or len(filled) == 1)


def _fits(names: Sequence[str], dialect: Dialect) -> bool:
    """Whether a row has a title for each column of values; the first may be an index."""
    wanted = [at for at, kind in enumerate(dialect.kinds) if kind not in (TEXT, EMPTY)]
    titled = [at for at in wanted if at < len(names) and names[at]]
    untitled = set(wanted[1:]) - set(titled)
    is_enough = (titled and not untitled) or (len(titled) >= 2 and len(names) > wanted[-1])
    return bool(is_enough) and could_be_titles(names)
