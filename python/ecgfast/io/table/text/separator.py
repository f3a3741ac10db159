"""What lies between the cells of a table. A comma may as well be a decimal mark."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import fmean, median

from ecgfast.errors import FormatError
from ecgfast.io.table.text.cells import SAMPLE_LINES, has_numbers, split
from ecgfast.io.table.titles import could_be_titles, is_unit, parse_title

_PLAIN_MARKS = ";|\t"
_CLOSER_LINES = 2000
_SPACED_DECIMAL = re.compile(r"[-+]?[\d:]+,\d+(?:[eE][-+]?\d+)?")
_COMMA_DECIMAL = re.compile(r"[-+]?(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d+)?(?:[eE][-+]?\d+)?")
_QUOTED = re.compile(r'"[^"]*"')


def find_separator(rows: Sequence[str], lines: Sequence[str], decimal: str | None) -> str | None:
    """The separator in `rows`, which are a sample of `lines`; None for spaces, or one column."""
    rows = [_QUOTED.sub("q", row) for row in rows]
    if mark := _in_most_rows(rows) or _in_titles(rows, lines):
        return mark
    if not any("," in row for row in rows):
        return _in_any_row(rows)
    are_decimal = decimal == "," if decimal else _commas_are_decimal(rows, lines)
    return None if are_decimal else ","


def _in_most_rows(rows: Sequence[str]) -> str | None:
    # A tab may also be the padding after another separator, or an indent.
    rows = [row.replace(",\t", ",").lstrip("\t") for row in rows]
    return next((mark for mark in _PLAIN_MARKS if _most_hold(rows, mark)), None)


def _in_titles(rows: Sequence[str], lines: Sequence[str]) -> str | None:
    """Most rows may lack their later cells, and so their separators; the titles then show it."""
    for mark in _PLAIN_MARKS if _most_hold(rows, ",") else f"{_PLAIN_MARKS},":
        titles = _titles_above(lines, mark)
        if titles and parse_title(titles[0]).says_ecg and not any(map(is_unit, titles[1:])):
            return mark
    return None


def _in_any_row(rows: Sequence[str]) -> str | None:
    return next((mark for mark in _PLAIN_MARKS if any(mark in row.strip() for row in rows)), None)


def _most_hold(rows: Sequence[str], mark: str) -> bool:
    return sum(mark in row for row in rows) > len(rows) / 2


def _commas_are_decimal(rows: Sequence[str], lines: Sequence[str]) -> bool:
    with_commas = [row.strip() for row in rows if "," in row]
    spaced = [row.split() for row in with_commas]
    if all(len(cells) > 1 for cells in spaced):
        return _are_spaced_decimals(spaced)
    n_decimals = sum(bool(_COMMA_DECIMAL.fullmatch(row)) for row in with_commas)
    are_numbers = n_decimals > 0.97 * len(with_commas) and not all("." in row for row in rows)
    return are_numbers and _is_one_column(rows, lines)


def _are_spaced_decimals(rows: Sequence[Sequence[str]]) -> bool:
    """A comma inside a cell is a decimal mark; one beside a space or a dot is a separator."""
    inside = [cell for cells in rows for cell in cells if "," in cell]
    # 2020-03-02 08:30:00,512 is a time and a count, if nothing follows.
    is_time_and_count = all(len(cells) == 2 and ":" in cells[1] for cells in rows)
    return (
        all(map(_SPACED_DECIMAL.fullmatch, inside)) and len(inside) > len(rows) * is_time_and_count
    )


def _is_one_column(rows: Sequence[str], lines: Sequence[str]) -> bool:
    """Whether rows such as 995,101 are one number with a decimal comma, and not two numbers."""
    if not (pairs := _pairs(rows)):
        return True  # they have exponents
    wholes, parts = zip(*_pairs(lines[-_CLOSER_LINES:]), *pairs, strict=True)
    if _are_padded(wholes):
        return False
    if "-0" in wholes or _are_padded(parts):
        return True
    if _titles_above(lines, ","):
        return False
    if len(pairs) < 0.9 * len(rows):
        return True  # whole numbers are written without a comma
    if _are_counts(parts):
        return False
    if len(set(wholes)) <= 3 < len(set(parts)):
        return _is_flat_decimal(wholes, parts)
    return _vary_as_decimals(_pairs(lines[-SAMPLE_LINES:]) or pairs, parts)


def _are_padded(numbers: Iterable[str]) -> bool:
    return any(re.fullmatch(r"-?0\d+", number) for number in numbers)


def _are_counts(parts: Sequence[str]) -> bool:
    """Decimals either have a fixed length, or do not end in 0."""
    ends_in_zero = any(len(part) > 1 and part[-1] == "0" for part in parts)
    return ends_in_zero and len(set(map(len, parts))) > 1


def _is_flat_decimal(wholes: Sequence[str], parts: Sequence[str]) -> bool:
    """Whether 0,512 is a decimal, and not a flag and a count, where the 0 hardly changes.

    If it never does, both give the same shape. If it does, a decimal should pass through 1,0xx.
    """
    if len(set(wholes)) > 1 and min(map(len, parts)) > 1:
        raise FormatError(
            f"a row such as {wholes[0]},{parts[0]} may be one number or two; say which with "
            "--decimal , or --separator , (decimal= or separator= in Python)"
        )
    return True


def _vary_as_decimals(run: Sequence[tuple[str, str]], parts: Sequence[str]) -> bool:
    """From one sample to the next, decimals vary over their whole range; a second lead does not."""
    steps = [(int(b[0]) - int(a[0]), int(b[1]) - int(a[1])) for a, b in pairwise(run)]
    if all(whole > 0 for whole, _ in steps):
        return False
    roughness = fmean(abs(part) for _, part in steps)
    return len(set(parts)) == 1 or bool(roughness > 0.15 * 10 ** median(map(len, parts)))


def _pairs(lines: Iterable[str]) -> list[tuple[str, str]]:
    matches = (re.fullmatch(r"([-+]?\d{1,20}),(\d{1,20})", line.strip()) for line in lines)
    return [(match[1], match[2]) for match in matches if match]


def _titles_above(lines: Sequence[str], separator: str) -> list[str]:
    """The titles on the line above the first bare numbers, if it has several; else none."""
    above = ""
    for line in lines:
        if re.fullmatch(r"[-+\d.,;|\s]+", line) and has_numbers(line):
            titles = split(above, separator)
            return titles if len(titles) > 1 and all(titles[1:]) and could_be_titles(titles) else []
        above = line
    return []


def refuse_split_decimals(columns: Sequence[Sequence[str]], rows: Sequence[str]) -> None:
    """Refuses rows such as 0,004,-0,145, in which commas are both separators and decimal marks."""
    if any("." in row or '"' in row for row in rows):
        return
    for wholes, parts in pairwise(columns):
        if "-0" in wholes and _are_padded(parts) and not _are_padded(wholes):
            raise FormatError(
                "its commas seem to be both separators and decimal marks; save it with "
                "semicolons or tabs between the columns"
            )
