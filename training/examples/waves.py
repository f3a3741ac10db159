"""Draws training examples: strips with other rhythms, noise, rates, marks and gaps."""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ecgfast import _core
from training.data import load, load_noise
from training.scenes.boundaries import marked_leads, redrawing
from training.scenes.boundaries.marked_leads import (
    FS,
    QRS_OFFSET,
    QRS_ONSET,
    T_OFFSET,
    T_WAVE,
    MarkedLead,
    bell_heart,
)
from training.scenes.dice import Dice
from training.scenes.spoiling.noises import Noise, draw_noise
from training.scenes.spoiling.recorder import high_passed
from training.scenes.strip import Array

DATABASES = ("ludb", "qtdb", "mitdb", "nstdb", "chapman", "ptbxl")

# The network's window, as in rust/core/src/waves/{window,inputs}.rs.
LEN, MARK, RATE_HZ, CHANNELS, RHYTHM = 192, 88, 125, 4, 4

_STRIP = 10 * FS
_RATES_HZ = (100, 128, 200, 250, 250, 250, 360, 360, 500, 500, 500, 500)
# The largest size of each noise, as a share of the QRS height.
_NOISE_LEVELS = {"bw": 0.15, "em": 0.075, "ma": 0.07, "band": 0.025, "hum": 0.025}
_EXAMPLES = 420_000


class Examples(NamedTuple):
    """One row for each beat. Points are in samples of the window; NaN stands for unknown.

    A beat that is no patient's has a fold of -1.
    """

    inputs: NDArray[np.float16]
    points: NDArray[np.float32]
    present: NDArray[np.float32]
    folds: NDArray[np.int8]


def make_examples(data: Path, dice: Dice) -> Examples:
    sources = (
        ([it for record in load(data, "ludb") for it in marked_leads.of_ludb(record)], 0.51),
        ([it for record in load(data, "qtdb") for it in marked_leads.of_qt(record)], 0.34),
        ([it for record in load(data, "mitdb") for it in marked_leads.of_mitdb(record)], 0.09),
        (list(marked_leads.simulated()), 0.03),
        ([bell_heart(dice) for _ in range(600)], 0.03),
    )
    noise, parts = load_noise(data), []
    for source, share in sources:
        wanted = share * _EXAMPLES
        while wanted > 0:
            parts.append(_draw_strip(dice.choice(source), noise, dice))
            wanted -= len(parts[-1].folds)
    return joined(parts)


def make_hard_examples(data: Path, dice: Dice) -> Examples:
    """Drawn sinus tachycardias, which resemble flutter, T waves with two lobes, tall U waves,
    single beats with another PR or QT, very long QT, flat T waves, infants, and very wide QRS."""
    hearts = [bell_heart(dice, 0.52) for _ in range(700)]
    hearts += [redrawing.with_two_lobed_t(bell_heart(dice, 1.4), dice) for _ in range(2200)]
    hearts += [redrawing.with_tall_u(bell_heart(dice, 2), dice) for _ in range(900)]
    hearts += [bell_heart(dice, 1.4, is_steady=False) for _ in range(3500)]
    hearts += [bell_heart(dice, 1.6, t_delay_s=dice.uniform(0.1, 0.7)) for _ in range(2000)]
    hearts += [bell_heart(dice, is_t_flat=True) for _ in range(2000)]
    noise = load_noise(data)
    adults = [it for record in load(data, "qtdb") for it in marked_leads.of_qt(record)]
    infants = [_draw_strip(adult, noise, dice, infants=1) for adult in adults * 8]
    leads = (
        adults * 6
        + [it for record in load(data, "ludb") for it in marked_leads.of_ludb(record)] * 2
    )
    wide = [_draw_strip(lead, noise, dice, 0, is_very_wide=True) for lead in leads]
    return joined([*(_draw_strip(heart, noise, dice) for heart in hearts), *infants, *wide])


def make_model_labelled(data: Path, dice: Dice) -> Examples:
    """Ten times as many patients as the cardiologists labelled, with rougher points."""
    noise, strips = load_noise(data), load(data, "chapman", "ptbxl")
    leads = (lead for strip in strips for lead in marked_leads.of_twelve_leads(strip, dice))
    return joined([_draw_strip(lead, noise, dice) for lead in leads for _ in range(2)])


def joined(parts: list[Examples]) -> Examples:
    return Examples(*map(np.concatenate, zip(*parts, strict=True)))


def _draw_strip(
    recording: MarkedLead,
    noise: Noise,
    dice: Dice,
    infants: float = 0.07,
    *,
    is_very_wide: bool = False,
) -> Examples:
    middle = int(dice.choice(recording.beats[recording.labelled]))
    start = max(min(middle - _STRIP // 2, len(recording.signal) - _STRIP), 0)
    strip = recording.cut(start, start + _STRIP)
    if dice.odds(0.5):  # as if the electrodes lay elsewhere
        other = strip.others[dice.randrange(len(strip.others))]
        share = dice.uniform(-0.7, 0.7) * strip.signal.std() / (other.std() + 1e-9)
        strip = replace(strip, signal=strip.signal + share * other)
    if (is_very_wide or dice.odds(0.55)) and redrawing.can_rearrange(strip):
        strip = redrawing.rearrange(strip, dice, is_very_wide=is_very_wide)
    else:
        strip = redrawing.with_tall_u(strip, dice) if dice.odds(0.1) else strip
        strip = redrawing.stretch(strip, np.exp(dice.gauss(0, 0.08)))
    strip = _move_marks(strip, dice)
    is_infant = dice.odds(infants) and len(strip.beats) > 2
    if is_infant:  # every interval is shorter, at up to 240 beats a minute
        shortest = np.clip(0.25 * FS / np.median(np.diff(strip.beats)), 0.36, 0.8)
        strip = redrawing.stretch(strip, dice.log_uniform(shortest, 0.8))
    if dice.odds(0.12):
        start = dice.randrange(len(strip.signal) // 2)
        strip = strip.cut(start, start + int(FS * dice.log_uniform(0.7, 6)))

    fs = FS if is_infant and dice.odds(0.5) else dice.choice(_RATES_HZ)
    signal = _record(strip.signal, noise, fs, dice)
    marks = np.clip(np.round(strip.beats * fs / FS), 0, len(signal) - 1).astype(np.uintp)
    marks, rows = np.unique(marks, return_index=True)
    inputs = _core.waves.network_inputs(signal[:, None], fs, marks)
    inputs = inputs.reshape(-1, LEN * CHANNELS + RHYTHM)
    if dice.odds(0.15):  # inputs are turned upright, but an RS complex may fall either way
        inputs[:, :-RHYTHM] *= np.tile(np.array([-1, -1, -1, 1], np.float32), LEN)
    points = (strip.points[rows] / FS - marks[:, None] / fs) * RATE_HZ + MARK
    # A T wave that ends past the window cannot be measured, and must not be cut short instead.
    present, ends = strip.present[rows], points[:, T_OFFSET]
    present[ends > LEN - 8, 1] = np.nan
    present[ends > LEN - 3, 1], points[ends > LEN - 3, T_WAVE] = 0, np.nan
    points[(points < 0) | (points > LEN - 1)] = np.nan
    kept = np.flatnonzero(strip.labelled[rows] & inputs.any(axis=1))
    return Examples(
        inputs[kept].astype(np.float16),
        points[kept].astype(np.float32),
        present[kept].astype(np.float32),
        np.full(len(kept), -1 if strip.fold is None else strip.fold, np.int8),
    )


def _move_marks(strip: MarkedLead, dice: Dice) -> MarkedLead:
    """Other detectors, and other leads, put the mark elsewhere in the QRS complex."""
    beats = strip.beats
    room = strip.points[:, [QRS_ONSET, QRS_OFFSET]] - beats[:, None]
    room = room[np.isfinite(room).all(axis=1)]
    if len(room) and dice.odds(0.35):
        beats = beats + np.interp(dice.betavariate(2.5, 2.5), [0, 1], np.median(room, axis=0))
    if dice.odds(0.15):
        beats = beats + dice.arrays.normal(0, FS * dice.log_uniform(0.002, 0.012), len(beats))
    return replace(strip, beats=beats)


def _record(signal: Array, noise: Noise, fs: int, dice: Dice) -> Array:
    """The signal as another device would record it at `fs`, with noise and perhaps a gap."""
    height = np.abs(signal[20:] - signal[:-20]).max(initial=0)
    samples = np.arange(len(signal))
    for kind, level in _NOISE_LEVELS.items():
        if dice.odds(0.1 if kind == "hum" else 0.3):
            size = height * level * dice.random() ** 2
            signal = signal + size * draw_noise(kind, len(signal), FS, noise, dice)
    if dice.odds(0.12):
        signal = high_passed(signal, FS, dice.uniform(0.1, 0.8))
    if fs < 200 or dice.odds(0.1):
        signal = uniform_filter1d(signal, dice.choice([3, 5, 7]))
    signal = np.interp(np.arange(0, len(signal), FS / fs), samples, signal)
    if dice.odds(0.1):
        for start in dice.arrays.integers(len(signal), size=3):
            signal[start : start + 1 + int(fs * dice.log_uniform(0.004, 1))] = np.nan
    return np.asarray(signal)
