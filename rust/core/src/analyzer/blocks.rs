//! Reads a recording a block at a time: its beats, and where they are reliable.

use super::costs::{Costs, Stage};
use super::{Detector, Models, Recording, Request, matching, measuring};
use crate::frontend::{self, Precision, StoredLead, unusable};
use crate::papers::{css, lot};
use crate::quality::noisy;
use crate::rhythm::evidence::CELL_S;
use crate::spans::{Span, Spans, rows_in};
use crate::{Result, Runner, Signal};

const MAX_BLOCK_S: f64 = 3600.0;
/// Each step looks so far away at what the step before has made: hum, then beats, then measures.
const MARGIN_S: f64 =
    frontend::CONTEXT_S + noisy::CONTEXT_S.max(unusable::CONTEXT_S) + measuring::REACH_S;
/// The samples of all leads that are fetched at a time stay in the cache.
const FETCHED_VALUES: usize = 1 << 17;

/// The samples `own`, with enough on either side for the kernels' context.
pub struct Block {
    pub own: Span,
    /// The samples of the recording that `leads` hold.
    pub held: Span,
    /// Without mains hum, and NaN where they are unusable.
    pub leads: Vec<StoredLead>,
    /// Where it differs, the same with NaN only where the lead is lost, not where it has no beats.
    with_silence: Vec<Option<StoredLead>>,
    /// Each on its QRS complex. These and all spans are positions in the recording.
    pub beats: Vec<i64>,
    /// The same as they are reported, which is where they were given.
    pub marks: Vec<i64>,
    /// Where the detector finds beats, if they were given; else none.
    pub complexes: Vec<i64>,
    /// Within `own`.
    pub unusable: Spans,
    pub lost: Spans,
    pub noisy: Spans,
    /// With the margins.
    pub noisy_by_lead: Vec<Spans>,
}

impl Block {
    pub fn signal(&self, leads: &[usize]) -> Signal<'_> {
        leads.iter().map(|&lead| self.leads[lead].view()).collect()
    }

    pub fn signal_with_silence(&self, leads: &[usize]) -> Signal<'_> {
        let lead = |&at: &usize| self.with_silence[at].as_ref().unwrap_or(&self.leads[at]).view();
        leads.iter().map(lead).collect()
    }

    /// `samples` of the recording as positions in the block's leads.
    pub fn positions(&self, samples: &[i64]) -> Vec<usize> {
        samples.iter().map(|sample| (sample - self.held[0]) as usize).collect()
    }
}

/// Blocks that fill the bounds, less the long gaps that hold no samples; at least one.
///
/// They meet where the rhythm's cells do, and their size does not depend on the threads.
pub fn bounds(recording: &Recording, request: &Request) -> Vec<Span> {
    let (margin, cell) = (margin(recording.fs), CELL_S * recording.fs);
    let given = request.given.as_ref().map_or(&[][..], |given| &given.samples);
    let skipped: Spans =
        recording.gaps.iter().map(|gap| [gap[0] + margin, gap[1] - margin]).collect();
    let skipped = skipped.filtered(|gap| rows_in(given, gap).is_empty());
    let longest =
        (request.block_values as f64 / recording.leads as f64).min(MAX_BLOCK_S * recording.fs);
    let cells_a_block = (longest / cell).max(1.0) as usize;
    let mut bounds = Vec::new();
    for &[start, stop] in Spans::from(request.bounds).without(&skipped).iter() {
        let cells = (start as f64 / cell) as usize..((stop - 1) as f64 / cell).ceil() as usize;
        let count = cells.len().div_ceil(cells_a_block);
        let cut =
            |n| ((cells.start + cells.len() * n / count) as f64 * cell).round_ties_even() as i64;
        let edges: Vec<_> = [start].into_iter().chain((1..count).map(cut)).chain([stop]).collect();
        bounds.extend(edges.windows(2).map(|pair| [pair[0], pair[1]]));
    }
    let [start, stop] = request.bounds;
    if bounds.is_empty() { vec![[start, stop.min(start + 1)]] } else { bounds }
}

fn margin(fs: f64) -> i64 {
    (MARGIN_S * fs).ceil() as i64
}

pub struct BlockReader<'a> {
    pub recording: &'a Recording<'a>,
    pub request: &'a Request,
    pub models: &'a Models,
    /// The recording's leads, as blocks hold them.
    pub order: &'a [usize],
    pub costs: &'a Costs,
}

impl BlockReader<'_> {
    pub fn read(&self, own: Span, runner: Runner) -> Result<Block> {
        let margin = margin(self.recording.fs);
        let held = [(own[0] - margin).max(0), (own[1] + margin).min(self.recording.samples)];
        self.read_within(own, held, runner)
    }

    /// With less context than `read` takes, what is found near the ends may differ.
    pub fn read_within(&self, own: Span, held: Span, runner: Runner) -> Result<Block> {
        let (fs, first, costs) = (self.recording.fs, held[0], self.costs);
        let mut leads = costs.of(Stage::Reading, || self.fetch_compact(held))?;
        let faults = costs
            .of(Stage::FrontEnd, || frontend::prepare(&mut leads, fs, first as usize, runner))?;
        let survey =
            costs.of(Stage::Beats, || self.survey(&frontend::signal(&leads), first, runner))?;
        let unusable = Spans::common(faults.iter().map(|lead| &lead.unusable));

        let mut beats = survey.beats;
        beats.retain(|&beat| !unusable.holds(beat));
        let (mut marks, mut complexes) = (beats.clone(), Vec::new());
        if let Some(given) = &self.request.given {
            (marks, complexes) = (given.samples[rows_in(&given.samples, held)].to_vec(), beats);
            beats = matching::on_complexes(&marks, &complexes, fs);
        }
        let blank = |(lead, faults): (&mut StoredLead, &unusable::Faults)| {
            lead.blank(first, &faults.lost);
            let with_silence = (faults.unusable != faults.lost).then(|| lead.clone());
            lead.blank(first, &faults.unusable);
            with_silence
        };
        Ok(Block {
            own,
            held,
            with_silence: leads.iter_mut().zip(&faults).map(blank).collect(),
            leads,
            beats,
            marks,
            complexes,
            lost: Spans::common(faults.iter().map(|lead| &lead.lost)).within(own),
            noisy: survey.noisy.without(&unusable).within(own),
            unusable: unusable.within(own),
            noisy_by_lead: survey.noisy_by_lead,
        })
    }

    fn survey(&self, signal: &Signal, first: i64, runner: Runner) -> Result<noisy::Survey> {
        let (fs, models) = (self.recording.fs, (&*self.models.beats, &*self.models.quality));
        let survey = noisy::survey(signal, fs, first as usize, models, runner)?;
        let beats = match self.request.detector {
            Detector::Lot if self.request.given.is_none() => lot::detect(signal, fs, runner)?,
            Detector::Css if self.request.given.is_none() => {
                css::detect_beats(signal, fs, runner)?.into_iter().map(|at| at as i64).collect()
            }
            _ => return Ok(survey),
        };
        Ok(noisy::Survey { beats: beats.iter().map(|beat| first + beat).collect(), ..survey })
    }

    /// In single precision unless that would blur a lead: every step waits on memory for it.
    fn fetch_compact(&self, span: Span) -> Result<Vec<StoredLead>> {
        let leads = fetch(self.recording, span, self.order, Precision::Single)?;
        match leads.iter().any(StoredLead::is_blurred) {
            true => fetch(self.recording, span, self.order, Precision::Double),
            false => Ok(leads),
        }
    }
}

/// The samples of the leads in `order`.
pub fn fetch(
    recording: &Recording,
    [start, stop]: Span,
    order: &[usize],
    precision: Precision,
) -> Result<Vec<StoredLead>> {
    let empty = |_| StoredLead::with_capacity(precision, (stop - start) as usize);
    let mut leads: Vec<_> = order.iter().map(empty).collect();
    let step = (FETCHED_VALUES / order.len()).max(1);
    for first in (start..stop).step_by(step) {
        let part = [first, stop.min(first + step as i64)];
        recording.source.read(part, precision, &mut |signal| {
            leads.iter_mut().zip(order).for_each(|(lead, &at)| lead.append(&signal.leads()[at]));
        })?;
    }
    Ok(leads)
}
