"""Gathers the episodes of every kind into one table."""

import numpy as np

from ecgfast import _core
from ecgfast.analysis import st_episodes
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Columns


def find_episodes(seen: Observations, beats: BeatTable) -> Columns:
    """The columns of `schema.Episode` in order of time, with couplets among the kinds."""
    names = seen.record.leads  # their order in the file decides nothing
    st = sorted(st_episodes.find(seen).episodes, key=lambda it: (it.ends_s[0], names[it.lead]))
    kinds, columns = _core.figures.episodes(seen, beats.stored, [it.ends_s for it in st])
    leads, (changes_mv, peaks_s) = [""] * len(kinds), np.full((2, len(kinds)), np.nan)
    for row, it in zip((row for row, kind in enumerate(kinds) if not kind), st, strict=True):
        kinds[row], leads[row] = it.kind, names[it.lead]
        changes_mv[row], peaks_s[row] = it.change_mv, it.peak_s
    of_st = {"lead": np.array(leads, np.str_), "st_change_mv": changes_mv, "peak_s": peaks_s}
    return {"kind": np.array(kinds, np.str_), **columns, **of_st}


def without_couplets(episodes: Columns) -> Columns:
    """Couplets are counted, but are too many to list."""
    listed = ~np.strings.endswith(episodes["kind"], "couplet")
    return {name: column[listed] for name, column in episodes.items()}
