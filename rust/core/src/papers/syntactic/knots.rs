//! The points that the baseline passes through: one in each PR segment, and more in pauses.

use std::ops::Range;

use super::{best, samples_in};
use crate::dsp::ranks::quantile;

/// The paper's fall is x[i-6] + x[i-2] - x[i+2] - x[i+6], at 500 Hz.
const FALL_NEAR_S: f64 = 0.004;
const FALL_FAR_S: f64 = 0.012;
/// The paper's knot lies this long before the steepest fall.
const BEFORE_FALL_S: f64 = 0.066;

/// How far the apex is sought from the beat, and the steepest fall from the apex.
const SEARCH_S: f64 = 0.06;
/// How far a knot may retreat from the paper's point, to get out of a wide complex.
const RETREAT_S: f64 = 0.1;
/// What a second of retreat costs, and what lying as far from the apex as possible earns, where
/// a slope as steep as the steepest fall costs 2.
const RETREAT_COST: f64 = 1.4;
const DEPTH_REWARD: f64 = 0.4;
/// A knot's level is the mean over one cycle of 50 Hz hum.
const LEVEL_S: f64 = 0.02;
/// Closer knots would turn their noise into a steep slope.
const CLOSEST_S: f64 = 0.15;

/// A beat this soon after the last, and this much sooner than that one came, starts on its T wave.
const PREMATURE_S: f64 = 0.5;
const PREMATURE_SHARE: f64 = 0.8;

/// A beat's waves reach this far before and after it; beyond them the signal is the baseline.
const WAVES_BEFORE_S: f64 = 0.3;
const WAVES_AFTER_S: f64 = 0.6;
/// A pause gets a knot for each window of this length that fits into it.
const PAUSE_WINDOW_S: f64 = 0.5;

#[derive(Debug, Clone, Copy)]
pub struct Knot {
    /// In samples.
    pub position: f64,
    pub level: f64,
}

/// At least one knot, in order, for a stretch without gaps and the beats in it.
pub fn find(x: &[f64], fs: f64, beats: impl Iterator<Item = usize>) -> Vec<Knot> {
    let window = samples_in(PAUSE_WINDOW_S, fs);
    let mut knots = Vec::new();
    let mut pause_start = 0;
    let (mut last_beat, mut last_interval) = (f64::NAN, f64::NAN);
    for beat in beats {
        let pause_end = beat.saturating_sub(samples_in(WAVES_BEFORE_S, fs));
        knots.extend(in_pause(x, pause_start..pause_end, window));
        pause_start = beat + samples_in(WAVES_AFTER_S, fs);

        let interval = beat as f64 - last_beat;
        let premature = interval < PREMATURE_S * fs && interval < PREMATURE_SHARE * last_interval;
        (last_beat, last_interval) = (beat as f64, interval);
        if !premature
            && let Some(knot) = in_pr_segment(x, fs, beat)
            && knots.last().is_none_or(|last| knot.position - last.position >= CLOSEST_S * fs)
        {
            knots.push(knot);
        }
    }
    knots.extend(in_pause(x, pause_start..x.len(), window));
    if knots.is_empty() {
        knots.push(median_of(x, 0..x.len()));
    }
    knots
}

/// The knot before one beat, unless the stretch starts or ends too near it.
fn in_pr_segment(x: &[f64], fs: f64, beat: usize) -> Option<Knot> {
    let [near, far, search] = [FALL_NEAR_S, FALL_FAR_S, SEARCH_S].map(|s| samples_in(s, fs));
    let fall = |i: usize| (x[i - far] - x[i + far]) + (x[i - near] - x[i + near]);

    // An inverted complex is read as its mirror image.
    let surroundings = (x[beat.checked_sub(2 * search)?] + x.get(beat + 2 * search)?) / 2.0;
    let apex = best(beat - search..beat + search + 1, |i| (x[i] - surroundings).abs())?;
    let sign = if x[apex] < surroundings { -1.0 } else { 1.0 };
    let flank = apex..(apex + search).min(x.len() - far);
    let steepest = best(flank, |i| sign * fall(i))?;

    let latest = steepest.checked_sub(samples_in(BEFORE_FALL_S, fs))?;
    let earliest = latest.saturating_sub(samples_in(RETREAT_S, fs)).max(far + near);
    let places = (earliest..latest + 1).rev();
    let depth = |i: usize| sign * (x[apex] - x[i]);
    let (steepness, full_depth) = (sign * fall(steepest), depth(best(places.clone(), depth)?));
    let place = if steepness > 0.0 && full_depth > 0.0 {
        let (per_depth, per_fall) = (DEPTH_REWARD / full_depth, 1.0 / steepness);
        let per_sample = RETREAT_COST / fs;
        best(places, |i| {
            let slope = fall(i - near).abs() + fall(i + near).abs();
            per_depth * depth(i) - per_fall * slope - per_sample * (latest - i) as f64
        })?
    } else {
        latest
    };

    let width = samples_in(LEVEL_S, fs);
    let window = place - width / 2..place - width / 2 + width;
    let level = x[window.clone()].iter().sum::<f64>() / width as f64;
    Some(Knot { position: middle(&window), level })
}

/// A knot for each of the equal windows, `shortest` or longer, that fill `pause`.
fn in_pause(x: &[f64], pause: Range<usize>, shortest: usize) -> impl Iterator<Item = Knot> {
    let count = pause.len() / shortest;
    let edge = move |index: usize| pause.start + pause.len() * index / count;
    (0..count).map(move |index| median_of(x, edge(index)..edge(index + 1)))
}

fn median_of(x: &[f64], window: Range<usize>) -> Knot {
    Knot { position: middle(&window), level: quantile(&mut x[window].to_vec(), 0.5) }
}

fn middle(window: &Range<usize>) -> f64 {
    (window.start + window.end - 1) as f64 / 2.0
}
