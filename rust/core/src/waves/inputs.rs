//! What the network sees of a beat: its window, the mean of its like neighbours, and the rhythm.
//!
//! The mean is far less noisy than one beat, and fibrillatory waves cancel in it while a P wave
//! stays. Inputs are the same for a signal and for any multiple of it, negative ones included.

use std::ops::Range;

use fearless_simd::{dispatch, f32x8, prelude::*};
use fearless_simd_macros::simd;

use super::window::{LEN, MARK, RATE_HZ, Resampler, Window, dot};
pub use crate::nn::fixed::ONE;
use crate::nn::fixed::quantize;
use crate::{Lead, simd};

/// The beat's slope, the mean's slope and level, and a flag: 1 beyond the adjacent beats, and -1
/// where the signal is missing.
pub const CHANNELS: usize = 4;
/// The RR intervals before and after, their irregularity, and how many beats the mean holds.
pub const RHYTHM: usize = 4;

/// Neighbours are this many beats on each side, if they are within the reach.
const NEIGHBOURS: usize = 4;
const REACH_S: f64 = 4.0;
const KEPT: usize = 2 * NEIGHBOURS + 1;
/// Beats are compared over 96 ms on each side of their marks.
const QRS: Range<usize> = MARK - 12..MARK + 12;
/// A neighbour's weight rises from 0 to 1 between these likenesses.
const LIKENESS: Range<f64> = 0.4..0.8;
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

/// The inputs for every beat, to train on. Beats without signal get `Inputs::ZERO`.
pub fn of_all_beats(lead: Lead<'_>, fs: f64, beats: &[usize]) -> Vec<Inputs> {
    let resampler = Resampler::new(fs);
    let mut reader = Reader::new(lead, fs, beats, &resampler);
    let read = |beat| {
        let mut inputs = Inputs::ZERO;
        reader.read(beat, &mut inputs);
        inputs
    };
    (0..beats.len()).map(read).collect()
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

/// The inputs for a median beat, which is its own mean; None if it is flat.
pub(crate) fn of_median_beat(
    resampler: &Resampler,
    beat: Lead<'_>,
    mark: usize,
    rhythm: Rhythm,
) -> Option<Inputs> {
    let (mut window, mut inputs) = (Window::EMPTY, Inputs::ZERO);
    let has_signal = dispatch!(simd::level(), simd => {
        resampler.read(simd, &beat, mark, &mut Vec::new(), &mut window);
        fill(simd, &window, &window.slope, rhythm, &mut inputs)
    });
    has_signal.then_some(inputs)
}

/// Makes the inputs of one lead. Asked for beats in order, it resamples each of them once.
pub struct Reader<'a> {
    lead: Lead<'a>,
    fs: f64,
    beats: &'a [usize],
    resampler: &'a Resampler,
    raw: Vec<f64>,
    /// The window of beat `i`, if it has been read, is at `i % KEPT`.
    windows: Vec<(Option<usize>, Window)>,
}

impl<'a> Reader<'a> {
    pub fn new(lead: Lead<'a>, fs: f64, beats: &'a [usize], resampler: &'a Resampler) -> Self {
        let windows = vec![(None, Window::EMPTY); KEPT];
        Self { lead, fs, beats, resampler, raw: Vec::new(), windows }
    }

    /// Fills `inputs`, unless the lead is flat or missing all around the beat.
    pub fn read(&mut self, beat: usize, inputs: &mut Inputs) -> bool {
        dispatch!(simd::level(), simd => read(simd, self, beat, inputs))
    }

    /// The seconds from the previous beat and to the next.
    fn intervals(&self, beat: usize) -> [f64; 2] {
        [beat.wrapping_sub(1), beat + 1].map(|other| {
            let interval = self.beats.get(other).map(|mark| mark.abs_diff(self.beats[beat]));
            interval.map_or(LONGEST_RR_S, |samples| LONGEST_RR_S.min(samples as f64 / self.fs))
        })
    }

    /// The mean slope of the beat and its like neighbours in units of the beat's size, and the sum
    /// of their weights.
    #[inline(always)]
    fn mean_slope<S: Simd>(
        &self,
        simd: S,
        beat: usize,
        neighbourhood: Range<usize>,
    ) -> ([f32; LEN], f64) {
        let own = &self.windows[beat % KEPT].1;
        let (mut slopes, mut weights, mut support) = (own.slope, own.known, 1.0);
        let lanes = f32x8::from_slice(simd, &[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
        for other in neighbourhood {
            let window = &self.windows[other % KEPT].1;
            let weight = if other == beat { 0.0 } else { weight(simd, own, window) };
            if weight == 0.0 {
                continue;
            }
            support += weight;
            let gain = (weight * window.size / own.size) as f32;
            let [before, after] = self.intervals(other);
            let clear = between(before - CLEAR_AFTER_S, after - CLEAR_BEFORE_S);
            for group in 0..LEN / 8 {
                let (at, index) = (8 * group..8 * group + 8, lanes + (8 * group) as f32);
                let is_clear = index.simd_ge(clear.start as f32) & index.simd_lt(clear.end as f32);
                let terms = [
                    (&mut slopes, &window.slope, gain),
                    (&mut weights, &window.known, weight as f32),
                ];
                for (sums, values, factor) in terms {
                    let term = f32x8::from_slice(simd, &values[at.clone()]) * factor;
                    let term = is_clear.select(term, f32x8::splat(simd, 0.0));
                    (f32x8::from_slice(simd, &sums[at.clone()]) + term)
                        .store_slice(&mut sums[at.clone()]);
                }
            }
        }
        for index in 0..LEN {
            slopes[index] /= if weights[index] > 1e-3 { weights[index] } else { 1e-3 };
        }
        (slopes, support)
    }
}

#[simd]
fn read<S: Simd>(simd: S, reader: &mut Reader<'_>, beat: usize, inputs: &mut Inputs) -> bool {
    let neighbourhood = super::neighbourhood(reader.beats, beat, NEIGHBOURS, REACH_S * reader.fs);
    for other in neighbourhood.clone() {
        let (held, window) = &mut reader.windows[other % KEPT];
        if held.replace(other) != Some(other) {
            reader.resampler.read(simd, &reader.lead, reader.beats[other], &mut reader.raw, window);
        }
    }
    let own = &reader.windows[beat % KEPT].1;
    if own.size == 0.0 {
        return false;
    }
    let (mean, support) = reader.mean_slope(simd, beat, neighbourhood.clone());
    let irregularity = irregularity(&reader.beats[neighbourhood]);
    let rhythm = Rhythm { intervals_s: reader.intervals(beat), irregularity, support };
    fill(simd, own, &mean, rhythm, inputs)
}

/// False if the `mean` is flat.
#[inline(always)]
fn fill<S: Simd>(
    simd: S,
    own: &Window,
    mean: &[f32; LEN],
    rhythm: Rhythm,
    inputs: &mut Inputs,
) -> bool {
    let Some(gain) = upright_gain(simd, mean) else { return false };

    let mut level = running_sum(mean);
    let middle = dot(simd, &level, &[1.0; LEN]) / LEN as f32;
    let [before, after] = rhythm.intervals_s;
    let inside = between(before, after);
    let (mut own_slope, mut mean_slope, mut flag) = ([0.0; LEN], [0.0; LEN], [1.0; LEN]);
    flag[inside].fill(0.0);
    for index in 0..LEN {
        // The neighbours stand in for missing signal, so a cut wave is seen to reach into the gap.
        let filled = own.slope[index] + (1.0 - own.known[index]) * mean[index];
        own_slope[index] = compress(filled * gain);
        mean_slope[index] = compress(mean[index] * gain);
        level[index] = compress((level[index] - middle) * (gain / LEVEL_SCALE));
        flag[index] = if own.known[index] == 0.0 { -1.0 } else { flag[index] };
    }
    for index in 0..LEN {
        let sample = &mut inputs.samples[index];
        (sample[0], sample[1]) = (quantize(own_slope[index]), quantize(mean_slope[index]));
        (sample[2], sample[3]) = (quantize(level[index]), quantize(flag[index]));
    }
    inputs.is_whole = dot(simd, &own.known, &own.known) == LEN as f32;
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

/// How much `other` counts in the mean for `own`: little if its QRS differs, or if it is noisier.
#[inline(always)]
fn weight<S: Simd>(simd: S, own: &Window, other: &Window) -> f64 {
    let (a, b, ratio) = (&own.slope[QRS], &other.slope[QRS], other.size / own.size);
    let (mut a_shared, mut b_shared) = ([0.0; QRS.end - QRS.start], [0.0; QRS.end - QRS.start]);
    for at in 0..QRS.len() {
        a_shared[at] = a[at] * other.known[QRS.start + at];
        b_shared[at] = b[at] * own.known[QRS.start + at];
    }
    let product = f64::from(dot(simd, a, b)) * ratio;
    let squares =
        f64::from(dot(simd, a, &a_shared)) + f64::from(dot(simd, b, &b_shared)) * ratio * ratio;
    let likeness = if squares > 0.0 { 2.0 * product / squares } else { 1.0 };
    let quietness = if ratio > 1.0 { (ratio * ratio).recip() } else { 1.0 };
    let share = (likeness - LIKENESS.start) / (LIKENESS.end - LIKENESS.start);
    if share > 0.0 { share.min(1.0) * quietness } else { 0.0 }
}

/// Leaves P and T waves nearly linear, and shrinks the QRS and artefacts.
#[inline(always)]
fn compress(value: f32) -> f32 {
    let value = value.clamp(-LARGEST_INPUT, LARGEST_INPUT);
    value / (1.0 + 0.5 * value.abs()).sqrt()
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
