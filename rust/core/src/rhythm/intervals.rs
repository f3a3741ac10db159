//! What the network sees of the detector's beats: where they are, and how their intervals compare.

use super::{POINTS_A_SECOND, POINTS_A_STEP};
use crate::dsp::ranks::median;

pub const FEATURES: usize = 16;

/// An interval is compared with this many before it, since ectopy makes patterns that come again.
const LAGS: usize = 4;
/// And with this many on each side.
const NEIGHBOURS: usize = 6;

/// A row for each step, about the interval that holds its middle. `beats` are in points.
pub(super) fn describe(beats: &[f32], steps: usize) -> Vec<f32> {
    let mut rows = vec![[0.0; FEATURES]; steps];
    let (second, step) = (POINTS_A_SECOND as f32, POINTS_A_STEP as f32);
    let logs: Vec<_> = beats.windows(2).map(|pair| ((pair[1] - pair[0]) / second).ln()).collect();
    for (at, &log) in logs.iter().enumerate() {
        let near = at.saturating_sub(NEIGHBOURS)..logs.len().min(at + NEIGHBOURS + 1);
        let typical = median(logs[near.clone()].iter().map(|&log| f64::from(log))) as f32;
        let others = near.filter(|&other| other != at);
        let nearest = others.map(|other| (logs[other] - log).abs()).fold(1.0, f32::min);
        let mut row = [0.0; FEATURES];
        row[4..9].copy_from_slice(&[1.0, log, typical, soft(log - typical), soft(nearest)]);
        for lag in 1..=LAGS.min(at) {
            row[8 + lag] = soft((log - logs[at - lag]).abs());
        }
        row[13] = at.checked_sub(1).map_or(0.0, |before| soft(log - logs[before]));
        row[14] = logs.get(at + 1).map_or(0.0, |next| soft(next - log));
        let [first, last] = [beats[at], beats[at + 1]].map(|beat| (beat / step).round() as usize);
        for (index, slot) in rows.iter_mut().enumerate().take(last).skip(first) {
            let middle = (index as f32 + 0.5) * step;
            *slot = row;
            slot[2] = (-(middle - beats[at]) / (0.4 * second)).exp();
            slot[3] = (-(beats[at + 1] - middle) / (0.25 * second)).exp();
            slot[15] = (middle - beats[at]) / (beats[at + 1] - beats[at]);
        }
    }
    for beat in beats {
        if let Some(row) = rows.get_mut((beat / step) as usize) {
            row[..2].copy_from_slice(&[1.0, 2.0 * (beat / step).fract() - 1.0]);
        }
    }
    rows.into_flattened().iter().map(|value| value.clamp(-1.98, 1.98)).collect()
}

/// Sets changes of 1%, 5% and 30% well apart.
fn soft(change: f32) -> f32 {
    2.0 * change / (change.abs() + 0.02).sqrt()
}
