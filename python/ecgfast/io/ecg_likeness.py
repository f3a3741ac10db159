"""Lets the signal say which channels are the ECG, where their labels do not."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast._shared.arguments import MAX_FS_HZ, MIN_FS_HZ
from ecgfast.io import limits
from ecgfast.io.labels import is_guess, is_unlabelled
from ecgfast.io.leads import ecg_channels, possible_leads
from ecgfast.source import Source

_PROBES, _PROBE_S = 6, 20.0
_LEAST_S, _LEAST_BPM = 4.0, 20.0
_USUAL_RATES_HZ = (125.0, 250.0, 500.0, 1000.0)
_MAX_CHANNELS = 64
_STANDARD_LEADS = 12
# Of a channel's best probe: this much shows an ECG, and so little shows that it is none.
_CLEAR_SHARE, _NO_SHARE = 0.7, 0.2


def likely_leads(path: Path, source: Source) -> list[int]:
    """The positions of the ECG. A warning says so where the signal changed what the labels gave.

    A guess stands unless some channel is clearly an ECG, so noise alone is still read.
    """
    guessed = ecg_channels(source)
    if _is_settled(source, guessed):
        return guessed
    possible = possible_leads(source.channels) if source.may_have_other_leads else []
    others = [channel for channel in possible if channel not in guessed]
    if (len(guessed) == 1 and not others) or len(guessed) + len(others) > _MAX_CHANNELS:
        return guessed
    shares: dict[int, float] = {}
    for channels in (guessed, others):
        shares |= {channel: _best_clean_share(source, channel) for channel in channels}
        if clear := [channel for channel in channels if shares[channel] >= _CLEAR_SHARE]:
            break
    else:
        return guessed

    if len(guessed) == _STANDARD_LEADS and len(set(guessed) - set(clear)) <= 2:
        return guessed  # a 12-lead ECG with a loose electrode
    fastest = max(source.channels[channel].fs for channel in clear)
    kept = (channel for channel in channels if shares[channel] > _NO_SHARE)
    taken = [channel for channel in kept if source.channels[channel].fs == fastest]
    if taken != guessed:
        left = sorted(shares.keys() - taken)
        verdict = f"{_named(source, taken)} taken" + f", and {_named(source, left)} not" * bool(
            left
        )
        limits.warn(
            path,
            f"its labels do not say which channels are the ECG; going by their signals, {verdict}. "
            "To choose others, use --leads (leads= in Python)",
        )
    return taken


def shows_beats_at_any_rate(values: NDArray[np.float64]) -> bool:
    """Whether values whose rate is not known are a clean ECG at one of the usual rates."""
    rates = (fs for fs in _USUAL_RATES_HZ if len(values) >= _LEAST_S * fs)
    return any(_clean_share(values.reshape(-1, 1), fs) >= _CLEAR_SHARE for fs in rates)


def _is_settled(source: Source, leads: Sequence[int]) -> bool:
    labels = [source.channels[channel].label for channel in leads]
    # In PhysioNet's older databases, the signals without labels are the leads.
    is_old_wfdb = source.format.startswith("WFDB") and labels and all(map(is_unlabelled, labels))
    is_stated = source.ecg is not None and not source.ecg_is_guess
    return bool(is_stated or is_old_wfdb or not is_guess(labels))


def _best_clean_share(source: Source, channel: int) -> float:
    """Over short stretches from all over the channel: electrodes come loose as the hours pass."""
    fs, held = source.channels[channel].fs, source.held(channel)
    ends = np.cumsum(held[:, 1] - held[:, 0])
    if not MIN_FS_HZ <= fs <= MAX_FS_HZ or not ends.size or ends[-1] < _LEAST_S * fs:
        return 0.0
    length, best = round(_PROBE_S * fs), 0.0
    count = min(max(int(ends[-1]) // length, 1), _PROBES)
    for place in ((np.arange(count) + 0.5) / count * ends[-1]).astype(np.int64):
        stretch = ends.searchsorted(place, side="right")
        start, stop = held[stretch].tolist()
        first = max(min(stop - int(ends[stretch] - place) - length // 2, stop - length), start)
        values = np.empty((min(length, stop - first), 1))
        source.physical([channel], first, [1.0], values)
        if len(values) >= _LEAST_S * fs:
            best = max(best, _clean_share(values, fs))
        if best >= _CLEAR_SHARE:
            break
    return best


def _clean_share(values: NDArray[np.float64], fs: float) -> float:
    """0 without beats: a slow drift is neither noisy nor flat, but is no ECG either."""
    from ecgfast.beats import detect_beats
    from ecgfast.quality import clean_share

    bpm = len(detect_beats(values, fs, threads=1)) * 60 * fs / len(values)
    return clean_share(values, fs, threads=1) if bpm >= _LEAST_BPM else 0.0


def _named(source: Source, channels: Sequence[int]) -> str:
    labels = ", ".join(repr(source.channels[channel].label) for channel in channels)
    return f"{labels} {'is' if len(channels) == 1 else 'are'}"
