//! Stretches of signal in which nothing can be measured.
//!
//! Every rule compares the signal with itself, so units, gain, offset and sign do not matter.

mod complexes;
mod flat;
mod frames;
mod noise;

use std::ops::Range;

use self::frames::{CELL, Grid};
use crate::spans::Spans;
use crate::{Result, Runner, Signal};

/// Samples further away than this, in seconds, have no bearing on a sample's verdict.
pub const CONTEXT_S: f64 = 68.0;

/// The cells, of about a second each, that one job decides.
const SECTION_CELLS: usize = 1200;
/// The cells that a job also reads on each side: the longest pause and the beats around it.
const MARGIN_CELLS: usize = 53;

pub struct Faults {
    pub unusable: Spans,
    /// The part of it that is missing, flat or saturated. In the rest, the heart may stand still.
    pub lost: Spans,
}

/// The faults of each lead.
///
/// `signal` starts at `first_sample` of a recording, and the spans are positions in the recording.
pub fn find(signal: &Signal, fs: f64, first_sample: usize, runner: Runner) -> Result<Vec<Faults>> {
    let grid = Grid::new(fs);
    let cell = CELL * grid.hop;
    let end = first_sample + signal.len();
    let cells = first_sample / cell..end.div_ceil(cell);
    let sections = if signal.is_empty() { 0 } else { cells.len().div_ceil(SECTION_CELLS) };
    let job = |frames: &mut Vec<_>, job: usize| {
        let first = cells.start + job % sections * SECTION_CELLS;
        let core = first * cell..(first + SECTION_CELLS) * cell;
        let start = core.start.saturating_sub(MARGIN_CELLS * cell).max(first_sample);
        let stop = (core.end + MARGIN_CELLS * cell).min(end);
        let lead = signal.leads()[job / sections].slice(start - first_sample..stop - first_sample);
        let section = grid.measure(lead, start % cell, frames);
        let clip = |sample: usize| (start + sample).clamp(core.start, core.end);
        let placed = |span: Range<usize>| clip(span.start)..clip(span.end);
        let lost: Spans =
            section.missing().into_iter().chain(flat::find(&section)).map(placed).collect();
        let beatless = noise::find(&section).into_iter().map(|span| placed(section.samples(span)));
        Faults { unusable: Spans::union([&beatless.collect(), &lost]), lost }
    };
    let mut found = runner.map(signal.leads().len() * sections, Vec::new, job)?.into_iter();
    let joined = |_| {
        let (unusable, lost): (Vec<_>, Vec<_>) =
            found.by_ref().take(sections).map(|it| (it.unusable, it.lost)).unzip();
        Faults { unusable: Spans::union(&unusable), lost: Spans::union(&lost) }
    };
    Ok(signal.leads().iter().map(joined).collect())
}

/// `range` with `margin` more on each side, as far as `0..len` allows.
fn widened(range: &Range<usize>, margin: usize, len: usize) -> Range<usize> {
    range.start.saturating_sub(margin)..(range.end + margin).min(len)
}
