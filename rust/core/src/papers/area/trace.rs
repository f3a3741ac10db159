//! A stretch of one lead as whole numbers, so that every sum over it is exact.
//!
//! Ties between candidate points then fall the same way whatever the signal's unit or sign.

use std::ops::RangeInclusive;

use crate::Lead;

/// The stretch's range is divided into this many steps.
pub const STEPS: f64 = 4096.0;

#[derive(Default)]
pub struct Trace {
    /// The sample of the lead at which the stretch begins.
    first: isize,
    /// As they were read, with NaN where the lead has none.
    samples: Vec<f64>,
    /// Whether none is missing.
    whole: bool,
    /// The sum of the levels before each sample, and of them all.
    sums: Vec<f64>,
    /// One step in the signal's unit.
    pub step: f64,
}

impl Trace {
    /// Reads the samples from `first` to `last`, unless they are flat or all missing.
    #[inline(always)]
    pub fn read(&mut self, lead: &Lead, first: isize, last: isize) -> bool {
        self.first = first;
        self.samples.resize((last - first + 1) as usize, 0.0);
        lead.read_padded(first, &mut self.samples);
        self.whole = self.samples.iter().fold(true, |whole, value| whole & value.is_finite());
        self.sums.clear();
        self.sums.push(0.0);
        self.sums.extend_from_slice(&self.samples);
        let levels = &mut self.sums[1..];
        if !self.whole && !bridge_gaps(levels) {
            return false;
        }
        let [lowest, highest] = extremes(levels);
        self.step = (highest - lowest) / STEPS;
        let (origin, per_step) = (levels[0], self.step.recip());
        for level in levels.iter_mut() {
            *level = ((*level - origin) * per_step).round_ties_even();
        }
        // Sums of whole numbers are exact in any order, and this one waits on one addition in four.
        let (groups, rest) = levels.as_chunks_mut::<4>();
        let mut total = 0.0;
        for group in groups {
            let [a, b, c, d] = *group;
            *group = [a, a + b, a + b + c, a + b + (c + d)].map(|sum| total + sum);
            total = group[3];
        }
        for level in rest {
            total += *level;
            *level = total;
        }
        self.step.is_normal()
    }

    /// For each sample `at` in `samples`, the sum from `at + from` to `at + to`.
    #[inline(always)]
    pub fn window_sums(
        &self,
        samples: RangeInclusive<isize>,
        [from, to]: [isize; 2],
    ) -> impl ExactSizeIterator<Item = f64> {
        let (first, count) = (samples.start() - self.first, samples.end() - samples.start() + 1);
        let sums = |shift: isize| &self.sums[(first + shift) as usize..][..count.max(0) as usize];
        sums(to + 1).iter().zip(sums(from)).map(|(end, start)| end - start)
    }

    /// The sum over `half` samples to each side of `at`.
    #[inline(always)]
    pub fn sum_around(&self, at: isize, half: isize) -> f64 {
        let index = at - self.first;
        self.sums[(index + half + 1) as usize] - self.sums[(index - half) as usize]
    }

    #[inline(always)]
    pub fn has_gap(&self, samples: RangeInclusive<isize>) -> bool {
        let [from, to] = [samples.start(), samples.end()].map(|at| (at - self.first) as usize);
        !self.whole && self.samples[from..=to].iter().any(|value| !value.is_finite())
    }
}

/// Replaces the contents of `buffer`. `Vec::extend` would not be compiled for the SIMD level.
#[inline(always)]
pub fn refill(buffer: &mut Vec<f64>, values: impl ExactSizeIterator<Item = f64>) {
    buffer.resize(values.len(), 0.0);
    for (slot, value) in buffer.iter_mut().zip(values) {
        *slot = value;
    }
}

/// The lowest value and the highest, found in an order that vectorises.
#[inline(always)]
pub fn extremes(values: &[f64]) -> [f64; 2] {
    let (mut lows, mut highs) = ([values[0]; 4], [values[0]; 4]);
    let mut widen = |group: &[f64]| {
        for ((low, high), &value) in lows.iter_mut().zip(&mut highs).zip(group) {
            *low = if value < *low { value } else { *low };
            *high = if value > *high { value } else { *high };
        }
    };
    let (groups, rest) = values.as_chunks::<4>();
    groups.iter().for_each(|group| widen(group));
    widen(rest);
    let lower = |a: f64, b: f64| if b < a { b } else { a };
    let higher = |a: f64, b: f64| if b > a { b } else { a };
    [lows.into_iter().fold(values[0], lower), highs.into_iter().fold(values[0], higher)]
}

/// Draws a straight line across each gap, and a level one at the ends. Fails if nothing is known.
fn bridge_gaps(values: &mut [f64]) -> bool {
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
    let Some(last) = previous else { return false };
    let level = values[last];
    values[last..].fill(level);
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_are_bridged_by_straight_lines() {
        let mut values = [f64::NAN, 2.0, f64::NAN, f64::INFINITY, 8.0, 1.0, f64::NAN];
        assert!(bridge_gaps(&mut values));
        assert_eq!(values, [2.0, 2.0, 4.0, 6.0, 8.0, 1.0, 1.0]);
        assert!(!bridge_gaps(&mut [f64::NAN; 3]));
    }
}
