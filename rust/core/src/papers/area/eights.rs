//! Loops over eight samples at a time. The last eight run past the end, so buffers have room there.

use fearless_simd::{f64x8, prelude::*};

const ROOM: usize = 8;

/// The eights that hold `count` values from `first` on.
#[inline(always)]
pub fn eights(values: &[f64], first: usize, count: usize) -> &[[f64; 8]] {
    &values[first..].as_chunks().0[..count.div_ceil(8)]
}

/// `first` and the seven whole numbers after it.
#[inline(always)]
pub fn counting<S: Simd>(simd: S, first: isize) -> f64x8<S> {
    f64x8::simd_from(simd, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]) + first as f64
}

/// The first `len` values of `buffer` and the room after them, as they were left.
#[inline(always)]
pub fn with_room(buffer: &mut Vec<f64>, len: usize) -> &mut [f64] {
    if buffer.len() < len + ROOM {
        buffer.resize(len + ROOM, 0.0);
    }
    &mut buffer[..len + ROOM]
}

/// Fills `count` values of `out`, and some of its room, with `eight(0)`, `eight(1)` and so on.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "this bound spares `eight` its checks")]
pub fn fill<S: Simd>(out: &mut [f64], count: usize, mut eight: impl FnMut(usize) -> f64x8<S>) {
    let out = &mut out.as_chunks_mut().0[..count.div_ceil(8)];
    for group in 0..count.div_ceil(8) {
        out[group] = eight(group).into();
    }
}

/// The index of the first highest of `count` scores.
#[inline(always)]
pub fn first_highest<S: Simd>(simd: S, count: usize, eight: impl Fn(usize) -> f64x8<S>) -> usize {
    let mut indices = counting(simd, 0);
    let (mut highest, mut places) = (f64x8::splat(simd, f64::MIN), indices);
    for group in 0..count.div_ceil(8) {
        let scores =
            indices.simd_lt(count as isize as f64).select(eight(group), f64::MIN.simd_into(simd));
        places = scores.simd_gt(highest).select(indices, places);
        (highest, indices) = (highest.max(scores), indices + 8.0);
    }
    let are_highest = highest.simd_eq(highest.reduce_max());
    are_highest.select(places, indices).reduce_min() as u32 as usize
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;

    #[test]
    fn the_first_of_equals_wins_and_the_room_does_not_count() {
        let mut scores = [0.0; 24];
        (scores[6], scores[9], scores[11]) = (2.0, 2.0, 3.0);
        let found = [3, 11, 12].map(|count| {
            dispatch!(crate::simd::level(), simd => first_highest(simd, count, |group| eights(&scores, 0, count)[group].simd_into(simd)))
        });
        assert_eq!(found, [0, 6, 11]);
    }
}
