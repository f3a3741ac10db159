"""The figures of periods: a whole recording, its hours, or its windows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecgfast.analysis import lead_trends, rate, spans
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.episodes import open_pauses
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Columns, Flags, Floats, Integers, median, ratio, sums_in

# Where fewer beats than this have a P wave, those few are mostly fibrillatory waves or noise.
MIN_P_WAVE_SHARE = 0.3
_FEWEST_STEADY_BEATS = 3  # for a QTc
_CLASSES = {"ventricular": "V", "supraventricular": "S"}


@dataclass(frozen=True, eq=False)
class Periods:
    """Pairs of seconds in any order, which may overlap.

    An interval counts where it ends, and an episode where it begins.
    """

    seen: Observations
    beats: BeatTable
    episodes: Columns
    spans_s: Floats

    @cached_property
    def rows(self) -> Integers:
        """The [first, stop) rows of the beat table in each."""
        return self._rows_of(self.beats["time_s"])

    def _rows_of(self, times_s: Floats) -> Integers:
        """A beat that is finely timed to just outside the recording still counts."""
        first_s, last_s = np.divide(self.seen.bounds, self.beats.fs)
        rows = times_s.searchsorted(self.spans_s)
        rows[self.spans_s[:, 0] <= first_s, 0] = 0
        rows[self.spans_s[:, 1] >= last_s, 1] = times_s.size
        return rows

    def figures(self) -> Columns:
        """The columns of `schema.Period`, and `p_wave_percent`; NaN is unknown."""
        beats = self.beats
        typical = beats["usual_shape"] & ~beats["premature"] & ~beats["noisy"]
        return {
            **self.times(),
            **self.counts(),
            **self._rates(),
            **self._patterns(),
            **interval_medians(beats, typical, self.rows, self.seen),
        }

    def times(self) -> Columns:
        seen, durations_s = self.seen, np.diff(self.spans_s)[:, 0]

        def seconds_in(stretches: Integers) -> Floats:
            fs = seen.record.fs
            return np.diff(spans.covered_before(stretches, self.spans_s * fs))[:, 0] / fs

        lost = spans.union(seen.unusable, seen.noisy)
        # Rounding must not leave a sliver of a period that is wholly lost.
        usable_s = np.maximum(durations_s - seconds_in(seen.unusable), 0).round(6)
        clean_s = np.maximum(durations_s - seconds_in(lost), 0).round(6)
        af_share = np.minimum(ratio(seconds_in(spans.without(seen.af, lost)), clean_s), 1)
        if seen.is_strip:  # the whole of it gets a verdict
            is_whole = np.rint(durations_s * seen.record.fs) == seen.bounds[1] - seen.bounds[0]
            af_share[is_whole] = np.floor(af_share[is_whole] + 0.5)
        return {
            "start_s": self.spans_s[:, 0],
            "duration_s": durations_s,
            "usable_percent": 100 * np.minimum(ratio(usable_s, durations_s), 1),
            "clean_percent": 100 * np.minimum(ratio(clean_s, durations_s), 1),
            "af_percent": af_share * (100 if seen.af_is_known else np.nan),
        }

    def counts(self) -> Columns:
        beats, rows, clean = self.beats, self.rows, ~self.beats["noisy"]
        open_s = open_pauses(self.seen, beats)[:, 0] / beats.fs
        counts = {
            "beats": np.diff(rows)[:, 0],
            "premature_beats": sums_in(clean & beats["premature"], rows),
            "unusual_beats": sums_in(clean & ~beats["usual_shape"], rows),
            "pauses": sums_in(beats["pause"], rows) + np.diff(self._rows_of(open_s))[:, 0],
        }
        clean_beats = sums_in(clean, rows)
        for name, label in _CLASSES.items():
            ectopic = clean & ~beats["escape"] & (beats["label"] == label)
            counts[f"{name}_beats"] = sums_in(ectopic, rows)
            counts[f"{name}_percent"] = 100 * ratio(counts[f"{name}_beats"], clean_beats)
        return counts

    def _rates(self) -> Columns:
        rr_ms, rows = self.beats["clean_rr_ms"], self.rows
        counts = sums_in(~np.isnan(rr_ms), rows)
        columns = {"mean_hr_bpm": ratio(60_000 * counts, sums_in(np.nan_to_num(rr_ms), rows))}
        # The row past the last stands for a period without a rate.
        rates = np.append(rate.running_rate(rr_ms), np.nan)
        times_s = np.append(self.beats["time_s"], np.nan)
        for name, sign in ("min", -1), ("max", 1):
            extremes = _highest_in(sign * rates, rows)
            # The first and last intervals weigh little in the running rate, and fully in the mean.
            beyond = sign * columns["mean_hr_bpm"] > sign * rates[extremes]
            columns[f"{name}_hr_bpm"] = np.where(beyond, columns["mean_hr_bpm"], rates[extremes])
            columns[f"{name}_hr_time_s"] = times_s[extremes]
        return columns

    def _patterns(self) -> Columns:
        def rows_of(kind: str) -> Integers:
            return self._rows_of(self.episodes["start_s"][self.episodes["kind"] == kind])

        def tally(kind: str) -> Integers:
            return np.diff(rows_of(kind))[:, 0]

        def highest(kind: str, column: str) -> Floats:
            values = np.append(self.episodes[column][self.episodes["kind"] == kind], np.nan)
            return np.asarray(values[_highest_in(values, rows_of(kind))])

        columns: Columns = {f"{kind}_episodes": tally(kind) for kind in ("bigeminy", "trigeminy")}
        for name in _CLASSES:
            columns[f"{name}_couplets"] = tally(f"{name}_couplet")
            columns[f"{name}_runs"] = tally(f"{name}_run")
            columns[f"longest_{name}_run_beats"] = highest(f"{name}_run", "beats")
            columns[f"fastest_{name}_run_bpm"] = highest(f"{name}_run", "mean_hr_bpm")
        return columns


def interval_medians(
    beats: BeatTable, chosen: Flags, rows: Integers, seen: Observations | None = None
) -> Columns:
    """The columns of `schema.Intervals`, `st_level_mv` and `p_wave_percent`, of the `chosen` beats
    in each [first, stop) of `rows`. With `seen`, intervals are those of all leads together, in the
    rows where most beats have them."""
    with_steady_rr = chosen & beats["steady"]
    together = lead_trends.of_all_leads(seen, beats) if seen else None
    columns, counts = {}, {}
    for name in "pr_ms", "qrs_ms", "qt_ms", "qtc_fridericia_ms", "qtc_bazett_ms", "st_level_mv":
        members = with_steady_rr if name.startswith("qtc") else chosen
        own = np.where(members, beats[name], np.nan)
        counts[name], sources = sums_in(~np.isnan(own), rows), [own] * len(rows)
        if together and name.endswith("_ms"):
            joint = np.where(members, together(name), np.nan)
            are_enough = 2 * sums_in(~np.isnan(joint), rows) >= counts[name]
            sources = [joint if is_enough else own for is_enough in are_enough]
        parts = (values[a:b] for values, (a, b) in zip(sources, rows.tolist(), strict=True))
        columns[name] = np.array(list(map(median, parts)), float)
    for name in "qtc_fridericia_ms", "qtc_bazett_ms":
        columns[name][sums_in(with_steady_rr, rows) < _FEWEST_STEADY_BEATS] = np.nan
    p_wave_share = ratio(counts["pr_ms"], counts["qrs_ms"])
    columns["pr_ms"][~(p_wave_share >= MIN_P_WAVE_SHARE)] = np.nan
    return {**columns, "p_wave_percent": 100 * p_wave_share}


def _highest_in(values: Floats, rows: Integers) -> Integers:
    """The row of the highest known value in each pair of `rows`; -1 if there is none."""
    known = np.where(np.isnan(values), -np.inf, values)
    found = np.array([a + known[a:b].argmax() if b > a else -1 for a, b in rows.tolist()], int)
    return np.where(np.isnan(values[found]), -1, found)
