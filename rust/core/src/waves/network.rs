//! A small U-net that scores where the eight points of one beat in one lead lie.
//!
//! It halves the window four times, sums it up together with the rhythm, and doubles it twice.
//! Each of the resulting cells scores the points on its side of the mark, and says where near it
//! they would lie. `training/models/waves.py` is the same network, layer for layer.

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::inputs::{CHANNELS, Inputs, RHYTHM};
use super::points::POINTS;
use crate::frontend::windows::LEN;
use crate::nn::fixed::{Layer, ROWS};
use crate::nn::{Shipped, Weights};
use crate::{Result, simd};

/// Channels of the two finest levels, of the others, and of the summary.
const NARROW: usize = 16;
const WIDE: usize = 32;
const SUMMARY: usize = 64;
/// Values at the coarsest level.
const BOTTOM: usize = LEN / 16 * WIDE;

/// Samples of the window in a cell.
pub const CELL: usize = 4;
/// The points up to the QRS onset are sought in the first cells, and the others in the last.
pub const SIDE: usize = POINTS / 2;
pub const CELLS_BEFORE: usize = 24;
pub const CELLS_AFTER: usize = 28;
pub const FIRST_AFTER: usize = LEN / CELL - CELLS_AFTER;
/// Beats that are run together, so that the large dense layers are read once for all of them.
pub const BEATS: usize = ROWS;

/// The scores of one side's points, then their distances from the cell's middle, in cells.
pub type Cell = [f32; 2 * SIDE];

pub static MODEL: Shipped<Network> =
    Shipped::new("waves", include_bytes!("../../weights/waves.weights"), Network::read);

/// The trained layers, in the order in which they run.
pub struct Network {
    to_half: Layer<{ 6 * CHANNELS }, NARROW, { 2 * CHANNELS }>,
    to_quarter: Layer<{ 4 * NARROW }, NARROW, { 2 * NARROW }>,
    to_eighth: Layer<{ 4 * NARROW }, WIDE, { 2 * NARROW }>,
    to_bottom: Layer<{ 3 * WIDE }, WIDE, { 2 * WIDE }>,
    summarise: Layer<{ BOTTOM + RHYTHM }, SUMMARY>,
    spread: Layer<SUMMARY, BOTTOM>,
    back_to_eighth: Layer<{ 2 * WIDE }, { 2 * WIDE }, WIDE>,
    back_to_quarter: Layer<WIDE, { 2 * NARROW }>,
    locate_before: Layer<{ 3 * NARROW }, { 2 * SIDE }, NARROW>,
    locate_after: Layer<{ 3 * NARROW }, { 2 * SIDE }, NARROW>,
    judge: Layer<SUMMARY, { 2 * POINTS }>,
}

impl Network {
    fn read(weights: &Weights) -> Result<Self> {
        Ok(Self {
            to_half: Layer::read(weights, "to_half")?,
            to_quarter: Layer::read(weights, "to_quarter")?,
            to_eighth: Layer::read(weights, "to_eighth")?,
            to_bottom: Layer::read(weights, "to_bottom")?,
            summarise: Layer::read(weights, "summarise")?,
            spread: Layer::read(weights, "spread")?,
            back_to_eighth: Layer::read(weights, "back_to_eighth")?,
            back_to_quarter: Layer::read(weights, "back_to_quarter")?,
            locate_before: Layer::read(weights, "locate_before")?,
            locate_after: Layer::read(weights, "locate_after")?,
            judge: Layer::read(weights, "judge")?,
        })
    }

    /// Fills the results in `values`.
    pub fn run(&self, inputs: &[Inputs; BEATS], values: &mut Activations) {
        dispatch!(simd::level(), simd => run(simd, self, inputs, values));
    }
}

/// The values between the layers, and the results for each beat. Those that a convolution reads
/// have zeros at their ends.
#[repr(C, align(64))]
pub struct Activations {
    half: [i16; (LEN / 2 + 2) * NARROW],
    quarter: [[i16; (LEN / 4 + 2) * NARROW]; BEATS],
    eighth: [[i16; (LEN / 8 + 1) * WIDE]; BEATS],
    bottom: [[i16; BOTTOM]; BEATS],
    summary: [[i16; SUMMARY]; BEATS],
    bottom_again: [[i16; BOTTOM]; BEATS],
    eighth_again: [i16; LEN / 8 * WIDE],
    quarter_again: [i16; (LEN / 4 + 2) * NARROW],
    bottom_and_rhythm: [[i16; BOTTOM + RHYTHM]; BEATS],
    pub before: [[Cell; CELLS_BEFORE]; BEATS],
    pub after: [[Cell; CELLS_AFTER]; BEATS],
    /// The logarithms of the points' expected errors, then terms of the log-odds of P and of T.
    pub verdict: [[f32; 2 * POINTS]; BEATS],
}

impl Activations {
    pub const ZERO: Self = Self {
        half: [0; _],
        quarter: [[0; _]; _],
        eighth: [[0; _]; _],
        bottom: [[0; _]; _],
        summary: [[0; _]; _],
        bottom_again: [[0; _]; _],
        eighth_again: [0; _],
        quarter_again: [0; _],
        bottom_and_rhythm: [[0; _]; _],
        before: [[[0.0; _]; _]; _],
        after: [[[0.0; _]; _]; _],
        verdict: [[0.0; _]; _],
    };
}

#[simd]
fn run<S: Simd>(simd: S, network: &Network, inputs: &[Inputs; BEATS], values: &mut Activations) {
    let Activations { half, bottom, summary, eighth_again, quarter_again, .. } = values;

    let mut window = [0; (LEN + 4) * CHANNELS];
    for beat in 0..BEATS {
        let (quarter, eighth) = (&mut values.quarter[beat], &mut values.eighth[beat]);
        inside(&mut window, 2 * CHANNELS).copy_from_slice(inputs[beat].samples.as_flattened());
        network.to_half.rectified(simd, &window, None, inside(half, NARROW));
        network.to_quarter.rectified(simd, half, None, inside(quarter, NARROW));
        network.to_eighth.rectified(simd, quarter, None, &mut eighth[WIDE..]);
        network.to_bottom.rectified(simd, eighth, None, &mut bottom[beat]);
        values.bottom_and_rhythm[beat][..BOTTOM].copy_from_slice(&bottom[beat]);
        values.bottom_and_rhythm[beat][BOTTOM..].copy_from_slice(&inputs[beat].rhythm);
    }

    let (summary, again) = (summary.as_flattened_mut(), values.bottom_again.as_flattened_mut());
    network.summarise.rectified(simd, values.bottom_and_rhythm.as_flattened(), None, summary);
    network.spread.rectified(simd, summary, Some(bottom.as_flattened()), again);
    network.judge.linear(simd, summary, &mut values.verdict);

    let mut padded = [0; BOTTOM + WIDE];
    for beat in 0..BEATS {
        let (quarter, eighth) = (&values.quarter[beat][NARROW..], &values.eighth[beat][WIDE..]);
        padded[..BOTTOM].copy_from_slice(&values.bottom_again[beat]);
        // A row of twice the channels is two rows of the level above.
        network.back_to_eighth.rectified(simd, &padded, Some(eighth), eighth_again);
        let out = inside(quarter_again, NARROW);
        network.back_to_quarter.rectified(simd, eighth_again, Some(quarter), out);
        network.locate_before.linear(simd, quarter_again, &mut values.before[beat]);
        let late = &quarter_again[FIRST_AFTER * NARROW..];
        network.locate_after.linear(simd, late, &mut values.after[beat]);
    }
}

#[inline(always)]
fn inside(values: &mut [i16], padding: usize) -> &mut [i16] {
    let end = values.len() - padding;
    &mut values[padding..end]
}
