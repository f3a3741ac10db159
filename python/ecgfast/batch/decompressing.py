"""Restores or verifies a batch of .ecgz archives."""

import os
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from pathlib import Path

from ecgfast._shared.permissions import OWNER, copy_mode, holders, restrict
from ecgfast.archive.damage import describe_damage
from ecgfast.archive.manifest import Manifest, Stamp
from ecgfast.archive.planning import digest_of_files
from ecgfast.archive.reading import Archive
from ecgfast.archive.restoring import Restoration
from ecgfast.batch.inputs import ARCHIVES, Inputs, find_inputs
from ecgfast.batch.runner import Progress, Runner
from ecgfast.batch.staging import Staging
from ecgfast.codec import Damage
from ecgfast.errors import FileError, FormatError
from ecgfast.results.folders import as_path, locked, require_space, swept
from ecgfast.results.outcome import Done, Input, Outcome, attempt


def decompress_many(
    inputs: Inputs,
    out: str | os.PathLike[str],
    *,
    salvage: bool = False,
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Outcome]:
    """Restores the files in .ecgz archives to `out`, with the names, times and modes they had.

    A file that is there already with the same content is left as it is.

    Args:
        inputs, out, jobs, executor, progress: As for `analyze_many`.
        salvage: Whether to restore what is intact in a damaged archive. Its outcome is still
            "failed", and names what is lost.
        overwrite: Whether to replace files that differ from the restored ones.

    Returns:
        An outcome for each archive. Its `figures` are `files` (their paths), `lossless`, and
        `lossy`, which is as in `Record`.
    """
    folder = as_path(out, "out")
    runner = Runner(jobs, executor, progress)
    found = find_inputs(inputs, ARCHIVES)
    job = _Restore(folder, bool(salvage), bool(overwrite))
    with locked(folder), swept(lambda: (folder / item.name for item in found)):
        outcomes = runner.collect(job, found)
        for number in _overwritten(job, found, outcomes) if overwrite else ():
            cause = "another of these archives has replaced its files; restore it to another folder"
            outcomes[number] = found[number].failed(FileError(cause))
            if progress is not None:
                progress(outcomes[number], len(found), len(found))
    return outcomes


def verify_many(
    inputs: Inputs,
    *,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[Outcome]:
    """Checks .ecgz archives: every checksum, and that they decode to what was compressed.

    Args:
        inputs, jobs, executor, progress: As for `analyze_many`.

    Returns:
        An outcome for each archive; that of a damaged one names the time spans that are lost.
        The `figures` of an intact one are `duration_s`, `lossless` (None for a bare array of
        version 1 or 2, which does not say), `lossy` (as in `Record`), `values_only` (its source's
        own bytes do not come back) and `recording` (False for any other file).
    """
    runner = Runner(jobs, executor, progress)
    return runner.collect(_verify, find_inputs(inputs, ARCHIVES))


def _overwritten(job: "_Restore", found: Sequence[Input], outcomes: Sequence[Outcome]) -> list[int]:
    """The archives whose files were restored, and then replaced by another's of the same name."""
    names = [{file.casefold() for file in each.figures.get("files", ())} for each in outcomes]
    uses = Counter(name for own in names for name in own)
    checking = replace(job, overwrite=False)
    return [
        number
        for number, item in enumerate(found)
        if outcomes[number].error is None
        and any(uses[name] > 1 for name in names[number])
        and attempt(checking, item, 1).error is not None
    ]


def _verify(item: Input, threads: int) -> Done:
    archive = _open_intact(item.path, threads)
    manifest, is_exact = archive.manifest, archive.manifest.exact and not archive.manifest.bounds
    try:
        restoration = Restoration(archive)
        if is_exact:
            restoration.check()
        if not (is_exact and manifest.is_packed):
            archive.reader.verify()
    except FormatError:
        _open_intact(item.path, threads, decode=True)
        raise
    is_told = bool(manifest.sha256) or archive.reader.is_lossy is not None
    figures = {
        "duration_s": max((c.n_samples / c.fs for c in manifest.channels), default=0.0),
        "lossless": not manifest.lossy if is_told else None,
        "lossy": manifest.lossy,
        "values_only": not manifest.exact and bool(manifest.sha256),
        "recording": bool(manifest.channels),
    }
    return Done(figures)


def _open_intact(path: Path, threads: int, *, decode: bool = False) -> Archive:
    archive = Archive(path, salvage=True, threads=threads)
    if damage := archive.reader.verify(decode=decode):
        losses = describe_damage(archive, damage, Restoration(archive, damage).lost)
        raise FormatError(f"{path}: damaged: {losses}; decompress --salvage restores the rest")
    return Archive(path, threads=threads)


@dataclass(frozen=True)
class _Restore:
    out: Path
    salvage: bool
    overwrite: bool

    def __call__(self, item: Input, threads: int) -> Done:
        damage: Sequence[Damage] = ()
        if self.salvage:
            archive = Archive(item.path, salvage=True, threads=threads)
            damage = archive.reader.verify()
        else:
            archive = _open_intact(item.path, threads)
        manifest, place = archive.manifest, self.out / item.name
        paths = [place.parent / file.name for file in manifest.files]
        restoration = Restoration(archive, damage)
        if skipped := _are_restored(manifest, paths):
            damage = ()
        else:
            require_space(self.out, sum(file.size for file in manifest.files))
            readers = _readers(item.path, manifest, place.parent)
            with Staging(place, overwrite=self.overwrite) as staging:
                for name, content, stamp in restoration.files():
                    target = self._target(place.parent, name, item.path)
                    mode = readers & (stamp.mode if stamp else 0o666)
                    with staging.create(target, mode=mode | 0o600) as file:
                        file.writelines(content)
                    _set_stamp(staging.staged[target], stamp)
            paths = list(staging.staged)
            skipped = not staging.changed and not damage
        for name in manifest.folders:
            paths.append(self._target(place.parent, name, item.path))
            skipped &= paths[-1].is_dir()
            paths[-1].mkdir(parents=True, exist_ok=True)
        figures = {
            "files": sorted(map(str, paths)),
            "lossless": not manifest.lossy and not damage,
            "lossy": manifest.lossy,
        }
        if not damage:
            return Done(figures, skipped)
        losses = describe_damage(archive, damage, restoration.lost)
        return Done(
            figures, error=f"{item.source}: damaged: {losses}; the rest is in {place.parent}"
        )

    def _target(self, folder: Path, name: str, archive: Path) -> Path:
        target = folder / name
        if not target.parent.resolve().is_relative_to(folder.resolve()):
            raise FileError(f"{target}: a link leads out of the output folder; use another folder")
        if target.exists() and target.samefile(archive):
            raise FileError(f"{target}: this would replace the archive itself; use another folder")
        return target


def _readers(archive: Path, manifest: Manifest, folder: Path) -> int:
    """The bits of those who may read the archive, or may not only for one of its files' sake."""
    barred = [holders(~stamp.mode, 0o444) for stamp in manifest.stamps]
    return reduce(or_, barred, OWNER | holders(copy_mode([archive], folder), 0o444))


def _set_stamp(path: Path, stamp: Stamp | None) -> None:
    if stamp is not None:
        with suppress(OSError, OverflowError):  # not every disk keeps times
            os.utime(path, ns=(stamp.modified_ns,) * 2)
        # Windows cannot remove a read-only file from the partial folder.
        restrict(path, stamp.mode | (0o400 if os.name == "posix" else OWNER))


def _are_restored(manifest: Manifest, paths: Sequence[Path]) -> bool:
    """Whether the very files that were compressed are there, which needs no decoding to tell."""
    with suppress(OSError):
        if manifest.exact and not manifest.bounds:
            sizes = [path.stat().st_size for path in paths]
            if sizes == [file.size for file in manifest.files]:
                return digest_of_files(paths) == manifest.sha256
    return False
