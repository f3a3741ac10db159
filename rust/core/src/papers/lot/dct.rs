//! Lee's fast DCT-II and its transpose, unscaled, on many blocks at once.
//!
//! Each block has a lane of its own, so every butterfly is a plain vector operation.

use std::f64::consts::PI;

/// Blocks that are transformed together.
pub(super) const LANES: usize = 32;

/// The same sample, or the same coefficient, of [`LANES`] blocks.
pub(super) type Row = [f64; LANES];

pub(super) struct Dct {
    /// The input before a transform, and the output after it.
    pub rows: Vec<Row>,
    spare: Vec<Row>,
    /// Entry `half + i` is 1 / (2 cos((i + 1/2) pi / (2 half))), for each power of two `half`.
    secants: Vec<f64>,
}

impl Dct {
    /// `size` is a power of two.
    pub fn new(size: usize) -> Self {
        let secant = |index: usize| {
            let half = 1 << index.ilog2();
            0.5 / (((index - half) as f64 + 0.5) * PI / (2 * half) as f64).cos()
        };
        let secants = std::iter::once(0.0).chain((1..size).map(secant)).collect();
        Self { rows: vec![[0.0; LANES]; size], spare: vec![[0.0; LANES]; size], secants }
    }

    #[inline(always)]
    pub fn forward(&mut self) {
        let stages = self.rows.len().ilog2();
        for stage in (0..stages).rev() {
            self.pass(
                1 << stage,
                #[inline(always)]
                |input, output, secants| {
                    let half = secants.len();
                    for (i, &secant) in secants.iter().enumerate() {
                        let (early, late) = (&input[i], &input[2 * half - 1 - i]);
                        combine(&mut output[i], early, late, |a, b| a + b);
                        combine(&mut output[half + i], early, late, |a, b| (a - b) * secant);
                    }
                },
            );
        }
        for stage in 1..stages {
            self.pass(
                1 << stage,
                #[inline(always)]
                |input, output, secants| {
                    let (even, odd) = input.split_at(secants.len());
                    for i in 0..even.len() {
                        let next = odd.get(i + 1).unwrap_or(&[0.0; LANES]);
                        output[2 * i] = even[i];
                        combine(&mut output[2 * i + 1], &odd[i], next, |a, b| a + b);
                    }
                },
            );
        }
    }

    #[inline(always)]
    pub fn transposed(&mut self) {
        let stages = self.rows.len().ilog2();
        for stage in (1..stages).rev() {
            self.pass(
                1 << stage,
                #[inline(always)]
                |input, output, secants| {
                    let (even, odd) = output.split_at_mut(secants.len());
                    for i in 0..even.len() {
                        let previous = if i > 0 { &input[2 * i - 1] } else { &[0.0; LANES] };
                        even[i] = input[2 * i];
                        combine(&mut odd[i], &input[2 * i + 1], previous, |a, b| a + b);
                    }
                },
            );
        }
        for stage in 0..stages {
            self.pass(
                1 << stage,
                #[inline(always)]
                |input, output, secants| {
                    let half = secants.len();
                    for (i, &secant) in secants.iter().enumerate() {
                        let (even, odd) = (&input[i], &input[half + i]);
                        combine(&mut output[i], even, odd, |a, b| a + b * secant);
                        combine(&mut output[2 * half - 1 - i], even, odd, |a, b| a - b * secant);
                    }
                },
            );
        }
    }

    /// Applies `butterflies(input, output, secants)` to each group of `2 * half` rows.
    #[inline(always)]
    fn pass(&mut self, half: usize, butterflies: impl Fn(&[Row], &mut [Row], &[f64])) {
        let groups = self.rows.chunks_exact(2 * half).zip(self.spare.chunks_exact_mut(2 * half));
        for (input, output) in groups {
            butterflies(input, output, &self.secants[half..2 * half]);
        }
        std::mem::swap(&mut self.rows, &mut self.spare);
    }
}

#[inline(always)]
fn combine(out: &mut Row, a: &Row, b: &Row, operation: impl Fn(f64, f64) -> f64) {
    for lane in 0..LANES {
        out[lane] = operation(a[lane], b[lane]);
    }
}
