//! The second stage: a doubtful candidate is compared with the beats around it in its own lead.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::dominant::{self, Kin};
use super::rhythm::{self, Event, Neighbours, Rhythm, logit_feature};
use super::vector::{
    larger, likeness_feature, log_feature, shifted_products, size_at, smaller, summit,
};
use crate::nn::perceptron::{TRAITS, Verdict};

const OWN_FEATURES: usize = 16;
pub const FEATURES: usize = 1 + TRAITS + OWN_FEATURES + dominant::FEATURES + rhythm::FEATURES;

/// A candidate above this logit that is on time needs no second look, unless beats nearby dwarf it:
/// blocked P waves and bare pacing spikes are on time too.
const SURE: f32 = 4.0;
/// Above this logit it needs none even then.
const CERTAIN: f32 = 8.0;
/// What being on time adds to the logit of such a candidate.
pub const ON_TIME_BONUS: f32 = 4.0;

/// The indices and features of the candidates that need a second look.
#[simd]
pub fn describe_doubtful<S: Simd>(
    simd: S,
    slope: &[f32],
    candidates: &[Event],
    verdicts: &[Verdict],
) -> (Vec<usize>, Vec<[f32; FEATURES]>) {
    let rhythm = Rhythm::new(candidates);
    let mut kin = Kin::new(&rhythm);
    let (mut doubtful, mut rows) = (Vec::new(), Vec::new());
    for (index, candidate) in candidates.iter().enumerate() {
        if candidate.logit > SURE
            && rhythm.is_on_time(index)
            && (candidate.logit > CERTAIN || !kin.dwarf(simd, index, candidate))
        {
            continue;
        }
        let neighbours = rhythm.neighbours(index);
        let mut row = [0.0; FEATURES];
        row[0] = logit_feature(candidate.logit);
        row[1..][..TRAITS].copy_from_slice(&verdicts[index].traits);
        row[1 + TRAITS..][..OWN_FEATURES].copy_from_slice(&compare(
            simd,
            slope,
            candidate,
            &neighbours,
        ));
        let dominant_beats = kin.dominant_beats(simd, index, candidate);
        row[1 + TRAITS + OWN_FEATURES..][..dominant::FEATURES]
            .copy_from_slice(&dominant_beats.describe(simd, slope, candidate));
        row[FEATURES - rhythm::FEATURES..].copy_from_slice(&rhythm.describe(index, &neighbours));
        doubtful.push(index);
        rows.push(row);
    }
    (doubtful, rows)
}

#[inline(always)]
fn compare<S: Simd>(
    simd: S,
    slope: &[f32],
    candidate: &Event,
    neighbours: &Neighbours,
) -> [f32; OWN_FEATURES] {
    let Neighbours { before, after } = *neighbours;
    let mut pairs = Pairs::default();
    for beat in before.iter().chain(after) {
        pairs.add(simd, slope, candidate, beat);
    }
    let beats = pairs.count;
    // If the beats are unlike each other, being unlike them says little.
    for (early, late) in before.iter().rev().zip(after).take(2) {
        pairs.add(simd, slope, early, late);
    }
    let among = beats..pairs.count;
    // A P or T wave recurs at the same distance from the beats further out.
    let shifts = [
        before.last_chunk().map(|[far, near]| far.at - near.at),
        after.first_chunk().map(|[near, far]| far.at - near.at),
    ];
    let mut echoes = [None; 2];
    for (echo, shift) in echoes.iter_mut().zip(shifts) {
        if let Some(shift) = shift {
            let at = candidate.at + shift;
            *echo = Some(pairs.count);
            pairs.add(
                simd,
                slope,
                candidate,
                &Event { at, size: size_at(simd, slope, at as usize), ..Event::default() },
            );
        }
    }
    let (likeness, size_against) = pairs.finish();

    let (mut best, mut second, mut total, mut vouched) = (0.0, 0.0, 0.0, 0.0);
    let (mut size_against_best, mut sizes, mut size_gaps) = (0.0, 0.0, 0.0);
    for (index, beat) in before.iter().chain(after).enumerate() {
        let (alike, size) = (likeness[index], size_against[index]);
        size_against_best = if alike > best { size } else { size_against_best };
        (best, second) = (larger(best, alike), larger(second, smaller(best, alike)));
        vouched = larger(vouched, (alike - size.abs()) * smaller(beat.logit / 6.0, 1.0));
        (total, sizes, size_gaps) = (total + alike, sizes + size, size_gaps + size.abs());
    }
    let count = larger(beats as f32, 1.0);
    let among_beats = likeness[among].iter().sum::<f32>() / 2.0;
    let [early_echo, late_echo] = echoes.map(|echo| {
        echo.map_or(0.0, |index| larger(likeness[index] - size_against[index].abs(), -1.0))
    });
    // The two strokes of a very wide complex are each like the next but one.
    let beside =
        |steps| *likeness[..beats].get(before.len().wrapping_add_signed(steps)).unwrap_or(&0.0);
    #[rustfmt::skip]
    let features = [
        best, second, total / count, vouched, among_beats, early_echo, late_echo,
        size_against_best, size_against_best.abs(), sizes / count, size_gaps / count,
        before.last().map_or(0.0, |_| size_against[before.len() - 1]),
        after.first().map_or(0.0, |_| size_against[before.len()]),
        beside(-1), beside(0), 0.5 * (beside(-2) + beside(1)),
    ];
    features
}

/// A candidate with each neighbour and two echoes, and two pairs of neighbours.
const PAIRS: usize = 2 * rhythm::SIDE + 4;

/// Pairs of events that are compared together, one in each lane.
#[derive(Default)]
struct Pairs {
    count: usize,
    /// Their products at eight shifts within 40 ms.
    products: [[f32; 8]; PAIRS],
    sizes: [[f32; PAIRS]; 2],
}

impl Pairs {
    #[inline(always)]
    fn add<S: Simd>(&mut self, simd: S, slope: &[f32], one: &Event, other: &Event) {
        self.products[self.count] = shifted_products(simd, slope, one.at, other.at).into();
        (self.sizes[0][self.count], self.sizes[1][self.count]) = (one.size, other.size);
        self.count += 1;
    }

    /// Each pair's likeness, and the logarithm of its ratio of sizes.
    #[inline(always)]
    fn finish(&self) -> ([f32; PAIRS], [f32; PAIRS]) {
        let (mut likeness, mut size_against) = ([0.0; PAIRS], [0.0; PAIRS]);
        for (pair, products) in self.products.iter().enumerate() {
            let (one, other) = (self.sizes[0][pair], self.sizes[1][pair]);
            // Without an index, so that the loop over the pairs is vectorised.
            let (mut top, mut left, mut right) = (products[0], products[0], products[2]);
            for shift in 1..8 {
                let (is_better, middle) = (products[shift] > top, shift.min(6));
                left = if is_better { products[middle - 1] } else { left };
                right = if is_better { products[middle + 1] } else { right };
                top = larger(products[shift], top);
            }
            let cosine = summit(left, top, right) / larger(one * other, f32::MIN_POSITIVE);
            likeness[pair] = likeness_feature(cosine);
            size_against[pair] = 3.0 * log_feature(one / other);
        }
        (likeness, size_against)
    }
}
