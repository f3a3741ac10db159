"""Heart rate variability, as the 1996 Task Force of the ESC and NASPE defines it.

Each function takes intervals in ms, with NaN for each one that is not an NN interval, and gives NaN
for what the series is too short for.
"""

from typing import NamedTuple

import numpy as np

from ecgfast.analysis.series import Floats

MIN_INTERVALS = 5
SEGMENT_S = 300.0
_MIN_SEGMENTS = 3
_MIN_SEGMENT_COVER = 0.5  # the share of a segment that NN intervals must fill, for its mean
_MIN_SPECTRUM_COVER = 0.75  # and for its spectrum, in which the gaps are bridged
_RESAMPLED_HZ = 4.0
_SPECTRA_AT_A_TIME = 256
# Each band's edges in Hz, and the seconds that the Task Force asks for to measure it.
_BANDS = {"vlf": (0.003, 0.04, 300.0), "lf": (0.04, 0.15, 120.0), "hf": (0.15, 0.40, 60.0)}
_HISTOGRAM_BIN_MS = 1000 / 128
_MIN_HISTOGRAM_S = 1200.0


class Variability(NamedTuple):
    """The measures of one series; NaN where it is too short."""

    sdnn_ms: float = np.nan
    sdann_ms: float = np.nan
    rmssd_ms: float = np.nan
    pnn50_percent: float = np.nan
    lf_ms2: float = np.nan
    hf_ms2: float = np.nan
    vlf_ms2: float = np.nan
    lf_hf_ratio: float = np.nan
    sdnn_index_ms: float = np.nan
    triangular_index: float = np.nan
    total_power_ms2: float = np.nan
    lf_nu: float = np.nan
    hf_nu: float = np.nan


def variability(times_s: Floats, nn_ms: Floats) -> Variability:
    """Measures intervals that end at `times_s`."""
    steps = np.diff(nn_ms)
    steps = steps[~np.isnan(steps)]  # only intervals that share a beat are successive
    is_nn = ~np.isnan(nn_ms)
    times_s, nn_ms = times_s[is_nn], nn_ms[is_nn]
    if nn_ms.size < MIN_INTERVALS:
        return Variability()
    rmssd = pnn50 = np.nan
    if steps.size >= MIN_INTERVALS - 1:
        rmssd = float(np.sqrt(np.mean(steps**2)))
        # At 360 Hz, 18 samples are exactly 50 ms, which rounding must not push over the limit.
        pnn50 = 100 * np.count_nonzero(np.abs(steps) > 50 + 1e-6) / nn_ms.size
    sdann, sdnn_index = _by_segment(times_s, nn_ms)
    power = _band_powers(times_s, nn_ms)
    both = power["lf"] + power["hf"] or np.nan
    return Variability(
        sdnn_ms=float(nn_ms.std(ddof=1)),
        sdann_ms=sdann,
        rmssd_ms=rmssd,
        pnn50_percent=pnn50,
        lf_ms2=power["lf"],
        hf_ms2=power["hf"],
        vlf_ms2=power["vlf"],
        lf_hf_ratio=power["lf"] / power["hf"] if power["hf"] > 0 else np.nan,
        sdnn_index_ms=sdnn_index,
        triangular_index=_triangular_index(nn_ms),
        total_power_ms2=sum(power.values()),
        lf_nu=100 * power["lf"] / both,
        hf_nu=100 * power["hf"] / both,
    )


def _by_segment(times_s: Floats, nn_ms: Floats) -> tuple[float, float]:
    """SDANN and the SDNN index."""
    segments = (times_s / SEGMENT_S).astype(np.int64)
    totals_ms, counts = np.bincount(segments, nn_ms), np.bincount(segments)
    filled = (totals_ms >= _MIN_SEGMENT_COVER * SEGMENT_S * 1000) & (counts > 1)
    if np.count_nonzero(filled) < _MIN_SEGMENTS:
        return np.nan, np.nan
    means_ms = totals_ms / np.maximum(counts, 1)
    squares = np.bincount(segments, (nn_ms - means_ms[segments]) ** 2)
    sdnn_ms = np.sqrt(squares[filled] / (counts[filled] - 1))
    return float(means_ms[filled].std(ddof=1)), float(sdnn_ms.mean())


def _triangular_index(nn_ms: Floats) -> float:
    if nn_ms.sum() < 1000 * _MIN_HISTOGRAM_S:
        return np.nan
    return nn_ms.size / int(np.bincount((nn_ms / _HISTOGRAM_BIN_MS).astype(np.int64)).max())


def _band_powers(times_s: Floats, nn_ms: Floats) -> dict[str, float]:
    """From the mean of the Hann periodograms of half-overlapping five-minute segments."""
    powers = dict.fromkeys(_BANDS, np.nan)
    span_s = times_s[-1] - times_s[0]
    # The first and last beats of a recording lie a little inside it.
    measurable = [band for band, (_, _, needed_s) in _BANDS.items() if span_s >= 0.9 * needed_s]
    if not measurable:
        return powers
    length_s = min(span_s, SEGMENT_S)
    count = 1 + int(np.ceil(2 * (span_s - length_s) / length_s))
    starts_s = np.linspace(times_s[0], times_s[-1] - length_s, count)

    first, last = np.searchsorted(times_s, [starts_s, starts_s + length_s])
    elapsed_s = np.append(0, np.cumsum(nn_ms)) / 1000
    covered_s = elapsed_s[last] - elapsed_s[first]
    filled = np.flatnonzero(covered_s >= _MIN_SPECTRUM_COVER * length_s)
    if not filled.size:
        return powers

    offsets_s = np.arange(int(length_s * _RESAMPLED_HZ)) / _RESAMPLED_HZ
    hz = np.fft.rfftfreq(offsets_s.size, 1 / _RESAMPLED_HZ).astype(np.float64)
    hz = hz[hz < _BANDS["hf"][1]]
    total = np.zeros(hz.size)
    for at in range(0, filled.size, _SPECTRA_AT_A_TIME):
        part = filled[at : at + _SPECTRA_AT_A_TIME]
        segments = np.interp(starts_s[part, np.newaxis] + offsets_s, times_s, nn_ms)
        mean_nn_s = np.asarray(covered_s[part] / (last - first)[part])
        total += _periodograms(segments, hz, mean_nn_s).sum(axis=0)
    for band in measurable:
        low, high, _ = _BANDS[band]
        powers[band] = float(total[(hz >= low) & (hz < high)].sum()) / filled.size
    return powers


def _periodograms(segments: Floats, hz: Floats, mean_nn_s: Floats) -> Floats:
    window = np.hanning(segments.shape[1])
    tapered = (segments - segments.mean(axis=1, keepdims=True)) * window
    power = np.abs(np.fft.rfft(tapered)[:, : hz.size]) ** 2 * 2 / (window @ window * window.size)
    # Straight lines between beats damp the power by sinc⁴, which would cost HF a quarter. Above
    # half the heart rate there are only images of what lies below.
    cycles = np.outer(mean_nn_s, hz)
    return np.where(cycles <= 0.5, power / np.sinc(np.minimum(cycles, 0.5)) ** 4, 0)
