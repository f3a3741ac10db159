//! Brings a lead to the network's rate, and to the band from 0.5 to 40 Hz.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use fearless_simd::{Simd, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::POINTS_A_SECOND;
use crate::{Lead, simd};

const CUTOFF_HZ: f64 = 42.0;
const FILTER_S: f64 = 0.085;
/// Points are placed to within this fraction of a sample.
const PHASES: usize = 16;
const LANES: usize = 16;
/// The baseline is the mean of the points within this many, taken twice over.
const BASELINE_REACH: usize = 56;

/// A windowed sinc filter for each phase.
pub(super) struct Resampler {
    fs: f64,
    taps: Vec<f32>,
    len: usize,
}

impl Resampler {
    pub fn new(fs: f64) -> Self {
        let (width, cutoff) = (FILTER_S * fs, CUTOFF_HZ.min(0.45 * fs) / fs);
        let len = (width.ceil() as usize).next_multiple_of(LANES);
        let mut taps = Vec::with_capacity(PHASES * len);
        for phase in 0..PHASES {
            // Never a whole number, so no tap divides by zero.
            let centre = (len / 2 - 1) as f64 + (phase as f64 + 0.5) / PHASES as f64;
            let tap = |tap: usize| {
                let away = tap as f64 - centre;
                let hann = 0.5 + 0.5 * (TAU * (away / width).clamp(-0.5, 0.5)).cos();
                hann * (TAU * cutoff * away).sin() / (PI * away)
            };
            let filter: Vec<_> = (0..len).map(tap).collect();
            let gain: f64 = filter.iter().sum();
            taps.extend(filter.iter().map(|tap| (tap / gain) as f32));
        }
        Self { fs, taps, len }
    }

    /// The `points` of a lead that starts at `first_sample`, in `unit`s. Gaps are bridged.
    pub fn read(
        &self,
        lead: Lead,
        first_sample: usize,
        points: Range<usize>,
        unit: f64,
    ) -> Vec<f32> {
        let phases_a_point = self.fs * PHASES as f64 / POINTS_A_SECOND as f64;
        let places: Vec<_> = points.map(|point| (point as f64 * phases_a_point) as usize).collect();
        let (Some(first), Some(last)) = (places.first(), places.last()) else { return Vec::new() };
        let (first, last) = (first / PHASES, last / PHASES);
        let mut samples = vec![0.0; last - first + self.len];
        lead.read_padded(
            (first + 1) as isize - (first_sample + self.len / 2) as isize,
            &mut samples,
        );
        bridge_gaps(&mut samples);
        let (level, gain) = (samples[0], unit.recip());
        let samples: Vec<_> = samples.iter().map(|x| ((x - level) * gain) as f32).collect();
        let mut wave = dispatch!(simd::level(), simd => filtered(simd, self, &samples, &places));
        let baseline = running_mean(&running_mean(&wave));
        for (point, level) in wave.iter_mut().zip(baseline) {
            *point = if (*point - level).is_finite() { *point - level } else { 0.0 };
        }
        wave
    }
}

#[simd]
fn filtered<S: Simd>(
    simd: S,
    resampler: &Resampler,
    samples: &[f32],
    places: &[usize],
) -> Vec<f32> {
    let (first, len) = (places[0] / PHASES, resampler.len);
    let mut points = vec![0.0; places.len()];
    for (point, place) in points.iter_mut().zip(places) {
        let window = samples[place / PHASES - first..][..len].as_chunks::<LANES>().0;
        let taps = resampler.taps[place % PHASES * len..][..len].as_chunks::<LANES>().0;
        let mut sums = f32x16::splat(simd, 0.0);
        for (window, taps) in window.iter().zip(taps) {
            let window = f32x16::load_array_ref(simd, window);
            sums = window.mul_add(f32x16::load_array_ref(simd, taps), sums);
        }
        let mut sums: [f32; LANES] = sums.into();
        for half in [8, 4, 2, 1] {
            (0..half).for_each(|lane| sums[lane] += sums[lane + half]);
        }
        *point = sums[0];
    }
    points
}

/// Draws a line across each run of missing samples, and holds the level at the ends.
fn bridge_gaps(samples: &mut [f64]) {
    let mut at = 0;
    while let Some(start) = samples[at..].iter().position(|x| !x.is_finite()).map(|n| at + n) {
        let length = samples[start..].iter().take_while(|x| !x.is_finite()).count();
        let (before, after) = (samples[..start].last(), samples.get(start + length));
        let from = before.or(after).copied().unwrap_or(0.0);
        let step = (after.copied().unwrap_or(from) - from) / (length + 1) as f64;
        at = start + length;
        samples[start..at].iter_mut().zip(1..).for_each(|(x, n)| *x = from + step * f64::from(n));
    }
}

fn running_mean(points: &[f32]) -> Vec<f32> {
    let (mut sums, mut sum) = (vec![0.0; points.len() + 1], 0.0);
    for (total, &point) in sums[1..].iter_mut().zip(points) {
        sum += f64::from(point);
        *total = sum;
    }
    let mean = |at: usize| {
        let (from, to) = (at.saturating_sub(BASELINE_REACH), at + BASELINE_REACH + 1);
        let to = to.min(points.len());
        (sums[to] - sums[from]) as f32 / (to - from) as f32
    };
    (0..points.len()).map(mean).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Samples;

    #[test]
    fn a_wave_keeps_its_height_and_time_at_any_rate_and_offset() {
        for fs in [100.0, 128.0, 257.3, 1000.0] {
            let sine = |n: i32| 700.0 + 3.0 * (TAU * 5.0 * f64::from(n) / fs).sin();
            let samples: Vec<_> = (50..20 * fs as i32).map(sine).collect();
            let wave =
                Resampler::new(fs).read(Lead::new(Samples::F64(&samples)), 50, 512..1536, 3.0);
            for (point, &value) in wave.iter().enumerate().take(768).skip(256) {
                let expected = (TAU * 5.0 * (512 + point) as f64 / 128.0).sin();
                assert!((f64::from(value) - expected).abs() < 0.03);
            }
        }
    }

    #[test]
    fn gaps_become_lines() {
        let mut samples = [f64::NAN, 1.0, f64::NAN, f64::INFINITY, 4.0, f64::NAN];
        bridge_gaps(&mut samples);
        assert_eq!(samples, [1.0, 1.0, 2.0, 3.0, 4.0, 4.0]);
    }
}
