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
from ecgfast.io.leads import listed
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.table.columns import SAMPLE_ROWS, counts, rises
from ecgfast.io.table.other_layouts import refuse_lead_names
from ecgfast.io.table.roles import open_signals, sort_columns
from ecgfast.io.table.source import TableSource
from ecgfast.io.table.spool import ranges
from ecgfast.io.table.text import labchart
from ecgfast.io.table.text.anonymity import without_names
from ecgfast.io.table.text.cells import holds_rows, split
from ecgfast.io.table.text.dialect import EMPTY, NUMBERS, TEXT, find_dialect
from ecgfast.io.table.text.heading import find_heading
from ecgfast.io.table.text.lines import blocks, rare_separator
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
    lines = first_lines(path, options)
    layout, stated = _find_layout(lines, titles, options)
    preamble, first_rows = lines[: layout.first_row], lines[layout.first_row :]
    signals, clock = sort_columns(layout.parse(["\n".join(first_rows) + "\n"], layout.parsed))
    runs = labchart.Blocks(preamble) if labchart.is_export(preamble) else None
    with closing(blocks(path, options, skip=layout.first_row)) as text:
        # A word in the first column marks a footer, whatever else that column is for.
        wanted = [at for at in layout.parsed if at in (0, clock, *signals)]
        columns = layout.parse(runs.rows_of(text) if runs else text, wanted)

    times = None if clock is None else columns[clock].as_times()
    chosen = [columns[at] for at in signals if columns[at].title.label or _has_values(columns[at])]
    start = layout.clock_start(first_rows) or (runs and runs.start) or stated.start
    stated = replace(stated, start=start, fs=stated_fs or stated.fs)
    if runs and chosen and stated.fs:
        times = runs.times(path, len(chosen[0].values), stated.fs) or times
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
    """Whether a file is mostly rows of numbers, and so no note or list, or is damaged."""
    try:
        return holds_rows(first_lines(path, ReadOptions()))
    except FormatError:
        return path.stat().st_size > 0


def first_lines(path: Path, options: ReadOptions) -> list[str]:
    """Enough lines to pass the preamble, and some rows."""
    lines: list[str] = []
    size = 0
    with closing(blocks(path, options)) as text:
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
    separator = "\t" if rare_separator(options) else options.separator
    dialect = find_dialect(lines, separator, options.decimal)
    heading = find_heading(lines, dialect)
    preamble = read_preamble(lines[: heading.first_row])
    if given and not len(dialect.kinds.rstrip(EMPTY)) <= len(given) <= len(dialect.kinds):
        raise FormatError(f"it has {len(dialect.kinds)} columns, but {len(given)} are described")
    titles = [*(given or [Title(label) for label in preamble.titles] or heading.titles)]
    kinds = dialect.kinds.ljust(len(titles) if dialect.separator else 0, EMPTY)
    limits.check_channel_count(len(kinds))
    titles += [Title()] * (len(kinds) - len(titles))
    layout = Layout(dialect.separator, titles, kinds, heading.first_row)
    if heading.is_unconfirmed and not (given or preamble.titles):
        layout = _without_names(layout, lines, options)
    _refuse_lead_names(layout, lines[layout.first_row :])
    _refuse_leads_as_text(layout, dialect.first_row + 1)
    return layout, preamble


@np.errstate(all="ignore")
def _without_names(layout: Layout, lines: Sequence[str], options: ReadOptions) -> Layout:
    rows = lines[layout.first_row : layout.first_row + SAMPLE_ROWS]
    columns = layout.parse(["\n".join(rows) + "\n"], layout.parsed)
    heads = {at: column.head() for at, column in columns.items()}
    times = [
        at for at, head in heads.items() if columns[at].is_clock or rises(head) or counts(head)
    ]
    heading = [line for line in lines[: layout.first_row] if any(map(str.isalpha, line))] or [""]
    titles = without_names(layout.titles, times, listed(options.leads or ()), heading)
    return replace(layout, titles=titles)


def _text_columns(layout: Layout) -> dict[int, Title]:
    return {at: layout.titles[at] for at, kind in enumerate(layout.kinds) if kind == TEXT}


def _refuse_lead_names(layout: Layout, rows: Sequence[str]) -> None:
    if titles := _text_columns(layout):
        # The last rows may be a footer.
        cells = [split(row, layout.separator) for row in rows[: len(rows) * 9 // 10]]
        for at, title in titles.items():
            refuse_lead_names(title.label, {row[at] for row in cells if row[at:]} - {title.label})


def _refuse_leads_as_text(layout: Layout, line: int) -> None:
    kinds = zip(layout.titles, layout.kinds, strict=False)
    if not any(title.says_ecg and kind in NUMBERS for title, kind in kinds):
        for title in _text_columns(layout).values():
            if title.says_ecg:
                raise FormatError(
                    f"the column {title.label!r} holds text from line {line} on; its cells must "
                    "be plain numbers"
                )


def _refuse_times_as_text(layout: Layout) -> None:
    for title in _text_columns(layout).values():
        if title.role is Role.TIME:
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
