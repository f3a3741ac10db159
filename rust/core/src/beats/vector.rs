//! Small pieces of arithmetic that the stages share.

use fearless_simd::{f32x8, f32x16, prelude::*};

/// Features are clipped to this many doublings either way.
const LOG_LIMIT: f32 = 10.0;

/// The 16 values from `start` on.
#[inline(always)]
pub fn load<S: Simd>(simd: S, values: &[f32], start: usize) -> f32x16<S> {
    f32x16::from_slice(simd, &values[start..start + 16])
}

/// One instruction, where `f32::max` spends three on NaN.
#[inline(always)]
pub fn larger(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn smaller(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

/// A ratio as a feature: a third of its binary logarithm, read off its bits, which is exact at
/// powers of two and straight between them.
#[inline(always)]
pub fn log_feature(ratio: f32) -> f32 {
    let log = ratio.to_bits() as i32 as f32 / (1 << 23) as f32 - 127.0;
    smaller(larger(log, -LOG_LIMIT), LOG_LIMIT) * (1.0 / 3.0)
}

/// The products of the 180 ms around `one` with those around `other`, moved from 4 points earlier
/// to 3 later.
#[inline(always)]
pub fn shifted_products<S: Simd>(simd: S, slope: &[f32], one: i32, other: i32) -> f32x8<S> {
    let pattern = &slope[one as usize - 7..][..16];
    let shifted = &slope[other as usize - 11..][..23];
    let mut sums = [f32x8::splat(simd, 0.0); 4];
    for (tap, &value) in pattern.iter().enumerate() {
        sums[tap % 4] =
            f32x8::from_slice(simd, &shifted[tap..tap + 8]).mul_add(value, sums[tap % 4]);
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// The first lane that holds the greatest of `values`.
#[inline(always)]
pub fn top_lane<S: Simd>(values: f32x8<S>) -> usize {
    values.simd_ge(values.reduce_max()).to_bitmask().trailing_zeros().min(7) as usize
}

/// The greatest of `products`, between two shifts if it lies there.
#[inline(always)]
pub fn peak_product<S: Simd>(products: f32x8<S>) -> f32 {
    let middle = top_lane(products).clamp(1, 6);
    summit(products[middle - 1], products.reduce_max(), products[middle + 1])
}

/// The top of the parabola through three products, since the grid is coarse.
#[inline(always)]
pub fn summit(left: f32, top: f32, right: f32) -> f32 {
    let bend = larger(2.0 * top - left - right, f32::MIN_POSITIVE);
    top + (right - left) * ((right - left) / (8.0 * bend))
}

/// A cosine as a feature: from 0 for unrelated shapes to about 3 for the same one.
#[inline(always)]
pub fn likeness_feature(cosine: f32) -> f32 {
    -2.0 * log_feature(1.04 - smaller(larger(cosine, 0.0), 1.0))
}

/// The rise of the signal over 44 ms, at 16 points from `start` on. It keeps P and T waves, and
/// sheds most of the noise.
#[inline(always)]
pub fn slow_slope<S: Simd>(simd: S, slope: &[f32], start: usize) -> f32x16<S> {
    let near = &slope[start - 2..start + 17];
    (load(simd, near, 0) + load(simd, near, 1)) + (load(simd, near, 2) + load(simd, near, 3))
}

/// The root of the slope's energy in the 180 ms around `at`.
#[inline(always)]
pub fn size_at<S: Simd>(simd: S, slope: &[f32], at: usize) -> f32 {
    let window = load(simd, slope, at - 7);
    (window * window).reduce_sum().sqrt()
}
