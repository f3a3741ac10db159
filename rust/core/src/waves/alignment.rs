//! Lines the P and T waves of a beat's neighbours up with its own.
//!
//! Like beats are lined up by their QRS complexes. Where PR or QT changes from beat to beat, their
//! mean has its waves elsewhere than the beat, and would draw the beat's points towards them.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::fusion::Estimate;
use super::neighbours::{self, Delays, EACH_SIDE, LONGEST_DELAY, Neighbour};
use super::points::{P, P_OFFSET, P_ONSET, POINTS, QRS_OFFSET, QRS_ONSET, T, T_OFFSET, T_ONSET};
use crate::frontend::like_beats::LikeBeats;
use crate::frontend::like_beats::slide::{self, LAGS};
use crate::frontend::windows::{LEVELS, MARK, RATE_HZ, Window};

/// The steps of the zone in which a wave is sought.
const SHORTEST_ZONE: isize = 8;
const LONGEST_ZONE: usize = 64;
/// For P and T: the steps by which it reaches past the wave, and keeps clear of the QRS complex.
const AROUND_WAVE: [isize; 2] = [12, 8];
const CLEAR_OF_COMPLEX: [isize; 2] = [2, 4];
/// Waves are compared by their rises over twice this many steps, which quiets noise and wander.
const HALF_RISE: isize = 2;
/// A delay is believed if it gives this correlation, and divides the shortfall from 1 by this.
const ALIKE: f32 = 0.7;
const GAIN: f32 = 2.0;
/// The correlation for a doubtful wave: fibrillatory waves, once lined up, would pass for a P wave.
const SURELY_ALIKE: f32 = 0.9;
/// The least sum of two neighbours' delays, in steps. Less draws a point by a few ms.
const WORTH_MOVING: i8 = 4;

/// From a first `estimate` of the beat. None if the nearest `deciding` neighbours are lined up well
/// enough.
#[simd]
pub fn delays<S: Simd>(
    simd: S,
    like: &LikeBeats,
    lead: usize,
    beat: usize,
    estimate: &Estimate,
    deciding: usize,
) -> Option<Delays> {
    let (windows, own) = (&like.windows, &like.windows.of(beat)[lead]);
    if !own.is_whole() || estimate.points[QRS_ONSET].is_nan() {
        return None;
    }
    let steps = estimate.points.map(|it| (it * RATE_HZ / windows.fs + MARK as f64 + 0.5) as isize);
    let log_odds = [P, T].map(|wave| estimate.log_odds[wave]);
    let is_sought = log_odds.map(|it| it >= Estimate::UNLIKELY);
    let zones = |intervals_s| zones(&steps, is_sought[0], intervals_s);
    let own_zones = zones(neighbours::intervals(windows, beat));
    let complex = steps[QRS_ONSET] as usize..steps[QRS_OFFSET].max(steps[QRS_ONSET]) as usize;
    let mut delays = Delays { complex, ..Delays::NONE };
    for wave in (0..2).filter(|&wave| is_sought[wave]) {
        let (zone, mut pattern) = (&own_zones[wave], [0.0; LONGEST_ZONE + LAGS]);
        let Some(energy) = rises(simd, own, 0, zone.clone(), zone.start, &mut pattern) else {
            continue;
        };
        let pattern = &pattern[..zone.len().min(LONGEST_ZONE).next_multiple_of(4)];
        let least = if log_odds[wave] > 0.0 { ALIKE } else { SURELY_ALIKE };
        let (mut found, mut is_worth) = ([0; 2 * EACH_SIDE], false);
        for (nth, other) in neighbours::of(like, lead, beat).enumerate() {
            if nth == deciding && !is_worth {
                break;
            }
            let theirs = zones(other.intervals_s)[wave].clone();
            let fit = delay(simd, &other, theirs, (pattern, energy), zone.start);
            found[nth] = fit.filter(|&(_, likeness)| likeness > least).map_or(0, |it| it.0);
            is_worth |= found[nth].abs() + found[nth ^ 1].abs() >= WORTH_MOVING;
        }
        for (steps, found) in delays.steps.iter_mut().zip(found).filter(|_| is_worth) {
            steps[wave] = found;
        }
    }
    (delays.steps != Delays::NONE.steps).then_some(delays)
}

/// Where P and T may lie in a beat with these intervals: near its `steps`, clear of other waves.
#[inline(always)]
fn zones(steps: &[isize; POINTS], has_p: bool, intervals_s: [f64; 2]) -> [Range<isize>; 2] {
    let [before, after] = intervals_s.map(|seconds| (seconds * RATE_HZ) as isize);
    let p_start = (steps[P_ONSET] - AROUND_WAVE[0]).max(steps[T_OFFSET] - before + 1);
    let p_stop = (steps[P_OFFSET] + AROUND_WAVE[0]).min(steps[QRS_ONSET] - CLEAR_OF_COMPLEX[0]);
    let next_beat = after + steps[if has_p { P_ONSET } else { QRS_ONSET }];
    let t_start = (steps[T_ONSET] - AROUND_WAVE[1]).max(steps[QRS_OFFSET] + CLEAR_OF_COMPLEX[1]);
    let t_stop = (steps[T_OFFSET] + AROUND_WAVE[1]).min(next_beat);
    [(p_start, p_stop), (t_start, t_stop)]
        .map(|(start, stop)| start.max(stop - LONGEST_ZONE as isize)..stop)
}

/// The steps that bring the wave in a neighbour's `zone` onto the `pattern`, which begins at
/// `first`, and their correlation then.
#[inline(always)]
fn delay<S: Simd>(
    simd: S,
    neighbour: &Neighbour,
    zone: Range<isize>,
    (pattern, energy): (&[f32], f32),
    first: isize,
) -> Option<(i8, f32)> {
    let (mut wave, first) = ([0.0; LONGEST_ZONE + 3 * LAGS], first - LONGEST_DELAY as isize);
    let window = Some(neighbour.window).filter(|it| it.is_whole())?;
    let scale = (energy * rises(simd, window, neighbour.lag, zone, first, &mut wave)?).sqrt();
    let early = slide::products(simd, &wave, pattern) / scale;
    let late = slide::products(simd, &wave[LAGS..], pattern) / scale;
    let (best, unmoved) = (early.max(late).reduce_max(), late.as_slice()[0]);
    let lanes = early.simd_eq(best).to_bitmask() | late.simd_eq(best).to_bitmask() << LAGS;
    (1.0 - unmoved > GAIN * (1.0 - best))
        .then(|| (LONGEST_DELAY as i8 - lanes.trailing_zeros() as i8, best))
}

/// Writes those of the `zone` about their mean, which is the baseline's, and gives their energy.
/// `rises` begin at step `first`, and have a vector to spare. The window is moved on by `lag`.
#[inline(always)]
fn rises<S: Simd>(
    simd: S,
    window: &Window,
    lag: isize,
    zone: Range<isize>,
    first: isize,
    rises: &mut [f32],
) -> Option<f32> {
    let start = zone.start.max(first).max(HALF_RISE + lag);
    let stop = zone.end.min(first + (rises.len() - LAGS) as isize);
    let count = stop.min((LEVELS - LAGS) as isize - HALF_RISE + lag) - start;
    if count < SHORTEST_ZONE {
        return None;
    }
    let (count, span) = (count as usize, 2 * HALF_RISE as usize);
    let levels = &window.levels[(start - lag - HALF_RISE) as usize..];
    let mean = (0..span).map(|at| levels[count + at] - levels[at]).sum::<f32>() / count as f32;
    let (lanes, zero) = (f32x16::from_fn(simd, |lane| lane as f32), f32x16::splat(simd, 0.0));
    let mut energy = zero;
    for at in (0..count).step_by(LAGS) {
        let rise = f32x16::from_slice(simd, &levels[at + span..][..LAGS])
            - f32x16::from_slice(simd, &levels[at..][..LAGS]);
        let rise = lanes.simd_lt((count - at) as f32).select(rise - mean, zero);
        rise.store_slice(&mut rises[(start - first) as usize + at..][..LAGS]);
        energy += rise * rise;
    }
    Some(energy.reduce_sum())
}
