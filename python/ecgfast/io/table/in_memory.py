"""Arrays and data frames as recordings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ecgfast._shared.arguments import MAX_LEADS, as_real_array
from ecgfast.errors import ArgumentError, FormatError
from ecgfast.io.table.roles import (
    Column,
    ColumnSource,
    Stated,
    column_source,
    open_signals,
    sort_columns,
)
from ecgfast.io.table.sampling import find_sampling
from ecgfast.io.table.spool import PIECE_ROWS, Store
from ecgfast.io.table.titles import Title

# Stands for a file's name, in a record and in messages.
NAME = Path("signal")


def is_table(given: object) -> bool:
    """Whether `given` is a data frame, an Arrow table, or a pandas series with its index."""
    if _is_pandas(given):
        return hasattr(given, "reset_index")
    return hasattr(given, "__arrow_c_stream__") and hasattr(given, "schema")


def open_frame(frame: Any, fs: float | None) -> ColumnSource:
    """The recording in a table, whose columns are understood as those of a file are."""
    import pyarrow as pa

    from ecgfast.io.table.arrow import open_batches

    table = _from_pandas(frame) if _is_pandas(frame) else pa.table(frame)
    if table.num_rows == 0:
        raise FormatError("the table has no rows of numbers")
    batches, store = table.to_batches(PIECE_ROWS), Store(may_spill=False)
    return open_batches("table", NAME, table.schema, batches, fs, Stated(), store)


def open_array(signal: Any, fs: float | None, labels: Sequence[str] | None) -> ColumnSource:
    """The recording in an array whose longer axis is time. It is not copied."""
    array = as_real_array(signal, "signal")
    shape = array.shape
    if array.ndim == 1:
        array = array.reshape(-1, 1)
    elif array.ndim == 2 and shape[0] < shape[1] and len(labels or ()) != shape[1]:
        array = array.T
    if array.ndim != 2 or array.size == 0 or array.shape[1] > MAX_LEADS:
        raise ArgumentError(
            f"signal must have shape (samples,) or (samples, leads), with some samples and at most "
            f"{MAX_LEADS} leads, not {shape}"
        )
    columns = list(array.T)
    if labels is not None:
        if len(labels) != len(columns):
            raise ArgumentError(
                f"leads must name each column of the signal, but it has {len(labels)} names for "
                f"{len(columns)} columns"
            )
        titles = [(label, None) for label in labels]
        source = column_source("array", NAME, titles, columns, find_sampling(NAME, None, None, fs))
    else:
        untitled = {at: Column(Title(), values) for at, values in enumerate(columns)}
        signals, clock = sort_columns(untitled)
        times = None if clock is None else untitled[clock].as_times()
        chosen = [untitled[at] for at in signals] or list(untitled.values())
        source = open_signals("array", NAME, chosen, times, fs, Stated())
    source.ecg, source.ecg_is_guess = tuple(range(len(source.channels))), False
    return source


def _is_pandas(given: object) -> bool:
    return any(kind.__module__.partition(".")[0] == "pandas" for kind in type(given).__mro__)


def _from_pandas(frame: Any) -> Any:
    """An Arrow table of the index and the columns, less any column of mixed objects."""
    import pyarrow as pa

    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    if type(index).__name__ == "RangeIndex" and index.name is None:
        levels = []
    named = [
        (level.name or ("index" if level.dtype.kind in "iu" else "time"), level) for level in levels
    ]
    named += frame.items() if frame.ndim == 2 else [(frame.name or 0, frame)]
    names, arrays = [], []
    for name, cells in named:
        try:
            arrays.append(pa.array(cells, from_pandas=True))
        except pa.ArrowException:
            continue
        names.append(" ".join(map(str, name)) if isinstance(name, tuple) else str(name))
    return pa.table(arrays, names=names)
