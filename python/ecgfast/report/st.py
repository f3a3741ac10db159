"""The report's words for ST episodes, which have a lead and a size."""

from typing import NamedTuple

import numpy as np

from ecgfast._core.figures import ST_LEAST_CHANGE_MV
from ecgfast.analysis import Analysis, st_episodes
from ecgfast.report.clock import Clock, duration
from ecgfast.report.wording import counted, figure

_MOST_NAMED_LEADS = 6
_USUAL_MV = 0.02
_LASTING_MV = 0.2  # from the PR segment; less is common in healthy hearts


class StEpisode(NamedTuple):
    lead: str
    start_s: float
    duration_s: float
    st_change_mv: float
    peak_s: float

    @property
    def change(self) -> str:
        """Such as "+0.21 mV"."""
        return f"{_signed(self.st_change_mv)} mV"

    def describe(self, clock: Clock) -> str:
        return f"{self.change} in {self.lead[:24]} at {clock.moment(self.peak_s)}"


def by_size(analysis: Analysis, kind: str) -> list[StEpisode]:
    """Those of every lead, the largest change first."""
    episodes = analysis.episode_columns
    rows = np.flatnonzero(episodes["kind"] == kind)
    rows = rows[np.argsort(-np.abs(episodes["st_change_mv"][rows]), kind="stable")]
    return list(map(StEpisode, *(episodes[name][rows].tolist() for name in StEpisode._fields)))


def at_reference_s(analysis: Analysis, lead: int, start_s: float) -> float | None:
    """The last time before `start_s` at which a lead is at its reference, or else the first."""
    (course,) = (it for it in st_episodes.find(analysis.observations).courses if it.lead == lead)
    times_s = course.ends_s[np.abs(course.levels_mv - course.references_mv) < _USUAL_MV].mean(
        axis=1
    )
    return float(times_s[max(times_s.searchsorted(start_s) - 1, 0)]) if times_s.size else None


def lasting(analysis: Analysis) -> str:
    """Where a lead's own reference is displaced or moves, which no episode can show."""
    found = []
    for course in st_episodes.find(analysis.observations).courses:
        ends_mv = course.references_mv.min(), course.references_mv.max()
        near, far = sorted(ends_mv, key=abs)
        lead = analysis.record.leads[course.lead][:24]
        if abs(far - near) >= ST_LEAST_CHANGE_MV:
            found.append((abs(far), f"moves between {_signed(near)} and {_signed(far)}", lead))
        elif abs(far) >= _LASTING_MV:
            found.append((abs(far), f"reaches {_signed(far)}", lead))
    return "the usual level {1} mV in {2}".format(*max(found)) if found else ""


def tally(analysis: Analysis, kind: str, clock: Clock) -> str:
    """The finding of a kind that has an episode. Leads that change together count once."""
    found = by_size(analysis, kind)
    lengths_s = np.diff(st_episodes.in_any_lead(analysis.episode_columns, kind))
    words = f"{counted(lengths_s.size, 'episode')}, {duration(lengths_s.sum())}"
    words += f"{' in all' * (lengths_s.size > 1)}; up to {found[0].describe(clock)}"
    others = list(dict.fromkeys(it.lead[:24] for it in found))[1:]
    if len(others) > _MOST_NAMED_LEADS:
        return f"{words}; also in {len(others)} other leads"
    return f"{words}; also in {', '.join(others)}" if others else words


def _signed(mv: float) -> str:
    return "+" * bool(mv >= 0.005) + figure(mv, 2)
