"""How much of a change of PR or QT in single beats shows. Real waves are moved by warping time."""

from collections.abc import Iterable, Iterator

import numpy as np

import ecgfast
from training.data import Recording
from training.scenes.strip import Array

# The interval, and what is added to it in each beat of a cycle, in ms.
CHANGES = (
    ("PR", (0, 0, 0, 0, 0, 40)),
    ("PR", (0, 0, 0, 0, 0, 90)),
    ("PR", (0, 60, 100)),
    ("QT", (0, 0, 0, 0, 0, -40)),
    ("QT", (0, 0, 0, 0, 0, 40)),
    ("QT", (0, 0, 0, 0, 0, 80)),
)
_EXCERPT_S = (600, 690)  # where the cardiologists' labels begin
_CLEAR_S, _UPSTROKE_S = 0.03, 0.04


def lines(recordings: Iterable[Recording]) -> Iterator[str]:
    shares: list[list[Array]] = [[] for _ in CHANGES]
    for recording in recordings:
        lead = recording.signal[slice(*(round(it * recording.fs) for it in _EXCERPT_S)), 0]
        for own, change in zip(shares, CHANGES, strict=True):
            own.append(shares_shown(lead, recording.fs, *change))
    for own, (interval, cycle_ms) in zip(shares, CHANGES, strict=True):
        percents = 100 * np.concatenate(own)
        low, middle, high = np.nanpercentile(percents, [25, 50, 75])
        yield (
            f"  {interval} changed by {cycle_ms} ms: {middle:.0f}% shows (quartiles {low:.0f} and "
            f"{high:.0f}); unknown in {np.isnan(percents).mean():.1%} of {percents.size} beats"
        )


def shares_shown(lead: Array, fs: float, interval: str, cycle_ms: tuple[int, ...]) -> Array:
    """For each changed beat; NaN if its wave is lost. A beat without room for it is not changed."""
    beats = ecgfast.detect_beats(lead, fs)
    before = ecgfast.delineate(lead, fs, beats)
    t_start = before.t_peak - _UPSTROKE_S * fs
    knots = np.column_stack(
        [
            before.p_onset,
            before.p_offset,
            before.qrs_onset,
            before.qrs_offset,
            t_start,
            before.t_offset,
        ]
    )
    end, columns, sign = ("p_onset", [0, 1], -1) if interval == "PR" else ("t_offset", [4, 5], 1)
    moves, moved = sign * np.resize(cycle_ms, len(beats)) * fs / 1000, knots.copy()
    moved[:, columns] += moves[:, None]
    is_moved = (moves != 0) & (np.diff(moved) > 0).all(axis=1) & (np.diff(knots) > 0).all(axis=1)
    is_moved &= moved[:, 0] > np.r_[np.inf, knots[:-1, -1]] + _CLEAR_S * fs
    is_moved &= moved[:, -1] < np.r_[knots[1:, 0], -np.inf] - _CLEAR_S * fs
    moved[~is_moved] = knots[~is_moved]
    new, old = (np.maximum.accumulate(it[np.isfinite(knots)]) for it in (moved, knots))
    samples = np.arange(len(lead))
    warped = np.interp(samples + np.interp(samples, new, old - new), samples, lead)
    after = ecgfast.delineate(warped, fs, beats)
    was, now = (getattr(waves, end) - waves.qrs_onset for waves in (before, after))
    return np.asarray((now - was)[is_moved] / moves[is_moved])
