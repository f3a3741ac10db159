//! Slides one wave along another, at 16 lags in one vector. Every comparison of shapes rests on it.

use fearless_simd::{f32x16, prelude::*};

pub const LAGS: usize = 16;
/// The lane at which the two waves lie as they were given.
pub const NO_LAG: usize = LAGS / 2;

/// How a wave fits a pattern.
#[derive(Clone, Copy)]
pub struct Fit {
    pub likeness: f32,
    /// Steps by which the wave lies later than the pattern.
    pub lag: f32,
}

impl Fit {
    pub const NONE: Self = Self { likeness: -1.0, lag: 0.0 };
}

/// The products of `pattern`, a multiple of 4 long, with `wave` from each of its first places on.
#[inline(always)]
pub fn products<S: Simd>(simd: S, wave: &[f32], pattern: &[f32]) -> f32x16<S> {
    let mut sums = [f32x16::splat(simd, 0.0); 4];
    for (group, taps) in pattern.as_chunks::<4>().0.iter().enumerate() {
        let wave = &wave[4 * group..][..LAGS + 3];
        for tap in 0..4 {
            sums[tap] += f32x16::from_slice(simd, &wave[tap..tap + LAGS]) * taps[tap];
        }
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// The energies of `len` values of `wave`, from each of its first places on.
#[inline(always)]
pub fn energies<S: Simd>(simd: S, wave: &[f32], len: usize) -> f32x16<S> {
    let (wave, mut sums) = (&wave[..len + LAGS - 1], [f32x16::splat(simd, 0.0); 4]);
    for tap in 0..len {
        let values = f32x16::from_slice(simd, &wave[tap..tap + LAGS]);
        sums[tap % 4] += values * values;
    }
    (sums[0] + sums[1]) + (sums[2] + sums[3])
}

/// The best lag, between two lanes if it lies there.
#[inline(always)]
pub fn peak<S: Simd>(by_lag: f32x16<S>) -> Fit {
    let top = by_lag.reduce_max();
    let at = (by_lag.simd_eq(top).to_bitmask().trailing_zeros() as usize).min(LAGS - 1);
    let (values, lag) = (by_lag.as_slice(), at as f32 - NO_LAG as f32);
    if at == 0 || at == LAGS - 1 {
        return Fit { likeness: top, lag: if top > 0.0 { lag } else { 0.0 } };
    }
    let (tilt, bend) =
        (values[at + 1] - values[at - 1], 2.0 * top - values[at - 1] - values[at + 1]);
    let part = 0.5 * tilt / bend.max(1e-9);
    // A correlation's crest is that of a cosine, and a parabola pulls it towards the middle lane.
    let curve = (bend / top.max(1e-9)).min(1.0);
    let part = part * (1.0 + curve * (0.25 - part * part) / 3.0);
    Fit { likeness: top + 0.25 * tilt * part, lag: lag + part }
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;

    #[test]
    fn the_peak_of_a_narrow_crest_is_found_between_lanes() {
        for lag in [-3.4, -0.2, 0.0, 0.3, 2.5] {
            let crest = |lane: usize| (0.8 * (lane as f32 - 8.0 - lag).clamp(-3.0, 3.0)).cos();
            let fit = dispatch!(crate::simd::level(), simd => peak(f32x16::from_fn(simd, crest)));
            assert!((fit.lag - lag).abs() < 0.003 && (fit.likeness - 1.0).abs() < 0.012, "{lag}");
        }
    }
}
