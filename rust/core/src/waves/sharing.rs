//! Lets like beats share the network's work.
//!
//! The network marks the most typical of the like beats nearby, the model. A beat takes the model's
//! points if each of its own waves matches, and each wave is moved by its own small delay. Any other
//! beat is marked for itself: one whose P wave is missing, turned over or further off, or is noisy.

use std::ops::Range;

use fearless_simd::{dispatch, f32x8, prelude::*};
use fearless_simd_macros::simd;

use super::fusion::Estimate;
use super::neighbours::EACH_SIDE;
use super::points::{P, QRS, T, WAVES};
use super::{Network, marking};
use crate::dsp::sums::totals;
use crate::frontend::like_beats::LikeBeats;
use crate::frontend::windows::{LEN, MARK, RATE_HZ, Window};
use crate::simd;

/// A beat's model is at most this many links and seconds away.
const LINKS: usize = 12;
pub const REACH_S: f64 = 9.0;
/// The least log-odds of a model's P and T waves.
const SURE: f64 = 2.0;
/// For P, QRS and T: the largest share of a wave's power that may differ from the model's.
const MOST_UNLIKE: [f32; 3] = [0.4, 0.12, 0.8];
/// Each wave's delay against the QRS complex, in steps: the usual one, that beyond which the wave
/// must be five times as alike, and the longest.
const USUAL_DELAY: [f32; 3] = [0.3, 0.0, 0.5];
const NEAR_DELAY: [f32; 3] = [2.5, 1.0, 4.0];
const LONGEST_DELAY: [f32; 3] = [2.5, 1.0, 8.0];
/// Least squares overshoot a longer delay, so it is fitted again from there.
const LINEAR_DELAY: f32 = 2.5;
/// A delay of more standard deviations than this is no noise, however unusual it is.
const NOISE_DEVIATIONS: f32 = 2.0;
/// Waves are compared by their rises over twice this many steps, which quiets noise and wander.
const HALF_RISE: usize = 2;
/// About this many rises have one independent error.
const RISES_AN_ERROR: f32 = 3.0;

/// The estimates for the `own` ones of the beats, in one lead.
pub fn estimate(
    network: &Network,
    like: &LikeBeats,
    lead: usize,
    own: Range<usize>,
) -> Vec<Estimate> {
    let windows = &like.windows;
    let mark = |beats: &[usize], deciding| marking::of_beats(network, like, lead, beats, deciding);
    let choices: Vec<_> = own.clone().map(|beat| model_of(like, lead, beat)).collect();
    let mut models: Vec<_> = choices.iter().map(|&(model, _)| model).collect();
    models.dedup();
    models.sort_unstable();
    models.dedup();
    // A model's error goes to many beats, so all of its neighbours are checked.
    let marked = mark(&models, 2 * EACH_SIDE);
    let of_model = |beat: usize| models.binary_search(&beat).ok().map(|at| &marked[at]);

    let (mut estimates, mut unmatched) = (Vec::with_capacity(own.len()), Vec::new());
    for (beat, (model, lag)) in own.clone().zip(choices) {
        let pair = [model, beat].map(|it| &windows.of(it)[lead]);
        let found = of_model(model).filter(|_| model != beat).and_then(
            |marks| dispatch!(simd::level(), simd => carry(simd, marks, pair, lag, windows.fs)),
        );
        estimates.push(found.or_else(|| of_model(beat).cloned()).unwrap_or_else(|| {
            unmatched.push(beat);
            Estimate::NONE
        }));
    }
    for (&beat, estimate) in unmatched.iter().zip(mark(&unmatched, 2)) {
        estimates[beat - own.start] = estimate;
    }
    estimates
}

/// The like beat nearby that is most like its own neighbours, and its lag. The choice needs no
/// count of beats from a start, so it is the same wherever the signal is cut.
fn model_of(like: &LikeBeats, lead: usize, beat: usize) -> (usize, f32) {
    let (mut model, mut best) = ((beat, 0.0), like.typicality(beat));
    for side in [0, 1] {
        for (other, lag) in like.chain(beat, side, REACH_S).take(LINKS) {
            if like.typicality(other) > best && like.windows.of(other)[lead].is_whole() {
                (model, best) = ((other, lag), like.typicality(other));
            }
        }
    }
    model
}

/// The model's `marks` as they lie in a beat whose complex comes `lag` samples later in its window.
#[simd]
fn carry<S: Simd>(
    simd: S,
    marks: &Estimate,
    [model, beat]: [&Window; 2],
    lag: f32,
    fs: f64,
) -> Option<Estimate> {
    if !(beat.is_whole() && marks.log_odds[P].min(marks.log_odds[T]) >= SURE) {
        return None;
    }
    let (steps_a_sample, mut carried) = (RATE_HZ / fs, marks.clone());
    let lag = lag * steps_a_sample as f32;
    let whole = lag.round_ties_even();
    for wave in [P, T, QRS] {
        let points = &mut carried.points[WAVES[wave].clone()];
        let level = |point: f64| (point * steps_a_sample + MARK as f64 + 1.0) as usize;
        let span = level(points[0])..level(points[points.len() - 1]) + 1;
        let (mut offset, longest) = (whole, LONGEST_DELAY[wave]);
        let mut fit = Fit::of(simd, model, beat, span.clone(), offset as isize)?;
        if (LINEAR_DELAY..=longest).contains(&fit.delay.abs()) {
            offset += fit.delay.round_ties_even();
            fit = Fit::of(simd, model, beat, span, offset as isize)?;
        }
        let delay = offset + fit.delay - lag;
        let most_unlike =
            MOST_UNLIKE[wave] * if delay.abs() > NEAR_DELAY[wave] { 0.2 } else { 1.0 };
        if !(fit.unlike <= most_unlike && fit.delay.abs() <= LINEAR_DELAY && delay.abs() <= longest)
        {
            return None;
        }
        // A delay is believed as far as it stands out of its noise.
        let beyond_noise = delay * delay - NOISE_DEVIATIONS.powi(2) * fit.variance;
        let real = if wave == QRS { 0.0 } else { USUAL_DELAY[wave].powi(2).max(beyond_noise) };
        let moved = lag + delay * real / (real + fit.variance + f32::MIN_POSITIVE);
        points.iter_mut().for_each(|point| *point += f64::from(moved) / steps_a_sample);
    }
    Some(carried)
}

/// How a wave of a beat fits that of its model, by least squares.
struct Fit {
    /// In steps, and the variance of that.
    delay: f32,
    variance: f32,
    /// The share of the wave's power that the delay does not explain.
    unlike: f32,
}

impl Fit {
    /// Over the `span` of the model's levels, which lies `offset` steps later in the beat.
    #[inline(always)]
    fn of<S: Simd>(
        simd: S,
        model: &Window,
        beat: &Window,
        span: Range<usize>,
        offset: isize,
    ) -> Option<Self> {
        const AROUND: usize = HALF_RISE + 1;
        let (count, first) = (span.len(), span.start.checked_sub(AROUND)?);
        if count < 2 * HALF_RISE || span.end + AROUND + offset.unsigned_abs() > LEN {
            return None;
        }
        let (theirs, ours) =
            (&model.levels[first..], &beat.levels[first.checked_add_signed(offset)?..]);
        let gain = (beat.unit / model.unit) as f32;
        let (lanes, zero) = (f32x8::from_fn(simd, |lane| lane as f32), f32x8::splat(simd, 0.0));
        let mut sums = [zero; 8];
        for at in (0..count).step_by(8) {
            let is_inside = lanes.simd_lt((count - at) as f32);
            let ([a, a_bend], [b, b_bend]) = (rises(simd, &theirs[at..]), rises(simd, &ours[at..]));
            let change = is_inside.select(b * gain - a, zero);
            let wave = is_inside.select((b * gain + a) * 0.5, zero);
            let bend = is_inside.select((b_bend * gain + a_bend) * 0.5, zero);
            let terms =
                [change, wave, bend, change * change, wave * wave, bend * bend, change * bend];
            for term in 0..terms.len() {
                sums[term] += terms[term];
            }
        }
        // Each is taken without its mean, which is the baseline's.
        let [change, wave, bend, changes, waves, bends, shared, _] = totals(sums).into();
        let about_means = |products: f32, a: f32, b: f32| products - a * b / count as f32;
        let (shared, bends) = (about_means(shared, change, bend), about_means(bends, bend, bend));
        let left = (about_means(changes, change, change) - shared * shared / bends).abs();
        Some(Self {
            delay: -shared / bends,
            variance: RISES_AN_ERROR * left / (bends * count as f32),
            unlike: left / about_means(waves, wave, wave).abs(),
        })
    }
}

/// Eight rises, from that around `levels[HALF_RISE + 1]` on, and how they change with each step.
#[inline(always)]
fn rises<S: Simd>(simd: S, levels: &[f32]) -> [f32x8<S>; 2] {
    let levels = &levels[..2 * HALF_RISE + 10];
    let mut rises = [f32x8::splat(simd, 0.0); 3];
    for (at, rises) in rises.iter_mut().enumerate() {
        *rises = f32x8::from_slice(simd, &levels[at + 2 * HALF_RISE..][..8])
            - f32x8::from_slice(simd, &levels[at..][..8]);
    }
    [rises[1], (rises[2] - rises[0]) * 0.5]
}
