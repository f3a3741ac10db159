"""The figures of successive periods: a whole recording, its hours, or its windows."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ecgfast.analysis import rate, spans
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.episodes import open_pauses
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Columns, Flags, Floats, Integers, median, ratio, sums_between

# Where fewer beats than this have a P wave, those few are mostly fibrillatory waves or noise.
MIN_P_WAVE_SHARE = 0.3
_CLASSES = {"ventricular": "V", "supraventricular": "S"}


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods from each of the rising `bounds_s` to the next, which fill a recording.

    An interval counts where it ends, and an episode where it begins.
    """

    seen: Observations
    beats: BeatTable
    episodes: Columns
    bounds_s: Floats

    @cached_property
    def rows(self) -> Integers:
        """The bounds as rows of the beat table."""
        inner = self.beats["time_s"].searchsorted(self.bounds_s[1:-1])
        return np.concatenate([[0], inner, [len(self.beats)]]).astype(np.int64)

    def figures(self) -> Columns:
        """The columns of `schema.Hour`, and `p_wave_percent`; NaN is unknown."""
        beats = self.beats
        typical = beats["usual_shape"] & ~beats["premature"] & ~beats["noisy"]
        return {
            **self._times(),
            **self._counts(),
            **self._rates(),
            **self._patterns(),
            **interval_medians(beats, typical, self.rows),
        }

    def _times(self) -> Columns:
        seen, durations_s = self.seen, np.diff(self.bounds_s)

        def seconds_in(stretches: Integers) -> Floats:
            fs = seen.record.fs
            return np.diff(spans.covered_before(stretches, self.bounds_s * fs)) / fs

        lost = spans.union(seen.unusable, seen.noisy)
        # Rounding must not leave a sliver of a period that is wholly lost.
        usable_s = np.maximum(durations_s - seconds_in(seen.unusable), 0).round(6)
        clean_s = np.maximum(durations_s - seconds_in(lost), 0).round(6)
        af_share = np.minimum(ratio(seconds_in(spans.without(seen.af, lost)), clean_s), 1)
        if seen.is_strip and durations_s.size == 1:
            af_share = np.floor(af_share + 0.5)
        return {
            "start_s": self.bounds_s[:-1],
            "duration_s": durations_s,
            "usable_percent": 100 * np.minimum(ratio(usable_s, durations_s), 1),
            "clean_percent": 100 * np.minimum(ratio(clean_s, durations_s), 1),
            "af_percent": af_share * (100 if seen.af_is_known else np.nan),
        }

    def _counts(self) -> Columns:
        beats, rows, clean = self.beats, self.rows, ~self.beats["noisy"]
        open_s = open_pauses(self.seen, beats)[:, 0] / beats.fs
        counts = {
            "beats": np.diff(rows),
            "premature_beats": sums_between(clean & beats["premature"], rows),
            "unusual_beats": sums_between(clean & ~beats["usual_shape"], rows),
            "pauses": sums_between(beats["pause"], rows)
            + np.diff(open_s.searchsorted(self.bounds_s)),
        }
        clean_beats = sums_between(clean, rows)
        for name, label in _CLASSES.items():
            ectopic = clean & ~beats["escape"] & (beats["label"] == label)
            counts[f"{name}_beats"] = sums_between(ectopic, rows)
            counts[f"{name}_percent"] = 100 * ratio(counts[f"{name}_beats"], clean_beats)
        return counts

    def _rates(self) -> Columns:
        rr_ms, rows = self.beats["clean_rr_ms"], self.rows
        counts = sums_between(~np.isnan(rr_ms), rows)
        columns = {"mean_hr_bpm": ratio(60_000 * counts, sums_between(np.nan_to_num(rr_ms), rows))}
        # The row past the last stands for a period without a rate.
        rates = np.append(rate.running_rate(rr_ms), np.nan)
        times_s = np.append(self.beats["time_s"], np.nan)
        for name, sign in ("min", -1), ("max", 1):
            extremes = _highest_between(sign * rates, rows)
            columns[f"{name}_hr_bpm"] = rates[extremes]
            columns[f"{name}_hr_time_s"] = times_s[extremes]
        return columns

    def _patterns(self) -> Columns:
        episodes, count = self.episodes, self.bounds_s.size - 1
        periods = self.bounds_s[1:-1].searchsorted(episodes["start_s"], side="right")

        def tally(kind: str) -> Integers:
            return np.bincount(periods[episodes["kind"] == kind], minlength=count)

        def highest(kind: str, column: str) -> Floats:
            values, of_kind = np.full(count, np.nan), episodes["kind"] == kind
            np.fmax.at(values, periods[of_kind], episodes[column][of_kind])
            return values

        columns: Columns = {f"{kind}_episodes": tally(kind) for kind in ("bigeminy", "trigeminy")}
        for name in _CLASSES:
            columns[f"{name}_couplets"] = tally(f"{name}_couplet")
            columns[f"{name}_runs"] = tally(f"{name}_run")
            columns[f"longest_{name}_run_beats"] = highest(f"{name}_run", "beats")
            columns[f"fastest_{name}_run_bpm"] = highest(f"{name}_run", "mean_hr_bpm")
        return columns


def interval_medians(beats: BeatTable, chosen: Flags, rows: Integers) -> Columns:
    """The columns of `schema.Intervals`, `st_level_mv` and `p_wave_percent`, of the `chosen` beats
    from each of `rows` to the next."""
    with_clean_rr = chosen & ~np.isnan(beats["clean_rr_ms"])
    columns, measured = {}, {}
    for name in "pr_ms", "qrs_ms", "qt_ms", "qtc_fridericia_ms", "qtc_bazett_ms", "st_level_mv":
        values = np.where(with_clean_rr if name.startswith("qtc") else chosen, beats[name], np.nan)
        columns[name] = np.array([median(values[first:stop]) for first, stop in pairwise(rows)])
        measured[name] = ~np.isnan(values)
    p_wave_share = ratio(*(sums_between(measured[name], rows) for name in ("pr_ms", "qrs_ms")))
    columns["pr_ms"][~(p_wave_share >= MIN_P_WAVE_SHARE)] = np.nan
    return {**columns, "p_wave_percent": 100 * p_wave_share}


def _highest_between(values: Floats, rows: Integers) -> Integers:
    """The row of the highest known value from each of `rows` to the next; -1 if there is none."""
    known = np.where(np.isnan(values), -np.inf, values)
    found = np.array([a + known[a:b].argmax() if b > a else -1 for a, b in pairwise(rows)])
    return np.where(np.isnan(values[found]), -1, found)
