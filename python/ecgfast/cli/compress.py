"""`ecgfast compress`, `decompress` and `verify`."""

from collections.abc import Sized
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ecgfast._shared.clock import clock
from ecgfast.cli.batch import batch_options, conclude, out_option, printable, run_batch
from ecgfast.cli.options import FiniteRange, reading_options

if TYPE_CHECKING:
    from ecgfast.batch.compressing import Compressions
    from ecgfast.results.outcome import Outcome

_VALUES_ONLY = " (values only: restores as WFDB)"

overwrite_option = click.option(
    "--overwrite", is_flag=True, help="Replace files in OUT that differ from the new ones."
)


@click.command()
@out_option
@click.option(
    "--max-prdn",
    type=FiniteRange(min=0),
    metavar="PERCENT",
    help="Allow this RMS error, as a share of the signal's standard deviation.",
)
@click.option(
    "--max-prd",
    type=FiniteRange(min=0),
    metavar="PERCENT",
    help="Allow this RMS error, as a share of the RMS of the stored values, offset included.",
)
@click.option(
    "--max-error",
    "max_error_uv",
    type=FiniteRange(min=0),
    metavar="MICROVOLTS",
    help="Allow this error in each sample.",
)
@click.option(
    "--all-files/--recordings-only",
    default=True,
    help="Keep every file, so that the whole folder comes back, or leave out those that are not "
    "recordings.  [default: all files]",
)
@overwrite_option
@reading_options
@batch_options
def compress(**arguments: Any) -> None:
    """Compress recordings into OUT/NAME.ecgz.

    An INPUT is a file, a WFDB record, or a folder, which is searched recursively; every other file
    in it gets an archive too. Without a bound every byte comes back. Bounds may be combined; each
    holds for every ECG lead in every chunk, and other channels stay exact. Each archive is decoded
    and checked before it gets its name. Sources are never changed or deleted.
    """
    from ecgfast.batch import compress_many

    outcomes = run_batch(compress_many, describe_compression, **arguments)
    sizes = [outcome.figures for outcome in outcomes if outcome.error is None]
    before, after = (sum(each[key] for each in sizes) for key in ("source_bytes", "archive_bytes"))
    remark = f"; {_shrinkage(before, after)}" if len(sizes) > 1 else ""
    if outcomes.left_out:
        _name_left_out(outcomes, all_files=arguments["all_files"])
        remark += f"; {_count_of_files(outcomes.left_out)} left out"
    conclude(outcomes, "compressed", remark)


@click.command()
@out_option
@click.option(
    "--salvage",
    is_flag=True,
    help="Restore what is intact in a damaged archive, and leave the rest blank.",
)
@overwrite_option
@batch_options
def decompress(**arguments: Any) -> None:
    """Restore the files that .ecgz archives hold.

    An INPUT is an archive, or a folder, which is searched recursively. A lossless archive gives
    every file byte for byte, with its time and mode. A lossy one gives WFDB, EDF, BDF and ISHNE as
    they were and other formats as WFDB, and their headers say that they are lossy.
    """
    from ecgfast.batch import decompress_many

    conclude(run_batch(decompress_many, _describe_restoring, **arguments), "restored")


@click.command()
@batch_options
def verify(**arguments: Any) -> None:
    """Check .ecgz archives by decoding them, and name any damaged time span.

    An INPUT is an archive, or a folder, which is searched recursively. Nothing is written.
    """
    from ecgfast.batch import verify_many

    conclude(run_batch(verify_many, _describe_verifying, **arguments), "intact")


def describe_compression(outcome: "Outcome") -> str:
    """The sizes, their ratio and the error reached."""
    figures = outcome.figures
    text = _shrinkage(figures["source_bytes"], figures["archive_bytes"])
    if outcome.skipped:
        return f"{text} (skipped: finished earlier)"
    if figures["lossless"]:
        text += ", lossless"
    elif figures["lossy_before"]:
        text += f", no further loss, but {describe_loss(figures['lossy'])}"
    else:
        text += f", PRDN {figures['prdn']:.2f}%, PRD {figures['prd']:.2f}%"
        if figures["max_error_uv"] is not None:
            text += f", largest error {figures['max_error_uv']:.4g} uV"
    return text + _VALUES_ONLY if figures["values_only"] else text


def describe_loss(bound: str) -> str:
    return f"lossy ({bound.replace('µ', 'u')})"


def _name_left_out(outcomes: "Compressions", *, all_files: bool) -> None:
    if outcomes.listing is None:
        lines = [f"Left out: {path}" for path in outcomes.left_out]
    else:
        lines = [f"Left out: {_count_of_files(outcomes.left_out)}, named in {outcomes.listing}"]
    advice = "Links to folders, and special files, are never kept."
    for line in [*lines, advice if all_files else "Without --recordings-only, every file is kept."]:
        click.echo(printable(line), err=True)


def _count_of_files(paths: Sized) -> str:
    return "1 file" if len(paths) == 1 else f"{len(paths):,} files"


def _describe_restoring(outcome: "Outcome") -> str:
    files = outcome.figures["files"]
    text = ", ".join(Path(file).name for file in files) if len(files) < 5 else f"{len(files)} files"
    text += f", {describe_loss(bound)}" if (bound := outcome.figures["lossy"]) else ""
    return f"{text} (skipped: already there)" if outcome.skipped else text


def _describe_verifying(outcome: "Outcome") -> str:
    figures = outcome.figures
    length = clock(figures["duration_s"]) if figures["recording"] else "no recording"
    if figures["lossy"]:
        text = f"ok, {length}, {describe_loss(figures['lossy'])}"
    else:
        text = f"ok, {length}, {'lossless' if figures['lossless'] else 'loss not recorded'}"
    return text + _VALUES_ONLY if figures["values_only"] else text


def _shrinkage(before: int, after: int) -> str:
    return f"{_size(before)} to {_size(after)}, ratio {before / after:.2f}"


def _size(count: int) -> str:
    for unit, scale in (("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= scale:
            return f"{count / scale:.1f} {unit}"
    return f"{count} bytes"
