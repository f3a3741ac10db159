"""Arrow's batches of rows as a recording: the way in for data frames and Parquet files."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ecgfast._shared.arguments import MAX_LEADS
from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.table.other_layouts import refuse_lead_names
from ecgfast.io.table.roles import Column, ColumnSource, Stated, open_signals, sort_columns
from ecgfast.io.table.spool import Spool, Store
from ecgfast.io.table.titles import Title, parse_title

_TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def open_batches(
    format: str,
    path: Path,
    schema: pa.Schema,
    batches: Iterable[pa.RecordBatch],
    fs: float | None,
    stated: Stated,
    store: Store,
) -> ColumnSource:
    """The recording in the rows of `batches`. Columns that hold no numbers or times are left."""
    limits.check_channel_count(len(schema))
    clocks = {at: _Clock() for at, field in enumerate(schema) if is_clock(field.type)}
    numeric = [at for at, field in enumerate(schema) if is_number(field.type)]
    if not numeric:
        raise FormatError("none of its columns holds plain numbers")
    spools = {at: Spool(store) for at in sorted([*clocks, *numeric])}
    names: dict[int, set[str]] = {
        at: set() for at, field in enumerate(schema) if is_text(field.type)
    }
    for batch in batches:
        for at, seen in names.items():
            if len(seen) <= MAX_LEADS:
                seen.update(batch[at].unique()[: MAX_LEADS + 1].to_pylist())
        for at, spool in spools.items():
            spool.append(clocks[at].seconds(batch[at]) if at in clocks else _numbers(batch[at]))
    for at, seen in names.items():
        refuse_lead_names(schema.names[at], seen)
    columns = {
        at: Column(title_of(schema.names[at]), spool, at in clocks) for at, spool in spools.items()
    }
    signals, clock = sort_columns(columns)
    times = None if clock is None else columns[clock].as_times()
    starts = [clocks[at].start for at in (clock, *clocks) if at in clocks]
    stated = replace(stated, start=next(filter(None, starts), stated.start))
    return open_signals(format, path, [columns[at] for at in signals], times, fs, stated)


def is_number(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def is_text(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def title_of(name: str) -> Title:
    """The title of a column; the names that libraries make up for want of one are none."""
    is_made_up = name.isdecimal() or name.startswith("__index_level_")
    return Title() if is_made_up else parse_title(name)


def is_clock(kind: pa.DataType) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_duration(kind) or pa.types.is_time(kind))


def _numbers(cells: pa.Array) -> NDArray[Any]:
    if not pa.types.is_float32(cells.type):
        cells = cells.cast(pa.float64(), safe=False)
    return np.asarray(cells.to_numpy(zero_copy_only=False))


class _Clock:
    """Turns a column of times into seconds from its first, which floats can hold exactly enough."""

    def __init__(self) -> None:
        self.start: datetime | time | None = None
        self._origin: int | None = None

    def seconds(self, cells: pa.Array) -> NDArray[np.float64]:
        ticks = cells.view(pa.int32() if pa.types.is_time32(cells.type) else pa.int64())
        if self._origin is None and cells.null_count < len(cells):
            self._origin = ticks.drop_null()[0].as_py()
            self.start = _moment(cells.drop_null()[:1])
        elapsed = pc.subtract(ticks.cast(pa.int64()), self._origin or 0)
        return np.asarray(_numbers(elapsed) / _TICKS_PER_SECOND[cells.type.unit])


def _moment(cell: pa.Array) -> datetime | time | None:
    """The clock time in a column of one cell; None for a time that has elapsed."""
    try:
        if pa.types.is_time(cell.type):
            clock: time = cell.cast(pa.time64("us"), safe=False)[0].as_py()
            return clock if clock.hour or clock.minute else None
        if pa.types.is_timestamp(cell.type):
            local = pc.local_timestamp(cell) if cell.type.tz else cell
            moment: datetime = local.cast(pa.timestamp("us"), safe=False)[0].as_py()
            return None if moment.date() == datetime(1970, 1, 1).date() else moment
    except (pa.ArrowException, OverflowError, ValueError):
        pass
    return None
