"""Finds the recordings in a folder, and says what else is there."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path

from ecgfast.errors import EcgfastError
from ecgfast.io import limits
from ecgfast.io.diaries import is_diary
from ecgfast.io.formats.wfdb.header import Header, read_header
from ecgfast.io.locating import belongs_to_record
from ecgfast.io.registry import OTHER_ARCHIVE, XML, holds_recording, identify, identify_by_suffix
from ecgfast.io.walking import Folder, walk

# Most XML beside recordings is notes or scoring. An ECG's says what it is in its opening tags.
_ECG_WORDS = re.compile(rb"e[ck]g|cardio|waveform", re.IGNORECASE)
_XML_OPENING_BYTES = 512


@dataclass
class FolderContents:
    """What a folder and those below it hold.

    Attributes:
        recordings: The main file of each recording, in natural order.
        unreachable: The cause, for each folder that cannot be listed and link that leads nowhere.
        unread: The cause, for each file that looks like a recording but has no reader.
    """

    recordings: list[Path] = field(default_factory=list)
    unreachable: dict[Path, str] = field(default_factory=dict)
    unread: dict[Path, str] = field(default_factory=dict)
    _folders: list[Folder] = field(default_factory=list)

    def files(self) -> Iterator[Path]:
        """Every file, each empty folder, and each link to a folder that was searched anyway."""
        for folder in self._folders:
            yield from (folder.path / name for name in folder.names)
        yield from (folder.path for folder in self._folders[1:] if folder.is_empty)


def find_recordings(folder: str | os.PathLike[str]) -> list[Path]:
    """The main file of each recording in `folder` and below it, in natural order.

    Segments, signal files, annotations, hidden files and notes are left out. A damaged recording is
    listed, so that reading it can report that.

    Warns:
        EcgfastWarning: For a folder that cannot be listed, and a link that leads nowhere.
    """
    contents = search_folder(Path(folder))
    for path in sorted(contents.unreachable.keys() - {Path(folder), *contents.recordings}):
        limits.warn(path, contents.unreachable[path])
    return contents.recordings


def search_folder(top: Path, *, hidden: bool = False) -> FolderContents:
    """What `top` holds; with `hidden`, the files in hidden folders too, but as no recordings."""
    contents = FolderContents()
    for folder in walk(top, hidden=hidden):
        contents._folders.append(folder)
        if folder.error is not None:
            cause = f"this folder cannot be searched ({folder.error.strerror})"
            contents.unreachable[folder.path] = cause
        elif not folder.is_hidden:
            _sort_out(folder.path, [name for name in folder.names if name[0] != "."], contents)
    contents.recordings.sort(key=natural_order)
    return contents


def search_files(files: Iterable[Path]) -> FolderContents:
    """The recordings among `files`, which may lie in several folders."""
    contents = FolderContents()
    for folder, paths in groupby(sorted(files, key=_folder_of), _folder_of):
        _sort_out(folder, [path.name for path in paths], contents)
    return contents


def _folder_of(path: Path) -> Path:
    return path.parent


def annotation_files(files: Iterable[Path], names: Iterable[str] | None = None) -> list[Path]:
    """The other files of the WFDB record that has `files`.

    They are those named like its header. `names` are those in the header's folder, for a caller
    who has listed it already.
    """
    header, *_ = own = list(files)
    if header.suffix.lower() != ".hea":
        return []
    if names is None:
        names = (path.name for path in header.parent.iterdir())
    alike = (header.with_name(name) for name in names if name.rpartition(".")[0] == header.stem)
    found = {path for path in alike if path.is_file() and belongs_to_record(path)}
    return sorted(path for path in found if not any(_is_same_file(path, each) for each in own))


def natural_order(path: Path) -> str:
    """A sorting key under which 9 comes before 10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), str(path))


def _is_same_file(first: Path, second: Path) -> bool:
    """On a disk that ignores case, a header may spell a file's name unlike the folder does."""
    alike = first.name.casefold() == second.name.casefold()
    return first == second or (alike and first.samefile(second))


def _sort_out(folder: Path, names: list[str], contents: FolderContents) -> None:
    headers = {
        name: _header_or_none(folder / name) for name in names if name.lower()[-4:] == ".hea"
    }
    records = {name[:-4] for name in headers}
    parts: set[str] = set()
    for header in headers.values():
        if header is not None:
            parts.update(f"{segment}.hea".lower() for segment, _ in header.segments)
            parts.update(signal.file.lower() for signal in header.signals)
    for name in names:
        path = folder / name
        if name.lower() in parts or is_diary(path):
            continue
        if cause := _why_unreachable(path):
            contents.unreachable[path] = cause
        if name in headers or _is_recording(path, records):
            contents.recordings.append(path)
        elif not cause and (cause := _why_unread(path)):
            contents.unread[path] = cause


def _why_unreachable(path: Path) -> str | None:
    try:
        path.stat()
    except OSError as error:
        with suppress(OSError):
            return f"it links to {path.readlink()}, which cannot be reached ({error.strerror})"
        return error.strerror
    return None


def _why_unread(path: Path) -> str | None:
    with suppress(OSError):
        format = identify(path) if path.is_file() else None
        if format is None or format.reader is not None or not format.holds_signals:
            return None
        if format is XML:
            return _why_xml_is_unread(path)
        if format is OTHER_ARCHIVE:
            inner = identify_by_suffix(path.with_suffix(""))
            may_hold_one = inner is None or inner.holds_signals
            cause = f"it is {format.name}, which may hold recordings; {format.advice}"
            return cause if may_hold_one else None
        return f"it looks like a recording in {format.name}, which is not read; {format.advice}"
    return None


def _why_xml_is_unread(path: Path) -> str | None:
    if path.suffix.lower() != ".xml":  # a page or a picture
        return None
    with path.open("rb") as file:
        opening = file.read(_XML_OPENING_BYTES)
    plain = opening.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    if opening and not plain.startswith(b"<"):
        return "it is damaged: it does not begin as XML does"
    if _ECG_WORDS.search(plain):
        return f"it looks like a recording in XML, which is not read; {XML.advice}"
    return None


def _header_or_none(path: Path) -> Header | None:
    try:
        return read_header(path) if path.is_file() else None
    except (EcgfastError, OSError):
        return None


def _is_recording(path: Path, records: set[str]) -> bool:
    suffix = path.suffix.lower()
    has_known_suffix = identify_by_suffix(path) is not None
    try:
        if not path.is_file():
            return has_known_suffix and not path.exists()  # a broken link is worth a report
        if path.stem in records:
            return not belongs_to_record(path) and holds_recording(path)
        return suffix in (".dat", ".ecg") or holds_recording(path)
    except OSError:
        return has_known_suffix
