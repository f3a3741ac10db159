"""From the evidence of every stage to one reading: the spans of each rhythm, and of noise."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis import labels, silence, spans
from ecgfast.analysis.observations import BLOCKS, MIN_RUN_BEATS, Observations
from ecgfast.analysis.pauses import PAUSE_S, without_beats_between
from ecgfast.analysis.rhythm_evidence import FRAMES_A_SECOND, IMPOSSIBLE, Evidence
from ecgfast.analysis.series import Columns, Flags, Floats, Integers, runs
from ecgfast.rhythm.decoding import Sign, decode
from ecgfast.rhythm.table import NAMES, UNSEEN_S

MIN_VF_S = 3.0

_OF_BEATS = ("supraventricular", "ectopic_atrial", "junctional", "ventricular", "paced")
_TACHYCARDIA_BPM = 100
_SHORTEST_NOISE_S = 0.5  # less is what frames leave beside an unusable span
_LONGEST_PACING_S = 10  # that is taken for demand pacing within AF
_LEAST_ABERRANT_BEATS = 6  # a shorter run has too few frames to pay for two changes of rhythm
_WHOLLY = 0.9
_SURE_PERCENT = 75
_AROUND_BEAT_S = 0.15
_LEAST_QRS_PROBABILITY = 0.15
_SHORTEST_STRIP_S, _LEAST_CLEAN_S, _LEAST_CLEAN_INTERVALS = 9, 5, 4  # for a verdict on AF


@dataclass(frozen=True)
class _Path:
    """The decoder's path over rows that each last to the next of `edges`, which are samples."""

    rhythms: NDArray[np.uint8]
    fibrillates: Flags
    edges: Integers

    def spans_where(self, rows: Flags) -> Integers:
        return spans.union(self.edges[runs(rows)])

    def spans_of(self, *names: str) -> Integers:
        return self.spans_where(np.isin(self.rhythms, [NAMES.index(name) for name in names]))


def read_rhythm(
    found: Observations, lost: Integers, evidence: Evidence, bounds: tuple[int, int], *, given: bool
) -> Observations:
    """`found` has the beats with their own labels, and what the other stages took for noisy and
    unusable, of which `lost` has no signal. Beats that a person has `given` all stay."""
    fs, samples = found.record.fs, found.beats["sample"]
    edges = np.rint(evidence.frames * (fs / FRAMES_A_SECOND)).astype(np.int64)
    edges = np.r_[bounds[0], edges[1:].clip(*bounds), bounds[1]]
    is_read = evidence.against[:, 1] < IMPOSSIBLE
    path = _Path(*decode(evidence.against, _signs(found, lost, edges, is_read)), edges)
    rhythms = {name: path.spans_of(name) for name in NAMES[1:]}
    noise = rhythms.pop("noise")

    vf = without_beats_between(rhythms["vf"], samples, fs) if given else rhythms["vf"]
    rhythms["vf"] = vf[np.diff(vf)[:, 0] >= MIN_VF_S * fs]
    if not given:  # a moment of it is a polymorphic run
        brief_vf = spans.without(vf, rhythms["vf"])
        rhythms["ventricular"] = spans.union(rhythms["ventricular"], brief_vf)
        still = spans.inside(path.spans_of("asystole", *BLOCKS), samples)
        is_false = still & (evidence.qrs_probability < _LEAST_QRS_PROBABILITY)
        found = replace(found, beats=_without(found.beats, is_false, rhythms["vf"]))
        samples = found.beats["sample"]

    without_beats = spans.without(rhythms["ventricular"], _near(samples, PAUSE_S / 2 * fs))
    for name in _OF_BEATS:
        rhythms[name] = _from_beat_to_beat(rhythms[name], found, bounds)
    ectopic = rhythms["ectopic_atrial"]
    is_fast = _rates_bpm(ectopic, found) >= _TACHYCARDIA_BPM
    rhythms["ectopic_atrial"] = ectopic[~is_fast]
    rhythms["supraventricular"] = spans.union(rhythms["supraventricular"], ectopic[is_fast])
    for name in BLOCKS:  # each is defined by a P wave that is not conducted
        counts = np.diff(evidence.blocked_p_waves.searchsorted(rhythms[name]))[:, 0]
        rhythms[name] = rhythms[name][counts > 0]
    noise = spans.union(noise, spans.without(without_beats, rhythms["ventricular"]))
    rhythms |= _fibrillation(path, found, bounds)
    rhythms["aberrant"] = _aberrant(found, spans.without(path.spans_where(is_read), noise), rhythms)

    unusable = spans.without(found.unusable, spans.union(rhythms["vf"], rhythms["complete_block"]))
    noisy = _without_slivers(spans.without(noise, unusable), fs)
    seen = replace(found, rhythms=rhythms, unusable=unusable, noisy=noisy)
    jolts = spans.without(
        spans.union(noisy, found.noisy), path.spans_where(~evidence.shows_noise())
    )
    seen = silence.judge(seen, spans.union(lost, jolts))
    noisy = _without_slivers(seen.noisy, fs)
    seen = replace(seen, noisy=noisy, blocked_p_waves=evidence.blocked_p_waves)
    seen = replace(seen, af_is_known=_can_tell_af(seen, bounds))
    return labels.with_confidence(labels.following_rhythm(seen))


def _without_slivers(noisy: Integers, fs: float) -> Integers:
    return np.asarray(noisy[np.diff(noisy)[:, 0] >= _SHORTEST_NOISE_S * fs])


def _signs(
    found: Observations, lost: Integers, edges: Integers, is_read: Flags
) -> NDArray[np.uint8]:
    """Those of the middle of each frame. A stretch that was not read is plain, or wholly lost."""
    beats, fs = found.beats, found.record.fs
    label, middles = beats["label"], (edges[:-1] + edges[1:]) // 2
    signs = np.zeros(middles.size, np.uint8)
    for sign, where in {
        Sign.NOISY: found.noisy,
        Sign.NO_BEATS: found.unusable,
        Sign.NO_SIGNAL: lost[np.diff(lost)[:, 0] >= fs / FRAMES_A_SECOND],
        Sign.VENTRICULAR_RUN: _runs(found, (label == "V") | (label == "F")),
        Sign.SURELY_VENTRICULAR: _runs(found, beats["percents"][:, 2] >= _SURE_PERCENT),
        Sign.SUPRAVENTRICULAR_RUN: _runs(found, label == "S"),
        Sign.PACED_RUN: _runs(found, beats["paced"]),
        Sign.CONDUCTED: _runs(found, (label == "N") | (label == "S")),
    }.items():
        signs[spans.inside(where, middles)] |= np.uint8(sign)
    is_lost = np.diff(spans.covered_before(lost, edges)) > _WHOLLY * np.diff(edges)
    return np.where(is_read, signs, is_lost * np.uint8(Sign.NO_SIGNAL))


def _runs(found: Observations, members: Flags, least: int = MIN_RUN_BEATS) -> Integers:
    rows = runs(members)
    rows = rows[rows[:, 1] - rows[:, 0] >= least]
    reach = round(_AROUND_BEAT_S * found.record.fs)
    return spans.union(found.beats["sample"][rows - np.array([0, 1])] + np.array([-reach, reach]))


def _near(samples: Integers, reach: float) -> Integers:
    apart = np.flatnonzero(np.diff(samples) > 2 * reach)
    firsts, lasts = np.r_[samples[:1], samples[apart + 1]], np.r_[samples[apart], samples[-1:]]
    return np.column_stack([firsts - round(reach), lasts + round(reach)])


def _without(beats: Columns, is_false: Flags, vf: Integers) -> Columns:
    """The families that are left are numbered again, from the commonest."""
    kept = ~is_false & ~spans.inside(vf, beats["sample"])
    if kept.all():
        return beats
    beats = {name: column[kept] for name, column in beats.items()}
    counts = np.bincount(beats["family"] + 1, minlength=1)[1:]
    numbers = np.r_[np.argsort(np.argsort(-counts, kind="stable")), -1].astype(np.int32)
    return beats | {"family": numbers[beats["family"]]}


def _from_beat_to_beat(found: Integers, seen: Observations, bounds: tuple[int, int]) -> Integers:
    """The spans that hold a run, from its first beat to its last or to a near end of the signal."""
    samples, reach = seen.beats["sample"], PAUSE_S * seen.record.fs
    rows = samples.searchsorted(found)
    rows = rows[rows[:, 1] - rows[:, 0] >= MIN_RUN_BEATS]
    ends = samples[rows - np.array([0, 1])] + np.array([0, 1])
    ends[(rows == 0) & (ends - bounds[0] < reach)] = bounds[0]
    ends[(rows == samples.size) & (bounds[1] - ends < reach)] = bounds[1]
    return spans.union(ends)


def _rates_bpm(stretches: Integers, seen: Observations) -> Floats:
    """Of spans that reach from a beat to a beat."""
    intervals = np.diff(seen.beats["sample"].searchsorted(stretches))[:, 0] - 1
    return np.asarray(60 * seen.record.fs * intervals / np.diff(stretches)[:, 0])


def _fibrillation(path: _Path, found: Observations, bounds: tuple[int, int]) -> dict[str, Integers]:
    """AF holds its flutter, and what hides the atria within it."""
    shown = path.spans_of("af", "flutter")
    rows = shown.ravel().searchsorted(path.spans_where(path.fibrillates), "right") // 2
    rows = rows[rows[:, 1] > rows[:, 0]]
    af = np.column_stack([shown[rows[:, 0], 0], shown[rows[:, 1] - 1, 1]])
    for hidden, most_s in (found.unusable, UNSEEN_S), (path.spans_of("paced"), _LONGEST_PACING_S):
        af = spans.without(af, hidden[np.diff(hidden)[:, 0] > most_s * found.record.fs])
    af = _from_beat_to_beat(af, found, bounds)
    is_brief = np.diff(af)[:, 0] < found.criteria.min_af_s * found.record.fs * (not found.is_strip)
    flutter = _from_beat_to_beat(path.spans_of("flutter"), found, bounds)
    flutter = spans.without(flutter, spans.without(np.array([bounds]), af[~is_brief]))
    return {"af": af[~is_brief], "brief_af": af[is_brief], "flutter": flutter}


def _aberrant(found: Observations, readable: Integers, rhythms: dict[str, Integers]) -> Integers:
    """The classifier's long ventricular runs in which the decoder finds none."""
    classed = _runs(found, found.beats["own_label"] == "V", _LEAST_ABERRANT_BEATS)
    wide = spans.union(*(rhythms[name] for name in ("ventricular", "complete_block", "paced")))
    doubted = spans.covered_before(spans.without(readable, wide), classed)
    return np.asarray(classed[np.diff(doubted)[:, 0] >= np.diff(classed)[:, 0]])


def _can_tell_af(seen: Observations, bounds: tuple[int, int]) -> bool:
    samples, fs = seen.beats["sample"], seen.record.fs
    lost = spans.union(seen.unusable, seen.noisy, seen.vf, seen.spans("possible_asystole"))
    clean = np.diff(samples)[~spans.touched(lost, samples)[1:]]
    is_enough = clean.size >= _LEAST_CLEAN_INTERVALS and clean.sum() >= _LEAST_CLEAN_S * fs
    return bool(is_enough and bounds[1] - bounds[0] >= _SHORTEST_STRIP_S * fs)
