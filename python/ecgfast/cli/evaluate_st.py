"""`ecgfast evaluate st`"""

from pathlib import Path
from typing import Any

import click

from ecgfast.cli.evaluate_rhythm import time_heading, time_row
from ecgfast.cli.options import leads_option
from ecgfast.cli.scoring_options import annotator_options, check_annotator


@click.command()
@click.argument("databases", metavar="DATABASE...", nargs=-1, required=True, type=Path)
@leads_option
@annotator_options
def st(databases: tuple[Path, ...], learning_period: bool, **source: Any) -> None:
    """Score ST episodes on recordings with the labels of the European ST-T Database.

    The leads are taken together, and elevation and depression apart. Se, +P and F1 are percentages
    of time. "found" counts the reference's episodes that a detection overlaps, and "true" the
    detections that overlap one.
    """
    from ecgfast.evaluation.beats import LEARNING_PERIOD_S
    from ecgfast.evaluation.rhythm import RhythmScore
    from ecgfast.evaluation.st import evaluate_st

    check_annotator("leads")
    start_s = LEARNING_PERIOD_S if learning_period else 0
    records = [row for it in databases for row in evaluate_st(it, start_s=start_s, **source)]
    click.echo(time_heading("kind"))
    totals: dict[str, RhythmScore] = {}
    for name, scores in records:
        for kind, score in scores.items():
            totals[kind] = totals.get(kind, RhythmScore()) + score
            if score.reference_s or score.detected_s:
                click.echo(time_row(name, kind, score))
    for kind, total in (*totals.items(), ("both", sum(totals.values(), RhythmScore()))):
        click.echo(time_row("total", kind, total))
    hours = totals["st_elevation"].duration_s / 3600
    click.echo(f"\nRecords: {len(records)}. Hours: {hours:.1f}.")
