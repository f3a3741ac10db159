//! One layer of a network, in 16-bit whole numbers: twice as quick as floats, and the same
//! on every CPU.
//!
//! Values lie position by position with the channels innermost, so the stretch that a
//! convolution sees is one contiguous slice, and a dense layer is a convolution across beats.

use fearless_simd::{i16x16, i32x8, prelude::*};

use super::Weights;
use crate::Result;

/// Bits after the point. Values saturate at 64, and weights lie within 8.
const VALUE_BITS: u32 = 9;
pub(super) const WEIGHT_BITS: u32 = 12;
/// The value that stands for 1.
pub const ONE: i16 = 1 << VALUE_BITS;

/// Output channels in a vector of sums.
const LANES: usize = 8;
/// Rows are worked on this many at a time.
pub const ROWS: usize = 4;

/// The weights of two inputs in turn for each of `LANES` channels. No load straddles cache lines.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Pairs([i16; 2 * LANES]);

/// Maps `IN` values, an even number, to `OUT` channels.
pub struct Layer<const IN: usize, const OUT: usize> {
    /// For each group of `LANES` channels, `IN / 2` pairs.
    weights: Vec<Pairs>,
    biases: [i32; OUT],
}

/// The nearest whole number of steps, for a value within 64.
#[inline(always)]
pub fn quantize(value: f32) -> i16 {
    // At this size a float's last bit is worth 1. Unlike a cast, the sum vectorises.
    const WHOLE: f32 = (3 << 22) as f32;
    (value * f32::from(ONE) + WHOLE).to_bits() as i16
}

impl<const IN: usize, const OUT: usize> Layer<IN, OUT> {
    /// The layer must be stored as `i16`.
    pub fn read(weights: &Weights, name: &str) -> Result<Self> {
        let steps = |values: &[f32]| -> Vec<i16> {
            values.iter().map(|value| (value * (1 << WEIGHT_BITS) as f32) as i16).collect()
        };
        let (matrix, biases) = weights.layer(name, IN, OUT)?;
        Ok(Self::new(&steps(matrix), &steps(biases)))
    }

    fn new(matrix: &[i16], biases: &[i16]) -> Self {
        let pairs = |index: usize| {
            let (channel, input) = (index / (IN / 2) * LANES, index % (IN / 2) * 2);
            Pairs(std::array::from_fn(|at| matrix[(input + at % 2) * OUT + channel + at / 2]))
        };
        // Half a step makes the later shift round to the nearest.
        let bias = |at: usize| (i32::from(biases[at]) << VALUE_BITS) + (1 << (WEIGHT_BITS - 1));
        let weights = (0..OUT / LANES * IN / 2).map(pairs).collect();
        Self { weights, biases: std::array::from_fn(bias) }
    }

    /// Adds to `out` if `ADD`, else replaces it, and rectifies. Row `i` sees
    /// `input[i * step..][..IN]`. Rows are a multiple of `ROWS`, and `OUT` of two `LANES`.
    #[inline(always)]
    pub fn rectified<S: Simd, const ADD: bool>(
        &self,
        simd: S,
        input: &[i16],
        step: usize,
        out: &mut [i16],
    ) {
        let zero = i16x16::splat(simd, 0);
        for tile in 0..out.len() / (ROWS * OUT) {
            let (input, out) = (&input[tile * ROWS * step..], &mut out[tile * ROWS * OUT..]);
            let out = &mut out[..ROWS * OUT];
            for half in 0..OUT / (2 * LANES) {
                let sums = self.sums::<S, 2>(simd, input, step, 2 * half);
                for row in 0..ROWS {
                    let out = &mut out[row * OUT + half * 2 * LANES..][..2 * LANES];
                    let mut values = simd.saturating_narrow_i32x8(sums[row][0], sums[row][1]);
                    if ADD {
                        values = simd.saturating_add_i16x16(values, i16x16::from_slice(simd, out));
                    }
                    values.max(zero).store_slice(out);
                }
            }
        }
    }

    /// Like `rectified`, but gives the sums themselves, as floats.
    #[inline(always)]
    pub fn linear<S: Simd>(&self, simd: S, input: &[i16], step: usize, out: &mut [[f32; OUT]]) {
        for (tile, out) in out.as_chunks_mut::<ROWS>().0.iter_mut().enumerate() {
            for group in 0..OUT / LANES {
                let sums = self.sums::<S, 1>(simd, &input[tile * ROWS * step..], step, group);
                for row in 0..ROWS {
                    let values = simd.cvt_f32_i32x8(sums[row][0]) * f32::from(ONE).recip();
                    values.store_slice(&mut out[row][group * LANES..][..LANES]);
                }
            }
        }
    }

    /// A tile of `ROWS` rows by `GROUPS` groups from `first` on, which stays in registers.
    #[inline(always)]
    fn sums<S: Simd, const GROUPS: usize>(
        &self,
        simd: S,
        input: &[i16],
        step: usize,
        first: usize,
    ) -> [[i32x8<S>; GROUPS]; ROWS] {
        let input = &input[..(ROWS - 1) * step + IN];
        let weights = &self.weights[first * (IN / 2)..][..GROUPS * (IN / 2)];
        let mut biases = [i32x8::splat(simd, 0); GROUPS];
        for (group, bias) in biases.iter_mut().enumerate() {
            let own = &self.biases[(first + group) * LANES..][..LANES];
            *bias = i32x8::from_slice(simd, own);
        }
        let mut sums = [biases; ROWS];
        for pair in 0..IN / 2 {
            for (row, sums) in sums.iter_mut().enumerate() {
                let at = row * step + 2 * pair;
                let both: i32 =
                    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&input[at..at + 2]));
                let values: i16x16<S> = i32x8::splat(simd, both).bitcast();
                for group in 0..GROUPS {
                    let own = i16x16::load_array_ref(simd, &weights[group * (IN / 2) + pair].0);
                    sums[group] += simd.pairwise_dot_product_i16x16(values, own);
                }
            }
        }
        for sum in sums.as_flattened_mut() {
            *sum >>= WEIGHT_BITS;
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn a_convolution_is_the_rounded_sum_of_its_products() {
        let stored: Vec<i16> = (0..7 * 32).map(|index| index * 71 % 9001 - 4500).collect();
        let input: Vec<i16> = (0..44).map(|index| index * 523 % 1301 - 650).collect();
        let layer = Layer::<6, 32>::new(&stored[..6 * 32], &stored[6 * 32..]);
        let weight = |row: usize, channel: usize| f64::from(stored[32 * row + channel]) / 4096.0;
        for level in [Level::new(), Level::fallback()] {
            let mut out = [300; 20 * 32];
            dispatch!(level, simd => layer.rectified::<_, true>(simd, &input, 2, &mut out));
            for (index, &value) in out.iter().enumerate() {
                let (row, channel) = (index / 32, index % 32);
                let products =
                    (0..6).map(|at| f64::from(input[2 * row + at]) * weight(at, channel));
                let sum = 300.0 + 512.0 * weight(6, channel) + products.sum::<f64>();
                assert_eq!(f64::from(value), sum.max(0.0).round());
            }
        }
    }

    #[test]
    fn values_go_to_the_nearest_step() {
        assert_eq!([-12.5, -0.001, 0.0009, 1.0].map(quantize), [-6400, -1, 0, ONE]);
    }
}
