"""LabChart's export for MATLAB: all channels and blocks lie end to end in one array."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ecgfast.io.dates import from_day_number
from ecgfast.io.labels import known_unit
from ecgfast.io.segments import segment_starts_s
from ecgfast.io.table.variables import Variables
from ecgfast.io.traces import Trace, merge_groups, open_traces
from ecgfast.source import Source

_SPREADSHEET_EPOCH_DAY = 693_960  # as MATLAB counts days


def is_export(found: Variables) -> bool:
    return "data" in found.arrays and all(found.numbers(n).size for n in ("datastart", "dataend"))


def open_export(path: Path, found: Variables) -> Source:
    """The recording in the variables of such a file."""
    n_blocks = found.numbers("datastart").size // len(found.texts["titles"])
    blocks = [list(_traces(found, block)) for block in range(n_blocks)]
    days = found.numbers("blocktimes").ravel().tolist() or [0] * n_blocks
    moments = [from_day_number(day - _SPREADSHEET_EPOCH_DAY) for day in days]
    lengths_s = [max((t.end / t.fs for t in traces), default=0.0) for traces in blocks]
    starts_s = segment_starts_s(path, lengths_s, moments)
    traces = merge_groups(list(zip(starts_s, blocks, strict=True)))
    return open_traces("MATLAB", path, traces, moments[0])


def _traces(found: Variables, block: int) -> Iterator[Trace]:
    titles = found.texts["titles"]
    for channel, title in enumerate(titles):

        def setting(name: str, default: float, channel: int = channel) -> float:
            table = found.numbers(name)
            return float(table.reshape(len(titles), -1)[channel, block]) if table.size else default

        if (first := int(setting("datastart", 0))) > 0:
            values = found.arrays["data"][first - 1 : int(setting("dataend", 0)), 0]
            unit_number = int(setting("unittextmap", 0))
            unit = known_unit(found.texts["unittext"][unit_number - 1]) if unit_number > 0 else None
            # The export in 16 bits holds counts.
            if (step := setting("scaleunits", 1)) != 1 or values.dtype.kind != "f":
                values = (values.astype(np.float64) + setting("scaleoffset", 0)) * step
            yield Trace(title, unit, setting("samplerate", 0), values)
