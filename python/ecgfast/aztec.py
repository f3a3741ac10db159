"""AZTEC, and the CSS-AZTEC of Koo (2013): integer samples as plateaus and slopes.

These are lossy coders for study and comparison. They write plain words with no entropy coding, so
their ratios compare with the literature's. To archive recordings, use `ecgfast.compress`.
docs/papers.md lists the departures from the thesis.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast import _core, css
from ecgfast._shared.arguments import as_beats, as_non_negative, as_rate
from ecgfast._shared.aztec_input import as_data, as_samples, is_renewed

__all__ = ["css_encode", "decode", "encode"]


def encode(samples: ArrayLike, threshold: float) -> bytes:
    """Codes each lead as plateaus and slopes.

    A line grows while its highest and lowest samples differ by no more than `threshold`, and takes
    their middle as its value. One of three samples or more is a plateau; shorter ones of one
    direction join into a slope. A plateau is within half the threshold (rounded up) of its samples.
    A slope has no such bound, and a small threshold makes slopes longer: the error is least at a
    middling threshold, and is not 0 at threshold 0.

    Args:
        samples: (samples,) or (samples, leads) integers whose values fit in an int32.
        threshold: In the samples' unit, 0 or more.
    """
    given = as_samples(samples)
    threshold = as_non_negative(threshold, "threshold")
    return _core.aztec.encode(given.leads, given.sample_type, given.flat, threshold, None)


def css_encode(
    samples: ArrayLike,
    fs: float,
    threshold: float,
    *,
    reference: str = "renewed",
    sigma: float = 0.0,
    beats: ArrayLike | None = None,
) -> bytes:
    """Subtracts a reference beat at each R peak, and codes the difference as `encode` does.

    All leads share one set of peaks, and each has its own reference. The bytes hold everything
    that `decode` needs. With fewer than two peaks they are those of `encode`.

    Args:
        samples: (samples,) or (samples, leads) integers whose values fit in an int32.
        fs: The sampling rate in Hz.
        threshold: As in `encode`, for the difference.
        reference: "renewed", or "fixed" for the thesis's: the first R-R interval, stored whole.
        sigma: Codes the signal smoothed by a Gaussian of this many seconds, as the thesis does.
        beats: Rising sample numbers to use in place of the peaks that curvature finds.
    """
    given, fs, renewed = as_samples(samples), as_rate(fs), is_renewed(reference)
    threshold = as_non_negative(threshold, "threshold")
    if beats is None:
        beats = _core.css.detect_beats(given.leads, fs, 1)
    plan = (as_beats(beats, len(given.leads)), fs, renewed)
    if as_non_negative(sigma, "sigma"):
        given = given.with_values(css.smooth(given.leads, fs, sigma))
    return _core.aztec.encode(given.leads, given.sample_type, given.flat, threshold, plan)


def decode(data: bytes, *, smooth: bool = False) -> NDArray[Any]:
    """The samples that `encode` or `css_encode` coded, in their shape and integer type.

    Args:
        data: The bytes of either coder.
        smooth: Rounds off the steps between plateaus with a seven-point parabolic filter.

    Raises:
        FormatError: The bytes are cut short, damaged, or of another format or version.
    """
    data = as_data(data)
    dtype, n_samples, leads, flat = _core.aztec.describe(data)
    out = np.empty((leads, n_samples), np.int16 if np.can_cast(dtype, np.int16) else np.int32)
    _core.aztec.decode(data, bool(smooth), out)
    return (out[0] if flat else out.T).astype(dtype, order="C", copy=False)
