"""Finds out which results in an output folder belong to which recordings of a batch."""

import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ecgfast.batch.names import keep_names
from ecgfast.io.fingerprint import channel_digests, lead_digests
from ecgfast.results.origin import FileState, Origin, Reading, file_states, same_but_for_a_move
from ecgfast.results.outcome import Done, Input, Job, Outcome
from ecgfast.results.receipt import receipts

Collect = Callable[[Job, Sequence[Input]], list[Outcome]]


def fit_to_folder(
    inputs: Sequence[Input], out: Path, reading: Reading, collect: Collect, *, overwrite: bool
) -> tuple[list[Input], int]:
    """`inputs` under the names that they have in `out`, and how many other results are there.

    Results belong to the recording at their source's path, or else to one with their signal.
    Another recording takes their name only with `overwrite`.
    """
    wanted = {item.source: item for item in inputs}
    # A WFDB record that is away for a moment may have been named without its suffix.
    wanted |= {f"{item.source}.hea": item for item in inputs if item.error}
    kept: dict[str, str] = {}
    others: dict[str, Origin] = {}
    spare = 0  # further copies, which the first release left when it renamed a recording
    held = {}
    for name, receipt in receipts(out):
        item = wanted.get(receipt.origin.path)
        if item is None:
            others[name] = receipt.origin
            continue
        held[name] = receipt.origin.path
        spare += item.source in kept
        if item.source not in kept or name == item.name:
            kept[item.source] = name

    newcomers = [item for item in inputs if item.source not in kept and item.error is None]
    for source, name in _moved(newcomers, others, reading, collect).items():
        kept[source] = name
        del others[name]
    if overwrite:
        # A name in another case would be a second folder here, and the same one elsewhere.
        names = {name.casefold(): name for name in others}
        for item in newcomers:
            if item.source not in kept and item.name.casefold() in names:
                kept[item.source] = names[item.name.casefold()]
                del others[kept[item.source]]
    held |= {name: origin.path for name, origin in others.items()}
    return keep_names(inputs, kept, held), len(others) + spare


def _moved(
    newcomers: Sequence[Input], others: dict[str, Origin], reading: Reading, collect: Collect
) -> dict[str, str]:
    """The name of the results among `others` that each of `newcomers` had, if it had any."""
    # Only these are opened: an equal name of file or of results is all that hints at a move.
    hints = {name.casefold() for name in others}
    hints |= {Path(origin.path).name.casefold() for origin in others.values()}
    doubtful = [
        item for item in newcomers if hints & {item.name.casefold(), item.path.name.casefold()}
    ]
    by_mark = defaultdict(list)
    for name, origin in others.items() if doubtful else ():
        by_mark[_mark(origin)].append(name)

    moved: dict[str, str] = {}
    taken: set[str] = set()
    for outcome in collect(_Identify(reading), doubtful):
        if outcome.error is not None:
            continue
        digests, states = outcome.figures["digests"], outcome.figures["states"]
        matches = [
            name
            for mark in (*digests, _states_mark(states[0]))
            for name in by_mark.get(mark, ())
            if name not in taken and _is_origin(others[name], digests, states)
        ]
        # Results under another name stay with their own source while that is there.
        matches = [n for n in matches if n == outcome.record or not os.path.lexists(others[n].path)]
        if matches:
            moved[outcome.source] = outcome.record if outcome.record in matches else min(matches)
            taken.add(moved[outcome.source])
    return moved


def _mark(origin: Origin) -> str:
    """What to look an origin up by."""
    if origin.fingerprint is None:
        return _states_mark(origin.states[0])
    return lead_digests(origin.fingerprint)[0]


def _states_mark(state: FileState) -> str:
    return f"{state.name}/{state.size}/{state.mtime_ns}"


def _is_origin(origin: Origin, digests: set[str], states: Sequence[FileState]) -> bool:
    if origin.fingerprint is None:
        return same_but_for_a_move(origin.states, states) and not os.path.lexists(origin.path)
    return digests.issuperset(lead_digests(origin.fingerprint))


@dataclass(frozen=True)
class _Identify:
    reading: Reading

    def __call__(self, item: Input, threads: int) -> Done:
        source = self.reading.open_source(item.path)
        digests = set(channel_digests(source).values())
        return Done({"digests": digests, "states": file_states(source.files)})
