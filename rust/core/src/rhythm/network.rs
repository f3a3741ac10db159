//! The convolutional network, in whole numbers. `training/models/rhythm.py` has the same layers.
//!
//! Each lead is brought down to steps on its own. The leads are then averaged, each with a weight
//! that it gives itself at each step. Dilated layers see the nearby beats, and two layers compare
//! each frame with the mean of those before and after it.

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::{CHANNELS, FEATURES, Inputs};
use crate::nn::fixed::{Layer, ONE, ROWS, quantize};
use crate::nn::{Shipped, Weights};
use crate::{Result, simd};

pub const OUTPUTS: usize = 32;

const WIDTH: usize = 64;
/// What each residual layer sees beside a row: in each lead, on all leads' steps, and on frames.
const IN_LEAD: [Beside; 2] = [Row(1), Row(2)];
const ON_STEPS: [Beside; 2] = [Row(4), Row(1)];
const ON_FRAMES: [Beside; 8] = [Row(1), Row(2), Row(4), Mean(10), Row(8), Mean(64), Row(2), Row(1)];

/// On each side: the row so far away, or the mean of all up to there.
#[derive(Clone, Copy)]
enum Beside {
    Row(usize),
    Mean(usize),
}
use Beside::{Mean, Row};

pub static MODEL: Shipped<Model> =
    Shipped::new("rhythm", include_bytes!("../../weights/rhythm.weights"), Model::read);

type Residual = Layer<{ 3 * WIDTH }, WIDTH>;
type Values = [i16; WIDTH];

pub struct Model {
    filters: Layer<{ 12 * CHANNELS }, 32>,
    halving: Layer<{ 4 * 32 }, 48>,
    waves: Layer<{ 3 * 48 }, 48>,
    stepping: Layer<{ 4 * 48 }, WIDTH>,
    intervals: Layer<FEATURES, WIDTH>,
    in_lead: Vec<Residual>,
    /// Only the first channel is used.
    trust: Layer<WIDTH, 8>,
    on_steps: Vec<Residual>,
    framing: Layer<{ 4 * WIDTH }, WIDTH>,
    on_frames: Vec<Residual>,
    head: Layer<WIDTH, OUTPUTS>,
}

impl Model {
    fn read(weights: &Weights) -> Result<Self> {
        let stack = |name: &str, layers: usize| -> Result<_> {
            (0..layers).map(|at| Layer::read(weights, &format!("{name}.{at}"))).collect()
        };
        Ok(Self {
            filters: Layer::read(weights, "filters")?,
            halving: Layer::read(weights, "halving")?,
            waves: Layer::read(weights, "waves")?,
            stepping: Layer::read(weights, "stepping")?,
            intervals: Layer::read(weights, "intervals")?,
            in_lead: stack("in_lead", IN_LEAD.len())?,
            trust: Layer::read(weights, "trust")?,
            on_steps: stack("on_steps", ON_STEPS.len())?,
            framing: Layer::read(weights, "framing")?,
            on_frames: stack("on_frames", ON_FRAMES.len())?,
            head: Layer::read(weights, "head")?,
        })
    }

    /// [`OUTPUTS`] logits for each frame.
    pub(super) fn logits(&self, inputs: &Inputs) -> Vec<f32> {
        dispatch!(simd::level(), simd => logits(simd, self, inputs))
    }
}

#[simd]
fn logits<S: Simd>(simd: S, model: &Model, inputs: &Inputs) -> Vec<f32> {
    let timing = linear(simd, &model.intervals, quantized(&inputs.intervals));
    let timing = quantized(timing.as_flattened());
    let mut leads = Vec::new();
    for lead in &inputs.leads {
        let mut values = strided(simd, &model.filters, &quantized(lead), 4 * CHANNELS, &[]);
        values = strided(simd, &model.halving, &values, 2 * 32, &[]);
        values = strided(simd, &model.waves, &values, 48, &values);
        values = strided(simd, &model.stepping, &values, 2 * 48, &timing);
        values = residuals(simd, &model.in_lead, &IN_LEAD, values);
        leads.push((linear(simd, &model.trust, values.clone()), values));
    }
    let mut values = residuals(simd, &model.on_steps, &ON_STEPS, pooled(&leads));
    values = strided(simd, &model.framing, &values, 2 * WIDTH, &[]);
    values = residuals(simd, &model.on_frames, &ON_FRAMES, values);
    linear(simd, &model.head, values).into_flattened()
}

#[inline(always)]
fn quantized(values: &[f32]) -> Vec<i16> {
    let mut steps = vec![0; values.len()];
    steps.iter_mut().zip(values).for_each(|(step, &value)| *step = quantize(value));
    steps
}

/// The mean of the leads' values, weighted by the softmax of their trust.
#[inline(always)]
fn pooled(leads: &[(Vec<[f32; 8]>, Vec<i16>)]) -> Vec<i16> {
    const SHARE_BITS: u32 = 14;
    let mut means = vec![0; leads[0].1.len()];
    let mut weights = Vec::new();
    for (step, mean) in means.as_chunks_mut::<WIDTH>().0.iter_mut().enumerate() {
        let top = leads.iter().map(|(trust, _)| trust[step][0]).fold(f32::MIN, f32::max);
        weights.clear();
        weights.extend(leads.iter().map(|(trust, _)| (trust[step][0] - top).exp()));
        let (total, mut sums) = (weights.iter().sum::<f32>(), [0; WIDTH]);
        for ((_, values), weight) in leads.iter().zip(&weights) {
            let share = (weight / total * (1 << SHARE_BITS) as f32) as i32;
            for (sum, &value) in sums.iter_mut().zip(&values[WIDTH * step..][..WIDTH]) {
                *sum += share * i32::from(value);
            }
        }
        mean.iter_mut().zip(sums).for_each(|(mean, sum)| *mean = (sum >> SHARE_BITS) as i16);
    }
    means
}

#[inline(always)]
fn linear<S: Simd, const IN: usize, const OUT: usize>(
    simd: S,
    layer: &Layer<IN, OUT>,
    mut input: Vec<i16>,
) -> Vec<[f32; OUT]> {
    let rows = input.len() / IN;
    let mut out = vec![[0.0; OUT]; rows.next_multiple_of(ROWS)];
    input.resize(out.len() * IN, 0);
    layer.linear(simd, &input, IN, &mut out);
    out.truncate(rows);
    out
}

/// A row for each `step` values of `input`, which has zeros beyond its ends. The sums are added to
/// `onto`, if there is any.
#[inline(always)]
fn strided<S: Simd, const IN: usize, const OUT: usize>(
    simd: S,
    layer: &Layer<IN, OUT>,
    input: &[i16],
    step: usize,
    onto: &[i16],
) -> Vec<i16> {
    let (rows, margin) = (input.len() / step, (IN - step) / 2);
    let mut padded = vec![0; rows.next_multiple_of(ROWS) * step + 2 * margin];
    padded[margin..][..input.len()].copy_from_slice(input);
    let mut out = vec![0; rows.next_multiple_of(ROWS) * OUT];
    out[..onto.len()].copy_from_slice(onto);
    layer.rectified::<S, true>(simd, &padded, step, &mut out);
    out.truncate(rows * OUT);
    out
}

/// Residual layers in turn, each of which sees a row and what is beside it.
#[inline(always)]
fn residuals<S: Simd>(
    simd: S,
    layers: &[Residual],
    besides: &[Beside],
    mut values: Vec<i16>,
) -> Vec<i16> {
    let count = values.len() / WIDTH;
    values.resize(count.next_multiple_of(ROWS) * WIDTH, 0);
    let mut seen = vec![[[0; WIDTH]; 3]; count.next_multiple_of(ROWS)];
    for (layer, &beside) in layers.iter().zip(besides) {
        let rows = &values.as_chunks::<WIDTH>().0[..count];
        match beside {
            Row(away) => {
                for (row, taps) in seen.iter_mut().enumerate() {
                    for (tap, at) in taps.iter_mut().zip([row.wrapping_sub(away), row, row + away])
                    {
                        *tap = *rows.get(at).unwrap_or(&[0; WIDTH]);
                    }
                }
            }
            Mean(reach) => between_means(rows, reach, &mut seen),
        }
        layer.rectified::<S, true>(
            simd,
            seen.as_flattened().as_flattened(),
            3 * WIDTH,
            &mut values,
        );
    }
    values.truncate(count * WIDTH);
    values
}

/// Each row between two means: of itself with the `reach` rows before it, and with those after.
#[inline(always)]
fn between_means(rows: &[Values], reach: usize, seen: &mut [[Values; 3]]) {
    let (mut before, mut after) = ([0; WIDTH], [0; WIDTH]);
    let add = |sums: &mut [i32; WIDTH], row: Option<&Values>, sign: i32| {
        let row = row.unwrap_or(&[0; WIDTH]);
        sums.iter_mut().zip(row).for_each(|(sum, &value)| *sum += sign * i32::from(value));
    };
    rows.iter().take(reach).for_each(|row| add(&mut after, Some(row), 1));
    for (at, (row, taps)) in rows.iter().zip(seen).enumerate() {
        add(&mut before, Some(row), 1);
        add(&mut after, rows.get(at + reach), 1);
        taps[1] = *row;
        for (tap, sums, others) in [(0, &before, at), (2, &after, rows.len() - 1 - at)] {
            let count = others.min(reach) as f32 + 1.0;
            let share = (count * f32::from(ONE)).recip();
            taps[tap]
                .iter_mut()
                .zip(sums)
                .for_each(|(mean, &sum)| *mean = quantize(sum as f32 * share));
        }
        add(&mut before, rows.get(at.wrapping_sub(reach)), -1);
        add(&mut after, Some(row), -1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_is_of_the_rows_that_there_are() {
        let rows = [10, 20, 60, 100].map(|value| [value; WIDTH]);
        let mut seen = [[[0; WIDTH]; 3]; 4];
        between_means(&rows, 2, &mut seen);
        let firsts = seen.map(|taps| taps.map(|tap| tap[0]));
        assert_eq!(firsts, [[10, 10, 30], [15, 20, 60], [30, 60, 80], [60, 100, 100]]);
    }
}
