"""Boils a recording's beats and episodes down to its summary."""

import math
from typing import Any, cast

import numpy as np

from ecgfast._version import __version__
from ecgfast.analysis import hrv_fields, spans, st_episodes
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.criteria import fields_of
from ecgfast.analysis.day_and_night import day_and_night
from ecgfast.analysis.episodes import longest_of_each_kind
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.periods import Periods, interval_medians
from ecgfast.analysis.plain import plain_row, plain_rows
from ecgfast.analysis.qt_dynamics import qt_rr_slope
from ecgfast.analysis.schema import (
    LABELS,
    LONG_PAUSE_S,
    SPANNED_KINDS,
    TACHYARRHYTHMIA_BPM,
    Episode,
    Family,
    Hour,
    Summary,
)
from ecgfast.analysis.series import Columns, successive
from ecgfast.analysis.turbulence import turbulence
from ecgfast.analysis.windows import clock_times, hours_s, period_columns


def summarize(seen: Observations, beats: BeatTable, episodes: Columns) -> Summary:
    """The summary of a whole recording. `episodes` has the couplets too."""
    record = seen.record
    start_s, stop_s = np.divide(seen.bounds, record.fs)
    whole = Periods(seen, beats, episodes, successive(start_s, stop_s)).figures()
    sinus = _sinus_measures(beats)
    hours = whole | {name: np.array([value]) for name, value in sinus.items()}
    hours["clock_time"] = clock_times(seen, whole["start_s"])
    if len(spans_s := hours_s(seen)) > 1:
        hours = period_columns(Periods(seen, beats, episodes, spans_s), hrv_fields.short_term)

    figures = {
        "record": record.name,
        "start": start.isoformat() if (start := record.start or record.start_time) else None,
        "leads": list(record.leads),
        "fs": record.fs,
        "wave_lead": record.leads[seen.wave_lead],
        **totals(seen, beats, episodes, whole),
        **sinus,
        **day_and_night(seen, beats, episodes),
        **st_episodes.totals(seen, episodes),
        "version": __version__,
        "method": seen.method,
        "wave_method": seen.wave_method,
        **fields_of(seen.criteria),
        "analysed_from_s": start_s,
        "paced_beats": np.count_nonzero(beats["paced"] & ~beats["noisy"]),
        **seen.review.fields,
        "lossy": record.lossy,
        "warnings": list(seen.warnings),
        "hours": plain_rows(hours, Hour),
        "families": _families(beats),
        "episodes": plain_rows(longest_of_each_kind(episodes), Episode),
    }
    return cast(Summary, {**plain_row(figures, Summary), "fs": float(record.fs)})  # not rounded


def totals(
    seen: Observations, beats: BeatTable, episodes: Columns, whole: Columns
) -> dict[str, Any]:
    """The counts, rates and intervals of the summary, which take a third of its time.

    `whole` has the `Periods.figures` of the whole recording.
    """
    return {
        **{name: column[0] for name, column in whole.items()},
        **_longest_interval(beats),
        **_episode_totals(seen, episodes),
        **_rhythm_totals(seen, beats),
        "changed_beats": np.count_nonzero(beats["corrected"]) + seen.deleted_beats,
    }


def _longest_interval(beats: BeatTable) -> dict[str, float]:
    rr_ms = beats["clean_rr_ms"]
    if np.isnan(rr_ms).all():
        return {"longest_rr_s": math.nan, "longest_rr_time_s": math.nan}
    row = np.nanargmax(rr_ms)
    return {"longest_rr_s": rr_ms[row] / 1000, "longest_rr_time_s": beats["time_s"][row - 1]}


def _episode_totals(seen: Observations, episodes: Columns) -> dict[str, float]:
    pauses, restless, slow, fast, af, vf = (
        episodes["duration_s"][episodes["kind"] == kind]
        for kind in ("pause", "restless", "slow", "fast", "af", "vf")
    )
    is_usable = spans.length_of(seen.unusable) < seen.bounds[1] - seen.bounds[0]
    run_bpm = episodes["mean_hr_bpm"][episodes["kind"] == "ventricular_run"]
    counts_all_long = seen.criteria.pause_s <= LONG_PAUSE_S
    return {
        "long_pauses": int(np.sum(pauses >= LONG_PAUSE_S)) if counts_all_long else math.nan,
        "vt_runs": int(np.sum(~(run_bpm < TACHYARRHYTHMIA_BPM))),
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
    lost = spans.union(seen.unusable, seen.noisy)
    clean = seen.bounds[1] - seen.bounds[0] - spans.length_of(lost)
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
    times_s, nn_ms, among = hrv_fields.nn_series(beats)
    return {
        **hrv_fields.every_measure(times_s, nn_ms, among),
        **turbulence(beats["clean_rr_ms"], beats["nn"], beats["label"] == "V")._asdict(),
        "qt_rr_slope": qt_rr_slope(times_s, hrv_fields.if_enough(nn_ms, among), beats["qt_ms"]),
    }


def _families(beats: BeatTable) -> list[dict[str, Any]]:
    numbers, families = beats["family"], []
    for number in np.flatnonzero(np.bincount(numbers + 1)[1:]):
        members = beats.rows(np.flatnonzero(numbers == number))
        clean = ~members["noisy"]
        medians = interval_medians(members, clean, successive(0, len(members)))
        figures = {
            **{name: column[0] for name, column in medians.items()},
            "family": number,
            "usual_shape": members["usual_shape"].mean() > 0.5,
            "beats": len(members),
            "premature_beats": np.count_nonzero(clean & members["premature"]),
            "label": max(LABELS, key=lambda label: np.count_nonzero(members["label"] == label)),
            "paced": members["paced"].mean() > 0.5,
        }
        families.append(plain_row(figures, Family))
    return families
