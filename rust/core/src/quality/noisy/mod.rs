//! Stretches in which the detector's beats are not to be believed.
//!
//! A small network judges each cell (0.71 s) of each lead by the `signs` in it and in the seconds
//! around it, all of which the beat detector has measured already.

mod copies;
mod signs;

use std::ops::Range;

use fearless_simd::dispatch;

use crate::beats::{self, CELL_S, Evidence, MOST_INSPECTED_CELLS};
use crate::nn::Shipped;
use crate::nn::perceptron::{BATCH, Perceptron};
use crate::spans::Spans;
use crate::{Result, Runner, Signal, simd};
pub use signs::FEATURES;

/// The width of the network's first hidden layer.
pub const WIDTH: usize = 32;
/// Signal that is further than this from a sample has no effect on its verdict.
pub const CONTEXT_S: f64 = beats::CONTEXT_S;

/// A lull of up to this many cells (4.3 s) between noisy ones is noisy too.
const LONGEST_LULL: usize = 6;
const _: () = assert!(((signs::REACH + LONGEST_LULL + 1) as i64) <= MOST_INSPECTED_CELLS);

/// The network that judges cells. `training/models/quality.py` fits it.
pub struct Model(Perceptron<FEATURES, WIDTH>);

pub static MODEL: Shipped<Model> =
    Shipped::new("quality", include_bytes!("../../../weights/quality.weights"), |weights| {
        Perceptron::read(weights, "noise").map(Model)
    });

/// A part of a recording's beats and noisy spans, as positions in the recording.
pub struct Survey {
    pub beats: Vec<i64>,
    /// Where some lead is noisy and none is good.
    pub noisy: Spans,
    pub noisy_by_lead: Vec<Spans>,
}

#[derive(Clone, Copy, PartialEq, Debug)]
enum State {
    Good,
    Noisy,
    /// Flat or missing: it neither spoils the other leads nor vouches for them.
    Dead,
}

/// The beats and the noise of the part of a recording that starts at `first_sample`, in one pass.
pub fn survey(
    signal: &Signal,
    fs: f64,
    first_sample: usize,
    (detector, judge): (&beats::Model, &Model),
    runner: Runner,
) -> Result<Survey> {
    let inspect = |evidence: &Evidence| {
        let leads = (0..evidence.tracks.len()).map(|lead| judge.states(evidence, lead));
        (evidence.first_cell + evidence.own.start as i64, leads.collect::<Vec<_>>())
    };
    let (reach, first) = (signs::REACH as i64, first_sample as i64);
    let (beats, reports) =
        beats::detect_and_inspect(signal, fs, first, detector, runner, reach, inspect)?;
    let first_cell = reports.first().map_or(0, |report| report.0);
    let leads: Vec<_> = (0..signal.leads().len())
        .map(|lead| bridged(reports.iter().flat_map(|report| &report.1[lead]).copied().collect()))
        .collect();

    let samples = |cells: Range<usize>| {
        let sample = |cell: usize| {
            let sample = ((first_cell + cell as i64) as f64 * CELL_S * fs).round() as usize;
            sample.clamp(first_sample, first_sample + signal.len())
        };
        sample(cells.start)..sample(cells.end)
    };
    let spans_where = |is_noisy: &dyn Fn(usize) -> bool| {
        let cells = (0..leads.first().map_or(0, Vec::len)).filter(|&cell| is_noisy(cell));
        cells.map(|cell| samples(cell..cell + 1)).collect::<Spans>()
    };
    let any_is = |state: State, cell: usize| leads.iter().any(|lead| lead[cell] == state);
    Ok(Survey {
        beats,
        noisy: spans_where(&|cell| any_is(State::Noisy, cell) && !any_is(State::Good, cell)),
        noisy_by_lead: leads
            .iter()
            .map(|lead| spans_where(&|cell| lead[cell] == State::Noisy))
            .collect(),
    })
}

impl Model {
    fn states(&self, evidence: &Evidence, lead: usize) -> Vec<State> {
        let cells = dispatch!(simd::level(), simd => signs::of_cells(simd, evidence, lead));
        let mut states = Vec::with_capacity(evidence.own.len());
        // A few rows at a time stay in the cache.
        let mut rows = Vec::new();
        for start in evidence.own.clone().step_by(4 * BATCH) {
            let some = start..(start + 4 * BATCH).min(evidence.own.end);
            dispatch!(simd::level(), simd => cells.describe(simd, some.clone(), &mut rows));
            states.extend(some.zip(self.0.judge(&rows)).map(|(cell, verdict)| {
                match (cells.is_dead(cell), verdict.logit > 0.0) {
                    (true, _) => State::Dead,
                    (false, true) => State::Noisy,
                    (false, false) => State::Good,
                }
            }));
        }
        states
    }
}

/// Makes the good cells of short lulls noisy.
fn bridged(mut states: Vec<State>) -> Vec<State> {
    let mut last_noisy = None;
    for cell in 0..states.len() {
        if states[cell] == State::Noisy
            && let Some(last) = last_noisy.replace(cell)
            && cell - last <= LONGEST_LULL + 1
        {
            let good = states[last..cell].iter_mut().filter(|state| **state == State::Good);
            good.for_each(|state| *state = State::Noisy);
        }
    }
    states
}

/// The rows of [`FEATURES`] that the network is shown: for each lead, one for each cell from the
/// one before the signal's first. Those of dead cells are NaN.
pub fn examples(signal: &Signal, fs: f64, detector: &beats::Model) -> Result<Vec<Vec<f32>>> {
    let inspect = |evidence: &Evidence| {
        let describe = |lead| {
            let cells = dispatch!(simd::level(), simd => signs::of_cells(simd, evidence, lead));
            let mut rows = Vec::new();
            dispatch!(simd::level(), simd => cells.describe(simd, evidence.own.clone(), &mut rows));
            let dead = evidence.own.clone().zip(&mut rows).filter(|(cell, _)| cells.is_dead(*cell));
            dead.for_each(|(_, row)| row.fill(f32::NAN));
            rows.into_flattened()
        };
        (0..evidence.tracks.len()).map(describe).collect::<Vec<_>>()
    };
    let reach = signs::REACH as i64;
    let (_, reports) =
        beats::detect_and_inspect(signal, fs, 0, detector, Runner::SERIAL, reach, inspect)?;
    let rows = |lead: usize| reports.iter().flat_map(|report| &report[lead]).copied().collect();
    Ok((0..signal.leads().len()).map(rows).collect())
}

#[cfg(test)]
mod tests {
    use super::State::{Dead, Good, Noisy};
    use super::*;

    #[test]
    fn only_short_lulls_are_bridged() {
        assert_eq!(
            bridged(vec![Good, Noisy, Good, Dead, Noisy, Good]),
            [Good, Noisy, Noisy, Dead, Noisy, Good]
        );
        let long = [&[Noisy][..], &[Good; LONGEST_LULL + 1], &[Noisy]].concat();
        assert_eq!(bridged(long.clone()), long);
    }
}
