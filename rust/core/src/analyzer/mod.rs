//! The whole analysis of a recording: from its samples, a block at a time, to its beats and rhythms.
//!
//! Blocks are read and measured side by side, and gathered in order. Only then is the rhythm
//! decided, from the evidence of every stage.

mod beat_columns;
mod blocks;
mod costs;
mod gathering;
pub mod labels;
mod leads;
pub mod matching;
pub mod measuring;
pub mod pauses;
mod reading;
mod screening;
mod silence;

use std::sync::Arc;

pub use beat_columns::{BeatColumns, TICKS_A_SAMPLE, WaveColumns};
use blocks::BlockReader;
pub use costs::Costs;
use gathering::Gatherer;
use measuring::Measurer;
pub use reading::MIN_VF_S;

use crate::frontend::Precision;
use crate::quality::noisy;
use crate::rhythm::stretches::Stretches;
use crate::spans::{Span, Spans};
use crate::{Result, Runner, Signal, beats, classes, median_beats, rhythm, waves};

/// A recording up to this long is a strip.
pub const STRIP_S: f64 = 65.0;
/// Each takes memory; further threads work within a block.
const MAX_BLOCKS_AT_A_TIME: usize = 4;

/// Where a recording's samples come from.
pub trait Source: Sync {
    /// Hands every lead's samples of `span` to `take`, with NaN where they are missing.
    fn read(&self, span: Span, precision: Precision, take: &mut dyn FnMut(&Signal)) -> Result<()>;
}

pub struct Recording<'a> {
    pub source: Box<dyn Source + 'a>,
    pub fs: f64,
    pub leads: usize,
    pub samples: i64,
    /// Where nothing is stored, which need not be read.
    pub gaps: Spans,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detector {
    Trained,
    Lot,
    Css,
}

/// A user's own beats, in the whole recording.
pub struct GivenBeats {
    /// Rising.
    pub samples: Vec<i64>,
    /// Each one's label, and whether it is paced. Without them the classifier decides.
    pub classes: Option<(Vec<char>, Vec<bool>)>,
}

pub struct Request {
    /// The samples to analyse.
    pub bounds: Span,
    pub detector: Detector,
    pub given: Option<GivenBeats>,
    /// Whether waves are marked by their areas, and not by the network.
    pub by_area: bool,
    /// None chooses the lead that shows them best.
    pub wave_lead: Option<usize>,
    pub pause_s: f64,
    pub min_af_s: f64,
    /// The samples of all leads in a block, which is at least one of the rhythm's cells.
    pub block_values: usize,
    /// A recording up to this long is not screened: the rhythm's network reads all of it.
    pub read_whole_s: f64,
}

pub struct Models {
    pub beats: Arc<beats::Model>,
    pub quality: Arc<noisy::Model>,
    pub waves: Arc<waves::Network>,
    pub classes: Arc<classes::Network>,
    pub rhythm: Arc<rhythm::Model>,
}

/// What is read off the signal. Positions and leads are the recording's.
pub struct Observations {
    pub wave_lead: usize,
    pub beats: BeatColumns,
    pub stretches: Stretches,
    pub blocked_p_waves: Vec<i64>,
    /// False if there are too few clean beats to tell.
    pub af_is_known: bool,
    /// Where the detector finds beats, if they were given; else none.
    pub complexes: Vec<i64>,
    pub windows: Windows,
    pub costs: Costs,
}

/// A row for each of the [`median_beats::Window`]s.
#[derive(Default)]
pub struct Windows {
    pub starts: Vec<i64>,
    /// One of the beats that were measured, or -1.
    pub samples: Vec<i64>,
    pub ends_ms: Vec<[f32; 4]>,
    /// For each lead: ST, its error, early ST, the QRS's top and bottom, then QRS and QT.
    pub measures: Vec<[f32; 7]>,
}

impl Windows {
    fn push(&mut self, window: &median_beats::Window, start: i64, sample: i64, order: &[usize]) {
        self.starts.push(start);
        self.samples.push(sample);
        self.ends_ms.push(window.ends_ms.map(|ms| ms as f32));
        let first = self.measures.len();
        self.measures.resize(first + order.len(), [0.0; _]);
        for (lead, median_beats::LeadMeasures { levels: it, qrs_ms, qt_ms }) in
            order.iter().zip(&window.leads)
        {
            let row = [it.st, it.st_error, it.early_st, it.qrs_top, it.qrs_bottom, *qrs_ms, *qt_ms];
            self.measures[first + lead] = row.map(|value| value as f32);
        }
    }

    fn append(&mut self, later: Self) {
        self.starts.extend(later.starts);
        self.samples.extend(later.samples);
        self.ends_ms.extend(later.ends_ms);
        self.measures.extend(later.measures);
    }
}

/// Many short recordings share the threads out better than the steps of one.
pub fn observe_each(
    jobs: &[(Recording, Request)],
    models: &Models,
    runner: Runner,
) -> Result<Vec<Observations>> {
    let share = runner.with_threads(runner.threads() / jobs.len().max(1));
    let job = |(): &mut (), at: usize| observe(&jobs[at].0, &jobs[at].1, models, share);
    runner.map(jobs.len(), || (), job)?.into_iter().collect()
}

/// The result depends neither on the threads nor on the order of the leads.
fn observe(
    recording: &Recording,
    request: &Request,
    models: &Models,
    runner: Runner,
) -> Result<Observations> {
    let (costs, bounds) = (Costs::default(), blocks::bounds(recording, request));
    // The detector marks a beat on the first lead that shows it.
    let order = leads::by_clarity(recording, &bounds)?;
    let reader = BlockReader { recording, request, models, order: &order, costs: &costs };
    let mut probes = match bounds[..] {
        [only] => vec![reader.read(only, runner)?], // it serves to choose the leads too
        _ => leads::probes(&reader, &bounds, runner)?,
    };
    let choice = leads::choose(&reader, &probes, &bounds, runner)?;
    let measurer = Measurer { reader: &reader, choice: &choice };

    let covered: Spans = bounds.iter().copied().collect();
    let mut gatherer = Gatherer::new(&reader, covered.samples());
    if bounds.len() == 1 {
        gatherer.add(measurer.measure(probes.remove(0), runner)?, runner)?;
    } else {
        // Whole blocks share out better than the steps of one.
        let workers = runner.threads().min(bounds.len()).min(MAX_BLOCKS_AT_A_TIME);
        let share = runner.with_threads(runner.threads() / workers);
        let measure = |block: usize| measurer.measure(reader.read(bounds[block], share)?, share);
        let gather = |measured| gatherer.add(measured, share);
        runner.with_threads(workers).stream(bounds.len(), workers + 1, measure, gather)?;
    }
    let skipped = Spans::from(request.bounds).without(&covered);
    let mut found = gatherer.finish(&skipped, runner)?;
    let read =
        costs.of(costs::Stage::Rhythm, || reading::read_rhythm(&mut found, recording.fs, request));
    Ok(Observations {
        wave_lead: order[choice.wave_lead],
        beats: found.beats,
        stretches: read.stretches,
        blocked_p_waves: found.evidence.blocked_p_waves,
        af_is_known: read.af_is_known,
        complexes: found.complexes,
        windows: found.windows,
        costs,
    })
}
