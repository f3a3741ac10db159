"""The files in a gzip or zip file, as paths that a reader can open.

No file with a name is ever made of them, so a process that is killed leaves none behind.
"""

import io
import os
import stat
import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, TYPE_CHECKING, Any, ClassVar, Self

from ecgfast.errors import FormatError
from ecgfast.io.damage import reporting_damage
from ecgfast.io.decompression import check_members, is_gzip, open_unpacked

_MAX_MEMBERS = 10_000
_MEMORY_BYTES = 16 << 20
_PIECE_BYTES = 1 << 20

Opener = Callable[[], IO[bytes]]

if TYPE_CHECKING:
    _LocalPath = Path
else:
    _LocalPath = type(Path())  # before Python 3.12, Path itself can have no subclass


@contextmanager
def members_of(path: Path, *, most_bytes: int | None = None) -> Iterator[list[Path]]:
    """The files in `path`, as if it were their folder; of each, only the first `most_bytes`."""
    with ExitStack() as stack:
        openers: dict[str, Opener]
        if is_gzip(path):
            openers = {path.stem.lstrip(".") or "recording": partial(open_unpacked, path)}
        else:
            with reporting_damage("a zip file"):
                openers = _zip_openers(stack.enter_context(zipfile.ZipFile(path)), path)
        store = stack.enter_context(tempfile.SpooledTemporaryFile(_MEMORY_BYTES))
        by_path = {(path / name).absolute(): opener for name, opener in openers.items()}

        class Member(_Member):
            contents = _Contents(by_path, store, most_bytes)

        yield [Member(path, name) for name in openers]


def _zip_openers(archive: zipfile.ZipFile, path: Path) -> dict[str, Opener]:
    """For each file that is not hidden, under a name that stays below the zip file's."""
    members = [member for member in archive.infolist() if not member.is_dir()]
    if len(members) > _MAX_MEMBERS:
        raise FormatError(f"it holds {len(members):,} files, and the limit is {_MAX_MEMBERS:,}")
    check_members(members, path)
    openers: dict[str, Opener] = {}
    for member in members:
        parts = PurePosixPath(member.filename.replace("\\", "/").replace(":", "_")).parts
        parts = tuple(part for part in parts if part.strip("/."))
        if parts and not any(part[0] == "." or part == "__MACOSX" for part in parts):
            openers["/".join(parts)] = partial(archive.open, member)
    return openers


class _Contents:
    """Unpacks each member when it is first needed, to the end of one file without a name."""

    def __init__(
        self, openers: Mapping[Path, Opener], store: IO[bytes], most_bytes: int | None
    ) -> None:
        self.openers = openers
        self.store = store
        self._most_bytes = most_bytes
        self._places: dict[Path, range] = {}

    def place_of(self, path: Path) -> range:
        """Where a member's bytes lie in `store`."""
        if (key := Path(path).absolute()) not in self.openers:
            raise FileNotFoundError(2, "no such file", str(path))
        if key not in self._places:
            first = self.store.seek(0, os.SEEK_END)
            for piece in self._pieces(self.openers[key]):
                self.store.write(piece)
            self._places[key] = range(first, self.store.tell())
        return self._places[key]

    def _pieces(self, opener: Opener) -> Iterator[bytes]:
        with reporting_damage("a compressed file"), opener() as content:
            if self._most_bytes:
                yield content.read(self._most_bytes)
            else:
                yield from iter(partial(content.read, _PIECE_BYTES), b"")


class _Member(_LocalPath):
    """A path below a gzip or zip file. Those made from it, such as a sibling's, are so too."""

    contents: ClassVar[_Contents]

    def open(self, *_args: Any, **_options: Any) -> Any:
        place = self.contents.place_of(self)
        return io.BufferedReader(_Stretch(self.contents.store, place, str(self)))

    def stat(self, **_options: Any) -> os.stat_result:
        size = len(self.contents.place_of(self))
        return os.stat_result((stat.S_IFREG, 0, 0, 1, 0, 0, size, 0, 0, 0))

    def exists(self, **_options: Any) -> bool:
        return Path(self).absolute() in self.contents.openers

    is_file = exists

    def glob(self, pattern: str, **_options: Any) -> Iterator[Self]:  # type: ignore[override]
        folder = Path(self).absolute()
        inside = (path for path in self.contents.openers if path.parent == folder)
        return (self / path.name for path in inside if path.match(pattern))

    def __reduce__(self) -> tuple[Any, ...]:
        return Path, (str(self),)


class _Stretch(io.RawIOBase):
    """Some bytes of a file that others read too."""

    def __init__(self, file: IO[bytes], place: range, name: str) -> None:
        self.name = name
        self._file, self._place, self._at = file, place, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if (at := (0, self._at, len(self._place))[whence] + offset) < 0:
            raise OSError("a position lies before the start of the file")
        self._at = at
        return at

    def readinto(self, buffer: Any) -> int:
        wanted = self._place[self._at : self._at + len(buffer)]
        self._file.seek(wanted.start)
        content = self._file.read(len(wanted))
        buffer[: len(content)] = content
        self._at += len(content)
        return len(content)
