//! Builds the median beat of one lead.

use std::ops::Range;

use fearless_simd::{dispatch, f32x8, prelude::*};
use fearless_simd_macros::simd;

use super::usual_beats::LikeBeat;
use super::{Block, FEWEST_BEATS};
use crate::frontend::like_beats::spread;
use crate::frontend::windows::{Cutter, LEVELS, MARK, Window};
use crate::simd;

/// The beats of a median, spread over its half minute.
const MOST_BEATS: usize = 9;
/// The beats are brought to one level from 200 to 60 ms before their marks.
const LEVELLED: Range<usize> = MARK - 24..MARK - 6;

/// None if too few of `beats` are clean and whole.
pub fn in_lead(
    cutter: &mut Cutter,
    block: &Block,
    lead: usize,
    beats: &[LikeBeat],
) -> Option<Window> {
    let signal = &block.signal.leads()[lead];
    let is_usable = |&mark: &usize| cutter.fits(signal, mark) && block.is_clean(lead, mark);
    let marks: Vec<_> = beats.iter().map(|beat| beat.mark).filter(is_usable).collect();
    let (mut windows, mut count) = ([Window::FLAT; MOST_BEATS], 0);
    for &mark in spread(&marks, MOST_BEATS) {
        cutter.cut(signal, mark, &mut windows[count]);
        count += usize::from(windows[count].is_whole());
    }
    (count >= FEWEST_BEATS)
        .then(|| dispatch!(simd::level(), simd => median(simd, &windows[..count])))
}

/// The mean of the middle third, which is less noisy than the middle one. Its unit is of no account.
#[simd]
fn median<S: Simd>(simd: S, windows: &[Window]) -> Window {
    let (count, zero) = (windows.len(), f32x8::splat(simd, 0.0));
    let largest = windows.iter().map(|window| window.unit).fold(f64::MIN_POSITIVE, f64::max);
    // Rows that no beat fills sort last.
    let mut rows = [[f32::MAX; LEVELS]; MOST_BEATS];
    for (row, Window { levels, unit, .. }) in rows.iter_mut().zip(windows) {
        let level = levels[LEVELLED].iter().sum::<f32>() / LEVELLED.len() as f32;
        let gain = (unit / largest) as f32;
        row.iter_mut().zip(levels).for_each(|(point, own)| *point = (own - level) * gain);
    }
    let mut median = Window::FLAT;
    for (group, out) in median.levels.as_chunks_mut().0.iter_mut().enumerate() {
        // Sorts eight columns at once, by insertion.
        let mut sorted = [zero; MOST_BEATS];
        for last in 0..MOST_BEATS {
            let mut rising = f32x8::from_slice(simd, &rows[last][8 * group..][..8]);
            for lower in &mut sorted[..last] {
                (*lower, rising) = (lower.min(rising), lower.max(rising));
            }
            sorted[last] = rising;
        }
        let mut sum = zero;
        for (row, values) in sorted.into_iter().enumerate() {
            sum += if (count / 3..count - count / 3).contains(&row) { values } else { zero };
        }
        sum.store_array(out);
    }
    median
}
