//! The default beat detector.
//!
//! Each lead's `slope` is resampled to one rate and split by the LOT into an `envelope`, whose
//! peaks are the candidates. Three small networks judge them: by their `shape`, by their
//! `likeness` to the beats around them and to the `dominant` ones, and by the `fusion` of all leads.
//! The last two also see the `rhythm`. Every step looks a bounded time away on a grid that is fixed
//! to the recording, so blocks with enough margin give the same beats however it is cut.

mod block;
mod dominant;
pub(crate) mod envelope;
pub(crate) mod fusion;
mod likeness;
mod marks;
mod model;
pub(crate) mod rhythm;
mod shape;
pub(crate) mod slope;
pub(crate) mod vector;

use std::ops::Range;

use fearless_simd::dispatch;

use block::{Block, Scratch};
use envelope::{CELL_POINTS, REACH_CELLS};
use fusion::Track;
pub use model::{MODEL, Model, STAGE_FEATURES, STAGE_WIDTHS};
use rhythm::Event;
use slope::{GRID_HZ, Slopes};

use crate::{Result, Runner, Signal, simd};

/// The most cells (33 minutes) whose beats one job finds. Its margins are worked on twice, so it is
/// cut shorter, down to about 10 minutes, only for a thread that would be idle.
const BLOCK_CELLS: u64 = 2816;
const SHORT_BLOCK_CELLS: u64 = 832;
/// The candidates that can sway a beat lie within 16 + 4 + 6 s of it and a few refractory times:
/// the reach of the second stage, of a lead's rating, and of the third stage.
const MARGIN_CELLS: i64 = 39;
pub const CELL_S: f64 = CELL_POINTS as f64 / GRID_HZ;

/// Signal that is further than this from a beat has no effect on it.
pub const CONTEXT_S: f64 = 78.0;
const _: () = assert!(
    CONTEXT_S
        >= (MARGIN_CELLS + REACH_CELLS as i64 + 2) as f64 * CELL_S + 2.0 * marks::VOTE_WINDOW_S
);

/// The most cells beyond its own that a caller of [`detect_and_inspect`] may look at.
pub(crate) const MOST_INSPECTED_CELLS: i64 = (2.0 * marks::VOTE_WINDOW_S / CELL_S) as i64;

/// What the detector made of some minutes of signal. Points and cells count from `first_cell`.
pub(crate) struct Evidence<'a> {
    /// The cell of the recording at which the tracks start.
    pub first_cell: i64,
    /// The cells to report on. Those of successive calls follow each other.
    pub own: Range<usize>,
    pub tracks: &'a [Track],
    /// The events of all leads together, with their final logits.
    pub events: &'a [Event],
}

/// The beats of the part of a recording that starts at `first_sample`, as samples of the recording.
pub fn detect_in_part(
    signal: &Signal,
    fs: f64,
    first_sample: i64,
    model: &Model,
    runner: Runner,
) -> Result<Vec<i64>> {
    Ok(detect_and_inspect(signal, fs, first_sample, model, runner, 0, |_| ())?.0)
}

/// [`detect_in_part`], and what `inspect` makes of the evidence, which is sound for `reach` cells
/// beyond its own.
pub(crate) fn detect_and_inspect<T: Send>(
    signal: &Signal,
    fs: f64,
    first_sample: i64,
    model: &Model,
    runner: Runner,
    reach: i64,
    inspect: impl Fn(&Evidence) -> T + Sync,
) -> Result<(Vec<i64>, Vec<T>)> {
    let slopes = Slopes::new(fs, first_sample);
    let all = cells_of(signal, fs, first_sample);
    // Blocks of equal length share out better than full ones and a remainder.
    let len = (all.end - all.start) as u64;
    let busy_threads = (len / SHORT_BLOCK_CELLS).min(runner.threads() as u64);
    let count = len.div_ceil(BLOCK_CELLS).max(busy_threads) as i64;
    let border = |index: usize| all.start + (all.end - all.start) * index as i64 / count;
    let blocks = runner.map(count as usize, Scratch::default, |scratch, index| {
        let kept = border(index)..border(index + 1);
        let margin = MARGIN_CELLS + reach;
        let cells = (kept.start - margin).max(all.start)..(kept.end + margin).min(all.end);
        let first_cell = cells.start - REACH_CELLS as i64;
        let block = Block { signal, slopes: &slopes, model, cells };
        let merged = block.judge(scratch, &mut |_, _, _, _| ());
        let own = (kept.start - first_cell) as usize..(kept.end - first_cell) as usize;
        let evidence =
            Evidence { first_cell, own, tracks: &scratch.tracks, events: &merged.events };
        (block.beats(&kept, &merged, &scratch.tracks), inspect(&evidence))
    })?;
    let (beats, reports): (Vec<_>, _) = blocks.into_iter().unzip();
    let beats = beats.concat();
    Ok((dispatch!(simd::level(), simd => marks::choose(simd, &beats, fs, first_sample)), reports))
}

/// The cells that hold the signal, and the tails of the filters at its ends.
fn cells_of(signal: &Signal, fs: f64, first_sample: i64) -> Range<i64> {
    let cell = |sample: i64, shift_s: f64| ((sample as f64 / fs + shift_s) / CELL_S).floor() as i64;
    cell(first_sample, -0.1)..cell(first_sample + signal.len() as i64, 0.1) + 1
}

/// The candidates that one stage judges in a short recording, to train that stage on.
#[derive(Default)]
pub struct Examples {
    pub times_s: Vec<f64>,
    pub leads: Vec<i64>,
    /// Of two candidates near one beat, the one with more of this is the beat.
    pub salience: Vec<f32>,
    /// A row of [`STAGE_FEATURES`] for each candidate.
    pub features: Vec<f32>,
}

/// What `stage` (from 0) is shown, after the earlier stages of `model`.
pub fn examples(signal: &Signal, fs: f64, model: &Model, stage: usize) -> Examples {
    let slopes = Slopes::new(fs, 0);
    let block = Block { signal, slopes: &slopes, model, cells: cells_of(signal, fs, 0) };
    let mut examples = Examples::default();
    block.judge(&mut Scratch::default(), &mut |seen_stage, lead, candidates, features| {
        if seen_stage == stage {
            for candidate in candidates {
                let point = (block.first_point() + i64::from(candidate.at)) as f64 + 0.5;
                examples.times_s.push(point / GRID_HZ);
                examples.leads.push(lead as i64);
                examples.salience.push(if stage == 0 { candidate.size } else { candidate.logit });
            }
            examples.features.extend_from_slice(features);
        }
    });
    examples
}
