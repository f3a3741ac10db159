"""The jobs of `compress`: one recording, or one other file, into its archive."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from ecgfast._version import __version__
from ecgfast.archive.making import make_archive
from ecgfast.archive.manifest import Manifest, is_header
from ecgfast.archive.neighbours import free_record_name
from ecgfast.archive.planning import Contents, copy_plans, own_files, plan_file, recording_plans
from ecgfast.archive.reading import Archive
from ecgfast.archive.storing import track_settings
from ecgfast.batch.earlier_archives import ARCHIVE_SUFFIX, Earlier, judge_earlier
from ecgfast.batch.inputs import Reading, is_archive
from ecgfast.batch.staging import Staging, in_the_way
from ecgfast.errors import ArgumentError, FileError, FormatError, MissingFileError
from ecgfast.io import annotation_files, limits
from ecgfast.io.formats.wfdb.writing import fits_wfdb
from ecgfast.io.twins import original_of
from ecgfast.results.origin import FileState, file_states
from ecgfast.results.outcome import Done, Input, describe
from ecgfast.source import Source

_UNREADABLE = ArgumentError, FormatError, MissingFileError


def target_of(item: Input, out: Path) -> Path:
    """The archive of `item`."""
    return out / f"{item.name}{ARCHIVE_SUFFIX}"


@dataclass(frozen=True)
class FileJob:
    """Keeps any file as it is, or an empty folder.

    An input's `root` is the folder that its archive's folder stands for.
    """

    out: Path
    overwrite: bool

    def __call__(self, item: Input, threads: int) -> Done:
        paths = [] if item.path.is_dir() else [item.path]
        states = file_states(paths)
        plan = plan_file(item.path, item.path.relative_to(item.root).as_posix())
        return self._keep(item, [plan], paths, states, threads)

    def _keep(
        self,
        item: Input,
        plans: Iterable[Contents],
        paths: Sequence[Path],
        states: Sequence[FileState],
        threads: int,
    ) -> Done:
        """Makes the archive of the files `paths`, which had `states` before they were read."""
        target = target_of(item, self.out)
        if target.exists() and any(map(target.samefile, paths)):
            raise FileError(f"{target}: the archive would replace its source; use another folder")
        stamped = (replace(p, manifest=replace(p.manifest, version=__version__)) for p in plans)
        plan = next(stamped)
        track_settings(plan)  # a bound that cannot be applied is the first thing to say
        earlier = judge_earlier(target, plan, overwrite=self.overwrite)
        if earlier is Earlier.DIFFERENT and not self.overwrite:
            raise in_the_way(target)

        reached = {}
        if earlier is not Earlier.FINISHED:
            staging = Staging(target, overwrite=self.overwrite or earlier is Earlier.VALUES_ONLY)
            with staging, staging.create(target) as file:
                try:
                    reached = make_archive(chain([plan], stamped), file, threads)
                finally:
                    _require_unchanged(item, paths, states)
        else:
            _require_unchanged(item, paths, states)
        figures = {
            "archive": str(target),
            "files": list(map(str, paths)),
            "source_bytes": sum(state.size for state in states),
            "archive_bytes": target.stat().st_size,
            "lossless": not plan.manifest.bounds,
            "values_only": not plan.manifest.exact,
        }
        return Done(figures | reached, earlier is Earlier.FINISHED)


@dataclass(frozen=True)
class RecordingJob(FileJob):
    """Compresses a recording.

    Attributes:
        sharing: The sources whose signal files other records have too.
        takes_anything: Whether to keep without loss what cannot be read, or kept within the bounds.
    """

    bounds: dict[str, float]
    reading: Reading
    sharing: frozenset[str] = frozenset()
    takes_anything: bool = False

    def __call__(self, item: Input, threads: int) -> Done:
        try:
            return self._compress(item, threads)
        except _UNREADABLE as error:
            is_mistyped = isinstance(error, ArgumentError) and self.reading.leads is not None
            if not self.takes_anything or is_mistyped:
                raise
            cause = describe(error, item.source).removeprefix(f"{item.source}: ")
        with suppress(*_UNREADABLE):
            if self.bounds:
                done = replace(self, bounds={})._compress(item, threads)
                limits.warn(item.path, f"it is kept without loss, since it takes no bound: {cause}")
                return done
        done = super().__call__(item._replace(root=item.path.parent), threads)
        limits.warn(item.path, f"it is kept as a plain file, since it was not read: {cause}")
        return done

    def _compress(self, item: Input, threads: int) -> Done:
        main_state = file_states([item.path])  # text is parsed as it is opened
        source, ecg = self._open(item.path)
        own = own_files(source)
        annotations = annotation_files(own, item.namesakes)
        if self.bounds and is_header(item.source):
            annotations = [path for path in annotations if path != original_of(item.path)]
        elif self.bounds:
            own = own[:1]  # a sidecar will not come back
        paths = [*own, *annotations]
        states = main_state + file_states(paths[1:])

        shares = item.source in self.sharing
        if is_archive(item.path):
            archive = Archive(item.path, threads=threads)
            if archive.manifest.bounds:
                raise ArgumentError(
                    f"{item.source}: this archive is lossy already; compress its source instead"
                )
            plans = copy_plans(archive, ecg, self.bounds, shares_files=shares)
        else:
            plans = recording_plans(source, annotations, ecg, self.bounds, shares_files=shares)
        done = self._keep(item, self._completed(plans, item, paths), paths, states, threads)
        _warn_of_outliers(item.path, source)
        return done

    def _open(self, path: Path) -> tuple[Source, tuple[int, ...]]:
        """The recording and its ECG channels. To be kept without loss, it need not have any."""
        try:
            record = self.reading.open(path)
        except (ArgumentError, FormatError):
            if self.bounds or self.reading.leads is not None:
                raise
            return self.reading.open_source(path), ()
        return record.source, record.channels

    def _completed(
        self, plans: Iterable[Contents], item: Input, paths: Sequence[Path]
    ) -> Iterator[Contents]:
        """With the unit that was given, and a name for the WFDB record that will be restored."""
        for plan in plans:
            manifest = _with_unit(plan.manifest, self.reading.unit)
            if not manifest.exact and not fits_wfdb(manifest.channels):
                raise FormatError("WFDB cannot hold its mix of rates; compress it without a bound")
            if (manifest.has_twin or not manifest.exact) and not is_archive(item.path):
                stem = item.name.rpartition("/")[2]
                name = free_record_name(stem, item.path.parent, () if manifest.exact else paths)
                manifest = replace(manifest, record=name)
            yield replace(plan, manifest=manifest)


def _with_unit(manifest: Manifest, unit: str | None) -> Manifest:
    channels = tuple(
        replace(channel, unit=channel.unit or unit) if number in (manifest.ecg or ()) else channel
        for number, channel in enumerate(manifest.channels)
    )
    return replace(manifest, channels=channels)


def _require_unchanged(item: Input, paths: Sequence[Path], states: Sequence[FileState]) -> None:
    with suppress(FileNotFoundError):
        if file_states(paths) == tuple(states):
            return
    raise FileError(f"{item.source}: it changed while it was read; run again")


def _warn_of_outliers(path: Path, source: Source) -> None:
    for channel, decimals in source.decimals.items():
        if decimals.has_outliers:
            label = source.channels[channel].label
            limits.warn(
                path,
                f"channel {label} has values beyond {decimals.limit:.3g}, far from its "
                "others; the archive keeps them, but a restored WFDB record may mark them missing",
            )
