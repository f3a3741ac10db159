"""A recording among the named arrays of a MATLAB or NumPy file.

Each array that could be a signal gives its columns as channels, and its name stands for them in
`leads`. If the names leave open which is the ECG, none is taken.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from ecgfast._shared.arguments import MAX_LEADS
from ecgfast.errors import EcgfastError, FormatError
from ecgfast.io.ecg_likeness import shows_beats_at_any_rate
from ecgfast.io.formats.lead_codes import lead_of_name
from ecgfast.io.labels import names_ecg, names_other_signal
from ecgfast.io.table.columns import SAMPLE_ROWS, is_marker, rises
from ecgfast.io.table.other_layouts import (
    RR_INTERVALS,
    are_beat_times,
    are_intervals,
    names_intervals,
)
from ecgfast.io.table.roles import Column, ColumnSource, Stated, open_signals, sort_columns
from ecgfast.io.table.sampling import Times
from ecgfast.io.table.titles import Role, Title, parse_title
from ecgfast.io.table.variables import Variables, ancestors, leaf
from ecgfast.io.traces import JoinedSource
from ecgfast.source import Source

_MAX_ARRAYS = 256
_LISTED_ARRAYS = 12
_SMALL_FILE_BYTES = 1 << 16
# An array this much shorter than another, and this short, is a template or a list of beats.
_SHORT_RATIO, _SHORT_SAMPLES = 10, 1500


def holds_recording(path: Path, load: Callable[[Path], Variables]) -> bool:
    """Whether a file has an array that could be a signal. A large one is not opened to see."""
    try:
        return path.stat().st_size > _SMALL_FILE_BYTES or bool(_signals(load(path)))
    except (EcgfastError, ImportError):
        return True


def open_arrays(format: str, path: Path, found: Variables, fs: float | None) -> Source:
    """The recording among the variables of a file, at the rate `fs` where they give none."""
    signals = _signals(found)
    if not signals and any(_describes_beats(name, found) for name in found.arrays):
        raise FormatError(RR_INTERVALS)
    if not signals:
        skipped = f"; its {' and '.join(sorted(found.skipped))} are not read" * bool(found.skipped)
        raise FormatError(
            f"it holds no array of samples, as (samples,) or (samples, leads) with at most "
            f"{MAX_LEADS} leads{skipped}"
        )
    likely, is_settled = _likely_ecg(signals, found)
    doubt = None if is_settled else _doubt(likely or signals, found, could_be=bool(likely))
    others = [name for name in signals if name not in likely]
    parts: dict[str, ColumnSource] = {}
    failures = []
    for name in [*likely, *others][:_MAX_ARRAYS]:
        try:
            parts[name] = _open_array(format, path, name, found, fs, is_alone=len(signals) == 1)
        except FormatError as error:
            if is_settled and name in likely:
                raise
            failures.append(error)
    if not parts or (likely and not parts.keys() & likely):
        raise FormatError(f"{failures[0]}. Also, {doubt}")

    start = next(iter(parts.values())).start
    source = JoinedSource(format, path, list(parts.values()), start)
    source.groups = _groups(parts)
    source.ecg, source.doubt, source.may_have_other_leads = (), doubt, len(parts) == 1
    if is_settled:
        first = parts[likely[0]]
        own = first.ecg if len(likely) == 1 else range(len(likely))
        source.ecg = tuple(own or ())
        source.ecg_is_guess = first.ecg_is_guess and not _says_ecg(likely[0])
    return source


def _signals(found: Variables) -> list[str]:
    """The arrays that are no times, beats, flags or pictures."""
    return [
        name
        for name, array in found.arrays.items()
        if array.shape[1] <= MAX_LEADS
        and not (array.shape[1] == 1 and _rises(found, name))
        and (_says_ecg(name) or not all(map(is_marker, array.T)))
        and not _describes_beats(name, found)
    ]


@np.errstate(all="ignore")
def _describes_beats(name: str, found: Variables) -> bool:
    """Whether an array has a row for each beat: it holds intervals, or goes with beats' times."""
    array = found.arrays[name]
    if _says_ecg(name) or any(map(names_ecg, found.labels(name))):
        return False
    if array.shape[1] == 1 and (names_intervals(leaf(name)) or are_intervals(array[:, 0])):
        return True
    alike = (other for other in found.arrays.values() if 0 <= len(other) - len(array) <= 1)
    return any(are_beat_times(other[:, 0]) for other in islice(alike, _MAX_ARRAYS)) and not (
        shows_beats_at_any_rate(array[:SAMPLE_ROWS, -1].astype(np.float64))
    )


def _rises(found: Variables, name: str) -> bool:
    with np.errstate(all="ignore"):
        return rises(found.arrays[name][:SAMPLE_ROWS, 0].astype(np.float64))


def _says_ecg(name: str) -> bool:
    """Whether the array is called an ECG, or is the plain data of a struct that is."""
    if names_other_signal(leaf(name)):
        return False
    return any(names_ecg(leaf(each)) for each in (name, *ancestors(name)))


def _likely_ecg(signals: Sequence[str], found: Variables) -> tuple[list[str], bool]:
    """The arrays that could be the ECG, and whether all of them are."""
    lengths = {name: len(found.arrays[name]) for name in signals}
    least = min(max(lengths.values()) / _SHORT_RATIO, _SHORT_SAMPLES)
    possible = [
        name
        for name in signals
        if lengths[name] >= least
        and not any(names_other_signal(leaf(each)) for each in (name, *ancestors(name))[:2])
    ]
    labelled = [name for name in signals if any(map(names_ecg, found.labels(name)))]
    likely = (
        [name for name in possible if names_ecg(leaf(name)) or name in labelled]
        or [name for name in possible if _says_ecg(name)]
        or labelled
        or possible
    )
    return likely, len(likely) == 1 or _are_leads(likely, found)


def _are_leads(names: Sequence[str], found: Variables) -> bool:
    """Whether the arrays are alike, and each is named for another standard lead."""
    labels = (next(iter(found.labels(name)), leaf(name)) for name in names)
    leads = {lead_of_name(re.sub(r"(?i)^e[ck]g[_ ]?", "", label)) or "" for label in labels}
    shapes = {found.arrays[name].shape for name in names}
    is_alike = len(shapes) == 1 and shapes.pop()[1] == 1
    return is_alike and len(leads) == len(names) and all(map(names_ecg, leads))


def _doubt(names: Sequence[str], found: Variables, *, could_be: bool) -> str:
    shapes = ((name, *found.arrays[name].shape) for name in names[:_LISTED_ARRAYS])
    listed = ", ".join(f"{name!r:.80} ({length:,} x {width})" for name, length, width in shapes)
    rest = f" and {len(names) - _LISTED_ARRAYS:,} more" if names[_LISTED_ARRAYS:] else ""
    finding = "several arrays could be the ECG" if could_be else "no array is named like an ECG"
    return f"{finding}: {listed}{rest}; name one with --leads (leads= in Python)"


def _open_array(
    format: str, path: Path, name: str, found: Variables, fs: float | None, *, is_alone: bool
) -> ColumnSource:
    array = found.arrays[name]
    width = array.shape[1]
    labels, units = found.labels(name), found.units(name) or [""] * width
    if not labels and width == 1:
        labels = [leaf(name)]
    columns = [
        Column(parse_title(label, unit), values)
        for label, unit, values in zip(labels or [""] * width, units, array.T, strict=True)
    ]
    signals, clock = sort_columns(dict(enumerate(columns))) if width > 1 else ([0], None)
    times = _times_beside(name, found) if clock is None else columns[clock].as_times()
    stated = Stated(fs=found.rate(name), start=found.start(name))
    if times and leaf(name) == "trial":
        # FieldTrip's times are in seconds; its header describes the file before any resampling.
        times, stated = replace(times, unit_s=1.0), replace(stated, fs=None)
    source = open_signals(format, path, [columns[at] for at in signals], times, fs, stated)
    if not found.labels(name):
        # Whatever a variable is called, its columns are alike.
        source.ecg, source.ecg_is_guess = tuple(range(len(signals))), True
    if not labels and not is_alone:
        source.channels = tuple(
            replace(channel, label=f"{leaf(name)} {at}")
            for at, channel in enumerate(source.channels)
        )
    return source


def _times_beside(array: str, found: Variables) -> Times | None:
    """The nearest variable that is called a time and has one for each sample of `array`."""
    scopes, shape = list(ancestors(array)), (len(found.arrays[array]), 1)
    titles = {name: _title(name) for name, each in found.arrays.items() if each.shape == shape}
    clocks = [name for name in titles if titles[name].role is Role.TIME and _rises(found, name)]
    if not clocks:
        return None
    name = min(
        clocks, key=lambda name: min(scopes.index(s) for s in ancestors(name) if s in scopes)
    )
    return Column(titles[name], found.arrays[name][:, 0]).as_times()


def _title(name: str) -> Title:
    return parse_title("time" if leaf(name) == "tm" else leaf(name))  # as WFDB's toolbox calls it


def _groups(parts: Mapping[str, ColumnSource]) -> dict[str, list[int]]:
    """The channels that each array's name, its last word and its struct's name stand for."""
    groups: dict[str, list[int]] = {}
    first = 0
    for name, part in parts.items():
        own = [first + at for at in part.ecg or range(len(part.channels))]
        groups[name] = own
        for other in {leaf(name), *ancestors(name)} - {"", *parts}:
            groups.setdefault(other, []).extend(own)
        first += len(part.channels)
    return groups
