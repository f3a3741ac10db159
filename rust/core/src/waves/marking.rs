//! The default method: runs the network on the beats of one lead, and reads points off its scores.

use fearless_simd::dispatch;

use super::alignment;
use super::fusion::Estimate;
use super::inputs::{self, Inputs};
use super::network::{Activations, BEATS, CELL, Cell, FIRST_AFTER, Network, SIDE};
use super::points::{
    P, P_OFFSET, P_ONSET, P_PEAK, POINTS, QRS_OFFSET, QRS_ONSET, T, T_OFFSET, T_PEAK, WAVES,
};
use crate::frontend::like_beats::LikeBeats;
use crate::frontend::windows::{MARK, RATE_HZ};
use crate::simd;

/// A point is the mean over this many cells to each side of the best, weighted by likelihood.
const CELLS_AROUND: usize = 3;
/// The share of its weight that a wave keeps if the lead has a gap in it.
const WEIGHT_WITH_GAP: f64 = 1e-6;

/// The estimates for some `beats` in one lead. One whose P or T wave lies elsewhere than its
/// `deciding` nearest neighbours' is marked again, with all their waves moved to its own.
pub fn of_beats(
    network: &Network,
    like: &LikeBeats,
    lead: usize,
    beats: &[usize],
    deciding: usize,
) -> Vec<Estimate> {
    let fill = |at: usize, inputs: &mut _| inputs::of_beat(like, lead, beats[at], inputs);
    let mut estimates = estimate(network, beats.len(), fill, like.windows.fs);
    let delays = |at: usize| {
        let (beat, first) = (beats[at], &estimates[at]);
        dispatch!(simd::level(), simd => alignment::delays(simd, like, lead, beat, first, deciding))
    };
    let odd: Vec<_> = (0..beats.len()).filter_map(|at| Some((at, delays(at)?))).collect();
    let fill = |nth: usize, inputs: &mut _| {
        let (at, delays) = &odd[nth];
        inputs::with_delays(like, lead, beats[*at], delays, inputs)
    };
    for ((at, _), again) in odd.iter().zip(estimate(network, odd.len(), fill, like.windows.fs)) {
        estimates[*at] = again;
    }
    estimates
}

/// The estimates for `count` beats. `fill` makes the inputs of one, and says whether it has any.
pub fn estimate(
    network: &Network,
    count: usize,
    mut fill: impl FnMut(usize, &mut Inputs) -> bool,
    fs: f64,
) -> Vec<Estimate> {
    let mut estimates = vec![Estimate::NONE; count];
    let (mut inputs, mut values) = ([Inputs::ZERO; BEATS], Activations::ZERO);
    let mut waiting = Vec::with_capacity(BEATS);
    for beat in 0..count {
        if fill(beat, &mut inputs[waiting.len()]) {
            waiting.push(beat);
        }
        if waiting.len() == BEATS || beat + 1 == count && !waiting.is_empty() {
            network.run(&inputs, &mut values);
            for (slot, beat) in waiting.drain(..).enumerate() {
                estimates[beat] =
                    dispatch!(simd::level(), _ => interpret(&values, slot, &inputs[slot], fs));
            }
        }
    }
    estimates
}

#[inline(always)]
fn interpret(values: &Activations, slot: usize, inputs: &Inputs, fs: f64) -> Estimate {
    let (mut positions, mut scores) = ([0.0; POINTS], [0.0; POINTS]);
    locate(&values.before[slot], 0, &mut positions[..SIDE], &mut scores[..SIDE]);
    locate(&values.after[slot], FIRST_AFTER, &mut positions[SIDE..], &mut scores[SIDE..]);
    let verdict = &values.verdict[slot];

    let mut log_odds = [Estimate::CERTAIN; WAVES.len()];
    log_odds[P] = (verdict[POINTS] + scores[P_PEAK]).into();
    log_odds[T] = (verdict[POINTS + 1] + scores[T_PEAK]).into();
    // The network leans on the mean, and can overlook that a single beat has lost its P wave.
    if inputs.lacks_wave(positions[P_ONSET], positions[P_OFFSET]) {
        log_odds[P] = log_odds[P].min(Estimate::UNLIKELY);
    }
    // Half a complex that is like no other may be marked on the wrong wave, and turned over. Its
    // T wave could then take in the next P wave.
    if inputs.is_alone() && inputs.has_gap(positions[QRS_ONSET], positions[QRS_OFFSET]) {
        log_odds[T] = log_odds[T].min(Estimate::UNLIKELY);
    }
    let mut weights = std::array::from_fn(|point| f64::from(rough_exp(-2.0 * verdict[point])));
    // The errors of a wave that is not there mean nothing, so a lead votes by its ventricles.
    let mut votes = [(weights[QRS_ONSET] * weights[T_OFFSET]).sqrt(); WAVES.len()];
    for (wave, vote) in WAVES.into_iter().zip(&mut votes) {
        if inputs.has_gap(positions[wave.start], positions[wave.end - 1]) {
            weights[wave].iter_mut().chain([vote]).for_each(|x| *x *= WEIGHT_WITH_GAP);
        }
    }
    let points = positions.map(|at| (f64::from(at) - MARK as f64) * (fs / RATE_HZ));
    Estimate { points, weights, log_odds, votes }
}

/// Where one side's points lie, in samples of the window, and the scores of their best cells.
#[inline(always)]
fn locate(cells: &[Cell], first_cell: usize, positions: &mut [f32], scores: &mut [f32]) {
    let (mut best, mut highest) = ([0u32; SIDE], [f32::NEG_INFINITY; SIDE]);
    for (at, cell) in cells.iter().enumerate() {
        for point in 0..SIDE {
            let score = cell[point];
            best[point] = if score > highest[point] { at as u32 } else { best[point] };
            highest[point] = if score > highest[point] { score } else { highest[point] };
        }
    }
    let (mut sums, mut totals) = ([0.0; SIDE], [0.0; SIDE]);
    for step in 0..2 * CELLS_AROUND + 1 {
        // The points' cells are fetched first, so that they go through one vector together.
        let (mut shortfalls, mut places) = ([f32::MIN; SIDE], [0.0; SIDE]);
        for point in 0..SIDE {
            let at = (best[point] as usize + step).wrapping_sub(CELLS_AROUND);
            if let Some(cell) = cells.get(at) {
                shortfalls[point] = cell[point] - highest[point];
                places[point] = at as f32 + cell[SIDE + point];
            }
        }
        for point in 0..SIDE {
            let likelihood = rough_exp(shortfalls[point]);
            sums[point] += likelihood * places[point];
            totals[point] += likelihood;
        }
    }
    for point in 0..SIDE {
        let cell = first_cell as f32 + sums[point] / totals[point];
        (positions[point], scores[point]) = ((cell + 0.5) * CELL as f32 - 0.5, highest[point]);
    }
}

/// `(1 + x / 256)^256`, which is within 2% of `exp(x)` from -3 to 3, and never 0 or infinite.
#[inline(always)]
fn rough_exp(x: f32) -> f32 {
    let mut power = 1.0 + x.clamp(-30.0, 30.0) / 256.0;
    for _ in 0..8 {
        power *= power;
    }
    power
}
