//! When a beat comes, and how its cluster behaves.

use std::ops::Range;

use fearless_simd::Simd;
use fearless_simd_macros::simd;

use super::{OF_RHYTHM, squash};
use crate::classes::page::Page;
use crate::classes::timing::{Intervals, both_ways, log2};

// The parts of a row.
const OF_BEAT: usize = 29;
const OF_CLUSTER: usize = 19;
const STRETCH: Range<usize> = 48..52;
const HABITS: Range<usize> = 52..OF_RHYTHM;
/// A change of the interval by this much within two beats, about a fifth, is too sudden for the
/// sinus node.
const SUDDEN: f32 = 0.28;
/// The beats on either side among which a cluster's local share is taken.
const NEAR: usize = 12;

#[simd]
pub fn rows<S: Simd>(_simd: S, page: &Page) -> Vec<[f32; OF_RHYTHM]> {
    let of_clusters: Vec<_> =
        (0..page.clusters.len()).map(|index| of_cluster(page, index)).collect();
    let mut nearby = vec![0.0; page.clusters.len()];
    for member in page.members.iter().take(NEAR) {
        nearby[member.cluster] += 1.0;
    }
    let mut rows = vec![[0.0; OF_RHYTHM]; page.len()];
    for (beat, row) in rows.iter_mut().enumerate() {
        if let Some(coming) = page.members.get(beat + NEAR) {
            nearby[coming.cluster] += 1.0;
        }
        if beat > NEAR {
            nearby[page.members[beat - NEAR - 1].cluster] -= 1.0;
        }
        let cluster = page.members[beat].cluster;
        let span = page.len().min(beat + NEAR + 1) - beat.saturating_sub(NEAR);
        row[..OF_BEAT].copy_from_slice(&of_beat(page, beat, nearby[cluster] / span as f32));
        row[OF_BEAT..][..OF_CLUSTER].copy_from_slice(&of_clusters[cluster]);
    }
    add_stretches(&page.intervals, &mut rows);
    add_habits(page, &mut rows);
    rows
}

/// Describes the stretch between two sudden changes of rate in which each beat lies. A paroxysmal
/// tachycardia starts and stops at once, but may do so beyond the network's memory.
fn add_stretches(intervals: &Intervals, rows: &mut [[f32; OF_RHYTHM]]) {
    let median_of_three = |beat: usize| {
        let [a, b, c] = [-1, 0, 1].map(|steps| intervals.at(beat, steps));
        a.min(b).max(a.max(b).min(c))
    };
    let levels: Vec<f32> = (0..rows.len()).map(median_of_three).collect();
    let (count, mut first, mut onset) = (levels.len(), 0, 0.0);
    for stop in 1..=count {
        let step = levels.get(stop).map_or(0.0, |level| level - levels[first.max(stop.max(2) - 2)]);
        if stop == count || step.abs() > SUDDEN {
            let mean = levels[first..stop].iter().sum::<f32>() / (stop - first) as f32;
            let length = 0.25 * log2(((stop - first) as f32).min(256.0));
            let before = if first > 0 { levels[first.saturating_sub(3)] - mean } else { 0.0 };
            let after = if stop < count { levels[(stop + 2).min(count - 1)] - mean } else { 0.0 };
            for (row, level) in rows[first..stop].iter_mut().zip(&levels[first..]) {
                row[STRETCH].copy_from_slice(&[
                    squash(2.0 * before.min(-onset)),
                    squash(2.0 * after.min(step)),
                    squash(6.0 * (level - mean)),
                    length,
                ]);
            }
            (first, onset) = (stop, step);
        }
    }
}

/// Sets each beat's timing beside that of the others on the page. The sinus node's steps grade into
/// one another, whereas a focus fires at an interval of its own, or every other beat.
#[inline(always)]
fn add_habits(page: &Page, rows: &mut [[f32; OF_RHYTHM]]) {
    let (intervals, count) = (&page.intervals, rows.len());
    let step = |beat: usize, steps: isize| {
        (intervals.at(beat, steps) - intervals.at(beat, steps - 1)).clamp(-0.4, 0.4)
    };
    let near = |term: &dyn Fn(usize) -> f32| {
        both_ways(&(0..count).map(term).collect::<Vec<_>>(), &vec![1.0; count], 0.85)
    };
    let turns = near(&|beat| step(beat, 0) * step(beat, 1));
    let squares = near(&|beat| step(beat, 0) * step(beat, 0));

    // By how much a beat's interval is shorter than the mean of the two beside it.
    let dip = |beat: usize| {
        0.5 * (intervals.at(beat, -1) + intervals.at(beat, 1)) - intervals.at(beat, 0)
    };
    let bin = |dip: f32| (4.0 * log2(dip.clamp(1.0 / 64.0, 1.0)) + 24.0) as usize;
    let mut dips = [0.0f32; 27];
    // For each cluster: its coupling interval and that squared, the interval before that one, and
    // how far its pauses are from compensatory.
    let mut sums = vec![[0.0; 4]; page.clusters.len()];
    for (beat, (member, row)) in page.members.iter().zip(rows.iter()).enumerate() {
        dips[1 + bin(dip(beat))] += page.profiles[member.cluster].likeness.max(0.0).powi(2);
        let own = intervals.at(beat, 0);
        let terms = [own, own * own, intervals.at(beat, -1) - intervals.typical[beat], row[16]];
        sums[member.cluster].iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
    }
    let as_deep = |dip: f32| dips[bin(dip)..][..3].iter().sum::<f32>() + 1.0;
    for (beat, (member, row)) in page.members.iter().zip(rows).enumerate() {
        let beats = page.clusters[member.cluster].beats as f32;
        let [coupling, square, before, pause] = sums[member.cluster].map(|sum| sum / beats);
        let spread = (square - coupling * coupling).max(0.0) + 0.05 / (beats * beats) + 1e-4;
        row[HABITS].copy_from_slice(&[
            (turns[beat][0] / (squares[beat][0] + 0.002)).clamp(-1.0, 1.0),
            0.25 * log2(as_deep(dip(beat)) / count as f32),
            0.5 * log2(as_deep(0.55 * dip(beat)) / as_deep(dip(beat))),
            squash(8.0 * dip(beat)),
            0.25 * log2(spread),
            squash(4.0 * (intervals.at(beat, 0) - coupling)),
            before.clamp(-1.0, 1.0),
            pause,
        ]);
    }
}

#[inline(always)]
fn of_beat(page: &Page, beat: usize, local_share: f32) -> [f32; OF_BEAT] {
    let (intervals, sinus, member) = (&page.intervals, &page.sinus, &page.members[beat]);
    let (previous, own, next) =
        (intervals.at(beat, -1), intervals.at(beat, 0), intervals.at(beat, 1));
    let expected = sinus.expected(beat);
    // 0 if the next beat ends a full compensatory pause, and -1 if this one is interpolated.
    let both = log2(own.exp2() + next.exp2()) - 1.0 - expected;
    let (unrest, change) = (sinus.unrest[beat] + 0.01, sinus.median_change[beat] + 0.01);
    [
        own,
        sinus.slow[beat],
        own - expected,
        next - expected,
        own - previous,
        squash(6.0 * (own - previous)),
        squash(6.0 * (next - own)),
        squash(6.0 * (own - sinus.before[beat])),
        squash(6.0 * (own - sinus.after[beat])),
        squash(6.0 * (next - expected)),
        squash(4.0 * (own - intervals.typical[beat])),
        squash(3.0 * (own - sinus.slow[beat])),
        squash(2.0 * (own - sinus.overall)),
        squash(6.0 * (own - intervals.at(beat, -2))),
        squash(6.0 * (intervals.at(beat, 2) - own)),
        both,
        squash(20.0 * both.abs()),
        squash(0.25 * (own - sinus.before[beat]) / unrest),
        squash(0.25 * (next - own) / unrest),
        squash(0.25 * (own - previous) / change),
        squash(0.25 * (own - expected) / change),
        0.5 * log2(unrest),
        0.5 * log2(change),
        0.5 * log2(sinus.least_change[beat] + 0.01),
        f32::from(intervals.known[beat]),
        f32::from(intervals.known[beat + 1]),
        local_share,
        member.fit.likeness.max(0.0),
        squash(0.5 * member.fit.lag.abs()),
    ]
}

fn of_cluster(page: &Page, index: usize) -> [f32; OF_CLUSTER] {
    let (cluster, profile) = (&page.clusters[index], &page.profiles[index]);
    let (main_cluster, main) = (&page.clusters[page.main], &page.profiles[page.main]);
    let beats = cluster.beats.max(1) as f32;
    [
        0.25 * log2(beats.min(64.0)),
        0.25 * log2(beats / page.len() as f32),
        main_cluster.beats as f32 / page.len() as f32,
        profile.before,
        profile.scatter,
        profile.after,
        profile.interval - main.interval,
        0.5 * log2(profile.change + 0.005),
        profile.early,
        profile.sustained,
        profile.breadth,
        profile.breadth - main.breadth,
        squash(0.25 * (profile.merit - main.merit)),
        profile.likeness,
        profile.usual,
        log2(cluster.duration / 12.0),
        log2(main_cluster.duration / 12.0),
        main.early.sqrt(),
        cluster.outline.trust.iter().fold(0.0, |best: f32, &lead| best.max(lead)),
    ]
}
