//! A stretch of one lead as whole numbers, so that every sum over it is exact.
//!
//! Ties between candidate points then fall the same way whatever the signal's unit or sign.

use std::ops::RangeInclusive;

use fearless_simd::{f64x8, prelude::*};

use super::eights::{eights, fill, with_room};
use crate::Lead;

/// The stretch's range is divided into this many steps.
pub const STEPS: f64 = 4096.0;

#[derive(Default)]
pub struct Trace {
    /// The sample of the lead at which the stretch begins.
    first: isize,
    /// With their gaps bridged.
    samples: Vec<f64>,
    /// Whether the lead lacks each sample; empty if it lacks none.
    missing: Vec<bool>,
    /// The sum of the levels before each sample, and of them all.
    sums: Vec<f64>,
    /// One step in the signal's unit.
    pub step: f64,
}

impl Trace {
    /// Reads the samples from `first` to `last`, unless they are flat or all missing.
    #[inline(always)]
    pub fn read<S: Simd>(&mut self, simd: S, lead: &Lead, first: isize, last: isize) -> bool {
        let len = (last - first + 1) as usize;
        let samples = with_room(&mut self.samples, len);
        lead.read_padded(first, &mut samples[..len]);
        self.first = first;
        self.missing.clear();
        let mut range = range_of(simd, samples, len);
        if range.is_nan() {
            self.missing.extend(samples[..len].iter().map(|value| !value.is_finite()));
            bridge_gaps(&mut samples[..len]);
            range = range_of(simd, samples, len);
        }
        self.step = range / STEPS;
        let (origin, per_step) = (samples[0], self.step.recip());
        // Each sum is the one eight samples back, plus the last eight levels: two sums of four,
        // each of two pairs. The lanes that these need from the eight before are kept.
        let [mut ones, mut twos, mut fours, mut sums] = [f64x8::splat(simd, 0.0); 4];
        let samples = eights(samples, 0, len);
        fill(
            &mut with_room(&mut self.sums, 1 + len)[1..],
            len,
            #[inline(always)]
            |group| {
                let levels = (f64x8::simd_from(simd, samples[group]) - origin) * per_step;
                let one = levels.round_ties_even();
                let two = one + ones.slide::<7>(one);
                let four = two + twos.slide::<6>(two);
                sums += four + fours.slide::<4>(four);
                (ones, twos, fours) = (one, two, four);
                sums
            },
        );
        self.step.is_normal()
    }

    /// For each of `count` samples `at` from `first` on, the sum from `at + from` to `at + to`.
    #[inline(always)]
    pub fn window_sums<S: Simd>(
        &self,
        simd: S,
        (first, count): (isize, usize),
        [from, to]: [isize; 2],
    ) -> impl Fn(usize) -> f64x8<S> {
        let starts = eights(&self.sums, (first + from - self.first) as usize, count);
        let ends = eights(&self.sums, (first + to + 1 - self.first) as usize, count);
        #[inline(always)]
        move |group| f64x8::simd_from(simd, ends[group]) - f64x8::simd_from(simd, starts[group])
    }

    #[inline(always)]
    pub fn has_gap(&self, samples: RangeInclusive<isize>) -> bool {
        let [from, to] = [samples.start() - self.first, samples.end() - self.first];
        !self.missing.is_empty() && self.missing[from as usize..=to as usize].contains(&true)
    }
}

/// From the lowest of `len` samples to the highest; NaN if one is missing. Overwrites the room.
#[inline(always)]
fn range_of<S: Simd>(simd: S, samples: &mut [f64], len: usize) -> f64 {
    let first = f64x8::splat(simd, samples[0]);
    first.store_slice(&mut samples[len..]);
    let (mut lowest, mut highest, mut are_finite) = (first, first, first.is_finite());
    for &eight in samples.as_chunks::<8>().0 {
        let eight = f64x8::simd_from(simd, eight);
        (lowest, highest) = (lowest.min(eight), highest.max(eight));
        are_finite &= eight.is_finite();
    }
    if are_finite.all_true() { highest.reduce_max() - lowest.reduce_min() } else { f64::NAN }
}

/// Draws a straight line across each gap, and a level one at the ends.
fn bridge_gaps(values: &mut [f64]) {
    let mut previous: Option<usize> = None;
    for next in 0..values.len() {
        if values[next].is_finite() {
            let (start, from) = previous.map_or((0, values[next]), |at| (at + 1, values[at]));
            let slope = (values[next] - from) / (next + 1 - start) as f64;
            for (count, value) in (1..).zip(&mut values[start..next]) {
                *value = slope * f64::from(count) + from;
            }
            previous = Some(next);
        }
    }
    if let Some(last) = previous {
        let level = values[last];
        values[last..].fill(level);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_are_bridged_by_straight_lines() {
        let mut values = [f64::NAN, 2.0, f64::NAN, f64::INFINITY, 8.0, 1.0, f64::NAN];
        bridge_gaps(&mut values);
        assert_eq!(values, [2.0, 2.0, 4.0, 6.0, 8.0, 1.0, 1.0]);
        let mut unknown = [f64::NAN; 3];
        bridge_gaps(&mut unknown);
        assert!(unknown.iter().all(|value| value.is_nan()));
    }
}
