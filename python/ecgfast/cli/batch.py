"""What the batch commands share: their options, their progress and their closing line."""

import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ecgfast._shared.clock import clock
from ecgfast.cli.failures import printable as printable
from ecgfast.cli.options import Command

if TYPE_CHECKING:
    from ecgfast.results.outcome import Outcome

Outcomes = TypeVar("Outcomes", bound=list["Outcome"])

LOG_INTERVAL_S = 5
INTERRUPTED = 130  # the shell's status for Ctrl-C

# The batch itself says what is wrong with a path, and goes on with the others.
_PATH = click.Path(readable=False, path_type=Path)

out_option = click.option(
    "-o", "--out", type=_PATH, required=True, metavar="OUT", help="The output folder."
)


def batch_options(command: Command) -> Command:
    """Adds the arguments `inputs`, `jobs` and `scheduler`."""
    inputs = click.argument("inputs", metavar="INPUT...", nargs=-1, required=True, type=_PATH)
    jobs = click.option(
        "-j",
        "--jobs",
        type=click.IntRange(min=1),
        metavar="N",
        help="How many cores to use, here or on the cluster.  [default: all]",
    )
    scheduler = click.option(
        "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster that has this scheduler."
    )
    return inputs(jobs(scheduler(command)))


def run_batch(
    batch: Callable[..., Outcomes],
    describe: Callable[["Outcome"], str],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    **arguments: Any,
) -> Outcomes:
    """Calls `batch`, and prints what `describe` says of each recording as it ends."""
    try:
        with ExitStack() as stack:
            if scheduler is not None:
                from ecgfast.batch.cluster import dask_executor

                arguments["executor"], threads = stack.enter_context(dask_executor(scheduler))
                jobs = jobs or threads or None
            display = _Bar(stack) if sys.stderr.isatty() else _Log()

            def progress(outcome: "Outcome", ended: int, total: int) -> None:
                for message in outcome.warnings:
                    display.say(printable(f"Warning: {message}"), err=True)
                if outcome.error is None:
                    display.say(printable(f"{outcome.record}: {describe(outcome)}"), err=False)
                else:
                    display.say(printable(f"Error: {outcome.error}"), err=True)
                display.advance(ended, total)

            return batch(jobs=jobs, progress=progress, **arguments)
    except KeyboardInterrupt:
        click.echo("Stopped. What is finished is kept; run the command again to go on.", err=True)
        sys.exit(INTERRUPTED)


def conclude(outcomes: list["Outcome"], verb: str, remark: str = "") -> None:
    """Prints the counts, and ends the command with status 1 if a recording failed."""
    failed = sum(outcome.error is not None for outcome in outcomes)
    skipped = sum(outcome.skipped for outcome in outcomes)
    done = len(outcomes) - failed - skipped
    click.echo(printable(f"{done:,} {verb}, {skipped:,} skipped, {failed:,} failed{remark}"))
    if failed:
        sys.exit(1)


class _Log:
    """Progress as plain lines."""

    def __init__(self) -> None:
        self._started = self._last_line = time.monotonic()

    def say(self, line: str, *, err: bool) -> None:
        click.echo(line, err=err)

    def advance(self, ended: int, total: int) -> None:
        now = time.monotonic()
        spent_s = now - self._started
        if ended == total > 1:
            self.say(f"[{ended}/{total}] took {clock(spent_s)}", err=True)
        elif ended < total and now - self._last_line >= LOG_INTERVAL_S:
            self._last_line = now
            left_s = spent_s * (total - ended) / ended
            self.say(f"[{ended}/{total}] about {clock(left_s)} left", err=True)


class _Bar:
    """Progress as a bar below the lines, on a terminal."""

    def __init__(self, stack: ExitStack) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeRemainingColumn(),
            "left",
            console=console.Console(stderr=True),
            auto_refresh=False,
            speed_estimate_period=600,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("", total=None)
        stack.enter_context(self._bar)

    def say(self, line: str, *, err: bool) -> None:
        if err or sys.stdout.isatty():
            self._bar.console.out(line, highlight=False)
        else:
            click.echo(line)

    def advance(self, ended: int, total: int) -> None:
        self._bar.update(self._task, completed=ended, total=total, refresh=True)
