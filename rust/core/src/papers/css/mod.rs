//! Curvature scale space (Koo, 2013): the curvature of a smoothed signal, and R peaks from it.

mod choice;
mod gaussian;
mod peaks;

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;
pub use peaks::detect_beats;

use crate::{Lead, Result, Runner, simd};
use gaussian::Gaussian;

/// Samples filtered at a time, so that the buffers stay in the cache.
const CHUNK: usize = 1024;

/// Fills `out`, which is as long as `lead`, with it smoothed by a Gaussian of `sigma` samples.
pub fn smooth(lead: &Lead, sigma: f64, out: &mut [f64], runner: Runner) -> Result<()> {
    let mut gaussian = Gaussian::new(sigma);
    for (index, out) in out.chunks_mut(CHUNK).enumerate() {
        runner.check()?;
        gaussian.smooth(lead, index * CHUNK, out);
    }
    Ok(())
}

/// Fills `out`, which is as long as `lead`, with its curvature at a scale of `sigma` samples.
///
/// `time_unit` samples along the time axis are as long as 1 along the signal's.
pub fn curvature(
    lead: &Lead,
    sigma: f64,
    time_unit: f64,
    out: &mut [f64],
    runner: Runner,
) -> Result<()> {
    let mut gaussian = Gaussian::new(sigma);
    let mut slopes = [0.0; CHUNK];
    for (index, out) in out.chunks_mut(CHUNK).enumerate() {
        runner.check()?;
        let slopes = &mut slopes[..out.len()];
        gaussian.differentiate(lead, index * CHUNK, slopes, out);
        dispatch!(simd::level(), simd => bends_to_curvature(simd, slopes, out, time_unit));
    }
    Ok(())
}

#[simd]
fn bends_to_curvature<S: Simd>(_: S, slopes: &[f64], bends: &mut [f64], time_unit: f64) {
    for (bend, slope) in bends.iter_mut().zip(slopes) {
        *bend = graph_curvature(slope * time_unit, *bend * time_unit * time_unit);
    }
}

/// The curvature of a graph whose first derivative is `slope` and whose second is `bend`.
#[inline(always)]
fn graph_curvature(slope: f64, bend: f64) -> f64 {
    let speed_squared = 1.0 + slope * slope;
    bend / (speed_squared * speed_squared.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Samples;

    #[test]
    fn a_parabola_has_its_analytic_curvature_across_chunks() {
        let time = |sample: usize| (sample as f64 - 1500.0) / 1000.0;
        let values: Vec<f64> = (0..3000).map(|sample| time(sample).powi(2)).collect();
        for sigma in [0.0, 0.5, 5.0] {
            let mut out = vec![0.0; values.len()];
            let lead = Lead::new(Samples::F64(&values));
            curvature(&lead, sigma, 1000.0, &mut out, Runner::SERIAL).unwrap();
            for (sample, found) in out.iter().enumerate().take(2980).skip(20) {
                let expected = 2.0 / (1.0 + 4.0 * time(sample).powi(2)).powf(1.5);
                assert!((found - expected).abs() < 1e-8, "sigma {sigma}, sample {sample}");
            }
        }
    }
}
