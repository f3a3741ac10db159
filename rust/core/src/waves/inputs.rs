//! What the network sees of a beat: its window, the mean of its like neighbours, and the rhythm.
//!
//! The mean is far less noisy than one beat, and fibrillatory waves cancel in it while a P wave
//! stays. Inputs are the same for a signal and for any multiple of it, negative ones included.

use std::ops::Range;

use fearless_simd::{dispatch, f32x8, f32x16, i16x32, prelude::*};
use fearless_simd_macros::simd;

use crate::dsp::sums::dot;
use crate::frontend::like_beats::LikeBeats;
use crate::frontend::windows::{LEN, MARK, RATE_HZ, Window, Windows};
pub use crate::nn::fixed::ONE;
use crate::nn::fixed::{quantize, quantize_pairs};
use crate::simd;

/// The beat's slope, the mean's slope and level, and a flag: 1 beyond the adjacent beats, and -1
/// where the signal is missing.
pub const CHANNELS: usize = 4;
/// The RR intervals before and after, their irregularity, and how many beats the mean holds.
pub const RHYTHM: usize = 4;

/// Neighbours are this many beats on each side, if they are within the reach.
pub(super) const NEIGHBOURS: usize = 4;
const REACH_S: f64 = 4.0;
const KEPT: usize = 2 * NEIGHBOURS + 1;
/// A neighbour is lined up with the beat by at most this many steps.
const LONGEST_LAG: usize = 16;
/// A neighbour counts from this long after the beat before it, to this long before the next.
const CLEAR_AFTER_S: f64 = 0.12;
const CLEAR_BEFORE_S: f64 = 0.08;
/// The slopes from 192 ms before the mark to 448 ms after it set the scale.
const SCALED: Range<usize> = MARK - 24..MARK + 56;
/// Levels are divided by this many mean slopes, which brings a T wave near 1.
const LEVEL_SCALE: f32 = 6.0;
/// In mean slopes. Only an artefact beside a nearly flat beat comes near it.
const LARGEST_INPUT: f32 = 80.0;
/// A beat whose slopes are under this share of its window's is flat. No gain overflows then.
const FLATTEST: f32 = 1e-20;
/// A flat beat has less than this share of the mean's power, and half as much in common with it.
const FLAT_SHARE: f32 = 0.5;
/// An RR interval that is longer or unknown counts as this long.
const LONGEST_RR_S: f64 = 2.0;

/// No beat that is further away bears on the inputs.
pub(super) const CONTEXT_S: f64 = REACH_S + LONGEST_RR_S;

/// The inputs for one beat in one lead, in steps of which `ONE` makes 1.
pub struct Inputs {
    pub samples: [[i16; CHANNELS]; LEN],
    pub rhythm: [i16; RHYTHM],
    is_whole: bool,
}

impl Inputs {
    pub const ZERO: Self =
        Self { samples: [[0; CHANNELS]; LEN], rhythm: [0; RHYTHM], is_whole: true };

    /// Whether the signal is missing anywhere between two positions in the window.
    pub fn has_gap(&self, from: f32, to: f32) -> bool {
        !self.is_whole && self.span(from, to).iter().any(|&[.., flag]| flag < 0)
    }

    /// Whether no neighbour is like the beat.
    pub fn is_alone(&self) -> bool {
        self.rhythm[RHYTHM - 1] == quantize(1.0)
    }

    /// Whether, between two positions, the beat is flat where its neighbours have a wave.
    pub fn lacks_wave(&self, from: f32, to: f32) -> bool {
        let span = self.span(from, to);
        let [mut own, mut mean, mut own_power, mut mean_power, mut shared] = [0.0; 5];
        for sample in span {
            let (a, b) = (f32::from(sample[0]), f32::from(sample[1]));
            (own, mean) = (own + a, mean + b);
            (own_power, mean_power, shared) =
                (own_power + a * a, mean_power + b * b, shared + a * b);
        }
        // Each slope is taken without its average, which is the baseline's.
        let count = span.len().max(1) as f32;
        own_power -= own * own / count;
        mean_power -= mean * mean / count;
        shared -= own * mean / count;
        f32::max(own_power, 2.0 * shared) < FLAT_SHARE * mean_power
    }

    fn span(&self, from: f32, to: f32) -> &[[i16; CHANNELS]] {
        self.samples.get(from as usize..LEN.min(to as usize + 1)).unwrap_or_default()
    }
}

/// What the network is told of the beats around one.
#[derive(Clone, Copy)]
pub(crate) struct Rhythm {
    /// From the previous beat, and to the next.
    intervals_s: [f64; 2],
    irregularity: f64,
    /// The beats in the mean.
    support: f64,
}

impl Rhythm {
    /// That of a median beat, which stands for some of `beats`. An interval may be NaN.
    pub(crate) fn of_median_beat(intervals_s: [f64; 2], beats: &[usize]) -> Self {
        let middle = &beats[beats.len().saturating_sub(KEPT) / 2..];
        Self {
            intervals_s: intervals_s.map(|seconds| LONGEST_RR_S.min(seconds)),
            irregularity: irregularity(&middle[..middle.len().min(KEPT)]),
            support: middle.len().clamp(1, KEPT) as f64,
        }
    }
}

/// Fills `inputs` for a median beat, which is its own mean, unless it is flat.
pub(crate) fn of_median_beat(window: &Window, rhythm: Rhythm, inputs: &mut Inputs) -> bool {
    dispatch!(simd::level(), simd => fill(simd, window, &slopes(simd, window), rhythm, inputs))
}

/// Fills `inputs`, unless the lead is flat or missing all around the beat.
pub fn of_beat(like: &LikeBeats, lead: usize, beat: usize, inputs: &mut Inputs) -> bool {
    let (windows, own) = (&like.windows, &like.windows.of(beat)[lead]);
    if own.size == 0.0 {
        return false;
    }
    let near = super::neighbourhood(&windows.marks, beat, NEIGHBOURS, REACH_S * windows.fs);
    let irregularity = irregularity(&windows.marks[near]);
    dispatch!(simd::level(), simd => {
        let (mean, support) = mean_slope(simd, like, lead, beat);
        let rhythm = Rhythm { intervals_s: intervals(windows, beat), irregularity, support };
        fill(simd, own, &mean, rhythm, inputs)
    })
}

/// The seconds from the previous beat and to the next.
#[inline(always)]
fn intervals(windows: &Windows, beat: usize) -> [f64; 2] {
    [beat.wrapping_sub(1), beat + 1].map(|other| {
        let interval = windows.marks.get(other).map(|mark| mark.abs_diff(windows.marks[beat]));
        interval.map_or(LONGEST_RR_S, |samples| LONGEST_RR_S.min(samples as f64 / windows.fs))
    })
}

#[inline(always)]
fn slopes<S: Simd>(simd: S, window: &Window) -> [f32; LEN] {
    let mut slopes = [0.0; LEN];
    for (group, slopes) in slopes.as_chunks_mut().0.iter_mut().enumerate() {
        window.slopes(simd, 16 * group).store_array(slopes);
    }
    slopes
}

/// The mean slope of the beat and its like neighbours, in the unit of the beat's window, and the
/// sum of their weights.
#[simd]
fn mean_slope<S: Simd>(simd: S, like: &LikeBeats, lead: usize, beat: usize) -> ([f32; LEN], f64) {
    let (windows, own) = (&like.windows, &like.windows.of(beat)[lead]);
    let [mut sums, mut weights] = [[0.0; LEN + 2 * LONGEST_LAG]; 2];
    sums[LONGEST_LAG..][..LEN].copy_from_slice(&slopes(simd, own));
    weights[LONGEST_LAG..][..LEN].copy_from_slice(own.known());
    let (lanes, zero) = (f32x16::from_fn(simd, |lane| lane as f32), f32x16::splat(simd, 0.0));
    let mut support = 1.0;
    for side in [0, 1] {
        for (other, lag) in like.chain(beat, side, REACH_S).take(NEIGHBOURS) {
            let (window, lag) =
                (&windows.of(other)[lead], (lag * (RATE_HZ / windows.fs) as f32).round_ties_even());
            let weight = weight(own, window);
            if weight == 0.0 || lag.abs() > LONGEST_LAG as f32 {
                continue;
            }
            support += weight;
            let (gain, known) = ((weight * window.unit / own.unit) as f32, window.known());
            let [before, after] = intervals(windows, other);
            let clear = between(before - CLEAR_AFTER_S, after - CLEAR_BEFORE_S);
            let (start, end) = (clear.start as i32 as f32, clear.end as i32 as f32);
            for first in (clear.start / 16..clear.end.div_ceil(16).min(LEN / 16)).map(|it| 16 * it)
            {
                let index = lanes + first as i32 as f32;
                let is_clear = index.simd_ge(start) & index.simd_lt(end);
                let slope = is_clear.select(window.slopes(simd, first) * gain, zero);
                let known = f32x16::from_slice(simd, &known[first..][..16]);
                let share = is_clear.select(known * weight as f32, zero);
                let at = (first + LONGEST_LAG).wrapping_add_signed(lag as isize);
                for (sums, term) in
                    [(&mut sums[at..][..16], slope), (&mut weights[at..][..16], share)]
                {
                    (f32x16::from_slice(simd, sums) + term).store_slice(sums);
                }
            }
        }
    }
    let mut mean = [0.0; LEN];
    for at in 0..LEN {
        let weight = weights[LONGEST_LAG + at];
        mean[at] = sums[LONGEST_LAG + at] / if weight > 1e-3 { weight } else { 1e-3 };
    }
    (mean, support)
}

/// False if the `mean` is flat.
#[simd]
fn fill<S: Simd>(
    simd: S,
    own: &Window,
    mean: &[f32; LEN],
    rhythm: Rhythm,
    inputs: &mut Inputs,
) -> bool {
    let Some(gain) = upright_gain(simd, mean) else { return false };

    let levels = running_sum(mean);
    let middle = dot(simd, &levels, &[1.0; LEN]) / LEN as f32;
    let [before, after] = rhythm.intervals_s;
    let (inside, known) = (between(before, after), own.known());
    let (lanes, one) = (f32x16::from_fn(simd, |lane| lane as f32), f32x16::splat(simd, 1.0));
    for (group, samples) in inputs.samples.as_chunks_mut::<16>().0.iter_mut().enumerate() {
        let (first, index) = (16 * group, lanes + (16 * group) as i32 as f32);
        let mean = f32x16::from_slice(simd, &mean[first..][..16]);
        let known = f32x16::from_slice(simd, &known[first..][..16]);
        let level = f32x16::from_slice(simd, &levels[first..][..16]) - middle;
        // The neighbours stand in for missing signal, so a cut wave is seen to reach into the gap.
        let filled = own.slopes(simd, first) + (one - known) * mean;
        let is_inside = index.simd_ge(inside.start as f32) & index.simd_lt(inside.end as f32);
        let flag = known.simd_eq(0.0).select(-one, is_inside.select(one * 0.0, one));
        let slopes = quantize_pairs(compress(filled * gain), compress(mean * gain));
        let others = quantize_pairs(compress(level * (gain / LEVEL_SCALE)), flag);
        let ((early, late), samples) = (slopes.interleave(others), samples.as_flattened_mut());
        early.bitcast::<i16x32<S>>().store_slice(&mut samples[..32]);
        late.bitcast::<i16x32<S>>().store_slice(&mut samples[32..]);
    }
    inputs.is_whole = own.is_whole();
    let rhythm = [before - 1.0, after - 1.0, rhythm.irregularity, rhythm.support.recip()];
    inputs.rhythm = rhythm.map(|value| quantize(value as f32));
    true
}

/// The factor that brings the mean slope to 1, and turns the main deflection upwards.
#[inline(always)]
fn upright_gain<S: Simd>(simd: S, slopes: &[f32; LEN]) -> Option<f32> {
    let mut sizes = f32x8::splat(simd, 0.0);
    for group in slopes[SCALED].as_chunks::<8>().0 {
        sizes += f32x8::load_array_ref(simd, group).abs();
    }
    let scale = sizes.reduce_sum() / SCALED.len() as f32;
    // Slopes then rise before the mark and fall after it.
    let mut upwards = 0.0;
    for distance in 1..=8 {
        upwards += slopes[MARK - distance] - slopes[MARK + distance];
    }
    if upwards == 0.0 {
        upwards = slopes.iter().copied().fold(0.0, larger_magnitude);
    }
    (scale > FLATTEST).then_some(scale.recip().copysign(upwards))
}

/// Sums within groups come first, so that few additions wait for each other.
#[inline(always)]
fn running_sum(values: &[f32; LEN]) -> [f32; LEN] {
    let (mut sums, mut reached) = ([0.0; LEN], 0.0);
    for group in 0..LEN / 8 {
        let mut within = 0.0;
        for index in 8 * group..8 * group + 8 {
            within += values[index];
            sums[index] = reached + within;
        }
        reached += within;
    }
    sums
}

fn larger_magnitude(a: f32, b: f32) -> f32 {
    if b.abs() > a.abs() { b } else { a }
}

/// The samples of a window from `before_s` ahead of the mark to `after_s` past it.
#[inline(always)]
fn between(before_s: f64, after_s: f64) -> Range<usize> {
    MARK.saturating_sub((before_s * RATE_HZ) as usize)..LEN.min(MARK + (after_s * RATE_HZ) as usize)
}

/// How much a like beat counts in the mean for `own`: less if it is noisier, or far smaller.
#[inline(always)]
fn weight(own: &Window, other: &Window) -> f64 {
    let ratio = other.size / own.size;
    if ratio > 1.0 { (ratio * ratio).recip() } else { (2.0 * ratio).min(1.0) }
}

/// Leaves P and T waves nearly linear, and shrinks the QRS and artefacts.
#[inline(always)]
fn compress<S: Simd>(values: f32x16<S>) -> f32x16<S> {
    let values = values.max(-LARGEST_INPUT).min(LARGEST_INPUT);
    values / (values.abs() * 0.5 + 1.0).sqrt()
}

/// The median change between successive RR intervals, from 0 (none) to 2 (a fifth or more).
fn irregularity(marks: &[usize]) -> f64 {
    let mut changes = [0.0; KEPT - 2];
    let changes = &mut changes[..marks.len().saturating_sub(2)];
    for (change, marks) in changes.iter_mut().zip(marks.windows(3)) {
        let (first, second) = (marks[1] - marks[0], marks[2] - marks[1]);
        *change = 2.0 * first.abs_diff(second) as f64 / (first + second) as f64;
    }
    changes.sort_unstable_by(f64::total_cmp);
    changes.get(changes.len().saturating_sub(1) / 2).map_or(0.0, |median| (10.0 * median).min(2.0))
}
