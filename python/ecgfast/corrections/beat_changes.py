"""Relabels, adds and deletes beats, and keeps the stretches around them true."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ecgfast._core.analyzer import without_beats_between
from ecgfast.analysis import labels, remeasuring, spans
from ecgfast.analysis.observations import CERTAIN, MIN_RUN_BEATS, Observations
from ecgfast.analysis.series import Flags, Integers, runs

ARRESTS = ("vf", "possible_asystole")


def relabelled(seen: Observations, rows: Integers, label: str) -> Observations:
    corrected, own_label = seen.beats["corrected"].copy(), seen.beats["own_label"].copy()
    changed = rows[seen.beats["label"][rows] != label]
    confidence = seen.beats["confidence"].copy()
    corrected[changed], own_label[rows], confidence[rows] = True, "", CERTAIN
    beats = labels.relabelled(seen, rows, label).beats
    beats |= {"corrected": corrected, "own_label": own_label, "confidence": confidence}
    seen = _with_runs_trimmed(replace(seen, beats=beats), beats["sample"][changed])
    return labels.with_escapes(seen)


def with_labels_kept(seen: Observations, rows: Integers) -> Observations:
    """No rhythm changes the labels of these beats any more."""
    own_label = seen.beats["own_label"].copy()
    own_label[rows] = ""
    return replace(seen, beats=seen.beats | {"own_label": own_label})


def with_beats(seen: Observations, samples: Integers) -> Observations:
    """Adds N beats at rising samples. Time between close beats is neither arrest nor unusable."""
    if not samples.size:
        return seen
    rows, fs = seen.beats["sample"].searchsorted(samples), seen.record.fs
    new = remeasuring.new_beats(seen, samples)
    beats = {name: np.insert(column, rows, new[name]) for name, column in seen.beats.items()}
    rows = rows + np.arange(rows.size)
    near = beats["sample"][max(rows[0] - 1, 0) : rows[-1] + 2]
    silent = {
        kind: without_beats_between(seen.rhythms.get(kind, spans.NO_SPANS), near, fs)
        for kind in (*ARRESTS, "asystole")
    }
    unusable = seen.unusable
    if spans.inside(unusable, samples).any():
        unusable = without_beats_between(unusable, near, fs)
    seen = replace(seen, beats=beats, rhythms={**seen.rhythms, **silent}, unusable=unusable)
    return remeasuring.judge_pauses(seen, np.union1d(rows, rows + 1))


def without_beats(seen: Observations, rows: Integers) -> Observations:
    if not rows.size:
        return seen
    kept: Flags = np.ones(seen.beats["sample"].size, dtype=np.bool_)
    kept[rows], gone = False, seen.beats["sample"][rows]
    beats = {name: column[kept] for name, column in seen.beats.items()}
    seen = replace(seen, beats=beats, deleted_beats=seen.deleted_beats + rows.size)
    seen = remeasuring.judge_pauses(seen, np.unique(rows - np.arange(rows.size)))
    return _with_runs_trimmed(seen, gone)


def without_rhythms(seen: Observations, span: Integers, kinds: Iterable[str]) -> Observations:
    left = {kind: spans.without(seen.rhythms.get(kind, spans.NO_SPANS), span) for kind in kinds}
    return replace(seen, rhythms={**seen.rhythms, **left})


def as_runs(seen: Observations, stretches: Integers, rhythm: str) -> Observations:
    """Within `stretches`, leaves `rhythm` only where the beats' labels make a run of it."""
    samples, label = seen.beats["sample"], seen.beats["label"]
    inside = spans.inside(stretches, samples)
    members = inside & ((label == "V") | (label == "F"))
    if rhythm == "supraventricular":  # it goes on through a PVC or a couplet
        salvos, members = runs(members), np.r_[inside & (label == "S"), False]
        is_bridged = members[salvos[:, 0] - 1] & members[salvos[:, 1]]
        salvos = salvos[is_bridged & (np.diff(salvos)[:, 0] < MIN_RUN_BEATS)]
        members[salvos - np.array([0, 1])] = True
    rows = runs(members)
    rows = rows[np.diff(rows)[:, 0] >= MIN_RUN_BEATS]
    kept = samples[rows - np.array([0, 1])] + np.array([0, 1])
    seen = with_labels_kept(seen, np.flatnonzero(inside & ~spans.inside(kept, samples)))
    return without_rhythms(seen, spans.without(stretches, kept), [rhythm])


def _with_runs_trimmed(seen: Observations, changed: Integers) -> Observations:
    for rhythm in "ventricular", "supraventricular":
        stretches = seen.decoded(rhythm)
        if (touched := stretches[np.diff(changed.searchsorted(stretches))[:, 0] > 0]).size:
            seen = as_runs(seen, touched, rhythm)
    return seen
