"""Finds out which results in an output folder belong to which recordings of a batch."""

import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from ecgfast.batch.names import keep_names
from ecgfast.batch.signal_marks import Collect, Signals, is_archive_path, marks_of
from ecgfast.io import ReadOptions
from ecgfast.io.registry import stem
from ecgfast.results.origin import Origin
from ecgfast.results.outcome import Input
from ecgfast.results.receipt import receipts


def fit_to_folder(
    inputs: Sequence[Input], out: Path, reading: ReadOptions, collect: Collect, *, overwrite: bool
) -> tuple[list[Input], int]:
    """Each recording once, under the name that it has in `out`; and how many others are there.

    Results belong to a recording with their signal, or else to the one at their source's path.
    Another recording takes their name only with `overwrite`.
    """
    origins = {name: receipt.origin for name, receipt in receipts(out)}
    signals = Signals(out, origins.values(), reading, collect)
    inputs = signals.without_stand_ins(inputs)

    at_path = _at_their_paths(inputs, origins)
    settled = {source: name for source, name in at_path.items() if origins[name].is_untouched()}
    taken = set(settled.values())
    open_to_claims = {name: origin for name, origin in origins.items() if name not in taken}
    unsettled = [item for item in inputs if item.source not in settled and item.error is None]
    kept = settled | _by_signal(unsettled, open_to_claims, at_path, signals)
    taken = set(kept.values())
    kept = {source: name for source, name in at_path.items() if name not in taken} | kept

    taken = set(kept.values())
    if overwrite:
        # A name in another case would be a second folder here, and the same one elsewhere.
        names = {name.casefold(): name for name in origins if name not in taken}
        for item in unsettled:
            if item.source not in kept and item.name.casefold() in names:
                kept[item.source] = names.pop(item.name.casefold())
    held = {name: origin.path for name, origin in origins.items()}
    return keep_names(inputs, kept, held), len(origins) - len(kept)


def _at_their_paths(inputs: Sequence[Input], origins: Mapping[str, Origin]) -> dict[str, str]:
    """The name of the results that were made from the path of each of `inputs`, if any were."""
    wanted = {item.source: item for item in inputs}
    # A WFDB record that is away for a moment may have been named without its suffix.
    wanted |= {f"{item.source}.hea": item for item in inputs if item.error}
    names: dict[str, str] = {}
    for name, origin in origins.items():
        item = wanted.get(origin.path)
        if item and (item.source not in names or name == item.name):
            names[item.source] = name
    return names


def _by_signal(
    inputs: Sequence[Input],
    origins: Mapping[str, Origin],
    at_path: Mapping[str, str],
    signals: Signals,
) -> dict[str, str]:
    """The name of the results among `origins` that have the signal of each of `inputs`.

    Results stay with a source that is still there, but for its archive or a copy of its name.
    """
    if not inputs or not origins:
        return {}
    own = set(at_path.values())
    loose = {
        name
        for name, origin in origins.items()
        if name in own or is_archive_path(origin.path) or not os.path.lexists(origin.path)
    }
    hints = {hint for name, origin in origins.items() for hint in _hints(name, origin.path)}
    doubtful = [
        item
        for item in inputs
        if loose or is_archive_path(item.source) or hints & _hints(item.name, item.source)
    ]
    by_mark = defaultdict(list)
    for name, origin in origins.items():
        for first in marks_of(origin)[:1]:
            by_mark[first].append(name)

    claims = []
    all_marks = signals.marks(doubtful)
    for item in doubtful:
        marks = all_marks[item.source]
        for name in (name for mark in marks for name in by_mark.get(mark, ())):
            origin = origins[name]
            is_namesake = bool(_hints(name, origin.path) & _hints(item.name, item.source))
            may_take = is_namesake or name in loose or is_archive_path(item.source)
            if may_take and set(marks_of(origin)) <= set(marks):
                distance = (origin.path != item.source, name != item.name, not is_namesake)
                claims.append((distance, item.source, name))
    names: dict[str, str] = {}
    taken = set()
    for _, source, name in sorted(claims):
        if source not in names and name not in taken:
            names[source] = name
            taken.add(name)
    return names


def _hints(name: str, source: str) -> set[str]:
    return {name.casefold(), stem(Path(source)).casefold()}
