"""Boils a recording's beats and episodes down to its summary."""

import math
from collections import Counter, defaultdict
from typing import Any, cast

import numpy as np

from ecgfast import _core
from ecgfast._version import __version__
from ecgfast.analysis import st_episodes
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.criteria import fields_of
from ecgfast.analysis.observations import CERTAIN, SURE, Observations
from ecgfast.analysis.periods import clock_time, hours_s, nights
from ecgfast.analysis.plain import plain_row
from ecgfast.analysis.schema import KINDS, DayAndNight, Episode, Family, Hour, Summary
from ecgfast.analysis.series import Columns

MAX_LISTED_EPISODES = 100  # of each kind, the longest; all are counted

_WITHOUT_CLOCK = dict.fromkeys(DayAndNight.__annotations__)


def summarize(seen: Observations, beats: BeatTable, episodes: Columns) -> Summary:
    """The summary of a whole recording. `episodes` has the couplets too."""
    record, spans_s = seen.record, hours_s(seen)
    whole, hours, families = _core.figures.summary(
        seen, beats.stored, spans_s if len(spans_s) > 1 else [], nights(seen)
    )
    figures = {
        "record": record.name,
        "start": start.isoformat() if (start := record.start or record.start_time) else None,
        "leads": list(record.leads),
        "fs": record.fs,
        "wave_lead": record.leads[seen.wave_lead],
        **_WITHOUT_CLOCK,
        **whole,
        **_own_counts(seen, beats),
        **st_episodes.find(seen).totals,
        "version": __version__,
        "method": seen.method,
        "wave_method": seen.wave_method,
        **fields_of(seen.criteria),
        "analysed_from_s": whole["start_s"],
        **seen.review.fields,
        "lossy": record.lossy,
        "warnings": list(seen.warnings),
        "hours": [
            plain_row({**hour, "clock_time": clock_time(seen, hour["start_s"])}, Hour)
            for hour in hours or [whole]
        ],
        "families": [plain_row({**it, "label": label}, Family) for label, it in families],
        "episodes": _longest_of_each_kind(episodes),
    }
    summary = plain_row(figures, Summary)
    summary["fs"] = float(record.fs)  # not rounded
    return cast(Summary, summary)


def totals(seen: Observations, beats: BeatTable) -> dict[str, Any]:
    """The summary with only its counts, rates and intervals, which take a third of its time."""
    found = _core.figures.totals(seen, beats.stored) | _own_counts(seen, beats)
    return plain_row(defaultdict(lambda: None, found), Summary)


def _own_counts(seen: Observations, beats: BeatTable) -> dict[str, float]:
    confidence = seen.beats["confidence"]
    rows = np.flatnonzero(confidence < SURE)
    unsure = seen.beats["label"][
        rows[~(beats["noisy"][rows] | seen.beats["escape"][rows])]
    ].tolist()
    is_known = confidence.max(initial=0) <= CERTAIN
    return {
        "unsure_ventricular_beats": unsure.count("V") if is_known else math.nan,
        "unsure_supraventricular_beats": unsure.count("S") if is_known else math.nan,
        "changed_beats": int(seen.beats["corrected"].sum()) + seen.deleted_beats,
        "blocked_p_waves": seen.counted_p_waves().size if seen.rhythm_is_known else math.nan,
    }


def _longest_of_each_kind(episodes: Columns) -> list[dict[str, Any]]:
    """Up to `MAX_LISTED_EPISODES` of each, in order of time."""
    kinds, taken, rows = episodes["kind"].tolist(), Counter[str](), []
    for row in np.argsort(-episodes["duration_s"], kind="stable").tolist():
        if taken[kind := kinds[row]] < MAX_LISTED_EPISODES and kind in KINDS:
            taken[kind] += 1
            rows.append(row)
    return [
        plain_row({name: column.item(row) for name, column in episodes.items()}, Episode)
        for row in sorted(rows)
    ]
