"""An analysis in WFDB's annotation codes: classes of beats, changes of rhythm, and noise."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ecgfast.io.formats.wfdb.annotations import Event, write_labels

if TYPE_CHECKING:
    from ecgfast.analysis import Analysis

Spans = NDArray[np.int64]

_UNREADABLE = -1  # the subtype with every bit set
_FLAGGED_LEADS = 4  # a subtype has a bit for the noise of each of the first four signals
_SLOWEST_VT_BPM = 100
# Where rhythms overlap, a later one here wins.
_RHYTHMS = ("(N", "(T", "(B", "(SVTA", "(AFIB", "(IVR", "(VT", "(VF")
_RHYTHM_OF_KIND = {
    "trigeminy": "(T",
    "bigeminy": "(B",
    "supraventricular_run": "(SVTA",
    "ventricular_run": "(VT",
}


def write_labelled_beats(file: BinaryIO, analysis: "Analysis") -> None:
    """Writes the annotation file `NAME.ann`."""
    symbols = np.where(analysis.column("paced"), "/", analysis.column("label"))
    write_labels(file, analysis.column("sample"), symbols, [*_events(analysis)], analysis.record.fs)


def _events(analysis: "Analysis") -> Iterator[Event]:
    """Nothing is marked inside an unreadable stretch, where `bxb` would take it for the end."""
    rhythms = _rhythm_spans(analysis)
    qualities = [analysis.noisy, analysis.unusable]
    bounds = np.unique(np.concatenate([[0], *(spans.ravel() for spans in (*rhythms, *qualities))]))
    times = bounds[bounds < analysis.record.n_samples]
    noisy = 2 ** min(len(analysis.record.leads), _FLAGGED_LEADS) - 1
    subtypes = np.array([0, noisy, _UNREADABLE])[_last_covering(qualities, times)]
    notes = np.array(_RHYTHMS)[_last_covering(rhythms, times)]

    last_subtype, last_note, in_vf = 0, "", False
    for time, subtype, note in zip(times.tolist(), subtypes.tolist(), notes.tolist(), strict=True):
        is_readable = subtype != _UNREADABLE
        was_in_vf, in_vf = in_vf, is_readable and note == "(VF"
        if was_in_vf and not in_vf:
            yield Event(time, "]")
        if subtype != last_subtype:
            yield Event(time, "~", subtype)
            last_subtype = subtype
        if is_readable and note != last_note:
            yield Event(time, "+", note=note)
            last_note = note
        if in_vf and not was_in_vf:
            yield Event(time, "[")
    if in_vf:
        yield Event(analysis.record.n_samples - 1, "]")


def _rhythm_spans(analysis: "Analysis") -> list[Spans]:
    """The samples that each of `_RHYTHMS` but the first holds."""
    samples, times_s = analysis.column("sample"), analysis.column("time_s")
    found: dict[str, list[tuple[int, int]]] = {rhythm: [] for rhythm in _RHYTHMS[1:]}
    for episode in analysis.episodes.to_pylist():
        if rhythm := _RHYTHM_OF_KIND.get(episode["kind"]):
            if rhythm == "(VT" and (episode["mean_hr_bpm"] or np.inf) < _SLOWEST_VT_BPM:
                rhythm = "(IVR"
            first = times_s.searchsorted(episode["start_s"])
            found[rhythm].append((samples[first], samples[first + episode["beats"] - 1] + 1))
    spans = {rhythm: np.array(pairs, np.int64).reshape(-1, 2) for rhythm, pairs in found.items()}
    spans |= {"(AFIB": analysis.observations.af, "(VF": analysis.observations.vf}
    return list(spans.values())


def _last_covering(layers: Sequence[Spans], times: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each of `times`, the number from 1 of the last layer with a span over it, or else 0."""
    numbers = np.zeros(times.size, np.int64)
    for number, spans in enumerate(layers, start=1):
        begun, ended = (np.sort(ends).searchsorted(times, "right") for ends in spans.T)
        numbers[begun > ended] = number
    return numbers
