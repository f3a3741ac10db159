//! The convolutional network that says, for each frame of one lead, what it shows.
//!
//! The weights file holds the layers in order, as little-endian `f32`: a row of weights for each
//! input, then a row of biases. `training/vf` writes it, and has the same layers.

use std::sync::LazyLock;

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::frames::FRAME;
use crate::nn::{Layer, Output};
use crate::{Error, Result, simd};

/// The frames of input that the network needs on each side of those that it judges.
pub(super) const MARGIN: isize = 10;
/// The points on each side of a frame that bear on its verdict.
const REACH: usize = 291;
/// Layers work on whole multiples of this many rows.
const ROWS: usize = 10;
const NARROW: usize = 16;
const WIDE: usize = 32;

/// The chances of two things that a lead may show. The rest is for neither: noise, or nothing.
pub(super) struct Verdict {
    pub fibrillation: f32,
    pub beats: f32,
}

pub struct Model {
    filters: Layer<12, NARROW>,
    halving: [Layer<{ 4 * NARROW }, NARROW>; 2],
    widening: Layer<{ 4 * NARROW }, WIDE>,
    framing: Layer<{ 4 * WIDE }, WIDE>,
    near: Layer<{ 5 * WIDE }, NARROW>,
    far: Layer<{ 9 * NARROW }, NARROW>,
    /// Only the first three channels are used.
    verdict: Layer<{ 5 * NARROW }, NARROW>,
}

impl Model {
    /// The model that ships in the package.
    pub fn shipped() -> &'static Self {
        static SHIPPED: LazyLock<Model> = LazyLock::new(|| {
            Model::from_bytes(include_bytes!("weights.bin")).expect("the weights fit the network")
        });
        &SHIPPED
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (values, odd_bytes) = bytes.as_chunks();
        let values: Vec<_> = values.iter().copied().map(f32::from_le_bytes).collect();
        let rest = &mut values.as_slice();
        let mut read = || {
            let model = Self {
                filters: Layer::take(rest)?,
                halving: [Layer::take(rest)?, Layer::take(rest)?],
                widening: Layer::take(rest)?,
                framing: Layer::take(rest)?,
                near: Layer::take(rest)?,
                far: Layer::take(rest)?,
                verdict: Layer::take(rest)?,
            };
            (rest.is_empty() && odd_bytes.is_empty()).then_some(model)
        };
        read().ok_or_else(|| Error::Format("the weights do not fit the VF detector".into()))
    }

    /// A verdict for each frame of `input` but the [`MARGIN`] at either end.
    pub(super) fn judge(&self, input: &[f32]) -> Vec<Verdict> {
        let unseen = MARGIN as usize * FRAME - REACH;
        let input = input[unseen..input.len() - unseen].to_vec();
        let logits = dispatch!(simd::level(), simd => logits(simd, self, input));
        let verdict = |&[fibrillation, beats, neither, ..]: &[f32; NARROW]| {
            let top = fibrillation.max(beats).max(neither);
            let odds = [fibrillation, beats, neither].map(|logit| (logit - top).exp());
            let total: f32 = odds.iter().sum();
            Verdict { fibrillation: odds[0] / total, beats: odds[1] / total }
        };
        logits.as_chunks().0.iter().map(verdict).collect()
    }
}

#[simd]
fn logits<S: Simd>(simd: S, model: &Model, input: Vec<f32>) -> Vec<f32> {
    let mut values = convolve(simd, &model.filters, input, 2, Output::Linear);
    // These filters have no bias, so from here on the lead's polarity is lost.
    values.iter_mut().for_each(|value| *value = value.abs());
    for layer in &model.halving {
        values = convolve(simd, layer, values, 2 * NARROW, Output::Rectified);
    }
    values = convolve(simd, &model.widening, values, 2 * NARROW, Output::Rectified);
    values = convolve(simd, &model.framing, values, 2 * WIDE, Output::Rectified);
    values = convolve(simd, &model.near, values, WIDE, Output::Rectified);
    values = convolve(simd, &model.far, values, NARROW, Output::Rectified);
    convolve(simd, &model.verdict, values, NARROW, Output::Linear)
}

/// A row for each place, `step` values apart, at which the layer fits into `input`.
#[inline(always)]
fn convolve<S: Simd, const IN: usize, const OUT: usize>(
    simd: S,
    layer: &Layer<IN, OUT>,
    mut input: Vec<f32>,
    step: usize,
    output: Output,
) -> Vec<f32> {
    let rows = (input.len() - IN) / step + 1;
    input.resize(input.len() + ROWS * step, 0.0);
    let mut out = vec![0.0; rows.next_multiple_of(ROWS) * OUT];
    layer.convolve(simd, &input, step, &mut out, output);
    out.truncate(rows * OUT);
    out
}
