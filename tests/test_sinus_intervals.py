"""Which intervals count as NN when every beat is labelled N."""

import numpy as np
import pytest

from tests.observed import analysis_of


def left_out(swing_ms, odd_ms):
    """The intervals that are not NN when `odd_ms` breaks a rhythm that steps by `swing_ms`."""
    around = 750 + swing_ms * (np.arange(30) % 2)
    rr_ms = np.concatenate([around, odd_ms, around])
    return rr_ms[~analysis_of(rr_ms=rr_ms).column("nn")[1:]].tolist()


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
