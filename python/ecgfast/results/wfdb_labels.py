"""An analysis in WFDB's annotation codes: classes of beats, changes of rhythm and ST, and noise."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, BinaryIO, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis.observations import TICKS_A_SAMPLE
from ecgfast.io.formats.wfdb.annotations import Event, write_labels
from ecgfast.report.episodes import rows_by_rhythm
from ecgfast.report.rhythms import RHYTHMS

if TYPE_CHECKING:
    from ecgfast.analysis import Analysis

Spans = NDArray[np.int64]
Value = TypeVar("Value")

_UNREADABLE = -1  # the subtype with every bit set
_FLAGGED_LEADS = 4  # a subtype has a bit for the noise of each of the first four signals
_UNKNOWN, _SINUS = "(U", "(N"
_LEAST_UNKNOWN_S = 2.0  # through a shorter time without a rhythm, the one before goes on


def write_labelled_beats(file: BinaryIO, analysis: "Analysis") -> None:
    """Writes the annotation file `NAME.ann`."""
    symbols = np.where(analysis.column("paced"), "/", analysis.column("label"))
    blocked = [Event(sample, "x") for sample in analysis.blocked_p_waves.tolist()]
    events = sorted(
        [*_events(analysis), *_st_events(analysis), *blocked], key=lambda event: event.sample
    )
    write_labels(file, analysis.column("sample"), symbols, events, analysis.record.fs)


def _events(analysis: "Analysis") -> Iterator[Event]:
    """Nothing is marked inside an unreadable stretch, where `bxb` would take it for the end."""
    record, rhythms = analysis.record, _rhythm_layers(analysis)
    noisy = 2 ** min(len(record.leads), _FLAGGED_LEADS) - 1
    qualities = [(noisy, analysis.noisy), (_UNREADABLE, analysis.unusable)]
    bounds = {end for _, spans in (*rhythms, *qualities) for end in spans.ravel().tolist()}
    times = sorted(time for time in bounds | {0} if time < record.n_samples)
    subtypes, notes = _last_covering(qualities, times, 0), _last_covering(rhythms, times, _UNKNOWN)

    last_subtype, last_note, in_vf = 0, "", False
    for time, end, subtype, note in zip(
        times, [*times[1:], record.n_samples], subtypes, notes, strict=True
    ):
        if note == _UNKNOWN and end - time < _LEAST_UNKNOWN_S * record.fs:
            note = ""
        is_readable = subtype != _UNREADABLE
        was_in_vf, in_vf = in_vf, is_readable and note == "(VF"
        if was_in_vf and not in_vf:
            yield Event(time, "]")
        if subtype != last_subtype:
            yield Event(time, "~", subtype)
            last_subtype = subtype
        if is_readable and note not in ("", last_note):
            yield Event(time, "+", note=note)
            last_note = note
        if in_vf and not was_in_vf:
            yield Event(time, "[")
    if in_vf:
        yield Event(analysis.record.n_samples - 1, "]")


def _st_events(analysis: "Analysis") -> Iterator[Event]:
    """As in the European ST-T Database: "(ST1+", "AST1+200" at the peak in µV, and "ST1+)"."""
    record, episodes = analysis.record, analysis.episode_columns
    for row in np.flatnonzero(~np.isnan(episodes["st_change_mv"])):
        start_s, change_mv = episodes["start_s"][row], episodes["st_change_mv"][row]
        signal = record.channels[record.leads.index(episodes["lead"][row])]
        name = f"ST{signal}{'+' if change_mv > 0 else '-'}"
        for at_s, note in (
            (start_s, f"({name}"),
            (episodes["peak_s"][row], f"A{name}{1000 * abs(change_mv):.0f}"),
            (start_s + episodes["duration_s"][row], f"{name})"),
        ):
            yield Event(_readable(analysis, round(at_s * record.fs)), "s", note=note)


def _readable(analysis: "Analysis", sample: int) -> int:
    """The sample, or the last one before the unusable stretch that it lies in."""
    edges, sample = analysis.unusable.ravel(), min(sample, analysis.record.n_samples - 1)
    passed = int(edges.searchsorted(sample, "right"))
    return max(int(edges[passed - 1]) - 1, 0) if passed % 2 else sample


def _rhythm_layers(analysis: "Analysis") -> list[tuple[str, Spans]]:
    """Each label with its samples. The gravest comes last, and so wins where they overlap."""
    episodes, layers = analysis.episode_columns, [(_SINUS, analysis.spans("sinus"))]
    rows = rows_by_rhythm(episodes, analysis.bounds_s)
    for key, rhythm in reversed(RHYTHMS.items()):
        if rhythm.wfdb and key in rows:
            starts_s, lengths_s = (episodes[name][rows[key]] for name in ("start_s", "duration_s"))
            ends_s = np.array([starts_s, starts_s + lengths_s]).T
            layers.append((rhythm.wfdb, _samples(analysis, ends_s, holds_beats=rhythm.has_rate)))
    return layers


def _samples(analysis: "Analysis", ends_s: NDArray[np.float64], *, holds_beats: bool) -> Spans:
    """Where an episode ends on a beat, a rhythm takes that beat in and a pause leaves it out."""
    ticks, marks = analysis.table["tick"], analysis.table["sample"]
    ends = ends_s * analysis.record.fs
    samples, end_ticks = (
        np.rint(ends).astype(np.int64),
        np.rint(ends * TICKS_A_SAMPLE).astype(np.int64),
    )
    if not ticks.size:
        return samples
    rows = np.minimum(ticks.searchsorted(end_ticks), ticks.size - 1)
    at_beats = marks[rows] + ((0, 1) if holds_beats else (1, 0))
    return np.where(ticks[rows] == end_ticks, at_beats, samples)


def _last_covering(
    layers: Sequence[tuple[Value, Spans]], times: list[int], otherwise: Value
) -> list[Value]:
    """For each of the rising `times`, the value of the last layer with a span over it."""
    values = [otherwise] * len(times)
    for value, spans in layers:
        for start, stop in spans.tolist():
            first, last = bisect_left(times, start), bisect_left(times, stop)
            values[first:last] = [value] * (last - first)
    return values
