"""Hands recordings to the engine in Rust, and takes its columns back as observations."""

import numbers
from collections.abc import Sequence
from contextvars import copy_context
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core
from ecgfast._shared.arguments import as_worker_count
from ecgfast._shared.weights import substitutes
from ecgfast.analysis import given_fit, spans
from ecgfast.analysis.criteria import Criteria
from ecgfast.analysis.given_beats import GivenBeats
from ecgfast.analysis.median_beats import MedianBeats
from ecgfast.analysis.observations import Observations, as_known_of
from ecgfast.errors import ArgumentError
from ecgfast.record import Record

if TYPE_CHECKING:
    from ecgfast._core.analyzer import Found


class Job:
    """What is to be read off the samples within `bounds`."""

    block_values = 1 << 22  # samples of all leads together
    read_whole_s = 300.0  # a shorter recording costs too little to be screened

    def __init__(
        self,
        record: Record,
        bounds: tuple[int, int],
        method: str = "default",
        wave_method: str = "default",
        wave_lead: str | int | None = None,
        given: GivenBeats | None = None,
        criteria: Criteria | None = None,
    ) -> None:
        self.record, self.bounds, self.given = record, bounds, given
        self.method, self.wave_method, self.criteria = method, wave_method, criteria or Criteria()
        self.wave_lead = None if wave_lead is None else _find_lead(wave_lead, record.leads)
        self._context = copy_context()

    def read(self, start: int, stop: int, dtype: str) -> NDArray[Any]:
        """The engine's threads call this. A reader's warnings go where the job's maker has its."""
        return self._context.copy().run(self.record.signal, start, stop, dtype=dtype)


def observe(jobs: list[Job], threads: int | None = None) -> list[Observations]:
    """Reads each recording once."""
    found = _core.analyzer.observe(jobs, substitutes, as_worker_count(threads))
    return list(map(_observations, jobs, found))


def _observations(job: Job, found: "Found") -> Observations:
    record, beats, stretches = job.record, found["beats"], found["stretches"]
    beats["corrected"] = np.zeros(beats["sample"].size, np.bool_)
    seen = Observations(
        record,
        found["wave_lead"],
        as_known_of(beats, record, found["wave_lead"]),
        stretches.pop("unusable", spans.NO_SPANS),
        stretches.pop("noisy", spans.NO_SPANS),
        stretches,
        found["blocked_p_waves"],
        found["af_is_known"],
        criteria=job.criteria,
        excerpt=job.bounds,
        median_beats=MedianBeats(*found["windows"]).as_known_of(record),
        method="given" if job.given else job.method,
        wave_method=job.wave_method,
    )
    return given_fit.checked(seen, found["complexes"], job.given.origin) if job.given else seen


def _find_lead(lead: object, names: Sequence[str]) -> int:
    """The position of a lead that is given by its name, in any case, or by its position."""
    if isinstance(lead, str):
        for spelling in (str, str.casefold):
            if spelling(lead) in (spelled := [spelling(name) for name in names]):
                return spelled.index(spelling(lead))
    whole = lead if isinstance(lead, numbers.Integral) and not isinstance(lead, bool) else -1
    if 0 <= int(whole) < len(names):
        return int(whole)
    raise ArgumentError(
        f"wave_lead must be one of {', '.join(map(repr, names))} or a position from 0 to "
        f"{len(names) - 1}, not {lead!r}"
    )
