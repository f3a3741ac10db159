"""Finds out which archives were made from which recordings."""

import os
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from ecgfast.archive.manifest import is_header
from ecgfast.archive.reading import Archive, holds_only_files
from ecgfast.batch.names import keep_names, long_name, possible_names
from ecgfast.codec import frames
from ecgfast.errors import EcgfastError, FormatError
from ecgfast.io import open_source
from ecgfast.io.registry import stem
from ecgfast.results.outcome import Input, collected_warnings

if TYPE_CHECKING:
    from ecgfast.archive.planning import Contents

ARCHIVE_SUFFIX = ".ecgz"

_CONTENT = ("sha256", "bounds", "channels", "gains")  # what equal archives agree in
_MOST_NAMESAKES = 16  # sources that one archive is held against; beyond them it counts on its own


def without_copies(archives: Sequence[Path], sources: Sequence[Path]) -> list[Path]:
    """Those of `archives` that hold a recording: not one of `sources`, nor one beside them."""
    by_name, by_folder_name = defaultdict(list), defaultdict(list)
    beside = set()
    for source in sources if archives else ():
        for name in {stem(source), long_name(source)}:
            by_name[name].append(source)
            by_folder_name[source.parent.name, name].append(source)
            beside.add((source.parent, name))

    def is_copy(archive: Path) -> bool:
        likeliest = by_folder_name[archive.parent.name, archive.stem][:_MOST_NAMESAKES]
        namesakes = dict.fromkeys(likeliest + by_name[archive.stem][:_MOST_NAMESAKES])
        return (archive.parent, archive.stem) in beside or any(
            is_archive_of(archive, source) for source in namesakes
        )

    return [archive for archive in archives if not (holds_only_files(archive) or is_copy(archive))]


def with_archived_names(inputs: Sequence[Input], out: Path) -> list[Input]:
    """`inputs` under the names that their archives have in `out`."""
    is_folder = cache(lambda name: (out / name).is_dir())
    kept: dict[str, str] = {}
    taken = set()
    choices = {}
    for item in inputs:
        possible = (n for n in possible_names(item) if is_folder(n.rpartition("/")[0]))
        existing = [name for name in possible if (out / f"{name}{ARCHIVE_SUFFIX}").is_file()]
        if item.error is None and existing not in ([], [item.name]):
            choices[item.source] = sorted(existing, key=item.name.__ne__)
    for source, names in choices.items():
        for name in names:
            if name not in taken and is_archive_of(out / f"{name}{ARCHIVE_SUFFIX}", Path(source)):
                kept[source] = name
                taken.add(name)
                break
    return keep_names(inputs, kept, {})


def is_archive_of(archive: Path, source: Path) -> bool:
    """Whether `archive` was made from the very bytes of the recording at `source`."""
    from ecgfast.archive.planning import digest_of_files

    with suppress(EcgfastError, OSError), collected_warnings():
        manifest = Archive(archive).manifest
        paths = [source.parent / file.name for file in manifest.files]
        if [path.stat().st_size for path in paths] != [file.size for file in manifest.files]:
            return False
        if not manifest.exact:  # it lists only the annotations
            paths[:0] = open_source(source).files if is_header(source.name) else [source]
        return paths[:1] == [source] and digest_of_files(paths) == manifest.sha256
    return False


class Earlier(Enum):
    """What has the name of an archive that is to be made."""

    NOTHING = auto()
    FINISHED = auto()
    VALUES_ONLY = auto()  # of this very source, whose bytes the first release did not keep
    DIFFERENT = auto()


def judge_earlier(target: Path, plan: "Contents", *, overwrite: bool) -> Earlier:
    """An archive from another release is as good as a new one, unless it may be replaced."""
    if not os.path.lexists(target):
        return Earlier.NOTHING
    with suppress(FormatError, OSError):
        archive = Archive(target, salvage=True)
        old, new = archive.manifest, plan.manifest
        if archive.reader.verify(decode=False):
            return Earlier.DIFFERENT
        if any(getattr(old, key) != getattr(new, key) for key in _CONTENT):
            return Earlier.DIFFERENT
        if new.exact and not old.exact and not new.bounds:
            return Earlier.VALUES_ONLY
        is_outdated = (old.version, archive.reader.version) != (new.version, frames.VERSION)
        is_outdated |= old.stamps != new.stamps
        is_alike = (old.files, old.folders, old.ecg or ()) == (
            new.files,
            new.folders,
            new.ecg or (),
        )
        if is_alike and old.exact == new.exact and not (overwrite and is_outdated):
            return Earlier.FINISHED
    return Earlier.DIFFERENT
