"""How a table is written: its separator, what its columns hold, and where its rows begin."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise, zip_longest
from statistics import fmean, median

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.table.titles import could_be_titles, is_unit, parse_title

# What a column holds, as the parser's letters: a number has its decimal mark, or "?" for either.
CLOCK, TEXT, EMPTY = ":", "-", " "
_WHOLE = "_"  # numbers in which a mark, where one turns up, groups thousands
NUMBERS = ".,?" + _WHOLE

_SAMPLE_LINES = 48
_CLOSER_LINES = 400
_LEAST_VARIETY = 4
_NUMBER = re.compile(r"[-+(]?[.,]?\d(?:[\d.,']| (?=\d{3}))*(?:[eE][-+]?\d+)?[-)]?", re.ASCII)
_CLOCK = re.compile(
    r"\[?(?:[\w ,./-]{1,24}[ T])?\d+:\d\d?(?:[:.,]\d+){0,2}(?: ?[AP]M)?[\d :+/Z-]{0,24}(?:UTC)?\]?",
    re.ASCII | re.IGNORECASE,
)
_NO_VALUE = re.compile(
    r"-?(?:|-|\.|\?|nan|n/?a|<na>|nat|null|none|inf(?:inity)?)|#(?:n/a|nv|[\w/]{1,9}[!?])", re.I
)
_COMMENT = re.compile(r"\s*(?:%|#(?!N/A|NV|[A-Z/0]+[!?]))")
_GROUPED = re.compile(r"[-+(]?[1-9]\d{0,2}(?:[.,]\d{3})+[-)]?")
_COMMA_DECIMAL = re.compile(r"[-+]?(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d+)?(?:[eE][-+]?\d+)?")
_SPOILT = re.compile(r"(?<![\w.])(?:-\d|\d+[.,]\d)")
_QUOTED = re.compile(r'"[^"]*"')
_WORD = re.compile(r"[^\W\d_]{2}")
_A_TIME = re.compile(r"[\"'\[]*(?:[\d./-]{6,10}[ T])?\d+:\d\d[:.]\d")
_A_NUMBER_CELL = re.compile(r"(?:^|[\t;,|] *)[\"']?[-+(]?\.?\d[\d.,:eE+-]*\)?[\"']? *(?:$|[\t;,|])")


@dataclass(frozen=True)
class Dialect:
    """`separator` is None for spaces; `kinds` has a letter for each column of the table.

    `first_row` is the number of lines before the first row of samples.
    """

    separator: str | None
    kinds: str
    first_row: int


def split(line: str, separator: str | None) -> list[str]:
    """The cells of a line, without their padding and quotes."""
    if '"' not in line and "'" not in line:
        return [cell.strip(" \t\0\x1a") for cell in line.split(separator)]
    cells = _cell_pattern(separator).findall(line + separator if separator else f"{line.rstrip()} ")
    return [(double.replace('""', '"') or single or bare).strip() for double, single, bare in cells]


def holds_rows(lines: Sequence[str]) -> bool:
    """Whether `lines` end in rows of numbers, give or take a footer."""
    last = [line for line in lines[-_SAMPLE_LINES:] if line.strip(" \t,;")]
    return sum(map(_has_numbers, last)) > len(last) / 2


def find_dialect(lines: Sequence[str], given: str | None, decimal: str | None) -> Dialect:
    """The dialect of the table in which `lines` end."""
    spread = lines[len(lines) // 8 :: len(lines) // _SAMPLE_LINES + 1]
    sample = _likeliest_rows(spread) or _likeliest_rows(lines)[-_SAMPLE_LINES:]
    if not sample:
        raise FormatError("it holds no rows of numbers")
    separator = (given.strip(" ") or None) if given else _find_separator(sample, lines, decimal)
    rows = [split(line, separator) for line in sample]
    widths = sorted(map(len, rows))
    width = widths[len(widths) * 9 // 10]
    if width > limits.MAX_CHANNELS:
        raise FormatError(
            f"it has {width:,} columns, and the limit is {limits.MAX_CHANNELS:,}; "
            "put each sample on a row of its own"
        )
    columns = list(zip_longest(*(row[:width] for row in rows), fillvalue=""))
    if separator == ",":
        _refuse_split_decimals(columns, sample)
    kinds = [kind_of(column) for column in columns]
    for at, column in enumerate(columns):
        if kinds[at] == "?" and any(map(_GROUPED.fullmatch, column)):
            # Only a few cells may show whether 1,011 is a thousand or one.
            rows = [split(line, separator) for line in lines[:: len(lines) // _CLOSER_LINES + 1]]
            cells = [*column, *(row[at] for row in rows if row[at:])]
            kinds[at] = _decimal_mark(list(filter(_NUMBER.fullmatch, cells)))
    if decimal:
        kinds = [decimal if kind in NUMBERS else kind for kind in kinds]
    # A column such as 1.011 that is silent on its mark follows the others.
    marks = Counter(kind for kind in kinds if kind in ".,")
    usual = marks.most_common(1)[0][0] if marks else "?"
    letters = "".join(
        kind if kind != "?" else _WHOLE if not marks and _are_hundreds(column) else usual
        for kind, column in zip(kinds, columns, strict=True)
    )
    if not letters.strip(TEXT + CLOCK):
        raise FormatError("none of its columns holds plain numbers")
    return Dialect(separator, letters, _find_first_row(lines, separator, letters))


def _are_hundreds(cells: Sequence[str]) -> bool:
    """Whether a column has whole numbers below 1,000, which only its R peaks may pass."""
    digits = [cell.strip("-+()") for cell in cells if _NUMBER.fullmatch(cell)]
    is_varied = len(set(digits)) > _LEAST_VARIETY
    return is_varied and all(map(str.isdecimal, digits)) and 2 <= max(map(len, digits)) <= 3


@cache
def _cell_pattern(separator: str | None) -> re.Pattern[str]:
    end = re.escape(separator) if separator else r"\s"
    padding, least = (" *+", "*") if separator else (r"\s*+", "+")
    quoted = r"\"((?:[^\"]|\"\")*+)\"|'([^']*+)'(?![\d-])"
    return re.compile(rf"{padding}(?:(?:{quoted})[^{end}]*+|'?([^{end}]{least}))[{end}]")


def _has_numbers(line: str) -> bool:
    line = line[:400].strip()
    if not line or _COMMENT.match(line):
        return False
    return bool(
        _A_NUMBER_CELL.search(line)
        or _A_TIME.match(line)
        or all(map(_is_value, split(line, None)[:2]))
    )


def _likeliest_rows(lines: Sequence[str]) -> list[str]:
    """The lines with numbers; only those without words, unless words are the rule."""
    numeric = [line for line in lines if _has_numbers(line)]
    wordless = [line for line in numeric if not _WORD.search(line)]
    return wordless if len(wordless) > len(numeric) / 4 else numeric


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _CLOCK.fullmatch(cell))


def _find_separator(sample: Sequence[str], lines: Sequence[str], decimal: str | None) -> str | None:
    bare = [_QUOTED.sub("q", line) for line in sample]
    for separator in ";|\t":
        # A tab may also be the padding after another separator, or an indent.
        if sum(separator in line.replace(",\t", ",").lstrip("\t") for line in bare) > len(bare) / 2:
            return separator
    with_commas = [line for line in bare if "," in line]
    # Most rows may lack their later cells, and so their separators; the titles then show it.
    for separator in ";|\t" if len(with_commas) > len(bare) / 2 else ";|\t,":
        titles = _titles_above(lines, separator)
        if titles and parse_title(titles[0]).says_ecg and not any(map(is_unit, titles[1:])):
            return separator
    if not with_commas:
        return next((mark for mark in ";|\t" if any(mark in line.strip() for line in bare)), None)
    if decimal:
        return "," if decimal == "." else None
    spaced = [line.split() for line in with_commas]
    if all(len(cells) > 1 for cells in spaced):
        # A comma inside a cell is a decimal mark; one beside a space or a dot is a separator.
        inside = [cell for cells in spaced for cell in cells if "," in cell]
        is_decimal = all(re.fullmatch(r"[-+]?[\d:]+,\d+(?:[eE][-+]?\d+)?", cell) for cell in inside)
        return None if is_decimal and len(inside) > len(spaced) * _has_dates(spaced) else ","
    decimals = sum(bool(_COMMA_DECIMAL.fullmatch(line.strip())) for line in with_commas)
    is_one_number = decimals > 0.97 * len(with_commas) and not all("." in line for line in bare)
    return None if is_one_number and _is_one_column(bare, lines) else ","


def _has_dates(rows: Sequence[Sequence[str]]) -> bool:
    """Whether rows are like 2020-03-02 08:30:00,512: a time and a count, if nothing follows."""
    return all(len(cells) == 2 and ":" in cells[1] for cells in rows)


def _is_one_column(sample: Sequence[str], lines: Sequence[str]) -> bool:
    """Whether rows such as 995,101 are one number with a decimal comma, and not two numbers."""
    pairs = _pairs(sample)
    if not pairs:
        return True  # they have exponents
    is_padded = any(re.fullmatch(r"-?0\d+", whole) for whole, _ in pairs)
    if not is_padded and any(whole == "-0" or re.match(r"0\d", part) for whole, part in pairs):
        return True
    if is_padded or _titles_above(lines, ","):
        return False
    if len(pairs) < 0.9 * len(sample) or len({whole for whole, _ in pairs}) <= 3 < len(pairs):
        return True
    # From one sample to the next, decimals vary over their whole range; a second signal does not.
    run = [(int(whole), int(part)) for whole, part in _pairs(lines[-_SAMPLE_LINES:]) or pairs]
    if len(run) < 2 or all(a[0] < b[0] for a, b in pairwise(run)):
        return False
    roughness = fmean(abs(b[1] - a[1]) for a, b in pairwise(run))
    digits = median(len(part) for _, part in pairs)
    return len({part for _, part in pairs}) == 1 or bool(roughness > 0.15 * 10**digits)


def _pairs(lines: Iterable[str]) -> list[tuple[str, str]]:
    matches = (re.fullmatch(r"([-+]?\d{1,20}),(\d{1,20})", line.strip()) for line in lines)
    return [(match[1], match[2]) for match in matches if match]


def _titles_above(lines: Sequence[str], separator: str) -> list[str]:
    """The titles on the line above the first bare numbers, if it has several; else none."""
    above = ""
    for line in lines:
        if re.fullmatch(r"[-+\d.,;|\s]+", line) and _has_numbers(line):
            titles = split(above, separator)
            return titles if len(titles) > 1 and all(titles[1:]) and could_be_titles(titles) else []
        above = line
    return []


def _refuse_split_decimals(columns: Sequence[Sequence[str]], sample: Sequence[str]) -> None:
    """Refuses rows such as 0,004,-0,145, in which commas are both separators and decimal marks."""
    if any("." in line or '"' in line for line in sample):
        return
    for wholes, parts in pairwise(columns):
        has_zeros = any(re.fullmatch(r"0\d+", part) for part in parts)
        is_padded = any(re.fullmatch(r"-?0\d+", whole) for whole in wholes)
        if has_zeros and not is_padded and "-0" in wholes:
            raise FormatError(
                "its commas seem to be both separators and decimal marks; save it with "
                "semicolons or tabs between the columns"
            )


def kind_of(cells: Sequence[str]) -> str:
    """The letter for a column that has `cells`."""
    filled = [cell for cell in cells if cell]
    numbers = [cell for cell in filled if _NUMBER.fullmatch(cell)]
    if len(numbers) < len(filled):
        filled = [cell for cell in filled if not _NO_VALUE.fullmatch(cell)]
    if not filled:
        return EMPTY
    if len(numbers) > len(filled) / 2:
        return _decimal_mark(numbers)
    return CLOCK if sum(bool(_CLOCK.fullmatch(cell)) for cell in filled) > len(filled) / 2 else TEXT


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

    def is_value(cell: str, kind: str) -> bool:
        """A time in a column of numbers is a preamble's."""
        return _is_value(cell) if kind == CLOCK else bool(_NUMBER.fullmatch(cell))

    def shape(line: str) -> str:
        """For each column of values: "v" for a value, "w" for a word and " " for neither."""
        cells = split(line, separator) + [""] * len(kinds)
        if len(kinds) == 1 and any(cells[1:]):
            return "w"
        return "".join(
            "v"
            if is_value(cells[at], kinds[at])
            else " "
            if _NO_VALUE.fullmatch(cells[at])
            else "w"
            for at in filled
        )

    for number, line in enumerate(lines):
        found = shape(line) if _has_numbers(line) else ""
        # A number after a key is a preamble's; after a spoilt number, it is in a row.
        is_spoilt = "v" in found and _SPOILT.search(split(line, separator)[filled[0]])
        if not found.lstrip().startswith("v") and not (is_spoilt and "w" not in found[1:]):
            continue
        # A lone number in a preamble, such as a count, is followed by more words.
        following = (shape(line) for line in lines[number + 1 : number + 4] if line[:1] != "#")
        if found.count("v") == len(found) or not any(row.startswith("w") for row in following):
            return number
    raise FormatError("it holds no rows of numbers")


def has_spoilt_number(line: str) -> bool:
    """Whether a line has a decimal or a negative number in it, as no title does."""
    return bool(_SPOILT.search(line))


def is_empty_row(line: str, separator: str | None) -> bool:
    """Whether a line holds no value, but at most words for a missing one."""
    return all(map(_NO_VALUE.fullmatch, split(line, separator)))
