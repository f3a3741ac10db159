"""NAME.diary.csv beside a recording: a time and a note on each row."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ecgfast.analysis.diary_times import DiaryClock, is_date, is_time
from ecgfast.analysis.review import Symptom
from ecgfast.errors import EcgfastError, FormatError
from ecgfast.io.diaries import diary_beside
from ecgfast.io.text_encoding import decode_header
from ecgfast.record import Record

_MOST_BYTES = 100_000  # each entry gets a strip in the report
_SEPARATORS = ",;\t|"
_TIME_TITLE = re.compile(
    r"(time|zeit\b|\bheure|\bhora|tijd|\btid\b|\bora\b|время|时间|時刻|clock|elapsed|offset|onset"
    r"|\bwhen\b|start|^t$|^(s|sec|seconds?|min|minutes?|hours?)$)",
    re.IGNORECASE,
)
_DATE_TITLE = re.compile(r"date|datum|fecha|data|day|tag|jour|дата|日期|日付", re.IGNORECASE)
_REMARK = re.compile(r"#+ (?!time$)")
_COUNTER_TITLE = re.compile(r"|#|n[or]?\.?|id|index|row|unnamed: 0", re.IGNORECASE)

Row = list[str]


class _Columns(NamedTuple):
    """The places of the cells that are no part of the note, and the title of the times."""

    time: int
    date: int | None = None
    counter: int | None = None
    title: str = ""


def read_diary(record: Record) -> tuple[Symptom, ...] | None:
    """The entries of the recording's diary; None if it has none.

    No fault of a diary stops an analysis: it becomes an entry's `problem`.
    """
    path = diary_beside(record.files[0]) if record.files else None
    if path is None:
        return None
    try:
        return tuple(_entries(decode_header(_content(path)), DiaryClock(record)))
    except (EcgfastError, OSError, csv.Error) as error:
        cause = getattr(error, "strerror", None) or str(error).removeprefix(f"{path}: ")
        return (Symptom(None, path.name, f"the file cannot be read: {cause}"),)


def _content(path: Path) -> bytes:
    if path.suffix != ".ecgz":
        _require_small(path.stat().st_size)
        return path.read_bytes()
    from ecgfast.archive.reading import Archive
    from ecgfast.archive.restoring import Restoration

    archive = Archive(path)
    _require_small(sum(file.size for file in archive.manifest.files))
    return b"".join(part for file in Restoration(archive).files() for part in file.content)


def _require_small(size: int) -> None:
    if size > _MOST_BYTES:
        raise FormatError(f"it has {size:,} bytes, and a diary at most {_MOST_BYTES:,}")


def _entries(text: str, clock: DiaryClock) -> Iterator[Symptom]:
    plain = text.strip("\ufeff\x1a").replace("\0", "")
    rows = max((_rows(plain, separator) for separator in _SEPARATORS), key=_fit)
    if "\0" in text and not any(map(_is_entry, rows)):
        raise FormatError("it is no text; save it as CSV")
    first = next((at for at, row in enumerate(rows) if _is_entry(row)), len(rows))
    titled = max((at for at in range(first) if _titles(rows[at])), default=None)
    if titled is None:  # a lone cell above the entries is a heading
        rows = [row for at, row in enumerate(rows) if at >= first or row[1:] or is_time(row[0])]
    for row in rows if titled is None else rows[titled + 1 :]:
        if titled is None or row != rows[titled]:
            yield _entry(
                row, _by_content(row) if titled is None else _by_title(rows[titled]), clock
            )


def _rows(text: str, separator: str) -> list[Row]:
    """Without empty rows, remarks, and the empty cells at a row's end."""
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    rows = [[" ".join(cell.split()) for cell in row] for row in reader]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    return [row for row in rows if re.search(r"\w", "".join(row)) and not _REMARK.match(row[0])]


def _fit(rows: list[Row]) -> tuple[int, int]:
    """How well a separator has parted them: a comma may be a note's or a number's own."""
    return sum(len(row) > 1 for row in rows), sum(map(_is_entry, rows))


def _is_entry(row: Row) -> bool:
    return len(row) > 1 and any(map(is_time, row))


def _titles(row: Row) -> bool:
    return len(row) > 1 and not _is_entry(row) and any(map(_names_time, row))


def _names_time(title: str) -> bool:
    return bool(_TIME_TITLE.search(title.replace("_", " ")) or _DATE_TITLE.fullmatch(title))


def _by_title(titles: Row) -> _Columns:
    dates = [at for at, title in enumerate(titles) if _DATE_TITLE.fullmatch(title)]
    times = [at for at, title in enumerate(titles) if _names_time(title) and at not in dates]
    time = (times or dates)[0]
    counter = 0 if _COUNTER_TITLE.fullmatch(titles[0]) else None
    return _Columns(time, dates[0] if times and dates else None, counter, titles[time])


def _by_content(row: Row) -> _Columns:
    times = sorted((":" not in cell, at) for at, cell in enumerate(row) if is_time(cell))
    time = times[0][1] if times else 0
    return _Columns(time, time - 1 if time and is_date(row[time - 1]) else None)


def _entry(row: Sequence[str], columns: _Columns, clock: DiaryClock) -> Symptom:
    cells = dict(enumerate(row))
    time, date, _ = ("" if at is None else cells.pop(at, "") for at in columns[:3])
    note = ", ".join(filter(None, cells.values()))
    try:
        return Symptom(clock.seconds(time, date, columns.title), note)
    except FormatError as error:
        written = f"{date} {time}".strip()
        return Symptom(None, note, f'"{written}" {error}' if time else "it has no time")
