"""Gives each recording of a batch a name of its own in the output folder."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import count, takewhile
from pathlib import Path

from ecgfast.io.registry import stem
from ecgfast.results.outcome import Input

# Names are compared without case throughout, since some file systems do so.


def name_inputs(inputs: Sequence[Input], reserved: Collection[str]) -> tuple[list[Input], int]:
    """Names each by its path below its root, less its suffix; equal ones keep what differs.

    Also gives how many parts of each path were left off, or 0 if that was each one's own root.
    """
    depth = 0
    names = [_below(len(item.root.parts), item.path) for item in inputs]
    roots_of: dict[str, Path] = {}
    pairs = zip(names, inputs, strict=True)
    if any(roots_of.setdefault(name.casefold(), item.root) != item.root for name, item in pairs):
        levels = zip(*{item.root.parts for item in inputs}, strict=False)
        shared = sum(1 for _ in takewhile(lambda level: len(set(level)) == 1, levels))
        depth = max(shared, 1)  # drives may differ
        names = [_below(depth, item.path) for item in inputs]

    uses = Counter(name.casefold() for name in [*names, *reserved])
    for number, (name, item) in enumerate(zip(names, inputs, strict=True)):
        if uses[name.casefold()] > 1:
            names[number] = first_free(numbered(_with_suffix(name, item.path)), uses)
            uses[names[number].casefold()] = 1
    return [item._replace(name=name) for name, item in zip(names, inputs, strict=True)], depth


def keep_names(
    inputs: Sequence[Input], kept: Mapping[str, str], held: Mapping[str, str]
) -> list[Input]:
    """Gives recordings the names that they have already, and moves newcomers out of the way.

    Args:
        kept: The name that each source has in the output folder, if it has one.
        held: The source that each name there belongs to, for names that no newcomer may take.
    """
    holders = {name.casefold(): source for name, source in held.items()}
    holders |= {name.casefold(): source for source, name in kept.items()}
    used = {*holders, *(item.name.casefold() for item in inputs if item.source not in kept)}
    named = []
    for item in inputs:
        if item.source in kept:
            item = item._replace(name=kept[item.source])
        elif holder := holders.get(item.name.casefold()):
            name = first_free(_ways_around(item, Path(holder)), used)
            used.add(name.casefold())
            warning = f"{item.source}: the name {item.name} belongs to {holder}, so this is {name}"
            item = item._replace(name=name, warning=warning)
        named.append(item)
    return named


def possible_names(item: Input) -> Iterator[str]:
    """The names that earlier runs may have given to `item`, the shortest first."""
    for depth in range(len(item.root.parts), 0, -1):
        name = _below(depth, item.path)
        yield from (name, _with_suffix(name, item.path))


def as_folder_name(name: str) -> str:
    """`name` without the spaces and dots at its end, which Windows would drop from a folder's."""
    return re.sub(r"[ .]+$", lambda end: "_" * len(end[0]), name)


def long_name(path: Path) -> str:
    return path.name.replace(".", "_")


def numbered(name: str) -> Iterator[str]:
    yield name
    yield from (f"{name}_{copy}" for copy in count(2))


def first_free(names: Iterator[str], used: Collection[str]) -> str:
    return next(name for name in names if name.casefold() not in used)


def _ways_around(item: Input, holder: Path) -> Iterator[str]:
    if holder.parent != item.path.parent and item.root.name:
        yield f"{item.root.name}/{item.name}"
    yield from numbered(_with_suffix(item.name, item.path))


def _below(depth: int, path: Path) -> str:
    name = as_folder_name(stem(path)) if stem(path).strip(".") else long_name(path)
    return "/".join([*path.parts[depth:-1], name])


def _with_suffix(name: str, path: Path) -> str:
    return name[: name.rfind("/") + 1] + as_folder_name(long_name(path))
