"""Compresses a batch of recordings into .ecgz archives."""

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Unpack

from ecgfast._shared.arguments import as_non_negative
from ecgfast._shared.files import sync_folder
from ecgfast.batch.compress_inputs import Sources
from ecgfast.batch.compress_jobs import FileJob, RecordingJob, target_of
from ecgfast.batch.inputs import Inputs
from ecgfast.batch.left_out import list_left_out
from ecgfast.batch.runner import Progress, Runner
from ecgfast.io import ReadKeywords, ReadOptions
from ecgfast.results.folders import as_path, locked, swept
from ecgfast.results.outcome import Outcome


class Compressions(list[Outcome]):
    """The outcomes of `compress_many`.

    Attributes:
        left_out: The files among the inputs that are in none of the archives, and did not fail.
        listing: The file that names them, if they are many.
    """

    left_out: Sequence[Path] = ()
    listing: Path | None = None


def compress_many(
    inputs: Inputs,
    out: str | os.PathLike[str],
    *,
    max_prdn: float | None = None,
    max_prd: float | None = None,
    max_error_uv: float | None = None,
    all_files: bool = True,
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadKeywords],
) -> Compressions:
    """Compresses each recording into `out/NAME.ecgz`; without a bound, losslessly.

    Each archive is decoded and held against its source before it gets its name. An intact archive
    of the same content, made with the same options, is left as it is.

    Args:
        inputs, out, jobs, executor, progress: As for `analyze_many`.
        max_prdn, max_prd: The error allowed in each ECG lead, in percent; see `ecgfast.compress`.
        max_error_uv: The error allowed in each ECG sample, in µV.
        all_files: Whether to keep every other file too, each in an archive of its own, and
            to keep without loss a recording that cannot be read or take the bound.
        overwrite: Whether to replace any other file that has an archive's name.
        **reading: As for `ecgfast.read`. All channels are kept; `leads` says which are ECG.

    Returns:
        A list with an outcome for each archive, and an attribute `left_out`: the files that are in
        none. An outcome's `figures` are `archive` (the path), `files` (those that it stands for),
        `source_bytes`, `archive_bytes`, `lossless`, `lossy` (as in `Record`), `lossy_before` (its
        source was lossy already), `values_only` (it will be restored as WFDB) and, unless it was
        skipped, the worst lead's `prdn`, `prd` and `max_error_uv`.
    """
    folder = as_path(out, "out")
    given = {"max_prdn": max_prdn, "max_prd": max_prd, "max_error_uv": max_error_uv}
    bounds = {name: as_non_negative(v, name) for name, v in given.items() if v is not None}
    if 0 in bounds.values():
        bounds = {}
    runner, options = Runner(jobs, executor, progress), ReadOptions(**reading)
    sources = Sources(inputs, folder, all_files=bool(all_files))
    job = RecordingJob(
        folder,
        bool(overwrite),
        bounds,
        options,
        sharing=sources.sharing() if bounds else frozenset(),
        takes_anything=bool(all_files),
    )
    with locked(folder):
        for above in folder.parents:  # the folder itself may be new
            sync_folder(above)
        with swept(lambda: (target_of(item, folder) for item in sources.recordings)):
            outcomes = Compressions(runner.collect(job, sources.recordings))
        files, outcomes.left_out = sources.rest(outcomes)
        with swept(lambda: (target_of(item, folder) for item in files)):
            outcomes += runner.collect(FileJob(folder, bool(overwrite)), files)
        outcomes.listing = list_left_out(folder, outcomes.left_out, sources.seen)
    return outcomes
