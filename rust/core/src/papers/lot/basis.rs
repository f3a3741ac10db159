//! The filters of the bank, straight from their definition.

use std::f64::consts::PI;

/// The angle of each plane rotation of the odd filters, in radians. The paper gives none; with
/// this one, the coding gain of 32 channels is within 0.04 dB of the best set of angles.
pub(super) const ROTATION: f64 = 0.16 * PI;

/// The factor that gives row `k` of a DCT-II of `size` points a norm of 1.
pub(super) fn dct_scale(k: usize, size: usize) -> f64 {
    (if k == 0 { 1.0 } else { 2.0 } / size as f64).sqrt()
}

/// The bank's orthonormal filters, lowest band first: `channels` rows of `2 * channels` taps.
///
/// Even rows are symmetric and odd rows antisymmetric. Every row but the first sums to zero.
/// `channels` is even.
pub fn basis(channels: usize) -> Vec<Vec<f64>> {
    lowest_filters(channels, channels)
}

/// The first `count` rows of [`basis`]. `count` is even.
pub(super) fn lowest_filters(channels: usize, count: usize) -> Vec<Vec<f64>> {
    let dct = |k: usize, n: usize| {
        dct_scale(k, channels) * (PI * k as f64 * (n as f64 + 0.5) / channels as f64).cos()
    };
    let filter = |k: usize| -> Vec<f64> {
        let half: Vec<_> = (0..channels).map(|n| (dct(k & !1, n) - dct(k | 1, n)) / 2.0).collect();
        let sign = if k.is_multiple_of(2) { 1.0 } else { -1.0 };
        half.iter().copied().chain(half.iter().rev().map(|tap| sign * tap)).collect()
    };
    // Each odd filter is rotated with the next one.
    let mut rows: Vec<_> = (0..channels.min(count + 2)).map(filter).collect();
    let (sin, cos) = ROTATION.sin_cos();
    for upper in (3..rows.len()).step_by(2) {
        let (below, above) = rows.split_at_mut(upper);
        for (low, high) in below[upper - 2].iter_mut().zip(&mut above[0]) {
            (*low, *high) = (cos * *low - sin * *high, sin * *low + cos * *high);
        }
    }
    rows.truncate(count);
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filters_are_orthonormal_and_their_tails_orthogonal() {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let rows = basis(16);
        for (i, a) in rows.iter().enumerate() {
            for (j, b) in rows.iter().enumerate() {
                assert!((dot(a, b) - f64::from(i == j)).abs() < 1e-14);
                assert!(dot(&a[16..], &b[..16]).abs() < 1e-14);
            }
        }
    }
}
