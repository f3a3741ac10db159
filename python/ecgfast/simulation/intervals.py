"""How a simulated beat's intervals follow its cycle length. All are in seconds."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def qt_s(cycle_s: Floats) -> Floats:
    return np.minimum(np.minimum(0.40 * cycle_s**0.42, 0.64 * cycle_s), 0.56)


def pr_s(cycle_s: Floats) -> Floats:
    return np.minimum(0.165 * cycle_s**0.2, 0.28 * cycle_s)


def vulnerable_s(cycle_s: float) -> float:
    """From a beat to the peak of its T wave, where fibrillation starts."""
    return float(0.65 * qt_s(np.array(cycle_s)))


def coupling_s(cycle_s: Floats, ventricular: NDArray[np.bool_], rng: np.random.Generator) -> Floats:
    """From a usual beat to an early one, which waits for the T wave's end."""
    share = np.where(ventricular, 0.62, 0.68) + rng.uniform(-0.04, 0.04, cycle_s.size)
    soonest_s = qt_s(cycle_s) + np.where(ventricular, 0.05, pr_s(cycle_s))
    return np.maximum(share * cycle_s, soonest_s)
