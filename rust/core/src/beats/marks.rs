//! Puts each beat's mark on the main deflection of the input.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*};
use fearless_simd_macros::simd;
use prefetch_index::prefetch_index;

use super::fusion::Track;
use super::slope::Slopes;
use super::vector::{larger, load, smaller};
use crate::{Lead, Signal};

/// A deflection's apex is sought within this time of its place in the smoothed signal.
const APEX_REACH_S: f64 = 0.011;
/// Points (155, 122 and 89 ms before the beat, 111 and 155 ms after) whose median is the baseline.
const BASELINE_POINTS: [i64; 5] = [-14, -11, -8, 10, 14];
/// What a beat needs is asked of memory this many beats early.
const AHEAD: usize = 8;
/// A deflection this many times the opposite one is the main one, whatever like beats say.
const DOMINANCE: f32 = 3.0;
/// The later deflection is the main one if it has more than this share of the two. It is above
/// a half, so that an R and an S of equal size are not decided by noise.
const LATE_SHARE: f32 = 0.553;
/// Beats are alike if their shares are this near.
const LIKE_SHARES: f32 = 0.2;
/// Beats of a window this long and of the two beside it vote on each of its beats.
pub const VOTE_WINDOW_S: f64 = 20.0;
/// Marks that are nearer than this are on the same beat.
const LEAST_GAP_S: f64 = 0.12;

/// The two opposite deflections of a beat; the same one twice if it dwarfs the other.
#[derive(Clone, Copy)]
pub struct Deflections {
    /// Their samples in the signal, in time order.
    samples: [i64; 2],
    /// The later one's share of their summed heights.
    late_share: f32,
    /// Equal for beats of the same lead that start in the same direction.
    kind: u32,
}

/// The highest and the lowest turn of a beat in the smoothed signal, as points of the block.
#[derive(Clone, Copy)]
struct Turns {
    /// The point and the height from the baseline of each, the highest first.
    points: [i64; 2],
    heights: [f32; 2],
}

impl Turns {
    fn are_rivals(&self) -> bool {
        let [up, down] = self.heights;
        larger(up, down) < DOMINANCE * smaller(up, down)
    }
}

/// Finds the deflections of a block's beats.
pub struct Finder<'a> {
    pub signal: &'a Signal<'a>,
    pub slopes: &'a Slopes,
    /// The point of the recording at which the block starts.
    pub first_point: i64,
}

impl Finder<'_> {
    /// `beats` are pairs of a lead and a point. One that its lead has no sample for is left out.
    #[simd]
    pub fn deflections<S: Simd>(
        &self,
        simd: S,
        tracks: &[Track],
        beats: &[(usize, i32)],
    ) -> Vec<Deflections> {
        let mut all_turns = Vec::with_capacity(beats.len());
        for (index, &(lead, at)) in beats.iter().enumerate() {
            if let Some(&(lead, at)) = beats.get(index + AHEAD) {
                for point in [at - 13, at, at + 14] {
                    prefetch_index(&tracks[lead].slope, point as usize);
                }
            }
            all_turns.push(turns(simd, &tracks[lead].slope, at as usize));
        }
        let mut found = Vec::with_capacity(beats.len());
        let reach = (APEX_REACH_S * self.slopes.fs).ceil() as i64;
        for (index, (&turns, &(number, at))) in all_turns.iter().zip(beats).enumerate() {
            if let Some(later) = all_turns.get(index + AHEAD) {
                self.prefetch(beats[index + AHEAD], later, reach);
            }
            let lead = self.signal.leads()[number];
            let alone =
                |(sample, _)| Deflections { samples: [sample; 2], late_share: -1.0, kind: 0 };
            let Turns { points, heights: [up, down] } = turns;
            found.extend(if !turns.are_rivals() {
                let side = usize::from(down > up);
                apex(lead, self.sample(points[side]), reach, [1.0, -1.0][side]).map(alone)
            } else {
                let up = apex(lead, self.sample(points[0]), reach, 1.0);
                match (up, apex(lead, self.sample(points[1]), reach, -1.0)) {
                    (Some(up), Some(down)) => Some(self.weigh(number, at.into(), up, down)),
                    (up, down) => up.or(down).map(alone),
                }
            });
        }
        found
    }

    #[inline(always)]
    fn sample(&self, point: i64) -> i64 {
        self.slopes.sample_after(self.first_point + point)
    }

    /// Asks for the samples that a beat's deflections will be read from.
    #[inline(always)]
    fn prefetch(&self, (lead, at): (usize, i32), turns: &Turns, reach: i64) {
        let lead = self.signal.leads()[lead];
        let ask = {
            #[inline(always)]
            |sample: i64| prefetch_index(lead.memory(sample.max(0) as usize, 1), 0)
        };
        let main = usize::from(turns.heights[1] > turns.heights[0]);
        let apex = self.sample(turns.points[main]);
        ask(apex - reach);
        ask(apex + reach);
        if turns.are_rivals() {
            let apex = self.sample(turns.points[1 - main]);
            ask(apex - reach);
            ask(apex + reach);
            for offset in BASELINE_POINTS {
                ask(self.sample(i64::from(at) + offset));
            }
        }
    }

    /// Smoothing shrinks a narrow deflection more than a wide one, so heights come from the input.
    #[inline(always)]
    fn weigh(&self, number: usize, at: i64, up: (i64, f64), down: (i64, f64)) -> Deflections {
        let lead = self.signal.leads()[number];
        let per_span = 1.0 / (up.1 - down.1);
        let mut up_shares = [0.5; 5];
        for (share, offset) in up_shares.iter_mut().zip(BASELINE_POINTS) {
            let sample = self.sample(at + offset).clamp(0, lead.len() as i64 - 1);
            let measured = ((up.1 - lead.get(sample as usize)) * per_span) as f32;
            if measured.is_finite() {
                *share = measured;
            }
        }
        let up_share = median_of_5(up_shares).clamp(0.0, 1.0);
        let kind = 2 * number as u32 + u32::from(up.0 < down.0);
        match up.0 < down.0 {
            true => Deflections { samples: [up.0, down.0], late_share: 1.0 - up_share, kind },
            false => Deflections { samples: [down.0, up.0], late_share: up_share, kind },
        }
    }
}

/// Looks from 7 points before `at` to 8 after it.
#[inline(always)]
fn turns<S: Simd>(simd: S, slope: &[f32], at: usize) -> Turns {
    let slope = &slope[at - 13..at + 15];
    let (into, out_of) = (load(simd, slope, 6), load(simd, slope, 7));
    // Running sums of the slope are levels against the one 8 points before the beat.
    let mut levels = into + into.shift_elements_right::<1>(0.0);
    levels += levels.shift_elements_right::<2>(0.0);
    levels += levels.shift_elements_right::<4>(0.0);
    levels += levels.shift_elements_right::<8>(0.0);
    let before = -(slope[3] + slope[4] + slope[5]);
    let after = into.reduce_sum() + (slope[22] + slope[23]);
    let baseline = median_of_5([
        before - (slope[0] + slope[1] + slope[2]),
        before,
        0.0,
        after,
        after + (slope[24] + slope[25] + slope[26] + slope[27]),
    ]);
    // Only a turn is a deflection, and one far from the middle must be larger to count.
    let taper = f32x16::from_fn(simd, |lane| 1.0 - (lane as f32 - 7.0).powi(2) / 200.0);
    let (heights, zero) = ((levels - baseline) * taper, f32x16::splat(simd, 0.0));
    let ups = (into.simd_gt(zero) & out_of.simd_le(zero)).select(heights, zero);
    let downs = (into.simd_lt(zero) & out_of.simd_ge(zero)).select(-heights, zero);
    let (up_height, down_height) = (ups.reduce_max(), downs.reduce_max());
    let up = at as i64 - 7 + i64::from(ups.simd_ge(up_height).to_bitmask().trailing_zeros());
    let down = at as i64 - 7 + i64::from(downs.simd_ge(down_height).to_bitmask().trailing_zeros());
    if larger(up_height, down_height) > 0.0 {
        return Turns { points: [up, down], heights: [up_height, down_height] };
    }
    // A beat without a turn is marked where its slope changes most.
    let bend = slope[13] - slope[14];
    Turns { points: [at as i64; 2], heights: [larger(bend, 0.0), larger(-bend, 0.0)] }
}

/// The sample near `centre` that goes furthest in the direction of `sign`, and its value.
#[inline(always)]
fn apex(lead: Lead, centre: i64, reach: i64, sign: f64) -> Option<(i64, f64)> {
    let inside = |sample: i64| sample.clamp(0, lead.len() as i64) as usize;
    let mut top = lead.extreme(inside(centre - reach)..inside(centre + reach + 1), sign)?;
    // A wide or notched wave may still be rising at the edge of the search.
    if (top.0 as i64 - centre).abs() == reach {
        top = lead.extreme(inside(centre - 3 * reach)..inside(centre + 3 * reach + 1), sign)?;
    }
    Some((top.0 as i64, sign * top.1))
}

#[inline(always)]
fn median_of_5([a, b, c, d, e]: [f32; 5]) -> f32 {
    let low = larger(smaller(a, b), smaller(c, d));
    let high = smaller(larger(a, b), larger(c, d));
    larger(smaller(low, high), smaller(larger(low, high), e))
}

/// The marks of `beats` as rising samples of the recording. Like beats get the same deflection.
#[simd]
pub fn choose<S: Simd>(_: S, beats: &[Deflections], fs: f64, first_sample: i64) -> Vec<i64> {
    let window = (VOTE_WINDOW_S * fs) as i64;
    let ballots = Ballots::of(beats);
    let mut marks = Vec::with_capacity(beats.len());
    let (mut voters, mut voters_window) = (0..0, None);
    for beat in beats {
        let mut is_late = false;
        if beat.samples[0] != beat.samples[1] {
            let start = (first_sample + beat.samples[0]) / window * window - first_sample;
            if voters_window.replace(start) != Some(start) {
                let place = |sample| beats.partition_point(|other| other.samples[0] < sample);
                voters = place(start - window)..place(start + 2 * window);
            }
            is_late = ballots.late_votes(beat, voters.clone()) > 0;
        }
        marks.push(first_sample + beat.samples[usize::from(is_late)]);
    }
    marks.sort_unstable();
    marks.dedup_by(|later, earlier| ((*later - *earlier) as f64) < LEAST_GAP_S * fs);
    marks
}

/// The beats' votes, as columns so that they are counted in vectors.
struct Ballots {
    kinds: Vec<u32>,
    late_shares: Vec<f32>,
    /// By how much each share exceeds [`LATE_SHARE`], in whole steps that add up exactly.
    votes: Vec<i32>,
}

impl Ballots {
    fn of(beats: &[Deflections]) -> Self {
        Self {
            kinds: beats.iter().map(|beat| beat.kind).collect(),
            late_shares: beats.iter().map(|beat| beat.late_share).collect(),
            votes: beats.iter().map(|it| ((it.late_share - LATE_SHARE) * 65536.0) as i32).collect(),
        }
    }

    /// The sum of the votes of those `voters` that are like `beat`.
    #[inline(always)]
    fn late_votes(&self, beat: &Deflections, voters: Range<usize>) -> i32 {
        let (kinds, shares) = (&self.kinds[voters.clone()], &self.late_shares[voters.clone()]);
        let vote = |((&kind, &share), &vote): ((&u32, &f32), &i32)| {
            let is_alike = (kind == beat.kind) & ((share - beat.late_share).abs() < LIKE_SHARES);
            if is_alike { vote } else { 0 }
        };
        kinds.iter().zip(shares).zip(&self.votes[voters]).map(vote).sum()
    }
}
