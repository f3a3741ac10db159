"""Which intervals count as NN when every beat is labelled N."""

import numpy as np
import pytest

from ecgfast.analysis.sinus import normal_to_normal


def left_out(swing_ms, odd_ms):
    """The intervals that are not NN when `odd_ms` breaks a rhythm that steps by `swing_ms`."""
    around = 750 + swing_ms * (np.arange(30) % 2)
    rr_ms = np.concatenate([[np.nan], around, odd_ms, around])
    everywhere = np.ones(rr_ms.size, dtype=bool)
    beats = {"label": np.full(rr_ms.size, "N"), "usual_shape": everywhere, "premature": ~everywhere}
    return rr_ms[~normal_to_normal(beats, rr_ms)][1:].tolist()


@pytest.mark.parametrize(
    ("swing_ms", "odd_ms"), [(10, [740, 960]), (10, [620, 960]), (50, [620, 960])]
)
def test_the_pause_after_an_unseen_pac_is_left_out_with_its_early_interval(swing_ms, odd_ms):
    assert left_out(swing_ms, odd_ms) == odd_ms


@pytest.mark.parametrize(
    ("swing_ms", "odd_ms"), [(50, [780, 1120]), (50, [700, 920]), (120, [620, 960])]
)
def test_the_swings_of_a_sinus_arrhythmia_stay(swing_ms, odd_ms):
    assert left_out(swing_ms, odd_ms) == []
