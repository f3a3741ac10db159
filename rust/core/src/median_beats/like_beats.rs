//! Picks the beats of a half minute that are on time and have its commonest shape.

use std::ops::Range;

use prefetch_index::prefetch_index;

use super::{Block, FEWEST_BEATS, median_of, spread};
use crate::Lead;

/// A beat is early if the interval before it is under this share of the usual one.
const EARLY: f64 = 0.85;
/// A shape is this many rises, from 80 ms before the mark to as long after it.
const RISES: usize = 16;
const STEP_S: f64 = 0.0085;
/// A rise spans this many steps, so that a mark which is half a sample off hardly matters.
const STEPS_A_RISE: usize = 4;
/// Shapes are compared in this many of the leads.
const LEADS: usize = 2;
/// The commonest shape is sought among this many beats.
const TRIED: usize = 9;
const LEAST_LIKENESS: f32 = 0.7;

type Shape = [[f32; RISES]; LEADS];

pub struct LikeBeat {
    /// Among the block's beats.
    pub index: usize,
    pub mark: usize,
    /// To the commonest shape, up to 1.
    pub likeness: f32,
}

pub fn find(block: &Block, range: Range<usize>) -> Vec<LikeBeat> {
    let [first, stop] =
        [range.start, range.end].map(|end| block.beats.partition_point(|&at| at < end));
    // An early beat and its pause nearly cancel, so that in bigeminy every ectopic beat is early.
    let usual_s =
        median_of((first..stop).map(|it| block.intervals_s(it).iter().sum::<f64>() / 2.0));
    let is_early = |beat: usize| block.intervals_s(beat)[0] < EARLY * usual_s;
    let on_time: Vec<_> = (first..stop).filter(|&beat| !is_early(beat)).collect();

    let leads = clean_leads(block, &on_time);
    let steps: [isize; RISES + STEPS_A_RISE] = std::array::from_fn(|step| {
        ((step as f64 - (RISES + STEPS_A_RISE - 1) as f64 / 2.0) * STEP_S * block.fs).round()
            as isize
    });
    let shaped = |&beat: &usize| {
        let mut shape = [[0.0; RISES]; LEADS];
        let coming =
            block.beats.get(beat + 2).map_or(0, |mark| mark.saturating_add_signed(steps[0]));
        for (rises, lead) in shape.iter_mut().zip(&leads) {
            // Else most of the time goes on waiting for memory.
            let memory = lead.memory(coming, 2 * steps[0].unsigned_abs());
            (0..memory.len()).step_by(64).for_each(|at| prefetch_index(memory, at));
            *rises = rises_at(lead, block.beats[beat], &steps).unwrap_or_default();
        }
        (beat, shape, product(&shape, &shape))
    };
    let shapes: Vec<_> = on_time.iter().map(shaped).filter(|it| it.2.is_normal()).collect();
    let likeness = |(_, a, a_size): &(usize, Shape, f32), (_, b, b_size): &(usize, Shape, f32)| {
        2.0 * product(a, b) / (a_size + b_size)
    };
    let tried = spread(&shapes, TRIED);
    let support = |one| tried.clone().map(|other| likeness(one, other).max(0.0)).sum::<f32>();
    let commonest = tried.clone().map(|it| (support(it), it)).max_by(|a, b| a.0.total_cmp(&b.0));
    let Some((_, commonest)) = commonest else { return Vec::new() };
    let compared = shapes.iter().map(|it| LikeBeat {
        index: it.0,
        mark: block.beats[it.0],
        likeness: likeness(commonest, it),
    });
    let like: Vec<_> = compared.filter(|beat| beat.likeness >= LEAST_LIKENESS).collect();
    if like.len() < FEWEST_BEATS { Vec::new() } else { like }
}

/// The first leads that show nearly all the beats, or else the one that shows most.
fn clean_leads<'a>(block: &Block<'a>, beats: &[usize]) -> Vec<Lead<'a>> {
    let leads = block.signal.leads();
    let shown = |lead: usize| {
        let is_shown =
            |mark: usize| block.is_clean(lead, mark) && leads[lead].get(mark).is_finite();
        beats.iter().filter(|&&beat| is_shown(block.beats[beat])).count()
    };
    let clean = (0..leads.len()).filter(|&lead| 4 * shown(lead) >= 3 * beats.len());
    let mut chosen: Vec<_> = clean.take(LEADS).collect();
    if chosen.is_empty() {
        chosen.extend((0..leads.len()).rev().max_by_key(|&lead| shown(lead)));
    }
    chosen.into_iter().map(|lead| leads[lead]).collect()
}

/// None if a sample is missing.
fn rises_at(
    lead: &Lead,
    mark: usize,
    steps: &[isize; RISES + STEPS_A_RISE],
) -> Option<[f32; RISES]> {
    let first = mark.checked_add_signed(steps[0])?;
    if first + steps[steps.len() - 1].abs_diff(steps[0]) >= lead.len() {
        return None;
    }
    let levels = steps.map(|step| lead.get(mark.wrapping_add_signed(step)));
    let rises: [f32; RISES] =
        std::array::from_fn(|at| (levels[at + STEPS_A_RISE] - levels[at]) as f32);
    rises.iter().all(|rise| rise.is_finite()).then_some(rises)
}

fn product(a: &Shape, b: &Shape) -> f32 {
    let mut sums = [0.0; RISES];
    for (a, b) in a.iter().zip(b) {
        for at in 0..RISES {
            sums[at] += a[at] * b[at];
        }
    }
    sums.iter().sum()
}
