//! A lead's smoothed slope on a grid of fixed rate, whatever the rate and offset of the input.

use std::array::from_fn;
use std::f64::consts::PI;
use std::ops::Range;

use fearless_simd::{dispatch, f32x8, prelude::*};
use fearless_simd_macros::simd;
use prefetch_index::prefetch_index;

use crate::dsp::sums::totals;
use crate::{Lead, simd};

/// Points of the grid in a second. Point 0 lies on sample 0 of the recording.
pub const GRID_HZ: f64 = 90.0;
/// The width of the smoothing Hann window. It has a null at 50 Hz, and is 31 dB down at 60 Hz.
const WINDOW_S: f64 = 0.04;
/// The window is placed to within the period of this rate.
const PLACING_HZ: f64 = 3000.0;
/// Slopes outside this range count as none, so that their squares are normal `f32` values.
const SLOPE_SIZES: Range<f32> = 1e-15..1e15;
/// Points that are resampled at a time; their steps stay in the first-level cache.
const BATCH: usize = 128;
/// Samples are asked for this early. One batch is about as long as memory takes to answer.
const BATCHES_AHEAD: usize = 4;
/// At the usual rates, from 50 to 600 Hz, a window has at most this many groups of 8 taps, there
/// are at most this many phases, and a batch's windows start within this many steps.
const USUAL_VECTORS: usize = 3;
const USUAL_PHASES: usize = 64;
const USUAL_STEPS: usize = 1024;
/// A lead that does not move for this many points (0.27 s) has come off or hit its rail.
const FLAT_POINTS: usize = 24;
const FRACTION_BITS: u32 = 32;

/// Resamples the steps between the samples of a part of a recording.
pub struct Resampler {
    fs: f64,
    /// Where the part begins in the recording, in samples.
    first_sample: i64,
    /// Samples from one point to the next, in fixed point.
    stride: u64,
    /// From a point back to its first step, in fixed point.
    lead_in: i128,
    phase_bits: u32,
    /// For each phase, `vectors` groups of taps.
    taps: Vec<[f32; 8]>,
    vectors: usize,
}

impl Resampler {
    pub fn new(fs: f64, first_sample: i64) -> Self {
        let fixed = |samples: f64| (samples * (1u64 << FRACTION_BITS) as f64).round();
        let width = WINDOW_S * fs;
        let vectors = (width / 8.0).ceil() as usize;
        let phases = ((PLACING_HZ / fs).ceil() as usize).next_power_of_two().min(USUAL_PHASES);
        let mut taps = vec![[0.0; 8]; phases * vectors];
        for (phase, row) in taps.chunks_mut(vectors).enumerate() {
            let row = row.as_flattened_mut();
            for (index, tap) in row.iter_mut().enumerate() {
                let place = (index as f64 + 1.0 - (phase as f64 + 0.5) / phases as f64) / width;
                *tap = if place < 1.0 { (PI * place).sin().powi(2) as f32 } else { 0.0 };
            }
            // With this gain, the running sum of the slope is the smoothed signal.
            let gain = (fs / GRID_HZ) as f32 / row.iter().sum::<f32>();
            row.iter_mut().for_each(|tap| *tap *= gain);
        }
        taps.resize(taps.len().max(USUAL_PHASES * USUAL_VECTORS), [0.0; 8]);
        Self {
            fs,
            first_sample,
            stride: fixed(fs / GRID_HZ) as u64,
            lead_in: fixed(width / 2.0 - 0.5) as i128,
            phase_bits: phases.ilog2(),
            taps,
            vectors,
        }
    }

    pub fn fs(&self) -> f64 {
        self.fs
    }

    /// The sample of the part that is nearest to half a point after `point`. It may be outside.
    pub fn sample_after(&self, point: i64) -> i64 {
        let twice = i128::from(2 * point + 1) * i128::from(self.stride) + (1 << FRACTION_BITS);
        (twice >> (FRACTION_BITS + 1)) as i64 - self.first_sample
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

    /// The first step under the window of `point`, in fixed point. Step `i` leaves sample `i`.
    fn first_step(&self, point: i64) -> i128 {
        let position = i128::from(point) * i128::from(self.stride) - self.lead_in;
        position - (i128::from(self.first_sample) << FRACTION_BITS)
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
        let start = self.first_step(first_point);
        let (first, position) = ((start >> FRACTION_BITS) as i64, u64::from(start as u32));
        let last = (position + self.stride * slope.len() as u64) >> FRACTION_BITS;
        let count = last as usize + 8 * self.vectors;
        steps.resize(steps.len().max(count).max(USUAL_STEPS + 8 * USUAL_VECTORS), 0.0);
        if !read_steps(lead, first, &mut steps[..count]) {
            return slope.fill(0.0);
        }
        if let Some(step) = without.and_then(|jump| steps.get_mut((jump - first) as usize)) {
            *step = 0.0;
        }
        let next =
            lead.memory(first.max(0) as usize + BATCHES_AHEAD * last as usize, last as usize);
        // Steps are seldom missing, so it is quicker to try first and mend them afterwards.
        loop {
            let is_finite = match self.vectors {
                1 => self.convolve::<S, 1>(simd, steps, position, slope, next),
                2 => self.convolve::<S, 2>(simd, steps, position, slope, next),
                3 => self.convolve::<S, 3>(simd, steps, position, slope, next),
                _ => self.convolve::<S, 0>(simd, steps, position, slope, next),
            };
            if is_finite || !zero_missing(&mut steps[..count]) {
                return;
            }
        }
    }

    /// [`fill_with_sums`] of the windows. `VECTORS` is 0 for one that is longer than usual.
    #[inline(always)]
    fn convolve<S: Simd, const VECTORS: usize>(
        &self,
        simd: S,
        steps: &[f32],
        mut position: u64,
        slope: &mut [f32],
        next: &[u8],
    ) -> bool {
        // With these lengths and the remainders below, the usual windows need no bounds checks.
        let usual_steps = &steps[..USUAL_STEPS + 8 * VECTORS];
        let usual_taps = &self.taps[..USUAL_PHASES * VECTORS];
        let (stride, phase_shift) = (self.stride, FRACTION_BITS - self.phase_bits);
        let phase = |position: u64| (u64::from(position as u32) >> phase_shift) as usize;
        let index = |position: u64| (position >> FRACTION_BITS) as usize;
        if VECTORS == 0 {
            fill_with_sums(
                simd,
                slope,
                next,
                #[inline(always)]
                || {
                    let taps = &self.taps[phase(position) * self.vectors..][..self.vectors];
                    let sum = dot(simd, &steps[index(position)..], taps);
                    position += stride;
                    sum
                },
            )
        } else if stride as u32 == 0 {
            // A whole stride keeps its phase, so the taps stay in registers.
            let taps: [_; VECTORS] = from_fn(|at| usual_taps[phase(position) * VECTORS + at]);
            let (mut start, stride) = (0, index(stride));
            fill_with_sums(
                simd,
                slope,
                next,
                #[inline(always)]
                || {
                    let sum = dot(simd, &usual_steps[start % USUAL_STEPS..][..8 * VECTORS], &taps);
                    start += stride;
                    sum
                },
            )
        } else {
            fill_with_sums(
                simd,
                slope,
                next,
                #[inline(always)]
                || {
                    let window = &usual_steps[index(position) % USUAL_STEPS..][..8 * VECTORS];
                    let taps = &usual_taps[phase(position) % USUAL_PHASES * VECTORS..][..VECTORS];
                    position += stride;
                    dot(simd, window, taps)
                },
            )
        }
    }

    /// The step by which the lead leaves or enters a flat stretch near `point`, if it is a jump
    /// to another level and not the foot of a wave.
    fn jump_at(&self, lead: Lead, point: i64, flat_is_before: bool) -> Option<i64> {
        let width = (WINDOW_S * self.fs).ceil() as usize;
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

/// Fills `slope` with the sums of what `parts` gives in turn, or zero for those outside
/// [`SLOPE_SIZES`], and tells whether all were finite. Prefetches `next` meanwhile.
#[inline(always)]
fn fill_with_sums<S: Simd>(
    simd: S,
    slope: &mut [f32],
    next: &[u8],
    mut parts: impl FnMut() -> f32x8<S>,
) -> bool {
    let (zero, bytes_a_turn) = (f32x8::splat(simd, 0.0), next.len() / (BATCH / 8));
    let mut zero_if_finite = zero;
    for (turn, eight) in slope.as_chunks_mut::<8>().0.iter_mut().enumerate() {
        for line in 0..4 {
            prefetch_index(next, turn * bytes_a_turn + 64 * line);
        }
        let sums = totals([parts(), parts(), parts(), parts(), parts(), parts(), parts(), parts()]);
        let in_range = sums.abs().simd_ge(SLOPE_SIZES.start) & sums.abs().simd_lt(SLOPE_SIZES.end);
        *eight = in_range.select(sums, zero).into();
        zero_if_finite = sums.mul_add(zero, zero_if_finite);
    }
    zero_if_finite.simd_eq(zero).all_true()
}

/// Eight numbers whose sum is the dot product.
#[inline(always)]
fn dot<S: Simd>(simd: S, steps: &[f32], taps: &[[f32; 8]]) -> f32x8<S> {
    let mut sum = f32x8::splat(simd, 0.0);
    for (steps, taps) in steps.as_chunks::<8>().0.iter().zip(taps) {
        sum = f32x8::from_slice(simd, steps).mul_add(f32x8::from_slice(simd, taps), sum);
    }
    sum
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
    use super::*;
    use crate::Samples;

    fn slope_of(samples: &[f64], fs: f64) -> Vec<f32> {
        let mut slope = vec![0.0; 360];
        Resampler::new(fs, 0).fill(Lead::new(Samples::F64(samples)), 0, &mut slope, &mut vec![]);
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
