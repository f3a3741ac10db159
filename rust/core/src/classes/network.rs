//! The network that scores each beat of a page. `training/models/classes.py` fits it.
//!
//! Every lead goes through the same two layers, and the leads are averaged by weights that those
//! give. Each block then lets a beat see its two neighbours, gated memories of the beats before and
//! after it, and the mean of its cluster's beats nearby.

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::features::{Inputs, OF_LEAD, OF_RHYTHM};
use crate::nn::{Layer, Output, Shipped, Weights};
use crate::{Result, simd};

const WIDTH: usize = 32;
const HALF: usize = WIDTH / 2;
const BLOCKS: usize = 2;
/// Normal, supraventricular, ventricular, fusion, paced, and no beat at all.
pub const KINDS: usize = 6;
/// A beat sees those of its cluster that are up to this many beats away.
const REACH: usize = 32;
/// Rows go through a layer this many at a time.
const TILE: usize = 10;
/// The last layer has this many outputs, of which the first `KINDS` are used.
const OUTPUTS: usize = 16;

type State = [f32; WIDTH];

struct Block {
    neighbours: Layer<{ 3 * WIDTH }, WIDTH>,
    memory: Layer<WIDTH, { 2 * WIDTH }>,
    mix: Layer<{ 3 * WIDTH }, WIDTH>,
}

pub static MODEL: Shipped<Network> =
    Shipped::new("classes", include_bytes!("../../weights/classes.weights"), Network::read);

pub struct Network {
    lead: Layer<OF_LEAD, WIDTH>,
    vote: Layer<WIDTH, { 2 * WIDTH }>,
    beat: Layer<{ WIDTH + OF_RHYTHM }, WIDTH>,
    blocks: Vec<Block>,
    last: Layer<WIDTH, OUTPUTS>,
}

impl Network {
    fn read(weights: &Weights) -> Result<Self> {
        let block = |index| {
            Ok(Block {
                neighbours: Layer::read(weights, &format!("blocks.{index}.neighbours"))?,
                memory: Layer::read(weights, &format!("blocks.{index}.memory"))?,
                mix: Layer::read(weights, &format!("blocks.{index}.mix"))?,
            })
        };
        Ok(Self {
            lead: Layer::read(weights, "lead")?,
            vote: Layer::read(weights, "vote")?,
            beat: Layer::read(weights, "beat")?,
            blocks: (0..BLOCKS).map(block).collect::<Result<_>>()?,
            last: Layer::read(weights, "last")?,
        })
    }

    /// The logarithm of each kind's odds, for each beat.
    pub fn scores(&self, inputs: &Inputs) -> Vec<[f32; KINDS]> {
        let (level, count) = (simd::level(), inputs.rhythm.len());
        let mut states = dispatch!(level, simd => embed(simd, self, inputs));
        for block in &self.blocks {
            dispatch!(level, simd => look_around(simd, block, &inputs.clusters, &mut states));
        }
        let mut scores = vec![[0.0; OUTPUTS]; states.len()];
        let (states, out) = (states.as_flattened(), scores.as_flattened_mut());
        dispatch!(level, simd => apply(simd, &self.last, states, WIDTH, out, Output::Linear));
        scores[..count].iter().map(|row| std::array::from_fn(|kind| row[kind])).collect()
    }
}

#[simd]
fn apply<S: Simd, const IN: usize, const OUT: usize>(
    simd: S,
    layer: &Layer<IN, OUT>,
    input: &[f32],
    step: usize,
    out: &mut [f32],
    output: Output,
) {
    layer.convolve(simd, input, step, out, output);
}

/// Each beat's state from its own inputs, in whole tiles.
#[simd]
fn embed<S: Simd>(simd: S, network: &Network, inputs: &Inputs) -> Vec<State> {
    let count = inputs.rhythm.len();
    let mut states = vec![[0.0; WIDTH]; count.next_multiple_of(TILE)];
    let (mut last_rows, mut hidden) = ([[0.0; OF_LEAD]; TILE], [0.0; TILE * WIDTH]);
    let (mut votes, mut joined) = ([[0.0; 2 * WIDTH]; TILE], [[0.0; WIDTH + OF_RHYTHM]; TILE]);
    for (tile, states) in states.chunks_exact_mut(TILE).enumerate() {
        let own = tile * TILE..count.min((tile + 1) * TILE);
        let (mut sums, mut totals) = ([[0.0; WIDTH]; TILE], [[1e-6; WIDTH]; TILE]);
        for lead in &inputs.leads {
            let rows = if own.len() == TILE {
                &lead[own.clone()]
            } else {
                last_rows[..own.len()].copy_from_slice(&lead[own.clone()]);
                &last_rows[..]
            };
            apply(
                simd,
                &network.lead,
                rows.as_flattened(),
                OF_LEAD,
                &mut hidden,
                Output::Rectified,
            );
            apply(simd, &network.vote, &hidden, WIDTH, votes.as_flattened_mut(), Output::Linear);
            for row in 0..TILE {
                let shown = f32::from(rows[row][OF_LEAD - 1] > 0.0);
                for at in 0..WIDTH {
                    let weight = shown * gate(votes[row][WIDTH + at]);
                    sums[row][at] += weight * votes[row][at];
                    totals[row][at] += weight;
                }
            }
        }
        for (row, rhythm) in inputs.rhythm[own].iter().enumerate() {
            for at in 0..WIDTH {
                joined[row][at] = sums[row][at] / totals[row][at];
            }
            joined[row][WIDTH..].copy_from_slice(rhythm);
        }
        let (joined, out) = (joined.as_flattened(), states.as_flattened_mut());
        apply(simd, &network.beat, joined, WIDTH + OF_RHYTHM, out, Output::Rectified);
    }
    states
}

#[simd]
fn look_around<S: Simd>(simd: S, block: &Block, clusters: &[usize], states: &mut [State]) {
    let count = clusters.len();
    let mut padded = vec![[0.0; WIDTH]; states.len() + 2];
    padded[1..=count].copy_from_slice(&states[..count]);
    let out = states.as_flattened_mut();
    apply(simd, &block.neighbours, padded.as_flattened(), WIDTH, out, Output::Residual);

    // What to remember, going forwards and backwards; then how much of it.
    let mut memories = vec![[0.0; 2 * WIDTH]; out.len() / WIDTH];
    apply(simd, &block.memory, out, WIDTH, memories.as_flattened_mut(), Output::Linear);
    let (mut past, mut future) = ([0.0; HALF], [0.0; HALF]);
    for beat in 0..count {
        remember(&mut past, &mut memories[beat], 0);
        remember(&mut future, &mut memories[count - 1 - beat], HALF);
    }

    let means = cluster_means(clusters, states);
    let mut joined = [[[0.0; WIDTH]; 3]; TILE];
    for (tile, states) in states.chunks_exact_mut(TILE).enumerate() {
        for (row, beat) in (tile * TILE..count).take(TILE).enumerate() {
            joined[row][0] = states[row];
            joined[row][1].copy_from_slice(&memories[beat][..WIDTH]);
            joined[row][2] = means[beat];
        }
        let (joined, out) = (joined.as_flattened().as_flattened(), states.as_flattened_mut());
        apply(simd, &block.mix, joined, 3 * WIDTH, out, Output::Residual);
    }
}

/// Moves `memory` towards the values of `row` from `first` on, and leaves it in their place.
#[inline(always)]
fn remember(memory: &mut [f32; HALF], row: &mut [f32; 2 * WIDTH], first: usize) {
    for (at, kept) in memory.iter_mut().enumerate() {
        *kept += gate(row[WIDTH + first + at]) * (row[first + at] - *kept);
        row[first + at] = *kept;
    }
}

/// For each beat, the mean state of its cluster's beats within `REACH`.
#[inline(always)]
fn cluster_means(clusters: &[usize], states: &[State]) -> Vec<State> {
    let count = clusters.iter().max().map_or(0, |last| last + 1);
    let (mut sums, mut sizes) = (vec![[0.0; WIDTH]; count], vec![0.0f32; count]);
    let mut means = Vec::with_capacity(clusters.len());
    for front in 0..clusters.len() + REACH {
        for (beat, sign) in [(front, 1.0), (front.wrapping_sub(2 * REACH + 1), -1.0)] {
            if let Some(&cluster) = clusters.get(beat) {
                for at in 0..WIDTH {
                    sums[cluster][at] += sign * states[beat][at];
                }
                sizes[cluster] += sign;
            }
        }
        if let Some(&cluster) = clusters.get(front.wrapping_sub(REACH)) {
            let (mut mean, share) = (sums[cluster], 1.0 / sizes[cluster]);
            mean.iter_mut().for_each(|sum| *sum *= share);
            means.push(mean);
        }
    }
    means
}

/// Rises from 0 to 1 like the logistic function, without an exponential.
#[inline(always)]
fn gate(value: f32) -> f32 {
    0.5 + 0.5 * value / (1.0 + value * value).sqrt()
}
