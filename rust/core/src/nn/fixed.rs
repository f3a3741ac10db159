//! One layer of a network, in 16-bit whole numbers: twice as quick as floats, and the same
//! on every CPU.
//!
//! Values lie position by position with the channels innermost, so the stretch that a
//! convolution sees is one contiguous slice, and a dense layer is a convolution across beats.

use fearless_simd::{f32x16, prelude::*, u32x16};
use fearless_simd_macros::simd;

use super::Weights;
use crate::Result;

/// Bits after the point. Values saturate at 64, and weights lie within 8.
const VALUE_BITS: u32 = 9;
pub(super) const WEIGHT_BITS: u32 = 12;
/// The value that stands for 1.
pub const ONE: i16 = 1 << VALUE_BITS;

/// Output channels in the widest vector of sums.
pub(super) const WIDEST: usize = 16;
/// The rows of a layer's output are a multiple of this.
pub const ROWS: usize = 4;

/// The weights of two inputs in turn for each of `WIDEST` channels: one cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Pairs(pub [i16; 2 * WIDEST]);

/// Maps `IN` values, an even number, to `OUT` channels. Each row sees `STEP` values further on.
pub struct Layer<const IN: usize, const OUT: usize, const STEP: usize = IN> {
    /// For each group of `WIDEST` channels, `IN / 2` pairs.
    weights: Vec<Pairs>,
    pub(super) biases: Vec<i32>,
}

/// At this size a float's last bit is worth 1. Unlike a cast, adding it vectorises.
const WHOLE: f32 = (3 << 22) as f32;

/// The nearest whole number of steps, for a value within 64.
#[inline(always)]
pub fn quantize(value: f32) -> i16 {
    (value * f32::from(ONE) + WHOLE).to_bits() as i16
}

/// Like `quantize`, with a value of `first` and then one of `second` in each lane.
#[inline(always)]
pub fn quantize_pairs<S: Simd>(first: f32x16<S>, second: f32x16<S>) -> u32x16<S> {
    let low = (first * f32::from(ONE) + WHOLE).to_bits() & 0xffff;
    low | (second * f32::from(ONE) + WHOLE).to_bits() << 16
}

impl<const IN: usize, const OUT: usize, const STEP: usize> Layer<IN, OUT, STEP> {
    /// The layer must be stored as `i16`.
    pub fn read(weights: &Weights, name: &str) -> Result<Self> {
        let steps = |values: &[f32]| -> Vec<i16> {
            values.iter().map(|value| (value * (1 << WEIGHT_BITS) as f32) as i16).collect()
        };
        let (matrix, biases) = weights.layer(name, IN, OUT)?;
        Ok(Self::new(&steps(matrix), &steps(biases)))
    }

    pub(super) fn new(matrix: &[i16], biases: &[i16]) -> Self {
        // Lanes beyond `OUT` repeat the first channels, and are never stored.
        let channels = OUT.next_multiple_of(WIDEST);
        let pairs = |index: usize| {
            let (first, input) = (index / (IN / 2) * WIDEST, index % (IN / 2) * 2);
            Pairs(std::array::from_fn(|at| matrix[(input + at % 2) * OUT + (first + at / 2) % OUT]))
        };
        // Half a step makes the later shift round to the nearest.
        let bias = |at| (i32::from(biases[at % OUT]) << VALUE_BITS) + (1 << (WEIGHT_BITS - 1));
        let weights = (0..channels / WIDEST * IN / 2).map(pairs).collect();
        Self { weights, biases: (0..channels).map(bias).collect() }
    }

    pub(super) fn pairs(&self, group: usize, pair: usize) -> Pairs {
        self.weights[group * (IN / 2) + pair]
    }

    /// Fills `out` with the sums, added to any `residual` and rectified. Row `i` sees
    /// `input[i * STEP..][..IN]`. `OUT` is a multiple of 16.
    #[simd]
    pub fn rectified<S: Simd>(
        &self,
        simd: S,
        input: &[i16],
        residual: Option<&[i16]>,
        out: &mut [i16],
    ) {
        // A tile's sums fill half to three quarters of the registers.
        if const { S::i32s::LEN < WIDEST } {
            self.rectify::<S, ROWS, 2>(simd, input, residual, 0, out);
        } else if const { OUT == WIDEST } {
            let done = self.rectify::<S, 12, 1>(simd, input, residual, 0, out);
            self.rectify::<S, ROWS, 1>(simd, input, residual, done, out);
        } else if const { OUT == 2 * WIDEST } {
            let done = self.rectify::<S, 12, 2>(simd, input, residual, 0, out);
            self.rectify::<S, ROWS, 2>(simd, input, residual, done, out);
        } else if const { OUT == 3 * WIDEST } {
            self.rectify::<S, ROWS, 3>(simd, input, residual, 0, out);
        } else {
            self.rectify::<S, ROWS, 4>(simd, input, residual, 0, out);
        }
    }

    /// Like `rectified`, but gives the sums themselves, as floats. `OUT` is a multiple of 8.
    #[simd]
    pub fn linear<S: Simd>(&self, simd: S, input: &[i16], out: &mut [[f32; OUT]]) {
        let done = self.convert::<S, 12>(simd, input, 0, out);
        self.convert::<S, ROWS>(simd, input, done, out);
    }

    /// Works in whole tiles from `row` on, and gives the row that it has reached.
    #[inline(always)]
    fn rectify<S: Simd, const TALL: usize, const WIDE: usize>(
        &self,
        simd: S,
        input: &[i16],
        residual: Option<&[i16]>,
        mut row: usize,
        out: &mut [i16],
    ) -> usize {
        let (lanes, zero) = (S::i32s::LEN, S::i16s::splat(simd, 0));
        while let Some(out) = out.get_mut(row * OUT..(row + TALL) * OUT) {
            let residual = residual.map(|values| &values[row * OUT..][..TALL * OUT]);
            for column in 0..OUT / (WIDE * lanes) {
                let first = column * WIDE * lanes;
                let sums = self.sums::<S, TALL, WIDE>(simd, input, row, first);
                // A tile of odd width spans its rows, so each two vectors lie side by side.
                for at in (0..TALL * WIDE / 2).map(|pair| 2 * pair) {
                    let start = first + at / WIDE * OUT + at % WIDE * lanes;
                    let place = start..start + 2 * lanes;
                    let low = sums[at / WIDE][at % WIDE] >> WEIGHT_BITS;
                    let high = sums[(at + 1) / WIDE][(at + 1) % WIDE] >> WEIGHT_BITS;
                    let mut values = low.saturating_narrow(high);
                    if let Some(residual) = residual {
                        let earlier = S::i16s::from_slice(simd, &residual[place.clone()]);
                        values = values.saturating_add(earlier);
                    }
                    values.max(zero).store_slice(&mut out[place]);
                }
            }
            row += TALL;
        }
        row
    }

    /// Like `rectify`, for `linear`.
    #[inline(always)]
    fn convert<S: Simd, const TALL: usize>(
        &self,
        simd: S,
        input: &[i16],
        mut row: usize,
        out: &mut [[f32; OUT]],
    ) -> usize {
        let lanes = S::i32s::LEN.min(OUT);
        while let Some(out) = out.get_mut(row..row + TALL) {
            for first in (0..OUT / lanes).map(|column| column * lanes) {
                let sums = self.sums::<S, TALL, 1>(simd, input, row, first);
                for row in 0..TALL {
                    let steps = (sums[row][0] >> WEIGHT_BITS).to_float::<S::f32s>();
                    let values = steps * f32::from(ONE).recip();
                    out[row][first..][..lanes].copy_from_slice(&values.as_slice()[..lanes]);
                }
            }
            row += TALL;
        }
        row
    }

    /// A tile of `TALL` rows from `row` on, by `WIDE` vectors from channel `first` on.
    #[inline(always)]
    fn sums<S: Simd, const TALL: usize, const WIDE: usize>(
        &self,
        simd: S,
        input: &[i16],
        row: usize,
        first: usize,
    ) -> [[S::i32s; WIDE]; TALL] {
        let (lanes, pairs) = (S::i32s::LEN, IN / 2);
        let mut biases = [S::i32s::splat(simd, 0); WIDE];
        for (vector, bias) in biases.iter_mut().enumerate() {
            *bias = S::i32s::from_slice(simd, &self.biases[first + vector * lanes..][..lanes]);
        }
        let mut sums = [biases; TALL];
        let input = &input[row * STEP..][..(TALL - 1) * STEP + IN];
        let mut lines = [&self.weights[..0]; WIDE];
        for (vector, lines) in lines.iter_mut().enumerate() {
            let group = (first + vector * lanes) / WIDEST;
            *lines = &self.weights[group * pairs..][..pairs];
        }
        for pair in 0..pairs {
            let mut weights = [S::i16s::splat(simd, 0); WIDE];
            for (vector, lines) in lines.iter().enumerate() {
                let own = &lines[pair].0[2 * ((first + vector * lanes) % WIDEST)..];
                weights[vector] = S::i16s::from_slice(simd, &own[..2 * lanes]);
            }
            for (row, sums) in sums.iter_mut().enumerate() {
                let at = row * STEP + 2 * pair;
                let both: i32 =
                    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&input[at..at + 2]));
                let values: S::i16s = S::i32s::splat(simd, both).bitcast();
                for vector in 0..WIDE {
                    sums[vector] += values.pairwise_dot_product(weights[vector]);
                }
            }
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    /// Twenty rows take both a tall tile and short ones.
    fn check_convolution<const OUT: usize>(level: Level) {
        let stored: Vec<_> = (0..9 * OUT).map(|index| (index * 71 % 9001) as i16 - 4500).collect();
        let input: Vec<i16> = (0..60).map(|index| index * 523 % 1301 - 650).collect();
        let layer = Layer::<8, OUT, 2>::new(&stored[..8 * OUT], &stored[8 * OUT..]);
        let weight = |row: usize, channel: usize| f64::from(stored[OUT * row + channel]) / 4096.0;
        let (mut rectified, mut linear) = (vec![0; 20 * OUT], [[0.0; OUT]; 20]);
        let residual = vec![300; 20 * OUT];
        dispatch!(level, simd => layer.rectified(simd, &input, Some(&residual), &mut rectified));
        dispatch!(level, simd => layer.linear(simd, &input, &mut linear));
        for (index, &value) in rectified.iter().enumerate() {
            let (row, channel) = (index / OUT, index % OUT);
            let products = (0..8).map(|at| f64::from(input[2 * row + at]) * weight(at, channel));
            let sum = (512.0 * weight(8, channel) + products.sum::<f64>() + 0.5).floor();
            assert_eq!(f64::from(value), (300.0 + sum).max(0.0));
            assert_eq!(f64::from(linear[row][channel]), sum / 512.0);
        }
    }

    #[test]
    fn a_convolution_is_the_rounded_sum_of_its_products() {
        for level in [Level::new(), Level::fallback()] {
            check_convolution::<16>(level);
            check_convolution::<32>(level);
            check_convolution::<48>(level);
            check_convolution::<128>(level);
        }
    }

    #[test]
    fn values_go_to_the_nearest_step() {
        assert_eq!([-12.5, -0.001, 0.0009, 1.0].map(quantize), [-6400, -1, 0, ONE]);
    }
}
