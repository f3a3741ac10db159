"""Short strips of every origin, for the beat detector and the judge of noise."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from training.data import load
from training.scenes.dice import Dice
from training.scenes.strip import VENTRICULAR, Array, Strip
from training.scenes.strips import drawn_hearts, marking
from training.scenes.strips.lost_beats import disturb_conduction
from training.scenes.strips.odd_waves import add_stray_spikes, fragment_complexes, reshape_waves
from training.scenes.strips.runs import broad_run, with_run

DATABASES = ("mitdb", "svdb", "qtdb", "ludb", "chapman", "ptbxl", "vfdb")

# The shares in which the origins lend their waves to strips of disturbed conduction.
_LENDERS = {"qtdb": 33, "ludb": 20, "mitdb": 12, "svdb": 12, "twelve leads": 22, "drawn": 8}
_LEADS = {1: 45, 2: 45, 3: 7, 6: 3}
_LEADS_OF_TWELVE = {1: 45, 2: 25, 3: 12, 6: 6, 8: 4, 12: 8}
_MOST_PIECES = 25  # of one patient's tachycardia
_EDGE_S = 0.04  # a beat this near to a cut may or may not show


class Shelf:
    """The recordings that strips are cut from."""

    def __init__(self, data: Path) -> None:
        self._whole = {
            name: [Strip.of(recording) for recording in load(data, name) if len(recording.beats)]
            for name in ("mitdb", "svdb", "qtdb", "ludb")
        }
        agreed = map(marking.by_agreement, load(data, "chapman", "ptbxl"))
        self._whole["twelve leads"] = [strip for strip in agreed if strip]
        by_patient = [list(marking.regular_tachycardias(it)) for it in load(data, "vfdb")]
        self._whole["tachycardia"] = [
            piece for pieces in by_patient for piece in pieces[:: len(pieces) // _MOST_PIECES + 1]
        ]
        # These are too short for strips of their own, and only lend their waves.
        excerpts = [marking.by_cardiologist(it) for it in load(data, "qtdb") if not len(it.beats)]
        self._lenders = self._whole | {"qtdb": self._whole["qtdb"] + excerpts}

    def draw(self, origin: str, duration_s: float, dice: Dice) -> Strip:
        """A strip of a database, of "twelve leads", of wide "tachycardia", of a "broad" run,
        with laid "runs" or disturbed "conduction", or a "drawn" one."""
        leads = dice.weighted(_LEADS_OF_TWELVE if origin in ("ludb", "twelve leads") else _LEADS)

        def pick(origin: str, shelf: dict[str, list[Strip]], duration_s: float) -> Strip:
            if origin == "drawn":
                return drawn_hearts.any_heart(dice, duration_s, min(leads, 3))
            if origin == "tachycardia" and dice.odds(0.7):
                return drawn_hearts.wide_complexes(dice, duration_s, min(leads, 3))
            return dice.choice(shelf[origin])

        source = None
        while source is None:
            if origin == "conduction":
                lender = pick(dice.weighted(_LENDERS), self._lenders, 12)
                source = disturb_conduction(lender, duration_s + 2, leads, dice)
            elif origin == "runs":
                lender = pick(dice.choice(("mitdb", "svdb", "qtdb")), self._whole, 0)
                source = with_run(lender, duration_s + 2, dice)
            elif origin == "broad":
                lender = pick(dice.choice(("mitdb", "svdb", "qtdb")), self._whole, 0)
                source = broad_run(lender, duration_s + 2, min(leads, 2), dice)
            else:
                source = pick(origin, self._whole, duration_s + 2)
        strip = excerpt(source, duration_s, leads, dice)
        if origin not in ("conduction", "runs", "tachycardia", "broad"):
            reshape_waves(strip, dice)
        elif dice.odds(0.12):
            fragment_complexes(strip, dice)
        if origin in ("tachycardia", "broad") and dice.odds(0.12):
            add_stray_spikes(strip, dice)
        if origin == "drawn" and dice.odds(0.8):
            strip.signal += dice.log_uniform(0.002, 0.04) * dice.white(strip.signal.shape)
        return strip


def excerpt(source: Strip, duration_s: float, leads: int, dice: Dice) -> Strip:
    """A piece of some leads or of mixtures of them, with complexes 1 high, at a false rate."""
    stretch = dice.lognormvariate(0, 0.1) if dice.odds(0.85) else dice.log_uniform(0.6, 1.9)
    fs = source.fs * (dice.uniform(0.98, 1.02) if source.fold is None else stretch)
    length = min(round(duration_s * fs), len(source.signal))
    start, latest = dice.randrange(len(source.signal) - length + 1), len(source.signal) - length
    if dice.odds(0.25) and (pvcs := source.beats[source.kinds == VENTRICULAR]).size:
        start = np.clip(dice.choice(pvcs) - dice.randrange(length), 0, latest)
    strip = replace(source.cut(start, start + length), fs=fs)
    signal = strip.signal - strip.signal[0]
    if signal.shape[1] == 2 and (leads == 3 or dice.odds(0.25)):
        strip.signal = signal @ dice.white((2, min(leads, 3)))
    elif signal.shape[1] == 2 and leads == 1 and dice.odds(0.4):
        strip.signal = signal[:, :1]
    else:
        strip.signal = signal[:, dice.arrays.permutation(signal.shape[1])[:leads]]
    strip.signal = strip.signal / strip.qrs_heights()
    forgive_cuts(strip, source.beats - start, [0, length])
    return strip


def forgive_cuts(strip: Strip, beats: Array, cuts: list[int]) -> None:
    """Beats that a cut runs through count neither way."""
    halved = beats[np.abs(beats - np.array(cuts)[:, None]).min(axis=0) < _EDGE_S * strip.fs]
    spans = halved[:, None] + np.array([-1, 1]) * round(0.12 * strip.fs)
    strip.unlabelled = np.concatenate([strip.unlabelled, spans])
