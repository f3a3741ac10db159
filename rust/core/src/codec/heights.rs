//! One channel of a chunk as the encoder sees it: heights above its lowest sample, and gaps.

use crate::dsp::ranks::quantile;
use std::ops::Range;

use super::{Block, Sums, vectorized};

pub struct Heights {
    /// Unsigned. In a gap, the height beside it, which is the cheapest to code.
    pub values: Vec<i32>,
    pub gaps: Vec<Range<usize>>,
    pub low: i32,
    pub span: u32,
}

impl Heights {
    /// ChannelSettings `index` of `channels`; samples that equal `missing` are gaps.
    pub fn new(block: Block<'_>, channels: usize, index: usize, missing: Option<i32>) -> Self {
        fn gather<T: Copy + Into<i32>>(samples: &[T], channels: usize, index: usize) -> Vec<i32> {
            // A stride that is known when compiling lets the loop be vectorised.
            match (channels, index) {
                (1, _) => samples.iter().map(|&sample| sample.into()).collect(),
                (2, 0) => samples.as_chunks().0.iter().map(|&[sample, _]| sample.into()).collect(),
                (2, _) => samples.as_chunks().0.iter().map(|&[_, sample]| sample.into()).collect(),
                _ => samples.chunks_exact(channels).map(|frame| frame[index].into()).collect(),
            }
        }
        let mut values = match block {
            Block::I16(samples) => gather(samples, channels, index),
            Block::I32(samples) => gather(samples, channels, index),
        };
        vectorized(
            #[inline(always)]
            || {
                let (mut gaps, (mut low, mut high)) = (Vec::new(), extremes(&values));
                if let Some(missing) = missing.filter(|missing| (low..=high).contains(missing)) {
                    gaps = bridge(&mut values, missing);
                    (low, high) = extremes(&values);
                }
                values.iter_mut().for_each(|value| *value = value.wrapping_sub(low));
                Self { values, gaps, low, span: high.abs_diff(low) }
            },
        )
    }

    /// The stretches between the gaps.
    pub fn valid(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = [0].into_iter().chain(self.gaps.iter().map(|gap| gap.end));
        let ends = self.gaps.iter().map(|gap| gap.start).chain([self.values.len()]);
        starts.zip(ends).map(|(start, end)| start..end)
    }

    /// Whether a height could decode to `value`.
    pub fn spans(&self, value: i32) -> bool {
        value >= self.low && value.abs_diff(self.low) <= self.span
    }

    /// The sums of the samples outside the gaps, exact but for their last rounding.
    pub fn sums(&self) -> Sums {
        let count: usize = self.valid().map(|range| range.len()).sum();
        let (sum, squares, _) = self.totals(&self.values, |height, _| height);
        let n = count.max(1) as f64;
        let centred_energy = (squares * count as u128 - sum * sum) as f64 / n;
        Sums {
            count,
            mean: f64::from(self.low) + sum as f64 / n,
            centred_energy,
            ..Sums::default()
        }
    }

    /// `sums` with the error of `decoded` outside the gaps.
    pub fn with_error(&self, sums: Sums, decoded: &[i32]) -> Sums {
        let (_, squares, max_error) = self.totals(decoded, u32::abs_diff);
        Sums { squared_error: squares as f64, max_error, ..sums }
    }

    /// The sum, the sum of squares and the largest of `term(height, other)` outside the gaps.
    fn totals(&self, others: &[i32], term: impl Fn(u32, u32) -> u32) -> (u128, u128, u32) {
        vectorized(
            #[inline(always)]
            || {
                // A chunk has at most 2^22 samples, so sums of 32-bit halves fit.
                let (mut sum, mut low, mut high, mut largest) = (0u64, 0u64, 0u64, 0);
                for range in self.valid() {
                    for (&height, &other) in self.values[range.clone()].iter().zip(&others[range]) {
                        let term = term(height as u32, other as u32);
                        let square = u64::from(term) * u64::from(term);
                        (low, high) = (low + (square & 0xffff_ffff), high + (square >> 32));
                        (sum, largest) = (sum + u64::from(term), largest.max(term));
                    }
                }
                (u128::from(sum), (u128::from(high) << 32) + u128::from(low), largest)
            },
        )
    }

    /// The greatest common divisor of the heights.
    pub fn common_step(&self) -> u32 {
        let mut step = self.span;
        for &height in &self.values {
            let mut rest = height as u32;
            while rest != 0 {
                (step, rest) = (rest, step % rest);
            }
            if step == 1 {
                break;
            }
        }
        step.max(1)
    }
}

#[inline(always)]
fn extremes(values: &[i32]) -> (i32, i32) {
    let (mut low, mut high) = (i32::MAX, i32::MIN);
    for &value in values {
        (low, high) = (low.min(value), high.max(value));
    }
    (low, high)
}

/// Finds the runs of `missing`, and fills each with the sample before it, or else after it.
#[inline(always)]
fn bridge(values: &mut [i32], missing: i32) -> Vec<Range<usize>> {
    let mut gaps = Vec::new();
    let mut next = 0;
    while let Some(skipped) = values[next..].iter().position(|&value| value == missing) {
        let start = next + skipped;
        next = start + values[start..].iter().take_while(|&&value| value == missing).count();
        let beside = values.get(start.wrapping_sub(1)).or(values.get(next)).copied();
        values[start..next].fill(beside.unwrap_or(0));
        gaps.push(start..next);
    }
    gaps
}

/// The size of error that is worth a bit when `values` are coded exactly. It follows their noise,
/// but not so far below their changes that those would not fit a surprise.
pub fn noise_step(values: &[i32]) -> f64 {
    const STRETCH: usize = 64;
    let stretches = values.chunks(STRETCH).step_by(values.len().div_ceil(STRETCH * 64));
    let (mut bends, mut steepest) = (Vec::new(), Vec::new());
    for stretch in stretches {
        let changes = || stretch.windows(2).map(|pair| f64::from(pair[1].wrapping_sub(pair[0])));
        let bend: f64 = changes().zip(changes().skip(1)).map(|(a, b)| (a - b).abs()).sum();
        if bend > 0.0 {
            bends.push(bend / stretch.len() as f64);
            steepest.push(changes().map(f64::abs).fold(0.0, f64::max));
        }
    }
    (4.5 * quantile(&mut bends, 0.4)).max(quantile(&mut steepest, 0.95) / 64.0).max(1.0)
}
