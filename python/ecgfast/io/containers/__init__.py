"""Recordings inside gzip and zip files."""

from collections.abc import Sequence
from pathlib import Path

from ecgfast.errors import EcgfastError, FormatError
from ecgfast.io import registry
from ecgfast.io.containers.members import members_of
from ecgfast.io.decompression import is_gzip, open_unpacked
from ecgfast.io.discovery import search_files
from ecgfast.io.read_options import ReadOptions
from ecgfast.io.table import text
from ecgfast.io.traces import loaded_copy
from ecgfast.source import Source

# Enough of a file to tell whether it holds a recording.
_GLANCE_BYTES = 1 << 17
_BIDS_TABLES_WITHOUT_SIGNALS = ("_stim.tsv.gz", "events.tsv.gz")


def open_source(path: Path, options: ReadOptions) -> Source:
    """The one recording in a gzip or zip file. Text in gzip is read as it is unpacked."""
    container = "gzip" if is_gzip(path) else "zip"
    if container == "gzip" and _inner_format(path) in (registry.TEXT, None):
        source: Source = text.open_source(path, options)
    else:
        with members_of(path, most_bytes=_GLANCE_BYTES) as members:
            position = members.index(_only_recording(members))
        with members_of(path) as members:
            source = loaded_copy(registry.open_file(members[position], options))
    source.format, source.files = f"{source.format} in {container}", (path,)
    return source


def holds_recording(path: Path) -> bool:
    """Whether the file holds what may be a recording, read or not, or is too damaged to tell."""
    try:
        if is_gzip(path) and (inner := _inner_format(path)) in (registry.TEXT, None):
            is_signal = not path.name.lower().endswith(_BIDS_TABLES_WITHOUT_SIGNALS)
            return inner is not None and is_signal and text.holds_table(path)
        with members_of(path, most_bytes=_GLANCE_BYTES) as members:
            return any(_candidates(members))
    except EcgfastError:
        inner = registry.identify_by_suffix(name := path.with_suffix(""))
        return not is_gzip(path) or (inner.holds_signals if inner else not name.suffix)


def _inner_format(path: Path) -> registry.Format | None:
    with open_unpacked(path) as file:
        return registry.identify_head(path.with_suffix(""), file.read(registry.HEAD_BYTES))


def _candidates(members: Sequence[Path]) -> tuple[list[Path], list[Path], list[Path]]:
    """The recordings, those in a format that is not read, and the files that are packed again."""
    nested = [path for path in members if registry.identify(path) in registry.CONTAINERS]
    contents = search_files(path for path in members if path not in nested)
    return contents.recordings, list(contents.unread), nested


def _only_recording(members: Sequence[Path]) -> Path:
    recordings, unread, nested = _candidates(members)
    if len(recordings) > 1:
        raise FormatError(
            f"it holds {len(recordings):,} recordings; unpack it, and name the folder"
        )
    if nested and not recordings:
        raise FormatError("it holds no recording, but files that are packed again; unpack it")
    # What looks most like a recording can say itself why it is not read.
    if found := recordings or unread or (members if len(members) == 1 else []):
        return found[0]
    raise FormatError(f"it holds no recording ({registry.readable_names()})")
