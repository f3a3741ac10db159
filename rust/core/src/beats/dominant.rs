//! Compares a candidate with its dominant beats: the nearest plain beats that are far larger or surer.
//!
//! When the ventricles stand still, a P wave's neighbours are P waves too, so it takes beats from
//! further away to unmask it. It looks like what comes just before them, as a pacing spike does,
//! and lacks their T wave. A beat after a drop of gain is a small copy of them instead.

use std::ops::Range;

use fearless_simd::{f32x8, f32x16, prelude::*};

use super::rhythm::{Event, Rhythm, logit_feature};
use super::vector::{
    larger, likeness_feature, load, log_feature, peak_product, shifted_products, slow_slope,
    top_lane,
};

pub const FEATURES: usize = 20;

/// A candidate that the first stage gives more than this logit is a plain beat.
pub const PLAIN: f32 = 3.0;
/// How far dominant beats are sought, in points (16 s): half of the longest pause, and a beat.
const REACH: i32 = 1440;
/// How many are taken on each side.
const SIDE: usize = 2;
/// An dominant beat is this many times as heavy as the candidate, or its logit is this much more.
const HEAVIER: f32 = 3.0;
const SURER: f32 = 4.0;
/// It has this share of the weight of the heavy beats in reach, which a sharp P wave has not.
const SHARE_OF_HEAVY: f32 = 0.125;
/// The dominant beat's wave that a candidate may be a copy of lies from this many points (390 ms) to 4
/// (44 ms) before it.
const LONGEST_LEAD: usize = 35;

#[inline(always)]
fn weight(event: &Event) -> f32 {
    event.size * event.bulk
}

/// The beats among which the dominant beats of one candidate after another are sought.
pub struct Kin<'a> {
    rhythm: &'a Rhythm<'a>,
    /// The weight of each plain beat and 0 for the others, then zeros enough for a whole vector.
    weights: Vec<f32>,
    logits: Vec<f32>,
    /// The beats within reach of the latest candidate.
    in_reach: Range<usize>,
}

impl<'a> Kin<'a> {
    pub fn new(rhythm: &'a Rhythm<'a>) -> Self {
        let plain_weight = |beat: &Event| if beat.logit > PLAIN { weight(beat) } else { 0.0 };
        let weights = rhythm.beats().iter().map(plain_weight).chain([0.0; 8]).collect();
        let logits = rhythm.beats().iter().map(|beat| beat.logit).chain([0.0; 8]).collect();
        Self { rhythm, weights, logits, in_reach: 0..0 }
    }

    /// Whether several beats within reach dwarf the candidate. One alone may be an artifact.
    #[inline(always)]
    pub fn dwarf<S: Simd>(&mut self, simd: S, index: usize, candidate: &Event) -> bool {
        let mut count = 0;
        for side in self.sides(index, candidate) {
            for first in side.clone().step_by(8) {
                let weights = self.eight_weights(simd, first..side.end);
                count += weights.simd_gt(HEAVIER * weight(candidate)).to_bitmask().count_ones();
            }
        }
        count as usize > SIDE
    }

    #[inline(always)]
    pub fn dominant_beats<S: Simd>(
        &mut self,
        simd: S,
        index: usize,
        candidate: &Event,
    ) -> DominantBeats {
        let [before, after] = self.sides(index, candidate);
        let least = SHARE_OF_HEAVY * self.second_heaviest(simd, [before.clone(), after.clone()]);
        let (heavier, surer) =
            (HEAVIER * weight(candidate), larger(candidate.logit + SURER, PLAIN));
        // A bit for each dominant beat. The refractory time keeps fewer than 128 on a side.
        let mut bits = [0u128; 2];
        for (bits, side) in bits.iter_mut().zip([&before, &after]) {
            for first in side.clone().step_by(8) {
                let weights = f32x8::from_slice(simd, &self.weights[first..][..8]);
                let logits = f32x8::from_slice(simd, &self.logits[first..][..8]);
                let eight =
                    (weights.simd_gt(heavier) | logits.simd_gt(surer)) & weights.simd_ge(least);
                *bits |= u128::from(eight.to_bitmask()) << (first - side.start);
            }
            *bits &= (1 << side.len()) - 1;
        }
        let (beats, [mut earlier, mut later]) = (self.rhythm.beats(), bits);
        let mut previous = || {
            let highest = earlier.checked_ilog2()?;
            earlier ^= 1 << highest;
            Some(beats[before.start + highest as usize])
        };
        let mut next = || {
            let lowest = (later != 0).then_some(later.trailing_zeros())?;
            later ^= 1 << lowest;
            Some(beats[after.start + lowest as usize])
        };
        DominantBeats([[previous(), previous()], [next(), next()]])
    }

    /// The beats in reach before the candidate, and those after it. Candidates come in time order.
    #[inline(always)]
    fn sides(&mut self, index: usize, candidate: &Event) -> [Range<usize>; 2] {
        let (beats, Range { start, end }) = (self.rhythm.beats(), &mut self.in_reach);
        *start += beats[*start..].iter().take_while(|it| it.at < candidate.at - REACH).count();
        *end += beats[*end..].iter().take_while(|it| it.at <= candidate.at + REACH).count();
        let around = self.rhythm.beats_around(index);
        [*start..around.before.len(), beats.len() - around.after.len()..*end]
    }

    /// The heaviest may be an artifact.
    #[inline(always)]
    fn second_heaviest<S: Simd>(&self, simd: S, sides: [Range<usize>; 2]) -> f32 {
        let [mut heaviest, mut second] = [f32x8::splat(simd, 0.0); 2];
        for side in sides {
            for first in side.clone().step_by(8) {
                let weights = self.eight_weights(simd, first..side.end);
                (heaviest, second) = (heaviest.max(weights), second.max(heaviest.min(weights)));
            }
        }
        let is_top = lanes(simd).simd_eq(top_lane(heaviest) as f32);
        is_top.select(second, heaviest).reduce_max()
    }

    /// The weights of the first eight of `beats`, with zeros past their end.
    #[inline(always)]
    fn eight_weights<S: Simd>(&self, simd: S, beats: Range<usize>) -> f32x8<S> {
        let weights = f32x8::from_slice(simd, &self.weights[beats.start..][..8]);
        lanes(simd).simd_lt(beats.len() as i32 as f32).select(weights, f32x8::splat(simd, 0.0))
    }
}

#[inline(always)]
fn lanes<S: Simd>(simd: S) -> f32x8<S> {
    f32x8::simd_from(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0])
}

/// The nearest few of `beats` on each side that are within reach of `at`, but beyond `gap`.
pub fn nearest(beats: &[Event], at: i32, gap: i32) -> impl Iterator<Item = &Event> {
    let before = &beats[..beats.partition_point(|beat| beat.at < at - gap)];
    let after = &beats[beats.partition_point(|beat| beat.at <= at + gap)..];
    let near = before.iter().rev().take(SIDE).chain(after.iter().take(SIDE));
    near.filter(move |beat| (beat.at - at).abs() <= REACH)
}

/// The dominant beats before a candidate, then those after it, each from the nearest outwards.
pub struct DominantBeats([[Option<Event>; SIDE]; 2]);

impl DominantBeats {
    #[inline(always)]
    pub fn describe<S: Simd>(&self, simd: S, slope: &[f32], candidate: &Event) -> [f32; FEATURES] {
        let tail = Tail::of(simd, slope, candidate);
        let (mut count, mut sums, mut best) = (0.0, [0.0; 7], [0.0; 3]);
        for dominant in self.0.as_flattened().iter().flatten() {
            let products = shifted_products(simd, slope, candidate.at, dominant.at);
            let sizes = larger(candidate.size * dominant.size, f32::MIN_POSITIVE);
            let dominant_tail = Tail::of(simd, slope, dominant);
            let compared = [
                likeness_feature(peak_product(products) / sizes),
                likeness_to_forerunner(simd, slope, candidate, dominant),
                2.0 * tail.cosine(&dominant_tail),
                2.0 * log_feature(candidate.size / dominant.size),
                2.0 * log_feature(candidate.bulk / dominant.bulk),
                2.0 * log_feature(tail.size / dominant_tail.size),
                logit_feature(dominant.logit),
            ];
            count += 1.0;
            for (sum, value) in sums.iter_mut().zip(compared) {
                *sum += value;
            }
            for (best, value) in best.iter_mut().zip(compared) {
                *best = larger(*best, value);
            }
        }
        let [complex, forerunner, t_wave, size, bulk, t_size, logit] =
            sums.map(|sum| sum / larger(count, 1.0));
        let [before, after] = self.0.map(|side| {
            let distance = side[0].map_or(REACH, |dominant| (dominant.at - candidate.at).abs());
            log_feature(distance as f32 / REACH as f32)
        });
        let is_between = self.0.iter().all(|side| side[0].is_some());
        let (earlier, later) =
            (Tail::before(simd, slope, candidate), Tail::late(simd, slope, candidate));
        #[rustfmt::skip]
        let features = [
            complex, forerunner, t_wave, size, bulk, t_size, logit, best[0], best[1], best[2],
            count / SIDE as f32, f32::from(count > 0.0), f32::from(is_between), before, after,
            2.0 * log_feature(tail.size / candidate.size),
            2.0 * log_feature(candidate.bulk / candidate.size) - 1.0,
            2.0 * log_feature(tail.size / earlier.size), 2.0 * log_feature(later.size / earlier.size),
            2.0 * log_feature(later.size / candidate.size),
        ];
        features
    }
}

/// How near the candidate comes, in shape and size, to some wave just before the dominant beat: from 0 for
/// none to about 3 for a copy.
#[inline(always)]
fn likeness_to_forerunner<S: Simd>(
    simd: S,
    slope: &[f32],
    candidate: &Event,
    dominant: &Event,
) -> f32 {
    // 110 ms hold most of a P wave, and stop short of the complex after it.
    let pattern = &slope[candidate.at as usize - 4..][..10];
    let searched = &slope[dominant.at as usize - LONGEST_LEAD - 4..][..41];
    let (mut energy, mut distances) = (0.0, [f32x16::splat(simd, 0.0); 2]);
    for (tap, &value) in pattern.iter().enumerate() {
        energy += value * value;
        for (half, distance) in distances.iter_mut().enumerate() {
            let gap = load(simd, searched, 16 * half + tap) - value;
            *distance = gap.mul_add(gap, *distance);
        }
    }
    let least = distances[0].min(distances[1]).reduce_min();
    likeness_feature(1.0 - least / larger(energy, f32::MIN_POSITIVE))
}

/// 355 ms of slow waves beside an event.
struct Tail<S: Simd> {
    halves: [f32x16<S>; 2],
    size: f32,
}

impl<S: Simd> Tail<S> {
    /// Where its T wave would be: from 90 ms after it.
    #[inline(always)]
    fn of(simd: S, slope: &[f32], event: &Event) -> Self {
        Self::from(simd, slope, event.at as usize + 8)
    }

    /// Where that of a slow heart may be: from 310 ms after it.
    #[inline(always)]
    fn late(simd: S, slope: &[f32], event: &Event) -> Self {
        Self::from(simd, slope, event.at as usize + 28)
    }

    /// As long a stretch that ends 90 ms before it.
    #[inline(always)]
    fn before(simd: S, slope: &[f32], event: &Event) -> Self {
        Self::from(simd, slope, event.at as usize - 39)
    }

    #[inline(always)]
    fn from(simd: S, slope: &[f32], start: usize) -> Self {
        let [early, late] = [slow_slope(simd, slope, start), slow_slope(simd, slope, start + 16)];
        let size = early.mul_add(early, late * late).reduce_sum().sqrt() / 4.0;
        Self { halves: [early, late], size: larger(size, 1e-18) }
    }

    #[inline(always)]
    fn cosine(&self, other: &Self) -> f32 {
        let products = self.halves[0].mul_add(other.halves[0], self.halves[1] * other.halves[1]);
        products.reduce_sum() / (16.0 * self.size * other.size)
    }
}
