//! The strength of the slope in the LOT's subbands, frame by frame, and its levels over seconds.

use std::array::from_fn;
use std::ops::Range;
use std::sync::LazyLock;

use fearless_simd::{f32x4, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::vector::{larger, load, smaller};
use crate::papers::lot;

/// Frames (of two points of the grid) in a cell, which lasts 0.71 s.
pub const CELL_FRAMES: usize = 32;
pub const CELL_POINTS: usize = 2 * CELL_FRAMES;
/// How many cells to either side the surroundings of a cell reach, with the filters' tails.
pub const REACH_CELLS: usize = 12;

/// Cells that are measured at a time, so that their frames stay in the cache.
pub const TILE_CELLS: usize = 96;
/// Cells whose frames are kept from the tile before: those that wait for their surroundings, and
/// the 1.5 s before them.
const KEPT_CELLS: usize = REACH_CELLS + 3;
/// Frames that are measured ahead of a tile, for the windows that start in it.
const AHEAD: usize = 16;
const FRAMES: usize = (KEPT_CELLS + TILE_CELLS) * CELL_FRAMES + AHEAD;

/// Of the eight bands, each 5.6 Hz wide, the top three hold little but noise.
const BANDS: usize = 5;

/// The first half of each filter; the second is its mirror image, negated in odd bands.
static HALF_FILTERS: LazyLock<[[f32; 8]; BANDS]> = LazyLock::new(|| {
    let basis = lot::basis(8);
    from_fn(|band| from_fn(|tap| basis[band][tap] as f32))
});

/// The latest frames, and all cells so far. Frame `f` is centred between points `2f - 1` and `2f`.
#[repr(C, align(64))]
pub struct Envelope {
    /// The root of the energy from 6 to 28 Hz.
    pub strength: [f32; FRAMES],
    /// The magnitude below 6 Hz.
    pub low: [f32; FRAMES],
    /// The magnitude from 17 to 28 Hz.
    pub high: [f32; FRAMES],
    /// The greatest strength in this frame and the next seven.
    pub peak_of_8: [f32; FRAMES],
    /// The mean strength of this frame and the next seven.
    pub mean_of_8: [f32; FRAMES],
    /// The first cell of the latest tile.
    tile_start: usize,
    pub cells: Vec<Cell>,
}

impl Default for Envelope {
    fn default() -> Self {
        let [strength, low, high, peak_of_8, mean_of_8] = [[0.0; FRAMES]; 5];
        Self { strength, low, high, peak_of_8, mean_of_8, tile_start: 0, cells: Vec::new() }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Cell {
    /// The greatest strength.
    pub peak: f32,
    /// The mean strength, its least over 8 frames, and the mean low and high magnitudes.
    pub levels: [f32; 4],
}

/// The levels in the seconds around a cell. Pairs are (before, after) or (near, wide).
pub struct Surroundings {
    pub peaks: [f32; 2],
    /// The usual strength of a beat: one artifact does not move it.
    pub usual: [f32; 2],
    pub means: [f32; 2],
    pub floors: [f32; 2],
    pub low: f32,
    pub high: f32,
}

impl Envelope {
    /// Measures the next tile of `slope`. Tiles are full but for the last, start with cell 1, and
    /// leave out the last cell.
    #[simd]
    pub fn measure<S: Simd>(&mut self, simd: S, slope: &[f32], tile: Range<usize>) {
        let Self { strength, low, high, peak_of_8, mean_of_8, tile_start, cells } = self;
        *tile_start = tile.start;
        let fresh = KEPT_CELLS * CELL_FRAMES..(KEPT_CELLS + tile.len()) * CELL_FRAMES;
        let mut first = fresh.start;
        if tile.start == 1 {
            *cells = vec![Cell::default()];
        } else {
            for sequence in [&mut *strength, low, high, peak_of_8, mean_of_8] {
                sequence.copy_within(TILE_CELLS * CELL_FRAMES.., 0);
            }
            first += AHEAD;
        }

        // The even and odd points are parted well before they are read at shifted places, so that
        // the stores have landed.
        const RUN: usize = 256;
        let filters = &*HALF_FILTERS;
        let (mut even, mut odd) = ([0.0; RUN + 16], [0.0; RUN + 16]);
        for run in (first..fresh.end + AHEAD).step_by(RUN) {
            let count = RUN.min(fresh.end + AHEAD - run);
            let points = &slope[tile.start * CELL_POINTS + 2 * (run - fresh.start) - 8..];
            let planes = even.as_chunks_mut::<16>().0.iter_mut().zip(odd.as_chunks_mut::<16>().0);
            for ((even, odd), points) in planes.zip(points[..2 * count + 32].as_chunks::<32>().0) {
                let (first, second) = (load(simd, points, 0), load(simd, points, 16));
                (*even, *odd) = (first.unzip_low(second).into(), first.unzip_high(second).into());
            }
            for offset in (0..count).step_by(16) {
                let [b0, b1, b2, b3, b4] = subbands(simd, filters, &even[offset..], &odd[offset..]);
                let energy = b1.mul_add(b1, b2.mul_add(b2, b3.mul_add(b3, b4 * b4)));
                let here = run + offset..run + offset + 16;
                energy.sqrt().store_slice(&mut strength[here.clone()]);
                b0.abs().store_slice(&mut low[here.clone()]);
                (b3.abs() + b4.abs()).store_slice(&mut high[here]);
            }
        }

        for frame in fresh.step_by(CELL_FRAMES) {
            let (peaks, means) =
                (&mut peak_of_8[frame..frame + 32], &mut mean_of_8[frame..frame + 32]);
            let mut floor = f32x16::splat(simd, f32::MAX);
            for half in [0, 16] {
                let ahead = &strength[frame + half..][..23];
                let (mut peak, mut sum) = (load(simd, ahead, 0), load(simd, ahead, 0));
                for shift in 1..8 {
                    let next = load(simd, ahead, shift);
                    (peak, sum) = (peak.max(next), sum + next);
                }
                peak.store_slice(&mut peaks[half..half + 16]);
                (sum * 0.125).store_slice(&mut means[half..half + 16]);
                floor = floor.min(sum * 0.125);
            }
            cells.push(Cell {
                peak: larger(larger(peaks[0], peaks[8]), larger(peaks[16], peaks[24])),
                levels: [
                    (means[0] + means[8] + means[16] + means[24]) / 4.0,
                    floor.reduce_min(),
                    (load(simd, low, frame) + load(simd, low, frame + 16)).reduce_sum() / 32.0,
                    (load(simd, high, frame) + load(simd, high, frame + 16)).reduce_sum() / 32.0,
                ],
            });
        }
    }

    /// Where the frames of a recent `cell` start in the sequences.
    pub fn first_frame(&self, cell: usize) -> usize {
        (cell + KEPT_CELLS - self.tile_start) * CELL_FRAMES
    }

    /// `cell` has [`REACH_CELLS`] before it, and one fewer measured after it.
    #[inline(always)]
    pub fn surroundings<S: Simd>(&self, simd: S, cell: usize) -> Surroundings {
        let cells = &self.cells[cell - 10..=cell + 10];
        let peak_of_3 = |first: usize| {
            larger(larger(cells[first].peak, cells[first + 1].peak), cells[first + 2].peak)
        };
        let before = [peak_of_3(0), peak_of_3(3), peak_of_3(6)];
        let after = [peak_of_3(12), peak_of_3(15), peak_of_3(18)];
        let top = |[a, b, c]: [f32; 3]| larger(larger(a, b), c);
        let median = |[a, b, c]: [f32; 3]| larger(smaller(a, b), smaller(larger(a, b), c));
        let (near, wide) = (mean_levels(simd, &cells[9..=11]), mean_levels(simd, &cells[6..=14]));
        Surroundings {
            peaks: [top(before), top(after)],
            usual: [median(before), median(after)],
            means: [near[0], wide[0]],
            floors: [near[1], wide[1]],
            low: near[2],
            high: near[3],
        }
    }
}

#[inline(always)]
fn mean_levels<S: Simd>(simd: S, cells: &[Cell]) -> [f32; 4] {
    let mut sum = f32x4::splat(simd, 0.0);
    for cell in cells {
        sum += f32x4::from_slice(simd, &cell.levels);
    }
    (sum * (1.0 / cells.len() as f32)).into()
}

/// Sixteen frames of each band, from the even and odd points that start at the first frame.
#[inline(always)]
fn subbands<S: Simd>(
    simd: S,
    filters: &[[f32; 8]; BANDS],
    even: &[f32],
    odd: &[f32],
) -> [f32x16<S>; BANDS] {
    let planes = [&even[..23], &odd[..23]];
    let mut bands = [f32x16::splat(simd, 0.0); BANDS];
    for tap in 0..8 {
        let early = load(simd, planes[tap % 2], tap / 2);
        let late = load(simd, planes[1 - tap % 2], 7 - tap / 2);
        let folded = [early + late, early - late];
        for (index, (band, filter)) in bands.iter_mut().zip(filters).enumerate() {
            *band = folded[index % 2].mul_add(filter[tap], *band);
        }
    }
    bands
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;

    #[test]
    fn the_strength_is_that_of_the_lot_bands() {
        let slope: Vec<_> =
            (0..16 * CELL_POINTS).map(|point| (point as f32).powi(2).sin()).collect();
        let mut envelope = Envelope::default();
        dispatch!(crate::simd::level(), simd => envelope.measure(simd, &slope, 1..15));
        for frame in CELL_FRAMES..15 * CELL_FRAMES {
            let band = |filter: &Vec<f64>| -> f64 {
                filter.iter().zip(&slope[2 * frame - 8..]).map(|(tap, &x)| tap * f64::from(x)).sum()
            };
            let energy: f64 = lot::basis(8)[1..BANDS].iter().map(|row| band(row).powi(2)).sum();
            let strength = envelope.strength[envelope.first_frame(0) + frame];
            assert!((f64::from(strength) - energy.sqrt()).abs() < 1e-5);
        }
    }
}
