//! The power of the NN intervals in the Task Force's three bands.

use std::f64::consts::{PI, TAU};

use realfft::RealFftPlanner;

use super::hrv::{MIN_INTERVALS, SEGMENT_S};
use super::{known_if, mean};

/// The share of a segment that NN intervals must fill; the gaps are bridged.
const MIN_COVER: f64 = 0.75;
const RESAMPLED_HZ: f64 = 4.0;
/// VLF, LF and HF: the edges in Hz, and the seconds that the Task Force asks for to measure it.
const BANDS: [[f64; 3]; 3] = [[0.003, 0.04, 300.0], [0.04, 0.15, 120.0], [0.15, 0.40, 60.0]];

/// From the mean of the Hann periodograms of half-overlapping five-minute segments.
pub fn band_powers(times_s: &[f64], nn_ms: &[f64]) -> [f64; 3] {
    let span_s = times_s.last().zip(times_s.first()).map_or(0.0, |(last, first)| last - first);
    // The first and last beats of a recording lie a little inside it.
    let is_measurable = |band: &[f64; 3]| nn_ms.len() >= MIN_INTERVALS && span_s >= 0.9 * band[2];
    if !BANDS.iter().any(is_measurable) {
        return [f64::NAN; 3];
    }
    let length_s = span_s.min(SEGMENT_S);
    let (steps, points) =
        ((2.0 * (span_s - length_s) / length_s).ceil(), (length_s * RESAMPLED_HZ) as usize);
    let hann = |at: usize| 0.5 - 0.5 * (TAU * at as f64 / (points - 1) as f64).cos();
    let window: Vec<_> = (0..points).map(hann).collect();
    let scale = 2.0 / (window.iter().map(|it| it * it).sum::<f64>() * points as f64);
    let fft = RealFftPlanner::new().plan_fft_forward(points);
    let (mut segment, mut spectrum) = (fft.make_input_vec(), fft.make_output_vec());

    let (mut powers, mut filled) = ([0.0; 3], 0.0);
    for step in 0..=steps as usize {
        let start_s = times_s[0] + step as f64 * (span_s - length_s) / steps.max(1.0);
        let [first, stop] =
            [start_s, start_s + length_s].map(|end| times_s.partition_point(|&it| it < end));
        let covered_s = nn_ms[first..stop].iter().sum::<f64>() / 1000.0;
        if covered_s < MIN_COVER * length_s {
            continue;
        }
        resample(
            &times_s[first.saturating_sub(1)..],
            &nn_ms[first.saturating_sub(1)..],
            start_s,
            &mut segment,
        );
        let level = mean(segment.iter().copied());
        segment
            .iter_mut()
            .zip(&window)
            .for_each(|(value, taper)| *value = (*value - level) * taper);
        fft.process(&mut segment, &mut spectrum).expect("the plan made both buffers");
        for (bin, value) in spectrum.iter().enumerate() {
            let hz = bin as f64 * (RESAMPLED_HZ / points as f64);
            let Some(band) = BANDS.iter().position(|band| band[0] <= hz && hz < band[1]) else {
                continue;
            };
            // Straight lines between beats damp the power by sinc⁴, which would cost HF a quarter.
            // Above half the heart rate there are only images of what lies below.
            let angle = PI * hz * covered_s / (stop - first) as f64;
            if angle <= PI / 2.0 {
                powers[band] += scale * value.norm_sqr() / (angle.sin() / angle).powi(4);
            }
        }
        filled += 1.0;
    }
    std::array::from_fn(|band| known_if(is_measurable(&BANDS[band]), powers[band] / filled))
}

/// Fills `out` along straight lines between the intervals, from `start_s` on.
fn resample(times_s: &[f64], nn_ms: &[f64], start_s: f64, out: &mut [f64]) {
    let mut row = 0;
    for (point, value) in out.iter_mut().enumerate() {
        let time_s = start_s + point as f64 / RESAMPLED_HZ;
        while row + 2 < times_s.len() && times_s[row + 1] <= time_s {
            row += 1;
        }
        let share = (time_s - times_s[row]) / (times_s[row + 1] - times_s[row]);
        *value = nn_ms[row] + share * (nn_ms[row + 1] - nn_ms[row]);
    }
}
