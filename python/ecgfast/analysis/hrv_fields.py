"""Gathers the measures of heart rate variability under the names of the schema."""

import numpy as np

from ecgfast.analysis import dynamics, hrv
from ecgfast.analysis.beat_table import BeatTable
from ecgfast.analysis.series import Flags, Floats

_LEAST_NN_SHARE = 0.1  # fewer are mostly the ectopic beats that passed for sinus ones


def nn_series(beats: BeatTable, rows: slice | Flags = slice(None)) -> tuple[Floats, Floats, int]:
    """The arguments of `short_term` and `every_measure` for some of the beats.

    Five minutes of NN intervals speak for themselves, however much AF and noise lie around them.
    """
    nn_ms = np.where(beats["nn"][rows], beats["rr_ms"][rows], np.nan)
    among = nn_ms.size
    if np.nansum(nn_ms) >= 1000 * hrv.SEGMENT_S:
        among = int(np.count_nonzero(~beats["in_af"][rows] & ~beats["noisy"][rows]))
    return beats["time_s"][rows], nn_ms, among


def short_term(times_s: Floats, nn_ms: Floats, among: int) -> dict[str, float]:
    """`schema.ShortTermVariability` and more, of the NN intervals `among` so many beats."""
    count = int(np.count_nonzero(~np.isnan(nn_ms)))
    return {"nn_intervals": count, **hrv.variability(times_s, if_enough(nn_ms, among))._asdict()}


def every_measure(times_s: Floats, nn_ms: Floats, among: int) -> dict[str, float]:
    """The same with `schema.LongTermVariability`."""
    figures, nn_ms = short_term(times_s, nn_ms, among), if_enough(nn_ms, among)
    sd1_ms, sd2_ms = dynamics.poincare_spreads(nn_ms)
    return figures | {
        "sd1_ms": sd1_ms,
        "sd2_ms": sd2_ms,
        "dfa_alpha1": dynamics.dfa_exponent(nn_ms, dynamics.SHORT_BOXES),
        "dfa_alpha2": dynamics.dfa_exponent(nn_ms, dynamics.LONG_BOXES),
        "deceleration_capacity_ms": dynamics.deceleration_capacity(nn_ms),
    }


def with_entropy(times_s: Floats, nn_ms: Floats, among: int) -> dict[str, float]:
    """The same with `schema.Entropy`, which is too slow to be part of every summary."""
    entropy = dynamics.sample_entropy(if_enough(nn_ms, among))
    return every_measure(times_s, nn_ms, among) | {"sample_entropy": entropy}


def if_enough(nn_ms: Floats, among: int) -> Floats:
    """All NaN, if the NN intervals are too few to stand for so many beats."""
    is_enough = np.count_nonzero(~np.isnan(nn_ms)) >= _LEAST_NN_SHARE * among
    return nn_ms if is_enough else np.full(nn_ms.size, np.nan)
