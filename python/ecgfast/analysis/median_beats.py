"""What the median beats show of every lead in each ten seconds, before any class or correction."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast._shared.arguments import as_leads
from ecgfast._shared.weights import substitute
from ecgfast.analysis.arrow import numbers_of
from ecgfast.analysis.series import Columns, Floats, Integers
from ecgfast.record import Record

if TYPE_CHECKING:
    import pyarrow

    from ecgfast.analysis.blocks import Block

WINDOW_S = _core.median_beats.WINDOW_S
ENDS = ("p_onset_ms", "qrs_onset_ms", "qrs_offset_ms", "t_offset_ms")
MEASURES = (
    *("measured_st_mv", "st_error_mv", "early_st_mv", "qrs_top_mv", "qrs_bottom_mv"),
    *("measured_qrs_ms", "measured_qt_ms"),
)

_DECIMALS = {"mv": 3, "ms": 1}


@dataclass(frozen=True, eq=False)
class MedianBeats:
    """One row for each window. `schema.LeadWindow` says what the values mean.

    Attributes:
        starts: The first sample of each.
        samples: That of one of the beats that were measured in it, or -1.
        ends_ms: (windows, `ENDS`), of all leads together.
        measures: (windows, leads, `MEASURES`).
    """

    starts: Integers
    samples: Integers
    ends_ms: NDArray[np.float32]
    measures: NDArray[np.float32]

    def __getitem__(self, name: str) -> Floats:
        """(windows,) of one of the `ENDS`, or (windows, leads) of one of the `MEASURES`.

        They are rounded as in a file, so that results which are read back give the same figures.
        """
        names, values = (ENDS, self.ends_ms) if name in ENDS else (MEASURES, self.measures)
        return values[..., names.index(name)].astype(np.float64).round(_DECIMALS[name[-2:]])

    @classmethod
    def of_blocks(cls, columns: Columns, order: list[int], record: Record) -> "MedianBeats":
        """From the rows of `measure_block`, which saw the leads of `record` in this `order`."""
        measures = columns["measures"][:, np.argsort(order)]
        for lead, unit in enumerate(record.units):
            if unit != "mV":
                measures[:, lead, [name.endswith("_mv") for name in MEASURES]] = np.nan
        return cls(**columns | {"measures": measures})

    @classmethod
    def from_table(cls, table: "pyarrow.Table", record: Record) -> "MedianBeats":
        """From the rows of `schema.LeadWindow`."""

        def by_lead(name: str, kind: type = float) -> NDArray[Any]:
            return numbers_of(table[name], kind).reshape(-1, len(record.leads))

        return cls(
            np.rint(by_lead("start_s")[:, 0] * record.fs).astype(np.int64),
            by_lead("sample", int)[:, 0],
            np.stack([by_lead(name)[:, 0] for name in ENDS], -1, dtype=np.float32),
            np.stack([by_lead(name) for name in MEASURES], -1, dtype=np.float32),
        )


def measure_block(
    block: "Block", fs: float, beats: Integers, samples: Integers, threads: int
) -> Columns:
    """The fields of `MedianBeats`. `beats` are positions in the block, and `samples` the same
    beats as they are reported."""
    places, ends_ms, measures = _core.median_beats.measure(
        as_leads(block.signal),
        fs,
        (block.first, block.start - block.first, block.stop - block.first),
        beats.clip(0, len(block.signal) - 1).view(np.uintp),
        [(noisy - block.first).clip(0).ravel().tolist() for noisy in block.noisy_by_lead],
        threads,
        substitute("waves"),
    )
    starts, rows = places.reshape(-1, 2).T
    return {
        "starts": block.first + starts,
        "samples": np.append(samples, -1)[rows],
        "ends_ms": ends_ms.reshape(-1, len(ENDS)),
        "measures": measures.reshape(-1, block.signal.shape[1], len(MEASURES)),
    }
