//! A page's intervals, and the rhythm that each should be judged against.
//!
//! Intervals are binary logarithms of seconds, so a difference of -0.15 is a beat 10% early.

use super::clusters::Member;
use super::shape::MAX_LAG;
use super::window::STEP_S;

/// Medians are taken once for this many beats, over those and `REACH` more on either side.
const STRIDE: usize = 8;
const REACH: usize = 10;
const SHORTEST_S: f32 = 0.15;
const LONGEST_S: f32 = 3.0;
/// An interval that is this much shorter than its neighbours is early.
pub const EARLY: f32 = -0.15;

/// A binary logarithm that is good to 0.001, from the number's bits.
#[inline(always)]
pub fn log2(value: f32) -> f32 {
    let bits = value.to_bits() as i32;
    let part = (bits & 0x7f_ffff) as f32 / (1 << 23) as f32;
    ((bits >> 23) - 127) as f32 + part + part * (1.0 - part) * (0.4228 - 0.1592 * part)
}

pub struct Intervals {
    /// The interval before each beat, and the one after the last. An unknown one is the typical.
    pub values: Vec<f32>,
    pub known: Vec<bool>,
    /// The median nearby of the means of two intervals, which stays put in bigeminy.
    pub typical: Vec<f32>,
}

impl Intervals {
    /// Measures between aligned complexes, since marks may hop from one apex to another.
    pub fn new(intervals_s: &[f32], members: &[Member]) -> Self {
        let lag_s = |beat: usize| members[beat].fit.lag.clamp(-MAX_LAG, MAX_LAG) * STEP_S;
        let aligned = |beat: usize| intervals_s[beat] + lag_s(beat) - lag_s(beat.saturating_sub(1));
        let mut seconds: Vec<f32> =
            (0..members.len()).map(|beat| aligned(beat).clamp(SHORTEST_S, LONGEST_S)).collect();
        seconds.push(f32::NAN);
        let pair = |both: &[f32]| {
            let [before, after] = [both[0], both[1]];
            if before.is_nan() || after.is_nan() {
                before.max(after)
            } else {
                0.5 * (before + after)
            }
        };
        let pairs: Vec<f32> = seconds.windows(2).map(pair).collect();
        let [medians] = running_quantiles(&pairs, [(0.5, 0.8)]);
        let typical: Vec<f32> = medians.into_iter().map(log2).collect();
        let value = |(beat, seconds): (usize, &f32)| {
            if seconds.is_nan() { typical[beat.min(typical.len() - 1)] } else { log2(*seconds) }
        };
        let values = seconds.iter().enumerate().map(value).collect();
        Self { values, known: seconds.iter().map(|value| !value.is_nan()).collect(), typical }
    }

    /// The interval `steps` after the one that ends in `beat`; the nearest past an end.
    #[inline(always)]
    pub fn at(&self, beat: usize, steps: isize) -> f32 {
        self.values[beat.saturating_add_signed(steps).min(self.values.len() - 1)]
    }

    /// A first guess, which only chooses the beats that make the reference.
    #[inline(always)]
    pub fn seems_early(&self, beat: usize) -> bool {
        let own = self.values[beat];
        own - self.typical[beat] < EARLY || own - self.at(beat, -1).min(self.at(beat, 1)) < EARLY
    }
}

/// The rhythm of the beats that seem conducted and on time.
pub struct Sinus {
    /// Its last few intervals before each beat, and its first few after the next.
    pub before: Vec<f32>,
    pub after: Vec<f32>,
    /// Its mean over a minute or two, and over the page.
    pub slow: Vec<f32>,
    pub overall: f32,
    /// Its mean change from one interval to the next.
    pub unrest: Vec<f32>,
    /// The lower quartile and the median of those changes, early beats included.
    pub least_change: Vec<f32>,
    pub median_change: Vec<f32>,
}

impl Sinus {
    /// `usual` is from 0 to 1 for each beat.
    pub fn new(intervals: &Intervals, usual: &[f32]) -> Self {
        let (count, values) = (usual.len(), &intervals.values[..usual.len()]);
        let back = |beat: usize| beat.saturating_sub(1);
        let punctual: Vec<f32> = (0..count)
            .map(|beat| if intervals.seems_early(beat) { 0.0 } else { usual[beat] })
            .collect();
        let weight = |beat: usize| {
            let is_pause = values[beat] - intervals.typical[beat] > 0.7;
            f32::from(intervals.known[beat] && !is_pause) * punctual[beat] * punctual[back(beat)]
        };
        let weights: Vec<f32> = (0..count).map(weight).collect();
        let or_typical = |sums: &[[f32; 2]], prior: f32| -> Vec<f32> {
            let mean = |([sum, weight], typical): (&[f32; 2], &f32)| {
                (sum + prior * typical) / (weight + prior)
            };
            sums.iter().zip(&intervals.typical).map(mean).collect()
        };
        let [past, future] = fading_sums(values, &weights, 0.6);
        let slow = or_typical(&both_ways(values, &weights, 0.98), 0.3);
        let mut after = or_typical(&future, 0.01);
        after.copy_within(1.., 0);

        let changes: Vec<f32> =
            (0..count).map(|beat| (values[beat] - values[back(beat)]).abs()).collect();
        let in_step: Vec<f32> =
            (0..count).map(|beat| weights[beat] * weights[back(beat)]).collect();
        let unrest = both_ways(&changes, &in_step, 0.94);
        let conducted_change = |beat: usize| {
            let are_usual = usual[back(back(beat))..=beat].iter().all(|&usual| usual > 0.3);
            let are_known = intervals.known[beat] && intervals.known[back(beat)];
            if are_usual && are_known { changes[beat] } else { f32::NAN }
        };
        let conducted: Vec<f32> = (0..count).map(conducted_change).collect();
        let [least_change, median_change] =
            running_quantiles(&conducted, [(0.25, 0.03), (0.5, 0.05)]);
        Self {
            before: or_typical(&past, 0.01),
            after,
            overall: slow.iter().sum::<f32>() / count as f32,
            slow,
            unrest: unrest.iter().map(|[sum, weight]| (sum + 0.01) / (weight + 0.2)).collect(),
            least_change,
            median_change,
        }
    }

    /// The interval that `beat` would have had on time.
    #[inline(always)]
    pub fn expected(&self, beat: usize) -> f32 {
        0.5 * (self.before[beat] + self.after[beat])
    }
}

/// For each place, the weighted sum of the values before it and the sum of their weights, each
/// faded by `keep` at every step; and the same of the values after it.
fn fading_sums(values: &[f32], weights: &[f32], keep: f32) -> [Vec<[f32; 2]>; 2] {
    let step = |sums: &mut [f32; 2], (value, weight): (&f32, &f32)| {
        let before = *sums;
        // What has no weight hardly ages the rest, so the sums outlast a run of ectopic beats.
        let keep = 0.99 + (keep - 0.99) * weight;
        *sums = [keep * sums[0] + weight * value, keep * sums[1] + weight];
        Some(before)
    };
    let past = values.iter().zip(weights).scan([0.0; 2], step).collect();
    let mut future: Vec<_> = values.iter().zip(weights).rev().scan([0.0; 2], step).collect();
    future.reverse();
    [past, future]
}

pub fn both_ways(values: &[f32], weights: &[f32], keep: f32) -> Vec<[f32; 2]> {
    let [past, future] = fading_sums(values, weights, keep);
    past.iter()
        .zip(future)
        .map(|(past, future)| [past[0] + future[0], past[1] + future[1]])
        .collect()
}

/// Quantiles of the positive values near each, NaN aside. Each is asked for by its share, and by
/// what it is where there are none.
fn running_quantiles<const N: usize>(values: &[f32], asked: [(f32, f32); N]) -> [Vec<f32>; N] {
    let (mut all, mut near) = (asked.map(|_| Vec::with_capacity(values.len())), Vec::new());
    for first in (0..values.len()).step_by(STRIDE) {
        let stretch =
            &values[first.saturating_sub(REACH)..values.len().min(first + STRIDE + REACH)];
        near.clear();
        // Positive numbers are ordered as their bits are.
        near.extend(stretch.iter().filter(|value| !value.is_nan()).map(|value| value.to_bits()));
        near.sort_unstable();
        for (quantiles, (share, otherwise)) in all.iter_mut().zip(asked) {
            let quantile = near.get((share * near.len() as f32) as usize).copied();
            quantiles.resize(
                values.len().min(first + STRIDE),
                quantile.map_or(otherwise, f32::from_bits),
            );
        }
    }
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_logarithm_is_close() {
        for value in (1..4000).map(|step| step as f32 / 700.0) {
            assert!((log2(value) - value.log2()).abs() < 0.001, "{value}");
        }
    }
}
