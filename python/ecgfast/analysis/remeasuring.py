"""Goes back to the signal for what a correction has left unknown."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast import _core, unusable, waves
from ecgfast._core.analyzer import find_pauses, judged_from_s, wave_columns
from ecgfast.analysis import spans
from ecgfast.analysis.observations import CERTAIN, TICKS_A_SAMPLE, Observations, as_known_of
from ecgfast.analysis.series import Integers
from ecgfast.beats import CONTEXT_S, detect_in_block
from ecgfast.classes import MAX_LEADS

CLASS_COLUMNS = ("label", "own_label", "confidence", "family", "usual_shape", "premature", "paced")

_LONGEST_PAUSE_S = 600.0  # a longer interval is not read: it is a stretch whose beats were deleted


def new_beats(seen: Observations, samples: Integers) -> dict[str, Any]:
    """The values of N beats that a person has put at rising `samples`, with their waves."""
    record, reach = seen.record, round(waves.CONTEXT_S * seen.record.fs)
    first, signal, beats = _read(seen, samples[0] - reach, samples[-1] + reach, [seen.wave_lead])
    beats = np.sort(np.r_[beats, samples - first])
    columns = as_known_of(wave_columns(signal, record.fs, beats), record, seen.wave_lead)
    rows = beats.searchsorted(samples - first)
    return {
        **{name: column[rows] for name, column in columns.items()},
        **{"sample": samples, "tick": samples * TICKS_A_SAMPLE, "quiet": False, "corrected": True},
        **{"label": "N", "family": -1, "usual_shape": True, "premature": False, "paced": False},
        **{"own_label": "", "escape": False, "confidence": CERTAIN},
    }


def look_again(seen: Observations, start: int, stop: int) -> tuple[Integers, Integers]:
    """The detector's beats in some samples, and the spans in which every lead is lost there."""
    fs, reach = seen.record.fs, round(CONTEXT_S * seen.record.fs)
    first, leads = max(start - reach, 0), _shape_leads(seen)
    signal = seen.record.signal(first, stop + reach)
    lost = unusable.find_in_block(signal, fs, first, 1).lost
    found = detect_in_block(_core.frontend.prepared(signal[:, leads], fs, first).T, fs, first, 1)
    return found[slice(*found.searchsorted([start, stop]))], spans.within(lost, start, stop)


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
    signal = _core.frontend.prepared(signal, seen.record.fs, first).T
    rows = slice(*samples.searchsorted([first, first + len(signal)]))
    return first, signal, samples[rows] - first
