"""Finds the episodes of ST elevation and depression, by the rule of the European ST-T Database."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ecgfast.analysis import lead_trends, schema, spans, st_reference
from ecgfast.analysis.median_beats import WINDOW_S
from ecgfast.analysis.observations import Observations
from ecgfast.analysis.series import Columns, Floats, Integers, median, runs
from ecgfast.analysis.st_reference import Course

LEAST_CHANGE_MV, SHORTEST_S = 0.1, 30.0

_EDGE_MV = 0.05
_LEAST_SHARE = 0.3  # of a displaced reference, which swells and shrinks with rate and posture
_WINDOWS = round(SHORTEST_S / WINDOW_S)
_LONGEST_GAP_S = 60.0  # of windows that cannot show it, within an episode
_SUDDEN = 0.7  # the share of an episode that makes it a shift of axis, if it comes with a turn
_LEAST_EARLY_MV = 0.03  # less, and it is the T wave that has changed or come nearer


class Episode(NamedTuple):
    start_s: float
    lead: str
    stop_s: float
    peak_s: float
    change_mv: float

    @property
    def kind(self) -> str:
        return schema.ST_KINDS[not self.change_mv > 0]

    @property
    def ends_s(self) -> tuple[float, float]:
        return self.start_s, self.stop_s


def find(seen: Observations) -> list[Episode]:
    """In order of time."""
    courses = st_reference.courses(seen)
    return sorted(
        it for course in courses for sign in (1, -1) for it in _episodes(seen, course, sign)
    )


def dismiss(seen: Observations, span: Integers) -> Observations:
    """Takes the ST episodes of every lead out of a (1, 2) span of samples."""
    dismissed = spans.union(seen.rhythms.get("st_dismissed", spans.NO_SPANS), span)
    return replace(seen, rhythms={**seen.rhythms, "st_dismissed": dismissed})


def in_any_lead(episodes: Columns, kind: str) -> Floats:
    """The (start, stop) seconds of the episodes of a kind, with those that overlap made one."""
    starts_s, lengths_s = (
        episodes[it][episodes["kind"] == kind] for it in ("start_s", "duration_s")
    )
    ends_ms = np.rint(1000 * np.column_stack([starts_s, starts_s + lengths_s])).astype(np.int64)
    return spans.union(ends_ms) / 1000


def totals(seen: Observations, episodes: Columns) -> dict[str, float]:
    """The fields of `schema.StChanges`; NaN if no lead could show an episode."""
    fields = dict.fromkeys(schema.StChanges.__annotations__, np.nan)
    medians = st_reference.long_enough(seen)
    if medians is None or not (is_shown := st_reference.can_show(seen, medians).any(axis=1)).any():
        return fields
    shown = lead_trends.window_spans(seen, medians)[is_shown]
    fields["st_analysed_s"] = spans.length_of(shown) / seen.record.fs
    for kind in schema.ST_KINDS:
        ends_s, changes_mv = in_any_lead(episodes, kind), episodes["st_change_mv"]
        fields[f"{kind}_episodes"], fields[f"{kind}_s"] = len(ends_s), np.diff(ends_s).sum()
        if ends_s.size:
            fields[f"max_{kind}_mv"] = np.abs(changes_mv[episodes["kind"] == kind]).max()
    return fields


def _episodes(seen: Observations, course: Course, sign: int) -> Iterator[Episode]:
    ends_s, middles_s = course.ends_s, course.ends_s.mean(axis=1)
    changes_mv = sign * (course.levels_mv - course.references_mv)
    middles = (middles_s * seen.record.fs).astype(np.int64)
    changes_mv[spans.inside(seen.spans("st_dismissed"), middles)] = 0
    least_mv = np.maximum(LEAST_CHANGE_MV, _LEAST_SHARE * np.abs(course.references_mv))
    is_far = (changes_mv >= least_mv) & (sign * course.early_changes_mv >= _LEAST_EARLY_MV)
    # Between two shifts an episode can be the commonest level, and its end is no episode.
    is_far &= sign * course.overall_changes_mv >= _EDGE_MV
    if np.count_nonzero(is_far) < _WINDOWS:
        return
    gaps = np.flatnonzero(ends_s[1:, 0] - ends_s[:-1, 1] > _LONGEST_GAP_S) + 1
    for first, stop in pairwise([0, *np.union1d(gaps, course.shifts), len(ends_s)]):
        if not is_far[first:stop].any():
            continue
        cores, found = (first + runs(it[first:stop]) for it in (is_far, changes_mv >= _EDGE_MV))
        cores = cores[np.diff(cores)[:, 0] >= _WINDOWS, 0]
        found = found[np.diff(cores.searchsorted(found))[:, 0] > 0]
        reach = np.array([0, _WINDOWS - 1])  # one that returns within 30 s has not ended
        for a, b in (spans.union(found + reach) - reach).tolist():
            onset = a or b  # if that lies before the recording, its end must tell
            turn_mv = course.turns_mv[max(onset - 1, 0) : onset + 2].max()
            if turn_mv >= _SUDDEN * median(changes_mv[a:b]):
                continue
            peak = a + changes_mv[a:b].argmax()
            lead = seen.record.leads[course.lead]
            yield Episode(
                ends_s[a, 0], lead, ends_s[b - 1, 1], middles_s[peak], sign * changes_mv[peak]
            )
