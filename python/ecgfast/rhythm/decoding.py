"""Weighs the network's evidence with that of the other stages, and finds one path through it."""

from enum import IntFlag, auto
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast.rhythm.table import FIBRILLATION_COST, NAMES, RHYTHMS, UNSEEN_S


class Sign(IntFlag):
    """What the other stages say of a frame."""

    NOISY = auto()
    NO_BEATS = auto()
    NO_SIGNAL = auto()
    VENTRICULAR_RUN = auto()
    SUPRAVENTRICULAR_RUN = auto()
    PACED_RUN = auto()
    CONDUCTED = auto()
    SURELY_VENTRICULAR = auto()


# Nats a frame. The classifier knows the patient's own beats over half an hour, which the network
# does not; but it takes artifacts for ectopy, so it has no say in noise.
_BONUSES = {
    Sign.VENTRICULAR_RUN: {"ventricular": 1.5, "vf": 1.5, "noise": 2.0},
    Sign.SURELY_VENTRICULAR: {"ventricular": 3.0, "vf": 3.0, "noise": 3.0},
    Sign.NO_BEATS: {"asystole": 2.0},
    Sign.SUPRAVENTRICULAR_RUN: {"supraventricular": 0.5, "flutter": 0.5},
    Sign.PACED_RUN: {"paced": 3.0},
    Sign.CONDUCTED: {"ventricular": -2.2, "paced": -1.0},
}
_SHARES = {Sign.NOISY: "in_noise", Sign.NO_BEATS: "without_beats", Sign.NO_SIGNAL: "without_signal"}


def decode(
    against: NDArray[np.uint8], signs: NDArray[np.uint8]
) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """For each row of evidence, its rhythm's place in `NAMES`, and whether the atria fibrillate."""
    rows = RHYTHMS.values()
    path = _core.rhythm.decode(
        against.ravel(),
        signs,
        [row.switch_cost for row in rows],
        [(row.atria != "fibrillating", row.atria != "organised") for row in rows],
        FIBRILLATION_COST,
        2 * FIBRILLATION_COST / (UNSEEN_S * _core.rhythm.FRAMES_A_SECOND),
        *_tables(),
    )
    return path % _core.rhythm.FIBRILLATING, path >= _core.rhythm.FIBRILLATING


@cache
def _tables() -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Each rhythm's share and bonus, for every set of signs."""
    sets = np.arange(256)
    shares = np.ones((sets.size, len(NAMES)), np.float32)
    bonuses = shares * np.array([row.bonus for row in RHYTHMS.values()], np.float32)
    for sign, field in _SHARES.items():
        shares[sets & sign > 0] *= [getattr(row, field) for row in RHYTHMS.values()]
    for sign, of_rhythms in _BONUSES.items():
        bonuses[sets & (sign | Sign.NOISY) == sign] += [of_rhythms.get(name, 0) for name in NAMES]
    return shares.ravel(), bonuses.ravel()
