"""`ecgfast analyze`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ecgfast._shared.clock import clock
from ecgfast.cli.batch import batch_options, conclude, out_option, run_batch
from ecgfast.cli.options import analysis_options, reading_options

if TYPE_CHECKING:
    from ecgfast.results.outcome import Outcome


@click.command()
@out_option
@click.option(
    "--format",
    type=click.Choice(["parquet", "csv"]),
    default="parquet",
    show_default=True,
    help="The format of each recording's tables.",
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
@reading_options
@batch_options
def analyze(out: Path, no_report: bool, **arguments: Any) -> None:
    """Find the beats, waves and arrhythmias of recordings, and summarise each.

    An INPUT is a file, a WFDB record, or a folder, which is searched recursively. OUT gets
    summary.csv, with a row for each recording, and a folder for each with its beats, episodes,
    summary, report and WFDB annotations. What an earlier run finished is skipped.
    """
    from ecgfast.batch import analyze_many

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
