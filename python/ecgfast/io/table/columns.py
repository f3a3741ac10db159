"""What a column's values show it to be: times, row numbers or a marker."""

import numpy as np

from ecgfast.io.table.spool import Values
from ecgfast.io.table.timeline import Floats

# Rows from which to tell what a column holds.
SAMPLE_ROWS = 4096

_SAMPLED_RUNS, _RUN_ROWS = 32, 512


def rises(values: Floats) -> bool:
    """Whether the first values of a column go up as times or row numbers do, and no signal does."""
    known = values[np.isfinite(values)]
    steps = np.diff(known)
    if len(steps) < 2 or known[-1] <= known[0]:
        return False
    ups = np.count_nonzero(steps > 0)
    return bool(ups >= min(len(steps), 4) and np.count_nonzero(steps < 0) <= ups / 100)


def counts(values: Floats) -> bool:
    """Whether a column numbers the rows, perhaps starting again and again."""
    return len(values) > 2 and bool(np.mean(np.diff(values) == 1) > 0.74)


def is_marker(values: Values) -> bool:
    """Whether a column is mostly empty or takes only a few values."""
    # Runs of rows from all over it: single rows at even steps could fall in step with its gaps.
    step = max(len(values) // _SAMPLED_RUNS, _RUN_ROWS)
    runs = [values[first : first + _RUN_ROWS] for first in range(0, len(values), step)]
    spread = np.concatenate(runs or [np.empty(0)])
    known = spread[np.isfinite(spread)]
    return len(known) < len(spread) / 20 or len(np.unique(known)) <= min(6, len(spread) // 8)
