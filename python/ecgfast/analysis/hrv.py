"""Heart rate variability from RR intervals alone."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ecgfast import _core
from ecgfast._shared.arguments import as_real_array
from ecgfast.analysis import schema
from ecgfast.analysis.plain import plain_row
from ecgfast.analysis.series import Floats, median
from ecgfast.errors import ArgumentError

_USUAL_MS = (200, 3000)
_LONGEST_MS = 86_400_000
_LEAST_KEPT = 2 / 3  # amid more ectopy, timing does not find the sinus intervals
_MIN_FOR_ENTROPY, _TOLERANCE = 100, 0.2  # intervals; of their standard deviation


def hrv(rr_ms: ArrayLike, *, exclude_ectopic: bool = True) -> dict[str, Any]:
    """The measures of heart rate variability that a summary has, and sample entropy.

    An interval that is left out is not replaced, and its two neighbours are not successive. Timing
    alone tells neither AF nor a beat that is hardly early; `analyze`, which has the ECG, does.

    Args:
        rr_ms: Successive intervals in milliseconds. NaN is one to leave out.
        exclude_ectopic: Leaves out each interval that ends or follows an early beat, and each that
            hides a missed one. False keeps all, for a series that you have edited yourself.

    Returns:
        The fields of HRV in docs/output-columns.md; None for what the series is too short for.
        `nn_intervals` counts those that were kept. If over a third are left out, all else is None.
    """
    rr_ms = _as_intervals(rr_ms)
    times_s = np.cumsum(np.where(np.isnan(rr_ms), median(rr_ms), rr_ms)) / 1000
    nn_ms = np.where(_core.figures.nn_by_timing(rr_ms), rr_ms, np.nan) if exclude_ectopic else rr_ms
    among = int(np.count_nonzero(~np.isnan(rr_ms)))
    kept = int(np.count_nonzero(~np.isnan(nn_ms)))
    if kept < _LEAST_KEPT * among:
        nn_ms = np.full(rr_ms.size, np.nan)
    figures = _core.figures.variability(times_s, nn_ms, among) | {"nn_intervals": kept}
    entropy = np.nan if np.isnan(figures["sdnn_ms"]) else sample_entropy(nn_ms[~np.isnan(nn_ms)])
    return plain_row(figures | {"sample_entropy": entropy}, schema.Variability)


def sample_entropy(nn_ms: Floats) -> float:
    """How rarely two like pairs of intervals go on alike (Richman and Moorman, 2000).

    It is too slow to be part of every summary.
    """
    if nn_ms.size < _MIN_FOR_ENTROPY or nn_ms.std() < 1e-3:
        return np.nan
    from scipy.spatial import KDTree

    triples, tolerance = sliding_window_view(nn_ms, 3), _TOLERANCE * nn_ms.std(ddof=1)
    like_pairs, like_triples = (
        tree.count_neighbors(tree, tolerance, p=np.inf) - len(triples)
        for tree in (KDTree(triples[:, :2]), KDTree(triples))
    )
    return float(np.log(like_pairs / like_triples)) if like_triples else np.nan


def _as_intervals(values: ArrayLike) -> Floats:
    rr_ms = as_real_array(values, "rr_ms").astype(np.float64)
    if rr_ms.shape[1:] not in ((), (1,)) or not rr_ms.ndim:
        raise ArgumentError(f"rr_ms must have shape (intervals,), not {rr_ms.shape}")
    rr_ms = rr_ms.ravel()
    if (impossible := rr_ms[(rr_ms <= 0) | (rr_ms > _LONGEST_MS)]).size:
        raise ArgumentError(f"rr_ms must be above 0 and at most a day, not {impossible[0]:g}")
    usual_ms = median(rr_ms)
    if usual_ms < _USUAL_MS[0] or usual_ms > _USUAL_MS[1]:
        raise ArgumentError(
            f"rr_ms has a median of {usual_ms:g}, and a human heart's is from {_USUAL_MS[0]} to "
            f"{_USUAL_MS[1]} ms; multiply seconds by 1000, and take np.diff of the times of beats"
        )
    return rr_ms
