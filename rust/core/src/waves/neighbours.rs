//! A beat's like neighbours, and their mean.
//!
//! The mean is far less noisy than one beat, and fibrillatory waves cancel in it while a P wave
//! stays.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*};
use fearless_simd_macros::simd;

use crate::frontend::like_beats::LikeBeats;
use crate::frontend::like_beats::slide::LAGS;
use crate::frontend::windows::{LEN, MARK, RATE_HZ, Window, Windows};

/// Neighbours are this many beats on each side, if they are within the reach.
pub const EACH_SIDE: usize = 4;
pub const REACH_S: f64 = 4.0;
/// An RR interval that is longer or unknown counts as this long.
pub const LONGEST_RR_S: f64 = 2.0;
/// In steps: how far a neighbour is moved at most, and a wave of it against its complex.
const LONGEST_LAG: usize = 16;
pub const LONGEST_DELAY: usize = LAGS;
/// A neighbour counts from this long after the beat before it, to this long before the next.
const CLEAR_AFTER_S: f64 = 0.12;
const CLEAR_BEFORE_S: f64 = 0.08;

pub struct Neighbour<'a> {
    pub window: &'a Window,
    /// The steps by which it is moved on, to line its complex up.
    pub lag: isize,
    pub intervals_s: [f64; 2],
    weight: f64,
}

/// What lines the neighbours' P and T waves up with a beat's own.
pub struct Delays {
    /// The steps of the beat's QRS complex, which stays where it is.
    pub complex: Range<usize>,
    /// For each neighbour, the steps by which all before its complex, and all after, is moved on.
    pub steps: [[i8; 2]; 2 * EACH_SIDE],
}

impl Delays {
    pub const NONE: Self = Self { complex: 0..0, steps: [[0; 2]; _] };
}

/// The nearest ones come first.
#[inline(always)]
pub fn of(like: &LikeBeats, lead: usize, beat: usize) -> impl Iterator<Item = Neighbour<'_>> {
    let (windows, own) = (&like.windows, &like.windows.of(beat)[lead]);
    let mut chains = [0, 1].map(|side| like.chain(beat, side, REACH_S).fuse());
    (0..2 * EACH_SIDE).filter_map(move |nth| {
        let (other, lag) = chains[nth % 2].next()?;
        let (window, lag) =
            (&windows.of(other)[lead], (lag * (RATE_HZ / windows.fs) as f32).round_ties_even());
        let (intervals_s, weight) = (intervals(windows, other), weight(own, window));
        let is_usable = weight != 0.0 && lag.abs() <= LONGEST_LAG as f32;
        is_usable.then_some(Neighbour { window, lag: lag as isize, intervals_s, weight })
    })
}

/// The seconds from the previous beat and to the next.
#[inline(always)]
pub fn intervals(windows: &Windows, beat: usize) -> [f64; 2] {
    [beat.wrapping_sub(1), beat + 1].map(|other| {
        let interval = windows.marks.get(other).map(|mark| mark.abs_diff(windows.marks[beat]));
        interval.map_or(LONGEST_RR_S, |samples| LONGEST_RR_S.min(samples as f64 / windows.fs))
    })
}

/// The mean slope of the beat and its neighbours, in the unit of the beat's window, and the sum of
/// their weights.
#[simd]
pub fn mean_slope<S: Simd>(
    simd: S,
    like: &LikeBeats,
    lead: usize,
    beat: usize,
    delays: &Delays,
) -> ([f32; LEN], f64) {
    let (own, mut support) = (&like.windows.of(beat)[lead], 1.0);
    let mut sums = Sums { slopes: [0.0; _], weights: [0.0; _] };
    sums.slopes[MARGIN..][..LEN].copy_from_slice(&slopes(simd, own));
    sums.weights[MARGIN..][..LEN].copy_from_slice(own.known());
    for (other, steps) in of(like, lead, beat).zip(delays.steps) {
        support += other.weight;
        if steps == [0; 2] {
            sums.add(simd, &other, own.unit, 0..LEN, 0);
            continue;
        }
        // What a delay would move into the complex is left out.
        let ([p, t], Range { start, end }) = (steps.map(isize::from), delays.complex.clone());
        let back = |step: usize, delay: isize| step.saturating_add_signed(-other.lag - delay);
        for (part, delay) in [
            (0..back(start, p.max(0)), p),
            (back(start, 0)..back(end, 0), 0),
            (back(end, t.min(0))..LEN, t),
        ] {
            sums.add(simd, &other, own.unit, part, delay);
        }
    }
    let mut mean = [0.0; LEN];
    for (at, mean) in mean.iter_mut().enumerate() {
        let weight = sums.weights[MARGIN + at];
        *mean = sums.slopes[MARGIN + at] / if weight > 1e-3 { weight } else { 1e-3 };
    }
    (mean, support)
}

const MARGIN: usize = LONGEST_LAG + LONGEST_DELAY;

struct Sums {
    slopes: [f32; LEN + 2 * MARGIN],
    weights: [f32; LEN + 2 * MARGIN],
}

impl Sums {
    /// Adds a `part` of the neighbour's window, `delay` steps later than its complex.
    #[inline(always)]
    fn add<S: Simd>(
        &mut self,
        simd: S,
        &Neighbour { window, lag, intervals_s: [before, after], weight }: &Neighbour,
        unit: f64,
        part: Range<usize>,
        delay: isize,
    ) {
        let (lanes, zero) = (f32x16::from_fn(simd, |lane| lane as f32), f32x16::splat(simd, 0.0));
        let (gain, known) = ((weight * window.unit / unit) as f32, window.known());
        let clear = between(before - CLEAR_AFTER_S, after - CLEAR_BEFORE_S);
        let clear = clear.start.max(part.start)..clear.end.min(part.end);
        let (start, end) = (clear.start as i32 as f32, clear.end as i32 as f32);
        for first in (clear.start / 16..clear.end.div_ceil(16).min(LEN / 16)).map(|it| 16 * it) {
            let index = lanes + first as i32 as f32;
            let is_clear = index.simd_ge(start) & index.simd_lt(end);
            let slope = is_clear.select(window.slopes(simd, first) * gain, zero);
            let known = f32x16::from_slice(simd, &known[first..][..16]);
            let share = is_clear.select(known * weight as f32, zero);
            let at = (first + MARGIN).wrapping_add_signed(lag + delay);
            for (sums, term) in
                [(&mut self.slopes[at..][..16], slope), (&mut self.weights[at..][..16], share)]
            {
                (f32x16::from_slice(simd, sums) + term).store_slice(sums);
            }
        }
    }
}

#[inline(always)]
pub fn slopes<S: Simd>(simd: S, window: &Window) -> [f32; LEN] {
    let mut slopes = [0.0; LEN];
    for (group, slopes) in slopes.as_chunks_mut().0.iter_mut().enumerate() {
        window.slopes(simd, 16 * group).store_array(slopes);
    }
    slopes
}

/// The samples of a window from `before_s` ahead of the mark to `after_s` past it.
#[inline(always)]
pub fn between(before_s: f64, after_s: f64) -> Range<usize> {
    MARK.saturating_sub((before_s * RATE_HZ) as usize)..LEN.min(MARK + (after_s * RATE_HZ) as usize)
}

/// How much a like beat counts in the mean for `own`: less if it is noisier, or far smaller.
#[inline(always)]
fn weight(own: &Window, other: &Window) -> f64 {
    let ratio = other.size / own.size;
    if ratio > 1.0 { (ratio * ratio).recip() } else { (2.0 * ratio).min(1.0) }
}
