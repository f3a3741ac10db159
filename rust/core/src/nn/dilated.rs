//! A residual layer in whole numbers that sees three rows, and passes over their zeros.
//!
//! Half of the pairs of rectified values are 0. So each row is read once, and each of its other
//! pairs is added to the sums of all three rows that see it.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::Weights;
use super::fixed::{Layer, Pairs, WEIGHT_BITS, WIDEST};
use crate::Result;

/// The channels of a row.
pub const WIDTH: usize = 64;
pub type Row = [i16; WIDTH];

/// The vectors of sums that stay in registers.
const TILE: usize = 12;

pub struct Dilated {
    /// For each pair of a row: its weights in the row before it, in itself, and in the row after.
    weights: [[Pairs; 3 * WIDTH / WIDEST]; WIDTH / 2],
    biases: [i32; WIDTH],
    /// The rows from one that is seen to the next.
    apart: usize,
}

/// Those of the row before, of the row itself and of the row after; then the biases.
#[repr(align(64))]
struct Sums([i32; 4 * WIDTH]);

impl Dilated {
    pub fn read(weights: &Weights, name: &str, apart: usize) -> Result<Self> {
        Ok(Self::new(&Layer::read(weights, name)?, apart))
    }

    fn new(dense: &Layer<{ 3 * WIDTH }, WIDTH>, apart: usize) -> Self {
        const GROUPS: usize = WIDTH / WIDEST;
        let line =
            |pair: usize, at: usize| dense.pairs(at % GROUPS, (2 - at / GROUPS) * WIDTH / 2 + pair);
        let weights = std::array::from_fn(|pair| std::array::from_fn(|at| line(pair, at)));
        let biases = std::array::from_fn(|channel| dense.biases[channel]);
        Self { weights, biases, apart }
    }

    /// Fills `out` with each of `rows` plus its sums, rectified. Beyond the ends are zeros.
    #[simd]
    pub fn rectified<S: Simd>(&self, simd: S, rows: &[Row], out: &mut [Row]) {
        let (lanes, zero) = (S::i32s::LEN, S::i16s::splat(simd, 0));
        for first in 0..self.apart.min(rows.len()) {
            let mut sums = Sums(std::array::from_fn(|at| self.biases[at % WIDTH]));
            self.add(simd, &rows[first], &mut sums);
            for row in (first..rows.len()).step_by(self.apart) {
                self.add(simd, rows.get(row + self.apart).unwrap_or(&[0; WIDTH]), &mut sums);
                for at in (0..WIDTH / (2 * lanes)).map(|vector| vector * 2 * lanes) {
                    let low = S::i32s::from_slice(simd, &sums.0[at..][..lanes]) >> WEIGHT_BITS;
                    let high =
                        S::i32s::from_slice(simd, &sums.0[at + lanes..][..lanes]) >> WEIGHT_BITS;
                    let own = S::i16s::from_slice(simd, &rows[row][at..][..2 * lanes]);
                    let values = low.saturating_narrow(high).saturating_add(own);
                    values.max(zero).store_slice(&mut out[row][at..][..2 * lanes]);
                }
            }
        }
    }

    /// Moves `sums` on to `row`, and adds its products. Those of the row before are then complete.
    #[inline(always)]
    fn add<S: Simd>(&self, simd: S, row: &Row, sums: &mut Sums) {
        let (lanes, mut zeros) = (S::i32s::LEN, 0);
        for first in (0..WIDTH / 2 / lanes).map(|vector| vector * lanes) {
            let pairs: S::i32s =
                S::i16s::from_slice(simd, &row[2 * first..][..2 * lanes]).bitcast();
            zeros |= (pairs.simd_eq(0).to_bitmask() as u32) << first;
        }
        for first in (0..3 * WIDTH / (TILE * lanes)).map(|tile| tile * TILE * lanes) {
            let mut tile = [S::i32s::splat(simd, 0); TILE];
            for (vector, sum) in tile.iter_mut().enumerate() {
                *sum =
                    S::i32s::from_slice(simd, &sums.0[WIDTH + first + vector * lanes..][..lanes]);
            }
            let mut left = !zeros;
            while left != 0 {
                let pair = left.trailing_zeros() as usize % (WIDTH / 2);
                left &= left - 1;
                let both: i32 =
                    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&row[2 * pair..][..2]));
                let values: S::i16s = S::i32s::splat(simd, both).bitcast();
                let lines = &self.weights[pair][first / WIDEST..][..TILE * lanes / WIDEST];
                for (vector, sum) in tile.iter_mut().enumerate() {
                    let own = &lines[vector * lanes / WIDEST].0[2 * (vector * lanes % WIDEST)..];
                    *sum +=
                        values.pairwise_dot_product(S::i16s::from_slice(simd, &own[..2 * lanes]));
                }
            }
            for (vector, sum) in tile.into_iter().enumerate() {
                sum.store_slice(&mut sums.0[first + vector * lanes..][..lanes]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn it_equals_the_dense_layer_on_the_three_rows() {
        let stored: Vec<_> = (0..193 * WIDTH).map(|at| (at * 71 % 901) as i16 - 450).collect();
        let dense = Layer::new(&stored[..192 * WIDTH], &stored[192 * WIDTH..]);
        let value = |at: usize| ((at * at * 523 % 1301) as i16 - 800).max(0);
        let rows: [Row; 12] =
            std::array::from_fn(|row| std::array::from_fn(|at| value(row * WIDTH + at)));
        for apart in [1, 5, 20] {
            let seen = |row: usize| [row.wrapping_sub(apart), row, row + apart];
            let seen = (0..12).flat_map(seen).flat_map(|row| *rows.get(row).unwrap_or(&[0; WIDTH]));
            let (seen, layer) = (seen.collect::<Vec<_>>(), Dilated::new(&dense, apart));
            for level in [Level::new(), Level::fallback()] {
                let (mut found, mut expected) = ([[0; WIDTH]; 12], [[0; WIDTH]; 12]);
                let (residual, out) = (Some(rows.as_flattened()), expected.as_flattened_mut());
                dispatch!(level, simd => dense.rectified(simd, &seen, residual, out));
                dispatch!(level, simd => layer.rectified(simd, &rows, &mut found));
                assert_eq!(found, expected);
            }
        }
    }
}
