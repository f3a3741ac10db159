"""Options that several commands share."""

import math
import re
from collections.abc import Callable
from typing import Any, TypeVar

import click

Command = TypeVar("Command", bound=Callable[..., Any])


class FiniteRange(click.FloatRange):
    """A range that also refuses "nan" and "inf"."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


def name_or_position(text: str) -> str | int:
    """A lead as it was typed: digits are a position."""
    text = text.strip()
    return int(text) if text.isdecimal() else text


def _split_leads(_ctx: object, _param: object, text: str | None) -> list[str | int] | None:
    return None if text is None else [name_or_position(lead) for lead in text.split(",")]


def _as_seconds(_ctx: object, _param: object, text: str | None) -> float | None:
    if text is None:
        return None
    if not re.fullmatch(r"(\d{1,9}:){0,2}(\d{1,12}\.?\d*|\.\d+)", text.strip()):
        raise click.BadParameter(f"{text!r} is neither seconds, M:SS nor H:MM:SS.")
    parts = reversed(text.split(":"))
    return sum(float(part) * unit for part, unit in zip(parts, (1, 60, 3600), strict=False))


start_option = click.option(
    "--start",
    "start_s",
    default="0",
    metavar="TIME",
    callback=_as_seconds,
    help="How far into the recording to begin: seconds, M:SS or H:MM:SS.  [default: 0]",
)
stop_option = click.option(
    "--stop",
    "stop_s",
    metavar="TIME",
    callback=_as_seconds,
    help="How far into the recording to end.  [default: its end]",
)
fs_option = click.option(
    "--fs",
    type=FiniteRange(min=0, min_open=True),
    metavar="HZ",
    help="The sampling rate, for files that do not give it.",
)
unit_option = click.option(
    "--unit", metavar="UNIT", help="The samples' unit (V, mV or uV), for files that do not give it."
)
leads_option = click.option(
    "--leads",
    metavar="LEAD,...",
    callback=_split_leads,
    help="The ECG channels, by name or by position from 0, or the array in a .mat or .npz file.  "
    "[default: all that look like ECG]",
)
scored_leads_option = click.option(
    "--leads",
    default="0",
    show_default=True,
    metavar="LEAD,...",
    callback=lambda ctx, param, text: _split_leads(ctx, param, None if text == "all" else text),
    help="The leads to use, by name or by position from 0, or 'all'.",
)


_READING_OPTIONS = (
    fs_option,
    leads_option,
    unit_option,
    click.option(
        "--gain",
        type=FiniteRange(min=0, min_open=True),
        metavar="COUNTS",
        help="The counts in one mV (or in one --unit), for files that hold a converter's counts.",
    ),
    click.option(
        "--encoding",
        metavar="NAME",
        help="The encoding of text files, such as utf-8 or cp1251.  [default: detected]",
    ),
    click.option(
        "--separator",
        metavar="MARK",
        help="What lies between the cells of text files: a mark, tab or space.  "
        "[default: detected]",
    ),
    click.option(
        "--decimal",
        type=click.Choice([".", ","]),
        help="The decimal mark of text files.  [default: detected]",
    ),
)


def reading_options(command: Command) -> Command:
    """Adds the options that `ecgfast.read` takes, under the names of its keyword arguments."""
    for option in reversed(_READING_OPTIONS):
        command = option(command)
    return command


method_option = click.option(
    "--method",
    type=click.Choice(["default", "lot", "css"]),
    default="default",
    help="The beat detector.",
)
wave_method_option = click.option(
    "--wave-method",
    type=click.Choice(["default", "area"]),
    default="default",
    help="The wave delineator.",
)
wave_lead_option = click.option(
    "--wave-lead",
    type=name_or_position,
    metavar="LEAD",
    help="The lead on which waves are measured.  [default: the clearest]",
)


def analysis_options(command: Command) -> Command:
    """Adds the options that `ecgfast.analyze` takes: `method`, `wave_method` and `wave_lead`."""
    return method_option(wave_method_option(wave_lead_option(command)))
