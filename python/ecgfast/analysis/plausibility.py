"""Says why a recording's figures may not be those of an ECG."""

from collections import Counter

import numpy as np

from ecgfast import quality
from ecgfast.analysis import spans
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Integers, median
from ecgfast.io.calibration import MAX_ECG_MV
from ecgfast.quality.causes import POSSIBLE_BPM, PULSE, WRONG_RATE
from ecgfast.record import Record

_MIN_USABLE_S = 5.0
_MIN_CLEAN_SHARE = 0.5
_MAX_VENTRICULAR_SHARE = 0.5  # of the clean time
_MIN_BPM = 15.0  # over all clean time
_MIN_QRS_MV = 0.01
_CHECK_LEADS = "check that these leads are an ECG, and that the sampling rate is right"
_LOOK_ALIKE = "A loose lead, asystole and fine fibrillation can all look like this"
_PROBES = 3
_PROBE_S = 60.0


def doubts_about(seen: Observations) -> tuple[str, ...]:
    """A sentence with the likely cause, for each way in which the signal is unlike an ECG."""
    of_signal = _doubt_of_ventricular(seen) or _doubt_of_signal(seen) or _doubt_of_rate(seen)
    return tuple(filter(None, (of_signal, _doubt_of_unit(seen))))


def _doubt_of_ventricular(seen: Observations) -> str | None:
    """A fast pulse wave can pass for a very wide VT or slow flutter, and the reverse. At a far
    wrong sampling rate, hum or the complexes pass for VF."""
    ventricular = spans.union(seen.spans("ventricular"), seen.spans("vf"))
    unread = spans.length_of(seen.unusable) + spans.length_of(seen.noisy)
    clean = seen.bounds[1] - seen.bounds[0] - unread
    if spans.length_of(ventricular) <= _MAX_VENTRICULAR_SHARE * max(clean, 0):
        return None
    cause = _likely_cause(seen.record, ventricular) or ""
    if PULSE in cause:
        return f"what reads as VT or VF cannot be told from {PULSE}; check that this lead is an ECG"
    return f"most of it reads as VT or VF, but {cause}" if WRONG_RATE in cause else None


def _doubt_of_signal(seen: Observations) -> str | None:
    """If there is hardly any usable signal, or most of it is noisy or beatless."""
    record, fs = seen.record, seen.record.fs
    arrest = spans.union(*map(seen.spans, ("vf", "complete_block", "possible_asystole")))
    usable = spans.without(np.array([seen.bounds]), spans.union(seen.unusable, arrest))
    usable_s = spans.length_of(usable) / fs
    if usable_s < _MIN_USABLE_S:
        return None if len(arrest) else _doubt_of_little_signal(seen, usable_s)
    clean_s = usable_s - spans.length_of(seen.noisy) / fs
    clean_beats = np.count_nonzero(~spans.inside(seen.noisy, seen.beats["sample"]))
    if clean_s < _MIN_CLEAN_SHARE * usable_s:
        doubtful, finding = seen.noisy, f"only {100 * clean_s / _duration_s(seen):.0f}% is clean"
    elif clean_beats < _MIN_BPM * clean_s / 60:
        doubtful, finding = usable, f"only {clean_beats} beats were found in {clean_s:.0f} s"
    else:
        return None
    cause = _likely_cause(record, doubtful) or (_CHECK_LEADS if doubtful is usable else None)
    return cause and f"{finding}: {cause}"


def _doubt_of_little_signal(seen: Observations, usable_s: float) -> str | None:
    record = seen.record
    if usable_s < _MIN_CLEAN_SHARE * _duration_s(seen):
        finding = f"only {usable_s:.1f} s of its signal is" if usable_s else "none of its signal is"
        cause = _likely_cause(record, seen.unusable) or "it is flat, missing or noise"
        return f"{finding} usable: {cause}. {_LOOK_ALIKE}"
    if len(seen.beats["sample"]) == 0:
        return f"no beat was found in its {_duration_s(seen):.2g} s: {_CHECK_LEADS}"
    return None


def _doubt_of_rate(seen: Observations) -> str | None:
    """At a far wrong sampling rate, the beats pass for an extreme rhythm."""
    bpm = median(60 * seen.record.fs / np.diff(seen.beats["sample"]))
    if not (bpm < POSSIBLE_BPM[0] or bpm > POSSIBLE_BPM[1]):
        return None
    cause = _likely_cause(seen.record, np.array([seen.bounds])) or ""
    return f"it reads as an extreme heart rate, but {cause}" if WRONG_RATE in cause else None


def _duration_s(seen: Observations) -> float:
    return (seen.bounds[1] - seen.bounds[0]) / seen.record.fs


def _doubt_of_unit(seen: Observations) -> str | None:
    """If the QRS complexes are far larger or smaller than any heart's."""
    heights_mv = abs(seen.beats["qrs_amplitude_mv"])
    usual_mv = median(heights_mv[np.isfinite(heights_mv)])
    if not (usual_mv <= _MIN_QRS_MV or usual_mv >= MAX_ECG_MV):
        return None
    return (
        f"its QRS complexes are {usual_mv:.3g} mV high, as no heart's are, so its amplitudes are "
        "not to be trusted: check its unit and gain"
    )


def _likely_cause(record: Record, stretches: Integers) -> str | None:
    length = round(_PROBE_S * record.fs)
    firsts = (_spread_over(stretches) - length // 2).clip(0, max(record.n_samples - length, 0))
    probes = (record.signal(first, first + length) for first in np.unique(firsts))
    causes = Counter(quality.likely_cause(probe, record.fs) for probe in probes)
    return next((cause for cause, _ in causes.most_common() if cause), None)


def _spread_over(stretches: Integers) -> Integers:
    """Samples at even steps through `stretches`."""
    ends = np.cumsum(stretches[:, 1] - stretches[:, 0])
    places = ((np.arange(_PROBES) + 0.5) / _PROBES * ends[-1]).astype(np.int64)
    holders = ends.searchsorted(places, side="right")
    return np.asarray(stretches[holders, 1] - (ends[holders] - places))
