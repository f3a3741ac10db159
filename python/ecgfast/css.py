"""Curvature scale space (CSS), as Koo (2013) applies it to the ECG.

The thesis's rule for R peaks is `ecgfast.detect_beats(signal, fs, method="css")`: a local maximum
of the curvature's magnitude, above a threshold and at least twice its neighbours.
docs/papers.md lists the departures from the thesis.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast import _core
from ecgfast._shared.scale_space import at_scales, in_samples

__all__ = ["curvature", "smooth"]


def smooth(signal: ArrayLike, fs: float, sigma: ArrayLike) -> NDArray[np.float64]:
    """The signal convolved with a Gaussian, in its own unit.

    The Gaussian ends at 4 sigma, and a NaN spoils the samples within that reach. Past each end the
    signal is turned half a circle about its end point, so a straight line stays as it is.

    Args:
        signal: (samples,) or (samples, leads).
        fs: The sampling rate in Hz.
        sigma: The Gaussian's standard deviation in seconds, up to 50,000 samples; or several.

    Returns:
        An array of the signal's shape, or (scales, *that shape) for several sigmas.
    """
    return at_scales(_core.css.smooth, signal, fs, sigma)


def curvature(
    signal: ArrayLike, fs: float, sigma: ArrayLike, *, time_unit: float = 1.0
) -> NDArray[np.float64]:
    """The curvature v'' / (1 + v'²)^(3/2) of the smoothed signal's graph; negative at a crest.

    The thesis gives its axes no units. Here v is in the signal's unit, and time in seconds.

    Args:
        signal: (samples,) or (samples, leads).
        fs: The sampling rate in Hz.
        sigma: The scale in seconds, as in `smooth`, or several. At 0 the derivatives are central
            differences.
        time_unit: The seconds that are drawn as long as 1 of the signal's unit. For mV, 0.4 is
            the shape of standard ECG paper. In seconds a QRS complex is so steep that its corners
            are narrower than a sample; a `time_unit` near `sigma` resolves them.

    Returns:
        An array of the signal's shape, or (scales, *that shape) for several sigmas.
    """
    unit = in_samples(time_unit, fs, "time_unit")
    return at_scales(
        lambda leads, width, out: _core.css.curvature(leads, width, unit, out), signal, fs, sigma
    )
