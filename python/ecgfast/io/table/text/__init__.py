"""CSV, TSV and other tables of text, as devices, spreadsheets and scripts write them.

The first lines show how the table is laid out; the kernel then parses all of it, once, in pieces.
"""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.table.columns import TableSource
from ecgfast.io.table.roles import open_signals, sort_columns
from ecgfast.io.table.spool import ranges
from ecgfast.io.table.text.dialect import EMPTY, NUMBERS, TEXT, find_dialect, holds_rows
from ecgfast.io.table.text.heading import find_heading
from ecgfast.io.table.text.lines import blocks
from ecgfast.io.table.text.parsing import Layout, ParsedColumn
from ecgfast.io.table.text.preamble import Preamble, read_preamble
from ecgfast.io.table.titles import Role, Title


def open_source(
    path: Path,
    options: ReadOptions,
    *,
    titles: Sequence[Title] = (),
    stated_fs: float | None = None,
) -> TableSource:
    """The recording in a text file.

    `titles` and `stated_fs` are what another file says of this one.
    """
    lines = first_lines(path, options.encoding)
    layout, stated = _find_layout(lines, titles, options)
    first_rows = lines[layout.first_row :]
    parsed = [at for at, kind in enumerate(layout.kinds) if kind != TEXT]
    signals, clock = sort_columns(layout.parse(["\n".join(first_rows) + "\n"], parsed))
    with closing(blocks(path, options.encoding, skip=layout.first_row)) as text:
        # A word in the first column marks a footer, whatever else that column is for.
        columns = layout.parse(text, [at for at in parsed if at in (0, clock, *signals)])

    times = None if clock is None else columns[clock].as_times()
    chosen = [columns[at] for at in signals if columns[at].title.label or _has_values(columns[at])]
    start = layout.clock_start(first_rows) or stated.start
    stated = replace(stated, start=start, fs=stated_fs or stated.fs)
    if times is None and not (options.fs or stated.fs):
        _refuse_times_as_text(layout)
    source = open_signals("text", path, chosen, times, options.fs, stated)
    for channel in source.ecg or range(len(chosen)):
        _check_cells(path, chosen[channel])
    return source


def holds_recording(path: Path) -> bool:
    """Whether a file is a table by its suffix, or a .txt file that holds one."""
    return path.suffix.lower() != ".txt" or holds_table(path)


def holds_table(path: Path) -> bool:
    """Whether a file is mostly rows of numbers, and so no note or list."""
    try:
        lines = first_lines(path)
    except FormatError:
        return False
    return holds_rows(lines)


def first_lines(path: Path, encoding: str | None = None) -> list[str]:
    """Enough lines to pass the preamble, and some rows."""
    lines: list[str] = []
    size = 0
    with closing(blocks(path, encoding)) as text:
        for block in text:
            lines += block.removesuffix("\n").split("\n")
            size += len(block)
            if holds_rows(lines):
                break
            if size > limits.MAX_HEADER_BYTES:
                raise FormatError(
                    f"it has no rows of numbers in its first {limits.MAX_HEADER_BYTES:,} "
                    "characters, which is the limit for a preamble"
                )
    if not lines:
        raise FormatError("the file is empty")
    return lines


def _find_layout(
    lines: Sequence[str], given: Sequence[Title], options: ReadOptions
) -> tuple[Layout, Preamble]:
    dialect = find_dialect(lines, options.separator, options.decimal)
    heading = find_heading(lines, dialect)
    preamble = read_preamble(lines[: heading.first_row])
    if given and not len(dialect.kinds.rstrip(EMPTY)) <= len(given) <= len(dialect.kinds):
        raise FormatError(f"it has {len(dialect.kinds)} columns, but {len(given)} are described")
    titles = [*(given or [Title(label) for label in preamble.titles] or heading.titles)]
    kinds = dialect.kinds.ljust(len(titles) if dialect.separator else 0, EMPTY)
    limits.check_channel_count(len(kinds))
    titles += [Title()] * (len(kinds) - len(titles))
    for title, kind in zip(titles, kinds, strict=False):
        if (
            kind == TEXT
            and title.says_ecg
            and not any(
                other.says_ecg and other_kind in NUMBERS
                for other, other_kind in zip(titles, kinds, strict=False)
            )
        ):
            raise FormatError(
                f"the column {title.label!r} holds text from line {dialect.first_row + 1} on; "
                "its cells must be plain numbers"
            )
    return Layout(dialect.separator, titles, kinds, heading.first_row), preamble


def _refuse_times_as_text(layout: Layout) -> None:
    for title, kind in zip(layout.titles, layout.kinds, strict=False):
        if kind == TEXT and title.role is Role.TIME:
            raise FormatError(
                f"the file does not give its sampling rate, as the column {title.label!r} holds "
                "neither plain numbers nor clock times; give it with --fs (fs= in Python)"
            )


def _has_values(column: ParsedColumn) -> bool:
    return any(np.isfinite(column.values[rows]).any() for rows in ranges(len(column.values)))


def _check_cells(path: Path, column: ParsedColumn) -> None:
    """Warns of a few cells that are not numbers. Many mean that the file was misunderstood."""
    if column.unreadable:
        fault = (
            f"{column.unreadable:,} of the cells in column {column.position + 1} are not numbers "
            f"like the rest, the first on line {column.first_unreadable_line:,}"
        )
        if column.unreadable > len(column.values) / 4 + 1:
            raise FormatError(f"{fault}; write all of them the same way, or leave them empty")
        limits.warn(path, f"{fault}; they are taken as missing")
