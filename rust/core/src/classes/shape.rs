//! One lead of one beat, lined up and cut into the parts that are compared. Shapes can be averaged.

use std::ops::Range;

use fearless_simd::Simd;

use super::outline::LIMIT;
use super::window::{MARK, Window};
use crate::dsp::sums::{dot, sum_over_pairs};

/// From 112 ms before the mark to 136 ms after it: its slopes, and its levels.
pub const QRS_SLOPE: Range<usize> = 0..32;
pub const QRS_LEVEL: Range<usize> = 32..64;
/// Parts of `QRS_SLOPE`: the 64 ms before the mark, and all from 16 ms after it.
pub const QRS_START: Range<usize> = 6..14;
pub const QRS_END: Range<usize> = 16..32;
/// Levels from 128 to 376 ms after the mark.
pub const T_WAVE: Range<usize> = 64..96;
/// Smoothed slopes before the QRS onset: from 336 to 216 ms, and from 208 to 24 ms.
pub const EARLY_P: Range<usize> = 96..112;
pub const P_WAVE: Range<usize> = 112..136;
/// The part of `P_WAVE` that an early beat has clear of the T wave before it.
pub const LATE_P: Range<usize> = 120..136;
const LEN: usize = 136;
pub const ATRIAL_STEPS: usize = P_WAVE.end - EARLY_P.start;

/// The aligned levels leave this many of the window's at each end, as room for the lag.
const SLACK: usize = 8;
const ALIGNED: usize = 112;
const CENTRE: usize = MARK - SLACK;
pub const MAX_LAG: f32 = 6.99;

#[derive(Clone)]
pub struct Shape([f32; LEN]);

/// What a shape leaves out: energies, where a typical QRS complex's slopes have about 1.
#[derive(Clone, Copy, Default)]
pub struct Disturbance {
    /// Of the bends before the QRS complex and after it.
    pub roughness: [f32; 2],
    /// Of the baseline's move across the whole beat.
    pub drift: f32,
    /// Of the T wave that was taken out of `P_WAVE`.
    pub t_wave: f32,
    /// Of the sharpest bend near the QRS onset.
    pub spike: f32,
    /// The window's own, kept here since a window is no longer in the cache when it is wanted.
    pub known: f32,
}

impl Shape {
    pub const ZERO: Self = Self([0.0; LEN]);

    /// The beat lies `lag` steps after the window's mark, and its QRS begins `onset` steps earlier.
    #[inline(always)]
    pub fn cut<S: Simd>(
        &mut self,
        simd: S,
        window: &Window,
        gain: f32,
        lag: f32,
        onset: f32,
    ) -> Disturbance {
        let levels = aligned(window, gain, lag);
        let onset = CENTRE + ATRIAL_STEPS + 2 - atrial_start(onset);
        let baseline = 0.5 * (levels[onset - 1] + levels[onset - 2]);
        let (qrs, atrial) = (&levels[CENTRE - 15..][..34], &levels[onset - 44..][..44]);
        for at in 0..32 {
            self.0[QRS_SLOPE.start + at] = qrs[at + 2] - qrs[at];
            self.0[QRS_LEVEL.start + at] = qrs[at + 1] - baseline;
            self.0[T_WAVE.start + at] = levels[CENTRE + 16 + at] - baseline;
        }
        self.0[EARLY_P.start..].copy_from_slice(&atrial_parts(simd, smoothed_slopes(atrial)));
        let before = roughness(simd, &levels[onset - 26..][..26]);
        let after = roughness(simd, &levels[CENTRE + 16..][..26]);
        Disturbance {
            roughness: [before, after],
            drift: (levels[ALIGNED - 1] - atrial[12]).powi(2),
            t_wave: 0.0,
            spike: (window.spike * gain).min(LIMIT).powi(2),
            known: window.known,
        }
    }

    /// Subtracts `slopes` from what precedes the QRS, and gives their energy in `P_WAVE`.
    #[inline(always)]
    pub fn take_from_atrial<S: Simd>(&mut self, simd: S, slopes: [f32; ATRIAL_STEPS]) -> f32 {
        let parts = atrial_parts(simd, slopes);
        self.0[EARLY_P.start..].iter_mut().zip(&parts).for_each(|(own, taken)| *own -= taken);
        let taken = &parts[EARLY_P.len()..];
        dot(simd, taken, taken)
    }

    /// The first 40 ms of a complex that begins `onset` steps before the mark; then zeros.
    #[inline(always)]
    pub fn first_slopes(&self, onset: f32) -> [f32; 8] {
        let (first, mut slopes) = ((QRS_START.end as f32 - onset) as usize, [0.0; 8]);
        slopes[..5].copy_from_slice(&self.0[first..first + 5]);
        slopes
    }

    #[inline(always)]
    pub fn part(&self, part: Range<usize>) -> &[f32] {
        &self.0[part]
    }

    #[inline(always)]
    pub fn sum<S: Simd>(&self, simd: S, part: Range<usize>) -> f32 {
        sum(simd, self.part(part))
    }

    #[inline(always)]
    pub fn dot<S: Simd>(&self, simd: S, other: &Self, part: Range<usize>) -> f32 {
        dot(simd, self.part(part.clone()), other.part(part))
    }

    #[inline(always)]
    pub fn energy<S: Simd>(&self, simd: S, part: Range<usize>) -> f32 {
        self.dot(simd, self, part)
    }
}

/// The steps from the first slope of `EARLY_P` to the mark, if the QRS begins `onset` before it.
#[inline(always)]
pub fn atrial_start(onset: f32) -> usize {
    ((onset + 1.0) as usize).clamp(4, 16) + ATRIAL_STEPS + 2
}

/// At each of `levels` but the two at either end.
#[inline(always)]
pub fn smoothed_slopes(levels: &[f32]) -> [f32; ATRIAL_STEPS] {
    let (levels, mut slopes) = (&levels[..ATRIAL_STEPS + 4], [0.0; ATRIAL_STEPS]);
    for (at, slope) in slopes.iter_mut().enumerate() {
        *slope = 0.5 * ((levels[at + 4] + levels[at + 3]) - (levels[at + 1] + levels[at]));
    }
    slopes
}

/// `EARLY_P` and `P_WAVE`, each less its mean: a wandering baseline adds about one slope to it.
#[inline(always)]
fn atrial_parts<S: Simd>(simd: S, mut slopes: [f32; ATRIAL_STEPS]) -> [f32; ATRIAL_STEPS] {
    let (early, late) = slopes.split_at_mut(EARLY_P.len());
    let means = (sum(simd, early) / early.len() as f32, sum(simd, late) / late.len() as f32);
    early.iter_mut().for_each(|slope| *slope -= means.0);
    late.iter_mut().for_each(|slope| *slope -= means.1);
    slopes
}

#[inline(always)]
fn sum<S: Simd>(simd: S, values: &[f32]) -> f32 {
    sum_over_pairs(
        simd,
        values,
        values,
        #[inline(always)]
        |value, _| value,
    )
}

/// The energy of the second differences of 26 values.
#[inline(always)]
pub fn roughness<S: Simd>(simd: S, values: &[f32]) -> f32 {
    let mut bends = [0.0; 24];
    for at in 0..24 {
        bends[at] = values[at] + values[at + 2] - 2.0 * values[at + 1];
    }
    dot(simd, &bends, &bends)
}

/// The window's levels moved by `lag`, along a Catmull-Rom spline.
#[inline(always)]
fn aligned(window: &Window, gain: f32, lag: f32) -> [f32; ALIGNED] {
    let from = SLACK as f32 + lag.clamp(-MAX_LAG, MAX_LAG);
    let (near, t) = (&window.levels[from as usize - 1..][..ALIGNED + 3], from.fract());
    let taps = [
        0.5 * t * ((2.0 - t) * t - 1.0),
        0.5 * (t * t * (3.0 * t - 5.0) + 2.0),
        0.5 * t * ((4.0 - 3.0 * t) * t + 1.0),
        0.5 * t * t * (t - 1.0),
    ];
    let mut levels = [0.0; ALIGNED];
    for at in 0..ALIGNED {
        let level = (taps[0] * near[at] + taps[1] * near[at + 1])
            + (taps[2] * near[at + 2] + taps[3] * near[at + 3]);
        levels[at] = (level * gain).clamp(-LIMIT, LIMIT);
    }
    levels
}

/// A weighted sum of shapes.
#[derive(Clone)]
pub struct Mean {
    sum: Shape,
    pub weight: f32,
}

impl Mean {
    pub const EMPTY: Self = Self { sum: Shape::ZERO, weight: 0.0 };

    #[inline(always)]
    pub fn add(&mut self, shape: &Shape, weight: f32) {
        for at in 0..LEN {
            self.sum.0[at] += weight * shape.0[at];
        }
        self.weight += weight;
    }

    #[inline(always)]
    pub fn include(&mut self, other: &Self, share: f32) {
        let weight = self.weight + share * other.weight;
        self.add(&other.sum, share);
        self.weight = weight;
    }

    /// All 0 if nothing was added.
    #[inline(always)]
    pub fn shape(&self) -> Shape {
        let (mut mean, scale) = (self.sum.clone(), 1.0 / self.weight.max(1e-20));
        mean.0.iter_mut().for_each(|value| *value *= scale);
        mean
    }
}
