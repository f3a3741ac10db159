"""Writes beats, their labels and wave boundaries as WFDB annotation files (the MIT format).

A file is a row of little-endian 16-bit words, each a 6-bit code above a 10-bit value.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

_NORMAL, _NOTE, _P_PEAK, _T_PEAK, _ONSET, _OFFSET = 1, 22, 24, 27, 39, 40
_SKIP, _NUM, _SUBTYPE, _AUX = 59, 60, 61, 63
_BEAT_CODES = {"N": _NORMAL, "V": 5, "F": 6, "S": 9, "/": 12, "Q": 13}
_EVENT_CODES = {"~": 14, "s": 18, "+": 28, "[": 32, "]": 33, "x": 37}
_VALUE_BITS = 10
_LONGEST_STEP = 2**_VALUE_BITS - 1  # samples from one annotation to the next, without a skip
_LONGEST_SKIP = 2**31 - 1
_BEATS_A_BLOCK = 20_000

# The position of a wave here is the `num` of its boundaries, as in the QT Database.
_WAVES = (
    ("p_onset", "p_peak", "p_offset"),
    ("qrs_onset", "sample", "qrs_offset"),
    ("t_onset", "t_peak", "t_offset"),
)
_CODES = np.array([(_ONSET, peak, _OFFSET) for peak in (_P_PEAK, _NORMAL, _T_PEAK)]).ravel()
_NUMS = np.array([(wave, 0, wave) for wave in range(len(_WAVES))]).ravel()


class Event(NamedTuple):
    """A change of quality ("~"), ST ("s") or rhythm ("+"), an end of VF ("[", "]") or a blocked P
    wave ("x")."""

    sample: int
    symbol: str
    subtype: int = 0
    note: str = ""


def write_beats(file: BinaryIO, beats: NDArray[np.int64], fs: float) -> None:
    """Writes an `N` at each of `beats`."""
    file.write(_rate_note(fs))
    _write_rising(file, beats, np.full(beats.size, _NORMAL, np.int8), {})


def write_labels(
    file: BinaryIO,
    beats: NDArray[np.int64],
    symbols: NDArray[np.str_],
    events: Sequence[Event],
    fs: float,
) -> None:
    """Writes each of `beats` with its symbol, and among them `events`, which are in time order.

    An event comes before a beat at the same sample.
    """
    file.write(_rate_note(fs))
    codes = np.zeros(beats.size, np.int8)
    for symbol, code in _BEAT_CODES.items():
        codes[symbols == symbol] = code
    times = np.array([event.sample for event in events], np.int64)
    places = beats.searchsorted(times)
    codes = np.insert(codes, places, [_EVENT_CODES[event.symbol] for event in events])
    details = {
        place + number: _subtype_word(event.subtype) + _note_words(event.note)
        for number, (place, event) in enumerate(zip(places.tolist(), events, strict=True))
    }
    _write_rising(file, np.insert(beats, places, times), codes, details)


def write_waves(file: BinaryIO, parts: Iterable[Callable[[str], NDArray[Any]]], fs: float) -> None:
    """Writes `( p ) ( N ) ( t )` for each beat, less the points that the beat table lacks.

    Each of `parts` gives the columns of the next one or more beats, by name.
    """
    file.write(_rate_note(fs))
    last_sample = last_num = 0
    for column in parts:
        block = [column(name) for wave in _WAVES for name in wave]
        points = np.rint(np.stack(block, axis=1, dtype=np.float64))
        onsets, peaks, offsets = points[:, 0::3], points[:, 1::3], points[:, 2::3]
        # Readers give a bracket to the peak beside it, so one without its peak would mislead.
        onsets[~(onsets <= peaks)] = np.nan
        offsets[~(offsets >= peaks)] = np.nan
        known = np.flatnonzero(~np.isnan(points))
        known = known[np.argsort(points.ravel()[known], kind="stable")]
        samples, kinds = points.ravel()[known].astype(np.int64), known % len(_CODES)
        steps, nums = np.diff(samples, prepend=last_sample), _NUMS[kinds]
        file.write(_encode(steps, _CODES[kinds], nums, last_num)[0])
        last_sample, last_num = samples[-1], nums[-1]
    file.write(bytes(2))


def _write_rising(
    file: BinaryIO, samples: NDArray[np.int64], codes: NDArray[np.int8], details: dict[int, bytes]
) -> None:
    """Writes annotations and the end mark. `details` has the words after some, by position."""
    detailed = np.array(sorted(details), np.int64)
    for first in range(0, samples.size, _BEATS_A_BLOCK):
        stop = first + _BEATS_A_BLOCK
        steps = np.diff(samples[first:stop], prepend=samples[first - 1] if first else 0)
        data, ends = _encode(steps, codes[first:stop].astype(np.int64), np.zeros_like(steps), 0)
        written = 0
        for position in detailed[slice(*detailed.searchsorted([first, stop]))].tolist():
            end = int(ends[position - first])
            file.write(data[written:end] + details[position])
            written = end
        file.write(data[written:])
    file.write(bytes(2))


def _rate_note(fs: float) -> bytes:
    """The note at sample 0 from which readers take the rate when no header lies beside the file."""
    return _word(_NOTE, 0) + _note_words(f"## time resolution: {fs:.12g}")


def _subtype_word(subtype: int) -> bytes:
    return _word(_SUBTYPE, subtype % 2**_VALUE_BITS) if subtype else b""


def _note_words(note: str) -> bytes:
    text = note.encode()
    return _word(_AUX, len(text)) + text + bytes(len(text) % 2) if text else b""


def _word(code: int, value: int) -> bytes:
    return (code << _VALUE_BITS | value).to_bytes(2, "little")


def _encode(
    steps: NDArray[np.int64], codes: NDArray[np.int64], nums: NDArray[np.int64], last_num: int
) -> tuple[bytes, NDArray[np.int64]]:
    """Annotations that each lie `steps` samples after the one before, and the byte after each.

    Each is three words for every skip, its own word, and one more if its `num` differs from the
    last.
    """
    far = (steps < 0) | (steps > _LONGEST_STEP)
    skips = np.where(far, np.maximum(1, -(-steps // _LONGEST_SKIP)), 0)
    renumbered = np.diff(nums, prepend=last_num) != 0
    sizes = 3 * skips + 1 + renumbered
    places = np.cumsum(sizes) - renumbered - 1
    words = np.empty(sizes.sum(), "<u2")
    words[places] = codes << _VALUE_BITS | np.where(far, 0, steps)
    words[places[renumbered] + 1] = _NUM << _VALUE_BITS | nums[renumbered]
    for earlier in range(skips.max(initial=0)):
        skipping = skips > earlier
        length = np.minimum(steps[skipping] - earlier * _LONGEST_SKIP, _LONGEST_SKIP)
        at = places[skipping] - 3 * (earlier + 1)
        words[at] = _SKIP << _VALUE_BITS
        words[at + 1] = length >> 16 & 0xFFFF  # the high half comes first
        words[at + 2] = length & 0xFFFF
    return words.tobytes(), words.itemsize * np.cumsum(sizes)
