"""Spoils a strip whose complexes are 1 high, and says which beats it still shows."""

from dataclasses import dataclass, field

import numpy as np

from training.scenes.dice import Dice
from training.scenes.spoiling.noises import Noise, bouts, draw_noise
from training.scenes.spoiling.recorder import high_passed, in_steps, low_passed
from training.scenes.strip import Array, Strip
from training.scenes.strips.shelf import forgive_cuts

_NOISES = {"em": 42, "ma": 17, "bw": 6, "band": 13, "hum": 4, "spikes": 9, "jumps": 9}
# The greatest size of each against the complexes. 0.7 is WFDB's -6 dB.
_LOUDEST = {"em": 0.9, "ma": 0.45, "bw": 1.5, "band": 0.2, "hum": 1.5, "spikes": 3, "jumps": 4}


@dataclass
class Take:
    """A strip as it was recorded.

    Attributes:
        hidden: (first sample, stop sample, leads) of the stretches that show no beats.
        misleading_lead: One that only the other leads can prove wrong.
        has_two_strokes: Whether its complexes may be so wide that each gives two candidates.
        weight: What it weighs in the loss.
    """

    strip: Strip
    hidden: list[tuple[int, int, slice | int]] = field(default_factory=list)
    misleading_lead: int | None = None
    has_two_strokes: bool = False
    weight: float = 1.0

    def shown(self) -> Array:
        """(beats, leads) flags for where each beat is in the signal at all."""
        beats = self.strip.beats
        shown = np.ones((len(beats), self.strip.signal.shape[1]), np.bool_)
        for start, stop, leads in self.hidden:
            shown[(start <= beats) & (beats < stop), leads] = False
        return shown


def spoil(strip: Strip, is_noisy: bool, noise: Noise, dice: Dice) -> Take:
    """Changes `strip` in place."""
    if is_noisy or dice.odds(0.3):
        _refilter(strip, dice)
    _interrupt(strip, dice)
    if dice.odds(0.06):  # a tape's flutter, or hum that the sampling has folded down
        turns = dice.uniform(14, 45) / strip.fs * np.arange(len(strip.signal))[:, None]
        strip.signal += dice.log_uniform(0.01, 0.09) * np.sin(2 * np.pi * turns)
    if is_noisy:
        _add_noise(strip, noise, dice)
    return _break_leads(strip, noise, dice)


def _span(strip: Strip, dice: Dice, shortest_s: float, longest_s: float) -> slice:
    length = round(dice.log_uniform(shortest_s, longest_s) * strip.fs)
    start = dice.randrange(-length // 2, len(strip.signal))
    return slice(max(start, 0), max(start + length, 1))


def _hide(take: Take, span: slice, leads: slice | int) -> None:
    take.hidden.append((span.start, span.stop, leads))
    forgive_cuts(take.strip, take.strip.beats, [span.start, span.stop])


def _refilter(strip: Strip, dice: Dice) -> None:
    """Other devices pass other bands."""
    for through, corners_hz in (high_passed, (0.3, 5)), (low_passed, (20, 55)):
        if dice.odds(0.25):
            hz, order = dice.log_uniform(*corners_hz), dice.choice([1, 2])
            strip.signal = through(strip.signal, strip.fs, hz, order)


def _interrupt(strip: Strip, dice: Dice) -> None:
    """Pauses and changes of gain."""
    if dice.odds(0.05) and len(strip.beats) > 4:
        first = dice.randrange(len(strip.beats) - 2)
        last = min(first + dice.randrange(2, 25), len(strip.beats) - 1)
        start, stop = (
            round(0.35 * strip.beats[beat] + 0.65 * strip.beats[beat + 1])
            for beat in (first, last - 1)
        )
        line = np.linspace(strip.signal[start], strip.signal[stop], stop - start)
        strip.signal[start:stop] = line + dice.log_uniform(0.002, 0.04) * dice.white(line.shape)
        is_left = (strip.beats < start) | (strip.beats >= stop)
        strip.beats, strip.kinds = strip.beats[is_left], strip.kinds[is_left]
    if dice.odds(0.08):
        gains = np.ones(len(strip.signal), np.float32)
        gains[_span(strip, dice, 3, 60)] = dice.log_uniform(1 / 14, 14)
        strip.signal = (strip.signal - np.median(strip.signal, axis=0)) * gains[:, None]


def _add_noise(strip: Strip, noise: Noise, dice: Dice) -> None:
    samples = len(strip.signal)
    for _ in range(dice.weighted({1: 55, 2: 30, 3: 15})):
        kind = dice.weighted(_NOISES)
        loudness = _LOUDEST[kind] * dice.log_uniform(0.08, 1)
        gate = bouts(samples, strip.fs, 0.55, dice)
        for lead in strip.signal.T:
            if dice.odds(0.85):
                scale = loudness * dice.lognormvariate(0, 0.3)
                lead += scale * gate * draw_noise(kind, samples, strip.fs, noise, dice)
    if dice.odds(0.05):
        strip.signal = np.clip(strip.signal, *np.percentile(strip.signal, [1.5, 98.5]))
    if dice.odds(0.05):
        strip.signal = in_steps(strip.signal, dice.log_uniform(0.01, 0.1))


def _break_leads(strip: Strip, noise: Noise, dice: Dice) -> Take:
    """Stretches that are missing, stuck, pure noise, tremor or a huge artifact."""
    take, leads = Take(strip), strip.signal.shape[1]
    if dice.odds(0.08):
        which = slice(None) if dice.odds(0.5) else dice.randrange(leads)
        span = _span(strip, dice, 0.3, 20)
        strip.signal[span, which] = dice.choice([np.nan, 0, dice.gauss(0, 5)])
        _hide(take, span, which)
    if dice.odds(0.1):
        lead = dice.randrange(leads)
        span = slice(0, len(strip.signal)) if dice.odds(0.6) else _span(strip, dice, 2, 30)
        kind = dice.weighted({"band": 48, "rumble": 16, "ma": 12, "em": 8, "bw": 5, "hum": 4})
        drawn = draw_noise(kind, len(strip.signal), strip.fs, noise, dice)
        drawn += 0.02 * dice.white(len(drawn))
        strip.signal[span, lead] = dice.log_uniform(0.005, 3) * drawn[span]
        _hide(take, span, lead)
    elif leads > 1 and dice.odds(0.15) and not take.hidden:
        take.misleading_lead = dice.randrange(leads)
        tremor = draw_noise("tremor", len(strip.signal), strip.fs, noise, dice)
        tremor += dice.log_uniform(0.01, 0.2) * dice.white(len(tremor))
        strip.signal[:, take.misleading_lead] *= dice.weighted({1: 2, 0.3: 1, 0.1: 1})
        strip.signal[:, take.misleading_lead] += dice.log_uniform(0.15, 3) * tremor
    if dice.odds(0.08):
        span = _span(strip, dice, 0.02, 5)
        shape = strip.signal[span].shape
        burst = dice.white(shape) if dice.odds(0.6) else np.ones(shape, np.float32)
        strip.signal[span] += dice.log_uniform(5, 10_000) * burst
        _hide(take, span, slice(None))
    return take
