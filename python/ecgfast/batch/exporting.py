"""Writes a batch of recordings as WFDB records that hold samples, and nothing of the patient."""

import math
import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Unpack

import numpy as np

from ecgfast._shared.arguments import as_non_negative
from ecgfast._shared.clock import clock
from ecgfast._shared.permissions import OWNER, copy_mode
from ecgfast.batch.inputs import RECORDINGS, Inputs, find_inputs
from ecgfast.batch.opening import Opened, open_whole
from ecgfast.batch.runner import Progress, Runner
from ecgfast.batch.staging import Staging
from ecgfast.errors import ArgumentError, FileError, FormatError
from ecgfast.io import ReadKeywords, ReadOptions, limits
from ecgfast.io.binary.sample_bytes import BLOCK_VALUES, blocks
from ecgfast.io.excerpt import Excerpt
from ecgfast.io.formats.wfdb.framing import FramedSource, common_frame, fits_wfdb
from ecgfast.io.formats.wfdb.lead_marks import lead_marks
from ecgfast.io.formats.wfdb.writing import as_wfdb, record_name, warn_of_outliers
from ecgfast.results.folders import as_path, locked, swept
from ecgfast.results.outcome import Done, Input, Outcome
from ecgfast.source import Loss, Source


def export_many(
    inputs: Inputs,
    out: str | os.PathLike[str],
    *,
    start_s: float = 0,
    duration_s: float | None = None,
    overwrite: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **reading: Unpack[ReadKeywords],
) -> list[Outcome]:
    """Writes each recording, or a stretch of it, as the WFDB record `out/NAME`.

    The record has the channels' samples, labels, units and rates, and the time of day. It has no
    date, no other text of the source's header, and no annotations.

    Args:
        inputs, out, jobs, executor, progress: As for `analyze_many`.
        start_s, duration_s: The stretch, by default to the end.
        overwrite: Whether to replace files that differ from the new ones.
        **reading: As for `ecgfast.read`. With `leads`, only those channels are written.

    Returns:
        An outcome for each recording. Its `figures` are `header` (the path), `files`, `duration_s`
        and `lossy`, which is as in `Record`.
    """
    folder, start_s = as_path(out, "out"), as_non_negative(start_s, "start_s")
    if duration_s is not None and not (duration_s := as_non_negative(duration_s, "duration_s")):
        raise ArgumentError("duration_s must be above 0")
    job = _Export(folder, start_s, duration_s, bool(overwrite), ReadOptions(**reading))
    runner = Runner(jobs, executor, progress)
    found = find_inputs(inputs, RECORDINGS)
    with locked(folder), swept(lambda: (folder / item.name for item in found)):
        return runner.collect(job, found)


@dataclass(frozen=True)
class _Export:
    out: Path
    start_s: float
    duration_s: float | None
    overwrite: bool
    reading: ReadOptions

    def __call__(self, item: Input, threads: int) -> Done:
        opened = open_whole(item.path, self.reading, needs_ecg=False)
        source, place = opened.source, self.out / item.name
        positions = opened.ecg if self.reading.leads is not None else _signals(item.path, opened)
        excerpt = self._excerpt(opened, positions)
        if isinstance(excerpt.start, datetime):
            excerpt.start = excerpt.start.time()
        ecg = [positions.index(channel) for channel in opened.ecg]
        comments = lead_marks(excerpt.channels, ecg) if ecg or source.ecg is not None else []
        loss = Loss(source.loss.bound) if source.loss else None
        mode = 0o666 & (OWNER | copy_mode(source.files, place.parent))
        files = as_wfdb(FramedSource(excerpt), record_name(place.name), comments, loss)
        with Staging(place, overwrite=self.overwrite) as staging:
            for name, content in files:
                target = place.with_name(name)
                if target.exists() and any(map(target.samefile, source.files)):
                    raise FileError(f"{target}: this would replace its source; use another folder")
                with staging.create(target, mode=mode) as file:
                    file.writelines(content)
        warn_of_outliers(item.path, source)
        paths = list(map(str, staging.staged))
        figures = {
            "header": paths[-1],
            "files": sorted(paths),
            "duration_s": max(channel.n_samples / channel.fs for channel in excerpt.channels),
            "lossy": loss and loss.bound,
        }
        return Done(figures, not staging.changed)

    def _excerpt(self, opened: Opened, positions: Sequence[int]) -> Excerpt:
        channels = [opened.source.channels[at] for at in positions]
        if not channels or not any(channel.n_samples for channel in channels):
            raise FormatError("it holds no signal")
        if not fits_wfdb(channels):
            raise FormatError("WFDB cannot hold its mix of rates; choose channels with --leads")
        length_s = max(channel.n_samples / channel.fs for channel in channels)
        start_s = min(self.start_s, length_s)
        if all(round(start_s * channel.fs) >= channel.n_samples for channel in channels):
            raise ArgumentError(f"--start is past its end, which is at {clock(length_s)}")
        frame_rate, _ = common_frame(channels)
        frames = max(math.ceil(min(self.duration_s or length_s, length_s) * frame_rate - 1e-6), 1)
        return Excerpt(
            opened.source, positions, start_s, frames / frame_rate, opened.units, opened.gains
        )


def _signals(path: Path, opened: Opened) -> list[int]:
    """All channels but a table's clocks and constants, such as a date or a patient's number."""
    source, kept = opened.source, []
    for number, channel in enumerate(source.channels):
        if number in opened.ecg or number not in source.decimals or _ever_falls(source, number):
            kept.append(number)
        else:
            cause = "since it is a constant or a clock; --leads can choose it"
            limits.warn(path, f"column {channel.label} is left out, {cause}")
    return kept


def _ever_falls(source: Source, channel: int) -> bool:
    last = np.empty(0)
    for first, end in source.held(channel).tolist():
        for start, stop in blocks(end - first, BLOCK_VALUES):
            values = np.empty((stop - start, 1))
            source.physical([channel], first + start, [1.0], values)
            known = np.append(last, values[~np.isnan(values)])
            if (known[1:] < known[:-1]).any():
                return True
            last = known[-1:]
    return False
