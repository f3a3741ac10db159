"""Writes beats, their labels and wave boundaries as WFDB annotation files (the MIT format)."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgfast._core.tables import AnnotationEncoder

_END = bytes(2)
_POINTS = (
    *("p_onset", "p_peak", "p_offset"),
    *("qrs_onset", "sample", "qrs_offset"),
    *("t_onset", "t_peak", "t_offset"),
)


class Event(NamedTuple):
    """A change of quality ("~"), ST ("s") or rhythm ("+"), an end of VF ("[", "]") or a blocked P
    wave ("x")."""

    sample: int
    symbol: str
    subtype: int = 0
    note: str = ""


def write_beats(file: BinaryIO, beats: NDArray[np.int64], fs: float) -> None:
    """Writes an `N` at each of `beats`."""
    write_labels(file, beats, np.full(beats.size, "N"), [], fs)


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
    file.write(_encoder(fs).labels(beats, symbols, events) + _END)


def write_waves(file: BinaryIO, parts: Iterable[Callable[[str], NDArray[Any]]], fs: float) -> None:
    """Writes `( p ) ( N ) ( t )` for each beat, less the points that the beat table lacks.

    Each of `parts` gives the columns of the next beats, by name. There is at least one.
    """
    encoder = _encoder(fs)
    for column in parts:
        file.write(encoder.waves(np.array([column(name) for name in _POINTS], np.float64)))
    file.write(_END)


def _encoder(fs: float) -> AnnotationEncoder:
    return AnnotationEncoder(f"{fs:.12g}")
