//! Picks the beats of a half minute that are on time and have its commonest shape.

use std::ops::Range;

use super::{Block, FEWEST_BEATS, median_of};

/// A beat is early if the interval before it is under this share of the usual one.
const EARLY: f64 = 0.85;

pub struct LikeBeat {
    /// Among the block's beats.
    pub index: usize,
    /// At the same point of every complex.
    pub mark: usize,
}

pub fn find(block: &Block, range: Range<usize>) -> Vec<LikeBeat> {
    let (marks, fs) = (block.beats(), block.fs());
    let [first, stop] = [range.start, range.end].map(|end| marks.partition_point(|&at| at < end));
    // An early beat and its pause nearly cancel, so that in bigeminy every ectopic beat is early.
    let usual_s =
        median_of((first..stop).map(|it| block.intervals_s(it).iter().sum::<f64>() / 2.0));
    let is_early = |beat: usize| block.intervals_s(beat)[0] < EARLY * usual_s;
    let on_time: Vec<_> = (first..stop).filter(|&beat| !is_early(beat)).collect();

    let mut like = Vec::new();
    for (index, lag) in block.like.commonest(&on_time) {
        let lag = lag.round_ties_even() as isize;
        // The marks must go on rising.
        let lag_s = lag.unsigned_abs() as f64 / fs;
        if !block.intervals_s(index).iter().any(|&interval_s| interval_s <= 2.0 * lag_s) {
            let mark = marks[index].saturating_add_signed(lag);
            like.push(LikeBeat { index, mark });
        }
    }
    if like.len() < FEWEST_BEATS { Vec::new() } else { like }
}
