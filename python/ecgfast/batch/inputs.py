"""Turns the paths given to a batch into recordings, each once and under a name of its own."""

import os
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ecgfast._shared.files import is_partial
from ecgfast.batch.earlier_archives import ARCHIVE_SUFFIX, without_copies
from ecgfast.batch.names import first_free, name_inputs, numbered
from ecgfast.errors import ArgumentError, FileError
from ecgfast.io import locate
from ecgfast.io.diaries import is_diary
from ecgfast.io.discovery import FolderContents, search_folder
from ecgfast.io.registry import ECGZ, identify, readable_names
from ecgfast.results.file_names import LOCK, is_own_table
from ecgfast.results.folders import as_path
from ecgfast.results.outcome import Input, describe

__all__ = [
    "ARCHIVES",
    "ARCHIVE_SUFFIX",
    "RECORDINGS",
    "SOURCES",
    "FoundInputs",
    "Inputs",
    "find_inputs",
    "is_archive",
]

Inputs = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


class Search(NamedTuple):
    """What a batch takes from a folder, and what it calls that.

    Attributes:
        choose: Gives those of a folder's recordings that are taken.
        refuses_unread: Whether a file that looks like a recording, but has no reader, fails.
        lists_the_rest: Whether to fill `FoundInputs.passed_over`.
        may_be_empty: Whether a folder without recordings is in order.
    """

    choose: Callable[[Sequence[Path]], list[Path]]
    wanted: str
    refuses_unread: bool = False
    lists_the_rest: bool = False
    may_be_empty: bool = False


class FoundInputs(list[Input]):
    """The recordings of a batch, and then, with their `error`, what could not be looked into.

    Attributes:
        passed_over: Every other file in the folders, the recordings' own signal files among them.
            Each is named by its path below its folder, with its suffix. Empty folders are here
            too, and links to folders that were searched under another name.
    """

    passed_over: list[Input]


def is_archive(path: Path) -> bool:
    try:
        return identify(path) is ECGZ
    except OSError:
        return False


def _sources(paths: Sequence[Path]) -> list[Path]:
    return [path for path in paths if not is_archive(path) and not is_own_table(path)]


def _archives(paths: Sequence[Path]) -> list[Path]:
    return [path for path in paths if is_archive(path)]


def _recordings(paths: Sequence[Path]) -> list[Path]:
    archives = set(_archives(paths))
    sources = [path for path in paths if path not in archives and not is_own_table(path)]
    taken = {*sources, *without_copies(list(archives), sources)}
    return [path for path in paths if path in taken]


RECORDINGS = Search(_recordings, f"recordings ({readable_names()})", refuses_unread=True)
SOURCES = Search(
    _sources, f"recordings to compress ({readable_names(without=ECGZ)})", lists_the_rest=True
)
ARCHIVES = Search(_archives, ".ecgz archives")


class _Parts(NamedTuple):
    """What the given paths hold, as inputs that have no name yet."""

    recordings: list[Input]
    failures: list[Input]
    rest: list[Input]


def find_inputs(inputs: Inputs, search: Search, *, reserved: Collection[str] = ()) -> FoundInputs:
    """The recordings at `inputs`. A path that gives none fails; if it is the only one, at once.

    Args:
        reserved: Names that no recording may have.
    """
    one = isinstance(inputs, str | bytes | os.PathLike) or not isinstance(inputs, Iterable)
    paths = [as_path(path, "an input") for path in ([inputs] if one else inputs)]  # type: ignore[union-attr]
    if not paths:
        raise ArgumentError("inputs is empty: give at least one file or folder")
    parts = _Parts([], [], [])
    for given in paths:
        if len(paths) > 1 and _is_diary(given, search):  # a pattern such as *.csv names it too
            parts.rest.append(_unnamed(given, given.parent))
            continue
        try:
            _expand(given, search, parts)
        except OSError as error:
            if len(paths) == 1:
                raise
            parts.recordings.append(_unnamed(given, given.parent, describe(error, str(given))))
    recordings, failures, rest = _each_once(parts)

    recordings, depth = name_inputs(recordings, reserved)
    found = FoundInputs(recordings)
    used = {name.casefold() for name in (*reserved, *(item.name for item in found))}
    for item in failures:
        found.append(item._replace(name=first_free(numbered(_whole_name(item, depth)), used)))
        used.add(found[-1].name.casefold())
    found.passed_over = [
        item._replace(name=_whole_name(item, depth)) for item in rest if not _is_output(item.path)
    ]
    return found


def _is_diary(path: Path, search: Search) -> bool:
    is_kept = search is RECORDINGS and path.suffix == ARCHIVE_SUFFIX
    return path.is_file() and is_diary(path.with_suffix("") if is_kept else path)


def _expand(given: Path, search: Search, parts: _Parts) -> None:
    if given.is_dir():
        os.scandir(given).close()  # the folder itself fails at once, with the system's words
        contents = search_folder(given, hidden=search.lists_the_rest)
        if _take(contents, given, search, parts):
            return
        # The results of a record have its name, and may lie beside it.
        if search is ARCHIVES or not Path(f"{given}.hea").is_file():
            raise FileError(f"{given}: there are no {search.wanted} in this folder or below it")
    if search is ARCHIVES and not given.is_file():
        with_suffix = Path(f"{given}{ARCHIVE_SUFFIX}")
        given = with_suffix if with_suffix.is_file() else given
    parts.recordings.append(_unnamed(locate(given), given.parent))


def _take(contents: FolderContents, root: Path, search: Search, parts: _Parts) -> bool:
    """Adds what the folder `root` holds to `parts`, unless there is nothing to do or to tell."""
    chosen = search.choose(contents.recordings)
    taken = set(chosen)
    failures = {path: cause for path, cause in contents.unreachable.items() if path not in taken}
    if search.refuses_unread:
        failures |= contents.unread
    if not (chosen or failures or search.may_be_empty):
        return False
    for path in chosen:
        cause = contents.unreachable.get(path)
        parts.recordings.append(_unnamed(path, root, cause and f"{path}: {cause}"))
    parts.failures.extend(_unnamed(p, root, f"{p}: {cause}") for p, cause in failures.items())
    if search.lists_the_rest:
        rest = (path for path in contents.files() if path not in taken)
        parts.rest.extend(_unnamed(path, root) for path in rest)
    return True


def _unnamed(path: Path, root: Path, error: str | None = None) -> Input:
    return Input("", str(path), error, root=root)


def _each_once(parts: _Parts) -> _Parts:
    real = cache(os.path.realpath)
    seen = set()
    unique = _Parts([], [], [])
    for items, kept in zip(parts, unique, strict=True):
        for item in items:
            folder, name = os.path.split(item.source)
            if (real(folder), name) not in seen:
                seen.add((real(folder), name))
                kept.append(item)
    return unique


def _whole_name(item: Input, depth: int) -> str:
    return "/".join(item.path.parts[depth or len(item.root.parts) :]) or item.path.name


def _is_output(path: Path) -> bool:
    return path.name.startswith(LOCK) or is_partial(path.name) or is_partial(path.parent.name)
