"""What the page shows of a whole recording: its facts, its timeline and its episodes."""

from typing import Any

import numpy as np

from ecgfast._core.figures import running_rate
from ecgfast._shared.clock import seconds_past_midnight
from ecgfast.analysis import spans
from ecgfast.analysis.observations import STRETCHES, TICKS_A_SAMPLE, Observations
from ecgfast.analysis.series import Flags, Floats, median_of_known, ratio, successive, sums_in
from ecgfast.corrections.edits import CLEARABLE_KINDS, SETTABLE_KINDS
from ecgfast.corrections.notes import LONGEST_STRIP_S, MOST_CHARACTERS
from ecgfast.corrections.wave_marks import MARKS
from ecgfast.report.episodes import rhythm_places
from ecgfast.report.rhythms import rhythms_under
from ecgfast.review.snapshot import Snapshot

_PROBES, _PROBE_S = 9, 2.5
_FEW_BEATS = 200  # up to this many, the timeline shows each beat's own rate


def facts(seen: Observations) -> dict[str, Any]:
    """What no edit changes. `lows` and `highs` are each lead's usual reach from its median."""
    record = seen.record
    length = min(round(_PROBE_S * record.fs), record.n_samples)
    reaches = []
    for start in np.linspace(0, record.n_samples - length, _PROBES).astype(int):
        signal = record.signal(start, start + length)
        signal -= median_of_known(signal)
        reaches.append([np.fmin.reduce(signal), np.fmax.reduce(signal)])
    lows, highs = np.nan_to_num(median_of_known(np.array(reaches))).tolist()
    return {
        "fs": record.fs,
        "lossy": bool(record.lossy),
        "duration_s": record.duration_s,
        "leads": record.leads,
        "in_mv": [unit == "mV" for unit in record.units],
        "lows": lows,
        "highs": highs,
        "wave_lead": seen.wave_lead,
        "rhythms": [
            {**vars(rhythm), "key": key, "has_rate": rhythm.has_rate}
            for key, rhythm in rhythms_under(seen.criteria).items()
        ],
        "settable": SETTABLE_KINDS,
        "clearable": CLEARABLE_KINDS,
        "longest_strip_s": LONGEST_STRIP_S,
        "marks": MARKS,
        "most_characters": MOST_CHARACTERS,
        "date": record.start.date().isoformat() if record.start else None,
        "clock_s": seconds_past_midnight(record.start_time) if record.start_time else None,
    }


def timeline(snapshot: Snapshot, start_s: float, stop_s: float, bins: int) -> dict[str, Any]:
    """For each of `bins` equal times: the rates, the ectopic beats, and the share of each mark."""
    seen, fs = snapshot.seen, snapshot.seen.record.fs
    edges = np.linspace(start_s, stop_s, bins + 1) * fs
    rows = seen.beats["sample"].searchsorted(np.ceil(edges).astype(np.int64))
    beats, rows = snapshot.table.rows(slice(rows[0], rows[-1])), rows - rows[0]
    rr_ms = beats["clean_rr_ms"]
    rates = 60_000 / rr_ms if len(beats) <= _FEW_BEATS else running_rate(rr_ms)
    pairs = successive(rows)
    counts = sums_in(~np.isnan(rates), pairs)
    padded, counted = np.append(rates, [np.nan]), ~beats["noisy"] & ~beats["escape"]

    def extreme(choose: np.ufunc) -> Floats:
        return np.where(counts > 0, choose.reduceat(padded, rows[:-1]), np.nan)

    def share(kind: str) -> Floats:
        return np.diff(spans.covered_before(seen.spans(kind), edges)) / np.diff(edges)

    columns = {
        "lowest": extreme(np.fmin),
        "mean": ratio(sums_in(np.nan_to_num(rates), pairs), counts),
        "highest": extreme(np.fmax),
        **{label: sums_in(counted & (beats["label"] == label), pairs) for label in "VS"},
        "pauses": sums_in(beats["pause"], pairs),
        **{kind: share(kind) for kind in STRETCHES},
    }
    arrays = {name: column.astype(np.float32) for name, column in columns.items()}
    return {"start_s": start_s, "stop_s": stop_s, **arrays}


def episodes(snapshot: Snapshot) -> dict[str, Any]:
    """Every episode, couplet, and noisy or unusable stretch in order.

    `kind` is a place in `kinds`, `lead` one in `leads`, and `rhythm` one in the `rhythms` of
    `facts`, or -1.
    """
    seen, found = snapshot.seen, snapshot.episodes
    lost_s = np.concatenate([seen.noisy, seen.unusable]) / seen.record.fs
    unknown = np.full(len(lost_s), np.nan)
    lost = {
        "kind": np.repeat(["noisy", "unusable"], [len(seen.noisy), len(seen.unusable)]),
        "start_s": lost_s[:, 0],
        "duration_s": lost_s[:, 1] - lost_s[:, 0],
        "beats": unknown,
        "mean_hr_bpm": unknown,
        "lead": np.full(len(lost_s), ""),
        "st_change_mv": unknown,
        "peak_s": unknown,
    }
    columns = {name: np.concatenate([found[name], lost[name]]) for name in lost}
    columns["rhythm"] = rhythm_places(columns, seen.bounds_s).astype(np.int32)
    names = {}
    for name in "kind", "lead":
        texts, places = np.unique(columns[name], return_inverse=True)
        names[f"{name}s"], columns[name] = texts.tolist(), places.astype(np.int32)
    order = np.argsort(columns["start_s"], kind="stable")
    return {**names, **{name: column[order] for name, column in columns.items()}}


def strips(snapshot: Snapshot) -> dict[str, Any]:
    """The caption of each strip that the report has of its own accord, left out or not."""
    from ecgfast.report.page import automatic_captions

    return {"strips": [vars(caption) for caption in automatic_captions(snapshot.analysis)]}


def beat_times(seen: Observations, rows: Any) -> Floats:
    """The `time_s` of some beats."""
    return np.asarray(seen.beats["tick"][rows] / TICKS_A_SAMPLE / seen.record.fs)


def next_beat(seen: Observations, from_s: float, wanted: Flags, forwards: bool) -> float | None:
    """The time of the nearest `wanted` beat after `from_s`, or before it."""
    row = int(seen.beats["tick"].searchsorted(round(from_s * seen.record.fs * TICKS_A_SAMPLE)))
    ahead = wanted[row:] if forwards else wanted[:row][::-1]
    if not ahead.any():
        return None
    steps = int(ahead.argmax())
    return float(beat_times(seen, row + steps if forwards else row - 1 - steps))
