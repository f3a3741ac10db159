//! A signal as quantised coefficients of the lapped transform: their code, and their synthesis.

use std::sync::OnceLock;

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, i32x16};
use fearless_simd_macros::simd;

use super::range::{Bit, Coder, Number};
use super::vectorized;
use crate::papers::lot;
use crate::simd;

/// A transform has 8 << order bands, for an order below this.
pub const ORDERS: usize = 8;
/// From this many blocks on, band 0 is transformed again, at [`SLOW_ORDER`].
pub const SLOW_FROM_BLOCKS: usize = 64;
pub const SLOW_ORDER: usize = 1;
/// A step is in sixteenths.
pub const STEP_BITS: u32 = 4;

const BASIS_BITS: u32 = 13;
/// Band 0 comes out of its own transform with this many fractional bits.
const SLOW_BITS: u32 = 3;

/// Blocks are told apart by where the nearest beat lies: see `Rhythm::block_classes`.
pub const CLASSES: usize = 17;

pub fn bands(order: usize) -> usize {
    8 << order
}

/// The filters of [`lot::basis`] in fixed point, one after another.
fn basis(order: usize) -> &'static [i32] {
    static BASES: [OnceLock<Vec<i32>>; ORDERS] = [const { OnceLock::new() }; ORDERS];
    let fixed = |tap: f64| (tap * f64::from(1 << BASIS_BITS)).round() as i32;
    BASES[order].get_or_init(|| lot::basis(bands(order)).into_iter().flatten().map(fixed).collect())
}

/// The coefficients of one transform.
#[derive(Debug, Clone, Default)]
pub struct Plane {
    pub order: usize,
    /// Bands from this one on are zero, and are not kept. At least 1.
    pub width: usize,
    /// `width` values for each block.
    pub values: Vec<i32>,
}

#[derive(Debug, Clone, Default)]
pub struct Spectrum {
    /// In sixteenths of the signal's unit.
    pub step: u32,
    pub fast: Plane,
    /// The transform of band 0, which is then zero in `fast`.
    pub slow: Option<Plane>,
}

impl Spectrum {
    /// Codes the spectrum of `len` samples. `classes` has one for each block, or is empty.
    pub fn code(
        &mut self,
        coder: &mut impl Coder,
        models: &mut Models,
        order: usize,
        len: usize,
        classes: &[u8],
    ) {
        self.step = coder.field(self.step);
        let blocks = len.div_ceil(bands(order));
        let has_slow = blocks >= SLOW_FROM_BLOCKS;
        self.fast.code(coder, models, order, blocks, classes, !has_slow);
        if has_slow {
            let blocks = blocks.div_ceil(bands(SLOW_ORDER));
            let slow = self.slow.get_or_insert_default();
            slow.code(coder, &mut Models::new(), SLOW_ORDER, blocks, &[], true);
        }
    }

    /// The `len` samples.
    pub fn synthesize(&self, len: usize) -> Vec<i32> {
        let mut lowest = self.slow.as_ref().map_or_else(Vec::new, |slow| slow.synthesize(&[], 0));
        for value in &mut lowest {
            *value = rounded_shift(*value, BASIS_BITS - SLOW_BITS);
        }
        let mut signal = self.fast.synthesize(&lowest, SLOW_BITS);
        signal.truncate(len);
        let (step, bits) = (i64::from(self.step as i32), BASIS_BITS + SLOW_BITS + STEP_BITS);
        vectorized(
            #[inline(always)]
            || {
                for value in &mut signal {
                    *value = ((i64::from(*value) * step + (1 << (bits - 1))) >> bits) as i32;
                }
            },
        );
        signal
    }
}

/// `value / 2^bits`, halves rounded up.
#[inline(always)]
pub fn rounded_shift(value: i32, bits: u32) -> i32 {
    value.wrapping_add(1 << bits >> 1) >> bits
}

/// What has been learnt about coefficients.
pub struct Models {
    lowest: [Number; 4],
    more: [[Bit; 3]; 9],
    nonzero: [[Bit; 8]; 8],
    magnitude: [Number; 16],
}

impl Models {
    pub fn new() -> Self {
        Self {
            lowest: Default::default(),
            more: Default::default(),
            nonzero: Default::default(),
            magnitude: Default::default(),
        }
    }
}

/// The running means, for each band, of the blocks of one class.
#[derive(Clone)]
struct Habit {
    blocks: u32,
    /// Of the magnitude, in 4096ths.
    magnitude: Vec<i32>,
    /// Of whether this band or a higher one was nonzero, in 4096ths.
    reach: Vec<i32>,
}

impl Habit {
    #[inline(always)]
    fn learn(&mut self, magnitudes: &[i32], end: usize) {
        self.blocks += 1;
        let rate = self.blocks.ilog2().min(5);
        for (mean, &magnitude) in self.magnitude.iter_mut().zip(magnitudes) {
            *mean += ((magnitude << 12) - *mean) >> rate;
        }
        for (band, mean) in (0..).zip(&mut self.reach) {
            *mean += ((i32::from(band < end as i32) << 12) - *mean) >> rate;
        }
    }
}

/// Sixteenths of [`Habit::reach`] as contexts, finer near either end.
const REACH_LEVELS: [usize; 17] = [0, 1, 2, 2, 3, 3, 3, 4, 4, 5, 5, 5, 6, 6, 7, 8, 8];

/// The number of bits in `value`, up to `most`.
#[inline(always)]
fn level(value: i32, most: usize) -> usize {
    ((i32::BITS - value.leading_zeros()) as usize).min(most)
}

impl Plane {
    fn code(
        &mut self,
        coder: &mut impl Coder,
        models: &mut Models,
        order: usize,
        blocks: usize,
        classes: &[u8],
        with_lowest: bool,
    ) {
        self.order = order;
        self.width = 1 + coder.bits(order as u32 + 3, self.width.saturating_sub(1) as u32) as usize;
        let width = self.width;
        self.values.resize(blocks * width, 0);
        let habit = Habit { blocks: 0, magnitude: vec![0; width], reach: vec![0; width] };
        let mut habits = vec![habit; if classes.is_empty() { 1 } else { CLASSES }];
        // The magnitudes of this block and the last, band k at k + 1, with zeros either side.
        let (mut now, mut last) = (vec![0; width + 2], vec![0; width + 2]);
        let (mut lowest, mut last_end) = (0i32, 0);
        for (block, values) in self.values.chunks_exact_mut(width).enumerate() {
            now.fill(0);
            if with_lowest {
                let model = &mut models.lowest[level(last[1], 3)];
                let change = coder.signed(model, values[0].wrapping_sub(lowest));
                lowest = lowest.wrapping_add(change);
                (values[0], now[1]) = (lowest, change.unsigned_abs().min(255) as i32);
            }
            let habit = &mut habits[classes.get(block).map_or(0, |&class| usize::from(class))];
            let end = code_block(coder, models, habit, values, &mut now, &last, last_end);
            habit.learn(&now[1..], end);
            (now, last, last_end) = (last, now, end);
        }
    }

    /// The sum of the filters, each times its coefficient, in whole blocks. The coefficients are
    /// shifted left by `bits`; `lowest`, unless empty, stands for band 0 and is not.
    fn synthesize(&self, lowest: &[i32], bits: u32) -> Vec<i32> {
        let bands = bands(self.order);
        let (len, half) = (self.values.len() / self.width * bands, bands / 2);
        let mut sums = vec![0i32; len + bands];
        dispatch!(simd::level(), simd => add_filters(simd, self, lowest, bits, &mut sums));
        // The half block that hangs over each end is folded back.
        for i in 0..half {
            sums[half + i] = sums[half + i].wrapping_add(sums[half - 1 - i]);
            sums[half + len - 1 - i] = sums[half + len - 1 - i].wrapping_add(sums[half + len + i]);
        }
        sums.truncate(half + len);
        sums.drain(..half);
        sums
    }
}

/// See [`Plane::synthesize`]. Most coefficients are zero, so this beats a fast transform.
#[simd]
fn add_filters<S: Simd>(simd: S, plane: &Plane, lowest: &[i32], bits: u32, sums: &mut [i32]) {
    let (bands, basis) = (bands(plane.order), basis(plane.order));
    let mut nonzero = vec![0; plane.width];
    for (block, values) in plane.values.chunks_exact(plane.width).enumerate() {
        let mut count = 1;
        for (band, &value) in values.iter().enumerate().skip(1) {
            nonzero[count] = band;
            count += usize::from(value != 0);
        }
        let frame = sums[block * bands..][..2 * bands].as_chunks_mut::<16>().0;
        for &band in &nonzero[..count] {
            let given = lowest.get(block).filter(|_| band == 0);
            let weight = given.copied().unwrap_or(values[band] << bits);
            for (sums, &taps) in frame.iter_mut().zip(basis[band * 2 * bands..].as_chunks::<16>().0)
            {
                *sums = (i32x16::simd_from(simd, taps) * weight + i32x16::simd_from(simd, *sums))
                    .into();
            }
        }
    }
}

/// Codes the bands of one block from 1 on, and gives the band after the last nonzero one.
#[inline(always)]
fn code_block(
    coder: &mut impl Coder,
    models: &mut Models,
    habit: &Habit,
    values: &mut [i32],
    now: &mut [i32],
    last: &[i32],
    last_end: usize,
) -> usize {
    let width = values.len();
    let wanted_end = values.iter().rposition(|&value| value != 0).map_or(0, |band| band + 1);
    let mut band = 1;
    while band < width {
        let busy = usize::from(last_end > band) + usize::from(now[band] + now[band - 1] > 1);
        let reach = REACH_LEVELS[(habit.reach[band] >> 8) as usize];
        if !coder.bit(&mut models.more[reach][busy], band < wanted_end) {
            break;
        }
        loop {
            let near =
                2 * (now[band] + last[band + 1]) + now[band - 1] + last[band] + last[band + 2];
            let usual = habit.magnitude[band];
            let model = &mut models.nonzero[level(near, 7)][level(usual >> 7, 7)];
            if band + 1 == width || coder.bit(model, values[band] != 0) {
                let expected = near + (usual >> 9);
                let model = &mut models.magnitude[level(expected >> 1, 15)];
                let beyond_one = values[band].unsigned_abs().wrapping_sub(1);
                let magnitude = coder.number(model, beyond_one).wrapping_add(1);
                let negative = coder.flag(values[band] < 0);
                values[band] = if negative { magnitude.wrapping_neg() } else { magnitude } as i32;
                now[band + 1] = magnitude.min(255) as i32;
                band += 1;
                break;
            }
            band += 1;
        }
    }
    band
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sines differ between platforms in their last bits. No tap is so near a half that it matters.
    #[test]
    fn the_fixed_point_basis_is_the_same_everywhere() {
        let mut checksum = crc32fast::Hasher::new();
        for order in 0..ORDERS {
            for tap in lot::basis(bands(order)).into_iter().flatten() {
                let scaled = tap.abs() * f64::from(1 << BASIS_BITS);
                assert!((scaled.fract() - 0.5).abs() > 1e-8);
            }
            basis(order).iter().for_each(|tap| checksum.update(&tap.to_le_bytes()));
        }
        assert_eq!(checksum.finalize(), 198_792_816);
    }
}
