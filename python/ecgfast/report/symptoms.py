"""Says what the heart did at the time of each entry of the diary."""

from dataclasses import dataclass

import numpy as np

from ecgfast._core.figures import running_rate
from ecgfast.analysis import Analysis, spans
from ecgfast.analysis.review import Symptom
from ecgfast.analysis.schema import ST_KINDS
from ecgfast.report.clock import Clock
from ecgfast.report.coverage import unread_spans
from ecgfast.report.episodes import Episodes
from ecgfast.report.findings import describe
from ecgfast.report.rhythms import RHYTHMS
from ecgfast.report.wording import counted, figure, percent

NEAR_S = 120.0  # on either side: a diary's times are seldom exact
RATE_S = 5.0  # on either side

_BETWEEN_BEATS_S = 0.5  # an episode reaches this far beyond its first and last beat
_MOST_NAMED = 3  # rhythms near a symptom, the gravest
_RHYTHMS = [key for key, rhythm in RHYTHMS.items() if rhythm.gravity is not None or rhythm.wfdb]
_HEART_RHYTHMS = [key for key in _RHYTHMS if key not in ST_KINDS]


@dataclass(frozen=True)
class Correlation:
    """A symptom with the `rhythm` and the `rate` at its time, and what else is `near` it."""

    number: int
    time_s: float
    moment: str
    note: str
    rhythm: str
    rate: str
    near: str

    @property
    def topic(self) -> str:
        """That of its strip."""
        return f"symptom_{self.time_s:.1f}"


def correlations(analysis: Analysis, episodes: Episodes, clock: Clock) -> list[Correlation]:
    """In order of time, of the symptoms in the part that was analysed."""
    first_s, last_s = analysis.bounds_s
    timed = [(it.time_s or 0, it) for it in analysis.observations.review.symptoms]
    inside = [(at_s, it) for at_s, it in timed if first_s <= at_s <= last_s]
    return [
        _correlate(analysis, episodes, clock, number, at_s, symptom)
        for number, (at_s, symptom) in enumerate(inside, start=1)
    ]


def unplaced(analysis: Analysis, clock: Clock) -> list[Symptom]:
    """The others, each with its problem."""
    review, (first_s, last_s) = analysis.observations.review, analysis.bounds_s
    return [entry for entry in review.diary or () if entry.problem] + [
        entry._replace(problem=f"{clock.moment(entry.time_s)} was not analysed")
        for entry in review.symptoms
        if entry.time_s is not None and not first_s <= entry.time_s <= last_s
    ]


def _correlate(
    analysis: Analysis, episodes: Episodes, clock: Clock, number: int, at_s: float, symptom: Symptom
) -> Correlation:
    rr_ms = analysis.table["clean_rr_ms"][_rows(analysis, at_s, RATE_S)]
    rr_ms = rr_ms[~np.isnan(rr_ms)]
    bpm = 60_000 / rr_ms.mean() if rr_ms.size > 1 else None
    keys = [key for key in _HEART_RHYTHMS if episodes.near(key, at_s, _BETWEEN_BEATS_S)]
    keys = [key for key in keys if key != "af" or "flutter" not in keys]
    rhythm = ", ".join(RHYTHMS[key].short for key in keys)
    sample = np.array([min(round(at_s * analysis.record.fs), analysis.observations.bounds[1] - 1)])
    if not rhythm and spans.inside(unread_spans(analysis), sample)[0]:
        rhythm, bpm = "Not read", None
    elif not rhythm:
        is_sinus = spans.inside(analysis.spans("sinus"), sample)[0]
        is_known = is_sinus and not analysis.summary["warnings"]
        rhythm = _sinus(analysis, bpm) if is_known else "Undetermined rhythm"
    near = _near(analysis, episodes, clock, at_s)
    speed = figure(bpm, unit="bpm")
    return Correlation(number, at_s, clock.moment(at_s), symptom.note, rhythm, speed, near)


def _sinus(analysis: Analysis, bpm: float | None) -> str:
    criteria = analysis.observations.criteria
    if bpm and bpm < criteria.bradycardia_bpm:
        return "Sinus bradycardia"
    return "Sinus tachycardia" if bpm and bpm > criteria.tachycardia_bpm else "Sinus rhythm"


def _near(analysis: Analysis, episodes: Episodes, clock: Clock, at_s: float) -> str:
    found = [(key, it) for key in _RHYTHMS if (it := episodes.near(key, at_s, NEAR_S))]
    parts = [
        f"{RHYTHMS[key].short}, {describe(key, episode)} from {clock.moment(episode.start_s)}"
        for key, episode in found[:_MOST_NAMED]
    ]
    beats = analysis.table.rows(_rows(analysis, at_s, NEAR_S))
    labels = beats["label"][~beats["noisy"] & ~beats["escape"]]
    counts = {"PVC": np.count_nonzero(labels == "V"), "PAC": np.count_nonzero(labels == "S")}
    if labels.size:
        parts.append(
            ", ".join(counted(int(n), name) for name, n in counts.items() if n) or "no ectopy"
        )
    rates = running_rate(beats["clean_rr_ms"])
    if not np.isnan(rates).all():
        parts.append(f"{np.nanmin(rates):.0f} to {np.nanmax(rates):.0f} bpm")
    ends = np.clip(at_s + np.array([-NEAR_S, NEAR_S]), *analysis.bounds_s) * analysis.record.fs
    if unread := np.diff(spans.covered_before(unread_spans(analysis), ends))[0]:
        parts.append(f"{percent(round(100 * unread / (ends[1] - ends[0]), 6))} not read")
    return "; ".join(parts)


def _rows(analysis: Analysis, at_s: float, reach_s: float) -> slice:
    ends = np.rint((at_s + np.array([-reach_s, reach_s])) * analysis.record.fs).astype(np.int64)
    return slice(*analysis.table["sample"].searchsorted(ends))
