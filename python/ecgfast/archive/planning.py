"""Decides what an .ecgz archive will hold: which samples, which files, and in what form."""

import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from pathlib import Path

from ecgfast import codec
from ecgfast.archive.manifest import (
    EXACT_ENCODINGS,
    FILES_ONLY,
    KEPT_STREAM,
    NOTES_STREAM,
    OUTLIERS_STREAM,
    PACKED_ENCODINGS,
    PIECES_STREAM,
    Manifest,
    StoredFile,
    is_header,
)
from ecgfast.archive.reading import Archive
from ecgfast.archive.track_layout import Feed, Layout, outlier_runs, read_bytes
from ecgfast.archive.zip_members import zipped_header
from ecgfast.errors import FormatError
from ecgfast.io.binary.regions import BinarySource
from ecgfast.io.registry import ECGZ, identify
from ecgfast.source import Source

# Changed samples can be packed into files of these formats; others have checksums or compression.
_PACKED_FORMATS = ("WFDB", "EDF", "BDF", "ISHNE")
# The codec's sums cover stored samples, of which a skew hides some and a repeated segment shows
# some twice. So a bound on an average may need a margin.
_SHARES_OF_BOUNDS = (1.0, 0.9, 0.5, 0.0)


@dataclass(frozen=True)
class Contents:
    """What an archive will hold, and where to get it.

    Attributes:
        paths: Where the manifest's files are, if they are on a disk.
        outliers: Gives the bytes of their stream.
        share: How much of each of the manifest's bounds the codec may use.
    """

    manifest: Manifest
    source: Source | None = None
    tracks: Sequence[codec.Track] = ()
    samples: Sequence[Feed] = ()
    streams: Sequence[Feed] = ()
    paths: Sequence[Path] = ()
    outliers: Callable[[], Iterable[bytes]] = tuple
    share: float = 1.0


def recording_plans(
    source: Source,
    annotations: Sequence[Path],
    ecg: Sequence[int],
    bounds: dict[str, float],
    *,
    shares_files: bool = False,
) -> Iterator[Contents]:
    """Plans that keep every byte of `source` or, with `bounds`, its files or else its values.

    The first gives the smallest archive; each later one is for when the one before fails its proof.
    With `shares_files`, other records have its signal files too, so no bound may change them.
    """
    if not bounds:
        packed = _packed_files(source, PACKED_ENCODINGS)
        yield _with_models(_plan(source, annotations, ecg, packed))
        yield _plan(source, annotations, ecg, _packed_files(source, EXACT_ENCODINGS))
        return
    packed = _packed_files(source, EXACT_ENCODINGS)
    exact = _is_all_packed(source, packed) and not shares_files
    plan = _plan(source, annotations, ecg, packed if exact else {}, exact=exact)
    yield from _bounded(plan, bounds, shares_files)


def plan_file(path: Path, name: str) -> Contents:
    """Plans to keep a file that is no recording, or an empty folder, under the relative `name`."""
    paths = [] if path.is_dir() else [path]
    manifest = Manifest(
        FILES_ONLY,
        start=None,
        channels=(),
        scales=(),
        ecg=None,
        regions=(),
        files=tuple(StoredFile(name, each.stat().st_size) for each in paths),
        exact=True,
        sha256=digest_of_files(paths),
        folders=() if paths else (name,),
        earlier_loss=_loss_of_archive(path),
    )
    return Contents(manifest, streams=_kept(manifest, paths), paths=paths)


def copy_plans(
    archive: Archive, ecg: Sequence[int], bounds: dict[str, float], *, shares_files: bool = False
) -> Iterator[Contents]:
    """Plans, like those of `recording_plans`, to store again what the lossless `archive` holds."""
    reader, manifest = archive.reader, archive.manifest
    manifest = replace(manifest, ecg=tuple(ecg) or manifest.ecg)
    samples = [
        Feed(track, reader.n_samples(track), partial(reader.read, track))
        for track in range(len(reader.tracks))
    ]

    def copies(*streams: int) -> list[Feed]:
        return [Feed(n, reader.n_bytes(n), partial(reader.read_bytes, n)) for n in streams]

    if bounds and manifest.exact and (shares_files or not manifest.is_packed or manifest.modelled):
        manifest, files = _values_only(archive, manifest)
    else:
        files = copies(KEPT_STREAM, PIECES_STREAM)
    streams = files + copies(NOTES_STREAM, OUTLIERS_STREAM)
    plan = Contents(manifest, archive.source(with_gains=False), reader.tracks, samples, streams)
    yield from _bounded(plan, bounds, shares_files) if bounds else [plan]


def own_files(source: Source) -> list[Path]:
    """The files of `source`, less any outside its folder, such as a study's common sidecar."""
    folder = source.files[0].parent
    return [
        p
        for p in source.files
        if p.is_relative_to(folder) and ".." not in p.parts[len(folder.parts) :]
    ]


def digest_of_files(paths: Iterable[Path]) -> str:
    """A manifest's `sha256`."""
    whole = hashlib.sha256()
    for path in paths:
        with path.open("rb") as file:
            whole.update(hashlib.file_digest(file, "sha256").digest())
    return whole.hexdigest()


def _loss_of_archive(path: Path) -> str:
    """A lossy archive that is kept as a file is no less lossy."""
    with suppress(FormatError):
        if path.is_file() and identify(path) is ECGZ:
            return Archive(path).manifest.lossy or ""
    return ""


def _plan(
    source: Source,
    annotations: Sequence[Path],
    ecg: Sequence[int],
    packed: dict[Path, int],
    *,
    exact: bool = True,
) -> Contents:
    layout = Layout(source, ecg)
    if isinstance(source, BinarySource):
        for region in source.regions:
            layout.add_region(region, packed.get(region.path))
    else:
        layout.add_values()
    own = own_files(source)
    main, is_wfdb = own[0], is_header(own[0].name)
    kept = [*own, *annotations] if exact else list(annotations)
    manifest = Manifest(
        source.format,
        source.start,
        source.channels,
        source.scales,
        tuple(ecg) or (None if source.ecg is None else ()),
        tuple(layout.regions),
        tuple(StoredFile(p.relative_to(main.parent).as_posix(), p.stat().st_size) for p in kept),
        exact=exact,
        sha256=digest_of_files([*own, *annotations] if exact or is_wfdb else [main]),
        comments=() if exact else _comments(main.read_bytes() if is_wfdb else zipped_header(main)),
        own_files=len(own) if exact and not _is_all_packed(source, packed) else 0,
        rounded=tuple(channel for channel, each in source.decimals.items() if each.is_rounded),
        earlier_loss=source.loss.bound if source.loss else "",
    )
    streams = _kept(manifest, kept) + layout.notes
    outliers = partial(outlier_runs, source)
    return Contents(manifest, source, layout.tracks, layout.samples, streams, kept, outliers)


def _with_models(plan: Contents) -> Contents:
    """`plan`, with the files that repeat the samples told from those."""
    modelled = () if is_header(plan.paths[0].name) else tuple(range(plan.manifest.own_files))
    manifest = replace(plan.manifest, modelled=modelled)
    others = [feed for feed in plan.streams if feed.number != KEPT_STREAM]
    return replace(plan, manifest=manifest, streams=_kept(manifest, plan.paths) + others)


def _bounded(plan: Contents, bounds: dict[str, float], shares_files: bool) -> Iterator[Contents]:
    manifest = replace(plan.manifest, bounds=bounds, shared=shares_files)
    return (replace(plan, manifest=manifest, share=share) for share in _SHARES_OF_BOUNDS)


def _values_only(archive: Archive, manifest: Manifest) -> tuple[Manifest, list[Feed]]:
    """`manifest` without the files that need exact samples, and the feeds of those that stay."""
    starts = [0, *accumulate(manifest.kept_sizes())]
    numbers = range(len(manifest.files))
    staying = [n for n in numbers if not manifest.is_own(n) and n not in manifest.modelled]

    def read(number: int, start: int, stop: int) -> bytes:
        return archive.kept_bytes(starts[number] + start, starts[number] + stop)

    main, own = manifest.files[0], manifest.own_stamp()
    values_only = replace(
        manifest,
        regions=tuple(region._replace(file=None, offset=0) for region in manifest.regions),
        files=tuple(manifest.files[number] for number in staying),
        exact=False,
        comments=_comments(read(0, 0, main.size)) if is_header(main.name) else (),
        own_files=0,
        modelled=(),
        stamps=(*(manifest.stamps[number] for number in staying), own) if own else (),
    )
    feeds = [Feed(KEPT_STREAM, manifest.files[n].size, partial(read, n)) for n in staying]
    return values_only, feeds


def _packed_files(source: Source, encodings: Collection[str]) -> dict[Path, int]:
    """The numbers of the files that packing their samples again gives back."""
    if not isinstance(source, BinarySource) or not source.format.startswith(_PACKED_FORMATS):
        return {}
    packed = {path: number for number, path in enumerate(own_files(source))}
    shapes: dict[Path, object] = {}
    for region in source.regions:
        shape = region.offset, region.n_frames, region.encoding, [slot[:3] for slot in region.slots]
        if region.encoding not in encodings or shapes.setdefault(region.path, shape) != shape:
            packed.pop(region.path, None)
    return {path: number for path, number in packed.items() if path in shapes}


def _is_all_packed(source: Source, packed: Collection[Path]) -> bool:
    return isinstance(source, BinarySource) and all(r.path in packed for r in source.regions)


def _kept(manifest: Manifest, paths: Sequence[Path]) -> list[Feed]:
    return [
        Feed(KEPT_STREAM, stop - start, partial(read_bytes, path, start))
        for path, spans in zip(paths, manifest.kept_spans(), strict=True)
        for start, stop in spans
    ]


def _comments(header: bytes) -> tuple[str, ...]:
    """Less those that we wrote, which are written anew where they still hold."""
    lines = (line.strip().decode("latin-1") for line in header.splitlines())
    return tuple(line for line in lines if line[:1] == "#" and not line.startswith("# ecgfast:"))
