//! How sinus intervals follow one another: the Poincaré plot, DFA and deceleration.
//!
//! Intervals are in ms, with NaN for each one that is not an NN interval.

use std::f64::consts::SQRT_2;
use std::ops::RangeInclusive;

use super::hrv::MIN_INTERVALS;
use super::{deviation, known, known_if, mean, slope};

const BOX_SIZES: [RangeInclusive<usize>; 2] = [4..=16, 16..=64];
/// Of the largest size.
const MIN_BOXES: usize = 10;
/// Less is a strictly regular rhythm.
const LEAST_FLUCTUATION_MS2: f64 = 1e-6;
const MAX_ANCHOR_RISE: f64 = 1.05;
const MIN_ANCHORS: usize = 100;

/// SD1 and SD2 (Brennan, Palaniswami and Kamen, 2001).
pub fn poincare_spreads(nn_ms: &[f64]) -> [f64; 2] {
    [-1.0, 1.0].map(|sign| {
        let axis = nn_ms.windows(2).map(|pair| pair[1] + sign * pair[0]).filter(|it| !it.is_nan());
        known_if(axis.clone().count() >= MIN_INTERVALS - 1, deviation(axis) / SQRT_2)
    })
}

/// The two exponents of detrended fluctuation analysis (Peng and others, 1995).
///
/// The NN intervals are joined end to end, and the boxes do not overlap.
pub fn dfa_exponents(nn_ms: &[f64]) -> [f64; 2] {
    let (middle, mut sum) = (mean(known(nn_ms)), 0.0);
    let accumulate = |ms: f64| {
        sum += ms - middle;
        sum
    };
    let profile: Vec<_> = known(nn_ms).map(accumulate).collect();
    BOX_SIZES.map(|sizes| {
        if profile.len() < MIN_BOXES * sizes.end() {
            return f64::NAN;
        }
        let point = |size: usize| {
            let square = mean(profile.chunks_exact(size).map(mean_square_fluctuation));
            [(size as f64).ln(), known_if(square >= LEAST_FLUCTUATION_MS2, square.ln() / 2.0)]
        };
        slope(sizes.map(point).collect::<Vec<_>>().into_iter())
    })
}

/// About the least-squares line.
fn mean_square_fluctuation(values: &[f64]) -> f64 {
    let (size, mut sum, mut squares, mut trend) = (values.len() as f64, 0.0, 0.0, 0.0);
    for (at, value) in values.iter().map(|value| value - values[0]).enumerate() {
        sum += value;
        squares += value * value;
        trend += value * (at as f64 - (size - 1.0) / 2.0);
    }
    (squares - sum * sum / size - trend * trend * 12.0 / (size * (size * size - 1.0))) / size
}

/// By phase-rectified signal averaging (Bauer and others, 2006).
///
/// An anchor is an interval that is longer than the one before it, by 5% at most.
pub fn deceleration_capacity(nn_ms: &[f64]) -> f64 {
    let anchored = nn_ms.windows(4).filter(|it| it[2] > it[1] && it[2] <= MAX_ANCHOR_RISE * it[1]);
    let contrasts =
        anchored.map(|it| (it[2] + it[3] - it[1] - it[0]) / 4.0).filter(|it| !it.is_nan());
    known_if(contrasts.clone().count() >= MIN_ANCHORS, mean(contrasts))
}
