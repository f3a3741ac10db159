"""Pairs the marks that a user gives with the QRS complexes that the detector finds."""

import numpy as np

from ecgfast.analysis.series import Floats, Integers

MATCH_S = 0.15
"""ANSI/AAMI EC57's window. No heart beats twice within it."""

_OWN_WAVES_S = 0.3  # what is detected this near a mark may be that beat's P or T wave


def on_complexes(marks: Integers, complexes: Integers, fs: float) -> Integers:
    """The marks, still rising, with each on the complex that it is a little before or after."""
    if not (marks.size and complexes.size):
        return marks
    found = complexes[nearest(complexes, marks)]
    is_its_own = marks[nearest(marks, found)] == marks
    return np.where(is_its_own & (np.abs(found - marks) <= MATCH_S * fs), found, marks)


def unmarked(complexes: Integers, marks: Integers, fs: float) -> Integers:
    """The complexes that no mark accounts for."""
    return complexes[distances(complexes, marks) > _OWN_WAVES_S * fs]


def distances(samples: Integers, others: Integers) -> Floats:
    """From each of `samples` to the nearest of the rising `others`; infinite if there is none."""
    if not others.size:
        return np.full(samples.size, np.inf)
    return np.asarray(np.abs(others[nearest(others, samples)] - samples), np.float64)


def nearest(rising: Integers, samples: Integers) -> Integers:
    """For each of `samples`, the place of the nearest of `rising`, which is not empty."""
    return (rising[:-1] + rising[1:]).searchsorted(2 * samples)
