"""What the other files in its folder mean for a recording's archive."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ecgfast.archive.manifest import is_header
from ecgfast.archive.reading import Archive
from ecgfast.errors import EcgfastError
from ecgfast.io.formats.wfdb.header import read_header
from ecgfast.io.formats.wfdb.writing import record_name


def sharing_records(paths: Iterable[Path]) -> set[Path]:
    """Those of some headers and archives whose samples are in a file of another of them."""
    parts = {path: header_and_parts(path) for path in paths}
    owners = defaultdict(set)
    for header, names in parts.values():
        for name in names:
            owners[name].add(header)
    # A segment's own header is no rival of the record that it is part of, but its rivals are.
    rivals = {header for headers in owners.values() if len(headers) > 1 for header in headers}
    return {path for path, (header, names) in parts.items() if rivals & {header, *names}}


def free_record_name(stem: str, folder: Path, replaced: Collection[Path]) -> str:
    """A name for a restored WFDB record, if that of its archive is taken in its source's folder.

    Gives "" if it is free, or taken only by `replaced`, the files that the record stands in for.
    """

    def is_free(name: str) -> bool:
        paths = (folder / f"{name}{suffix}" for suffix in (".hea", ".dat"))
        return all(path in replaced or not path.exists() for path in paths)

    name = usual = record_name(stem)
    while not is_free(name):
        name = record_name(f"{name}_wfdb")
    return "" if name == usual else name


def header_and_parts(path: Path) -> tuple[str, Sequence[str]]:
    """In lower case, the path of a record's header, and of the files that hold its samples."""
    main, names = "", []
    with suppress(EcgfastError, OSError):
        if is_header(path.name) and path.is_file():
            header = read_header(path)
            names = [f"{segment}.hea" for segment, length in header.segments if length]
            names += [signal.file for signal in header.signals]
            main, names = path.name, [name for name in names if name not in ("~", "~.hea")]
        elif path.is_file() and (manifest := Archive(path).manifest).exact and manifest.regions:
            main = manifest.files[0].name
            names = [manifest.files[r.file].name for r in manifest.regions if r.file is not None]
    return main and str(path.parent / main).lower(), [str(path.parent / n).lower() for n in names]
