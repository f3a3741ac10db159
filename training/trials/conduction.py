"""Trials of the kind of an AV block, and of what only looks like one. No labelled recording has
enough of them, so a patient's median waves are laid on simulated conduction."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

import ecgfast
from ecgfast.analysis.observations import BLOCKS
from training.data import Recording
from training.scenes.drawn_waves import bell
from training.scenes.strip import Array

_SECONDS, _HISS_MV, _PP_SCATTER_S = 60, 0.01, 0.015
_MARGIN_S, _U_AFTER_T_S, _U_SIGMA_S = 0.015, 0.07, 0.04


class Conduction(NamedTuple):
    """`delays_s` lengthen PR in each beat of a cycle, and None drops that beat. `u_height` is a
    share of the QRS complex's."""

    pp_s: float
    delays_s: tuple[float | None, ...] = (0,)
    u_height: float = 0


CONDUCTIONS = {
    "2:1 block": Conduction(0.8, (0, None)),
    "3:2 Mobitz II": Conduction(0.8, (0, 0, None)),
    "3:2 Mobitz I, PR +40 ms": Conduction(0.8, (0, 0.04, None)),
    "3:2 Mobitz I, PR +80 ms": Conduction(0.8, (0, 0.08, None)),
    "4:3 Mobitz I, PR +40 ms": Conduction(0.8, (0, 0.03, 0.04, None)),
    "46 bpm": Conduction(1.3),
    "46 bpm, tall U wave": Conduction(1.3, u_height=0.07),
    "46 bpm, PR +300 ms": Conduction(1.3, (0.3,)),
    "46 bpm, PR +600 ms": Conduction(1.3, (0.6,)),
}


def lines(recordings: Iterable[Recording]) -> Iterator[str]:
    named: dict[str, Counter[str]] = {name: Counter() for name in CONDUCTIONS}
    for recording in recordings:
        minute = recording.signal[: round(_SECONDS * recording.fs)]
        if set(recording.rhythms_at(recording.beats[2:50])) == {"N"}:
            for name, conduction in CONDUCTIONS.items():
                if (signal := conducted(minute, recording.fs, conduction)) is not None:
                    for leads in signal, signal[:, :1]:
                        analysis = ecgfast.analyze(leads, fs=recording.fs, unit="mV", threads=1)
                        named[name][most_named(analysis)] += 1
    for name, counts in named.items():
        yield f"  {name}: {dict(counts.most_common())}"


def most_named(analysis: ecgfast.Analysis) -> str:
    """The block that fills most of the time. A tenth of it in block is no longer "none"."""
    summary: Mapping[str, Any] = analysis.summary
    seconds = {it: summary[f"{it}_s"] or 0 for it in BLOCKS}
    return (
        max(seconds, key=seconds.__getitem__) if sum(seconds.values()) > _SECONDS / 10 else "none"
    )


def conducted(signal: Array, fs: float, conduction: Conduction) -> Array | None:
    """A minute of the median waves of (samples, leads); None if few beats have a P and a T wave."""
    beats = ecgfast.detect_beats(signal, fs)
    waves = ecgfast.delineate(signal, fs, beats)
    points = np.array([waves.p_onset, waves.qrs_onset, waves.t_offset]) - beats
    if (is_whole := np.isfinite(points).all(axis=0)).mean() < 0.8:
        return None
    p_onset, qrs_onset, t_offset = np.median(points[:, is_whole], axis=1)
    edges = np.rint(
        np.array([p_onset, qrs_onset, t_offset]) + fs * _MARGIN_S * np.array([-1, -1, 3])
    )
    offsets = np.arange(-fs // 2, fs, dtype=np.int64)
    beat = np.median(signal.take(beats[is_whole, None] + offsets, 0, mode="clip"), axis=0)
    p_wave, rest = np.zeros((2, *beat.shape))
    start, middle, stop = offsets.searchsorted(edges)
    for wave, part in (p_wave, slice(start, middle)), (rest, slice(middle, stop)):
        own = beat[part]
        wave[part] = own - np.linspace(own[0], own[-1], len(own))
    u_wave = bell(offsets / fs, t_offset / fs + _U_AFTER_T_S, _U_SIGMA_S)
    rest += conduction.u_height * np.outer(u_wave, np.ptp(rest, axis=0))

    rng = np.random.default_rng(0)
    made = rng.normal(0, _HISS_MV, (round((_SECONDS + 4) * fs), signal.shape[1]))
    times_s = np.cumsum(rng.normal(conduction.pp_s, _PP_SCATTER_S, int(_SECONDS / conduction.pp_s)))
    for time_s, delay_s in zip(times_s, cycle(conduction.delays_s)):
        made[round(time_s * fs) + offsets] += p_wave
        if delay_s is not None:
            made[round((time_s + delay_s) * fs) + offsets] += rest
    return made[: round(_SECONDS * fs)]
