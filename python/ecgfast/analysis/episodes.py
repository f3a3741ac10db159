"""Gathers the episodes of every kind into one table."""

import numpy as np

from ecgfast.analysis import rate, spans, st_episodes
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.ectopy import find_patterns
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.schema import KINDS, SPANNED_KINDS
from ecgfast.analysis.series import Columns, Flags, Floats, Integers, ratio, runs, sums_in

MAX_LISTED_EPISODES = 100  # of each kind in the summary, the longest; all are counted


def find_episodes(seen: Observations, beats: BeatTable) -> Columns:
    """The columns of `schema.Episode` in order of time, with couplets among the kinds."""
    rows = find_patterns(beats)
    rows["slow"], rows["fast"] = rate.slow_and_fast_runs(beats["clean_rr_ms"], seen.criteria)
    for kind in "pause", "restless":
        rows[kind] = np.add.outer(np.flatnonzero(beats[kind]), [-1, 1])
    times_s = beats["time_s"]
    ends_s = {kind: times_s[found - np.array([0, 1])] for kind, found in rows.items()}
    spanned = {kind: seen.spans(kind) for kind in SPANNED_KINDS}
    for kind, stretches in (spanned | {"open pause": open_pauses(seen, beats)}).items():
        rows[kind], ends_s[kind] = beats["sample"].searchsorted(stretches), stretches / beats.fs
    st = st_episodes.find(seen)
    rows["st"], ends_s["st"] = times_s.searchsorted(st["ends_s"]), st["ends_s"]

    names = [kind.removeprefix("open ") for kind in rows]
    kinds = np.repeat(names, [len(found) for found in rows.values()])
    others = kinds.size - st["kind"].size
    kinds = np.concatenate([kinds[:others], st["kind"]])
    all_rows = np.concatenate(list(rows.values()))
    starts_s, stops_s = np.concatenate(list(ends_s.values())).T
    columns = {
        "kind": kinds,
        "start_s": starts_s,
        "duration_s": stops_s - starts_s,
        "beats": all_rows[:, 1] - all_rows[:, 0],
        "mean_hr_bpm": _rates(beats, all_rows, kinds == "restless"),
        "lead": np.concatenate([np.full(others, ""), st["lead"]]),
        "st_change_mv": np.concatenate([np.full(others, np.nan), st["st_change_mv"]]),
        "peak_s": np.concatenate([np.full(others, np.nan), st["peak_s"]]),
    }
    return chosen(columns, np.argsort(starts_s, kind="stable"))


def open_pauses(seen: Observations, beats: BeatTable) -> Integers:
    """The spans in which P waves go on, and no beat closes the pause or opens it."""
    blocked, samples = seen.spans("complete_block"), beats["sample"]
    if not blocked.size:
        return blocked
    known = runs(~np.isnan(beats["clean_rr_ms"]))
    timed = samples[known - np.array([1, 1])]
    found = spans.without(blocked, spans.union(timed, np.add.outer(samples, [-1, 0])))
    # One that follows a beat is timed from it.
    before = np.r_[-(2**62), samples][samples.searchsorted(found[:, 0], "right")]
    found[:, 0] = np.where(found[:, 0] - before < beats.fs, before, found[:, 0])
    return np.asarray(found[np.diff(found)[:, 0] >= seen.criteria.pause_s * beats.fs])


def chosen(episodes: Columns, rows: Integers | Flags) -> Columns:
    """Some rows of a table of episodes."""
    return {name: column[rows] for name, column in episodes.items()}


def without_couplets(episodes: Columns) -> Columns:
    """Couplets are counted, but are too many to list."""
    return chosen(episodes, np.isin(episodes["kind"], KINDS))


def longest_of_each_kind(episodes: Columns) -> Columns:
    """Up to `MAX_LISTED_EPISODES` of each kind, in order of time."""
    by_length = np.argsort(-episodes["duration_s"], kind="stable")
    kinds = episodes["kind"][by_length]
    listed = [by_length[kinds == kind][:MAX_LISTED_EPISODES] for kind in KINDS]
    return chosen(episodes, np.sort(np.concatenate(listed)))


def _rates(beats: BeatTable, rows: Integers, restless: Flags) -> Floats:
    """The rate over the clean intervals between the beats of each episode."""
    rr_ms = beats["clean_rr_ms"]
    bounds = np.column_stack([np.minimum(rows[:, 0] + 1, rows[:, 1]), rows[:, 1]])
    counts = sums_in(~np.isnan(rr_ms), bounds)
    rates = ratio(60_000 * counts, sums_in(np.nan_to_num(rr_ms), bounds))
    rates[restless] = 60_000 / beats["rr_ms"][rows[restless, 1] - 1]
    return rates
