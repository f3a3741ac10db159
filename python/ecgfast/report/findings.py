"""Says in a few plain lines what was found, the gravest first."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecgfast.analysis import Analysis
from ecgfast.analysis.observations import SURE
from ecgfast.analysis.schema import ST_KINDS
from ecgfast.analysis.series import sums_in
from ecgfast.report import st
from ecgfast.report.clock import Clock, duration
from ecgfast.report.episodes import EDGE_S, Episode, Episodes
from ecgfast.report.rhythms import RHYTHMS, SUSTAINED_S, Gravity
from ecgfast.report.wording import counted, figure, percent

MARKED_SLOW_BPM, MARKED_FAST_BPM = 40.0, 150.0
HOW_OFTEN = ((5.0, "Frequent"), (1.0, "Occasional"), (0.0, "Rare"))  # from this % of beats
HIGH_BURDEN_PERCENT = 10.0
LONG_PR_MS, WIDE_QRS_MS, LONG_QTC_MS, VERY_LONG_QTC_MS = 200.0, 120.0, 470.0, 500.0
_SAME_BEAT_S = 0.01
_LITTLE_CLEAN_PERCENT = 50.0
_BEATS_FOR_A_BURDEN = 300  # among fewer, one ectopic beat says nothing of how often they come


@dataclass(frozen=True)
class Finding:
    """`topic` names the strip that shows it."""

    gravity: Gravity
    topic: str
    heading: str
    detail: str


class Caution(NamedTuple):
    """A reason to doubt the whole page."""

    heading: str
    detail: str


class Reading:
    """The sentences of the report's first page."""

    def __init__(self, analysis: Analysis, episodes: Episodes, clock: Clock) -> None:
        self._summary, self._episodes, self._clock = analysis.summary, episodes, clock
        self._criteria, self._bounds_s = analysis.observations.criteria, analysis.bounds_s
        self._analysis, self.is_strip = analysis, analysis.observations.is_strip
        af_rr_ms = analysis.table["clean_rr_ms"][analysis.table["in_af"]]
        af_rr_ms = af_rr_ms[~np.isnan(af_rr_ms)]
        self.af_bpm = 60_000 / af_rr_ms.mean() if af_rr_ms.size else math.nan
        table, clean = analysis.table, ~analysis.table["noisy"]
        self.clean_beats = int(np.count_nonzero(clean))
        self._fusion_beats = int(np.count_nonzero(clean & (table["label"] == "F")))
        self._mostly_paced = self._summary["paced_beats"] > self.clean_beats / 2

    def count(self, count: int) -> str:
        """Without a clean beat, nothing could be counted."""
        return figure(count if self.clean_beats else None)

    def cautions(self) -> Iterator[Caution]:
        """They stand above the figures."""
        summary = self._summary
        if summary["lossy"]:
            detail = f"({summary['lossy']}). Small waves, such as P waves, may be changed or lost."
            yield Caution("The signal was compressed with loss", detail)
        for warning in summary["warnings"]:
            yield Caution("Warning:", f"{warning.rstrip('.')}.")
        if summary["warnings"]:
            return
        if not (summary["beats"] or summary["vf_episodes"] or summary["pauses"]):
            detail = f"{percent(summary['usable_percent'])} of the recording is usable. "
            detail += "A loose lead, asystole and fine fibrillation can all look like this."
            yield Caution("No beats were found.", detail)
        elif (summary["clean_percent"] or 0) < _LITTLE_CLEAN_PERCENT:
            share = percent(summary["clean_percent"])
            detail = "The rest is noisy or unusable, and may hide findings."
            yield Caution(f"Only {share} of the recording could be analysed.", detail)

    def lines(self) -> list[Finding]:
        """Among findings of one gravity, the order is that of the topics here."""
        topics = (
            self._rhythms(),
            self._bradycardia(),
            self._tachycardia(),
            self._ectopic_beats(),
            self._lone_events(),
            self._intervals(),
            self._lasting_st(),
        )
        return sorted((line for topic in topics for line in topic), key=lambda line: line.gravity)

    def _rhythms(self) -> Iterator[Finding]:
        for key, rhythm in self._episodes.rhythms.items():
            if rhythm.gravity is None or not self._episodes.count(key):
                continue
            parts = [self._runs(key) if rhythm.is_run else self._tally(key)]
            if rhythm.is_run and (unsure := self._unsure_runs(key)):
                parts.append(_unsure(unsure, self._episodes.count(key)))
            if key in ST_KINDS:
                parts = [st.tally(self._analysis, key, self._clock)]
            if key == "af":
                parts[:0] = [f"burden {percent(self._summary['af_percent'])}"] * (not self.is_strip)
                parts += [f"mean rate {self.af_bpm:.0f} bpm"] * math.isfinite(self.af_bpm)
            if rhythm.kind == "pause" and (in_af := self._episodes.count_inside(key, "af")):
                parts.append(f"{in_af:,} in AF")
            detail = "; ".join(filter(None, [*parts, rhythm.caveat]))
            yield Finding(rhythm.gravity, key, rhythm.name, detail)

    def _bradycardia(self) -> Iterator[Finding]:
        summary = self._summary
        lowest = summary["min_hr_bpm"] or summary["mean_hr_bpm"] or math.inf
        gravity = Gravity.NOTABLE if lowest < MARKED_SLOW_BPM else Gravity.MINOR
        if summary["slow_runs"]:
            detail = f"{duration(summary['slow_s'])} under {self._criteria.bradycardia_bpm:g} bpm"
            detail += self._extreme("lowest", summary["min_hr_bpm"], summary["min_hr_time_s"])
            yield Finding(gravity, "slow", "Bradycardia", detail)
        elif (mean := summary["mean_hr_bpm"]) and mean < self._criteria.bradycardia_bpm:
            # too short for an episode
            yield Finding(gravity, "slow", "Bradycardia", f"mean rate {mean:.0f} bpm")
        elif lowest < min(MARKED_SLOW_BPM, self._criteria.bradycardia_bpm):
            detail = "brief" + self._extreme("lowest", lowest, summary["min_hr_time_s"])
            yield Finding(gravity, "slow", "Bradycardia", detail)

    def _tachycardia(self) -> Iterator[Finding]:
        summary = self._summary
        if summary["fast_runs"]:
            detail = f"{duration(summary['fast_s'])} over {self._criteria.tachycardia_bpm:g} bpm"
            detail += self._extreme("highest", summary["max_hr_bpm"], summary["max_hr_time_s"])
            lasting = self._episodes.values("fast", "duration_s") >= min(
                SUSTAINED_S, summary["duration_s"] / 2
            )
            marked = (self._episodes.values("fast", "mean_hr_bpm")[lasting] > MARKED_FAST_BPM).any()
            yield Finding(
                Gravity.NOTABLE if marked else Gravity.MINOR, "fast", "Tachycardia", detail
            )

    def _extreme(self, which: str, bpm: float | None, at_s: float | None) -> str:
        return "" if at_s is None else f"; {which} {figure(bpm)} bpm at {self._clock.moment(at_s)}"

    def _ectopic_beats(self) -> Iterator[Finding]:
        summary = self._summary
        ventricular = {
            "couplet": summary["ventricular_couplets"],
            "bigeminy episode": summary["bigeminy_episodes"],
            "trigeminy episode": summary["trigeminy_episodes"],
            "fusion beat": self._fusion_beats,
        }
        atrial = {"couplet": summary["supraventricular_couplets"]}
        unsure = {
            "PVC": summary["unsure_ventricular_beats"],
            "PAC": summary["unsure_supraventricular_beats"],
        }
        for name, count, burden, patterns in (
            ("PVC", summary["ventricular_beats"], summary["ventricular_percent"], ventricular),
            ("PAC", summary["supraventricular_beats"], summary["supraventricular_percent"], atrial),
        ):
            if not count or burden is None:
                continue
            heading, detail, gravity = (
                f"{name}s",
                f"{count} of {self.clean_beats} beats",
                Gravity.MINOR,
            )
            if self.clean_beats >= _BEATS_FOR_A_BURDEN:
                how_often = next(word for least, word in HOW_OFTEN if burden >= least)
                heading, detail = (
                    f"{how_often} {name}s",
                    f"{count:,}, or {percent(burden)} of beats",
                )
                gravity = Gravity.NOTABLE if burden >= HIGH_BURDEN_PERCENT else Gravity.MINOR
            if doubted := unsure[name]:
                detail += f"; {_unsure(doubted, count)}"
            if found := [counted(number, noun) for noun, number in patterns.items() if number]:
                detail += f"; {', '.join(found)}"
            yield Finding(gravity, name.lower(), heading, detail)

    def _lone_events(self) -> Iterator[Finding]:
        if count := self._summary["blocked_p_waves"]:
            detail = f"{count:,}, from AV block or from PACs that came too early to be conducted"
            yield Finding(Gravity.MINOR, "blocked_p_wave", "Blocked P waves", detail)
        if count := self._summary["escape_beats"]:
            detail = f"{count:,}; they are no PVCs or PACs"
            yield Finding(Gravity.MINOR, "escape", "Escape beats", detail)

    def _intervals(self) -> Iterator[Finding]:
        summary = self._summary
        pr_ms, qrs_ms, qtc_ms = summary["pr_ms"], summary["qrs_ms"], summary["qtc_fridericia_ms"]
        wide = round(qrs_ms or 0) >= WIDE_QRS_MS
        long = [
            f"{name} {figure(value)} ms"
            for name, value, is_long in (
                ("PR", pr_ms, round(pr_ms or 0) > LONG_PR_MS),
                ("QRS", qrs_ms, wide),
                ("QTc", qtc_ms, round(qtc_ms or 0) > LONG_QTC_MS),
            )
            if is_long
        ]
        if long and not self._mostly_paced:
            # A wide QRS lengthens QT by itself.
            notable = (qtc_ms or 0) >= VERY_LONG_QTC_MS and not wide
            detail = f"median {', '.join(long)}, {measured_in(self._analysis)}"
            if round(qtc_ms or 0) > LONG_QTC_MS:
                detail += "; a U wave that merges with the T wave counts in QT"
            gravity = Gravity.NOTABLE if notable else Gravity.MINOR
            yield Finding(gravity, "usual", "Long intervals", detail)
        if qrs_ms and summary["qt_ms"] is None:
            detail = "the T wave is flat or ends very late, so a long QT is not ruled out"
            yield Finding(Gravity.MINOR, "usual", "QT could not be measured", detail)

    def _lasting_st(self) -> Iterator[Finding]:
        if words := st.lasting(self._analysis):
            detail = f"{words}; it need not be ischaemia"
            yield Finding(Gravity.MINOR, "lasting_st", "Lasting ST displacement", detail)

    def _placed(self, key: str, episode: Episode) -> str:
        where = f" at {self._clock.moment(episode.start_s)}"
        if episode.stop_s > self._bounds_s[1] - EDGE_S:
            is_whole = episode.start_s < self._bounds_s[0] + EDGE_S
            where = ", throughout" if is_whole else f"{where}, until the recording ends"
        return describe(key, episode) + where

    def _tally(self, key: str) -> str:
        lengths_s = self._episodes.values(key, "duration_s")
        longest = self._placed(key, *self._episodes.longest(key))
        if lengths_s.size == 1:
            return f"1 episode of {longest}"
        return f"{lengths_s.size:,} episodes, {duration(lengths_s.sum())} in all; longest {longest}"

    def _runs(self, key: str) -> str:
        (longest,), fastest = self._episodes.longest(key), self._episodes.fastest(key)
        if (count := self._episodes.count(key)) == 1:
            return f"1 run of {self._placed(key, longest)}"
        faster = f"; fastest {fastest.bpm:.0f} bpm" if fastest.bpm > longest.bpm else ""
        return f"{count:,} runs; longest {self._placed(key, longest)}{faster}"

    def _unsure_runs(self, key: str) -> int:
        """Those whose beats are unsure on average."""
        table, beats = self._analysis.table, self._episodes.values(key, "beats").astype(np.int64)
        firsts = table["time_s"].searchsorted(self._episodes.values(key, "start_s") - _SAME_BEAT_S)
        confidence = self._analysis.observations.beats["confidence"]
        sums = sums_in(confidence, np.column_stack([firsts, firsts + beats]))
        return int(np.count_nonzero(sums < SURE * beats))


def _unsure(count: int, among: int) -> str:
    return (
        "unsure" if among == 1 else "all unsure" if count == among else f"{count:,} of them unsure"
    )


def describe(key: str, episode: Episode) -> str:
    """Its length and any rate. A run is measured in beats, and in time once it is long."""
    rhythm = RHYTHMS[key]
    sizes = [counted(episode.beats, "beat")] * rhythm.is_run
    sizes += [duration(episode.duration_s)] * (not rhythm.is_run or episode.duration_s >= 10)
    if rhythm.has_rate and key != "af" and math.isfinite(episode.bpm):
        sizes.append(f"{episode.bpm:.0f} bpm")
    return f"{sizes[0]} ({', '.join(sizes[1:])})" if sizes[1:] else sizes[0]


def measured_in(analysis: Analysis) -> str:
    """The leads that the summary's intervals come from."""
    if analysis.observations.all_leads:
        return "over all leads"
    return f"in {analysis.summary['wave_lead'][:24]}"
