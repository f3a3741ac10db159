"""What a reviewer should check: findings, the unread time that may hide one, and unsure beats."""

from collections.abc import Callable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from ecgfast._core.analyzer import MIN_VF_S
from ecgfast.analysis import spans
from ecgfast.analysis.observations import SURE, Observations
from ecgfast.analysis.schema import LABELS, ST_KINDS
from ecgfast.analysis.series import Flags, Integers, runs, successive
from ecgfast.corrections.beat_changes import ARRESTS
from ecgfast.report.episodes import rhythm_places
from ecgfast.report.rhythms import ASYSTOLE_S, RHYTHMS, SUSTAINED_S, Gravity
from ecgfast.review.snapshot import Snapshot
from ecgfast.review.stretch import label_codes

Item = dict[str, Any]

UNREAD = "unread"
_MOST_NOTABLE = 3  # the largest of each notable rhythm
_FAST_S = 0.4  # an interval at 150 bpm
_EARLY = 0.92  # of the interval before
_LEAST_GROUP = 3  # fewer like beats go with the other odd ones of their label
_VARIOUS = -2  # in place of a family
_CHECKED = 0.9  # of an item's time
_MOST_LISTED = 100  # of each part; all are counted


def queue(snapshot: Snapshot) -> dict[str, Any]:
    """The first `items` that are left, in order, and how many of each part are `left`."""
    parts = {
        "finding": list(_findings(snapshot)),
        UNREAD: list(_unread(snapshot.seen)),
        "beats": list(_groups(snapshot)),
    }
    items = [{"part": name, **it} for name in parts for it in islice(parts[name], _MOST_LISTED)]
    return {"items": items, "left": {name: len(part) for name, part in parts.items()}}


def unsure_beats(snapshot: Snapshot) -> tuple[Integers, Integers]:
    """Their rows, and the group of each: a number for its family, its label and its earliness."""
    beats, rr_ms = snapshot.seen.beats, snapshot.table["clean_rr_ms"]
    rows = np.flatnonzero((beats["confidence"] < SURE) & ~snapshot.table["noisy"])
    labels, is_early = label_codes(beats["label"][rows]), rr_ms[rows] < _EARLY * rr_ms[rows - 1]
    groups = (2 * (beats["family"][rows] - _VARIOUS) + is_early) * len(LABELS) + labels
    return rows, np.where(np.bincount(groups)[groups] < _LEAST_GROUP, labels, groups)


def _findings(snapshot: Snapshot) -> Iterator[Item]:
    """Every grave episode, and those of the notable ones that the report will name."""
    seen, episodes = snapshot.seen, snapshot.listed_episodes
    places, lengths_s = rhythm_places(episodes, seen.bounds_s), episodes["duration_s"]
    for gravity in Gravity.GRAVE, Gravity.NOTABLE:
        for place, (topic, rhythm) in enumerate(RHYTHMS.items()):
            if rhythm.gravity != gravity or not (rows := np.flatnonzero(places == place)).size:
                continue
            sizes = episodes["beats" if rhythm.is_run else "duration_s"][rows]
            sizes = np.abs(episodes["st_change_mv"][rows]) if topic in ST_KINDS else sizes
            rows = rows[np.argsort(-sizes, kind="stable")]
            wanted = (np.arange(rows.size) < _MOST_NOTABLE) | (gravity == Gravity.GRAVE)
            wanted |= (topic == "restless") & (lengths_s[rows] >= ASYSTOLE_S)
            wanted[np.nan_to_num(episodes["mean_hr_bpm"][rows]).argmax()] |= bool(rhythm.from_bpm)
            rows = rows[wanted]
            ends_s = episodes["start_s"][rows, np.newaxis] + lengths_s[rows, np.newaxis] * [0, 1]
            is_checked = _is_checked(seen, ends_s * seen.record.fs, _vouching(topic, rhythm.kind))
            for row in rows[~is_checked]:
                values = {name: column[row].item() for name, column in episodes.items()}
                known = {name: value for name, value in values.items() if value == value}
                yield {"topic": topic, "rhythm": place, **known}


def _vouching(topic: str, kind: str) -> Callable[[Mapping[str, Any]], bool]:
    return lambda edit: edit.get("topic") == topic or (edit.get("kind") == kind and edit["present"])


def _unread(seen: Observations) -> Iterator[Item]:
    """The longest sign of each stretch decides its place, and `at_s` is where that begins."""
    unread, fs, samples = (
        spans.union(seen.noisy, seen.unusable),
        seen.record.fs,
        seen.beats["sample"],
    )
    if not unread.size:
        return
    least = MIN_VF_S * fs
    marks = np.r_[seen.bounds[0], samples, seen.bounds[1]]
    lengths = np.diff(marks)
    is_rapid = (lengths[:-1] < _FAST_S * fs) | (seen.beats["own_label"] == "V")
    rapid, gaps = runs(is_rapid), np.flatnonzero(lengths >= least)
    signs = {
        "gap": np.column_stack([marks[gaps] + 1, marks[gaps + 1]]),
        "run": samples[rapid - np.array([0, 1])],
    }
    read = spans.without(successive(*seen.bounds), unread)
    pieces = [
        (False, start - stop, sign, start, stop)
        for sign, found in signs.items()
        for start, stop in _lasting(spans.without(_lasting(found, least), read), least).tolist()
    ]
    pieces += [(True, a - b, "long", a, b) for a, b in _lasting(unread, SUSTAINED_S * fs).tolist()]
    is_checked = _is_checked(
        seen,
        unread,
        lambda edit: (
            edit.get("topic") == UNREAD or edit.get("noisy") or edit.get("kind") in ARRESTS
        ),
    )
    for *_, sign, start, stop in sorted(pieces):
        place = unread[:, 0].searchsorted(start, "right") - 1
        if not is_checked[place]:
            is_checked[place] = True
            first_s, stop_s = (unread[place] / fs).tolist()
            where = {"start_s": first_s, "duration_s": stop_s - first_s, "at_s": start / fs}
            yield {"topic": UNREAD, "sign": sign, "sign_s": (stop - start) / fs, **where}


def _lasting(stretches: Integers, least: float) -> Integers:
    return np.asarray(stretches[np.diff(stretches)[:, 0] >= least])


def _is_checked(
    seen: Observations, stretches: Any, vouches: Callable[[Mapping[str, Any]], object]
) -> Flags:
    """Whether the edits that vouch for such stretches cover each."""
    edits = [edit for edit in seen.review.edits if "stop_s" in edit and vouches(edit)]
    ends_s = np.array([[edit["start_s"], edit["stop_s"]] for edit in edits]).reshape(-1, 2)
    checked = spans.union(np.rint(ends_s * seen.record.fs).astype(np.int64))
    covered = np.diff(spans.covered_before(checked, stretches))
    return np.asarray(covered >= _CHECKED * np.diff(stretches))[:, 0]


def _groups(snapshot: Snapshot) -> Iterator[Item]:
    """The one that is likely to hold the most wrong labels comes first."""
    rows, groups = snapshot.made(unsure_beats)
    counts = np.bincount(groups)
    wrong = np.bincount(groups, 1 - snapshot.seen.beats["confidence"][rows] / 100)
    for group in np.argsort(-wrong, kind="stable")[: np.count_nonzero(counts)].tolist():
        kin, label = divmod(group, len(LABELS))
        family = kin // 2 + _VARIOUS
        yield {
            "group": group,
            "label": LABELS[label],
            "family": None if family == _VARIOUS else family,
            "early": bool(kin % 2),
            "beats": int(counts[group]),
            "confidence": 1 - wrong[group] / counts[group],
        }
