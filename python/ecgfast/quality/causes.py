"""Guesses why a signal is no believable ECG."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgfast._shared.arguments import MAX_FS_HZ, MIN_FS_HZ, as_leads, as_rate
from ecgfast.beats import detect_beats
from ecgfast.quality.noisy import clean_share

Floats = NDArray[np.float64]

_LONGEST_S = 120.0  # of a longer signal, the middle is looked at
_SHORTEST_S = 4.0
_BELIEVABLE_SHARE = 0.5
_HOPELESS_SHARE = 0.2

_MAINS_HZ = (50, 60)
_MAINS_REACH_HZ = 0.5
_MAINS_SHARE = 0.7  # of the power above 1 Hz
# After this many seconds a heart is out of step with itself, and a machine is not.
_STRICT_LAGS_S = (2.0, 4.0)
_STRICT_CORRELATION = 0.6
_SHARP_SHARE = 0.7  # of the slope's power, above `_SMOOTH_HZ`

_RATE_FACTORS = (1 / 11, 1 / 8, 1 / 5.6, 1 / 4, 1 / 2.8, 2.8, 4, 5.6, 8)
_USUAL_BPM = 72.0
_HUMAN_BPM = (40.0, 130.0)
_CONVINCING_SHARE = 0.8
POSSIBLE_BPM = (30.0, 220.0)  # a sick heart beats so, and its sampling rate is not doubted

PULSE = "a pulse or pressure wave"
WRONG_RATE = "the sampling rate is given far too"
# A pulse or a breath has next to none of its power above this, where a complex has much of its.
_SMOOTH_HZ = 10.0
_SMOOTH_SHARE = 0.97
_PULSE_HZ = (0.65, 3.0)  # breathing is slower, and ventricular flutter faster
_SLOWEST_BREATH_HZ = 0.1
_RHYTHMIC_SHARE = 0.35


def likely_cause(signal: ArrayLike, fs: float) -> str | None:
    """A clause that says why `signal` is no believable ECG at this rate; None if it is one.

    It tells mains hum, a strictly periodic artifact, a far wrong rate or a small animal's heart, a
    pulse or pressure wave, breathing, and mere noise. A signal that is flat, missing, under 4 s
    long or only partly noisy gets None too.

    Args:
        signal: (samples,) or (samples, leads), in any unit. Two minutes of it are looked at.
        fs: The sampling rate in Hz.
    """
    leads, fs = as_leads(signal), as_rate(fs)
    first = max(len(leads) - round(_LONGEST_S * fs), 0) // 2
    leads = _live_part(leads[first : first + round(_LONGEST_S * fs)], fs)
    if len(leads) < _SHORTEST_S * fs:
        return None
    share = clean_share(leads, fs, threads=1)
    if share >= _BELIEVABLE_SHARE:
        return None
    lead = leads[:, 0]
    cause = _mains(lead, fs) or _machine(lead, fs) or _wrong_rate(leads, fs) or _slow_wave(lead, fs)
    if cause is None and share < _HOPELESS_SHARE:
        return "there is only noise, or it drowns the beats; check the electrodes"
    return cause


def _live_part(leads: NDArray[Any], fs: float) -> Floats:
    """The leads that move, scaled to about 1, less the seconds in which none does."""
    second = round(fs)
    values = leads[: len(leads) // second * second].astype(np.float64)
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.diff(values, axis=0, prepend=values[:1])
    steps[~np.isfinite(steps)] = 0
    moves = np.asarray(steps.reshape(-1, second, steps.shape[1]).any(axis=1))
    steps = steps[np.repeat(moves.any(axis=1), second)][:, moves.any(axis=0)]
    return np.cumsum(steps / np.abs(steps).max(axis=0, initial=0), axis=0)


def _spectrum(lead: Floats, fs: float) -> tuple[Floats, Floats]:
    """Frequencies in Hz, and the power at each."""
    power = np.abs(np.fft.rfft((lead - lead.mean()) * np.hanning(len(lead)))) ** 2
    return np.fft.rfftfreq(len(lead), 1 / fs).astype(np.float64), power


def _mains(lead: Floats, fs: float) -> str | None:
    hz, power = _spectrum(lead, fs)
    for mains_hz in _MAINS_HZ:
        folded_hz = abs(mains_hz - round(mains_hz / fs) * fs)
        hum = power[np.abs(hz - folded_hz) < _MAINS_REACH_HZ].sum()
        if folded_hz > _PULSE_HZ[1] and hum > _MAINS_SHARE * power[hz > 1].sum():
            return f"mains hum of {mains_hz} Hz drowns the signal; check the electrodes and cables"
    return None


def _machine(lead: Floats, fs: float) -> str | None:
    steps = np.diff(lead)
    padded = 1 << (2 * len(steps)).bit_length()  # a length with a large prime factor is slow
    power = np.abs(np.fft.rfft(steps - steps.mean(), padded)) ** 2
    products = np.fft.irfft(power)[: len(steps) * 3 // 4]
    products /= len(steps) - np.arange(len(products))
    late = products[round(_STRICT_LAGS_S[0] * fs) : round(_STRICT_LAGS_S[1] * fs)]
    hz = np.fft.rfftfreq(padded, 1 / fs)
    is_sharp = power[hz > _SMOOTH_HZ].sum() > _SHARP_SHARE * power.sum()
    if is_sharp and late.max(initial=0) > _STRICT_CORRELATION * products[0]:
        return "a strictly periodic artifact, as of an MRI scanner or a stimulator, hides the beats"
    return None


def _wrong_rate(leads: Floats, fs: float) -> str | None:
    """Whether the same samples are a good ECG of a human heart at some far other rate."""
    fits, rates = [], (fs * factor for factor in _RATE_FACTORS)
    for other_fs in (rate for rate in rates if MIN_FS_HZ <= rate <= MAX_FS_HZ):
        part = leads[: round(_LONGEST_S / 2 * other_fs)]
        bpm = 60 * len(detect_beats(part, other_fs, threads=1)) * other_fs / len(part)
        if _HUMAN_BPM[0] <= bpm <= _HUMAN_BPM[1] and len(part) >= _SHORTEST_S * other_fs:
            share = clean_share(part, other_fs, threads=1)
            fits.append((round(share, 1), -abs(bpm - _USUAL_BPM), bpm * fs / other_fs))
    share, _, bpm = max(fits, default=(0, 0, 0))
    if share < _CONVINCING_SHARE or POSSIBLE_BPM[0] < bpm < POSSIBLE_BPM[1]:
        return None
    seen = f"at {fs:g} Hz this ECG has about {bpm:.0f} beats a minute"
    if bpm > _USUAL_BPM:
        return f"{seen}; {WRONG_RATE} high, or it is a small animal's heart"
    return f"{seen}, each far too wide; {WRONG_RATE} low"


def _slow_wave(lead: Floats, fs: float) -> str | None:
    hz, power = _spectrum(lead, fs)
    power[hz < _SLOWEST_BREATH_HZ] = 0
    if power[hz < _SMOOTH_HZ].sum() < _SMOOTH_SHARE * power.sum():
        return None
    # Drift has most of its power at the bottom; a rhythm stands out once that is evened out.
    power *= hz
    main_hz = hz[power.argmax()]
    is_rhythmic = power[np.abs(hz / main_hz - 1) < 0.2].sum() > _RHYTHMIC_SHARE * power.sum()
    if not is_rhythmic or main_hz > _PULSE_HZ[1]:
        return None
    kind = PULSE if main_hz > _PULSE_HZ[0] else "breathing"
    return f"it looks like {kind} at {60 * main_hz:.0f} a minute, not an ECG; check the lead"
