//! A perceptron with two hidden layers and one output, for the beat detector and for noise.

use fearless_simd::{dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::{Layer, Output, Weights};
use crate::{Result, simd};

/// The width of the last hidden layer.
pub const TRAITS: usize = 16;
/// Rows that go through together: what [`Layer::convolve`] takes.
pub const BATCH: usize = 10;

/// What a perceptron makes of one row of features.
#[derive(Clone, Copy)]
pub struct Verdict {
    /// The log of the odds, or the change to them.
    pub logit: f32,
    pub traits: [f32; TRAITS],
}

/// `WIDE` is the width of the first hidden layer, a multiple of 16.
pub struct Perceptron<const INPUTS: usize, const WIDE: usize> {
    first: Layer<INPUTS, WIDE>,
    second: Layer<WIDE, TRAITS>,
    last: Vec<f32>,
    bias: f32,
}

impl<const INPUTS: usize, const WIDE: usize> Perceptron<INPUTS, WIDE> {
    pub fn read(weights: &Weights, name: &str) -> Result<Self> {
        let (last, biases) = weights.layer(&format!("{name}.last"), TRAITS, 1)?;
        Ok(Self {
            first: Layer::read(weights, &format!("{name}.first"))?,
            second: Layer::read(weights, &format!("{name}.second"))?,
            last: last.to_vec(),
            bias: biases[0],
        })
    }

    pub fn judge(&self, features: &[[f32; INPUTS]]) -> Vec<Verdict> {
        let mut verdicts = Vec::with_capacity(features.len() + BATCH);
        let (batches, rest) = features.as_chunks();
        dispatch!(simd::level(), simd => self.judge_batches(simd, batches, &mut verdicts));
        if !rest.is_empty() {
            let mut last = [[[0.0; INPUTS]; BATCH]];
            last[0][..rest.len()].copy_from_slice(rest);
            dispatch!(simd::level(), simd => self.judge_batches(simd, &last, &mut verdicts));
        }
        verdicts.truncate(features.len());
        verdicts
    }

    #[simd]
    fn judge_batches<S: Simd>(
        &self,
        simd: S,
        batches: &[[[f32; INPUTS]; BATCH]],
        verdicts: &mut Vec<Verdict>,
    ) {
        let last = f32x16::from_slice(simd, &self.last);
        let (mut wide, mut traits) = ([[0.0; WIDE]; BATCH], [[0.0; TRAITS]; BATCH]);
        for batch in batches {
            let (input, hidden) = (batch.as_flattened(), wide.as_flattened_mut());
            self.first.convolve(simd, input, INPUTS, hidden, Output::Rectified);
            let out = traits.as_flattened_mut();
            self.second.convolve(simd, hidden, WIDE, out, Output::Rectified);
            for traits in traits {
                let logit = (f32x16::from_slice(simd, &traits) * last).reduce_sum() + self.bias;
                verdicts.push(Verdict { logit, traits });
            }
        }
    }
}
