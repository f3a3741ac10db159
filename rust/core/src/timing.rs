//! Times like beats against each other, to a fraction of a sample.
//!
//! A mark is a whole sample, and on a notched complex it hops between the apexes. So the marks of a
//! beat's like neighbours are carried over to it, link by link, and its time is their weighted mean.
//! Nothing drifts, since every time stays among real marks.

use crate::frontend::like_beats::{LINK_S, LikeBeats};

/// Beats that are further than this from a beat have no effect on its time.
pub const CONTEXT_S: f64 = 20.0;

/// A neighbour's weight falls to 0 at this many links, or at [`REACH_S`].
const LINKS: usize = 16;
const REACH_S: f64 = CONTEXT_S - LINK_S - 1.0;
/// A time stays within its complex.
const LARGEST_SHIFT_S: f64 = 0.06;

/// For each beat, the samples from its mark to its time.
pub fn shifts(like: &LikeBeats) -> Vec<f64> {
    (0..like.links.len()).map(|beat| shift(like, beat)).collect()
}

fn shift(like: &LikeBeats, beat: usize) -> f64 {
    let (marks, fs) = (&like.windows.marks, like.windows.fs);
    let distance = |mark: usize| mark.abs_diff(marks[beat]) as i64 as f64;
    let (mut sum, mut weights, per_reach) = (0.0, 1.0, (REACH_S * fs).recip());
    for side in [0, 1] {
        for (step, (other, lag)) in (1..LINKS as i32).zip(like.chain(beat, side, REACH_S)) {
            let (by_time, by_links) =
                (distance(marks[other]) * per_reach, f64::from(step) / LINKS as f64);
            let weight = 1.0 - if by_time > by_links { by_time } else { by_links };
            (sum, weights) = (sum + weight * f64::from(lag), weights + weight);
        }
    }
    // Times rise as the marks do.
    let room = |other: usize| marks.get(other).map_or(f64::MAX, |&mark| distance(mark) / 3.0);
    let [before, after] =
        [beat.wrapping_sub(1), beat + 1].map(|it| room(it).min(LARGEST_SHIFT_S * fs));
    (sum / weights).clamp(-before, after)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Runner, Samples, Signal};

    #[test]
    fn intervals_are_true_though_the_marks_hop() {
        let times: Vec<_> =
            (0..60).map(|n| 100.0 + 100.3 * f64::from(n) + f64::from(n).sin()).collect();
        let bump = |at: f64| (-0.5 * (at / 1.5).powi(2)).exp();
        let notched =
            |at: f64| times.iter().map(|time| bump(at - time) + bump(at - time - 5.0)).sum();
        let samples: Vec<f64> = (0..6200).map(|at| notched(f64::from(at))).collect();
        let hop = |n: usize| if n.is_multiple_of(3) { 5 } else { 0 };
        let marks: Vec<_> =
            times.iter().enumerate().map(|(n, time)| time.round() as usize + hop(n)).collect();
        let signal = Signal::interleaved(Samples::F64(&samples), 1);
        let shifts = shifts(&LikeBeats::find(&signal, 125.0, &marks, Runner::SERIAL).unwrap());
        let errors: Vec<_> = (0..60).map(|n| marks[n] as f64 + shifts[n] - times[n]).collect();
        assert!(errors.windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.2), "{errors:?}");
    }
}
