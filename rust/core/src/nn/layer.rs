//! One layer of a network, in floats: a matrix applied to overlapping stretches of its input.
//!
//! Values lie position by position with the channels innermost, so the stretch that a
//! convolution sees is one contiguous slice.

use fearless_simd::{f32x16, prelude::*};

use super::Weights;
use crate::Result;

/// Output channels come in groups of this many.
const LANES: usize = 16;

/// Aligned to a cache line, so that no load straddles two.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Group([f32; LANES]);

/// What becomes of a layer's sums.
#[derive(Clone, Copy, PartialEq)]
pub enum Output {
    Linear,
    Rectified,
    /// Added to what the output holds, then rectified.
    Residual,
}

/// Maps `IN` values to `OUT` channels.
pub struct Layer<const IN: usize, const OUT: usize> {
    /// `IN` rows of weights, then one of biases.
    rows: Vec<Group>,
}

impl<const IN: usize, const OUT: usize> Layer<IN, OUT> {
    pub fn read(weights: &Weights, name: &str) -> Result<Self> {
        weights.layer(name, IN, OUT).map(|(matrix, biases)| Self::new(matrix, biases))
    }

    fn new(matrix: &[f32], biases: &[f32]) -> Self {
        let groups = matrix.as_chunks().0.iter().chain(biases.as_chunks().0);
        Self { rows: groups.copied().map(Group).collect() }
    }

    /// Fills `out`, whose row `i` sees `input[i * step..][..IN]`. Rows are a multiple of 10.
    #[inline(always)]
    pub fn convolve<S: Simd>(
        &self,
        simd: S,
        input: &[f32],
        step: usize,
        out: &mut [f32],
        output: Output,
    ) {
        // Ten registers of sums hide the latency of a multiply-add, and leave room for its operands.
        if S::f32s::LEN == LANES {
            self.in_tiles::<S, 10>(simd, input, step, out, output);
        } else {
            self.in_tiles::<S, 5>(simd, input, step, out, output);
        }
    }

    /// Like `convolve`, on tiles of `ROWS` rows by one group, whose sums stay in registers.
    #[inline(always)]
    fn in_tiles<S: Simd, const ROWS: usize>(
        &self,
        simd: S,
        input: &[f32],
        step: usize,
        out: &mut [f32],
        output: Output,
    ) {
        let (groups, zero) = (OUT / LANES, f32x16::splat(simd, 0.0));
        let (weights, biases) = self.rows[..(IN + 1) * groups].split_at(IN * groups);
        for (tile, out) in out.chunks_exact_mut(ROWS * OUT).enumerate() {
            let input = &input[tile * ROWS * step..][..(ROWS - 1) * step + IN];
            for group in 0..groups {
                let mut sums = [zero; ROWS];
                for at in 0..IN {
                    let weights = f32x16::load_array_ref(simd, &weights[at * groups + group].0);
                    for (row, sum) in sums.iter_mut().enumerate() {
                        *sum = weights.mul_add(input[row * step + at], *sum);
                    }
                }
                for (row, sum) in sums.into_iter().enumerate() {
                    let out = &mut out[row * OUT + group * LANES..][..LANES];
                    let sum = sum + f32x16::load_array_ref(simd, &biases[group].0);
                    let value = match output {
                        Output::Linear => sum,
                        Output::Rectified => sum.max(zero),
                        Output::Residual => (sum + f32x16::from_slice(simd, out)).max(zero),
                    };
                    value.store_slice(out);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn a_convolution_is_the_sum_of_its_products() {
        // Small whole numbers, whose sums are exact in any order.
        let weights: Vec<f32> = (0..7 * 32).map(|index| (index * 7 % 11 - 5) as f32).collect();
        let input: Vec<f32> = (0..44).map(|index| (index * 5 % 13 - 6) as f32).collect();
        let layer = Layer::<6, 32>::new(&weights[..6 * 32], &weights[6 * 32..]);
        for level in [Level::new(), Level::fallback()] {
            let mut out = [3.0; 20 * 32];
            dispatch!(level, simd => layer.convolve(simd, &input, 2, &mut out, Output::Residual));
            for (index, &value) in out.iter().enumerate() {
                let (row, channel) = (index / 32, index % 32);
                let products = (0..6).map(|at| input[2 * row + at] * weights[32 * at + channel]);
                let sum = 3.0 + weights[6 * 32 + channel] + products.sum::<f32>();
                assert_eq!(value, sum.max(0.0));
            }
        }
    }
}
