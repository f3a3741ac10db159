from typing import Any, TypedDict, type_check_only

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis.engine import Job
from ecgfast.analysis.series import Columns, Flags, Integers

__all__ = [
    "MATCH_S",
    "MIN_VF_S",
    "OWN_WAVES_S",
    "STRIP_S",
    "TICKS_A_SAMPLE",
    "find_pauses",
    "judged_from_s",
    "observe",
    "wave_columns",
    "without_beats_between",
]

MATCH_S: float
MIN_VF_S: float
OWN_WAVES_S: float
STRIP_S: float
TICKS_A_SAMPLE: int

@type_check_only
class Found(TypedDict):
    wave_lead: int
    beats: Columns
    stretches: dict[str, Integers]
    blocked_p_waves: Integers
    af_is_known: bool
    complexes: Integers
    windows: tuple[Integers, Integers, NDArray[np.float32], NDArray[np.float32]]
    seconds: dict[str, float]
    frames_read: int

def observe(jobs: list[Job], substitutes: dict[str, bytes], threads: int) -> list[Found]: ...
def wave_columns(signal: NDArray[Any], fs: float, beats: Integers) -> Columns: ...
def judged_from_s(pause_s: float) -> float: ...
def find_pauses(signal: NDArray[Any], fs: float, beats: Integers, pause_s: float) -> Flags: ...
def without_beats_between(stretches: Integers, marked: Integers, fs: float) -> Integers: ...
