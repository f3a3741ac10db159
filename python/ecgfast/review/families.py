"""The families of like-shaped beats, and the shapes of their members."""

from typing import Any

import numpy as np

from ecgfast.analysis import lead_trends, spans
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.schema import LABELS
from ecgfast.analysis.series import Integers, median_of_known
from ecgfast.corrections.wave_marks import median_marks
from ecgfast.errors import ArgumentError
from ecgfast.review.overview import beat_times
from ecgfast.review.stretch import label_codes

NO_FAMILY = -1
_BEFORE_S, _AFTER_S = 0.9, 0.9  # reaches the beat before an early one
_MOST_POINTS_A_S = 400
_MEDIAN_OF = 60  # beats


def families(seen: Observations) -> list[dict[str, Any]]:
    """Each family with its count of each label; the beats that fit none come last."""
    cells = (seen.beats["family"] + 1) * len(LABELS) + label_codes(seen.beats["label"])
    n_families = int(seen.beats["family"].max(initial=NO_FAMILY)) + 1
    counts = np.bincount(cells, minlength=(n_families + 1) * len(LABELS)).reshape(-1, len(LABELS))
    return [
        {"family": family, "beats": int(row.sum()), "labels": row.tolist()}
        for family in (*range(n_families), NO_FAMILY)
        if (row := counts[family + 1]).any()
    ]


def members(seen: Observations, family: int) -> Integers:
    """The rows of a family's beats."""
    return np.flatnonzero(seen.beats["family"] == family)


def spread(rows: Integers, count: int) -> Integers:
    """Up to `count` of `rows`, from the first to the last."""
    return rows[np.linspace(0, rows.size - 1, min(count, rows.size)).astype(np.int64)]


def shapes(seen: Observations, rows: Integers, leads: list[int]) -> dict[str, Any]:
    """`signal` is (beats, leads, values): each lead around each beat, less its median there."""
    record, fs = seen.record, seen.record.fs
    step = max(int(fs // _MOST_POINTS_A_S), 1)
    before, after = (round(reach_s * fs / step) * step for reach_s in (_BEFORE_S, _AFTER_S))
    signal = np.full((rows.size, before + after + 1, len(leads)), np.nan)
    for shape, sample in zip(signal, seen.beats["sample"][rows].tolist(), strict=True):
        missing = max(before - sample, 0)
        values = record.signal(sample - before + missing, sample + after + 1)[:, leads]
        shape[missing : missing + len(values)] = values
    signal = signal[:, ::step].swapaxes(0, 1)
    return {
        "before_s": before / fs,
        "step_s": step / fs,
        "signal": np.moveaxis(signal - median_of_known(signal), 0, -1).astype(np.float32),
        "leads": leads,
        "time_s": beat_times(seen, rows),
        "label": label_codes(seen.beats["label"][rows]),
        "corrected": seen.beats["corrected"][rows],
    }


def median_beat(seen: Observations, family: int) -> dict[str, Any]:
    """`signal` is (leads, values), and the marks count from the beat: `marks_s` are those of
    all leads, as in the summary, and `own_marks_s` those of the beat table."""
    rows = members(seen, family)
    if not rows.size:
        raise ArgumentError(f"family {family} has no beats")
    clean = rows[~spans.inside(seen.noisy, seen.beats["sample"][rows])]
    leads = list(range(len(seen.record.leads)))
    some = shapes(seen, spread(clean if clean.size else rows, _MEDIAN_OF), leads)
    own_s = {name: at / seen.record.fs for name, at in median_marks(seen, rows).items()}
    widening_ms = lead_trends.widening_ms(seen, rows)
    return {
        **{name: some[name] for name in ("before_s", "step_s", "leads")},
        "beats": len(some["signal"]),
        "signal": median_of_known(some["signal"]),
        "own_marks_s": own_s,
        "marks_s": {name: at_s + widening_ms[name] / 1000 for name, at_s in own_s.items()},
    }
