"""Boils a recording's beats and episodes down to its summary."""

import math
from collections.abc import Mapping
from datetime import time
from typing import Any, cast

import numpy as np

from ecgfast.analysis import dynamics, hrv, spans
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.episodes import longest_of_each_kind
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.periods import MIN_P_WAVE_SHARE, Periods, interval_medians
from ecgfast.analysis.qt_dynamics import qt_rr_slope
from ecgfast.analysis.schema import (
    LABELS,
    SPANNED_KINDS,
    Episode,
    Family,
    Hour,
    Summary,
    columns_of,
)
from ecgfast.analysis.series import Columns
from ecgfast.analysis.turbulence import turbulence

__all__ = ["HOUR_S", "MIN_P_WAVE_SHARE", "seconds_past_midnight", "summarize"]

HOUR_S = 3600
_DECIMALS = 3


def summarize(seen: Observations, beats: BeatTable, episodes: Columns) -> Summary:
    """The summary of a whole recording. `episodes` has the couplets too."""
    record = seen.record
    whole = Periods(seen, beats, episodes, np.array([0, record.duration_s])).figures()
    past_the_hour_s = seconds_past_midnight(record.start_time) % HOUR_S
    full_hours_s = np.arange(HOUR_S - past_the_hour_s, record.duration_s, HOUR_S)
    hours = whole
    if full_hours_s.size:
        hours = Periods(seen, beats, episodes, np.r_[0, full_hours_s, record.duration_s]).figures()

    figures = {
        "record": record.name,
        "start": start.isoformat() if (start := record.start or record.start_time) else None,
        "leads": list(record.leads),
        "fs": record.fs,
        "wave_lead": record.leads[seen.wave_lead],
        **{name: column[0] for name, column in whole.items()},
        **_longest_interval(beats),
        **_episode_totals(seen, episodes),
        **_rhythm_totals(seen, beats),
        **_sinus_measures(beats),
        "paced_beats": np.count_nonzero(beats["paced"] & ~beats["noisy"]),
        "reviewed": seen.reviewed,
        "changed_beats": np.count_nonzero(beats["corrected"]) + seen.deleted_beats,
        "lossy": record.lossy,
        "warnings": list(seen.warnings),
        "hours": _plain_rows(hours, Hour),
        "families": _families(beats),
        "episodes": _plain_rows(longest_of_each_kind(episodes), Episode),
    }
    return cast(Summary, {**_plain_row(figures, Summary), "fs": float(record.fs)})  # not rounded


def seconds_past_midnight(start: time | None) -> float:
    """The time of day in seconds; 0 if it is unknown."""
    if start is None:
        return 0.0
    return start.hour * HOUR_S + start.minute * 60 + start.second + start.microsecond / 1e6


def _longest_interval(beats: BeatTable) -> dict[str, float]:
    rr_ms = beats["clean_rr_ms"]
    if np.isnan(rr_ms).all():
        return {"longest_rr_s": math.nan, "longest_rr_time_s": math.nan}
    row = np.nanargmax(rr_ms)
    return {"longest_rr_s": rr_ms[row] / 1000, "longest_rr_time_s": beats["time_s"][row - 1]}


def _episode_totals(seen: Observations, episodes: Columns) -> dict[str, float]:
    restless, slow, fast, af, vf = (
        episodes["duration_s"][episodes["kind"] == kind]
        for kind in ("restless", "slow", "fast", "af", "vf")
    )
    is_usable = spans.length_of(seen.unusable) < seen.record.n_samples
    return {
        "restless_intervals": restless.size,
        "slow_runs": slow.size,
        "fast_runs": fast.size,
        "slow_s": slow.sum(),
        "fast_s": fast.sum(),
        "af_episodes": af.size if seen.af_is_known else math.nan,
        "longest_af_s": af.max(initial=0) if seen.af_is_known else math.nan,
        "vf_episodes": vf.size if is_usable else math.nan,
        "vf_s": vf.sum() if is_usable else math.nan,
    }


def _rhythm_totals(seen: Observations, beats: BeatTable) -> dict[str, float]:
    clean = seen.record.n_samples - spans.length_of(spans.union(seen.unusable, seen.noisy))
    totals = {
        "sinus_percent": 100 * spans.length_of(seen.spans("sinus")) / clean if clean else math.nan,
        "escape_beats": float(np.count_nonzero(beats["escape"] & ~beats["noisy"])),
        "blocked_p_waves": seen.counted_p_waves().size,
    }
    for kind in SPANNED_KINDS[2:]:
        totals[f"{kind}_episodes"] = len(seen.spans(kind)) if clean else math.nan
        totals[f"{kind}_s"] = spans.length_of(seen.spans(kind)) / beats.fs if clean else math.nan
    return totals if seen.rhythm_is_known else dict.fromkeys(totals, math.nan)


def _sinus_measures(beats: BeatTable) -> dict[str, float]:
    times_s, rr_ms, nn = beats["time_s"], beats["clean_rr_ms"], beats["nn"]
    nn_ms = np.where(nn, rr_ms, np.nan)
    sd1_ms, sd2_ms = dynamics.poincare_spreads(nn_ms)
    return {
        "nn_intervals": int(np.count_nonzero(nn)),
        **hrv.variability(times_s, nn_ms)._asdict(),
        "sd1_ms": sd1_ms,
        "sd2_ms": sd2_ms,
        "dfa_alpha1": dynamics.dfa_exponent(nn_ms, dynamics.SHORT_BOXES),
        "dfa_alpha2": dynamics.dfa_exponent(nn_ms, dynamics.LONG_BOXES),
        "deceleration_capacity_ms": dynamics.deceleration_capacity(nn_ms),
        **turbulence(rr_ms, nn, beats["label"] == "V")._asdict(),
        "qt_rr_slope": qt_rr_slope(times_s, nn_ms, beats["qt_ms"]),
    }


def _families(beats: BeatTable) -> list[dict[str, Any]]:
    numbers, families = beats["family"], []
    for number in np.flatnonzero(np.bincount(numbers + 1)[1:]):
        members = beats.rows(np.flatnonzero(numbers == number))
        clean = ~members["noisy"]
        medians = interval_medians(members, clean, np.array([0, len(members)]))
        figures = {
            **{name: column[0] for name, column in medians.items()},
            "family": number,
            "usual_shape": members["usual_shape"].mean() > 0.5,
            "beats": len(members),
            "premature_beats": np.count_nonzero(clean & members["premature"]),
            "label": max(LABELS, key=lambda label: np.count_nonzero(members["label"] == label)),
            "paced": members["paced"].mean() > 0.5,
        }
        families.append(_plain_row(figures, Family))
    return families


def _plain_rows(columns: Columns, row: type) -> list[dict[str, Any]]:
    lists = [column.tolist() for column in columns.values()]
    rows = (dict(zip(columns, values, strict=True)) for values in zip(*lists, strict=True))
    return [_plain_row(figures, row) for figures in rows]


def _plain_row(figures: Mapping[str, Any], row: type) -> dict[str, Any]:
    """The fields of `row`, a class of the schema, in Python's own types and with None for NaN."""
    plain: dict[str, Any] = {}
    for name, kind, _, _ in columns_of(row):
        value = figures[name]
        if value in (None, "") or (kind in (int, float) and not math.isfinite(value)):
            plain[name] = None
        else:
            plain[name] = round(float(value), _DECIMALS) if kind is float else kind(value)
    return plain
