"""`ecgfast info`"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ecgfast.cli.options import reading_options
from ecgfast.errors import EcgfastError

if TYPE_CHECKING:
    from collections.abc import Iterator

    from ecgfast.record import Record


@click.command()
@click.argument("inputs", nargs=-1, required=True, metavar="INPUT...", type=Path)
@reading_options
def info(inputs: tuple[Path, ...], **reading: Any) -> None:
    """Show the format, leads, rate, duration and start of recordings.

    An INPUT is a file, a WFDB record or a folder. The samples of a binary file are not read. The
    table lists every channel under the position that --leads takes; a star marks the leads.
    """
    from ecgfast.io import ReadOptions, find_recordings

    options = ReadOptions(**reading)
    shown = failed = 0
    for given in inputs:
        paths = find_recordings(given) if given.is_dir() else [given]
        if not paths:
            click.ClickException(f"{given}: no recordings in this folder").show()
            failed += 1
        for path in paths:
            try:
                record = options.open(path)
            except EcgfastError as error:
                click.ClickException(str(error)).show()
                failed += 1
            else:
                click.echo("\n" * bool(shown) + "\n".join(_describe(record)))
                shown += 1
    if failed:
        raise SystemExit(1)


def _describe(record: "Record") -> "Iterator[str]":
    minutes, seconds = divmod(round(record.duration_s), 60)
    start = record.start or record.start_time
    yield f"Record    {_printable(record.name)}"
    yield f"Format    {record.format}"
    yield f"Leads     {', '.join(map(_printable, record.leads))}"
    yield f"Rate      {record.fs:.7g} Hz"
    yield (
        f"Duration  {minutes // 60}:{minutes % 60:02}:{seconds:02} "
        f"({round(record.duration_s, 3):.12g} s, {record.n_samples} samples)"
    )
    yield f"Start     {str(start).removesuffix('000') if start else 'unknown'}"

    channels = record.source.channels
    labels = [_printable(channel.label) for channel in channels]
    width = max(map(len, labels))
    for position, (label, channel) in enumerate(zip(labels, channels, strict=True)):
        star = "*" if position in record.channels else " "
        unit = _printable(channel.unit or "unit not given")
        if channel.unit and record.ignores_file_units and position in record.channels:
            unit += " (not used)"
        row = f"{position:<2}{star} {label:<{width}}  {channel.fs:>7.7g} Hz  {unit}"
        yield f"{'' if position else 'Channels':<10}{row}"


def _printable(text: str) -> str:
    """`text` without the control characters with which a file could drive the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)
