"""Fills the report's page."""

import functools
from typing import Any

import jinja2
from markupsafe import Markup

from ecgfast._core.figures import RATE_INTERVALS
from ecgfast._version import __version__
from ecgfast.analysis import Analysis
from ecgfast.report import changes, coverage, drawing, rr_plots, symptoms, tables, wording
from ecgfast.report.clock import Clock, duration, instant
from ecgfast.report.episodes import Episodes
from ecgfast.report.families import shown_families
from ecgfast.report.findings import Reading
from ecgfast.report.median_beat import MAX_BEATS
from ecgfast.report.paper import WAVE_COLORS
from ecgfast.report.rhythms import SUSTAINED_S
from ecgfast.report.strips import (
    Caption,
    draw_strips,
    example_captions,
    symptom_captions,
    whole_strips,
)
from ecgfast.report.svg import to_svg
from ecgfast.report.timeline import timeline
from ecgfast.report.trends import interval_trends


def render_report(analysis: Analysis) -> str:
    """The report of an analysis: one HTML page that needs no other file and runs no script.

    The strips and median beats are read from `analysis.record`, whose files must still be there.
    """
    summary, clock = analysis.summary, Clock(analysis.record)
    episodes = Episodes(analysis)
    reading = Reading(analysis, episodes, clock)
    findings, whole = reading.lines(), whole_strips(analysis)
    review, felt = analysis.observations.review, symptoms.correlations(analysis, episodes, clock)
    captions = [] if whole else example_captions(analysis, episodes, clock, findings)
    captions += symptom_captions(felt)
    kept = [caption for caption in captions if caption.topic not in review.omitted_strips]
    strips = [*whole, *draw_strips(analysis, clock, kept)]
    families, excerpt = shown_families(analysis), _excerpt(analysis, clock)
    return _template().render(
        summary=summary,
        excerpt=excerpt,
        review=review,
        symptoms=felt,
        unplaced=symptoms.unplaced(analysis, clock),
        changed_figures=changes.changed_figures(analysis),
        own_marks=list(changes.own_marks(analysis, clock)),
        left_out=[caption.heading for caption in captions if caption not in kept],
        cautions=reading.cautions(),
        findings=findings,
        main_rhythms=coverage.main_rhythms(analysis),
        not_found=coverage.not_found(analysis),
        st_not_measured=coverage.st_not_measured(analysis),
        not_read=coverage.not_read(analysis, clock),
        tiles=tables.tiles(summary, reading, episodes, is_whole=not excerpt),
        strips=strips,
        shown_topics={caption.topic for strip in strips for caption in strip.captions},
        measures=tables.measures(analysis),
        families=families,
        other_beats=summary["beats"] - sum(family.beats for family in families),
        holter=None if whole else _over_time(analysis, episodes, reading, clock, felt),
    )


def automatic_captions(analysis: Analysis) -> list[Caption]:
    """Those of the strips that a reviewer may leave out."""
    clock, episodes = Clock(analysis.record), Episodes(analysis)
    captions = symptom_captions(symptoms.correlations(analysis, episodes, clock))
    if whole_strips(analysis):
        return captions
    findings = Reading(analysis, episodes, clock).lines()
    return captions + example_captions(analysis, episodes, clock, findings)


def prepare() -> None:
    """Compiles the templates, which a caller can have done while it waits for an analysis."""
    for name in "parts.html", "review.html":
        _template().environment.get_template(name)


def _excerpt(analysis: Analysis, clock: Clock) -> str:
    """Which part was analysed, unless it is the whole."""
    if analysis.observations.bounds == (0, analysis.record.n_samples):
        return ""
    return " to ".join(map(clock.moment, analysis.bounds_s))


def _over_time(
    analysis: Analysis,
    episodes: Episodes,
    reading: Reading,
    clock: Clock,
    felt: list[symptoms.Correlation],
) -> dict[str, Any]:
    """The parts that a recording needs once it is too long to be shown whole."""
    summary = analysis.summary
    plots = (rr_plots.rr_histogram, rr_plots.poincare_plot) if summary["longest_rr_s"] else ()
    return {
        "timeline": timeline(analysis, episodes, clock, [it.time_s for it in felt]),
        "overview": [
            tables.rates(summary, reading, clock),
            tables.ectopy(summary, reading),
            tables.fibrillation_and_pauses(summary, reading, episodes),
        ],
        "day_and_night": tables.day_and_night(summary),
        "trends": interval_trends(analysis, clock),
        "rr_plots": [plot(analysis) for plot in plots],
        "episodes": list(tables.longest_episodes(analysis, episodes, clock)),
        "days": tables.by_day(analysis, clock),
        "hours": tables.by_hour(summary, clock),
    }


def _css_text(text: str) -> Markup:
    """The inside of a string of CSS, in which no character can end it or its style sheet."""
    return Markup("".join(it if it.isalnum() else f"\\{ord(it):06x}" for it in text))


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(svg=to_svg, duration=duration, counted=wording.counted)
    environment.filters.update(instant=instant, css_text=_css_text)
    environment.globals.update(
        version=__version__,
        rate_intervals=RATE_INTERVALS,
        sustained_s=SUSTAINED_S,
        near_s=symptoms.NEAR_S,
        rate_s=symptoms.RATE_S,
        style=drawing,
        label_names=wording.LABEL_NAMES,
        wave_colors=WAVE_COLORS,
        max_median_beats=MAX_BEATS,
    )
    return environment.get_template("report.html")
