"""The cases of `ecgfast benchmark`: each paper's kernels beside their reference implementations."""

import numpy as np

from ecgfast.evaluation.kernels import MAX_SAMPLES, cases, compare


def test_beside_pure_python(one_core, add_row, ecg):
    for row in map(compare, cases(np.ascontiguousarray(ecg[:MAX_SAMPLES, 0]), 360)):
        assert row.agree
        ours, theirs = (f"{1e9 * it / MAX_SAMPLES:.3g} ns/sample" for it in row[2:4])
        add_row(f"{row.paper}, {row.job}", ours, "pure Python", theirs, f"{row.ratio:.0f}x as fast")
