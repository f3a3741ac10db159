"""Makes other hearts out of a labelled strip: other rates, intervals, rhythms and wave sizes.

The P waves are lifted off the signal, the rest is stretched piece by piece, and the P waves are
put back at a new PR interval, or left out. The labels move with the signal.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from training.scenes import drawn_waves
from training.scenes.boundaries.marked_leads import (
    FS,
    P_OFFSET,
    P_ONSET,
    P_PEAK,
    P_WAVE,
    QRS_OFFSET,
    QRS_ONSET,
    T_OFFSET,
    T_WAVE,
    MarkedLead,
)
from training.scenes.dice import Dice
from training.scenes.strip import Array

_RHYTHMS = {"sinus": 0.6, "irregular": 0.11, "fibrillation": 0.18, "flutter": 0.05, "no P": 0.06}


def stretch(strip: MarkedLead, factor: float) -> MarkedLead:
    """The strip made `factor` times as long."""
    last = len(strip.signal) - 1
    return _warp(strip, np.array([0, last]), np.array([0, last * factor]))


def can_rearrange(strip: MarkedLead) -> bool:
    known = np.isfinite(strip.points[:, [QRS_ONSET, QRS_OFFSET, T_OFFSET]]).any(axis=0)
    return len(strip.beats) > 2 and bool(known.all())


def rearrange(strip: MarkedLead, dice: Dice, *, is_very_wide: bool = False) -> MarkedLead:
    """The strip with a random rhythm, at 30 to 200 beats a minute."""
    points, present = _with_usual_points(strip), strip.present.copy()
    rhythm = dice.weighted(_RHYTHMS)
    onsets, offsets, ends = points[:, [QRS_ONSET, QRS_OFFSET, T_OFFSET]].T
    old_rr = np.median(np.diff(onsets))
    rr = FS * dice.log_uniform(0.3, 2.0) if dice.odds(0.5) else old_rr
    rr = max(rr, FS * dice.uniform(0.7, 1.3)) if is_very_wide else rr
    # First-degree block: the P wave is moved back by up to 450 ms, mostly clear of the T wave.
    delay = FS * dice.uniform(-0.01, 0.015)
    if dice.odds(0.2):
        delay = FS * dice.uniform(0, dice.choice([0.16, 0.45]))
        rr = max(rr, delay + FS * dice.uniform(0.55, 0.95)) if delay > 0.16 * FS else rr
    # A long QT: up to 1.2 s, which is past the network's window.
    long_qt = FS * dice.uniform(0.55, 1.2) * dice.odds(0.07)
    rr = max(rr, long_qt + delay + FS * dice.uniform(0.25, 0.8)) if long_qt else rr
    early = dice.arrays.random(len(points)) < (0.25 if dice.odds(0.25) else 0)
    is_paced = dice.odds(0.09)
    ventricular = early & (dice.odds(0.6)) | is_paced

    p_waves = _lift(strip.signal, points[:, P_ONSET], points[:, P_OFFSET])
    signal = strip.signal - p_waves
    t_gain = dice.weighted({1: 50, dice.log_uniform(0.25, 2.2): 42, -0.8: 6.5, 0: 1.5})
    signal += (t_gain - 1) * _lift(signal, offsets, ends)
    has_two_lobes = t_gain != 0 and not ventricular.any() and dice.odds(0.12)
    if has_two_lobes:
        strip = with_two_lobed_t(replace(strip, signal=signal), dice)
        signal = strip.signal
    elif dice.odds(0.2):
        signal += _u_waves(signal, offsets, ends, dice)
    if ventricular.any():
        other = strip.others[dice.randrange(len(strip.others))]
        other = other * dice.sign() * dice.uniform(0.8, 2) * _size(signal) / _size(other)
        signal += _lift(other - signal, onsets[ventricular], ends[ventricular])

    qrs = (offsets - onsets) * np.exp(dice.gauss(0, 0.1)) * min(rr / old_rr, 1) ** 0.15
    qrs[ventricular] = np.maximum(qrs[ventricular], FS * dice.uniform(0.12, 0.21))
    qt_gain = (rr / old_rr) ** dice.uniform(0.35, 0.6) * np.exp(dice.gauss(0, 0.08))
    qt_gain *= dice.uniform(1, 1.45) if has_two_lobes else 1
    qt_gain = long_qt / np.median(ends - onsets) if long_qt else qt_gain
    qt = (ends - onsets) * qt_gain * np.where(ventricular, 1.12, 1)
    if is_very_wide or (rr > 0.7 * FS and dice.odds(0.04)):  # hyperkalemia, a sodium channel block
        wider = max(FS * dice.uniform(0.15, 0.32) - np.median(qrs), 0)
        qrs, qt = qrs + wider, qt + wider * dice.uniform(0.6, 1)
    qt *= 1 + dice.uniform(-0.18, 0.22) * _in_some_beats(len(qt), 0.22, dice)
    qt = qt if long_qt else np.minimum(qt, 0.75 * FS)
    intervals = np.maximum(rr * _shares(rhythm, early, dice), qrs[:-1] + 0.16 * FS)
    qt[:-1] = np.minimum(qt[:-1], intervals - 0.02 * FS)
    new_onsets = onsets[0] + np.append(0, np.cumsum(intervals))
    old = _knots(onsets, offsets, ends, new_onsets[1:] - (new_onsets + qt)[:-1])
    new = _knots(new_onsets, new_onsets + qrs, new_onsets + qt, onsets[1:] - ends[:-1])
    moved = _warp(replace(strip, signal=signal), old, new)

    has_p = np.isfinite(points[:, P_PEAK]) & ~ventricular & (rhythm in ("sinus", "irregular"))
    has_p &= dice.arrays.random(len(points)) > (0.3 if dice.odds(0.06) else 0)
    old_p = points[has_p, P_WAVE]
    pr_gain = (rr / old_rr) ** 0.25 * np.exp(dice.gauss(0, 0.08))
    new_p = new_onsets[has_p, None] + (old_p - onsets[has_p, None]) * pr_gain - delay
    longest = min(0.16 * FS, 0.3 * intervals.min())
    new_p -= dice.uniform(-0.2, 1) * longest * _in_some_beats(len(points), 0.33, dice)[has_p, None]
    signal = moved.signal
    if has_p.any():
        source = np.interp(np.arange(len(signal)), new_p[:, ::2].ravel(), old_p[:, ::2].ravel())
        gains = np.where(early, dice.uniform(-1.2, 1.2), 1)[has_p] * dice.log_uniform(0.6, 1.8)
        gain = np.interp(source, old_p[:, ::2].ravel(), np.repeat(gains, 2))
        gain *= -1 if dice.odds(0.1) else 1
        signal = signal + gain * np.interp(source, np.arange(len(p_waves)), p_waves)
    if rhythm == "fibrillation":
        height = 0.2 * _size(signal) * dice.random() ** 2
        signal = signal + height * drawn_waves.fibrillatory_waves(len(signal), FS, dice)
    elif rhythm == "flutter":
        height = _size(signal) * dice.log_uniform(0.06, 0.5)
        signal = signal + height * drawn_waves.flutter_waves(len(signal), FS, new_onsets, dice)

    if is_paced:
        spikes = new_onsets - FS * dice.uniform(0, 0.04)
        height = _size(signal) * dice.sign() * dice.log_uniform(0.3, 4)
        drawn_waves.lay(signal, height * drawn_waves.pacing_spikes(dice, FS), spikes - 2, dice)
        moved = replace(moved, beats=spikes + 1) if dice.odds(0.25) else moved

    labels = moved.points.copy()
    labels[has_p, P_WAVE] += new_p - labels[has_p, P_WAVE]  # an unlabelled wave stays so
    has_p[1:] &= ~(labels[1:, P_PEAK] < (new_onsets + qt)[:-1])  # it is lost in the T wave
    labels[~has_p, P_WAVE] = np.nan
    present[:, 0] *= has_p
    if t_gain == 0:
        labels[:, T_WAVE], present[:, 1] = np.nan, present[:, 1] * ventricular
    return replace(moved, signal=signal, points=labels, present=present)


def with_two_lobed_t(strip: MarkedLead, dice: Dice) -> MarkedLead:
    """The strip with a notched or biphasic wave in place of each T wave."""
    signal, (offsets, ends) = strip.signal, _with_usual_points(strip)[:, [QRS_OFFSET, T_OFFSET]].T
    smooth = uniform_filter1d(_lift(signal, offsets, ends), FS // 25)  # the noise stays
    wave, peak = drawn_waves.two_lobes(dice)
    height = max(np.abs(smooth).max(), 0.2 * _size(signal)) * dice.log_uniform(0.4, 1.3)
    wave *= height * dice.sign()
    onsets = offsets + dice.uniform(0.08, 0.42) * (ends - offsets)
    knots = np.column_stack([onsets, ends]).ravel()
    share = np.interp(np.arange(len(signal)), knots, np.arange(len(knots))) % 2
    lobes = np.interp(share, np.linspace(0, 1, len(wave)), wave)
    points = np.column_stack([onsets, onsets + peak * (ends - onsets), ends])
    labels = strip.points.copy()
    labels[:, T_WAVE] = np.where(np.isnan(labels[:, [T_OFFSET]]), np.nan, points)
    return replace(strip, signal=signal - smooth + lobes, points=labels)


def with_tall_u(strip: MarkedLead, dice: Dice) -> MarkedLead:
    """The strip with a U wave that rivals the T wave, as in hypokalemia, if there is room for one.
    Unlike a second lobe, it starts where the T wave has ended."""
    points, width = _with_usual_points(strip), FS * dice.uniform(0.03, 0.055)
    offsets, ends = points[:, [QRS_OFFSET, T_OFFSET]].T
    delay = width * dice.uniform(1.8, 2.9)
    rests = np.fmin(points[1:, P_ONSET], points[1:, QRS_ONSET]) - ends[:-1]
    if not rests.size or not np.median(rests) > delay + 1.5 * width:
        return strip
    t_waves, signal = _lift(strip.signal, offsets, ends), strip.signal.copy()
    height = t_waves[np.abs(t_waves).argmax()] * dice.log_uniform(0.4, 1.8)
    u_wave = height * drawn_waves.bell(np.arange(7 * width), 3.5 * width, width)
    drawn_waves.lay(signal, u_wave[None], ends + delay - 3.5 * width, dice)
    return replace(strip, signal=signal)


def _lift(signal: Array, onsets: Array, offsets: Array) -> Array:
    """The signal over the chord from each onset to its offset, and 0 elsewhere."""
    lifted = np.zeros(len(signal))
    for onset, offset in zip(onsets, offsets, strict=True):
        if 0 <= onset < offset - 1 < len(signal) - 2:
            wave = signal[round(onset) : round(offset) + 1]
            chord = wave[0] + (wave[-1] - wave[0]) / (len(wave) - 1) * np.arange(len(wave))
            lifted[round(onset) : round(offset) + 1] = wave - chord
    return lifted


def _u_waves(signal: Array, offsets: Array, ends: Array, dice: Dice) -> Array:
    """A low bump after each T wave, mostly of the same sign."""
    t_waves = _lift(signal, offsets, ends)
    height = t_waves[np.abs(t_waves).argmax()] * dice.uniform(-0.1, 0.3)
    samples = np.arange(len(signal))
    since_end = samples - ends[np.maximum(np.searchsorted(ends, samples) - 1, 0)]
    share = np.clip(since_end / (FS * dice.uniform(0.14, 0.24)), 0, 1)
    waves: Array = height * np.sin(np.pi * share) ** 2
    return waves


def _with_usual_points(strip: MarkedLead) -> Array:
    """The points, with those of unlabelled waves where the labelled beats have theirs."""
    distances = np.sort(strip.points - strip.beats[:, None], axis=0)  # NaN sorts last
    usual = distances[np.isfinite(distances).sum(axis=0) // 2, np.arange(distances.shape[1])]
    points = np.where(np.isnan(strip.points), strip.beats[:, None] + usual, strip.points)
    points[strip.present[:, 0] == 0, P_WAVE] = np.nan
    in_order = np.fmax.accumulate(points.ravel()).reshape(points.shape)
    return np.where(np.isnan(points), np.nan, in_order)


def _shares(rhythm: str, early: Array, dice: Dice) -> Array:
    """Each RR interval over the mean one."""
    spread = {"fibrillation": dice.uniform(0.1, 0.3), "irregular": dice.uniform(0.05, 0.22)}
    spread["flutter"] = dice.choice([0.01, 0.2])
    shares = np.exp(dice.arrays.normal(0, spread.get(rhythm, 0.02), len(early) - 1))
    return shares * np.where(early[1:], dice.uniform(0.55, 0.85), np.where(early[:-1], 1.25, 1))


def _in_some_beats(count: int, odds: float, dice: Dice) -> Array:
    """From 0 to 1, with these `odds`: a change in single beats, or one that grows in cycles."""
    if not dice.odds(odds):
        return np.zeros(count)
    if dice.odds(0.4):
        period = dice.randrange(2, 6)
        return (np.arange(count) + dice.randrange(period)) % period / (period - 1)
    return np.asarray(dice.arrays.uniform(0.3, 1, count) * (dice.arrays.random(count) < 0.25))


def _knots(onsets: Array, offsets: Array, ends: Array, other_rests: Array) -> Array:
    """The corners of a warp. Of the rest between two beats, only the middle is stretched."""
    margins = 0.35 * np.maximum(np.minimum(onsets[1:] - ends[:-1], other_rests), 0)
    before = onsets - np.append(onsets[0] + FS, margins)
    after = ends + np.append(margins, 2 * FS)
    return np.maximum.accumulate(np.column_stack([before, onsets, offsets, ends, after]).ravel())


def _warp(strip: MarkedLead, old: Array, new: Array) -> MarkedLead:
    """Moves the samples at `old` to `new`, and those between them in proportion."""
    samples = np.arange(len(strip.signal))
    source = np.interp(np.arange(np.interp(samples[-1], old, new)), new, old)
    return replace(
        strip,
        signal=np.interp(source, samples, strip.signal),
        others=[],
        beats=np.interp(strip.beats, old, new),
        points=np.interp(strip.points, old, new),
    )


def _size(signal: Array) -> float:
    return float(np.abs(np.diff(signal[::4])).max()) + 1e-9
