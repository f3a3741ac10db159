//! The paper's decision rules, mended. `ecgfast.lot.detect_beats` lists the departures.

use crate::dsp::ranks::median;
use crate::{Result, Runner};

/// Eq. 14: after this many mean RR intervals without a beat, the threshold is lowered.
const PATIENCE: f64 = 1.5;
const LOWERING: f64 = 0.7;
/// How many such waits are searched again. The bound keeps the time linear.
const SEARCH_BACK: f64 = 8.0;

/// Eq. 15: a candidate this soon after a beat, and at most this share of it, is noise.
const NOISE_S: f64 = 0.36;
const NOISE_SHARE: f64 = 0.6;

/// Eq. 16: the threshold is the larger of these shares of the level and of the last beat.
const LEVEL_SHARE: f64 = 0.55;
const LAST_SHARE: f64 = 0.3;
/// The level and the mean RR interval follow about this many beats.
const MEMORY: f64 = 8.0;
/// The most that a beat counts for, in levels, and an interval, in seconds.
const LARGEST_BEAT: f64 = 1.5;
const LONGEST_RR_S: f64 = 3.0;

/// A candidate is the largest value for this share of the mean RR interval, within two bounds. The
/// lower one keeps the frames of two beats from overlapping.
const SEARCH_SHARE: f64 = 0.4;
const SHORTEST_SEARCH_FRAMES: usize = 3;
const LONGEST_SEARCH_S: f64 = 0.27;

/// A candidate under this share of the level is noise, unless it is the largest value within
/// `NEAR_S` and this many times their median. Then the gain has fallen.
const FAINT_SHARE: f64 = 0.25;
const PROMINENCE: f64 = 4.0;
const NEAR_S: f64 = 2.0;

/// The first level is the median of the maxima of this many stretches of `LONGEST_RR_S`.
const FIRST_STRETCHES: usize = 15;

/// The frames of `feature` that hold a beat. There are `rate` frames a second.
pub(super) fn pick(feature: &[f64], rate: f64, runner: Runner) -> Result<Vec<usize>> {
    let frames = |seconds: f64| (seconds * rate).round() as usize;
    let maxima = feature.chunks(frames(LONGEST_RR_S)).map(largest).filter(|&top| top > 0.0);
    let mut level = median(maxima.take(FIRST_STRETCHES));
    if level == 0.0 {
        return Ok(Vec::new());
    }
    let mut beats: Vec<usize> = Vec::new();
    let mut mean_rr = LONGEST_RR_S * rate / PATIENCE;
    let (mut threshold, mut deadline) = (LEVEL_SHARE * level, PATIENCE * mean_rr);
    let (mut at, mut earliest) = (0, 0);
    while at < feature.len() {
        let wait = PATIENCE * mean_rr;
        let back_from = |at: usize| at.saturating_sub((SEARCH_BACK * wait) as usize).max(earliest);
        if at as f64 >= deadline {
            runner.check()?;
            threshold = LOWERING * threshold.min(LEVEL_SHARE * level);
            deadline += wait;
            at = back_from(at);
        }
        let stop = (deadline.ceil() as usize).clamp(at + 1, feature.len());
        let Some(mut peak) = (at..stop).find(|&frame| feature[frame] > threshold) else {
            at = stop;
            continue;
        };
        let search = ((SEARCH_SHARE * mean_rr) as usize)
            .clamp(SHORTEST_SEARCH_FRAMES, frames(LONGEST_SEARCH_S));
        at = peak + 1;
        while at < feature.len() && at <= peak + search {
            if feature[at] > feature[peak] {
                peak = at;
            }
            at += 1;
        }

        let height = feature[peak];
        let echoes = |&last: &usize| {
            (peak - last) as f64 <= NOISE_S * rate && height <= NOISE_SHARE * feature[last]
        };
        if beats.last().is_some_and(echoes) {
            continue;
        }
        if height < FAINT_SHARE * level {
            if stands_alone(feature, peak, frames(NEAR_S)) {
                (level, threshold, at) = (height, LEVEL_SHARE * height, back_from(peak));
            }
            continue;
        }

        if let Some(last) = beats.last() {
            let rr = ((peak - last) as f64).min(LONGEST_RR_S * rate);
            mean_rr += (rr - mean_rr) / (beats.len() as f64).min(MEMORY);
        }
        beats.push(peak);
        level += (height.min(LARGEST_BEAT * level) - level) / MEMORY;
        threshold = (LEVEL_SHARE * level).max(LAST_SHARE * height);
        (deadline, earliest) = (peak as f64 + PATIENCE * mean_rr, at);
    }
    Ok(beats)
}

fn stands_alone(feature: &[f64], peak: usize, reach: usize) -> bool {
    let near = &feature[peak.saturating_sub(reach)..(peak + reach + 1).min(feature.len())];
    near.iter().all(|&value| value <= feature[peak])
        && feature[peak] > PROMINENCE * median(near.iter().copied())
}

fn largest(values: &[f64]) -> f64 {
    values.iter().copied().fold(0.0, f64::max)
}
