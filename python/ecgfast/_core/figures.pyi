import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis.median_beats import MedianBeats
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Columns, Flags, Floats, Integers

__all__ = [
    "LONG_PAUSE_S",
    "MIN_P_WAVE_SHARE",
    "MIN_RUN_BEATS",
    "QT_JUMP_MS",
    "RATE_INTERVALS",
    "SPANNED",
    "STRETCHES",
    "ST_FEWEST_WINDOWS",
    "ST_LEAST_CHANGE_MV",
    "ST_SHORTEST_S",
    "TACHYARRHYTHMIA_BPM",
    "counted_rows",
    "derive",
    "episodes",
    "nn_by_timing",
    "periods",
    "running_median",
    "running_rate",
    "shown_stretches",
    "st_changes",
    "summary",
    "totals",
    "variability",
]

LONG_PAUSE_S: float
MIN_P_WAVE_SHARE: float
MIN_RUN_BEATS: int
QT_JUMP_MS: float
RATE_INTERVALS: int
SPANNED: list[str]
STRETCHES: list[str]
ST_FEWEST_WINDOWS: int
ST_LEAST_CHANGE_MV: float
ST_SHORTEST_S: float
TACHYARRHYTHMIA_BPM: float

_Figures = dict[str, float]

def shown_stretches(seen: Observations) -> dict[str, Integers]: ...
def derive(seen: Observations) -> Columns: ...
def episodes(
    seen: Observations, table: Columns, given: list[list[float]]
) -> tuple[list[str], Columns]: ...
def periods(
    seen: Observations, table: Columns, spans_s: Floats, with_variability: bool
) -> tuple[list[str], Floats, list[list[int]]]: ...
def totals(seen: Observations, table: Columns) -> _Figures: ...
def summary(
    seen: Observations, table: Columns, hours_s: list[tuple[float, float]], nights: Integers | None
) -> tuple[_Figures, list[_Figures], list[tuple[str, _Figures]]]: ...
def counted_rows(seen: Observations, windows: MedianBeats) -> Integers: ...
def st_changes(
    seen: Observations, windows: MedianBeats
) -> tuple[
    list[tuple[int, Floats, Floats, Floats]],
    list[tuple[str, int, list[float], float, float]],
    _Figures,
]: ...
def running_median(values: NDArray[np.floating]) -> Floats: ...
def running_rate(rr_ms: Floats) -> Floats: ...
def nn_by_timing(rr_ms: Floats) -> Flags: ...
def variability(times_s: Floats, nn_ms: Floats, among: int) -> _Figures: ...
