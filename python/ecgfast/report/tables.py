"""The report's figures as rows of text."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ecgfast._shared.clock import DAY_S, HOUR_S
from ecgfast._shared.clock import clock as clock_text
from ecgfast.analysis import Analysis
from ecgfast.analysis.periods import period_figures
from ecgfast.analysis.schema import LONG_PAUSE_S, ST_KINDS, Summary
from ecgfast.analysis.series import successive
from ecgfast.report import st
from ecgfast.report.clock import Clock, duration
from ecgfast.report.episodes import Episodes
from ecgfast.report.findings import Reading, measured_in
from ecgfast.report.rhythms import RHYTHMS
from ecgfast.report.wording import UNKNOWN, counted, figure, percent

MOST_EPISODES = 5  # of each kind
LONGEST_BY_HOUR_S = 3.5 * DAY_S
SHORTEST_BY_DAY_S = 1.5 * DAY_S
MOST_DAYS = 100

_LEAST_FOR_HOURLY_S = 600  # of clean time: a count from less says nothing about an hour
_BY_DAY_AND_NIGHT: tuple[tuple[str, str, Callable[[Any], str]], ...] = (
    ("Analysed hours", "clean_s", lambda seconds: figure(seconds / HOUR_S, 1)),
    ("Mean rate (bpm)", "mean_hr_bpm", figure),
    ("AF burden", "af_percent", percent),
    ("PVCs", "ventricular_beats", figure),
    ("PACs", "supraventricular_beats", figure),
    ("Pauses", "pauses", figure),
    ("SDNN (ms)", "sdnn_ms", figure),
    ("RMSSD (ms)", "rmssd_ms", figure),
)
_CLASSES = ("ventricular", "supraventricular")


class Tile(NamedTuple):
    """A key figure."""

    name: str
    value: str
    detail: str


@dataclass(frozen=True)
class Table:
    """The first cell of a row is its name."""

    title: str
    rows: list[tuple[str, ...]]
    header: tuple[str, ...] = ()
    note: str = ""


def clean_seconds(summary: Summary) -> float:
    """The time that the figures rest on."""
    return summary["duration_s"] * (summary["clean_percent"] or 0) / 100


def tiles(summary: Summary, reading: Reading, episodes: Episodes, *, is_whole: bool) -> list[Tile]:
    """What a Holter is ordered for."""
    extremes = f"{counted(summary['beats'], 'beat')}"
    if summary["min_hr_bpm"] is not None:
        extremes = f"range {figure(summary['min_hr_bpm'])} to {figure(summary['max_hr_bpm'])}"
    af = "too few beats" if summary["af_percent"] is None else "no episode"
    if summary["af_episodes"]:
        af = f"longest {duration(summary['longest_af_s'])}"
    elif summary["paced_episodes"]:
        af = "pacing may hide it"
    af_tile = Tile("AF burden", percent(summary["af_percent"]), af)
    if reading.is_strip and summary["af_percent"] is not None:
        af_tile = Tile("Mostly AF", "yes" if summary["af_percent"] else "no", af)
    longest = f"longest RR {figure(summary['longest_rr_s'], 2, 's')}"
    if episodes.count("possible_asystole"):
        longest = "possible asystole"
    elif episodes.count("asystole"):  # it may have no closing beat
        longest = f"longest {duration(episodes.longest('asystole')[0].duration_s)}"
    return [
        Tile(
            "Analysed time",
            duration(clean_seconds(summary)),
            f"{percent(summary['clean_percent'])} of the {'recording' if is_whole else 'range'}",
        ),
        Tile("Mean rate", figure(summary["mean_hr_bpm"], unit="bpm"), extremes),
        af_tile,
        Tile(
            "PVCs",
            reading.count(summary["ventricular_beats"]),
            f"burden {percent(summary['ventricular_percent'])}",
        ),
        Tile(
            "PACs",
            reading.count(summary["supraventricular_beats"]),
            f"burden {percent(summary['supraventricular_percent'])}",
        ),
        Tile(
            f"Pauses ≥ {summary['criteria_pause_s']:g} s",
            reading.count(summary["pauses"]),
            longest,
        ),
    ]


def rates(summary: Summary, reading: Reading, clock: Clock) -> Table:
    """With the time in bradycardia and in tachycardia."""

    def moment(at_s: float | None) -> str:
        return UNKNOWN if at_s is None else clock.moment(at_s)

    def time_in(episodes: int, seconds: float) -> str:
        return duration(seconds) if episodes else reading.count(0)

    rows: list[tuple[str, ...]] = [
        ("All beats", figure(summary["beats"])),
        ("Lowest", figure(summary["min_hr_bpm"], unit="bpm")),
        (" at", moment(summary["min_hr_time_s"])),
        ("Highest", figure(summary["max_hr_bpm"], unit="bpm")),
        (" at", moment(summary["max_hr_time_s"])),
        (
            f"Bradycardia, < {summary['criteria_bradycardia_bpm']:g} bpm",
            time_in(summary["slow_runs"], summary["slow_s"]),
        ),
        (" episodes", reading.count(summary["slow_runs"])),
        (
            f"Tachycardia, > {summary['criteria_tachycardia_bpm']:g} bpm",
            time_in(summary["fast_runs"], summary["fast_s"]),
        ),
        (" episodes", reading.count(summary["fast_runs"])),
    ]
    return Table("Heart rate", rows)


def ectopy(summary: Summary, reading: Reading) -> Table:
    """PVCs beside PACs."""
    figures: Mapping[str, Any] = summary
    clean_s = clean_seconds(summary)
    an_hour = 3600 / clean_s if clean_s >= _LEAST_FOR_HOURLY_S and reading.clean_beats else np.nan

    def both(field: str) -> list[Any]:
        return [figures[field.format(name)] for name in _CLASSES]

    rows = [
        ("Beats", *map(reading.count, both("{}_beats"))),
        ("Burden", *map(percent, both("{}_percent"))),
        ("Per hour", *(figure(count * an_hour, 1) for count in both("{}_beats"))),
        ("Couplets", *map(reading.count, both("{}_couplets"))),
        ("Runs of 3 or more", *map(reading.count, both("{}_runs"))),
        (" longest (beats)", *map(figure, both("longest_{}_run_beats"))),
        (" fastest (bpm)", *map(figure, both("fastest_{}_run_bpm"))),
        ("Bigeminy episodes", reading.count(summary["bigeminy_episodes"]), ""),
        ("Trigeminy episodes", reading.count(summary["trigeminy_episodes"]), ""),
    ]
    return Table("Ectopy", rows, ("PVCs", "PACs"))


def fibrillation_and_pauses(summary: Summary, reading: Reading, episodes: Episodes) -> Table:
    """The longest episode is a dash if there is none."""
    long_pauses = episodes.count("long_pause") + episodes.count("asystole")
    blocks = sum(episodes.count(key) for key in RHYTHMS if RHYTHMS[key].lane == "AV block")
    rows: list[tuple[str, ...]] = [
        ("AF burden", percent(summary["af_percent"])),
        (" episodes", figure(summary["af_episodes"])),
        (" longest", duration(summary["longest_af_s"] or None)),
        (" mean rate", figure(reading.af_bpm, unit="bpm")),
        ("VF episodes", figure(summary["vf_episodes"])),
        ("AV block episodes", figure(blocks if blocks or summary["sinus_percent"] else None)),
        (f"Pauses ≥ {summary['criteria_pause_s']:g} s", reading.count(summary["pauses"])),
    ]
    if summary["criteria_pause_s"] < LONG_PAUSE_S:
        rows.append((f"Pauses ≥ {LONG_PAUSE_S:g} s", reading.count(long_pauses)))
    rows.append(("Longest RR", figure(summary["longest_rr_s"], 2, "s")))
    return Table("Fibrillation, block, pauses", rows)


def measures(analysis: Analysis) -> list[Table]:
    """The intervals of the usual beats, and the variability; but no table of dashes alone."""
    every = [_intervals(analysis), *_variability(analysis.summary)]
    return [table for table in every if any(row[1] not in (UNKNOWN, "0") for row in table.rows)]


def _intervals(analysis: Analysis) -> Table:
    summary = analysis.summary
    st_mv = summary["st_level_mv"]
    rows: list[tuple[str, ...]] = [
        ("PR", figure(summary["pr_ms"], unit="ms")),
        ("QRS", figure(summary["qrs_ms"], unit="ms")),
        ("QT", figure(summary["qt_ms"], unit="ms")),
        ("QTc, Fridericia", figure(summary["qtc_fridericia_ms"], unit="ms")),
        ("QTc, Bazett", figure(summary["qtc_bazett_ms"], unit="ms")),
        (f"ST level in {summary['wave_lead'][:12]}", figure(st_mv and 1000 * st_mv, unit="µV")),
        ("QT/RR slope", figure(summary["qt_rr_slope"], 2)),
    ]
    return Table("Intervals", rows, note=f"medians {measured_in(analysis)}")


def _variability(summary: Summary) -> list[Table]:
    standard: list[tuple[str, ...]] = [
        ("NN intervals", figure(summary["nn_intervals"])),
        ("SDNN", figure(summary["sdnn_ms"], unit="ms")),
        ("SDANN", figure(summary["sdann_ms"], unit="ms")),
        ("SDNN index", figure(summary["sdnn_index_ms"], unit="ms")),
        ("RMSSD", figure(summary["rmssd_ms"], unit="ms")),
        ("pNN50", percent(summary["pnn50_percent"])),
        ("Triangular index", figure(summary["triangular_index"], 1)),
    ]
    further: list[tuple[str, ...]] = [
        ("LF power", figure(summary["lf_ms2"], unit="ms²")),
        ("HF power", figure(summary["hf_ms2"], unit="ms²")),
        ("LF/HF", figure(summary["lf_hf_ratio"], 2)),
        ("DFA α1", figure(summary["dfa_alpha1"], 2)),
        ("Deceleration capacity", figure(summary["deceleration_capacity_ms"], 1, "ms")),
        ("Turbulence onset", figure(summary["turbulence_onset_percent"], 1, "%")),
        ("Turbulence slope", figure(summary["turbulence_slope_ms"], 1, "ms/beat")),
    ]
    return [
        Table("Variability", standard, note="of NN intervals"),
        Table("Spectrum and dynamics", further),
    ]


def day_and_night(summary: Summary) -> list[Table]:
    """No table unless the recording has clean time of both."""
    figures: Mapping[str, Any] = summary
    if not (summary["day_clean_s"] and summary["night_clean_s"]):
        return []
    rows: list[tuple[str, ...]] = [
        (name, word(figures[f"day_{field}"]), word(figures[f"night_{field}"]))
        for name, field, word in _BY_DAY_AND_NIGHT
    ]
    hours = summary["criteria_night_stop_h"], summary["criteria_night_start_h"]
    begin = ("From", *(clock_text(hour * HOUR_S + 30)[:5] for hour in hours))
    return [Table("Time of day", [begin, *rows], ("Day", "Night"))]


def longest_episodes(analysis: Analysis, episodes: Episodes, clock: Clock) -> Iterator[Table]:
    """A table for each rhythm that there is."""
    for key, rhythm in episodes.rhythms.items():
        if key.endswith("_couplet"):
            continue
        if key in ST_KINDS:
            yield from _largest_st_changes(st.by_size(analysis, key), rhythm.name, clock)
            continue
        columns = ["Start", "Length"] + ["Beats"] * rhythm.is_run + ["bpm"] * rhythm.has_rate
        rows = []
        for episode in episodes.longest(key, MOST_EPISODES):
            cells = {
                "Start": clock.moment(episode.start_s),
                "Length": duration(episode.duration_s),
                "Beats": figure(episode.beats),
                "bpm": figure(episode.bpm),
            }
            rows.append(tuple(cells[column] for column in columns))
        if count := episodes.count(key):
            note = f"longest {len(rows)} of {count:,}" if count > len(rows) else ""
            yield Table(rhythm.name, rows, tuple(columns), note)


def _largest_st_changes(found: list[st.StEpisode], name: str, clock: Clock) -> Iterator[Table]:
    rows: list[tuple[str, ...]] = [
        (clock.moment(it.start_s), duration(it.duration_s), it.lead[:8], it.change)
        for it in found[:MOST_EPISODES]
    ]
    if rows:
        note = f"largest {len(rows)} of {len(found):,}" if len(found) > len(rows) else ""
        yield Table(name, rows, ("Start", "Length", "Lead", "Change"), note)


def by_hour(summary: Summary, clock: Clock) -> Table | None:
    """None for a recording of so many days that nobody would read its hours."""
    if summary["duration_s"] > LONGEST_BY_HOUR_S:
        return None
    rows, named_day = [], ""
    for hour in summary["hours"]:
        name, day = clock.time(hour["start_s"], seconds=False), clock.day(hour["start_s"])
        rows.append(_period_row(name if day == named_day else f"{name}, {day}", hour))
        named_day = day
    return Table("Hour by hour", rows + [_period_row("All", summary)] * (len(rows) > 1))


def by_day(analysis: Analysis, clock: Clock) -> Table | None:
    """Days run from midnight if the start is known. None for a recording of about a day or less."""
    duration_s = analysis.summary["duration_s"]
    if duration_s < SHORTEST_BY_DAY_S:
        return None
    first_s, last_s = analysis.bounds_s
    midnights_s = np.arange(DAY_S - clock.start_s, last_s, DAY_S)
    bounds_s = np.r_[first_s, midnights_s[midnights_s > first_s], last_s]
    days = period_figures(analysis.observations, analysis.table, successive(bounds_s))
    rows = [
        _period_row(
            clock.day(start_s) or f"day {day + 1}", {name: days[name][day] for name in days}
        )
        for day, start_s in enumerate(bounds_s[:-1][:MOST_DAYS])
    ]
    note = f"the first {MOST_DAYS}" if bounds_s.size - 1 > MOST_DAYS else ""
    return Table("Day by day", [*rows, _period_row("All", analysis.summary)], note=note)


def _period_row(name: str, period: Mapping[str, Any]) -> tuple[str, ...]:
    """The cells under the header of templates/periods.html."""
    has_clean_beats = percent(period["ventricular_percent"]) != UNKNOWN
    counts = [f"{kind}_{what}" for kind in _CLASSES for what in ("beats", "couplets", "runs")]
    return (
        name,
        percent(period["clean_percent"]),
        figure(period["beats"]),
        *(figure(period[f"{which}_hr_bpm"]) for which in ("min", "mean", "max")),
        percent(period["af_percent"]),
        *(figure(period[field] if has_clean_beats else None) for field in (*counts, "pauses")),
        *(figure(period[field]) for field in ("pr_ms", "qrs_ms", "qtc_fridericia_ms")),
    )
