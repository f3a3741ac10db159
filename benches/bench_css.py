"""Curvature scale space beside SciPy."""

from functools import partial

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from ecgfast import css

FS = 360
SIGMA_S = 0.01


def scipy_smooth(lead, fs, sigma):
    return gaussian_filter1d(lead, sigma * fs)


def scipy_curvature(lead, fs, sigma):
    slope, bend = (gaussian_filter1d(lead, sigma * fs, order=n) * fs**n for n in (1, 2))
    speed_squared = 1 + slope * slope
    return bend / (speed_squared * np.sqrt(speed_squared))


@pytest.mark.parametrize(
    ("name", "in_scipy"), [("smooth", scipy_smooth), ("curvature", scipy_curvature)]
)
def test_scale_space(race, ecg, name, in_scipy):
    lead = np.ascontiguousarray(ecg[:, 0])
    peers = {"scipy.ndimage": partial(in_scipy, lead, FS, SIGMA_S)}
    race(f"css.{name}", partial(getattr(css, name), lead, FS, SIGMA_S), peers, items=len(lead))
