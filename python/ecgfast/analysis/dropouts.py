"""Bridges the moments at which a recorder or its radio dropped a few samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis.series import runs

_LONGEST_S = 0.02  # a quarter of a narrow QRS complex, so it hides no beat


def bridge_dropouts(signal: NDArray[Any], fs: float) -> bool:
    """Draws straight lines over them in (samples, leads), in place. False if there is none."""
    has_any = False
    for lead in signal.T:
        gaps = runs(~np.isfinite(lead))
        is_short = np.diff(gaps)[:, 0] <= max(round(_LONGEST_S * fs), 1)
        gaps = gaps[is_short & (gaps[:, 0] > 0) & (gaps[:, 1] < lead.size)]
        if gaps.size:
            has_any, lengths = True, np.diff(gaps)[:, 0]
            missing = np.arange(lengths.sum()) + np.repeat(gaps[:, 1] - lengths.cumsum(), lengths)
            edges = (gaps - np.array([1, 0])).ravel()
            lead[missing] = np.interp(missing, edges, lead[edges])
    return has_any
