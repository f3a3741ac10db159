//! Picks the NN intervals: those that the sinus node alone has timed.

use super::{known, known_if, mean};
use crate::dsp::ranks::{median_of_known, running_median};

/// Times the intervals around it: a beat was dropped or missed.
const LATE: f64 = 1.7;
/// Times the intervals around it.
const EARLY: f64 = 0.8;
const A_LITTLE_EARLY: f64 = 0.92;
/// The interval after an early beat, over that before it.
const COMPENSATING: f64 = 1.3;
const MOST_UNSTEADY: f64 = 0.2;
/// In intervals.
const QT_MEMORY: usize = 8;

/// A rise like this is the pause after a PAC that was taken for N. Breathing's rises are smaller,
/// or come among other large steps.
const MIN_JUMP_SHARE: f64 = 0.25;
const MIN_JUMP_STEPS: f64 = 9.0;
/// A steeper rise out of an interval that was itself cut short need not stand out as far.
const MIN_SHORTENING: f64 = 0.1;
const MIN_REBOUND_SHARE: f64 = 0.35;
const MIN_REBOUND_STEPS: f64 = 4.0;
/// On each side.
const NEIGHBOURING_STEPS: usize = 15;

/// Whether each interval is an NN interval, as far as the intervals alone can tell.
pub fn by_timing(rr_ms: &[f64]) -> Vec<bool> {
    let (rows, after) =
        (0..rr_ms.len(), |row: usize| rr_ms.get(row + 1).copied().unwrap_or(f64::NAN));
    // An early beat and its pause nearly cancel, so pairs keep the sinus interval amid ectopy.
    let pair =
        |row: usize| if after(row).is_nan() { rr_ms[row] } else { (rr_ms[row] + after(row)) / 2.0 };
    let usual_ms = running_median(&rows.clone().map(pair).collect::<Vec<_>>());
    let is_early = |row: usize| {
        let is_compensated = after(row) > COMPENSATING * rr_ms[row];
        rr_ms[row] < if is_compensated { A_LITTLE_EARLY } else { EARLY } * usual_ms[row]
    };
    let is_ectopic = |row: usize| is_early(row) || (row > 0 && is_early(row - 1));
    without_leaps(rows.map(|row| known_if(!is_ectopic(row), rr_ms[row])).collect())
}

/// Whether the interval before each beat can correct its QT: it begins with a typical beat, and if
/// it ends with one too, it is near the mean of those before. QT follows that mean, ectopy and all.
pub(super) fn steady(clean_rr_ms: &[f64], is_typical: impl Fn(usize) -> bool) -> Vec<bool> {
    let is_steady = |(row, &ms): (usize, &f64)| {
        let first = row.saturating_sub(QT_MEMORY);
        let before_ms = mean(known(&clean_rr_ms[first..clean_rr_ms.len().min(first + QT_MEMORY)]));
        let is_unlike = is_typical(row) && (ms - before_ms).abs() > MOST_UNSTEADY * before_ms;
        row > 0 && is_typical(row - 1) && !ms.is_nan() && !is_unlike
    };
    clean_rr_ms.iter().enumerate().map(is_steady).collect()
}

/// Which of the known intervals hide no beat, and follow no PAC that passed for N.
pub fn without_leaps(mut nn_ms: Vec<f64>) -> Vec<bool> {
    let around_ms = running_median(&nn_ms);
    nn_ms
        .iter_mut()
        .zip(around_ms)
        .for_each(|(ms, around)| *ms = known_if(*ms <= LATE * around, *ms));
    let mut nn: Vec<_> = nn_ms.iter().map(|ms| !ms.is_nan()).collect();

    let step_ms = |row: usize| nn_ms[row + 1] - nn_ms[row];
    let steps: Vec<_> =
        (0..nn.len().saturating_sub(1)).filter(|&row| nn[row] && nn[row + 1]).collect();
    let width = steps.len().min(2 * NEIGHBOURING_STEPS + 1);
    for (at, &row) in
        steps.iter().enumerate().filter(|&(_, &row)| step_ms(row) > MIN_JUMP_SHARE * nn_ms[row])
    {
        let near =
            &steps[at.saturating_sub(NEIGHBOURING_STEPS).min(steps.len() - width)..][..width];
        let typical_ms = median_of_known(near.iter().map(|&other| step_ms(other).abs()));
        let was_cut_short = row > 0 && nn_ms[row] < (1.0 - MIN_SHORTENING) * nn_ms[row - 1];
        let rebounds = was_cut_short && step_ms(row) > MIN_REBOUND_SHARE * nn_ms[row];
        if step_ms(row) > if rebounds { MIN_REBOUND_STEPS } else { MIN_JUMP_STEPS } * typical_ms {
            nn[row..row + 2].fill(false);
        }
    }
    nn
}
