//! The stages' one resampler: a table of filters, one for each fraction of a sample.

use std::array::from_fn;
use std::cell::RefCell;
use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{f32x8, prelude::*};

use crate::dsp::sums::totals;

/// Points are made this many at a time, and taps come in groups of as many.
pub const GROUP: usize = 8;
const FRACTION_BITS: u32 = 32;

/// A place among a recording's samples, in fixed point, so that it is the same in every block.
pub type Position = i128;
pub const SAMPLE: Position = 1 << FRACTION_BITS;

/// Each network was fitted on the output of its filter.
#[derive(Clone, Copy, PartialEq)]
pub enum Filter {
    /// A raised cosine of 40 ms, for the detector. It has a null at 50 Hz, and is 31 dB down at 60.
    Broad,
    /// A raised cosine of 22 ms, for beats' windows. It halves 45 Hz, and does not ring.
    Smooth,
    /// A windowed sinc of 85 ms, for the rhythm. It halves 42 Hz.
    Sharp,
}

impl Filter {
    /// Of its points.
    pub const fn rate_hz(self) -> f64 {
        match self {
            Self::Broad => 90.0,
            Self::Smooth => 125.0,
            Self::Sharp => 128.0,
        }
    }

    /// Half its width, in samples.
    pub fn reach(self, fs: f64) -> f64 {
        match self {
            Self::Broad => 0.02 * fs,
            Self::Smooth => (0.011 * fs).max(1.0),
            Self::Sharp => 0.0425 * fs,
        }
    }

    /// A power of two. Slopes are taken of the smooth filter's points, so those lie within 15 µs.
    fn phases(self, fs: f64) -> usize {
        match self {
            Self::Broad => ((3000.0 / fs).ceil().min(64.0) as usize).next_power_of_two(),
            Self::Smooth => ((32_768.0 / fs).min(1024.0) as usize).next_power_of_two(),
            Self::Sharp => 16,
        }
    }

    /// Of a sample that lies `away` from the point, which is never 0.
    fn weight(self, fs: f64, away: f64) -> f64 {
        let outwards = (away.abs() / self.reach(fs)).min(1.0);
        let bell = 1.0 + (PI * outwards).cos();
        match self {
            // Between only two samples, a bell would bend a straight line.
            Self::Smooth if self.reach(fs) == 1.0 => 1.0 - outwards,
            Self::Broad | Self::Smooth => bell,
            Self::Sharp => bell * (TAU * (42.0 / fs).min(0.45) * away).sin() / away,
        }
    }

    /// The broad filter is given steps, and this makes the sum of its points the smoothed signal.
    fn gain(self, fs: f64) -> f64 {
        if self == Self::Broad { fs / self.rate_hz() } else { 1.0 }
    }
}

/// Where some points lie among a lead's samples.
#[derive(Clone)]
pub struct Grid {
    /// The samples that are read for them.
    pub span: Range<isize>,
    /// Of a sample, at the first point.
    fraction: u32,
}

pub struct Resampler {
    /// From one point to the next.
    stride: u64,
    phase_bits: u32,
    /// The groups of taps of each phase.
    groups: usize,
    taps: Vec<[f32; GROUP]>,
}

impl Resampler {
    /// The table takes longer to make than a strip to resample, so each thread keeps its last ones.
    pub fn of(filter: Filter, fs: f64) -> Arc<Self> {
        type Kept = Option<(f64, Arc<Resampler>)>;
        thread_local!(static LAST: RefCell<[Kept; 3]> = const { RefCell::new([const { None }; 3]) });
        LAST.with_borrow_mut(|last| {
            let kept = &mut last[filter as usize];
            kept.take_if(|(rate, _)| *rate != fs);
            kept.get_or_insert_with(|| (fs, Arc::new(Self::new(filter, fs)))).1.clone()
        })
    }

    fn new(filter: Filter, fs: f64) -> Self {
        let (phases, len) = (filter.phases(fs), (2.0 * filter.reach(fs)).ceil() as usize);
        let len = len.next_multiple_of(GROUP);
        let mut taps = Vec::new();
        for phase in 0..phases {
            let centre = (len / 2 - 1) as f64 + (phase as f64 + 0.5) / phases as f64;
            let own: Vec<_> = (0..len).map(|tap| filter.weight(fs, tap as f64 - centre)).collect();
            let gain = filter.gain(fs) / own.iter().sum::<f64>();
            let groups = own.as_chunks::<GROUP>().0.iter();
            taps.extend(groups.map(|group| group.map(|tap| (tap * gain) as f32)));
        }
        let stride = (fs / filter.rate_hz() * SAMPLE as f64).round() as u64;
        Self { stride, phase_bits: phases.ilog2(), groups: len / GROUP, taps }
    }

    /// That of a point, if point 0 lies on sample 0.
    #[inline(always)]
    pub fn position(&self, point: i64) -> Position {
        Position::from(point) * Position::from(self.stride)
    }

    /// The grid of `count` points from the position `first` on.
    #[inline(always)]
    pub fn grid(&self, first: Position, count: usize) -> Grid {
        let (last, half) = (first + self.position(count as i64 - 1), self.groups * GROUP / 2);
        let [start, end] = [first, last].map(|position| (position >> FRACTION_BITS) as isize + 1);
        Grid { span: start - half as isize..end + half as isize, fraction: first as u32 }
    }

    /// Fills the `points` of a grid from the `samples` of its span, through `finish`.
    #[inline(always)]
    pub fn read<S: Simd>(
        &self,
        simd: S,
        samples: &[f32],
        grid: &Grid,
        points: &mut [[f32; GROUP]],
        finish: impl FnMut(f32x8<S>) -> f32x8<S>,
    ) {
        // A count that is known when compiling unrolls the loop.
        match self.groups {
            1 => self.filter::<S, 1>(simd, samples, grid, points, finish),
            2 => self.filter::<S, 2>(simd, samples, grid, points, finish),
            3 => self.filter::<S, 3>(simd, samples, grid, points, finish),
            4 => self.filter::<S, 4>(simd, samples, grid, points, finish),
            _ => self.filter::<S, 0>(simd, samples, grid, points, finish),
        }
    }

    /// `GROUPS` is 0 for a longer filter.
    #[inline(always)]
    fn filter<S: Simd, const GROUPS: usize>(
        &self,
        simd: S,
        samples: &[f32],
        grid: &Grid,
        points: &mut [[f32; GROUP]],
        mut finish: impl FnMut(f32x8<S>) -> f32x8<S>,
    ) {
        // Bounds that never bite take the place of checks, which cost as much as the sums.
        let (groups, table) = (if GROUPS == 0 { self.groups } else { GROUPS }, &self.taps[..]);
        assert!(samples.len() >= groups * GROUP && table.len() >= groups);
        let (last_start, last_taps) = (samples.len() - groups * GROUP, table.len() - groups);
        let (stride, phase_shift) = (self.stride, FRACTION_BITS - self.phase_bits);
        let near = |start: u64| &samples[last_start.min(start as usize)..][..groups * GROUP];
        let taps = |position: u64| {
            let phase = (u64::from(position as u32) >> phase_shift) as usize;
            &table[last_taps.min(phase * groups)..][..groups]
        };
        let (mut position, mut sums) = (u64::from(grid.fraction), [f32x8::splat(simd, 0.0); GROUP]);
        if GROUPS > 0 && stride as u32 == 0 {
            // A whole stride keeps its phase, so the taps stay in registers.
            let (taps, mut start): ([_; GROUPS], _) = (from_fn(|at| taps(position)[at]), 0);
            for points in points {
                for sum in &mut sums {
                    *sum = products(simd, near(start), &taps);
                    start += stride >> FRACTION_BITS;
                }
                finish(totals(sums)).store_array(points);
            }
            return;
        }
        for points in points {
            for sum in &mut sums {
                *sum = products(simd, near(position >> FRACTION_BITS), taps(position));
                position += stride;
            }
            finish(totals(sums)).store_array(points);
        }
    }
}

/// Eight numbers whose sum is the dot product, with the same bits at every SIMD level.
#[inline(always)]
fn products<S: Simd>(simd: S, samples: &[f32], taps: &[[f32; GROUP]]) -> f32x8<S> {
    let (samples, mut sum) = (&samples.as_chunks().0[..taps.len()], f32x8::splat(simd, 0.0));
    for group in 0..taps.len() {
        let products = f32x8::load_array_ref(simd, &samples[group])
            * f32x8::load_array_ref(simd, &taps[group]);
        sum = if group == 0 { products } else { sum + products };
    }
    sum
}

/// Draws a line across each run of missing samples, holds the level at the ends, and gives the runs.
pub fn bridge_gaps(samples: &mut [f32]) -> Vec<Range<usize>> {
    let (mut gaps, mut at) = (Vec::new(), 0);
    while let Some(start) = samples[at..].iter().position(|x| !x.is_finite()).map(|n| at + n) {
        let length = samples[start..].iter().take_while(|x| !x.is_finite()).count();
        let (before, after) = (samples[..start].last(), samples.get(start + length));
        let from = before.or(after).copied().unwrap_or(0.0);
        let step = (after.copied().unwrap_or(from) - from) / (length + 1) as f32;
        at = start + length;
        samples[start..at].iter_mut().zip(1i32..).for_each(|(x, n)| *x = from + step * n as f32);
        gaps.push(start..at);
    }
    gaps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_become_lines() {
        let mut samples = [f32::NAN, 1.0, f32::NAN, f32::INFINITY, 4.0, f32::NAN];
        assert_eq!(bridge_gaps(&mut samples), [0..1, 2..4, 5..6]);
        assert_eq!(samples, [1.0, 1.0, 2.0, 3.0, 4.0, 4.0]);
    }
}
