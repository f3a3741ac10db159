"""Sets and clears rhythms, runs and pauses, whatever their time was taken for."""

from dataclasses import replace

import numpy as np

from ecgfast._core.analyzer import judged_from_s
from ecgfast.analysis import remeasuring, spans
from ecgfast.analysis.observations import FIBRILLATION, RHYTHMS, Observations
from ecgfast.analysis.series import Flags, Integers
from ecgfast.corrections.beat_changes import (
    ARRESTS,
    as_runs,
    relabelled,
    with_beats,
    with_labels_kept,
    without_beats,
    without_rhythms,
)
from ecgfast.corrections.places import SAME_BEAT_S, rows_in
from ecgfast.errors import ArgumentError

RUN_LABELS = {"ventricular_run": "V", "supraventricular_run": "S"}

_HIDING_ATRIA = ("ventricular", "paced", "asystole")
_LONGEST_SEEN_S = 600  # nobody has looked at all of a longer stretch, so its unusable time stays
_MOST_UNSEEN_S = 30  # of a pause, unusable and outside the stretch that was marked
_RARE_SHAPE = 0.1  # of a run's beats


def made_clean(seen: Observations, span: Integers) -> Observations:
    after = rows_in(seen, spans.within(seen.noisy, *span[0]), with_next=True)
    return remeasuring.judge_pauses(replace(seen, noisy=spans.without(seen.noisy, span)), after)


def with_rhythm(seen: Observations, span: Integers, kind: str) -> Observations:
    if kind in ARRESTS:  # both can pass for a lead without signal
        seen = replace(seen, unusable=spans.without(seen.unusable, span))
        seen = without_beats(seen, rows_in(seen, span))
    else:
        seen = _with_beats_found(seen, span, kind)
    replaced, kinds = set(RHYTHMS) - {kind}, [kind]
    if kind in FIBRILLATION:  # noise does not hide it for long, so a long episode keeps its noise
        replaced -= {*_HIDING_ATRIA, *ARRESTS, "af"}
        is_hidden = not spans.without(span, spans.union(seen.noisy, seen.unusable)).size
        seen = replace(made_clean(seen, span) if is_hidden else seen, af_is_known=True)
        kinds, span = ["af", kind], spans.without(span, spans.union(*map(seen.spans, ARRESTS)))
    else:
        replaced -= set(FIBRILLATION) if kind in _HIDING_ATRIA else set()
        seen, span = made_clean(seen, span), spans.without(span, seen.unusable)
    seen = without_rhythms(seen, span, replaced)
    added = {kind: spans.union(seen.rhythms.get(kind, spans.NO_SPANS), span) for kind in kinds}
    return replace(seen, rhythms={**seen.rhythms, **added})


def without_rhythm(seen: Observations, span: Integers, kind: str) -> Observations:
    if kind in ARRESTS:
        noisy = spans.union(seen.noisy, spans.within(seen.spans(kind), *span[0]))
        seen = replace(seen, noisy=noisy)
    if kind == "af":
        return replace(without_rhythms(seen, span, FIBRILLATION), af_is_known=True)
    return without_rhythms(seen, span, [kind])


def with_run(seen: Observations, span: Integers, kind: str) -> Observations:
    rhythm = kind.removesuffix("_run")
    seen = _with_beats_found(seen, span, rhythm)
    rows = rows_in(seen, _with_end_beats(seen, span))
    if not rows.size:
        raise ArgumentError("there is no beat there to make a run of: add its beats first")
    ends = seen.beats["sample"][rows[[0, -1]]] + np.array([[0, 1]])
    is_pvc = _pvcs(seen, rows) & (rhythm == "supraventricular")
    seen = with_labels_kept(with_rhythm(seen, ends, rhythm), rows[is_pvc])
    return as_runs(relabelled(seen, rows[~is_pvc], RUN_LABELS[kind]), ends, rhythm)


def without_run(seen: Observations, span: Integers, kind: str) -> Observations:
    span, is_ventricular = _with_end_beats(seen, span), kind == "ventricular_run"
    rows = rows_in(seen, span)
    in_run = np.isin(seen.beats["label"][rows], ["V", "F"] if is_ventricular else "S")
    cleared = ["ventricular"] if is_ventricular else ["supraventricular", "brief_af"]
    return without_rhythms(relabelled(seen, rows[in_run], "N"), span, cleared)


def with_pauses(seen: Observations, span: Integers) -> Observations:
    rows, intervals = _long_intervals(seen, span)
    samples, fs, pause_s = seen.beats["sample"], seen.record.fs, seen.criteria.pause_s
    if not rows.size:
        first, last = samples.searchsorted(span[0])
        if not (first and last < samples.size) and first == last:
            raise ArgumentError("a pause needs a beat on either side; set possible asystole")
        raise ArgumentError(
            f"no interval there lasts the {pause_s:g} s of a pause; delete its false beats first"
        )
    unseen = spans.without(spans.within(seen.unusable, *intervals.ravel()[[0, -1]]), span)
    if spans.length_of(unseen) > _MOST_UNSEEN_S * fs:
        raise ArgumentError(
            f"the beats around it are {np.diff(intervals).max() / fs:,.0f} s apart, with no usable "
            "lead between them; set possible asystole, or select all of that time"
        )
    seen = without_rhythms(seen, intervals, ARRESTS)
    noisy, unusable = (spans.without(lost, intervals) for lost in (seen.noisy, seen.unusable))
    return _with_quiet(replace(seen, noisy=noisy, unusable=unusable), rows, True)


def without_pauses(seen: Observations, span: Integers) -> Observations:
    rows, intervals = _long_intervals(seen, span)
    return _with_quiet(without_rhythms(seen, intervals, ["asystole"]), rows, False)


def _with_beats_found(seen: Observations, span: Integers, kind: str) -> Observations:
    """Where a person sees a rhythm there are beats, although the time was left without any."""
    fs, length = seen.record.fs, spans.length_of(span)
    beatless = spans.within(spans.union(seen.unusable, *map(seen.spans, ARRESTS)), *span[0])
    is_mostly = spans.length_of(beatless) > length / 2
    if not beatless.size or (kind in FIBRILLATION and not is_mostly):
        return seen
    if length > _LONGEST_SEEN_S * fs:
        if spans.length_of(beatless) == length:
            raise ArgumentError(
                f"there are no beats there; to have them looked for, select at most "
                f"{_LONGEST_SEEN_S // 60} minutes"
            )
        return seen
    found, lost = remeasuring.look_again(seen, *span[0])
    if not spans.without(span, lost).size:
        raise ArgumentError("every lead is flat or missing there, so it shows no rhythm")
    shown = spans.without(beatless, lost)
    seen = replace(seen, unusable=spans.without(seen.unusable, shown))
    seen = without_rhythms(seen, shown, ARRESTS)
    if kind == "complete_block":  # what is found in a standstill are its P waves
        return seen
    near_old = np.add.outer(seen.beats["sample"], np.array([-2, 2]) * round(SAME_BEAT_S * fs))
    near_old = near_old[slice(*(near_old[:, 0].searchsorted(span[0] + [-fs, fs])))]
    return with_beats(seen, found[spans.inside(spans.without(shown, spans.union(near_old)), found)])


def _with_end_beats(seen: Observations, span: Integers) -> Integers:
    """An episode's own times are those of its first and last beat, which it must take in."""
    return np.asarray(span + np.array([-1, 1]) * round(SAME_BEAT_S * seen.record.fs))


def _pvcs(seen: Observations, rows: Integers) -> Flags:
    """Those among the beats of an SV run. If most are wide, the run itself was taken for VT, and
    only a lone beat of a rare shape is one."""
    wide, family = np.isin(seen.beats["label"][rows], ["V", "F"]), seen.beats["family"][rows]
    if wide.mean() < 0.5:
        return wide
    is_rare = np.bincount(family + 1)[family + 1] < _RARE_SHAPE * rows.size
    has_wide_shape = np.isin(family, _ventricular_families(seen, rows))
    unlike = np.r_[True, family[1:] != family[:-1], True]
    return np.asarray(wide & is_rare & has_wide_shape & unlike[1:] & unlike[:-1])


def _ventricular_families(seen: Observations, run: Integers) -> Integers:
    """Those that have no conducted beat outside the run."""
    conducted = (seen.beats["label"] == "N") | (seen.beats["label"] == "S")
    conducted[run] = False
    return np.setdiff1d(seen.beats["family"][run], np.r_[-1, seen.beats["family"][conducted]])


def _long_intervals(seen: Observations, span: Integers) -> tuple[Integers, Integers]:
    """Those that the span touches: the rows of the beats that end them, and their samples."""
    samples, fs = seen.beats["sample"], seen.record.fs
    margin = min(round(SAME_BEAT_S * fs), spans.length_of(span) // 3)
    touched = (samples[1:] > span[0, 0] + margin) & (samples[:-1] < span[0, 1] - margin)
    is_long = np.diff(samples) >= judged_from_s(seen.criteria.pause_s) * fs
    rows = 1 + np.flatnonzero(touched & is_long)
    return rows, spans.union(np.column_stack([samples[rows - 1], samples[rows] + 1]))


def _with_quiet(seen: Observations, rows: Integers, is_quiet: bool) -> Observations:
    quiet = seen.beats["quiet"].copy()
    quiet[rows] = is_quiet
    return replace(seen, beats={**seen.beats, "quiet": quiet})
