//! Flat and saturated stretches: runs of identical samples.

use std::ops::Range;

use super::frames::{CELL, Section, extremes};
use super::widened;

// Durations are in hops.
/// A shorter run may be a clipped wave, or lie between two steps of a coarse converter.
const SHORTEST_FAULT: usize = CELL;
/// A run of this length is longer than the slowest heart's rest.
const ALWAYS_FAULT: usize = 4 * CELL;
/// Shorter runs are common in any signal.
const SHORTEST_RUN: usize = 2;
/// How long a saturated signal may take from one rail to the other.
const CROSSING: usize = CELL / 4;
/// How far to look for a sample beyond what seem to be the rails.
const RAIL_REACH: usize = 20 * CELL;

/// The largest step into a baseline, as a share of the signal's range around it.
const GENTLE_STEP: f64 = 0.1;

struct Run {
    samples: Range<usize>,
    value: f64,
}

/// The samples where the lead stands still, or swings from rail to rail.
pub(super) fn find(section: &Section) -> Vec<Range<usize>> {
    let runs = runs(section);
    let is_flat = |&index: &usize| {
        let hops = runs[index].samples.len() / section.hop;
        hops >= ALWAYS_FAULT || hops >= SHORTEST_FAULT && !is_baseline(section, &runs, index)
    };
    let flat = (0..runs.len()).filter(is_flat).map(|index| runs[index].samples.clone());
    let chains = runs.chunk_by(|a, b| b.samples.start - a.samples.end <= CROSSING * section.hop);
    flat.chain(chains.flat_map(|chain| between_rails(section, chain))).collect()
}

fn runs(section: &Section) -> Vec<Run> {
    let lead = section.lead;
    let mut runs = Vec::new();
    let mut searched = 0;
    // Every run that is long enough covers a whole hop.
    for (at, _) in section.frames.iter().enumerate().filter(|(_, frame)| frame.low == frame.high) {
        let inside = section.samples(at..at + 1).start;
        let value = lead.get(inside);
        if inside < searched || !value.is_finite() {
            continue;
        }
        let differs = |&sample: &usize| lead.get(sample) != value;
        let start = (0..inside).rev().find(differs).map_or(0, |before| before + 1);
        searched = (inside..lead.len()).find(differs).unwrap_or(lead.len());
        if searched - start >= SHORTEST_RUN * section.hop {
            runs.push(Run { samples: start..searched, value });
        }
    }
    runs
}

/// Whether a run is the rest between two beats of a signal with no noise, or less than one step of
/// its converter. Such a signal has other runs close by, and eases into them.
fn is_baseline(section: &Section, runs: &[Run], index: usize) -> bool {
    let Run { samples, value } = &runs[index];
    let near = widened(samples, CELL * section.hop, section.lead.len());
    let has_company = runs[..index].last().is_some_and(|run| run.samples.end > near.start)
        || runs.get(index + 1).is_some_and(|run| run.samples.start < near.end);
    let (low, high) = extremes(&section.frames[section.frames_of(&near)]);
    let is_gentle = |sample| (section.lead.get(sample) - value).abs() <= GENTLE_STEP * (high - low);
    let outside = widened(samples, 1, section.lead.len());
    has_company && is_gentle(outside.start) && is_gentle(outside.end - 1)
}

/// The parts of a chain of runs that last a while, visit both rails and rest nowhere else.
fn between_rails(section: &Section, chain: &[Run]) -> Vec<Range<usize>> {
    let extent = |runs: &[Run]| runs[0].samples.start..runs[runs.len() - 1].samples.end;
    let lasts = |runs: &[Run]| extent(runs).len() >= SHORTEST_FAULT * section.hop;
    let mut spans = Vec::new();
    let mut rest = chain;
    while let Some(second) = rest.iter().position(|run| run.value != rest[0].value) {
        let (one, other) = (rest[0].value, rest[second].value);
        let count = rest.iter().take_while(|run| run.value == one || run.value == other).count();
        let part = &rest[..count];
        if lasts(part) {
            let near = widened(&extent(part), RAIL_REACH * section.hop, section.lead.len());
            let rails = extremes(&section.frames[section.frames_of(&near)]);
            if rails == (one.min(other), one.max(other)) {
                spans.push(extent(part));
            }
        }
        rest = &rest[count - 1..];
    }
    spans
}
