"""The jobs of `compress`: one recording, or one other file, into its archive."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

from ecgfast._shared.permissions import OWNER, copy_mode, restrict
from ecgfast._version import __version__
from ecgfast.archive.making import make_archive
from ecgfast.archive.manifest import Manifest, Stamp, is_header
from ecgfast.archive.neighbours import free_record_name
from ecgfast.archive.planning import Contents, copy_plans, own_files, plan_file, recording_plans
from ecgfast.archive.reading import Archive
from ecgfast.archive.storing import track_settings
from ecgfast.archive.zip_members import has_other_members
from ecgfast.batch.earlier_archives import ARCHIVE_SUFFIX, Earlier, judge_earlier
from ecgfast.batch.inputs import is_archive
from ecgfast.batch.opening import Opened, open_whole
from ecgfast.batch.staging import Staging, in_the_way
from ecgfast.errors import ArgumentError, FileError, FormatError, MissingFileError
from ecgfast.io import ReadOptions, annotation_files, limits
from ecgfast.io.digest import source_digest
from ecgfast.io.formats.wfdb.framing import fits_wfdb
from ecgfast.io.formats.wfdb.writing import warn_of_outliers
from ecgfast.results.origin import FileState, file_states
from ecgfast.results.outcome import Done, Input, describe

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
        stamps = tuple(self._stamp(item, [path]) for path in paths)
        plan = replace(plan, manifest=replace(plan.manifest, stamps=stamps))
        return self._keep(item, [plan], paths, states, threads)

    def _stamp(self, item: Input, paths: Sequence[Path]) -> Stamp:
        """The time of the first of `paths`, and the permissions that all give."""
        folder = target_of(item, self.out).parent
        return Stamp(paths[0].stat().st_mtime_ns, copy_mode(paths, folder))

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

        reached, mode = {}, OWNER | copy_mode(paths or [item.path], target.parent)
        if earlier is not Earlier.FINISHED:
            staging = Staging(target, overwrite=self.overwrite or earlier is Earlier.VALUES_ONLY)
            with staging, staging.create(target, mode=mode & 0o666) as file:
                try:
                    reached = make_archive(map(_with_digest, chain([plan], stamped)), file, threads)
                finally:
                    _require_unchanged(item, paths, states)
        else:
            _require_unchanged(item, paths, states)
        restrict(target, mode)  # it may be from an earlier run
        figures = {
            "archive": str(target),
            "files": list(map(str, paths)),
            "source_bytes": sum(state.size for state in states),
            "archive_bytes": target.stat().st_size,
            "lossless": not plan.manifest.lossy,
            "lossy": plan.manifest.lossy,
            "lossy_before": bool(plan.manifest.earlier_loss),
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
    reading: ReadOptions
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
        opened = open_whole(item.path, self.reading, needs_ecg=bool(self.bounds))
        source, ecg = opened.source, opened.ecg
        own = own_files(source)
        annotations = annotation_files(own, item.namesakes)
        if self.bounds:
            _require_boundable(item, opened)
            own = own if is_header(item.source) else own[:1]  # a sidecar will not come back
        paths = [*own, *annotations]
        states = main_state + file_states(paths[1:])

        shares = item.source in self.sharing
        if is_archive(item.path):
            archive = Archive(item.path, threads=threads)
            if archive.manifest.bounds:
                raise _lossy_already(item)
            plans = copy_plans(archive, ecg, self.bounds, shares_files=shares)
        else:
            plans = recording_plans(source, annotations, ecg, self.bounds, shares_files=shares)
            plans = (self._with_files(plan, item, own, paths) for plan in plans)
        plans = (replace(plan, manifest=_with_units(plan.manifest, opened)) for plan in plans)
        done = self._keep(item, plans, paths, states, threads)
        if done.figures["values_only"]:
            warn_of_outliers(item.path, source)
        return done

    def _with_files(
        self, plan: Contents, item: Input, own: Sequence[Path], paths: Sequence[Path]
    ) -> Contents:
        """With stamps, and a name for the WFDB record that may be restored in place of `own`."""
        manifest = plan.manifest
        stamps = [self._stamp(item, [path]) for path in plan.paths]
        stamps += [] if manifest.exact else [self._stamp(item, own)]
        manifest = replace(manifest, stamps=tuple(stamps))
        if not manifest.exact or (manifest.own_files and not is_header(item.source)):
            stem = item.name.rpartition("/")[2]
            name = free_record_name(stem, item.path.parent, () if manifest.exact else paths)
            manifest = replace(manifest, record=name)
        return replace(plan, manifest=manifest)


def _require_boundable(item: Input, opened: Opened) -> None:
    if opened.source.loss:  # the errors would add up
        raise _lossy_already(item)
    if has_other_members(item.path):
        raise FormatError(f"{item.source}: it holds more files than its recording; unpack it first")


def _lossy_already(item: Input) -> ArgumentError:
    return ArgumentError(f"{item.source}: it is lossy already; compress its source instead")


def _with_units(manifest: Manifest, opened: Opened) -> Manifest:
    """With the unit and the gain that were given."""
    if not manifest.exact and not fits_wfdb(manifest.channels):
        raise FormatError("WFDB cannot hold its mix of rates; compress it without a bound")
    pairs = zip(manifest.channels, opened.units, strict=True)
    channels = tuple(replace(channel, unit=unit) for channel, unit in pairs)
    gains = tuple(gain * manifest.gain(number) for number, gain in enumerate(opened.gains))
    return replace(manifest, channels=channels, gains=gains if set(gains) != {1} else ())


def _with_digest(plan: Contents) -> Contents:
    if plan.source is None:
        return plan
    return replace(plan, manifest=replace(plan.manifest, signal=source_digest(plan.source)))


def _require_unchanged(item: Input, paths: Sequence[Path], states: Sequence[FileState]) -> None:
    with suppress(FileNotFoundError):
        if file_states(paths) == tuple(states):
            return
    raise FileError(f"{item.source}: it changed while it was read; run again")
