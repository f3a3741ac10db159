"""The WFDB record that is restored beside a source in another format, or in place of it."""

import sys
from collections.abc import Iterator
from pathlib import PurePosixPath

from ecgfast.archive.manifest import Manifest
from ecgfast.archive.reading import Archive
from ecgfast.io.formats.wfdb.lead_marks import lead_mark
from ecgfast.io.formats.wfdb.writing import NewFile, as_wfdb, record_name
from ecgfast.io.labels import names_ecg
from ecgfast.io.leads import find_ecg
from ecgfast.io.twins import twin_comment


def twin_files(archive: Archive, *, beside_originals: bool) -> Iterator[NewFile]:
    """Its files, the header last."""
    manifest, name = archive.manifest, twin_name(archive, beside_originals=beside_originals)
    if archive.reader.version == 1:
        yield from _as_first_released(archive, name)
        return
    comments = list(manifest.comments)
    if manifest.ecg is not None and manifest.sha256 and not _labels_tell_the_leads(manifest):
        comments.append(lead_mark(manifest.ecg))
    if beside_originals:
        comments.append(twin_comment(*manifest.files[0]))
    signals = f"{name}_own" if manifest.shared else name
    yield from as_wfdb(
        archive.source(), name, comments, frame_rate=_frame_rate(manifest), signal_stem=signals
    )


def twin_name(archive: Archive, *, beside_originals: bool) -> str:
    """What its header and its annotation files are called, less their suffixes."""
    if archive.reader.version == 1:
        return archive.path.stem
    name = record_name(archive.manifest.record or archive.path.stem)
    taken = {file.name.casefold() for file in archive.manifest.files if beside_originals}
    return record_name(f"{name}_wfdb") if f"{name}.dat".casefold() in taken else name


def annotation_name(name: str, record: str) -> str:
    """The name of an annotation file beside the WFDB record called `record`."""
    return record + PurePosixPath(name).suffix


def _as_first_released(archive: Archive, name: str) -> Iterator[NewFile]:
    """The same bytes as ever, so that what was restored before counts as there already."""
    inner = record_name(name, longest=sys.maxsize)
    for file in as_wfdb(archive.source(), inner, archive.manifest.comments, ascii_units=False):
        yield file._replace(name=f"{name}.hea") if file.name == f"{inner}.hea" else file


def _labels_tell_the_leads(manifest: Manifest) -> bool:
    named = [at for at, channel in enumerate(manifest.channels) if names_ecg(channel.label)]
    return bool(named) and list(manifest.ecg or ()) == named == find_ecg(manifest.channels)


def _frame_rate(manifest: Manifest) -> float | None:
    """That of a WFDB source, at which its annotations count time."""
    for slot in (slot for region in manifest.regions for slot in region.slots):
        if manifest.format == "WFDB" and slot.channel is not None:
            return manifest.channels[slot.channel].fs / slot.per_frame
    return None
