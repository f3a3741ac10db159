"""Tells what a stretch without any wave is: a pause, a possible asystole, or a loose lead."""

from dataclasses import replace

import numpy as np

from ecgfast.analysis import spans
from ecgfast.analysis.observations import BLOCKS, Observations
from ecgfast.analysis.series import Integers

MIN_ASYSTOLE_S = 3.0

_LONGEST_SURE_PAUSE_S = 30  # of a longer one, only P waves can rule out a loose lead
_AFTER_BEAT_S = 1.5  # the beat's own T wave and the decoder's doubt
_RESUSCITATION_S = 120  # a shock or chest compressions are noise, and the silence may go on after


def judge(seen: Observations, artifacts: Integers) -> Observations:
    """Sorts the decoder's asystole. A lead that comes off does so with an artifact, so silence is
    the heart's only if it follows a beat at once, or follows an arrest.

    `artifacts` is where the network sees noise, or there is no signal. The rest of the noisy time
    only has unreliable beats, as a dying heart's often seem to be.
    """
    fs, samples = seen.record.fs, seen.beats["sample"]
    marks = np.r_[-np.inf, samples, np.inf]
    doubtful = spans.union(artifacts, seen.noisy, seen.unusable, seen.vf)
    arrests = seen.vf[:, 1]
    pauses, possible, last_possible = [], [], -np.inf
    silent = spans.without(seen.decoded("asystole"), np.add.outer(_inside(seen), [0, 1]))
    for start, stop in silent.tolist():
        before, after = marks[marks.searchsorted(start, "right") - 1 :][:2]
        is_closed = after - before <= _LONGEST_SURE_PAUSE_S * fs
        if is_closed and not spans.within(doubtful, int(before), int(after)).size:
            pauses.append((start, stop))
            continue
        arrest = max(arrests[arrests <= start].max(initial=-(2**62)), last_possible)
        follows_beat = start - before <= _AFTER_BEAT_S * fs
        follows_beat = follows_beat and not spans.within(artifacts, int(before), start).size
        start = int(before) + 1 if follows_beat else start
        stop = int(after) if after - stop <= _AFTER_BEAT_S * fs else stop
        is_long = stop - start >= MIN_ASYSTOLE_S * fs
        if is_long and (follows_beat or start - arrest <= _RESUSCITATION_S * fs):
            possible.append((start, stop))
            last_possible = stop

    rhythms = {
        **seen.rhythms,
        "asystole": np.array(pauses, np.int64).reshape(-1, 2),
        "possible_asystole": spans.union(np.array(possible, np.int64).reshape(-1, 2)),
    }
    taken = spans.union(rhythms["asystole"], rhythms["possible_asystole"])
    unusable = spans.without(seen.unusable, taken)
    noisy = spans.without(spans.union(seen.noisy, silent), spans.union(taken, unusable))
    rhythms["af"] = spans.without(rhythms["af"], rhythms["possible_asystole"])
    still = spans.union(taken, *map(seen.decoded, BLOCKS))
    is_still = np.diff(spans.covered_before(still, samples)) > np.diff(samples) / 2
    beats = {**seen.beats, "quiet": seen.beats["quiet"] | np.r_[False, is_still][: samples.size]}
    return replace(seen, beats=beats, rhythms=rhythms, unusable=unusable, noisy=noisy)


def _inside(seen: Observations) -> Integers:
    samples: Integers = seen.beats["sample"]
    return samples[spans.inside(seen.decoded("asystole"), samples)]
