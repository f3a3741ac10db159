//! The convolutional network. `training/models/rhythm.py` has the same layers.
//!
//! Each lead is brought down to steps on its own. The leads are then averaged, each with a weight
//! that it gives itself at each step, and dilated layers see 10 s to either side.

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::{CHANNELS, FEATURES, Inputs};
use crate::nn::{Layer, Output, Shipped, Weights};
use crate::{Result, simd};

pub const OUTPUTS: usize = 32;

const WIDTH: usize = 64;
/// Layers work on whole multiples of this many rows.
const ROWS: usize = 10;
/// The dilations of the residual layers: in each lead, on all leads' steps, and on frames.
const IN_LEAD: [usize; 2] = [1, 2];
const ON_STEPS: [usize; 2] = [4, 1];
const ON_FRAMES: [usize; 8] = [1, 2, 4, 8, 16, 1, 3, 1];

pub static MODEL: Shipped<Model> =
    Shipped::new("rhythm", include_bytes!("../../weights/rhythm.weights"), Model::read);

type Residual = Layer<{ 3 * WIDTH }, WIDTH>;

pub struct Model {
    filters: Layer<{ 12 * CHANNELS }, 32>,
    halving: Layer<{ 4 * 32 }, 48>,
    waves: Layer<{ 3 * 48 }, 48>,
    stepping: Layer<{ 4 * 48 }, WIDTH>,
    intervals: Layer<FEATURES, WIDTH>,
    in_lead: Vec<Residual>,
    /// Only the first channel is used.
    trust: Layer<WIDTH, 16>,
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
    let timing = strided(simd, &model.intervals, &inputs.intervals, FEATURES, Output::Linear, &[]);
    let mut leads = Vec::new();
    for lead in &inputs.leads {
        let mut values = strided(simd, &model.filters, lead, 4 * CHANNELS, Output::Rectified, &[]);
        values = strided(simd, &model.halving, &values, 2 * 32, Output::Rectified, &[]);
        values = strided(simd, &model.waves, &values, 48, Output::Residual, &values);
        values = strided(simd, &model.stepping, &values, 2 * 48, Output::Residual, &timing);
        values = dilated(simd, &model.in_lead, &IN_LEAD, values);
        leads.push((strided(simd, &model.trust, &values, WIDTH, Output::Linear, &[]), values));
    }
    let mut values = dilated(simd, &model.on_steps, &ON_STEPS, pooled(&leads));
    values = strided(simd, &model.framing, &values, 2 * WIDTH, Output::Rectified, &[]);
    values = dilated(simd, &model.on_frames, &ON_FRAMES, values);
    strided(simd, &model.head, &values, WIDTH, Output::Linear, &[])
}

/// The mean of the leads' values, weighted by the softmax of their trust.
#[inline(always)]
fn pooled(leads: &[(Vec<f32>, Vec<f32>)]) -> Vec<f32> {
    let mut means = vec![0.0; leads[0].1.len()];
    let mut weights = Vec::new();
    for (step, mean) in means.as_chunks_mut::<WIDTH>().0.iter_mut().enumerate() {
        let top = leads.iter().map(|(trust, _)| trust[16 * step]).fold(f32::MIN, f32::max);
        weights.clear();
        weights.extend(leads.iter().map(|(trust, _)| (trust[16 * step] - top).exp()));
        let total: f32 = weights.iter().sum();
        for ((_, values), weight) in leads.iter().zip(&weights) {
            let values = &values[WIDTH * step..][..WIDTH];
            mean.iter_mut().zip(values).for_each(|(mean, value)| *mean += weight / total * value);
        }
    }
    means
}

/// A row for each `step` values of `input`, which has zeros beyond its ends. A residual layer's
/// sums are added to `onto`.
#[inline(always)]
fn strided<S: Simd, const IN: usize, const OUT: usize>(
    simd: S,
    layer: &Layer<IN, OUT>,
    input: &[f32],
    step: usize,
    output: Output,
    onto: &[f32],
) -> Vec<f32> {
    let (rows, margin) = (input.len() / step, (IN - step) / 2);
    let mut padded = vec![0.0; rows.next_multiple_of(ROWS) * step + 2 * margin];
    padded[margin..][..input.len()].copy_from_slice(input);
    let mut out = vec![0.0; rows.next_multiple_of(ROWS) * OUT];
    out[..onto.len()].copy_from_slice(onto);
    layer.convolve(simd, &padded, step, &mut out, output);
    out.truncate(rows * OUT);
    out
}

/// Residual layers in turn, each of which sees a row and those its dilation before and after.
#[inline(always)]
fn dilated<S: Simd>(
    simd: S,
    layers: &[Residual],
    dilations: &[usize],
    mut values: Vec<f32>,
) -> Vec<f32> {
    let rows = values.len() / WIDTH;
    values.resize(rows.next_multiple_of(ROWS) * WIDTH, 0.0);
    let mut seen = [[[0.0; WIDTH]; 3]; ROWS];
    let mut before = Vec::new();
    for (layer, &dilation) in layers.iter().zip(dilations) {
        before.clear();
        before.extend_from_slice(&values.as_chunks::<WIDTH>().0[..rows]);
        for (tile, out) in values.chunks_exact_mut(ROWS * WIDTH).enumerate() {
            for (row, taps) in (tile * ROWS..).zip(&mut seen) {
                for (tap, at) in
                    taps.iter_mut().zip([row.wrapping_sub(dilation), row, row + dilation])
                {
                    *tap = *before.get(at).unwrap_or(&[0.0; WIDTH]);
                }
            }
            layer.convolve(
                simd,
                seen.as_flattened().as_flattened(),
                3 * WIDTH,
                out,
                Output::Residual,
            );
        }
    }
    values.truncate(rows * WIDTH);
    values
}
