//! The heart rate over several beats, and the runs in which it is out of bounds.

use std::ops::Range;

use super::{Criteria, known, mean};
use crate::dsp::ranks::running_median;
use crate::spans::runs;

/// The lowest and highest rate are means over this many; no run is shorter.
pub const RATE_INTERVALS: usize = 8;

/// The rate a minute over the intervals around a beat; NaN where a gap lies among them.
pub fn running_rate(rr_ms: &[f64], row: usize) -> f64 {
    let first = row.checked_sub(RATE_INTERVALS / 2 - 1);
    let around = first.and_then(|first| rr_ms.get(first..first + RATE_INTERVALS));
    around.map_or(f64::NAN, |it| 60_000.0 * RATE_INTERVALS as f64 / it.iter().sum::<f64>())
}

/// Over the intervals that are known.
pub(super) fn mean_bpm(rr_ms: &[f64]) -> f64 {
    60_000.0 / mean(known(rr_ms))
}

/// The rows of the beats of each bradycardia, and of each tachycardia.
pub(super) fn slow_and_fast_runs(rr_ms: &[f64], criteria: &Criteria) -> [Vec<Range<usize>>; 2] {
    // The median lets a run go on through an odd beat, and still finds where it begins and ends.
    let usual_ms = running_median(rr_ms);
    [(-1.0, criteria.bradycardia_bpm), (1.0, criteria.tachycardia_bpm)].map(|(sign, limit)| {
        let is_beyond = |bpm: f64| sign * bpm > sign * limit;
        let found = runs(usual_ms.iter().map(|ms| is_beyond(60_000.0 / ms))).into_iter();
        // Among couplets most intervals are short, although the heart is not fast.
        let counts = |it: &Range<usize>| {
            it.len() >= RATE_INTERVALS && is_beyond(mean_bpm(&rr_ms[it.clone()]))
        };
        found.filter(counts).map(|intervals| intervals.start - 1..intervals.end).collect()
    })
}
