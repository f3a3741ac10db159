"""Chooses a strip for each kind of finding, and draws it above the signal around it."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ecgfast._core.figures import RATE_INTERVALS
from ecgfast.analysis import Analysis
from ecgfast.analysis.observations import BLOCKS
from ecgfast.analysis.review import AddedStrip
from ecgfast.analysis.schema import ST_KINDS
from ecgfast.analysis.series import Flags, Floats, Integers, median_of_known
from ecgfast.record import Record
from ecgfast.report import drawing, paper, st
from ecgfast.report.axes import PAGE_MM, Axis
from ecgfast.report.clock import Clock, duration
from ecgfast.report.coverage import unread_spans
from ecgfast.report.drawing import Drawing
from ecgfast.report.episodes import Episode, Episodes
from ecgfast.report.findings import Finding, describe
from ecgfast.report.rhythms import RHYTHMS, Gravity
from ecgfast.report.symptoms import Correlation

STRIP_S = (PAGE_MM - paper.MARGIN_MM) / paper.STRIP_MM_A_S  # the page's width at true scale
CONTEXT_S = 45.0

_STRIP_LEADS = 2
_WHOLE_LANES = 12  # a recording that fits in this many rows times leads is shown whole
_LONGEST_SHRUNK_S = 12.0  # one this short is shown whole in any case
_LEAD_IN_S = 2.0  # before an episode that is too long for a strip
_BEFORE_DROP_S = 3.0  # at most, from where a block is shown to its first blocked P wave
_AROUND_S = 0.3  # at least, on either side of what a strip is to show
_CONTEXT_MM, _CONTEXT_COLUMNS = 8.0, 700
_BASELINE_PROBES = 50  # in a second
_POINTS = 60_000  # of all strips' traces together, which bounds the page's size
_LEAST_POINTS_A_S = 200  # many symptoms may lift the page over that bound
_AROUND_SYMPTOM_S = 2.0  # another strip shows a symptom if it holds this much on either side
_CANDIDATES = 2000  # beats among which an example is chosen
_QUIET_REACH = 4  # beats on each side of an example

Window = tuple[int, int]  # the first sample, and the one after the last


@dataclass(frozen=True)
class Caption:
    """What a strip shows, from `first_s` to `last_s`. A finding links to its `topic`.

    Its strip shows the `lead` in that position, if it names one, and marks the time `mark_s`.
    """

    topic: str
    heading: str
    detail: str
    first_s: float
    last_s: float
    lead: int | None = None
    mark_s: float | None = None


@dataclass(frozen=True)
class Strip:
    """One stretch of signal, which may show several findings."""

    captions: list[Caption]
    picture: Drawing
    context: Drawing | None = None


def shown_leads(analysis: Analysis, most: int, wanted: int | None = None) -> list[int]:
    """A `wanted` lead, the measured one and the first others, in the recording's order."""
    leads = (wanted, analysis.wave_lead, *range(len(analysis.record.leads)))
    return sorted([lead for lead in dict.fromkeys(leads) if lead is not None][:most])


def whole_strips(analysis: Analysis) -> list[Strip]:
    """All of a short recording, at true scale if its leads allow; nothing of a longer one."""
    record, leads = analysis.record, shown_leads(analysis, _WHOLE_LANES)
    first, stop = analysis.observations.bounds
    duration_s = (stop - first) / record.fs
    rows = math.ceil(duration_s / STRIP_S)
    if rows * len(leads) > _WHOLE_LANES:
        if duration_s > _LONGEST_SHRUNK_S:
            return []
        rows = 1
    step = math.ceil((stop - first) / max(rows, 1))
    strips = []
    for start in range(first, stop, max(step, 1)):
        picture = paper.strip(analysis, start, min(start + step, stop), leads)
        if (shrunk := round(100 * PAGE_MM / picture.width)) < 100:
            picture.note += f", shrunk to {shrunk}%"
        strips.append(Strip([], picture))
    return strips


def example_captions(
    analysis: Analysis, episodes: Episodes, clock: Clock, findings: Sequence[Finding]
) -> list[Caption]:
    """One for each kind of finding, in the order of the findings."""
    if not analysis.record.n_samples:
        return []
    captions = [
        *_of_episodes(analysis, episodes, clock),
        *_of_rates(analysis, episodes, clock),
        *_of_couplets(episodes, clock),
        *_of_beats(analysis, clock),
        *_of_unread_time(analysis, clock),
    ]
    places = {finding.topic: place for place, finding in enumerate(findings)}
    captions.sort(key=lambda it: places.get(re.sub("^(fastest|usual)_", "", it.topic), len(places)))
    start_s = analysis.bounds_s[0]
    return captions or [Caption("start", "The recording's start", "", start_s, start_s)]


def symptom_captions(symptoms: Sequence[Correlation]) -> list[Caption]:
    return [
        Caption(
            it.topic,
            f"Symptom {it.number}",
            f"“{it.note}” " * bool(it.note)
            + f"at {it.moment}: {it.rhythm}"
            + f", {it.rate}" * it.rate.endswith("bpm"),
            it.time_s - _AROUND_SYMPTOM_S,
            it.time_s + _AROUND_SYMPTOM_S,
            mark_s=it.time_s,
        )
        for it in symptoms
    ]


def draw_strips(analysis: Analysis, clock: Clock, captions: Sequence[Caption]) -> list[Strip]:
    """The grave findings, the symptoms, the reviewer's own strips, and the other findings.

    A caption that an earlier strip holds whole shares that strip.
    """
    record, sharing = analysis.record, dict[tuple[Window, int | None], list[Caption]]()
    for caption in sorted(captions, key=_rank):
        first, last = caption.first_s * record.fs, caption.last_s * record.fs
        holders = (
            (shown, lead)
            for shown, lead in sharing
            if shown[0] < first and last < shown[1] and caption.lead in (None, lead)
        )
        own = _window(record, caption, STRIP_S, _LEAD_IN_S), caption.lead
        sharing.setdefault(next(holders, own), []).append(caption)
    points_a_s = _POINTS / (max(len(sharing), 1) * STRIP_S * _STRIP_LEADS)
    points_a_s = min(max(points_a_s, _LEAST_POINTS_A_S), paper.POINTS_A_S)
    strips = [_draw(analysis, shown, held, points_a_s) for (shown, _), held in sharing.items()]
    for number, added in enumerate(sorted(analysis.observations.review.added_strips), start=1):
        strips += _draw_added(analysis, clock, f"added_{number}", added)
    return sorted(strips, key=lambda strip: _rank(strip.captions[0]) if strip.captions else 2)


def _rank(caption: Caption) -> int:
    rhythm = RHYTHMS.get(caption.topic.removeprefix("fastest_"))
    if rhythm and rhythm.gravity == Gravity.GRAVE:
        return 0
    return {"symptom": 1, "added": 2}.get(caption.topic.partition("_")[0], 3)


def _draw_added(analysis: Analysis, clock: Clock, topic: str, added: AddedStrip) -> list[Strip]:
    """In as many rows as it takes. The surrounding signal is below the last."""
    record = analysis.record
    lead = record.leads.index(added.lead) if added.lead in record.leads else None
    detail = f"the reviewer's strip at {clock.moment(max(added.start_s, 0))}"
    caption = Caption(topic, added.caption or "Strip", detail, added.start_s, added.stop_s, lead)
    rows = math.ceil((added.stop_s - added.start_s) / STRIP_S)
    start, stop = _window(record, caption, rows * STRIP_S, 0, margin_s=0)
    step, leads = math.ceil((stop - start) / rows), shown_leads(analysis, _STRIP_LEADS, lead)
    around = _window(record, caption, CONTEXT_S, 0)
    return [
        Strip(
            [caption] * (first == start),
            paper.strip(analysis, first, min(first + step, stop), leads, waves=False),
            _context(analysis, *around, (start, stop)) if first + step >= stop else None,
        )
        for first in range(start, stop, step)
    ]


def _of_episodes(analysis: Analysis, episodes: Episodes, clock: Clock) -> Iterator[Caption]:
    """The longest of each rhythm, and of a tachycardia's runs the fastest too."""
    blocked_s = np.append(analysis.blocked_p_waves / analysis.record.fs, math.inf)

    def caption(topic: str, key: str, which: str, episode: Episode) -> Caption:
        detail = f"{describe(key, episode)} from {clock.moment(episode.start_s)}"
        if (count := episodes.count(key)) > 1:
            detail = f"{which} of {count:,}, {detail}"
        detail = "; ".join(filter(None, [detail, RHYTHMS[key].caveat]))
        first_s, drop_s = episode.start_s, blocked_s[blocked_s.searchsorted(episode.start_s)]
        if RHYTHMS[key].kind in BLOCKS and drop_s < episode.stop_s:
            first_s = max(first_s, drop_s - _BEFORE_DROP_S)
        return Caption(topic, episodes.rhythms[key].name, detail, first_s, episode.stop_s)

    for key, rhythm in RHYTHMS.items():
        if key in ST_KINDS:
            yield from _of_st_episodes(analysis, key, clock)
            continue
        for longest in episodes.longest(key) if rhythm.gravity is not None or rhythm.wfdb else ():
            yield caption(key, key, "longest", longest)
            if rhythm.from_bpm and (fastest := episodes.fastest(key)).bpm > longest.bpm:
                yield caption(f"fastest_{key}", key, "fastest", fastest)


def _of_st_episodes(analysis: Analysis, kind: str, clock: Clock) -> Iterator[Caption]:
    """The largest at its peak, and the same lead at its reference level to compare it with."""
    for largest in st.by_size(analysis, kind)[:1]:
        lead, name = analysis.record.leads.index(largest.lead), RHYTHMS[kind].name
        detail = f"{largest.describe(clock)}, in an episode of {duration(largest.duration_s)}"
        yield Caption(kind, name, detail, largest.peak_s, largest.peak_s, lead)
        if (at_s := st.at_reference_s(analysis, lead, largest.start_s)) is not None:
            detail = f"the usual ST level in {largest.lead[:24]}, at {clock.moment(at_s)}"
            yield Caption(f"usual_{kind}", "To compare", detail, at_s, at_s, lead)


def _of_couplets(episodes: Episodes, clock: Clock) -> Iterator[Caption]:
    if episodes.count(kind := "ventricular_couplet"):
        starts_s, stops_s = episodes.spans_s(kind)
        typical = np.argsort(stops_s - starts_s)[starts_s.size // 2]
        at_s = starts_s[typical]
        yield Caption(kind, RHYTHMS[kind].name, f"at {clock.moment(at_s)}", at_s, stops_s[typical])


def _of_rates(analysis: Analysis, episodes: Episodes, clock: Clock) -> Iterator[Caption]:
    summary = analysis.summary
    for topic, heading, bpm, at_s in (
        ("fast", "Highest rate", summary["max_hr_bpm"], summary["max_hr_time_s"]),
        ("slow", "Lowest rate", summary["min_hr_bpm"], summary["min_hr_time_s"]),
    ):
        if bpm is not None and at_s is not None:
            detail = f"{bpm:.0f} bpm over {RATE_INTERVALS} intervals at {clock.moment(at_s)}"
            reach_s = RATE_INTERVALS * 60 / bpm / 2
            if episodes.touch("pause", at_s - reach_s, at_s + reach_s):
                detail += ", with a pause"
            if episodes.touch("af", at_s, at_s):
                detail += ", in AF"
            reach_s = min(reach_s, (STRIP_S - 3 * _AROUND_S) / 2)
            yield Caption(topic, heading, detail, at_s - reach_s, at_s + reach_s)


def _of_beats(analysis: Analysis, clock: Clock) -> Iterator[Caption]:
    table = analysis.table
    clean, escape = ~table["noisy"], table["escape"]
    for topic, heading, members in (
        ("pvc", "PVC", (table["label"] == "V") & ~escape),
        ("pac", "PAC", (table["label"] == "S") & ~escape),
        ("escape", "Escape beat", escape),
        ("paced_beat", "Paced beat", table["paced"]),
        ("usual", "Usual beats, with their waves marked", table["label"] == "N"),
    ):
        if (rows := np.flatnonzero(members & clean)).size:
            at_s = table["sample"][_example(analysis, rows)] / analysis.record.fs
            yield Caption(topic, heading, f"at {clock.moment(at_s)}", at_s - 1, at_s + 1)
    if (blocked := analysis.blocked_p_waves).size:
        at_s = blocked[blocked.size // 2] / analysis.record.fs
        detail = f"at {clock.moment(at_s)}"
        yield Caption("blocked_p_wave", "Blocked P wave", detail, at_s - 1, at_s + 1)


def _example(analysis: Analysis, rows: Integers) -> int:
    """One of `rows` that has ordinary neighbours, and of those one of the commonest family."""
    table = analysis.table
    rows = rows[:: math.ceil(rows.size / _CANDIDATES)]
    steps = np.arange(-_QUIET_REACH, _QUIET_REACH + 1)
    around = (rows[:, np.newaxis] + steps).clip(0, len(table) - 1)
    ordinary: Flags = (table["label"][around] == "N") & ~np.isnan(table["clean_rr_ms"][around])
    alone = ordinary[:, np.abs(steps) == 1].all(axis=1)
    families = analysis.observations.beats["family"][rows] + 1
    commonest = families == np.bincount(families, weights=alone + 1e-6).argmax()
    unmeasured = np.isnan(analysis.observations.beats["t_offset"][around])  # as in a noisy lead
    calm = (ordinary & ~unmeasured).sum(axis=1) + table["nn"][around].mean(axis=1)
    scores = np.where(commonest, calm + alone * 2 * steps.size, -1)
    best = rows[scores == scores.max()]
    return int(best[best.size // 2])


def _of_unread_time(analysis: Analysis, clock: Clock) -> Iterator[Caption]:
    """The reader should see what was left out."""
    if (unread := unread_spans(analysis)).size:
        start_s, stop_s = unread[np.diff(unread).argmax()] / analysis.record.fs
        detail = f"{duration(stop_s - start_s)} from {clock.moment(start_s)}"
        if stop_s - start_s > STRIP_S - 2 * _AROUND_S:
            detail, start_s = f"{detail}; its middle", (start_s + stop_s) / 2
            stop_s = start_s
        yield Caption("unread", "Longest unread stretch", detail, start_s, stop_s)


def _window(
    record: Record, caption: Caption, length_s: float, lead_in_s: float, margin_s: float = _AROUND_S
) -> Window:
    """Centred on what it shows, or from just before its onset if that is too long."""
    span_s = caption.last_s - caption.first_s
    fits = span_s + 2 * margin_s <= length_s
    start_s = caption.first_s - ((length_s - span_s) / 2 if fits else lead_in_s)
    length = min(int(length_s * record.fs), record.n_samples)
    start = min(max(round(start_s * record.fs), 0), record.n_samples - length)
    return start, start + length


def _draw(analysis: Analysis, shown: Window, captions: list[Caption], points_a_s: float) -> Strip:
    leads = shown_leads(analysis, _STRIP_LEADS, captions[0].lead)
    waves = any(caption.topic == "usual" for caption in captions)
    picture = paper.strip(analysis, *shown, leads, waves=waves, points_a_s=points_a_s)
    for at_s in (caption.mark_s for caption in captions if caption.mark_s is not None):
        x = paper.MARGIN_MM + (at_s - shown[0] / analysis.record.fs) * paper.STRIP_MM_A_S
        picture.boxes(x - 0.25, 5, x + 0.25, picture.height - 4.5, drawing.SYMPTOM, 0.6)
    around = _window(analysis.record, captions[0], CONTEXT_S, CONTEXT_S / 4)
    return Strip(captions, picture, _context(analysis, *around, shown))


def _context(analysis: Analysis, start: int, stop: int, shown: Window) -> Drawing:
    """The measured lead, small, level and scaled to fit, with the strip's own stretch shaded."""
    record = analysis.record
    name = record.leads[analysis.wave_lead]
    sheet = Drawing(f"The surrounding signal in lead {name}", PAGE_MM, _CONTEXT_MM)
    x = Axis(start, stop, paper.MARGIN_MM, PAGE_MM)
    sheet.boxes(x(shown[0]), 0, x(shown[1]), _CONTEXT_MM, drawing.ACCENT, 0.1)
    sheet.text(
        1, _CONTEXT_MM / 2 + 1, f"{(stop - start) / record.fs:.0f} s", size=2.3, anchor="start"
    )

    lead = record.signal(start, stop)[:, analysis.wave_lead].astype(np.float64)
    lead[~np.isfinite(lead)] = np.nan
    points = paper.outline(lead, math.ceil(lead.size / _CONTEXT_COLUMNS))
    heights = lead[points] - _baseline(lead, record.fs, points)
    if (known := heights[~np.isnan(heights)]).size:
        low, high = np.quantile(known, [0.004, 0.996])
        y = Axis(low, high if high > low else low + 1, _CONTEXT_MM - 0.5, 0.5)
        sheet.line(x(start + points), y(heights), drawing.MUTED, 0.13)
    return sheet


def _baseline(lead: Floats, fs: float, points: Integers) -> Floats:
    """A line through the median of each second or so: wander would dwarf the beats."""
    parts = max(round(lead.size / fs), 1)
    probes = np.linspace(0, lead.size - 1, parts * _BASELINE_PROBES).astype(np.int64)
    probes = probes.reshape(parts, -1).T
    levels = median_of_known(lead[probes])
    if not (known := ~np.isnan(levels)).any():
        return np.zeros(points.size)
    return np.interp(points, probes.mean(axis=0)[known], levels[known])
