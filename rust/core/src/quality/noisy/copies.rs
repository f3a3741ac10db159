//! How well a beat is repeated nearby. A heart repeats itself, even in an abnormal rhythm, and noise
//! does not.

use fearless_simd::prelude::*;

use crate::beats::rhythm::Event;
use crate::beats::vector::{larger, peak_product, shifted_products, slow_slope, smaller, top_lane};

/// How far a copy is sought, in points (8.5 s) and in beats to either side.
pub const REACH: i32 = 768;
const SIDE: usize = 10;
/// Once a complex has been found with this cosine, beats further out are not tried.
const GOOD_COPY: f32 = 0.97;

/// The nearest that other beats come to one.
pub struct Repetition {
    /// The best cosine between their complexes.
    pub cosine: f32,
    /// The least difference between their slow waves: before the complex, and after it.
    pub residues: [f32; 2],
}

/// Compares `beats[index]` with the others. A beat without company is compared with a flat line.
#[inline(always)]
pub fn repetition<S: Simd>(simd: S, slope: &[f32], beats: &[Event], index: usize) -> Repetition {
    let beat = &beats[index];
    // From 235 to 65 ms before the complex, and from 90 to 255 ms after it.
    let starts = |at: i32| [at as usize - 21, at as usize + 8];
    let [early, late] = starts(beat.at);
    let own = [slow_slope(simd, slope, early), slow_slope(simd, slope, late)];
    let (mut cosine, mut energies) =
        (0.0, [(own[0] * own[0]).reduce_sum(), (own[1] * own[1]).reduce_sum()]);
    for step in 1..=SIDE {
        for other in [index.wrapping_sub(step), index + step] {
            let Some(other) = beats.get(other).filter(|it| (it.at - beat.at).abs() <= REACH) else {
                continue;
            };
            let products = shifted_products(simd, slope, beat.at, other.at);
            let sizes = larger(beat.size * other.size, f32::MIN_POSITIVE);
            cosine = larger(cosine, peak_product(products) / sizes);
            let aligned = starts(other.at + top_lane(products) as i32 - 4);
            for side in 0..2 {
                let gap = own[side] - slow_slope(simd, slope, aligned[side]);
                energies[side] = smaller(energies[side], (gap * gap).reduce_sum());
            }
        }
        if cosine > GOOD_COPY && step > 1 {
            break;
        }
    }
    Repetition { cosine, residues: energies.map(|energy| energy.sqrt() / 4.0) }
}
