//! The quick look that every sample gets: does a steady tone lie near 50 or 60 Hz?
//!
//! Each frame gives a phasor for either frequency. Hum turns it by the same angle from frame to
//! frame, and that angle is the exact frequency. Noise and QRS complexes turn it at random.

use std::f64::consts::{PI, TAU};

use fearless_simd::{dispatch, f64x4, prelude::*};
use fearless_simd_macros::simd;
use num_complex::Complex64;

use super::tone::Fit;
use super::{LANES, LOWEST_HZ, aliased};
use crate::{Lead, simd};

const MAINS_HZ: [f64; 2] = [50.0, 60.0];
/// Frequencies are tried in these steps, up to 1.5 Hz away: a recorder's clock may be off too.
const STEP_HZ: f64 = 0.05;
const STEPS: i32 = 30;
const TRIED: usize = 2 * STEPS as usize + 1;

const FRAME_S: f64 = 0.2;
/// Frames in a segment, in the shortest run of hum that is found, and in a segment with a run on
/// either side.
const SEGMENT: usize = 8;
const RUN: usize = 6;
const FIELD: usize = SEGMENT + 2 * RUN;
/// The share of the phasors' power that one tone must explain, in some run or in the whole field.
const STEADY_IN_RUN: f64 = 0.93;
const STEADY_IN_FIELD: f64 = 0.55;

/// A segment that seems to hum.
#[derive(Clone)]
pub struct Humming {
    /// Its first sample, which may lie before the lead's.
    pub start: isize,
    pub hz: f64,
    /// From the lowest sample around it to the highest.
    pub swing: f64,
}

/// A frame with a gap has phasors of 0.
struct Frame {
    phasors: [Complex64; MAINS_HZ.len()],
    low: f64,
    high: f64,
}

pub struct Survey {
    fs: f64,
    /// The square of the least amplitude that counts, in swings.
    least_power: f64,
    /// For each group of a frame's samples: the real and imaginary taps of either frequency.
    taps: Vec<[[f64; LANES]; 2 * MAINS_HZ.len()]>,
}

impl Survey {
    pub fn new(fs: f64, faintest: f64) -> Self {
        let groups = (FRAME_S * fs / LANES as f64).round() as usize;
        let len = groups * LANES;
        let mut taps = vec![[[0.0; LANES]; _]; groups];
        for (mains, hz) in MAINS_HZ.into_iter().enumerate() {
            // A Hann window that sums to 2, so that a phasor is as long as the tone's amplitude.
            let window = |at: usize| 4.0 * (PI * (at as f64 + 0.5) / len as f64).sin().powi(2);
            let window = |at: usize| window(at) / len as f64;
            let carrier = |at: usize| Complex64::cis(-TAU * hz / fs * at as f64);
            let mean = (0..len).map(|at| window(at) * carrier(at)).sum::<Complex64>() / 2.0;
            for at in 0..len {
                let tap = window(at) * (carrier(at) - mean);
                taps[at / LANES][2 * mains][at % LANES] = tap.re;
                taps[at / LANES][2 * mains + 1][at % LANES] = tap.im;
            }
        }
        Self { fs, least_power: faintest * faintest, taps }
    }

    pub fn segment_len(&self) -> usize {
        SEGMENT * self.frame_len()
    }

    fn frame_len(&self) -> usize {
        self.taps.len() * LANES
    }

    /// Those that hum among `count` segments from the sample `start` on. `samples` is scratch space.
    pub fn search(
        &self,
        lead: &Lead,
        start: isize,
        count: usize,
        samples: &mut Vec<f64>,
    ) -> Vec<Humming> {
        samples.resize(self.frame_len(), 0.0);
        let first = start - (RUN * self.frame_len()) as isize;
        let count = count * SEGMENT + 2 * RUN;
        let frames =
            dispatch!(simd::level(), simd => read(simd, self, lead, first, count, samples));
        let starts = (start..).step_by(self.segment_len());
        let fields = frames.windows(FIELD).step_by(SEGMENT);
        fields.zip(starts).filter_map(|(field, start)| self.judge(field, start)).collect()
    }

    fn judge(&self, field: &[Frame], start: isize) -> Option<Humming> {
        let high = field.iter().map(|frame| frame.high).fold(f64::MIN, f64::max);
        let swing = high - field.iter().map(|frame| frame.low).fold(f64::MAX, f64::min);
        let tones = (0..MAINS_HZ.len()).filter_map(|mains| {
            let phasors = std::array::from_fn(|frame| field[frame].phasors[mains] / swing);
            self.steady_tone(&phasors, MAINS_HZ[mains])
        });
        let (hz, _) = tones.max_by(|a, b| a.1.total_cmp(&b.1)).filter(|_| swing > 0.0)?;
        Some(Humming { start, hz, swing })
    }

    /// The frequency and power of the tone near `nominal_hz`, from phasors in shares of the swing.
    fn steady_tone(&self, phasors: &[Complex64; FIELD], nominal_hz: f64) -> Option<(f64, f64)> {
        let loud = phasors.iter().filter(|phasor| phasor.norm_sqr() > self.least_power);
        if loud.count() < RUN || aliased(nominal_hz, self.fs) < LOWEST_HZ {
            return None;
        }
        // At half the sampling rate a tone merges with its mirror image, and its phasors are real.
        let is_mirrored = self.fs - 2.0 * aliased(nominal_hz, self.fs) < 1.0;
        let turn_at = |hz: f64| Complex64::cis(-TAU * hz * self.frame_len() as f64 / self.fs);
        let (mut turn, step) = (turn_at(nominal_hz - f64::from(STEPS) * STEP_HZ), turn_at(STEP_HZ));
        let turns: [_; TRIED] = std::array::from_fn(|_| {
            let this = turn;
            turn *= step;
            this
        });
        let tried_hz = (-STEPS..=STEPS).map(|steps| nominal_hz + f64::from(steps) * STEP_HZ);
        let powers = tried_hz.zip(explained(phasors, turns, is_mirrored));
        let (hz, power) = powers.max_by(|a, b| a.1.total_cmp(&b.1))?;
        // The top of the parabola through the best step and those beside it.
        let [below, above] =
            explained(phasors, [hz - STEP_HZ, hz + STEP_HZ].map(turn_at), is_mirrored);
        let shift = (above - below) / (4.0 * power - 2.0 * (above + below));
        let hz = hz + STEP_HZ * if shift.abs() < 1.0 { shift } else { 0.0 };

        let turn = turn_at(hz);
        let is_steady = |run: &[Complex64], share: f64| {
            let count = known(run).sum::<Complex64>().re;
            let total: f64 = run.iter().map(Complex64::norm_sqr).sum();
            count >= run.len().min(FIELD / 2) as f64
                && explained(run, [turn], is_mirrored)[0]
                    > (share * total).max(count * self.least_power)
        };
        // A real phasor tells half as much, so noise passes more easily.
        let (run_len, share) = match is_mirrored {
            true => (2 * RUN, 1.0 - (1.0 - STEADY_IN_FIELD).powi(2)),
            false => (RUN, STEADY_IN_FIELD),
        };
        let found = is_steady(phasors, share)
            || phasors.windows(run_len).any(|run| is_steady(run, STEADY_IN_RUN));
        found.then_some((hz, power))
    }
}

/// For each of `turns`, the power of the phasors that a tone explains if that undoes its turning.
fn explained<const N: usize>(
    phasors: &[Complex64],
    turns: [Complex64; N],
    is_mirrored: bool,
) -> [f64; N] {
    let along = turned_sums(phasors.iter().copied(), turns);
    let count = known(phasors).sum::<Complex64>().re;
    if is_mirrored {
        let mirror = turned_sums(known(phasors), turns.map(|turn| turn * turn));
        std::array::from_fn(|at| Fit::of(count, along[at], mirror[at]).explained)
    } else {
        along.map(|along| along.norm_sqr() / count)
    }
}

/// 1 for each frame without a gap, and 0 for the others.
fn known(phasors: &[Complex64]) -> impl DoubleEndedIterator<Item = Complex64> {
    phasors.iter().map(|&phasor| f64::from(phasor != Complex64::ZERO).into())
}

/// For each of `turns`, the sum of the phasors, each turned once more than the one before.
fn turned_sums<const N: usize>(
    phasors: impl DoubleEndedIterator<Item = Complex64>,
    turns: [Complex64; N],
) -> [Complex64; N] {
    // Real and imaginary parts lie apart, so that the turns go through vectors together.
    let (cosines, sines) = (turns.map(|turn| turn.re), turns.map(|turn| turn.im));
    let (mut real, mut imaginary) = ([0.0; N], [0.0; N]);
    for phasor in phasors.rev() {
        for at in 0..N {
            (real[at], imaginary[at]) = (
                real[at] * cosines[at] - imaginary[at] * sines[at] + phasor.re,
                real[at] * sines[at] + imaginary[at] * cosines[at] + phasor.im,
            );
        }
    }
    std::array::from_fn(|at| Complex64::new(real[at], imaginary[at]))
}

#[simd]
fn read<S: Simd>(
    simd: S,
    survey: &Survey,
    lead: &Lead,
    first: isize,
    count: usize,
    samples: &mut [f64],
) -> Vec<Frame> {
    let mut frames = Vec::with_capacity(count);
    for frame in 0..count {
        lead.read_padded(first + (frame * samples.len()) as isize, samples);
        let mut sums = [f64x4::splat(simd, 0.0); 2 * MAINS_HZ.len()];
        let (mut low, mut high) = (f64x4::splat(simd, f64::MAX), f64x4::splat(simd, f64::MIN));
        for (values, taps) in samples.as_chunks::<LANES>().0.iter().zip(&survey.taps) {
            let values = f64x4::load_array_ref(simd, values);
            (low, high) = (low.min(values), high.max(values));
            for at in 0..sums.len() {
                sums[at] += values * f64x4::load_array_ref(simd, &taps[at]);
            }
        }
        let phasor = |at: usize| Complex64::new(sums[at].reduce_sum(), sums[at + 1].reduce_sum());
        let phasors = [phasor(0), phasor(2)];
        frames.push(if phasors[0].is_finite() {
            Frame { phasors, low: low.reduce_min(), high: high.reduce_max() }
        } else {
            Frame { phasors: [Complex64::ZERO; _], low: f64::MAX, high: f64::MIN }
        });
    }
    frames
}
