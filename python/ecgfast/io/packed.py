"""Recordings inside gzip and zip files.

Text in gzip is read as it is unpacked. Anything else is unpacked into a temporary folder, which is
gone again before the recording is handed over.
"""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from ecgfast import io
from ecgfast.errors import EcgfastError, FormatError
from ecgfast.io import limits, registry
from ecgfast.io.damage import reporting_damage
from ecgfast.io.discovery import search_folder
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.table import text
from ecgfast.io.table.text.dialect import holds_rows
from ecgfast.io.traces import loaded_copy
from ecgfast.io.unpacking import GZIP_MARK, open_unpacked
from ecgfast.source import Source

_MAX_MEMBERS = 10_000
_GLANCE_MEMBERS, _GLANCE_BYTES = 64, 1 << 18
# Python unpacks each read of the other methods whole, however large that is.
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_ENCRYPTED = 1


def open_source(path: Path, options: ReadOptions) -> Source:
    """The one recording in a gzip or zip file."""
    container = "gzip" if _is_gzip(path) else "zip"
    if container == "gzip" and _inner_format(path) in (registry.TEXT, None):
        source: Source = text.open_source(path, options)
    else:
        with _unpacked(path) as folder:
            source = loaded_copy(io.open_source(_only_recording(folder), **options.keywords()))
    source.format, source.files = f"{source.format} in {container}", (path,)
    return source


def holds_recording(path: Path) -> bool:
    """Whether the first bytes of what the file holds are a recording's, or it may be damaged."""
    try:
        if _is_gzip(path) and (inner := _inner_format(path)) in (registry.TEXT, None):
            is_stimulus = path.name.lower().endswith(("_stim.tsv.gz", "events.tsv.gz"))  # BIDS
            return inner is not None and not is_stimulus and holds_rows(text.first_lines(path))
        with _unpacked(path, only_heads=True) as folder:
            return bool(search_folder(folder).recordings)
    except EcgfastError:
        inner = registry.identify_by_suffix(name := path.with_suffix(""))
        is_known = inner is not None and inner.reader is not None and name.suffix.lower() != ".txt"
        return is_known or path.suffix.lower() == ".zip"


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == GZIP_MARK or path.suffix.lower() == ".gz"


def _inner_format(path: Path) -> registry.Format | None:
    with open_unpacked(path) as file:
        return registry.identify_head(path.with_suffix(""), file.read(registry.HEAD_BYTES))


def _only_recording(folder: Path) -> Path:
    contents = search_folder(folder)
    found = contents.recordings
    if len(found) > 1:
        raise FormatError(f"it holds {len(found):,} recordings; unpack it, and name the folder")
    files = [path for path in contents.files() if path.is_file()]
    # What looks most like a recording can say itself why it is not read.
    if found := found or list(contents.unread) or (files if len(files) == 1 else []):
        return found[0]
    raise FormatError(f"it holds no recording ({registry.readable_names()})")


@contextmanager
def _unpacked(path: Path, *, only_heads: bool = False) -> Iterator[Path]:
    """A folder with the files in `path`. Messages speak of that folder as `path`."""
    with tempfile.TemporaryDirectory(prefix="ecgfast-") as name, limits.naming_as(name, path):
        for member, content in _members(path, _GLANCE_MEMBERS if only_heads else _MAX_MEMBERS):
            with reporting_damage("a compressed file"):
                head = content.read(_GLANCE_BYTES)
            if _is_container(member, head):
                continue  # it might hold itself
            target = Path(name, member)
            target.parent.mkdir(parents=True, exist_ok=True)
            with target.open("wb") as file:
                file.write(head)
                if not only_heads:
                    shutil.copyfileobj(_Checked(content), file)
        yield Path(name)


class _Checked:
    """Tells damage to what is read from a failure to write it, such as a full disk."""

    def __init__(self, content: IO[bytes]) -> None:
        self._content = content

    def read(self, size: int = -1) -> bytes:
        with reporting_damage("a compressed file"):
            return self._content.read(size)


def _is_container(name: Path, head: bytes) -> bool:
    format = registry.identify_head(name, head)
    return format is not None and format.reader == "io.packed"


def _members(path: Path, most: int) -> Iterator[tuple[Path, IO[bytes]]]:
    """Each file in `path`, under a name that cannot leave the folder that it is unpacked into."""
    if _is_gzip(path):
        with open_unpacked(path) as content:
            yield Path(path.stem.lstrip(".") or "recording"), content
        return
    with reporting_damage("a zip file"), zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        if len(members) > _MAX_MEMBERS:
            raise FormatError(f"it holds {len(members):,} files, and the limit is {_MAX_MEMBERS:,}")
        check_members(members, path)
        for member in members[:most]:
            parts = PurePosixPath(member.filename.replace("\\", "/").replace(":", "_")).parts
            parts = tuple(part for part in parts if part.strip("/."))
            if parts and not any(part[0] == "." or part == "__MACOSX" for part in parts):
                with archive.open(member) as content:
                    yield Path(*parts), content


def check_members(members: list[zipfile.ZipInfo], path: Path) -> None:
    """Refuses the files of the zip file `path`, unless they can be unpacked within the limit."""
    limits.check_unpacked(sum(member.file_size for member in members), path.stat().st_size)
    if any(member.flag_bits & _ENCRYPTED for member in members):
        raise FormatError("it is locked with a password; unpack it first")
    if any(member.compress_type not in _BOUNDED_METHODS for member in members):
        raise FormatError("it is compressed with another method than deflate; unpack it first")
