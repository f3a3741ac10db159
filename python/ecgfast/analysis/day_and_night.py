"""The figures of the night's hours, and of all others."""

import numpy as np

from ecgfast._shared.clock import DAY_S, HOUR_S, seconds_past_midnight
from ecgfast.analysis import hrv_fields, schema, spans
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.periods import Periods
from ecgfast.analysis.series import Columns, Integers


def day_and_night(seen: Observations, beats: BeatTable, episodes: Columns) -> dict[str, float]:
    """The fields of `schema.DayAndNight`; NaN without a clock, and for a part that is absent."""
    fields = dict.fromkeys(schema.DayAndNight.__annotations__, np.nan)
    if seen.record.start_time is None or seen.is_strip:
        return fields
    nights = _nights(seen)
    for part, samples in ("day", spans.without(np.array([seen.bounds]), nights)), ("night", nights):
        if samples.size:
            figures = _figures(Periods(seen, beats, episodes, samples / beats.fs), samples)
            fields |= {f"{part}_{name}": value for name, value in figures.items()}
    return fields


def _nights(seen: Observations) -> Integers:
    record, (start_h, stop_h) = seen.record, seen.criteria.night
    first_s = start_h * HOUR_S - seconds_past_midnight(record.start_time) - DAY_S
    starts_s = np.arange(first_s, record.duration_s, DAY_S)
    nights_s = np.add.outer(starts_s, [0, (stop_h - start_h) % 24 * HOUR_S])
    return spans.within(np.rint(nights_s * record.fs).astype(np.int64), *seen.bounds)


def _figures(periods: Periods, samples: Integers) -> dict[str, float]:
    beats, times, counts = periods.beats, periods.times(), periods.counts()
    inside = spans.inside(samples, beats["sample"])
    clean_s = times["duration_s"] * times["clean_percent"] / 100
    total_s, has_clean = clean_s.sum(), clean_s > 0
    if not total_s:
        return {"clean_s": 0}
    rr_ms = beats["clean_rr_ms"][inside]
    rr_ms = rr_ms[~np.isnan(rr_ms)]
    # The first beat of each stretch ends no interval of the series, so that stretches stay apart.
    times_s, nn_ms, among = hrv_fields.nn_series(beats, inside)
    nn_ms[np.diff(np.flatnonzero(inside), prepend=-1) > 1] = np.nan
    variability = hrv_fields.short_term(times_s, nn_ms, among)
    return {
        "clean_s": total_s,
        "mean_hr_bpm": 60_000 / rr_ms.mean() if rr_ms.size else np.nan,
        "af_percent": times["af_percent"][has_clean] @ clean_s[has_clean] / total_s,
        **{
            name: counts[name].sum()
            for name in ("ventricular_beats", "supraventricular_beats", "pauses")
        },
        **{name: variability[name] for name in ("sdnn_ms", "rmssd_ms")},
    }
