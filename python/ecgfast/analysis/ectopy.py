"""Finds the patterns of ectopic beats: couplets, runs, bigeminy and trigeminy.

Each is a [first, stop) of rows of the beat table, and none reaches across an interval that is not
clean.
"""

import numpy as np

from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.observations import MIN_RUN_BEATS
from ecgfast.analysis.series import Flags, Integers, runs, successive, sums_in

MIN_CYCLES = 3


def find_patterns(beats: BeatTable) -> dict[str, Integers]:
    """The couplets and runs of each class, and ventricular bigeminy and trigeminy."""
    labels, linked = beats["label"], ~np.isnan(beats["clean_rr_ms"])
    # Escape beats make a pattern only as an idioventricular rhythm.
    labels = np.where(beats["escape"] & ~beats.is_in("ventricular"), "N", labels)
    atrial = ((labels == "S") & ~beats.is_in("ectopic_atrial")) | beats.is_in("brief_af")
    ventricular = labels == "V"
    atrial |= (ventricular | (labels == "F")) & beats.is_in("supraventricular")  # a PVC within it
    # As in ANSI/AAMI EC57, a fusion beat extends a run of V beats.
    salvos = _salvos(ventricular | (labels == "F"), linked)
    salvos = salvos[sums_in(ventricular, salvos) > 0]
    patterns = {}
    for name, found in (
        ("ventricular", salvos),
        ("supraventricular", _salvos(atrial, linked)),
    ):
        lengths = found[:, 1] - found[:, 0]
        patterns[f"{name}_couplet"] = found[lengths == 2]
        patterns[f"{name}_run"] = found[lengths >= MIN_RUN_BEATS]

    lone = ventricular.copy()
    lone[1:] &= ~ventricular[:-1]
    lone[:-1] &= ~ventricular[1:]
    for name, period in ("bigeminy", 2), ("trigeminy", 3):
        patterns[name] = _cycles(np.flatnonzero(lone), linked, period)
    return patterns


def _salvos(members: Flags, linked: Flags) -> Integers:
    """Each 2 or more `members` in a row."""
    follows_one = members[1:] & members[:-1] & linked[1:]
    return np.asarray(runs(follows_one) + np.array([0, 1]))


def _cycles(ectopic: Integers, linked: Flags, period: int) -> Integers:
    """From the first to the last of each `MIN_CYCLES` or more `ectopic` rows, `period` apart."""
    in_step = (np.diff(ectopic) == period) & (sums_in(linked, successive(ectopic + 1)) == period)
    chains = runs(in_step)
    chains = chains[chains[:, 1] - chains[:, 0] >= MIN_CYCLES - 1]
    return np.asarray(ectopic[chains] + np.array([0, 1]))
