"""`ecgfast analyze`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ecgfast._shared.clock import clock
from ecgfast.cli.batch import batch_options, conclude, out_option, run_batch
from ecgfast.cli.options import (
    Command,
    analysis_options,
    reading_options,
    start_option,
    stop_option,
)

if TYPE_CHECKING:
    from ecgfast.results.outcome import Outcome


_LIMITS = {
    "pause_s": ("--pause", "SECONDS", "The shortest pause.  [default: 2]"),
    "bradycardia_bpm": ("--bradycardia", "BPM", "A rate under this is slow.  [default: 50]"),
    "tachycardia_bpm": ("--tachycardia", "BPM", "A rate over this is fast.  [default: 100]"),
    "min_af_s": ("--min-af", "SECONDS", "The shortest episode of AF.  [default: 30]"),
}


def _as_hours(_ctx: object, _param: object, text: str | None) -> tuple[float, float] | None:
    if text is None:
        return None
    found = re.fullmatch(r"(\d\d?)(?::([0-5]\d))?[-,](\d\d?)(?::([0-5]\d))?", text.strip())
    if not found:
        raise click.BadParameter(f"{text!r} is not two times of day, such as 22-6 or 22:30-6:00.")
    start_h, start_min, stop_h, stop_min = map(int, found.groups("0"))
    return start_h + start_min / 60, stop_h + stop_min / 60


def _criteria_options(command: Command) -> Command:
    """Under the names of the fields of `Criteria`."""
    command = click.option(
        "--night", metavar="FROM-TO", callback=_as_hours, help="The night's hours.  [default: 0-6]"
    )(command)
    for name, (flag, metavar, text) in reversed(_LIMITS.items()):
        command = click.option(flag, name, type=float, metavar=metavar, help=text)(command)
    return command


@click.command()
@out_option
@click.option(
    "--format",
    type=click.Choice(["parquet", "csv"]),
    default="parquet",
    show_default=True,
    help="The format of each recording's tables.",
)
@click.option(
    "--outputs",
    metavar="LIST",
    help="Write only these for each recording, with commas between: summary, beats, episodes, "
    "stretches, lead_trends, annotations, report.  [default: all]",
)
@click.option("--no-report", is_flag=True, help="Write no report.html.")
@click.option(
    "--overwrite",
    is_flag=True,
    help="Replace the results of another recording with the same name, instead of keeping both.",
)
@click.option(
    "--annotator",
    metavar="EXT",
    help="Take the beats and labels of NAME.EXT, a WFDB or ISHNE file beside each recording.",
)
@analysis_options
@start_option
@stop_option
@_criteria_options
@reading_options
@batch_options
def analyze(out: Path, no_report: bool, **arguments: Any) -> None:
    """Find the beats, waves and arrhythmias of recordings, and summarise each.

    An INPUT is a file, a WFDB record, or a folder, which is searched recursively. OUT gets
    summary.csv, with a row for each recording, and a folder for each with its beats, episodes,
    summary, report and WFDB annotations. What an earlier run finished is skipped.
    """
    from ecgfast.analysis.criteria import Criteria
    from ecgfast.batch import analyze_many

    given = {name: arguments.pop(name) for name in (*_LIMITS, "night")}
    arguments["criteria"] = Criteria(**{name: it for name, it in given.items() if it is not None})
    outcomes = run_batch(
        analyze_many, describe_analysis, out=out, report=not no_report, **arguments
    )
    remark = f"; see {out / 'summary.csv'}"
    if outcomes.other_results:
        remark += f", which also lists {outcomes.other_results:,} from other runs"
    if outcomes.duplicates:
        remark += f"; its column duplicate_of marks {outcomes.duplicates:,} with another's signal"
    conclude(outcomes, "analysed", remark)


def describe_analysis(outcome: "Outcome") -> str:
    """Such as "2,273 beats in 00:30:06, 76 bpm"."""
    figures = outcome.figures
    text = f"{figures['beats']:,} beats in {clock(figures['duration_s'])}"
    if figures["mean_hr_bpm"] is not None:
        text += f", {figures['mean_hr_bpm']:.0f} bpm"
    return f"{text} (skipped: finished earlier)" if outcome.skipped else text
