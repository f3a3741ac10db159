//! Takes a few minutes of all leads through the three stages.

use std::ops::Range;

use fearless_simd::dispatch;

use super::envelope::{CELL_POINTS, Envelope, REACH_CELLS, TILE_CELLS};
use super::fusion::{self, Merged, Track};
use super::marks::{self, Deflections};
use super::model::Model;
use super::rhythm::{self, Event};
use super::slope::Slopes;
use super::{dominant, likeness, shape};
use crate::dsp::flicker;
use crate::nn::perceptron::Verdict;
use crate::{Lead, Signal, simd};

/// A candidate below this logit is dropped after the first or second stage. The third does not
/// look at an event whose vote is below it, unless some lead finds that a likely beat.
pub const HOPELESS: f32 = -4.5;

/// Sees the candidates that a stage is about to judge: the stage (from 0), their lead (0 for all
/// leads together), the candidates and their features, row after row.
pub type Observer<'a> = &'a mut dyn FnMut(usize, usize, &mut dyn Iterator<Item = Event>, &[f32]);

/// A thread's buffers.
#[derive(Default)]
pub struct Scratch {
    steps: Vec<f32>,
    envelope: Box<Envelope>,
    features: Vec<[f32; shape::FEATURES]>,
    pub tracks: Vec<Track>,
}

pub struct Block<'a> {
    pub signal: &'a Signal<'a>,
    pub slopes: &'a Slopes,
    pub model: &'a Model,
    /// The cells of the recording in which candidates are sought.
    pub cells: Range<i64>,
}

impl Block<'_> {
    /// The point of the recording at which the block's slopes start.
    pub fn first_point(&self) -> i64 {
        (self.cells.start - REACH_CELLS as i64) * CELL_POINTS as i64
    }

    /// The beats in the cells `kept`, from what [`Self::judge`] gave and left in `tracks`.
    pub fn beats(&self, kept: &Range<i64>, merged: &Merged, tracks: &[Track]) -> Vec<Deflections> {
        let first_point = self.first_point();
        let place = |cell: i64| {
            let point = cell * CELL_POINTS as i64 - first_point;
            merged.events.partition_point(|event| i64::from(event.at) < point)
        };
        let own = place(kept.start)..place(kept.end);
        let mut sources = Vec::with_capacity(own.len());
        sources.extend(
            own.filter(|&index| rhythm::is_beat(&merged.events, index))
                .map(|index| merged.sources[index]),
        );
        let finder = marks::Finder { signal: self.signal, slopes: self.slopes, first_point };
        dispatch!(simd::level(), simd => finder.deflections(simd, tracks, &sources))
    }

    /// The events of all leads, with their final logits.
    pub fn judge(&self, scratch: &mut Scratch, observe: Observer) -> Merged {
        scratch.tracks.resize_with(self.signal.leads().len(), Track::default);
        for (number, &lead) in self.signal.leads().iter().enumerate() {
            let verdicts = self.judge_shapes(number, lead, scratch, observe);
            self.judge_likeness(number, &mut scratch.tracks[number], &verdicts, observe);
        }
        let mut merged = dispatch!(simd::level(), simd => fusion::merge(simd, &scratch.tracks));
        let (doubtful, features) = merged.describe_doubtful();
        observe(
            2,
            0,
            &mut doubtful.iter().map(|&index| merged.events[index]),
            features.as_flattened(),
        );
        for (index, verdict) in doubtful.into_iter().zip(self.model.fusion.judge(&features)) {
            merged.events[index].logit += verdict.logit;
        }
        merged
    }

    /// Fills the lead's track, and returns a verdict for each of its candidates.
    fn judge_shapes(
        &self,
        number: usize,
        lead: Lead,
        scratch: &mut Scratch,
        observe: Observer,
    ) -> Vec<Verdict> {
        let Scratch { steps, envelope, features, tracks } = scratch;
        let Track { slope, cells: measured, candidates, .. } = &mut tracks[number];
        let cells = (self.cells.end - self.cells.start) as usize + 2 * REACH_CELLS;
        slope.resize(cells * CELL_POINTS, 0.0);
        self.slopes.fill(lead, self.first_point(), slope, steps);
        candidates.clear();
        let mut kept = Vec::with_capacity(2 * cells);
        let (mut found, mut searched) = (Vec::new(), REACH_CELLS);
        for start in (1..cells - 1).step_by(TILE_CELLS) {
            let end = (start + TILE_CELLS).min(cells - 1);
            let ready = searched..end + 1 - REACH_CELLS;
            searched = ready.end;
            dispatch!(simd::level(), simd => {
                envelope.measure(simd, slope, start..end);
                shape::find_candidates(simd, slope, envelope, ready, &mut found, features);
            });
            observe(0, number, &mut found.iter().copied(), features.as_flattened());
            for (&candidate, verdict) in found.iter().zip(self.model.shape.judge(features)) {
                if verdict.logit > HOPELESS && !self.is_flicker(lead, slope, candidate.at) {
                    candidates.push(Event { logit: verdict.logit, ..candidate });
                    kept.push(verdict);
                }
            }
        }
        std::mem::swap(measured, &mut envelope.cells);
        kept
    }

    /// Whether the candidate at `at` is only the converter of a dead lead, which flickers.
    fn is_flicker(&self, lead: Lead, slope: &[f32], at: i32) -> bool {
        let sample = |offset: i32| {
            let sample = self.slopes.sample_after(self.first_point() + i64::from(at + offset));
            sample.clamp(0, lead.len() as i64) as usize
        };
        // Only a line that stands still in between can make a step of one count stand out.
        let near = &slope[at as usize - 16..][..32];
        near.iter().fold(false, |rests, &value| rests | (value == 0.0))
            && flicker::flickers(lead.slice(sample(-16)..sample(16)))
    }

    fn judge_likeness(
        &self,
        number: usize,
        track: &mut Track,
        verdicts: &[Verdict],
        observe: Observer,
    ) {
        let Track { slope, candidates, plain_beats, .. } = track;
        plain_beats.clear();
        plain_beats.extend(candidates.iter().filter(|it| it.logit > dominant::PLAIN));
        let (doubtful, features) = dispatch!(simd::level(), simd => likeness::describe_doubtful(simd, slope, candidates, verdicts));
        observe(
            1,
            number,
            &mut doubtful.iter().map(|&index| candidates[index]),
            features.as_flattened(),
        );
        candidates.iter_mut().for_each(|candidate| candidate.logit += likeness::ON_TIME_BONUS);
        for (index, verdict) in doubtful.into_iter().zip(self.model.likeness.judge(&features)) {
            candidates[index].logit = verdicts[index].logit + verdict.logit;
        }
        candidates.retain(|candidate| candidate.logit > HOPELESS);
    }
}
