"""An analysis in WFDB's annotation codes: classes of beats, changes of rhythm and ST, and noise."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ecgfast.analysis.schema import ST_KINDS
from ecgfast.io.formats.wfdb.annotations import Event, write_labels
from ecgfast.report.episodes import rhythm_places
from ecgfast.report.rhythms import RHYTHMS

if TYPE_CHECKING:
    from ecgfast.analysis import Analysis

Spans = NDArray[np.int64]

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
    labels, rhythms = zip(*_rhythm_layers(analysis), strict=True)
    qualities = [analysis.noisy, analysis.unusable]
    bounds = np.unique(np.concatenate([[0], *(spans.ravel() for spans in (*rhythms, *qualities))]))
    times = bounds[bounds < analysis.record.n_samples]
    noisy = 2 ** min(len(analysis.record.leads), _FLAGGED_LEADS) - 1
    subtypes = np.array([0, noisy, _UNREADABLE])[_last_covering(qualities, times)]
    notes = np.array([_UNKNOWN, *labels])[_last_covering(rhythms, times)]
    is_brief = (
        np.diff(times, append=analysis.record.n_samples) < _LEAST_UNKNOWN_S * analysis.record.fs
    )
    notes[(notes == _UNKNOWN) & is_brief] = ""

    last_subtype, last_note, in_vf = 0, "", False
    for time, subtype, note in zip(times.tolist(), subtypes.tolist(), notes.tolist(), strict=True):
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
    for row in np.flatnonzero(np.isin(episodes["kind"], ST_KINDS)):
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


def _rhythm_layers(analysis: "Analysis") -> Iterator[tuple[str, Spans]]:
    """Each label with its samples. The gravest comes last, and so wins where they overlap."""
    episodes = analysis.episode_columns
    places = rhythm_places(episodes, analysis.bounds_s)
    yield _SINUS, analysis.spans("sinus")
    for place, rhythm in reversed(list(enumerate(RHYTHMS.values()))):
        if rhythm.wfdb:
            starts_s, lengths_s = (
                episodes[name][places == place] for name in ("start_s", "duration_s")
            )
            ends_s = np.column_stack([starts_s, starts_s + lengths_s])
            yield rhythm.wfdb, _samples(analysis, ends_s, holds_beats=rhythm.has_rate)


def _samples(analysis: "Analysis", ends_s: NDArray[np.float64], *, holds_beats: bool) -> Spans:
    """Where an episode ends on a beat, a rhythm takes that beat in and a pause leaves it out."""
    times_s, marks = (
        np.append(analysis.column("time_s"), np.inf),
        np.append(analysis.column("sample"), 0),
    )
    rows = times_s.searchsorted(ends_s - 1e-6)
    at_beats = marks[rows] + ((0, 1) if holds_beats else (1, 0))
    elsewhere = np.rint(ends_s * analysis.record.fs).astype(np.int64)
    return np.where(times_s[rows] < ends_s + 1e-6, at_beats, elsewhere)


def _last_covering(layers: Sequence[Spans], times: NDArray[np.int64]) -> NDArray[np.int64]:
    """For each of `times`, the number from 1 of the last layer with a span over it, or else 0."""
    numbers = np.zeros(times.size, np.int64)
    for number, spans in enumerate(layers, start=1):
        begun, ended = (np.sort(ends).searchsorted(times, "right") for ends in spans.T)
        numbers[begun > ended] = number
    return numbers
