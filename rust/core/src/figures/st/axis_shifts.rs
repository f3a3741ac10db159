//! Finds where the ST level steps because the heart's axis has turned, as when a sleeper does.

use super::reference::Levels;

/// The windows on each side of a shift, beyond those between which it is measured.
const SIDE: isize = 3;
const LEAST_ST_STEP_MV: f64 = 0.03;
const LEAST_QRS_STEP_MV: f64 = 0.1;
/// Of the complex's height.
const LEAST_QRS_SHARE: f64 = 0.12;
/// Ischaemia drags the end of the QRS complex along, but no further than the ST segment.
const QRS_OVER_ST: f64 = 1.15;
/// On either side, as a share of the step.
const MOST_DRIFT: f64 = 0.4;

/// One lead's, from two windows before each to the one after it.
pub struct Steps {
    /// How far the ST level goes in two windows, where any QRS complex steps; else 0.
    pub sizes_mv: Vec<f64>,
    /// The windows where both go from one steady state to another, and the level is steepest.
    pub shifts: Vec<usize>,
}

/// Each of `leads` has the same windows.
pub fn find(leads: &[Vec<Levels>]) -> Vec<Steps> {
    let count = leads.first().map_or(0, Vec::len);
    let new = |_| Steps { sizes_mv: vec![0.0; count], shifts: Vec::new() };
    let mut all: Vec<_> = leads.iter().map(new).collect();
    for window in 0..count {
        let at =
            |lead: &[Levels], offset| lead[window.saturating_add_signed(offset).min(count - 1)];
        // Its size, and whether both of its sides are steady.
        let step = |lead: &[Levels], level: fn(Levels) -> f64| {
            let [first, before, after, last] =
                [-2 - SIDE, -2, 1, 1 + SIDE].map(|offset| level(at(lead, offset)));
            let size = (after - before).abs();
            (size, (before - first).abs().max((last - after).abs()) < MOST_DRIFT * size)
        };
        let largest_st = leads.iter().map(|lead| step(lead, |it| it.st).0).fold(0.0, f64::max);
        let (mut turns, mut turns_steadily) = (false, false);
        for lead in leads {
            let height = lead[window].qrs_top - lead[window].qrs_bottom;
            let least = (LEAST_QRS_SHARE * height).max(LEAST_QRS_STEP_MV);
            for (size, is_steady) in [step(lead, |it| it.qrs_top), step(lead, |it| it.qrs_bottom)] {
                let is_turn = size > least.max(QRS_OVER_ST * largest_st);
                turns |= is_turn;
                turns_steadily |= is_turn && is_steady;
            }
        }
        for (lead, steps) in leads.iter().zip(&mut all).filter(|_| turns) {
            let change = |from, to| (at(lead, to).st - at(lead, from).st).abs();
            steps.sizes_mv[window] = change(-2, 0).max(change(-1, 1));
            let (size, is_steady) = step(lead, |it| it.st);
            if turns_steadily && is_steady && size >= LEAST_ST_STEP_MV {
                let steeper = |a: isize, b| if change(b - 1, b) > change(a - 1, a) { b } else { a };
                steps.shifts.push(window.saturating_add_signed(steeper(steeper(-1, 0), 1)));
            }
        }
    }
    all
}
