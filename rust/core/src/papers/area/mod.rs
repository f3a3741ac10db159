//! The method of stepwise local baselines and area integration, with a rule for absent waves.
//!
//! `python/ecgfast/reference/waves` is the same method, step for step.

mod eights;
mod qrs;
mod stretch;
mod trace;

use std::ops::Range;

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use crate::waves::fusion::Estimate;
use crate::waves::points::{P, QRS, T, WAVES};
use crate::{Lead, simd};
use stretch::Wave;
use trace::Trace;

/// Across a longer pause, the T wave and the P wave are each sought on their own.
const LONGEST_STRETCH_S: f64 = 1.8;
/// A wave lower than this share of the QRS complex is absent.
const LOWEST_SHARE: f64 = 0.0101;
/// Neighbours are this many beats on each side, if they are within the reach.
const NEIGHBOURS: usize = 4;
const REACH_S: f64 = 4.0;
/// Like waves peak at the same distance from their beats, within this, and differ in height by
/// less than this factor.
const SAME_PLACE_S: f64 = 0.03;
const SAME_HEIGHT: f64 = 2.01;
/// The share of neighbours that must have a like wave, in a regular and an irregular rhythm.
const CONFIRMING: [f64; 2] = [0.37, 0.74];
/// RR intervals that differ by more than this share are unequal.
const UNEQUAL_RR: f64 = 0.06;

#[derive(Clone, Copy)]
struct Clock {
    fs: f64,
}

impl Clock {
    /// The nearest number of samples, and at least one.
    #[inline(always)]
    fn samples(self, seconds: f64) -> isize {
        ((seconds * self.fs + 0.5) as isize).max(1)
    }
}

/// The estimates for the beats numbered `own`.
pub fn estimate(lead: Lead<'_>, fs: f64, beats: &[usize], own: Range<usize>) -> Vec<Estimate> {
    // The farthest neighbour's waves are bounded by the complex beyond it.
    let first = own.start.saturating_sub(NEIGHBOURS + 1);
    let beats = &beats[first..beats.len().min(own.end + NEIGHBOURS + 1)];
    let own = own.start - first..own.end - first;
    dispatch!(simd::level(), simd => run(simd, &lead, Clock { fs }, beats, own))
}

#[simd]
fn run<S: Simd>(
    simd: S,
    lead: &Lead<'_>,
    clock: Clock,
    beats: &[usize],
    own: Range<usize>,
) -> Vec<Estimate> {
    let (mut trace, mut scratch) = (Trace::default(), Vec::new());
    let mut complexes = Vec::with_capacity(beats.len());
    let (mut p_waves, mut t_waves) = (vec![None; beats.len()], vec![None; beats.len()]);
    for next in 0..=beats.len() {
        if let Some(&mark) = beats.get(next) {
            complexes.push(qrs::find(simd, lead, mark as isize, clock, &mut trace, &mut scratch));
        }
        let [before, after] = [next.wrapping_sub(1), next].map(|beat| complexes.get(beat).copied());
        let length = before.zip(after).map(|(before, after)| after.onset - before.offset);
        let joined = length.is_some_and(|length| length <= clock.samples(LONGEST_STRETCH_S));
        let stretches =
            if joined { &[[before, after]][..] } else { &[[before, None], [None, after]] };
        for &ends in stretches {
            let [t, p] = stretch::find(simd, lead, ends, clock, &mut trace, &mut scratch);
            let is_tall = |wave: &Wave, beat: usize| {
                wave.height.abs() > LOWEST_SHARE * complexes[beat].height
            };
            if t.is_some_and(|t| is_tall(&t, next - 1)) {
                t_waves[next - 1] = t;
            }
            if p.is_some_and(|p| is_tall(&p, next)) {
                p_waves[next] = p;
            }
        }
    }

    let estimate = |beat: usize| {
        let (mut estimate, qrs) = (Estimate::NONE, complexes[beat]);
        if qrs.height == 0.0 {
            return estimate;
        }
        // A wave that one lead in two shows is there.
        (estimate.votes, estimate.log_odds) = ([1.0; _], [-Estimate::CERTAIN / 2.0; _]);
        let mut note = |wave: usize, points: &[isize], weight: f64| {
            estimate.log_odds[wave] = Estimate::CERTAIN;
            for (point, at) in WAVES[wave].clone().zip(points) {
                estimate.points[point] = (at - beats[beat] as isize) as f64;
                estimate.weights[point] = weight;
            }
        };
        note(QRS, &[qrs.onset, qrs.offset], qrs.clarity);
        let p = p_waves[beat].filter(|p| recurs(p, &p_waves, beats, beat, clock));
        let t = t_waves[beat].filter(|t| !t.doubtful || recurs(t, &t_waves, beats, beat, clock));
        for (index, wave) in [(P, p), (T, t)] {
            if let Some(Wave { points, height, .. }) = wave {
                note(index, &points, qrs.clarity * height.abs() / qrs.height);
            }
        }
        estimate
    };
    own.map(estimate).collect()
}

/// Whether enough neighbours have a like wave. Noise and fibrillatory waves do not recur.
fn recurs(wave: &Wave, waves: &[Option<Wave>], beats: &[usize], beat: usize, clock: Clock) -> bool {
    let around = crate::waves::neighbourhood(beats, beat, NEIGHBOURS, REACH_S * clock.fs);
    let place = |wave: &Wave, beat: usize| wave.points[1] - beats[beat] as isize;
    let is_like = |&other: &usize| {
        waves[other].is_some_and(|like| {
            (place(&like, other) - place(wave, beat)).abs() <= clock.samples(SAME_PLACE_S)
                && (1.0 / SAME_HEIGHT..SAME_HEIGHT).contains(&(like.height / wave.height))
        })
    };
    let confirming = around.clone().filter(|&other| other != beat).filter(is_like).count();
    let share = CONFIRMING[usize::from(is_irregular(&beats[around.clone()]))];
    confirming as f64 >= share * (around.len() - 1) as f64
}

/// Whether most RR intervals differ from the next, and also (unlike bigeminy) from the one after.
fn is_irregular(marks: &[usize]) -> bool {
    [1, 2].into_iter().all(|lag| {
        let pairs = marks.windows(lag + 2).map(|at| (at[1] - at[0], at[lag + 1] - at[lag]));
        let unequal = |&(a, b): &(usize, usize)| a.abs_diff(b) as f64 > UNEQUAL_RR * a as f64;
        2 * pairs.clone().filter(unequal).count() > pairs.len()
    })
}
