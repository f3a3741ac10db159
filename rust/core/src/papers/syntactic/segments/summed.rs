//! The paper's rule: one tolerance bounds the squared error summed over the whole lead.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::segment::{Limits, Piece, Pieces, Segment};
use super::{Chain, MOST_ROUNDS};
use crate::{Lead, Result, Runner};

/// Turns of a loop between looks for a stop request.
const CHECK_EVERY: usize = 4096;

pub fn segments(lead: &Lead, budget: f64, longest: usize, runner: Runner) -> Result<Vec<Segment>> {
    runner.check()?;
    let pieces = Pieces::new(lead, longest);
    let mut segments = pieces.map(|piece| Segment::of(piece.start, piece.samples()).0).collect();
    split_worst_first(&mut segments, lead, budget, runner)?;
    segments.sort_unstable_by_key(|segment| segment.start);

    let mut chain = Chain { segments, pass: 0 };
    for _ in 0..MOST_ROUNDS {
        chain.move_end_points(lead, Limits { mean_square: f64::INFINITY, longest });
        let count = chain.segments.len();
        chain.segments = merge_cheapest_first(chain.segments, budget, longest, runner)?;
        if chain.segments.len() == count {
            break;
        }
        // The merges left no marks, so the next pass must look at every pair.
        chain.segments.iter_mut().for_each(|segment| segment.changed_in = chain.pass);
    }
    Ok(chain.segments)
}

fn total_error(segments: &[Segment]) -> f64 {
    segments.iter().map(Segment::error).sum()
}

/// Sorts as `error` does, with all that is not above 0 as one.
fn rank(error: f64) -> u64 {
    if error > 0.0 { error.to_bits() } else { 0 }
}

/// Step 3. Leaves the segments out of order.
fn split_worst_first(
    segments: &mut Vec<Segment>,
    lead: &Lead,
    budget: f64,
    runner: Runner,
) -> Result<()> {
    let entry = |segments: &[Segment], index: usize| {
        let (error, steps) = (segments[index].error(), segments[index].end - segments[index].start);
        (error > 0.0 && steps > 1).then_some((rank(error), Reverse(index)))
    };
    let mut worst: BinaryHeap<_> = (0..segments.len()).filter_map(|i| entry(segments, i)).collect();
    // A running total keeps the rounding of large errors that are gone, so a fresh sum confirms it.
    while let mut total = total_error(segments)
        && total > budget
        && !worst.is_empty()
    {
        while total > budget
            && let Some((_, Reverse(index))) = worst.pop()
        {
            let whole = segments[index];
            let piece = Piece::read(lead, whole.start, whole.end - whole.start + 1);
            let (_, corner) = Segment::of(whole.start, piece.samples());
            let (left, _) = Segment::of(whole.start, &piece.samples()[..=corner]);
            let (right, _) = Segment::of(left.end, &piece.samples()[corner..]);
            segments[index] = left;
            segments.push(right);
            worst.extend([index, segments.len() - 1].iter().filter_map(|&i| entry(segments, i)));
            if total.is_finite() {
                total += left.error() + right.error() - whole.error();
            }
            if segments.len().is_multiple_of(CHECK_EVERY) {
                runner.check()?;
            }
        }
    }
    Ok(())
}

/// Step 5: spends what is left of the budget on the merges that add the least error.
fn merge_cheapest_first(
    segments: Vec<Segment>,
    budget: f64,
    longest: usize,
    runner: Runner,
) -> Result<Vec<Segment>> {
    let mut total = total_error(&segments);
    let count = segments.len();
    // A merged segment takes the place of its left part. Neighbours past either end do not exist.
    let mut alive: Vec<Option<Segment>> = segments.into_iter().map(Some).collect();
    let mut before: Vec<usize> = (0..=count).map(|index| index.wrapping_sub(1)).collect();
    let mut after: Vec<usize> = (1..=count).collect();
    let merge_at = |alive: &[Option<Segment>], after: &[usize], index: usize| {
        let (left, right) = (alive.get(index)?.as_ref()?, alive.get(after[index])?.as_ref()?);
        (left.end == right.start && right.end - left.start <= longest).then(|| {
            let both = left.joined(right);
            (both, both.error() - (left.error() + right.error()))
        })
    };
    let entry = |alive: &[Option<Segment>], after: &[usize], index: usize| {
        merge_at(alive, after, index).map(|(both, cost)| Reverse((rank(cost), index, both.end)))
    };

    let mut cheapest: BinaryHeap<_> = (0..count).filter_map(|i| entry(&alive, &after, i)).collect();
    while let Some(Reverse((_, index, end))) = cheapest.pop() {
        if cheapest.len().is_multiple_of(CHECK_EVERY) {
            runner.check()?;
        }
        let offer = merge_at(&alive, &after, index);
        let Some((both, cost)) = offer.filter(|(both, _)| both.end == end) else { continue };
        if total + cost <= budget {
            total += cost;
            let right = after[index];
            (alive[index], alive[right]) = (Some(both), None);
            after[index] = after[right];
            before[after[index]] = index;
            cheapest
                .extend([before[index], index].iter().filter_map(|&i| entry(&alive, &after, i)));
        } else if cost > 0.0 {
            break;
        }
    }
    Ok(alive.into_iter().flatten().collect())
}
