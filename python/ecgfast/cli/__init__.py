"""The `ecgfast` command. Modules here parse arguments and print; they import the rest late."""

import click

from ecgfast.cli.analyze import analyze
from ecgfast.cli.benchmark import benchmark
from ecgfast.cli.compress import compress, decompress, verify
from ecgfast.cli.demo import demo
from ecgfast.cli.evaluate_beats import beats
from ecgfast.cli.evaluate_classes import classes
from ecgfast.cli.evaluate_compression import compression
from ecgfast.cli.evaluate_rhythm import rhythm
from ecgfast.cli.evaluate_st import st
from ecgfast.cli.evaluate_waves import waves
from ecgfast.cli.export import export
from ecgfast.cli.failures import PlainFailures
from ecgfast.cli.info import info
from ecgfast.cli.plot import plot
from ecgfast.cli.review import review


@click.group(commands=[beats, classes, rhythm, st, waves, compression])
def evaluate() -> None:
    """Score a method on an annotated database."""


@click.group(
    cls=PlainFailures,
    commands=[
        *(analyze, review, plot, info, compress, decompress, verify, export),
        *(demo, evaluate, benchmark),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="ecgfast")
def main() -> None:
    """Analyse, review and compress Holters and other long ECG recordings."""
