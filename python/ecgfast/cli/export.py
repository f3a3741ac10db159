"""`ecgfast export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ecgfast._shared.clock import clock
from ecgfast.cli.batch import batch_options, conclude, out_option, run_batch
from ecgfast.cli.compress import describe_loss, overwrite_option
from ecgfast.cli.options import FiniteRange, reading_options, start_option

if TYPE_CHECKING:
    from ecgfast.results.outcome import Outcome


@click.command()
@out_option
@start_option
@click.option(
    "--duration",
    "duration_s",
    type=FiniteRange(min=0, min_open=True),
    metavar="SECONDS",
    help="How much to write.  [default: to the end]",
)
@overwrite_option
@reading_options
@batch_options
def export(**arguments: Any) -> None:
    """Write recordings, or a stretch of each, as WFDB records to share.

    An INPUT is a file, a WFDB record, an archive, or a folder, which is searched recursively.
    OUT/NAME.hea gets every channel, or those of --leads, and the time of day. The date, the
    header's personal details and comments, and annotations stay behind. NAME is the source's:
    rename a file that is called after its patient first.
    """
    from ecgfast.batch import export_many

    conclude(run_batch(export_many, _describe, **arguments), "exported")


def _describe(outcome: "Outcome") -> str:
    figures = outcome.figures
    text = f"{Path(figures['header']).name}, {clock(figures['duration_s'])}"
    text += f", {describe_loss(figures['lossy'])}" if figures["lossy"] else ""
    return f"{text} (skipped: already there)" if outcome.skipped else text
