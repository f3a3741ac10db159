//! Brings a lead to the network's rate, and to the band from 0.5 to 40 Hz.

use std::convert::identity;
use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use crate::frontend::resampler::{Filter, Resampler, bridge_gaps};
use crate::{Lead, simd};

/// The baseline is the mean of the points within this many, taken twice over.
const BASELINE_REACH: usize = 56;

pub(super) struct Band {
    resampler: Arc<Resampler>,
}

impl Band {
    pub fn new(fs: f64) -> Self {
        Self { resampler: Resampler::of(Filter::Sharp, fs) }
    }

    /// The `points`, of whole frames, of a lead that starts at `first_sample`, in `unit`s. Gaps are
    /// bridged.
    pub fn read(
        &self,
        lead: Lead,
        first_sample: usize,
        points: Range<usize>,
        unit: f64,
    ) -> Vec<f32> {
        if points.is_empty() {
            return Vec::new();
        }
        dispatch!(simd::level(), simd => self.filtered(simd, lead, first_sample, points, unit))
    }

    #[simd]
    fn filtered<S: Simd>(
        &self,
        simd: S,
        lead: Lead,
        first_sample: usize,
        points: Range<usize>,
        unit: f64,
    ) -> Vec<f32> {
        let grid = self.resampler.grid(self.resampler.position(points.start as i64), points.len());
        let span = &grid.span;
        let start = span.start - first_sample as isize;
        let [from, to] = [start, start + span.len() as isize]
            .map(|end| end.clamp(0, lead.len() as isize) as usize);
        let mut samples = vec![f32::NAN; span.len()];
        if let Some(level) = (from..to).map(|at| lead.get(at)).find(|it| it.is_finite()) {
            let (inside, gain) = (&mut samples[(from as isize - start) as usize..], unit.recip());
            lead.read_with(from, &mut inside[..to - from], |value| ((value - level) * gain) as f32);
        }
        if !samples.iter().fold(true, |all, sample| all & sample.is_finite()) {
            bridge_gaps(&mut samples);
        }
        let mut wave = vec![0.0; points.len()];
        self.resampler.read(simd, &samples, &grid, wave.as_chunks_mut().0, identity);

        let (baseline, mut sums) = (&mut wave.clone(), Vec::new());
        smooth(baseline, &mut sums);
        smooth(baseline, &mut sums);
        for (point, level) in wave.iter_mut().zip(baseline) {
            *point = if (*point - *level).is_finite() { *point - *level } else { 0.0 };
        }
        wave
    }
}

/// Replaces each point by the mean of those within `BASELINE_REACH`. `sums` is scratch space.
#[inline(always)]
fn smooth(points: &mut [f32], sums: &mut Vec<f64>) {
    const WIDTH: usize = 2 * BASELINE_REACH + 1;
    sums.resize(points.len() + WIDTH, 0.0);
    let (running, after) = sums[BASELINE_REACH + 1..].split_at_mut(points.len());
    let mut sum = 0.0;
    for (total, &point) in running.iter_mut().zip(&*points) {
        sum += f64::from(point);
        *total = sum;
    }
    after.fill(sum);
    let (reach, last) = (BASELINE_REACH as i32, points.len() as i32 - 1);
    let (early, late) = (&sums[..points.len()], &sums[WIDTH..][..points.len()]);
    for at in 0..points.len() {
        let count = reach.min(at as i32) + reach.min(last - at as i32) + 1;
        points[at] = (late[at] - early[at]) as f32 / count as f32;
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::Samples;

    #[test]
    fn a_wave_keeps_its_height_and_time_at_any_rate_and_offset() {
        for fs in [100.0, 128.0, 257.3, 1000.0] {
            let sine = |n: i32| 700.0 + 3.0 * (TAU * 5.0 * f64::from(n) / fs).sin();
            let samples: Vec<_> = (50..20 * fs as i32).map(sine).collect();
            let wave = Band::new(fs).read(Lead::new(Samples::F64(&samples)), 50, 512..1536, 3.0);
            for (point, &value) in wave.iter().enumerate().take(768).skip(256) {
                let expected = (TAU * 5.0 * (512 + point) as f64 / 128.0).sin();
                assert!((f64::from(value) - expected).abs() < 0.03);
            }
        }
    }
}
