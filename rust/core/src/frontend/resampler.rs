//! The stages' resampler: a table of filters, one for each fraction of a sample.

use std::cell::RefCell;
use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{f32x8, prelude::*};

use crate::dsp::sums::totals;

/// Points are made this many at a time, and taps come in groups of as many.
pub const GROUP: usize = 8;

/// Each network was fitted on the output of its filter.
#[derive(Clone, Copy, PartialEq)]
pub enum Filter {
    /// A raised cosine of 22 ms, for beats' windows. It halves 45 Hz, and does not ring.
    Smooth,
    /// A windowed sinc of 85 ms, for the rhythm. It halves 42 Hz.
    Sharp,
}

impl Filter {
    /// Half its width, in samples.
    pub fn reach(self, fs: f64) -> f64 {
        match self {
            Self::Smooth => (0.011 * fs).max(1.0),
            Self::Sharp => 0.0425 * fs,
        }
    }

    /// A power of two. Slopes are taken of the smooth filter's points, so those lie within 15 µs.
    fn phases(self, fs: f64) -> usize {
        match self {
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
            Self::Smooth => bell,
            Self::Sharp => bell * (TAU * (42.0 / fs).min(0.45) * away).sin() / away,
        }
    }
}

/// Where some points lie among a lead's samples.
#[derive(Clone)]
pub struct Grid {
    /// The samples that are read for them.
    pub span: Range<isize>,
    /// For each point, its first sample within the span, and its first group of taps.
    places: Vec<[u32; 2]>,
}

pub struct Resampler {
    phases: usize,
    /// The groups of taps of each phase.
    groups: usize,
    taps: Vec<[f32; GROUP]>,
}

impl Resampler {
    /// The table takes longer to make than a strip to resample, so each thread keeps its last ones.
    pub fn of(filter: Filter, fs: f64) -> Arc<Self> {
        type Kept = Option<(f64, Arc<Resampler>)>;
        thread_local!(static LAST: RefCell<[Kept; 2]> = const { RefCell::new([None, None]) });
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
            let gain: f64 = own.iter().sum();
            let groups = own.as_chunks::<GROUP>().0.iter();
            taps.extend(groups.map(|group| group.map(|tap| (tap / gain) as f32)));
        }
        Self { phases, groups: len / GROUP, taps }
    }

    /// The grid of `count` points, a multiple of `GROUP`, at positions that rise from sample 0 or later.
    #[inline(always)]
    pub fn grid(&self, count: usize, position: impl Fn(f64) -> f64) -> Grid {
        let (bits, half) = (self.phases.ilog2(), (self.groups * GROUP / 2) as isize);
        // At this size a float's last bit is worth 1. Unlike a cast, adding it vectorises.
        const WHOLE: f64 = (3u64 << 51) as f64;
        let in_phases = |point: usize| {
            let phases = position(f64::from(point as i32)) * self.phases as f64;
            (phases - 0.499 + WHOLE).to_bits().wrapping_sub(WHOLE.to_bits())
        };
        let (first, last) = (in_phases(0) >> bits, in_phases(count - 1) >> bits);
        let mut places = vec![[0; 2]; count];
        for (point, place) in places.iter_mut().enumerate() {
            let (sample, phase) =
                (in_phases(point) >> bits, in_phases(point) & (self.phases as u64 - 1));
            *place = [(sample - first) as u32, phase as u32 * self.groups as u32];
        }
        Grid { span: first as isize + 1 - half..last as isize + 1 + half, places }
    }

    /// Fills the `points` of a grid from the `samples` of its span.
    #[inline(always)]
    pub fn read<S: Simd>(
        &self,
        simd: S,
        samples: &[f32],
        grid: &Grid,
        points: &mut [[f32; GROUP]],
    ) {
        // A count that is known when compiling unrolls the loop.
        match self.groups {
            1 => self.filter(simd, 1, samples, grid, points),
            2 => self.filter(simd, 2, samples, grid, points),
            3 => self.filter(simd, 3, samples, grid, points),
            4 => self.filter(simd, 4, samples, grid, points),
            groups => self.filter(simd, groups, samples, grid, points),
        }
    }

    #[inline(always)]
    fn filter<S: Simd>(
        &self,
        simd: S,
        groups: usize,
        samples: &[f32],
        grid: &Grid,
        points: &mut [[f32; GROUP]],
    ) {
        // Bounds that never bite take the place of checks, which cost as much as the sums.
        let (len, table) = (groups * GROUP, &self.taps[..]);
        assert!(samples.len() >= len && table.len() >= groups);
        let (last_start, last_taps) = (samples.len() - len, table.len() - groups);
        for (points, places) in points.iter_mut().zip(grid.places.as_chunks::<GROUP>().0) {
            let mut sums = [f32x8::splat(simd, 0.0); GROUP];
            for point in 0..GROUP {
                let ([start, taps], sum) = (places[point], &mut sums[point]);
                let near = samples[last_start.min(start as usize)..][..len].as_chunks().0;
                let taps = &table[last_taps.min(taps as usize)..][..groups];
                for group in 0..groups {
                    let products = f32x8::load_array_ref(simd, &near[group])
                        * f32x8::load_array_ref(simd, &taps[group]);
                    *sum = if group == 0 { products } else { *sum + products };
                }
            }
            totals(sums).store_array(points);
        }
    }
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
