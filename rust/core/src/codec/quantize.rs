//! Chooses the quantised coefficients of a signal, for any step.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x8, i32x8};
use fearless_simd_macros::simd;

use super::spectrum::{Plane, SLOW_FROM_BLOCKS, SLOW_ORDER, STEP_BITS, Spectrum, bands};
use crate::dsp::sums::{dot, sum_over_pairs};
use crate::papers::lot::FilterBank;
use crate::{Lead, Result, Runner, Samples, simd};

/// A coefficient is kept from this many steps on, if its neighbours are large.
const LEAST_STEPS: f32 = 0.6;
/// With no neighbours it needs this many.
const LONE_STEPS: f32 = 1.08;
/// The share of its four neighbours' sizes that counts towards that.
const NEIGHBOURLY: f32 = 0.15;

/// A signal's transform, before it is quantised.
pub struct Analysis {
    fast: Bands,
    slow: Option<Bands>,
}

/// Band after band, each filled up with zeros to whole vectors.
struct Bands {
    order: usize,
    blocks: usize,
    coefficients: Vec<f32>,
    /// The step from which each coefficient is not worth its bits.
    worths: Vec<f32>,
    /// The highest worth and the energy of each band.
    summaries: Vec<(f32, f64)>,
}

impl Analysis {
    pub fn new(signal: Samples<'_>, order: usize) -> Result<Self> {
        let (mut fast, blocks) = transform(signal, order)?;
        let mut slow = None;
        if blocks >= SLOW_FROM_BLOCKS {
            let (values, slow_blocks) = transform(Samples::F64(&fast[..blocks]), SLOW_ORDER)?;
            slow = Some(Bands::new(&values, SLOW_ORDER, slow_blocks));
            fast[..blocks].fill(0.0);
        }
        Ok(Self { fast: Bands::new(&fast, order, blocks), slow })
    }

    /// The sum of squared errors that `step` would leave.
    pub fn squared_error(&self, step: f32) -> f64 {
        self.fast.squared_error(step)
            + self.slow.as_ref().map_or(0.0, |slow| slow.squared_error(step))
    }

    /// The coefficients at `step`, less what the format cannot say of it.
    pub fn quantize(&self, step: f32) -> Spectrum {
        let unit = f32::from(1u8 << STEP_BITS);
        let sixteenths = ((step * unit) as i32).max(1);
        let step = sixteenths as f32 / unit;
        let slow = self.slow.as_ref().map(|slow| slow.quantize(step));
        Spectrum { step: sixteenths as u32, fast: self.fast.quantize(step), slow }
    }
}

fn transform(signal: Samples<'_>, order: usize) -> Result<(Vec<f64>, usize)> {
    let (bank, lead) = (FilterBank::new(bands(order), bands(order))?, Lead::new(signal));
    let blocks = bank.frames(lead.len());
    let mut values = vec![0.0; blocks * bands(order)];
    bank.analyze(lead, &mut values, Runner::SERIAL)?;
    Ok((values, blocks))
}

/// The nearest whole number of steps, but a little readier to go towards zero.
#[inline(always)]
fn steps<S: Simd>(coefficients: f32x8<S>, worths: f32x8<S>, step: f32) -> f32x8<S> {
    let rounded = (coefficients.abs() * (1.0 / step) - 0.08).round_ties_even().max(1.0).min(1e9);
    worths.simd_gt(step).select(rounded.copysign(coefficients), f32x8::splat(worths.simd, 0.0))
}

impl Bands {
    fn new(values: &[f64], order: usize, blocks: usize) -> Self {
        dispatch!(simd::level(), simd => appraise(simd, values, order, blocks))
    }

    fn rows(&self) -> impl Iterator<Item = (&[f32], &[f32])> {
        let len = self.blocks.next_multiple_of(8);
        self.coefficients.chunks_exact(len).zip(self.worths.chunks_exact(len))
    }

    fn squared_error(&self, step: f32) -> f64 {
        dispatch!(simd::level(), simd => squared_error(simd, self, step))
    }

    fn quantize(&self, step: f32) -> Plane {
        dispatch!(simd::level(), simd => quantize(simd, self, step))
    }
}

/// A lone small coefficient costs many more bits than one among others, so it must be larger to be
/// kept. This stands in for a search by rate and distortion, and holds for every step.
#[simd]
fn appraise<S: Simd>(simd: S, values: &[f64], order: usize, blocks: usize) -> Bands {
    let (len, last_band) = (blocks.next_multiple_of(8), bands(order) - 1);
    let mut coefficients = vec![0.0; len * bands(order)];
    for (row, values) in coefficients.chunks_exact_mut(len).zip(values.chunks_exact(blocks)) {
        for (coefficient, &value) in row.iter_mut().zip(values) {
            *coefficient = value as f32;
        }
    }
    let (mut worths, mut summaries) = (Vec::with_capacity(coefficients.len()), Vec::new());
    let (row, mut padded) = (|band: usize| &coefficients[band * len..][..len], vec![0.0; len + 2]);
    for band in 0..=last_band {
        padded[1..=len].copy_from_slice(row(band));
        let neighbours =
            [row(band.max(2) - 1), row((band + 1).min(last_band)), &padded, &padded[2..]];
        let mut highest = f32x8::splat(simd, 0.0);
        for at in (0..len).step_by(8) {
            let size = f32x8::from_slice(simd, &row(band)[at..at + 8]).abs();
            let mut helped = size;
            for neighbour in neighbours {
                helped += f32x8::from_slice(simd, &neighbour[at..at + 8]).abs() * NEIGHBOURLY;
            }
            // Band 0 is coded by its changes, so zero is no cheaper there.
            let worth = match band {
                0 => size * 2.0,
                _ => (size * (1.0 / LEAST_STEPS)).min(helped * (1.0 / LONE_STEPS)),
            };
            worths.extend_from_slice(worth.as_slice());
            highest = highest.max(worth);
        }
        summaries.push((highest.reduce_max(), f64::from(dot(simd, row(band), row(band)))));
    }
    Bands { order, blocks, coefficients, worths, summaries }
}

#[simd]
fn squared_error<S: Simd>(simd: S, bands: &Bands, step: f32) -> f64 {
    let mut total = 0.0;
    for ((coefficients, worths), &(highest, energy)) in bands.rows().zip(&bands.summaries) {
        if highest <= step {
            total += energy;
            continue;
        }
        total += f64::from(sum_over_pairs(
            simd,
            coefficients,
            worths,
            #[inline(always)]
            |coefficients, worths| {
                let errors = coefficients - steps(coefficients, worths, step) * step;
                errors * errors
            },
        ));
    }
    total
}

#[simd]
fn quantize<S: Simd>(simd: S, bands: &Bands, step: f32) -> Plane {
    let width = 1 + bands.summaries.iter().rposition(|&(highest, _)| highest > step).unwrap_or(0);
    let mut values = vec![0; bands.blocks * width];
    for (band, (coefficients, worths)) in bands.rows().take(width).enumerate() {
        let groups = coefficients.as_chunks::<8>().0.iter().zip(worths.as_chunks::<8>().0);
        for (group, (&coefficients, &worths)) in groups.enumerate() {
            let worths = f32x8::simd_from(simd, worths);
            let mut kept = worths.simd_gt(step).to_bitmask();
            let steps: i32x8<S> = steps(coefficients.simd_into(simd), worths, step).to_int();
            while kept != 0 {
                let lane = kept.trailing_zeros() as usize % 8;
                values[(8 * group + lane) * width + band] = steps[lane];
                kept &= kept - 1;
            }
        }
    }
    Plane { order: bands.order, width, values }
}
