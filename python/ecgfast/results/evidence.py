"""What the tables hide and a correction can bring back, such as the P waves in false AF."""

import zipfile
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ecgfast.analysis import spans
from ecgfast.analysis.observations import P_COLUMNS, RHYTHMS, Observations
from ecgfast.analysis.series import Columns
from ecgfast.errors import FormatError


def hidden_evidence(seen: Observations) -> Columns:
    """Empty if the tables hold all of `seen`."""
    hidden = {
        name: read
        for name in RHYTHMS
        if name in seen.rhythms or name in seen.stretches
        if not np.array_equal(read := seen.rhythms.get(name, spans.NO_SPANS), seen.spans(name))
    }
    if seen.counted_p_waves().size < seen.blocked_p_waves.size:
        hidden["blocked_p_waves"] = seen.blocked_p_waves
    if not ("af" in seen.stretches or "brief_af" in seen.stretches):
        return hidden
    has_p_wave = ~np.isnan(np.fmax(seen.beats["p_onset"], seen.beats["p_offset"]))
    if (rows := np.flatnonzero(seen.hides_p_waves() & has_p_wave)).size:
        hidden |= {"rows": rows, **{name: seen.beats[name][rows] for name in P_COLUMNS}}
    return hidden


def write_evidence(file: BinaryIO, hidden: Columns) -> None:
    np.savez(file, **hidden)  # type: ignore[arg-type]


def with_evidence(seen: Observations, path: Path) -> Observations:
    """Puts it back into observations that were just read from the tables."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            hidden = dict(stored)
        for name in P_COLUMNS if "rows" in hidden else ():
            seen.beats[name][hidden["rows"]] = hidden[name]
    except (zipfile.BadZipFile, EOFError, ValueError, LookupError) as error:
        raise FormatError(f"{path.parent}: these results are damaged ({error})") from None
    return replace(
        seen,
        rhythms={**seen.rhythms, **{name: hidden[name] for name in RHYTHMS if name in hidden}},
        blocked_p_waves=hidden.get("blocked_p_waves", seen.blocked_p_waves),
    )
