//! Fast analysis and synthesis: a DCT of each block, butterflies between neighbouring blocks, and
//! the rotations of the odd bands.
//!
//! A frame is two adjacent blocks of `channels` samples. The signal is mirrored to fill its last
//! block, then mirrored at both ends; the filters' symmetry makes that exactly invertible.

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::basis::{ROTATION, dct_scale};
use super::dct::{Dct, LANES, Row};
use crate::{Error, Lead, Result, Runner, simd};

/// An analysis and synthesis bank. Subbands are stored band after band, lowest first.
#[derive(Debug, Clone)]
pub struct FilterBank {
    channels: usize,
    hop: usize,
}

impl FilterBank {
    pub fn new(channels: usize, hop: usize) -> Result<Self> {
        if channels < 2 || !channels.is_power_of_two() || (hop != channels && hop != channels / 2) {
            return Err(Error::Argument(format!(
                "a LOT has a power of two of channels, and a hop of as many samples or half as \
                 many; not {channels} channels and a hop of {hop}"
            )));
        }
        Ok(Self { channels, hop })
    }

    /// The length of each subband of `len` samples.
    pub fn frames(&self, len: usize) -> usize {
        if len == 0 { 0 } else { (len.div_ceil(self.channels) + 1) * self.lag() - 1 }
    }

    /// Fills `subbands`, which holds `channels * frames(lead.len())` values.
    pub fn analyze(&self, lead: Lead<'_>, subbands: &mut [f64], runner: Runner<'_>) -> Result<()> {
        self.check_sizes(lead.len(), subbands.len())?;
        dispatch!(simd::level(), simd => analyze(simd, self, lead, subbands, runner))
    }

    /// Fills `signal` from its `channels * frames(signal.len())` subband values.
    pub fn synthesize(
        &self,
        subbands: &[f64],
        signal: &mut [f64],
        runner: Runner<'_>,
    ) -> Result<()> {
        self.check_sizes(signal.len(), subbands.len())?;
        dispatch!(simd::level(), simd => synthesize(simd, self, subbands, signal, runner))
    }

    fn check_sizes(&self, samples: usize, values: usize) -> Result<()> {
        let expected = self.channels * self.frames(samples);
        if values == expected {
            return Ok(());
        }
        Err(Error::Argument(format!(
            "{samples} samples have {expected} subband values, not {values}"
        )))
    }

    /// Hops from a frame's first block to its second.
    fn lag(&self) -> usize {
        self.channels / self.hop
    }

    /// The first sample of a block. Frame `k` is blocks `k` and `k + lag`.
    fn block_start(&self, block: usize) -> isize {
        (block * self.hop) as isize - (self.lag() * self.channels / 2) as isize
    }
}

/// Tiles between two looks at the runner.
const CHECK_EVERY: usize = 64;

#[simd]
fn analyze<S: Simd>(
    _: S,
    bank: &FilterBank,
    lead: Lead<'_>,
    subbands: &mut [f64],
    runner: Runner<'_>,
) -> Result<()> {
    let (channels, frames, lag) = (bank.channels, bank.frames(lead.len()), bank.lag());
    let mut dct = Dct::new(channels);
    let scales = pair_scales(channels, 0.5);
    let mut samples = vec![0.0; (LANES - 1) * bank.hop + channels];
    for (tile, first) in (0..frames).step_by(LANES - lag).enumerate() {
        if tile.is_multiple_of(CHECK_EVERY) {
            runner.check()?;
        }
        read_mirrored(lead, channels, bank.block_start(first), &mut samples);
        for (lane, block) in samples.windows(channels).step_by(bank.hop).take(LANES).enumerate() {
            for (row, &sample) in dct.rows.iter_mut().zip(block) {
                row[lane] = sample;
            }
        }
        dct.forward();
        for (pair, [even, odd]) in dct.rows.as_chunks_mut().0.iter_mut().enumerate() {
            let scales = scales[pair.min(1)];
            let (mut head, mut tail) = ([0.0; LANES], [0.0; LANES + 2]);
            for lane in 0..LANES {
                head[lane] = even[lane] * scales[0] - odd[lane] * scales[1];
                tail[lane] = even[lane] * scales[0] + odd[lane] * scales[1];
            }
            let tail = &tail[lag..lag + LANES];
            for lane in 0..LANES {
                (even[lane], odd[lane]) = (head[lane] + tail[lane], head[lane] - tail[lane]);
            }
        }
        let turn = ROTATION.sin_cos();
        for upper in (3..channels).step_by(2) {
            rotate(&mut dct.rows, upper, turn);
        }
        let count = (LANES - lag).min(frames - first);
        for (band, row) in subbands.chunks_exact_mut(frames).zip(&dct.rows) {
            band[first..first + count].copy_from_slice(&row[..count]);
        }
    }
    Ok(())
}

#[simd]
fn synthesize<S: Simd>(
    _: S,
    bank: &FilterBank,
    subbands: &[f64],
    signal: &mut [f64],
    runner: Runner<'_>,
) -> Result<()> {
    let (channels, frames, lag) = (bank.channels, bank.frames(signal.len()), bank.lag());
    if frames == 0 {
        return Ok(());
    }
    let mut dct = Dct::new(channels);
    // At the half hop every sample lies in two blocks, and is their mean.
    let scales = pair_scales(channels, 0.5 / lag as f64);
    let mut cleared = 0;
    for (tile, first) in (lag - 1..=frames).step_by(LANES - lag).enumerate() {
        if tile.is_multiple_of(CHECK_EVERY) {
            runner.check()?;
        }
        for (k, (band, row)) in subbands.chunks_exact(frames).zip(&mut dct.rows).enumerate() {
            read_frames(band, k, first as isize - lag as isize, lag, row);
        }
        let turn = (-ROTATION).sin_cos();
        for upper in (3..channels).step_by(2).rev() {
            rotate(&mut dct.rows, upper, turn);
        }
        for (pair, [even, odd]) in dct.rows.as_chunks_mut().0.iter_mut().enumerate() {
            let scales = scales[pair.min(1)];
            let (mut head, mut tail) = ([0.0; LANES + 2], [0.0; LANES]);
            for lane in 0..LANES {
                (head[lane], tail[lane]) = (even[lane] + odd[lane], even[lane] - odd[lane]);
            }
            let head = &head[lag..lag + LANES];
            for lane in 0..LANES {
                even[lane] = (tail[lane] + head[lane]) * scales[0];
                odd[lane] = (tail[lane] - head[lane]) * scales[1];
            }
        }
        dct.transposed();
        // Cleared just before they are added to, the samples cross the memory bus only once.
        let end = ((first + LANES) * bank.hop + channels).min(signal.len());
        signal[cleared..end].fill(0.0);
        cleared = end;
        for lane in 0..LANES - lag {
            let start = bank.block_start(first + lane);
            let rows = &dct.rows[(-start).max(0) as usize..];
            let inside = signal.get_mut(start.max(0) as usize..).unwrap_or_default();
            for (sample, row) in inside.iter_mut().zip(rows) {
                *sample += row[lane];
            }
        }
    }
    Ok(())
}

/// `weight` times the DCT's scales, for the first pair of bands and for every later pair.
fn pair_scales(channels: usize, weight: f64) -> [[f64; 2]; 2] {
    [[0, 1], [2, 3]].map(|pair| pair.map(|k| dct_scale(k, channels) * weight))
}

/// Rotates the plane of rows `upper - 2` and `upper`.
#[inline(always)]
fn rotate(rows: &mut [Row], upper: usize, (sin, cos): (f64, f64)) {
    let (below, above) = rows.split_at_mut(upper);
    for (low, high) in below[upper - 2].iter_mut().zip(&mut above[0]) {
        (*low, *high) = (cos * *low - sin * *high, sin * *low + cos * *high);
    }
}

/// Fills `out` with the extended signal from sample `start` on.
fn read_mirrored(lead: Lead<'_>, channels: usize, start: isize, out: &mut [f64]) {
    if start >= 0 && start as usize + out.len() <= lead.len() {
        return lead.read(start as usize, out);
    }
    let mirror = |index: isize, len: usize| {
        let phase = index.rem_euclid(2 * len as isize);
        phase.min(2 * len as isize - 1 - phase)
    };
    let whole_blocks = lead.len().next_multiple_of(channels);
    for (index, slot) in (start..).zip(out) {
        *slot = lead.get(mirror(mirror(index, whole_blocks), lead.len()) as usize);
    }
}

/// Fills `row` with band `k` from frame `start` on. The frame just outside either end is the
/// mirror image of one inside, which only changes the sign of the odd bands.
#[inline(always)]
fn read_frames(band: &[f64], k: usize, start: isize, lag: usize, row: &mut Row) {
    if let Some(inside) = band.get(start as usize..).and_then(<[f64]>::first_chunk) {
        *row = *inside;
        return;
    }
    let sign = if k.is_multiple_of(2) { 1.0 } else { -1.0 };
    for (frame, slot) in (start..).zip(row) {
        *slot = match usize::try_from(frame) {
            Err(_) => sign * band[lag - 1],
            Ok(frame) => band.get(frame).copied().unwrap_or(sign * band[band.len() - lag]),
        };
    }
}
