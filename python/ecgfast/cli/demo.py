"""`ecgfast demo`."""

import shlex
import shutil
import sys
from functools import partial
from pathlib import Path

import click

from ecgfast.cli.analyze import describe_analysis
from ecgfast.cli.batch import run_batch
from ecgfast.cli.compress import describe_compression

_LOSSY_PRDN = 9  # above the simulated noise, which no codec can shrink


@click.command()
@click.option(
    "-o",
    "--out",
    type=click.Path(readable=False, path_type=Path),
    default="ecgfast-demo",
    show_default=True,
    metavar="OUT",
    help="The output folder.",
)
def demo(out: Path) -> None:
    """Take a simulated 24-hour recording through analysis, report and compression."""
    from ecgfast.batch import analyze_many, compress_many
    from ecgfast.cli.simulated_day import write_simulated_day
    from ecgfast.results.folders import locked

    click.echo("Simulating 24 hours of two leads. This recording is simulated, not a patient's.")
    with locked(out):
        day = write_simulated_day(out)
    click.echo("Analysing")
    outcomes = run_batch(analyze_many, describe_analysis, inputs=day, out=out)
    for kind, bound in (("lossless", None), ("lossy", _LOSSY_PRDN)):
        click.echo(f"Compressing with --max-prdn {bound}" if bound else "Compressing without loss")
        compress = partial(compress_many, day, out / kind, max_prdn=bound, overwrite=True)
        outcomes += run_batch(compress, describe_compression)
    if any(outcome.error for outcome in outcomes):
        raise SystemExit(1)

    results = out / day.stem
    click.echo(
        "\nWhere to look:\n"
        f"  the report     {results / 'report.html'}\n"
        f"  every beat     {results / 'beats.parquet'}\n"
        f"  the episodes   {results / 'episodes.parquet'}\n"
        f"  the summary    {out / 'summary.csv'}\n"
        f"  the archives   {out / 'lossless'}, {out / 'lossy'}\n"
        f"  the recording  {day}\n"
        "\nTo see any moment of it in the browser, and to correct it:\n"
        f"  {_own_command()} review {shlex.quote(str(out))}"
    )


def _own_command() -> str:
    """How to call ecgfast again: `make demo` runs one that is not on the PATH."""
    if shutil.which("ecgfast"):
        return "ecgfast"
    if Path(sys.argv[0]).stem == "ecgfast":
        return shlex.quote(sys.argv[0])
    return f"{shlex.quote(sys.executable)} -m ecgfast"
