"""Goes back to the signal for what a correction has left unknown."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast import cleaning, waves
from ecgfast.analysis import spans
from ecgfast.analysis.dropouts import bridge_dropouts
from ecgfast.analysis.observations import (
    CERTAIN,
    TICKS_A_SAMPLE,
    Observations,
    wave_columns,
    without_waves,
)
from ecgfast.analysis.pauses import find_pauses, judged_from_s
from ecgfast.analysis.series import Integers
from ecgfast.classes import MAX_LEADS

CLASS_COLUMNS = ("label", "own_label", "confidence", "family", "usual_shape", "premature", "paced")

_LONGEST_PAUSE_S = 600.0  # a longer interval is not read: it is a stretch whose beats were deleted


def new_beat(seen: Observations, sample: int) -> dict[str, Any]:
    """The values of an N beat that a person has put at `sample`, with its waves measured."""
    record, reach = seen.record, round(waves.CONTEXT_S * seen.record.fs)
    first, signal, beats = _read(seen, sample - reach, sample + reach, [seen.wave_lead])
    row = int(beats.searchsorted(sample - first))
    beats = np.insert(beats, row, sample - first)
    marked = waves.delineate(signal[:, 0], record.fs, beats, remove_hum=False, threads=1)
    columns = wave_columns(marked, beats, in_mv=record.units[seen.wave_lead] == "mV")
    columns |= without_waves(columns, spans.inside(seen.af, beats + first), "p_")
    return {
        **{name: column[row] for name, column in columns.items()},
        **{"sample": sample, "tick": sample * TICKS_A_SAMPLE, "quiet": False, "corrected": True},
        **{"label": "N", "family": -1, "usual_shape": True, "premature": False, "paced": False},
        **{"own_label": "", "escape": False, "confidence": CERTAIN},
    }


def judge_pauses(seen: Observations, rows: Integers) -> Observations:
    """Looks whether the long ones of the intervals that end at `rows` are quiet."""
    samples, fs, quiet = seen.beats["sample"], seen.record.fs, seen.beats["quiet"].copy()
    rows = rows[(rows > 0) & (rows < samples.size)]
    quiet[rows] = False
    lengths_s = (samples[rows] - samples[rows - 1]) / fs
    pause_s = seen.criteria.pause_s
    for row in rows[(lengths_s >= judged_from_s(pause_s)) & (lengths_s <= _LONGEST_PAUSE_S)]:
        ends = samples[row - 1 : row + 1]
        first, signal, _ = _read(seen, ends[0] - round(fs), ends[1] + round(fs), _shape_leads(seen))
        quiet[row] = find_pauses(signal, fs, ends - first, pause_s)[1]
    return replace(seen, beats={**seen.beats, "quiet": quiet})


def _shape_leads(seen: Observations) -> list[int]:
    others = [lead for lead in range(len(seen.record.leads)) if lead != seen.wave_lead]
    return [seen.wave_lead, *others][:MAX_LEADS]


def _read(
    seen: Observations, start: int, stop: int, leads: list[int]
) -> tuple[int, NDArray[Any], Integers]:
    """The first sample that was read, the signal without hum, and the beats' places in it."""
    first, samples = max(start, 0), seen.beats["sample"]
    signal = seen.record.signal(first, stop)[:, leads]
    bridge_dropouts(signal, seen.record.fs)
    signal = cleaning.remove_hum(signal, seen.record.fs, 1)
    rows = slice(*samples.searchsorted([first, first + len(signal)]))
    return first, signal, samples[rows] - first
