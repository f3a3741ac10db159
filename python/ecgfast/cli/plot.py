"""`ecgfast plot`"""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ecgfast.cli.failures import printable
from ecgfast.cli.options import FiniteRange, analysis_options, reading_options, start_option
from ecgfast.cli.pictures import as_picture, save_picture


@click.command()
@click.argument("source", metavar="INPUT", type=click.Path(path_type=Path))
@click.option(
    "-o",
    "--out",
    required=True,
    type=click.Path(dir_okay=False, path_type=Path),
    callback=as_picture,
    help="The picture to write: .png, .svg or .pdf.",
)
@start_option
@click.option(
    "--duration",
    "duration_s",
    type=FiniteRange(min=0, min_open=True),
    default=10,
    show_default=True,
    metavar="SECONDS",
    help="How much to show; a row holds ten seconds.",
)
@click.option("--clean", is_flag=True, help="Remove mains hum and baseline wander from the trace.")
@click.option("--peaks", is_flag=True, help="Mark the peaks that the syntactic method finds.")
@click.option("--grammar-filter", is_flag=True, help="Draw the grammar filter's output on top.")
@analysis_options
@reading_options
def plot(source: Path, out: Path, **options: Any) -> None:
    """Draw a stretch on ECG paper, with its beats and waves marked.

    INPUT is a recording, or its folder of results, whose stored and corrected marks are drawn.
    """
    import ecgfast

    if click.get_current_context().get_parameter_source("start_s") is ParameterSource.DEFAULT:
        del options["start_s"]  # results may be those of a range
    save_picture(ecgfast.plot(source, **options), out)
    click.echo(printable(str(out)))
