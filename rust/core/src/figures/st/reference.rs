//! The patient's own ST level in each lead, from which an episode departs.

use std::ops::Range;

use super::axis_shifts;

const STEP_S: f64 = 300.0;
const REACH_STEPS: usize = 12;
const BIN_MV: f64 = 0.01;
const MOST_MV: f64 = 2.0;
/// Levels this near to each other are one. Beyond `BELL_BINS` they have no bearing on each other.
const WIDTH_MV: f64 = 0.04;
const BELL_BINS: usize = 24;
/// A level this far from the PR segment needs e times as much time to be usual.
const NEAR_ZERO_MV: f64 = 0.6;
/// The first half minute has this share of the weight of its hour.
const FIRST_WINDOWS: usize = 3;
const FIRST_SHARE: f64 = 0.15;

/// Of one lead in one window, in mV.
#[derive(Clone, Copy)]
pub struct Levels {
    pub st: f64,
    pub early_st: f64,
    pub qrs_top: f64,
    pub qrs_bottom: f64,
}

/// The windows in which one lead can show an episode.
pub struct Course {
    pub lead: usize,
    pub ends_s: Vec<[f64; 2]>,
    /// The ST level, and what it usually is around then.
    pub levels_mv: Vec<f64>,
    pub references_mv: Vec<f64>,
    /// How far it lies from a reference that takes no notice of shifts.
    pub(super) overall_changes_mv: Vec<f64>,
    /// How far the start of the ST segment lies from its own usual level.
    pub(super) early_changes_mv: Vec<f64>,
    /// How far the level steps where the QRS complex does too; else 0.
    pub(super) turns_mv: Vec<f64>,
    /// The windows that follow a shift of axis.
    pub(super) shifts: Vec<usize>,
}

/// One lead's windows that can show an episode, at least three, each with its place in `ends_s`.
pub struct Shown {
    pub lead: usize,
    pub windows: Vec<usize>,
    pub levels: Vec<Levels>,
}

pub fn courses(shown: &[Shown], ends_s: &[[f64; 2]]) -> Vec<Course> {
    let smooth: Vec<_> = shown.iter().map(|it| medians_of_three(&it.levels)).collect();
    // Through a gap in one lead, its last value holds.
    let held = |(it, smooth): (&Shown, &Vec<Levels>)| {
        let mut passed = 0;
        let last_at = |window: usize| {
            passed += usize::from(it.windows.get(passed) == Some(&window));
            smooth[passed.max(1) - 1]
        };
        (0..ends_s.len()).map(last_at).collect()
    };
    let steps = axis_shifts::find(&shown.iter().zip(&smooth).map(held).collect::<Vec<_>>());

    let course = |((it, levels), steps): ((&Shown, &Vec<Levels>), axis_shifts::Steps)| {
        let ends_s: Vec<_> = it.windows.iter().map(|&window| ends_s[window]).collect();
        let row = |&shift: &usize| it.windows.partition_point(|&window| window < shift);
        let shifts: Vec<_> = steps.shifts.iter().map(row).collect();
        // Each stretch between two shifts has a reference of its own.
        let of_part = |rows: Range<usize>| {
            usual(&ends_s[rows.clone()], &levels[rows.clone()], rows.start == 0)
        };
        let own: Vec<_> = parts(&shifts, levels.len()).flat_map(of_part).collect();
        let overall = if shifts.is_empty() { own.clone() } else { of_part(0..levels.len()) };
        Course {
            lead: it.lead,
            levels_mv: levels.iter().map(|it| it.st).collect(),
            references_mv: own.iter().map(|usual| usual[0]).collect(),
            overall_changes_mv: levels
                .iter()
                .zip(overall)
                .map(|(it, usual)| it.st - usual[0])
                .collect(),
            early_changes_mv: levels
                .iter()
                .zip(own)
                .map(|(it, usual)| it.early_st - usual[1])
                .collect(),
            turns_mv: it.windows.iter().map(|&window| steps.sizes_mv[window]).collect(),
            ends_s,
            shifts,
        }
    };
    shown.iter().zip(&smooth).zip(steps).map(course).collect()
}

/// The rows up to `count` between `cuts`, which may be in any order and repeat.
pub fn parts(cuts: &[usize], count: usize) -> impl Iterator<Item = Range<usize>> + use<> {
    let mut edges = [&[0, count], cuts].concat();
    edges.sort_unstable();
    edges.dedup();
    (1..edges.len()).map(move |at| edges[at - 1]..edges[at])
}

/// Of each value and its two neighbours; the first and the last take those of the next.
fn medians_of_three(levels: &[Levels]) -> Vec<Levels> {
    let around = |row: usize| {
        let three = &levels[row.clamp(1, levels.len() - 2) - 1..][..3];
        let middle = |level: fn(&Levels) -> f64| {
            let [a, b, c] = [0, 1, 2].map(|at| level(&three[at]));
            a.min(b).max(a.max(b).min(c))
        };
        Levels {
            st: middle(|it| it.st),
            early_st: middle(|it| it.early_st),
            qrs_top: middle(|it| it.qrs_top),
            qrs_bottom: middle(|it| it.qrs_bottom),
        }
    };
    (0..levels.len()).map(around).collect()
}

/// For each window: the commonest level within an hour, and the early level beside it.
fn usual(ends_s: &[[f64; 2]], levels: &[Levels], is_first: bool) -> Vec<[f64; 2]> {
    let steps: Vec<_> =
        ends_s.iter().map(|it| ((it[0] - ends_s[0][0]) / STEP_S) as usize).collect();
    let bin = |it: &Levels| (it.st.clamp(-MOST_MV, MOST_MV) / BIN_MV).round_ties_even() as i64;
    let lowest = levels.iter().map(bin).min().unwrap_or(0);
    let bins = (levels.iter().map(bin).max().unwrap_or(0) - lowest) as usize + 1;
    let first_hour = steps.partition_point(|&step| step < REACH_STEPS) as f64;
    let first_weight = 1.0 + f64::from(is_first) * FIRST_SHARE * first_hour / FIRST_WINDOWS as f64;
    let bell: [f64; BELL_BINS + 1] =
        std::array::from_fn(|apart| (-0.5 * (apart as f64 * BIN_MV / WIDTH_MV).powi(2)).exp());
    let near_zero =
        |at: usize| (-((lowest + at as i64) as f64 * BIN_MV).abs() / NEAR_ZERO_MV).exp();
    let near_zero: Vec<_> = (0..bins).map(near_zero).collect();

    // Each bin's weight in the two hours around a step, and its weighted sums of both levels.
    let (mut sums, mut within) = (vec![[0.0; 3]; bins], 0..0);
    let mut found = Vec::with_capacity(levels.len());
    for own in steps.chunk_by(|a, b| a == b) {
        let first = steps.partition_point(|&step| step + REACH_STEPS < own[0]);
        let stop = steps.partition_point(|&step| step <= own[0] + REACH_STEPS);
        for (rows, sign) in [(within.end..stop, 1.0), (within.start..first, -1.0)] {
            for row in rows {
                let weight = sign * if row < FIRST_WINDOWS { first_weight } else { 1.0 };
                let (it, sums) = (&levels[row], &mut sums[(bin(&levels[row]) - lowest) as usize]);
                for (sum, value) in sums.iter_mut().zip([1.0, it.st, it.early_st]) {
                    *sum += weight * value;
                }
            }
        }
        within = first..stop;
        let around = |middle: usize, column: usize, power: i32| -> f64 {
            let near = middle.saturating_sub(BELL_BINS)..bins.min(middle + BELL_BINS + 1);
            near.map(|at| sums[at][column] * bell[at.abs_diff(middle)].powi(power)).sum()
        };
        let scores = (0..bins).map(|at| (at, around(at, 0, 1) * near_zero[at]));
        let mode = scores.rev().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |it| it.0);
        // Half as wide, so that the feet of episodes weigh little.
        let means = [1, 2].map(|column| around(mode, column, 4) / around(mode, 0, 4));
        found.extend(own.iter().map(|_| means));
    }
    found
}
