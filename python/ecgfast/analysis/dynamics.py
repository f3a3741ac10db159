"""How sinus intervals follow one another: the Poincaré plot, DFA, entropy and deceleration.

Each function takes intervals in ms, with NaN for each one that is not an NN interval, and gives NaN
for what the series is too short for.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ecgfast.analysis.hrv import MIN_INTERVALS
from ecgfast.analysis.series import Floats

SHORT_BOXES = range(4, 17)
LONG_BOXES = range(16, 65)
_MIN_BOXES = 10  # of the largest size
_MAX_ANCHOR_RISE = 1.05
_MIN_ANCHORS = 100
_MIN_FOR_ENTROPY, _TOLERANCE = 100, 0.2  # intervals; of their standard deviation


def poincare_spreads(nn_ms: Floats) -> tuple[float, float]:
    """SD1 and SD2 (Brennan, Palaniswami and Kamen, 2001)."""
    paired = ~np.isnan(nn_ms[1:] + nn_ms[:-1])
    if np.count_nonzero(paired) < MIN_INTERVALS - 1:
        return np.nan, np.nan
    earlier, later = nn_ms[:-1][paired], nn_ms[1:][paired]
    across, along = (np.std(axis, ddof=1) for axis in (later - earlier, later + earlier))
    return float(across / np.sqrt(2)), float(along / np.sqrt(2))


def dfa_exponent(nn_ms: Floats, box_sizes: range) -> float:
    """The exponent of detrended fluctuation analysis (Peng and others, 1995).

    The NN intervals are joined end to end, and the boxes do not overlap.
    """
    known = nn_ms[~np.isnan(nn_ms)]
    if known.size < _MIN_BOXES * box_sizes[-1]:
        return np.nan
    profile = np.cumsum(known - known.mean())
    squares = np.array([_mean_square_fluctuation(profile, size) for size in box_sizes])
    if squares.min() < 1e-6:  # a strictly regular rhythm
        return np.nan
    return float(np.polyfit(np.log(box_sizes), np.log(squares) / 2, 1)[0])


def _mean_square_fluctuation(profile: Floats, size: int) -> float:
    boxes = profile[: profile.size // size * size].reshape(-1, size)
    boxes = boxes - boxes.mean(axis=1, keepdims=True)
    ramp = np.arange(size) - (size - 1) / 2
    trends = np.einsum("bs,s->b", boxes, ramp)
    residual = np.einsum("bs,bs->", boxes, boxes) - np.einsum("b,b->", trends, trends) / (
        ramp @ ramp
    )
    return float(residual / boxes.size)


def sample_entropy(nn_ms: Floats) -> float:
    """How rarely two like pairs of intervals go on alike (Richman and Moorman, 2000).

    The NN intervals are joined end to end.
    """
    known = nn_ms[~np.isnan(nn_ms)]
    if known.size < _MIN_FOR_ENTROPY or known.std() < 1e-3:
        return np.nan
    from scipy.spatial import KDTree

    triples, tolerance = sliding_window_view(known, 3), _TOLERANCE * known.std(ddof=1)
    like_pairs, like_triples = (
        tree.count_neighbors(tree, tolerance, p=np.inf) - len(triples)
        for tree in (KDTree(triples[:, :2]), KDTree(triples))
    )
    return float(np.log(like_pairs / like_triples)) if like_triples else np.nan


def deceleration_capacity(nn_ms: Floats) -> float:
    """By phase-rectified signal averaging (Bauer and others, 2006).

    An anchor is an interval that is longer than the one before it, by 5% at most.
    """
    second_last, last, anchor, following = nn_ms[:-3], nn_ms[1:-2], nn_ms[2:-1], nn_ms[3:]
    contrasts = (anchor + following - last - second_last) / 4
    is_anchor = (anchor > last) & (anchor <= _MAX_ANCHOR_RISE * last) & ~np.isnan(contrasts)
    if np.count_nonzero(is_anchor) < _MIN_ANCHORS:
        return np.nan
    return float(contrasts[is_anchor].mean())
