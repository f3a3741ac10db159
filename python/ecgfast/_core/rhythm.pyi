from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "CHANNELS",
    "FEATURES",
    "FIBRILLATING",
    "FRAMES_A_SECOND",
    "IMPOSSIBLE",
    "OUTPUTS",
    "STEPS_A_NAT",
    "decode",
    "inputs",
    "logits",
]

CHANNELS: int
FEATURES: int
FIBRILLATING: int
FRAMES_A_SECOND: int
IMPOSSIBLE: int
OUTPUTS: int
STEPS_A_NAT: float

def inputs(
    signal: NDArray[Any], fs: float, beats: NDArray[np.uintp], heights: list[float], frames: int
) -> tuple[NDArray[np.float32], NDArray[np.float32]]: ...
def logits(
    signal: NDArray[Any],
    fs: float,
    first_sample: int,
    beats: NDArray[np.uintp],
    heights: list[float],
    stretches: Sequence[Sequence[int]],
    threads: int,
    weights: bytes | None,
) -> list[NDArray[np.float32]]: ...
def decode(
    evidence: NDArray[np.uint8],
    flags: NDArray[np.uint8],
    switch_costs: list[float],
    atria: list[tuple[bool, bool]],
    fibrillation_cost: float,
    unseen_cost: float,
    shares: NDArray[np.float32],
    bonuses: NDArray[np.float32],
) -> NDArray[np.uint8]: ...
