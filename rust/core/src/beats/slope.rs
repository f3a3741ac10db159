//! A lead's smoothed slope on a grid of fixed rate, whatever the rate and offset of the input.

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{dispatch, f32x8, prelude::*};
use fearless_simd_macros::simd;
use prefetch_index::prefetch_index;

use crate::frontend::resampler::{Filter, GROUP, Position, Resampler, SAMPLE};
use crate::{Lead, simd};

/// Points of the grid in a second. Point 0 lies on sample 0 of the recording.
pub const GRID_HZ: f64 = Filter::Broad.rate_hz();
/// Slopes outside this range count as none, so that their squares are normal `f32` values.
const SLOPE_SIZES: Range<f32> = 1e-15..1e15;
/// Points that are resampled at a time; their steps stay in the first-level cache.
const BATCH: usize = 128;
/// Samples are asked for this early. One batch is about as long as memory takes to answer.
const BATCHES_AHEAD: usize = 4;
/// A lead that does not move for this many points (0.27 s) has come off or hit its rail.
const FLAT_POINTS: usize = 24;

/// Resamples the steps between the samples of a part of a recording.
pub struct Slopes {
    pub fs: f64,
    /// Where the part begins in the recording.
    origin: Position,
    resampler: Arc<Resampler>,
}

impl Slopes {
    pub fn new(fs: f64, first_sample: i64) -> Self {
        let origin = Position::from(first_sample) * SAMPLE;
        Self { fs, origin, resampler: Resampler::of(Filter::Broad, fs) }
    }

    /// The sample of the part that is nearest to half a point after `point`. It may be outside.
    pub fn sample_after(&self, point: i64) -> i64 {
        let twice = self.resampler.position(2 * point + 1) - 2 * self.origin;
        ((twice + SAMPLE) >> (2 * SAMPLE).ilog2()) as i64
    }

    /// Fills `slope`, whose length is a multiple of 8, from `first_point` on.
    ///
    /// It is zero where the lead is missing or flat, and beyond its ends.
    pub fn fill(&self, lead: Lead, first_point: i64, slope: &mut [f32], steps: &mut Vec<f32>) {
        let level = simd::level();
        for (point, batch) in (first_point..).step_by(BATCH).zip(slope.chunks_mut(BATCH)) {
            dispatch!(level, simd => self.resample(simd, lead, point, batch, steps, None));
        }
        for edge in flat_edges(slope) {
            let point = first_point + edge.index as i64;
            if let Some(jump) = self.jump_at(lead, point, edge.flat_is_before) {
                let start = edge.index.saturating_sub(4).min(slope.len() - 8);
                let (point, around) = (first_point + start as i64, &mut slope[start..start + 8]);
                dispatch!(level, simd => self.resample(simd, lead, point, around, steps, Some(jump)));
            }
        }
    }

    #[simd]
    fn resample<S: Simd>(
        &self,
        simd: S,
        lead: Lead,
        first_point: i64,
        slope: &mut [f32],
        steps: &mut Vec<f32>,
        without: Option<i64>,
    ) {
        // Step `i` lies half a sample after sample `i`.
        let start = self.resampler.position(first_point) - self.origin - SAMPLE / 2;
        let grid = self.resampler.grid(start, slope.len());
        let (first, count) = (grid.span.start as i64, grid.span.len());
        steps.resize(steps.len().max(count), 0.0);
        let steps = &mut steps[..count];
        if !read_steps(lead, first, steps) {
            return slope.fill(0.0);
        }
        if let Some(step) = without.and_then(|jump| steps.get_mut((jump - first) as usize)) {
            *step = 0.0;
        }
        let next = lead.memory(first.max(0) as usize + BATCHES_AHEAD * count, count);
        let (zero, bytes_a_group) = (f32x8::splat(simd, 0.0), next.len() / (BATCH / GROUP));
        // Steps are seldom missing, so it is quicker to try first and mend them afterwards.
        loop {
            let (mut zero_if_finite, mut fetched) = (zero, 0);
            self.resampler.read(
                simd,
                steps,
                &grid,
                slope.as_chunks_mut().0,
                #[inline(always)]
                |sums| {
                    (0..4).for_each(|line| prefetch_index(next, fetched + 64 * line));
                    fetched += bytes_a_group;
                    zero_if_finite = sums.mul_add(zero, zero_if_finite);
                    let sizes = sums.abs();
                    (sizes.simd_ge(SLOPE_SIZES.start) & sizes.simd_lt(SLOPE_SIZES.end))
                        .select(sums, zero)
                },
            );
            if zero_if_finite.simd_eq(zero).all_true() || !zero_missing(steps) {
                return;
            }
        }
    }

    /// The step by which the lead leaves or enters a flat stretch near `point`, if it is a jump
    /// to another level and not the foot of a wave.
    fn jump_at(&self, lead: Lead, point: i64, flat_is_before: bool) -> Option<i64> {
        let width = (2.0 * Filter::Broad.reach(self.fs)).ceil() as usize;
        let mut steps = vec![0.0; 4 * width];
        let first = self.sample_after(point) - 2 * width as i64;
        read_steps(lead, first, &mut steps);
        zero_missing(&mut steps);
        if !flat_is_before {
            steps.reverse();
        }
        let edge = steps.iter().position(|&step| step != 0.0)?;
        let onward: f32 = steps[edge + 1..].iter().take(width).sum();
        let index = if flat_is_before { edge } else { steps.len() - 1 - edge };
        (onward.abs() < 0.7 * steps[edge].abs()).then_some(first + index as i64)
    }
}

/// Fills `steps` from step `first` on, with zero for those that the lead lacks. False, with
/// `steps` left as it was, if it lacks them all.
#[inline(always)]
fn read_steps(lead: Lead, first: i64, steps: &mut [f32]) -> bool {
    let start = (-first).clamp(0, steps.len() as i64) as usize;
    let end = (lead.len() as i64 - 1 - first).clamp(0, steps.len() as i64) as usize;
    if start >= end {
        return false;
    }
    if end - start < steps.len() {
        steps.fill(0.0);
    }
    lead.read_steps_with((first + start as i64) as usize, &mut steps[start..end], |step| {
        step as f32
    });
    true
}

/// Zeroes the steps that are not finite, and tells whether there were any.
#[inline(always)]
fn zero_missing(steps: &mut [f32]) -> bool {
    let mut any = false;
    for step in steps {
        any |= !step.is_finite();
        *step = if step.is_finite() { *step } else { 0.0 };
    }
    any
}

/// The border between points `index - 1` and `index`, with a flat stretch on one side.
struct FlatEdge {
    index: usize,
    flat_is_before: bool,
}

fn flat_edges(slope: &[f32]) -> Vec<FlatEdge> {
    let mut edges = Vec::new();
    let mut probe = 0;
    while probe < slope.len() {
        if slope[probe] != 0.0 {
            probe += FLAT_POINTS;
            continue;
        }
        let moves = |&value: &f32| value != 0.0;
        let start = slope[..probe].iter().rposition(moves).map_or(0, |index| index + 1);
        let end = slope[probe..].iter().position(moves).map_or(slope.len(), |run| probe + run);
        if end - start >= FLAT_POINTS {
            edges.extend((start > 0).then_some(FlatEdge { index: start, flat_is_before: false }));
            edges.extend(
                (end < slope.len()).then_some(FlatEdge { index: end, flat_is_before: true }),
            );
        }
        probe = end;
    }
    edges
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::Samples;

    fn slope_of(samples: &[f64], fs: f64) -> Vec<f32> {
        let mut slope = vec![0.0; 360];
        Slopes::new(fs, 0).fill(Lead::new(Samples::F64(samples)), 0, &mut slope, &mut vec![]);
        slope
    }

    #[test]
    fn every_rate_gives_the_same_slope() {
        for fs in [100.0, 128.0, 257.3, 360.0, 1000.0, 8000.0] {
            let wave = |index| (2.0 * PI * 3.0 * f64::from(index) / fs).sin();
            let samples: Vec<_> = (0..(5.0 * fs) as u32).map(wave).collect();
            for (point, &value) in slope_of(&samples, fs).iter().enumerate().skip(3) {
                let turn = 2.0 * PI * 3.0 / GRID_HZ;
                let expected = turn * (turn * point as f64).cos();
                assert!((f64::from(value) - expected).abs() < 0.02 * turn, "{fs} Hz");
            }
        }
    }

    #[test]
    fn jumps_to_a_rail_and_missing_samples_leave_no_trace() {
        let mut samples: Vec<_> = (0..1440).map(|index| f64::from(index) / 4.0).collect();
        samples[300..500].fill(1e6);
        samples[900..1100].fill(f64::NAN);
        assert!(slope_of(&samples, 360.0).iter().all(|value| (0.0..1.001).contains(value)));
    }
}
