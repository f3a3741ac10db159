"""What `compress` was given: its recordings, and every other file, which must not go unnoticed."""

import os
import re
import stat
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from ecgfast.archive.manifest import is_header
from ecgfast.archive.neighbours import header_and_parts, sharing_records
from ecgfast.batch.earlier_archives import ARCHIVE_SUFFIX, with_archived_names
from ecgfast.batch.inputs import SOURCES, Inputs, find_inputs
from ecgfast.batch.left_out import is_listing
from ecgfast.batch.names import name_inputs
from ecgfast.errors import EcgfastError, FileError
from ecgfast.io import annotation_files, open_source
from ecgfast.io.diaries import diary_beside, is_diary
from ecgfast.io.discovery import natural_order
from ecgfast.io.locating import belongs_to_record
from ecgfast.results.outcome import Input, Outcome, collected_warnings

_LONGEST_NAME_BYTES = 200  # of an archive, which leaves room for a digest and the suffix


class Sources:
    """The inputs of a run of `compress` into the folder `out`.

    Attributes:
        recordings: Named, and each WFDB header with its namesakes.
        seen: Every file that was looked at so far.
    """

    def __init__(self, inputs: Inputs, out: Path, *, all_files: bool) -> None:
        inputs = list(inputs) if isinstance(inputs, Iterator) else inputs
        found = find_inputs(inputs, SOURCES._replace(may_be_empty=all_files))
        given = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
        folders = [path.resolve() for path in map(Path, given) if path.is_dir()]
        if not found and not found.passed_over:  # as where a disk is not mounted
            raise FileError(f"{folders[0]}: there are no files in this folder")
        self._folders_in_out = {path for path in folders if out.resolve() in path.parents}
        self._out, self._all_files = out, all_files
        self._by_stem = cache(_names_by_stem)
        others = [item for item in found.passed_over if not self._is_output(item)]
        recordings = _without_parts(found)
        # They are still kept, or named, if that header's archive should not hold them.
        kept = {item.source for item in recordings}
        others += [_named_below(item.root, item.path) for item in found if item.source not in kept]
        if all_files and folders and (root := _common_root([*found, *others])):
            # The files of two folders, such as their RECORDS, must not come back over each other.
            named, _ = name_inputs([item._replace(root=root) for item in recordings], ())
            recordings = [a._replace(name=b.name) for a, b in zip(recordings, named, strict=True)]
            others = [_named_below(root, item.path) for item in others]
        recordings = with_archived_names(recordings, out)
        self.recordings = [self._with_namesakes(_unhidden(item)) for item in recordings]
        self._others = {item.path: item for item in others}
        self.seen = {item.path for item in [*found, *others]}
        self._require_apart([*self.recordings, *others])

    def sharing(self) -> frozenset[str]:
        """The sources whose signal files another record has too."""
        suffixes = defaultdict(set)
        for item in self.recordings:
            if item.error is None and item.path.suffix.lower() in (".hea", ARCHIVE_SUFFIX):
                suffixes[item.path.parent].add(item.path.suffix.lower())
        neighbours = {
            folder / name
            for folder, wanted in suffixes.items()
            for names in self._by_stem(folder).values()
            for name in names
            if Path(name).suffix.lower() in wanted
        }
        shared = sharing_records(neighbours)
        return frozenset(item.source for item in self.recordings if item.path in shared)

    def rest(self, outcomes: Sequence[Outcome]) -> tuple[list[Input], list[Path]]:
        """The files that no recording's archive holds: those to keep now, and those left out."""
        taken, of_failed = _Files(), _Files()
        for item, outcome in zip(self.recordings, outcomes, strict=True):
            files = list(map(Path, outcome.figures.get("files", ())))
            taken.update([item.path, *files])
            if outcome.error is not None:
                of_failed.update(_files_of_record(item))
            diary = diary_beside(item.path)
            diaries = [diary] if diary and is_diary(diary) else []
            for path in (*self._further_annotations(files), *diaries):
                name = item.name[: item.name.rfind("/") + 1] + path.name
                self._others.setdefault(path, Input(name, str(path), root=item.root))
        self.seen.update(self._others)
        wanted, left_out = [], []
        for path in sorted(self._others, key=natural_order):
            if taken.holds(path) or of_failed.holds(path):
                continue
            is_empty_folder = _is_folder(path)  # no other is among them
            if (self._all_files or is_diary(path)) and (is_empty_folder or not _is_special(path)):
                wanted.append(self._others[path])
            elif not is_empty_folder:
                left_out.append(path)
        return list(_with_archive_names(wanted, self.recordings)), left_out

    def _with_namesakes(self, item: Input) -> Input:
        """Lists each folder once, where every record would list it to find its annotation files."""
        if item.error is not None or not is_header(item.source):
            return item
        return item._replace(namesakes=self._by_stem(item.path.parent).get(item.path.stem, ()))

    def _further_annotations(self, files: Sequence[Path]) -> Iterator[Path]:
        """Such as `1.rev.atr` and a segment's, which count even if only their record was named."""
        for header in (path for path in files if is_header(path.name)):
            for name in self._by_stem(header.parent).get(header.stem, ()):
                path = header.with_name(name)
                with suppress(OSError):
                    if path not in self.seen and path.is_file() and belongs_to_record(path):
                        yield path

    def _is_output(self, item: Input) -> bool:
        """Whether it is found in the output folder, rather than in an input that lies there."""
        is_folder = _is_folder(item.path)
        if not (is_folder or item.path.suffix == ARCHIVE_SUFFIX or is_listing(item.path)):
            return False
        folder, out = (item.path if is_folder else item.path.parent).resolve(), self._out.resolve()
        if is_folder and item.root.resolve() == out:
            return False
        return folder.is_relative_to(out) and self._folders_in_out.isdisjoint(_with_parents(folder))

    def _require_apart(self, inputs: Iterable[Input]) -> None:
        """An archive inside an input would be deleted with it, though the output lies above."""
        places = {(self._out / item.name).parent for item in inputs if self._folders_in_out}
        for place in places:
            for folder in self._folders_in_out.intersection(_with_parents(place.resolve())):
                raise FileError(
                    f"{self._out}: archives would be written into the input {folder}; "
                    "use another output folder"
                )


class _Files:
    """A set of files. On a disk that ignores case, a header may spell one unlike its folder."""

    def __init__(self) -> None:
        self._spellings: dict[str, set[Path]] = defaultdict(set)
        self._real_folder = cache(os.path.realpath)

    def update(self, paths: Iterable[Path]) -> None:
        for path in paths:
            self._spellings[self._key(path)].add(path)

    def holds(self, path: Path) -> bool:
        spellings = self._spellings.get(self._key(path), set())
        with suppress(OSError):
            return path in spellings or any(map(path.samefile, spellings))
        return False

    def _key(self, path: Path) -> str:
        return f"{self._real_folder(path.parent)}/{path.name}".casefold()


def _names_by_stem(folder: Path) -> dict[str, list[str]]:
    """A folder's names, each under all that it has before a dot: `1.rev.atr` under `1` too."""
    names = defaultdict(list)
    for path in folder.iterdir():
        stem = path.name
        while stem := stem.rpartition(".")[0]:
            names[stem].append(path.name)
    return names


def _is_folder(path: Path) -> bool:
    with suppress(OSError):
        return stat.S_ISDIR(path.lstat().st_mode)
    return False


def _is_special(path: Path) -> bool:
    """Whether it is a pipe, a device or a link to a folder. What cannot be reached will fail."""
    with suppress(OSError):
        return not stat.S_ISREG(path.stat().st_mode)
    return False


def _with_parents(path: Path) -> list[Path]:
    return [path, *path.parents]


def _without_parts(found: Sequence[Input]) -> list[Input]:
    """Less the signal files that a header in a folder above them names."""
    loose = [item for item in found if item.path.suffix.lower() != ".hea"]
    above = {folder for item in loose for folder in item.path.parent.parents}
    headers = (i.path for i in found if is_header(i.source) and i.path.parent in above)
    parts = {part for header in headers for part in header_and_parts(header)[1]}
    return [i for i in found if is_header(i.source) or i.error or i.source.lower() not in parts]


def _common_root(inputs: Sequence[Input]) -> Path | None:
    """The folder above several roots; None if there is just one, or they are on several drives."""
    roots = {item.root for item in inputs}
    with suppress(ValueError):
        return Path(os.path.commonpath(list(roots))) if len(roots) > 1 else None
    return None


def _unhidden(item: Input) -> Input:
    """`decompress` would not find a hidden archive."""
    return item._replace(name=re.sub(r"(^|/)\.", r"\1_.", item.name))


def _named_below(root: Path, path: Path) -> Input:
    return Input(path.relative_to(root).as_posix(), str(path), root=root)


def _files_of_record(item: Input) -> list[Path]:
    """Those that fail with `item`, and will be in its archive once it is mended."""
    if item.error is None and is_header(item.source):
        with suppress(EcgfastError, OSError), collected_warnings():
            files = open_source(item.path).files
            return [*files, *annotation_files(files, item.namesakes)]
    return []


def _with_archive_names(files: Sequence[Input], recordings: Sequence[Input]) -> Iterator[Input]:
    """Names each archive like its file, unless that would hide it, be too long or be taken."""
    uses = Counter(item.name.casefold() for item in [*files, *recordings])
    for item in files:
        parts = item.name.split("/")
        depth = next((at for at, part in enumerate(parts) if part[0] == "."), len(parts) - 1)
        name = "_".join(parts[depth:])
        encoded = os.fsencode(name)
        if name[0] == "." or len(encoded) > _LONGEST_NAME_BYTES or uses[item.name.casefold()] > 1:
            short = encoded[:_LONGEST_NAME_BYTES].decode(errors="ignore").lstrip(".")
            name = f"{short}_{zlib.crc32(os.fsencode('/'.join(parts[depth:]))):08x}"
        root = item.path.parents[len(parts) - depth - 1]
        yield item._replace(name="/".join([*parts[:depth], name]), root=root)
