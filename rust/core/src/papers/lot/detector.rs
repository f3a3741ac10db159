//! The QRS detector of Kim, Jeon, Lee and Yoon (2000): its feature, and a mark for each beat.

use super::basis::lowest_filters;
use super::rules::pick;
use crate::dsp::frame_filters::FrameFilters;
use crate::dsp::ranks::quantile;
use crate::{Lead, Result, Runner, Signal};

/// The paper's hop: 16 samples at 360 Hz. The bank has two hops of channels and four of taps.
const HOP_S: f64 = 16.0 / 360.0;
/// Frames in one job.
const TILE: usize = 256;
/// A feature under this share of band 0 is what rounding leaves of a constant.
const ROUNDING: f64 = 1e-11;
/// Samples that the baseline around a beat is the median of, over eight hops.
const BASELINE_POINTS: usize = 17;
/// A mark leaves the side of the beats before it only for a deflection this many times as large.
const SIDE_CHANGE: f64 = 1.5;

/// The beats of `signal`, as rising sample numbers. `fs` is at least 50 Hz.
pub fn detect(signal: &Signal, fs: f64, runner: Runner) -> Result<Vec<i64>> {
    let hop = (fs * HOP_S).round() as usize;
    let frames = pick(&feature(signal, hop, runner)?, fs / hop as f64, runner)?;
    let mut beats = Vec::with_capacity(frames.len());
    let mut window = Vec::new();
    // From -1 to 1: how the latest marks divide between troughs and peaks.
    let mut habit = 0.0;
    for frame in frames {
        runner.check()?;
        let mut leads = signal.leads().iter();
        if let Some(both) = leads.find_map(|lead| deflections(lead, frame * hop, hop, &mut window))
        {
            let weigh = |size: f64, usual: bool| if usual { SIDE_CHANGE * size } else { size };
            let (up, down) = (weigh(both.rise, habit > 0.0), weigh(both.fall, habit < 0.0));
            let is_up = up > down || up == down && both.peak < both.trough;
            habit += (if is_up { 1.0 } else { -1.0 } - habit) / 8.0;
            beats.push(if is_up { both.peak } else { both.trough } as i64);
        }
    }
    Ok(beats)
}

/// Eq. 13, summed over the leads. Frame `k` is centred just before sample `k * hop`.
fn feature(signal: &Signal, hop: usize, runner: Runner) -> Result<Vec<f64>> {
    let rows = lowest_filters(2 * hop, 4);
    let taps = (0..4 * hop).map(|n| std::array::from_fn(|band| rows[band][n])).collect();
    let filters = FrameFilters::new(taps, hop);
    let frames = signal.len().div_ceil(hop);
    let tile = |samples: &mut Vec<f64>, tile: usize| {
        let (mut bands, mut sums) = ([[0.0; 4]; TILE], [0.0; TILE]);
        for lead in signal.leads() {
            lead.read_clamped((tile * TILE * hop) as isize - 2 * hop as isize, samples);
            filters.apply(samples, &mut bands);
            for (sum, [v0, v1, v2, v3]) in sums.iter_mut().zip(&bands) {
                let size = v1.abs() + v2.abs() + v3.abs();
                // Also false if the frame holds a sample that is not finite.
                *sum += if size > ROUNDING * v0.abs() { size } else { 0.0 };
            }
        }
        sums
    };
    let tiles = runner.map(frames.div_ceil(TILE), || vec![0.0; filters.span(TILE)], tile)?;
    let mut feature = tiles.into_flattened();
    feature.truncate(frames);
    Ok(feature)
}

/// The highest and the lowest sample of a frame, and how far each is from the baseline.
struct Deflections {
    peak: usize,
    rise: f64,
    trough: usize,
    fall: f64,
}

/// `None` if the lead is flat or missing in the frame around `centre`.
fn deflections(
    lead: &Lead,
    centre: usize,
    hop: usize,
    window: &mut Vec<f64>,
) -> Option<Deflections> {
    let start = centre.saturating_sub(2 * hop);
    window.resize((centre + 2 * hop).min(lead.len()) - start, 0.0);
    lead.read(start, window);
    let high = window.iter().fold(window[0], |high, &x| if high > x { high } else { x });
    let low = window.iter().fold(window[0], |low, &x| if low < x { low } else { x });
    if high == low || window.iter().any(|x| !x.is_finite()) {
        return None;
    }
    let mut around: [f64; BASELINE_POINTS] = std::array::from_fn(|point| {
        let sample = (centre + point * hop / 2).saturating_sub(4 * hop).min(lead.len() - 1);
        Some(lead.get(sample)).filter(|x| x.is_finite()).unwrap_or(window[0])
    });
    let baseline = quantile(&mut around, 0.5);
    let find = |value| Some(start + window.iter().position(|&x| x == value)?);
    Some(Deflections {
        peak: find(high)?,
        rise: high - baseline,
        trough: find(low)?,
        fall: baseline - low,
    })
}
