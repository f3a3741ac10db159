"""Turns what the page orders into a correction that names times, and so outlasts this analysis."""

from typing import Any

import numpy as np

from ecgfast.analysis.observations import TICKS_A_SAMPLE
from ecgfast.analysis.series import Integers
from ecgfast.corrections.json_edits import Action, as_action, as_times
from ecgfast.errors import ArgumentError
from ecgfast.review.choice import Choice
from ecgfast.review.likeness import lesser_shape
from ecgfast.review.overview import beat_times
from ecgfast.review.snapshot import Snapshot

_TIME_DECIMALS = 3  # a list of times only has to name its beats


def as_correction(order: dict[str, Any], snapshot: Snapshot, revision: str) -> Action:
    """An order may name its beats by `between_s`, or by a `choice`. Of that it may take only some
    `places`, as a first and a stop for each range, or `by_shape` only the rarer of two shapes.

    A choice and a signature hold only for the `revision` that the page showed.
    """
    is_signature = order.get("action") == "sign"
    if (is_signature or "choice" in order) and order.get("revision") != revision:
        raise ArgumentError("the recording was changed elsewhere; look at it again")
    if is_signature:
        name = order.get("name")
        name = " ".join(name.split()) if isinstance(name, str) else name
        return as_action({"conclusion": "", **order, "name": name, "basis": ""})
    if "choice" in order:
        rows = _chosen(order, snapshot)
    elif "between_s" in order:
        ends_s = as_times(order["between_s"], "between_s")
        ends = np.array([min(ends_s), max(ends_s)]) * snapshot.seen.record.fs * TICKS_A_SAMPLE
        rows = np.arange(*snapshot.seen.beats["tick"].searchsorted(ends.astype(np.int64)))
    else:
        return as_action(order)
    if not rows.size:
        raise ArgumentError("there is no beat there")
    times_s = beat_times(snapshot.seen, rows).round(_TIME_DECIMALS)
    return as_action(order | {"times_s": times_s.tolist()})


def whole_number(value: object, name: str) -> int:
    if type(value) is not int or abs(value) >= 2**31:
        raise ArgumentError(f"{name} must be a whole number, not {value!r:.40}")
    return value


def _chosen(order: dict[str, Any], snapshot: Snapshot) -> Integers:
    rows, seen = Choice.of(order["choice"]).rows(snapshot), snapshot.seen
    if "places" in order:
        places = np.array(as_times(order["places"], "places"), np.int64)
        rows = rows[np.searchsorted(np.sort(places), np.arange(rows.size), "right") % 2 == 1]
    rows = np.sort(rows)
    if order.get("by_shape") and rows.size:
        rows = rows[lesser_shape(seen.record, seen.beats["sample"][rows])]
        if not rows.size:
            raise ArgumentError("these beats have one shape; pick those that you want apart")
    return rows
