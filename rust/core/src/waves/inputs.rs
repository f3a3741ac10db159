//! What the network sees of a beat: its window, the mean of its like neighbours, and the rhythm.
//!
//! Inputs are the same for a signal and for any multiple of it, negative ones included.

use std::ops::Range;

use fearless_simd::{dispatch, f32x8, f32x16, i16x32, prelude::*};
use fearless_simd_macros::simd;

use super::neighbours::{
    Delays, EACH_SIDE, LONGEST_RR_S, REACH_S, between, intervals, mean_slope, slopes,
};
use crate::dsp::sums::dot;
use crate::frontend::like_beats::LikeBeats;
use crate::frontend::windows::{LEN, MARK, Window};
pub use crate::nn::fixed::ONE;
use crate::nn::fixed::{quantize, quantize_pairs};
use crate::simd;

/// The beat's slope, the mean's slope and level, and a flag: 1 beyond the adjacent beats, and -1
/// where the signal is missing.
pub const CHANNELS: usize = 4;
/// The RR intervals before and after, their irregularity, and how many beats the mean holds.
pub const RHYTHM: usize = 4;

const KEPT: usize = 2 * EACH_SIDE + 1;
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
    with_delays(like, lead, beat, &Delays::NONE, inputs)
}

pub(super) fn with_delays(
    like: &LikeBeats,
    lead: usize,
    beat: usize,
    delays: &Delays,
    inputs: &mut Inputs,
) -> bool {
    let (windows, own) = (&like.windows, &like.windows.of(beat)[lead]);
    if own.size == 0.0 {
        return false;
    }
    let near = super::neighbourhood(&windows.marks, beat, EACH_SIDE, REACH_S * windows.fs);
    let irregularity = irregularity(&windows.marks[near]);
    dispatch!(simd::level(), simd => {
        let (mean, support) = mean_slope(simd, like, lead, beat, delays);
        let rhythm = Rhythm { intervals_s: intervals(windows, beat), irregularity, support };
        fill(simd, own, &mean, rhythm, inputs)
    })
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
