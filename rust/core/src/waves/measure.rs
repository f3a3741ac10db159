//! The amplitudes and shapes of a beat's waves, and its ST level.

use std::ops::Range;

use fearless_simd::{dispatch, f64x4, prelude::*};
use fearless_simd_macros::simd;

use super::points::{P, P_OFFSET, P_ONSET, Points, QRS, QRS_OFFSET, QRS_ONSET};
use super::points::{T, T_OFFSET, T_ONSET, WAVES};
use crate::{Lead, simd};

/// A level is the mean over this long, and P and T are smoothed over as long.
const AVERAGED_S: f64 = 0.016;
/// The ST level is read this long after the end of the QRS complex.
const ST_AFTER_S: f64 = 0.06;
/// A wave is biphasic if its smaller lobe is at least this share of the larger.
const BIPHASIC_SHARE: f64 = 0.4;

/// Smoothed heights are worked out this many at a time.
const LANES: usize = 4;

/// The order is that of the names in `ecgfast.waves`.
#[derive(Clone, Copy, PartialEq, Debug)]
#[repr(u8)]
pub enum Shape {
    Unknown,
    Upright,
    Inverted,
    Biphasic,
}

/// The amplitudes of P, QRS and T, then the ST level, in the signal's unit; NaN where unknown.
pub type Levels = [f64; WAVES.len() + 1];
pub const ST: usize = WAVES.len();
/// The shapes of P, QRS and T, as codes of [`Shape`].
pub type Shapes = [u8; WAVES.len()];

/// A straight line through two (sample, level) pairs.
#[derive(Clone, Copy)]
struct Baseline {
    start: (f64, f64),
    slope: f64,
}

impl Baseline {
    /// Level, if the second pair is unknown.
    fn through(start: (f64, f64), end: (f64, f64)) -> Self {
        let slope = (end.1 - start.1) / (end.0 - start.0);
        Self { start, slope: if slope.is_finite() { slope } else { 0.0 } }
    }

    fn at(&self, sample: f64) -> f64 {
        self.start.1 + self.slope * (sample - self.start.0)
    }
}

/// Measures one beat after another, in a copy of the samples that it spans.
pub struct Gauge {
    fs: f64,
    /// Half of `AVERAGED_S` in samples.
    half: f64,
    first: f64,
    samples: Vec<f64>,
}

impl Gauge {
    pub fn new(fs: f64) -> Self {
        Self { fs, half: (AVERAGED_S * fs / 2.0).round(), first: 0.0, samples: Vec::new() }
    }

    /// A wave that touches a gap or an end of the lead has an amplitude of NaN.
    pub fn measure(&mut self, lead: &Lead, points: &Points) -> (Levels, Shapes) {
        dispatch!(simd::level(), simd => self.measure_with(simd, lead, points))
    }

    #[simd]
    fn measure_with<S: Simd>(&mut self, simd: S, lead: &Lead, points: &Points) -> (Levels, Shapes) {
        let (mut levels, mut shapes) = ([f64::NAN; _], [Shape::Unknown as u8; _]);
        let half = self.half;
        let st_at = points[QRS_OFFSET] + (ST_AFTER_S * self.fs).round();
        let first = points.iter().copied().fold(f64::NAN, f64::min) - 2.0 * half;
        let last = points.iter().copied().fold(st_at, f64::max) + 2.0 * half;
        if first.is_nan() {
            return (levels, shapes);
        }
        self.first = first;
        self.samples.resize((last - first) as usize + 1 + 3 * LANES, 0.0);
        lead.read_padded(first as isize, &mut self.samples);

        let [p_onset, p_offset, qrs_onset, t_onset, t_offset] =
            [P_ONSET, P_OFFSET, QRS_ONSET, T_ONSET, T_OFFSET].map(|point| points[point]);
        let under_p = Baseline::through(self.level(p_onset), self.level(p_offset));
        // The PR segment and the end of T are isoelectric; the ST segment need not be.
        let pr = Some(self.level(qrs_onset - half)).filter(|(_, level)| level.is_finite());
        let under_qrst =
            Baseline::through(pr.unwrap_or(self.level(t_onset)), self.level(t_offset + half));

        for (wave, baseline, half) in
            [(P, under_p, half), (QRS, under_qrst, 0.0), (T, under_qrst, half)]
        {
            let own = &points[WAVES[wave].clone()];
            if let Some([low, high]) =
                self.lobes(simd, [own[0], own[own.len() - 1]], baseline, half)
            {
                levels[wave] = if high >= -low { high } else { low };
                shapes[wave] = shape(-low, high) as u8;
            }
        }
        if levels[QRS].is_finite() {
            levels[ST] = self.level(st_at).1 - under_qrst.at(st_at);
        }
        (levels, shapes)
    }

    /// The sample, and the mean of the signal that there is around it.
    #[inline(always)]
    fn level(&self, sample: f64) -> (f64, f64) {
        let around = &self.samples[self.between(sample - self.half, sample + self.half)];
        let known = around.iter().filter(|value| value.is_finite());
        let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        (sample, sum / count)
    }

    /// The places in `samples`; none if an end is NaN.
    #[inline(always)]
    fn between(&self, from: f64, to: f64) -> Range<usize> {
        let place = |sample: f64| (sample - self.first) as i64 as usize;
        if from <= to { place(from)..place(to) + 1 } else { 0..0 }
    }

    /// How far a wave goes below and above the baseline, once smoothed over `half` to each side.
    #[inline(always)]
    fn lobes<S: Simd>(
        &self,
        simd: S,
        [onset, offset]: [f64; 2],
        baseline: Baseline,
        half: f64,
    ) -> Option<[f64; 2]> {
        let wave = Some(self.between(onset, offset)).filter(|wave| !wave.is_empty())?;
        let (samples, width) =
            (&self.samples[wave.start..], (2 * half as usize + 1).min(wave.len()));
        let (count, zero) = (wave.len() + 1 - width, f64x4::splat(simd, 0.0));
        let base = baseline.at(onset + (width - 1) as f64 / 2.0);
        let (mut places, mut sums) = (f64x4::from_fn(simd, |lane| lane as f64), zero);
        for at in 0..width {
            sums += f64x4::from_slice(simd, &samples[at..][..LANES]);
        }
        let (mut low, mut high, mut total) = (zero, zero, zero);
        for first in (0..count).step_by(LANES) {
            let heights = sums * (width as f64).recip() - (places * baseline.slope + base);
            let heights = places.simd_lt(count as f64).select(heights, zero);
            (low, high, total) = (low.min(heights), high.max(heights), total + heights);
            // Each lane's sum moves on by as many samples as there are lanes.
            let leaving = &samples[first..][..2 * LANES];
            let (entering, mut change) = (&samples[first + width..][..2 * LANES], zero);
            for at in 0..LANES {
                change += f64x4::from_slice(simd, &entering[at..][..LANES])
                    - f64x4::from_slice(simd, &leaving[at..][..LANES]);
            }
            (sums, places) = (sums + change, places + LANES as f64);
        }
        total.reduce_sum().is_finite().then_some([low.reduce_min(), high.reduce_max()])
    }
}

fn shape(depth: f64, height: f64) -> Shape {
    if depth.max(height) == 0.0 {
        Shape::Unknown
    } else if depth.min(height) >= BIPHASIC_SHARE * depth.max(height) {
        Shape::Biphasic
    } else if height > depth {
        Shape::Upright
    } else {
        Shape::Inverted
    }
}
