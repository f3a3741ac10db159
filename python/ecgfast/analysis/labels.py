"""What a beat's label implies, and what its rhythm makes of the classifier's."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis import spans
from ecgfast.analysis.observations import BLOCKS, CERTAIN, Observations
from ecgfast.analysis.series import Columns, Flags, Integers, running_median
from ecgfast.classes import CLASSES

# In each rhythm in turn: the classifier's labels, and what they become.
_BECOME = {
    "aberrant": {"VF": "N"},
    **{name: {"S": "N"} for name in ("af", "wenckebach", "second_degree_block")},
    "supraventricular": {"NVFQ": "S"},
    "ventricular": {"NSQ": "V"},
}
_WITHOUT_PACS = ("junctional", *BLOCKS)
_DISPUTED = 50  # percent: the rhythm says one thing, and the classifier another
_MIN_CLEAN_LIKE_BEATS = 3
_SHORTEST_ESCAPE_S = 1.0
# An escape beat's interval, over those around it.
_LATE, _LATE_AMONG_ESCAPES = 1.1, 0.85
_NEIGHBOURS = 4


def relabelled(beats: Columns, rows: Integers | Flags, labels: NDArray[np.str_] | str) -> Columns:
    """The columns that change when `rows` get these `labels`."""
    changed = {name: beats[name].copy() for name in ("label", "usual_shape", "premature", "paced")}
    label, usual, premature, paced = changed.values()
    label[rows] = labels
    new = label[rows]
    paced[rows] &= new == "Q"
    usual[rows] = (new == "N") | (new == "S") | ((new == "Q") & usual[rows] & paced[rows])
    premature[rows] = (new == "S") | (premature[rows] & (new != "N"))
    return changed


def following_rhythm(seen: Observations) -> Observations:
    """Gives each beat the label that follows from its `own_label`, its rhythm and the noise.

    A beat without one has a person's label, which stays.
    """
    beats, samples, own = seen.beats, seen.beats["sample"], seen.beats["own_label"]
    label = np.where(own == "", beats["label"], own)
    for name, changes in _BECOME.items():
        rows = _rows_in(seen, name)
        rows = rows[(own[rows] != "") & ~(beats["paced"][rows] & (own[rows] == "Q"))]
        if name == "supraventricular":
            rows = _without_lone_pvcs(rows, label)
        for old, new in changes.items():
            label[rows[np.isin(label[rows], list(old))]] = new
    slow = _rows_in(seen, "junctional", "complete_block")
    slow = slow[samples[slow] - samples[slow - 1] >= _SHORTEST_ESCAPE_S * seen.record.fs]
    label[slow[own[slow] == "N"]] = "S"
    paced = _rows_in(seen, "paced")
    paced = paced[(own[paced] == "V") & ~beats["premature"][paced]]
    label[paced] = "Q"
    if (rows := np.flatnonzero(label != _as_if_clean(beats, label))).size:
        beats = beats | relabelled(beats, rows, label[rows])
        beats["paced"][paced] = True
    escape = escapes(seen, label)
    label[_doubtful(beats, label, spans.inside(seen.noisy, samples))] = "Q"
    beats = beats | {"label": label, "escape": escape, "premature": beats["premature"] & ~escape}
    return replace(seen, beats=beats)


def with_confidence(seen: Observations) -> Observations:
    """Replaces the classifier's `percents` of every class by the `confidence` of each label."""
    beats = dict(seen.beats)
    percents, label, own = beats.pop("percents"), beats["label"], beats["own_label"]
    confidence = np.select([label == name for name in CLASSES], list(percents.T)).astype(np.uint8)
    rows = _rows_in(seen, "af", "supraventricular", *_WITHOUT_PACS)  # these tell N from S
    rows = rows[(label[rows] == "N") | ((label[rows] == "S") & (own[rows] == "S"))]
    confidence[rows] = np.minimum(percents[rows, :2].sum(axis=1), CERTAIN)
    confidence[(label != own) & (confidence < _DISPUTED)] = _DISPUTED
    confidence[own == ""] = CERTAIN
    return replace(seen, beats=beats | {"confidence": confidence})


def _rows_in(seen: Observations, *rhythms: str) -> Integers:
    stretches = spans.union(*map(seen.decoded, rhythms))
    if not stretches.size:
        return np.empty(0, np.int64)
    return np.flatnonzero(spans.inside(stretches, seen.beats["sample"]))


def _without_lone_pvcs(rows: Integers, label: NDArray[np.str_]) -> Integers:
    """Aberrant conduction comes at the start of a tachycardia, or lasts. A PVC does neither."""
    before, own, after = (
        np.isin(label.take(rows + step, mode="clip"), ("V", "F")) for step in (-1, 0, 1)
    )
    is_within = np.diff(rows, prepend=rows[:1]) == 1
    return np.asarray(rows[~(is_within & own & ~before & ~after)])


def _as_if_clean(beats: Columns, label: NDArray[np.str_]) -> NDArray[np.str_]:
    """The labels that the flags were last set for: noise hides a label, and leaves its flags."""
    return np.where((beats["label"] == "Q") & (label == beats["own_label"]), label, beats["label"])


def escapes(seen: Observations, label: NDArray[np.str_]) -> Flags:
    """The ectopic beats that come because no other did."""
    escape: Flags = (label == "S") | (label == "V")
    if not escape.any():
        return escape
    samples = seen.beats["sample"]
    rr_s = np.diff(samples, prepend=samples[0]) / seen.record.fs
    late = np.full(samples.size, _LATE)
    late[_rows_in(seen, "ventricular", *_WITHOUT_PACS)] = _LATE_AMONG_ESCAPES
    escape &= rr_s >= _SHORTEST_ESCAPE_S
    if escape.any():
        escape &= rr_s >= late * running_median(rr_s, _NEIGHBOURS)
    rows = _rows_in(seen, *_WITHOUT_PACS)
    escape[rows[(label[rows] == "S") & (seen.beats["own_label"][rows] != "")]] = True
    return escape


def _doubtful(beats: Columns, label: NDArray[np.str_], noisy: Flags) -> Flags:
    """What looks ectopic in noise, unless the patient has that ventricular shape elsewhere too."""
    if not noisy.any():
        return noisy
    ventricular, family = (label == "V") | (label == "F"), beats["family"]
    families, counts = np.unique(family[ventricular & ~noisy & (family >= 0)], return_counts=True)
    proven = ventricular & np.isin(family, families[counts >= _MIN_CLEAN_LIKE_BEATS])
    return np.asarray(noisy & (label != "N") & ~proven & (beats["own_label"] != ""))
