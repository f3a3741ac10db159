"""The WFDB record that is restored in place of a source whose own bytes an archive lacks."""

import sys
from collections.abc import Callable, Iterator
from pathlib import PurePosixPath

from ecgfast.archive.manifest import Manifest
from ecgfast.archive.reading import Archive
from ecgfast.io.formats.wfdb.framing import FramedSource
from ecgfast.io.formats.wfdb.lead_marks import lead_marks
from ecgfast.io.formats.wfdb.writing import NewFile, as_wfdb, record_name
from ecgfast.source import Loss, Source


def wfdb_files(archive: Archive, loss_of: Callable[[Source], Loss | None]) -> Iterator[NewFile]:
    """Its files, the header last. `loss_of` gives what the header is to say of its samples."""
    manifest, name = archive.manifest, wfdb_name(archive)
    comments = list(manifest.comments)
    if archive.reader.version == 1:  # under the names and units that it always had
        framed, inner = FramedSource(archive.source()), record_name(name, longest=sys.maxsize)
        for file in as_wfdb(framed, inner, comments, loss_of(framed), ascii_units=False):
            yield file._replace(name=f"{name}.hea") if file.name == f"{inner}.hea" else file
        return
    if manifest.ecg is not None and manifest.sha256:
        comments += lead_marks(manifest.channels, manifest.ecg)
    framed = FramedSource(archive.source(), _frame_rate(manifest))
    signals = f"{name}_own" if manifest.shared else name
    yield from as_wfdb(framed, name, comments, loss_of(framed), signal_stem=signals)


def wfdb_name(archive: Archive) -> str:
    """What its header and its annotation files are called, less their suffixes."""
    if archive.reader.version == 1:
        return archive.path.stem
    return record_name(archive.manifest.record or archive.path.stem)


def annotation_name(name: str, record: str) -> str:
    """The name of an annotation file beside the WFDB record called `record`."""
    return record + PurePosixPath(name).suffix


def _frame_rate(manifest: Manifest) -> float | None:
    """That of a WFDB source, at which its annotations count time."""
    for slot in (slot for region in manifest.regions for slot in region.slots):
        if manifest.format == "WFDB" and slot.channel is not None:
            return manifest.channels[slot.channel].fs / slot.per_frame
    return None
