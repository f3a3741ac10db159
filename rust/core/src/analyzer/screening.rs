//! The cheap look: where the beats and their waves are not those of a plain, steady rhythm.

use super::WaveColumns;
use super::blocks::Block;
use crate::spans::Spans;
use crate::waves::points::{P, P_ONSET, QRS, QRS_OFFSET, QRS_ONSET};

/// Of a plain interval.
const LONGEST_S: f64 = 1.7;
/// From one interval to the next, as the logarithm of their ratio.
const MOST_STEP: f64 = 0.17;
/// By which a lone early beat's two intervals may exceed two plain ones.
const MOST_PAUSE: f64 = 0.08;
const PR_CHANGE_S: f32 = 0.05;
const QRS_CHANGE_S: f32 = 0.035;
const SHORTEST_LOSS_S: f64 = 10.0;

/// `waves` are those of the beats at `samples`, in and near the block.
pub fn find_doubts(block: &Block, samples: &[i64], waves: &WaveColumns, fs: f64) -> Spans {
    let marks = [&block.held[..1], &block.beats, &block.held[1..]].concat();
    let rr_s: Vec<_> = marks.windows(2).map(|it| (it[1] - it[0]).max(1) as f64 / fs).collect();
    let intervals = marks.windows(2).map(|pair| [pair[0], pair[1]]);
    let uneven = intervals.zip(are_uneven(&rr_s)).filter(|it| it.1).map(|it| it.0);

    let seconds = |from: usize, to: usize| -> Vec<f32> {
        let lengths = waves.points[to].iter().zip(&waves.points[from]).map(|(to, from)| to - from);
        lengths.map(|it| if it.is_nan() { 0.0 } else { it / fs as f32 }).collect()
    };
    let signs = |wave: usize| -> Vec<f32> {
        waves.shapes[wave].iter().map(|&shape| [0.0, 1.0, -1.0, 0.0][usize::from(shape)]).collect()
    };
    let series = [
        (seconds(P_ONSET, QRS_ONSET), PR_CHANGE_S),
        (seconds(QRS_ONSET, QRS_OFFSET), QRS_CHANGE_S),
        (signs(P), 1.5), // from upright to inverted, or back
        (signs(QRS), 1.5),
    ];
    let changed = series.iter().flat_map(|(values, least)| changes(values, *least));
    let changes: Spans = changed.map(|row| [samples[row], samples[row] + 1]).collect();
    let doubts = Spans::union([&uneven.collect(), &changes.within(block.own), &block.noisy]);
    doubts.without(&block.lost.of_length(|samples| samples > SHORTEST_LOSS_S * fs))
}

/// A lone early beat is no rhythm, so its steps do not count.
fn are_uneven(rr_s: &[f64]) -> Vec<bool> {
    let is_step = |a: f64, b: f64| a.max(b) > MOST_STEP.exp() * a.min(b);
    let mut steps = vec![false];
    steps.extend(rr_s.windows(2).map(|pair| is_step(pair[0], pair[1])));
    for (first, four) in rr_s.windows(4).enumerate() {
        let [before, early, late, after] = [four[0], four[1], four[2], four[3]];
        let is_early = early < 0.9 * before && late > 0.9 * before;
        if is_early
            && !is_step(before, after)
            && early + late < (1.0 + MOST_PAUSE) * (before + after)
        {
            steps[first + 1..first + 4].fill(false);
        }
    }
    steps.iter().zip(rr_s).map(|(&step, &seconds)| step || seconds > LONGEST_S).collect()
}

/// The rows of the beats that, with the next, differ from both of the two before.
fn changes(values: &[f32], least: f32) -> impl Iterator<Item = usize> {
    let differs = move |four: &[f32]| {
        four[..2].iter().all(|old| four[2..].iter().all(|new| (new - old).abs() > least))
    };
    (2..).zip(values.windows(4)).filter(move |(_, four)| differs(four)).map(|(row, _)| row)
}
