"""Says why a recording's figures may not be those of an ECG."""

from collections import Counter

import numpy as np

from ecgfast import quality
from ecgfast.analysis import spans
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Integers

_MIN_USABLE_S = 5.0
_MIN_CLEAN_SHARE = 0.5
_MIN_BPM = 15.0  # over all clean time
_PROBES = 3
_PROBE_S = 60.0


def doubts_about(seen: Observations) -> tuple[str, ...]:
    """A sentence with the likely cause, if most of the usable signal is noisy or has no beats."""
    record, fs = seen.record, seen.record.fs
    usable = spans.without(np.array([[0, record.n_samples]]), spans.union(seen.unusable, seen.vf))
    usable_s = spans.length_of(usable) / fs
    if usable_s < _MIN_USABLE_S:
        return ()
    clean_s = usable_s - spans.length_of(seen.noisy) / fs
    clean_beats = np.count_nonzero(~spans.inside(seen.noisy, seen.beats["sample"]))
    if clean_s < _MIN_CLEAN_SHARE * usable_s:
        doubtful, finding = seen.noisy, f"only {100 * clean_s / record.duration_s:.0f}% is clean"
    elif clean_beats < _MIN_BPM * clean_s / 60:
        doubtful, finding = usable, f"only {clean_beats} beats were found in {clean_s:.0f} s"
    else:
        return ()

    length = round(_PROBE_S * fs)
    firsts = np.unique(
        (_spread_over(doubtful) - length // 2).clip(0, max(record.n_samples - length, 0))
    )
    causes = Counter(quality.likely_cause(record.signal(at, at + length), fs) for at in firsts)
    cause = next((cause for cause, _ in causes.most_common() if cause), None)
    if cause is None and doubtful is usable:
        cause = "check that these leads are an ECG, and that the sampling rate is right"
    return (f"{finding}: {cause}",) if cause else ()


def _spread_over(stretches: Integers) -> Integers:
    """Samples at even steps through `stretches`."""
    ends = np.cumsum(stretches[:, 1] - stretches[:, 0])
    places = ((np.arange(_PROBES) + 0.5) / _PROBES * ends[-1]).astype(np.int64)
    holders = ends.searchsorted(places, side="right")
    return np.asarray(stretches[holders, 1] - (ends[holders] - places))
