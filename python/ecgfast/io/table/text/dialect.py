"""How a table is written: its separator, what its columns hold, and where its rows begin."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.table.text.cells import (
    CLOCK_TIME,
    NO_VALUE,
    NUMBER,
    SAMPLE_LINES,
    has_numbers,
    has_spoilt_number,
    is_value,
    split,
)
from ecgfast.io.table.text.separator import find_separator, refuse_split_decimals

# What a column holds, as the parser's letters: a number has its decimal mark, or "?" for either.
CLOCK, TEXT, EMPTY = ":", "-", " "
_WHOLE = "_"  # numbers in which a mark, where one turns up, groups thousands
NUMBERS = ".,?" + _WHOLE

_CLOSER_LINES = 400
_LEAST_VARIETY = 4
_GROUPED = re.compile(r"[-+(]?[1-9]\d{0,2}(?:[.,]\d{3})+[-)]?")
_WORD = re.compile(r"[^\W\d_]{2}")


@dataclass(frozen=True)
class Dialect:
    """`separator` is None for spaces; `kinds` has a letter for each column of the table.

    `first_row` is the number of lines before the first row of samples.
    """

    separator: str | None
    kinds: str
    first_row: int


def find_dialect(lines: Sequence[str], given: str | None, decimal: str | None) -> Dialect:
    """The dialect of the table in which `lines` end. The separator and mark may be given."""
    spread = lines[len(lines) // 8 :: len(lines) // SAMPLE_LINES + 1]
    sample = _likeliest_rows(spread) or _likeliest_rows(lines)[-SAMPLE_LINES:]
    if not sample:
        raise FormatError(
            "it holds no rows of numbers; if its separator is unusual, give that with --separator"
        )
    separator = (given.strip(" ") or None) if given else find_separator(sample, lines, decimal)
    columns = _columns([split(line, separator) for line in sample])
    if separator == "," and not given:
        refuse_split_decimals(columns, sample)
    kinds = [_kind_of(column) for column in columns]
    if decimal:
        kinds = [decimal if kind in NUMBERS else kind for kind in kinds]
    letters = _with_marks(kinds, columns, lines, separator)
    if not letters.strip(TEXT + CLOCK):
        raise FormatError("none of its columns holds plain numbers")
    return Dialect(separator, letters, _find_first_row(lines, separator, letters))


def _columns(rows: Sequence[list[str]]) -> list[tuple[str, ...]]:
    widths = sorted(map(len, rows))
    width = widths[len(widths) * 9 // 10]
    if width > limits.MAX_CHANNELS:
        raise FormatError(
            f"it has {width:,} columns, and the limit is {limits.MAX_CHANNELS:,}; "
            "put each sample on a row of its own"
        )
    return list(zip_longest(*(row[:width] for row in rows), fillvalue=""))


def _with_marks(
    kinds: list[str], columns: Sequence[Sequence[str]], lines: Sequence[str], separator: str | None
) -> str:
    """`kinds`, with a decimal mark for the columns whose own few cells show none."""
    for at, column in enumerate(columns):
        if kinds[at] == "?" and any(map(_GROUPED.fullmatch, column)):
            # Only a few cells may show whether 1,011 is a thousand or one.
            rows = [split(line, separator) for line in lines[:: len(lines) // _CLOSER_LINES + 1]]
            cells = [*column, *(row[at] for row in rows if row[at:])]
            kinds[at] = _decimal_mark(list(filter(NUMBER.fullmatch, cells)))
    # A column such as 1.011 that is silent on its mark follows the others.
    marks = Counter(kind for kind in kinds if kind in ".,")
    usual = marks.most_common(1)[0][0] if marks else "?"
    return "".join(
        kind if kind != "?" else _WHOLE if not marks and _are_hundreds(column) else usual
        for kind, column in zip(kinds, columns, strict=True)
    )


def _are_hundreds(cells: Sequence[str]) -> bool:
    """Whether a column has whole numbers below 1,000, which only its R peaks may pass."""
    digits = [cell.strip("-+()") for cell in cells if NUMBER.fullmatch(cell)]
    is_varied = len(set(digits)) > _LEAST_VARIETY
    return is_varied and all(map(str.isdecimal, digits)) and 2 <= max(map(len, digits)) <= 3


def _likeliest_rows(lines: Sequence[str]) -> list[str]:
    """The lines with numbers; only those without words, unless words are the rule."""
    numeric = [line for line in lines if has_numbers(line)]
    wordless = [line for line in numeric if not _WORD.search(line)]
    return wordless if len(wordless) > len(numeric) / 4 else numeric


def _kind_of(cells: Sequence[str]) -> str:
    """The letter for a column that has `cells`."""
    filled = [cell for cell in cells if cell]
    numbers = [cell for cell in filled if NUMBER.fullmatch(cell)]
    if len(numbers) < len(filled):
        filled = [cell for cell in filled if not NO_VALUE.fullmatch(cell)]
    if not filled:
        return EMPTY
    if len(numbers) > len(filled) / 2:
        return _decimal_mark(numbers)
    return (
        CLOCK
        if sum(bool(CLOCK_TIME.fullmatch(cell)) for cell in filled) > len(filled) / 2
        else TEXT
    )


def _decimal_mark(numbers: Sequence[str]) -> str:
    """The mark that a column's numbers show to be their decimal mark; "?" if they do not."""
    marked = [number for number in numbers if "." in number or "," in number]
    if not marked:
        return "?"
    last_marks = Counter("." if text.rfind(".") > text.rfind(",") else "," for text in marked)
    mark = last_marks.most_common(1)[0][0]
    other = "," if mark == "." else "."
    if all(number.count(mark) > 1 for number in marked) and not _GROUPED.fullmatch(marked[0]):
        return TEXT  # dates
    if not all(_GROUPED.fullmatch(number) and other not in number for number in marked):
        return mark
    # 995 beside 1,011 shows that the mark groups thousands: as decimals they would be far apart.
    largest = max(float(number.strip("-+()").partition(mark)[0]) for number in marked)
    plain = (number.strip("-+()") for number in numbers if mark not in number)
    is_grouping = any(
        len(text) == 3 and text.isdecimal() and int(text) > 5 * largest for text in plain
    )
    return other if is_grouping or any(number.count(mark) > 1 for number in marked) else "?"


def _find_first_row(lines: Sequence[str], separator: str | None, kinds: str) -> int:
    filled = [at for at, kind in enumerate(kinds) if kind not in (TEXT, EMPTY)]

    def fits(cell: str, kind: str) -> bool:
        """A time in a column of numbers is a preamble's."""
        return is_value(cell) if kind == CLOCK else bool(NUMBER.fullmatch(cell))

    def shape(line: str) -> str:
        """For each column of values: "v" for a value, "w" for a word and " " for neither."""
        cells = split(line, separator) + [""] * len(kinds)
        if len(kinds) == 1 and any(cells[1:]):
            return "w"
        return "".join(
            "v" if fits(cells[at], kinds[at]) else " " if NO_VALUE.fullmatch(cells[at]) else "w"
            for at in filled
        )

    for number, line in enumerate(lines):
        found = shape(line) if has_numbers(line) else ""
        # A number after a key is a preamble's; after a spoilt number, it is in a row.
        is_spoilt = "v" in found and has_spoilt_number(split(line, separator)[filled[0]])
        if not found.lstrip().startswith("v") and not (is_spoilt and "w" not in found[1:]):
            continue
        # A lone number in a preamble, such as a count, is followed by more words.
        following = (shape(line) for line in lines[number + 1 : number + 4] if line[:1] != "#")
        if found.count("v") == len(found) or not any(row.startswith("w") for row in following):
            return number
    raise FormatError("it holds no rows of numbers")
