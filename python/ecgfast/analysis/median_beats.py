"""What the median beats show of every lead in each ten seconds, before any class or correction."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis.arrow import numbers_of
from ecgfast.analysis.series import Floats, Integers
from ecgfast.record import Record

if TYPE_CHECKING:
    import pyarrow


ENDS = ("p_onset_ms", "qrs_onset_ms", "qrs_offset_ms", "t_offset_ms")
MEASURES = (
    *("measured_st_mv", "st_error_mv", "early_st_mv", "qrs_top_mv", "qrs_bottom_mv"),
    *("measured_qrs_ms", "measured_qt_ms"),
)

MAX_ST_HIGH_PASS_HZ = 0.16  # a time constant of a second

_DECIMALS = {"mv": 3, "ms": 1}


def is_st_bent(record: Record, lead: int) -> bool:
    """Whether the lead's file states a filter that bends its ST segment."""
    return record.source.channels[record.channels[lead]].high_pass_hz > MAX_ST_HIGH_PASS_HZ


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

    def as_known_of(self, record: Record) -> "MedianBeats":
        """Makes unknown, in place, the levels of a lead that is not in mV, and the ST level of one
        whose stated filter bends it."""
        for lead, unit in enumerate(record.units if self.starts.size else ()):
            if unit != "mV":
                self.measures[:, lead, [name.endswith("_mv") for name in MEASURES]] = np.nan
            elif is_st_bent(record, lead):
                self.measures[:, lead, ["st_" in name for name in MEASURES]] = np.nan
        return self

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
