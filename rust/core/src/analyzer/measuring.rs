//! Measures the beats of one block: their waves and times, every lead, and the rhythm's evidence.

use std::ops::Range;

use super::blocks::{Block, BlockReader};
use super::costs::Stage;
use super::leads::Choice;
use super::{STRIP_S, TICKS_A_SAMPLE, WaveColumns, Windows, matching, pauses, screening};
use crate::classes::{self, MAX_LEADS};
use crate::frontend::like_beats::LikeBeats;
use crate::rhythm::evidence::{self, Evidence};
use crate::spans::Spans;
use crate::{Result, Runner, frontend, median_beats, rhythm, timing, waves};

/// A beat's measures depend only on the beats and the signal within this many seconds.
pub const REACH_S: f64 = timing::CONTEXT_S.max(waves::CONTEXT_S).max(evidence::CONTEXT_S);
/// Of the cheap look at the waves, however long they take.
const REACH_BEATS: usize = 3;

/// A block with a row for each of the beats that bear on its own.
pub struct Measured {
    /// Without its samples.
    pub block: Block,
    pub shapes: classes::Beats,
    pub sample: Vec<i64>,
    pub tick: Vec<i64>,
    pub quiet: Vec<bool>,
    pub waves: WaveColumns,
    /// That the beat is a QRS complex, by the rhythm's network.
    pub qrs_probability: Vec<f32>,
    pub evidence: Evidence,
    pub windows: Windows,
}

pub struct Measurer<'a> {
    pub reader: &'a BlockReader<'a>,
    pub choice: &'a Choice,
}

impl Measurer<'_> {
    pub fn measure(&self, mut block: Block, runner: Runner) -> Result<Measured> {
        let BlockReader { recording, request, costs, .. } = self.reader;
        let (fs, rows) = (recording.fs, in_reach(&block, recording.fs));
        let (beats, sample) =
            (block.positions(&block.beats[rows.clone()]), block.marks[rows.clone()].to_vec());
        let best: Vec<_> = self.choice.ranked.iter().copied().take(MAX_LEADS).collect();
        let signal = block.signal(&best);

        let like = costs.of(Stage::FrontEnd, || LikeBeats::find(&signal, fs, &beats, runner))?;
        let waves = costs.of(Stage::Waves, || self.waves(&block, &like, &best, &sample, runner))?;
        // A person's beats stay where they were put.
        let shifts = match request.given {
            Some(_) => vec![0.0; beats.len()],
            None => costs.of(Stage::Beats, || timing::shifts(&like)),
        };
        let ticks = |(sample, shift): (&i64, &f64)| {
            sample * TICKS_A_SAMPLE + (shift * TICKS_A_SAMPLE as f64).round_ties_even() as i64
        };
        let windows =
            costs.of(Stage::EveryLead, || self.windows(&block, &like, &sample, runner))?;
        let shapes = costs.of(Stage::Classes, || classes::Beats::of(&signal, &like));
        drop(like);
        let (evidence, qrs_probability) =
            costs.of(Stage::Rhythm, || self.evidence(&block, rows, &waves, runner))?;
        let (tick, quiet) = (
            sample.iter().zip(&shifts).map(ticks).collect(),
            pauses::find(&signal, fs, &beats, request.pause_s),
        );
        block.leads.clear();
        Ok(Measured {
            block,
            shapes,
            sample,
            tick,
            quiet,
            waves,
            qrs_probability,
            evidence,
            windows,
        })
    }

    /// `like` has the windows of the `best` leads.
    fn waves(
        &self,
        block: &Block,
        like: &LikeBeats,
        best: &[usize],
        samples: &[i64],
        runner: Runner,
    ) -> Result<WaveColumns> {
        let (reader, lead) = (self.reader, self.choice.wave_lead);
        let method = match reader.request.by_area {
            true => waves::Method::Area,
            false => waves::Method::Network(&reader.models.waves),
        };
        let found = match (method, best.iter().position(|&it| it == lead)) {
            (waves::Method::Network(network), Some(at)) => {
                waves::delineate_lead(&block.signal(best), like, at, network, runner)?
            }
            _ => {
                let (fs, beats) = (reader.recording.fs, &like.windows.marks);
                waves::delineate(&block.signal(&[lead]), fs, beats, method, runner)?
            }
        };
        let marks: Vec<_> = samples.iter().map(|sample| sample - block.held[0]).collect();
        let are_noisy = block.noisy_by_lead[lead].holding(samples);
        Ok(WaveColumns::of(&found, &marks, |row| !are_noisy[row]))
    }

    fn windows(
        &self,
        block: &Block,
        like: &LikeBeats,
        samples: &[i64],
        runner: Runner,
    ) -> Result<Windows> {
        let (first, own) = (block.held[0], block.positions(&block.own));
        let noisy: Vec<_> =
            block.noisy_by_lead.iter().map(|it| block.positions(it.as_flattened())).collect();
        let part = median_beats::Block {
            signal: &frontend::signal(&block.leads),
            first: first as usize,
            own: own[0]..own[1],
            like,
            noisy: &noisy,
        };
        let mut windows = Windows::default();
        for window in median_beats::measure(&part, &self.reader.models.waves, runner)? {
            let sample = window.beat.map_or(-1, |row| samples[row]);
            windows.push(&window, first + window.start as i64, sample, self.reader.order);
        }
        Ok(windows)
    }

    /// `waves` are those of the beats in `rows`.
    fn evidence(
        &self,
        block: &Block,
        rows: Range<usize>,
        waves: &WaveColumns,
        runner: Runner,
    ) -> Result<(Evidence, Vec<f32>)> {
        let BlockReader { recording, request, models, .. } = self.reader;
        let (fs, duration_s) = (recording.fs, recording.samples as f64 / recording.fs);
        let most = if duration_s <= STRIP_S { usize::MAX } else { MAX_LEADS };
        let mut leads: Vec<_> = self.choice.ranked.iter().copied().take(most).collect();
        leads.sort_unstable();
        let doubts = match duration_s > request.read_whole_s {
            true => screening::find_doubts(block, &block.marks[rows.clone()], waves, fs),
            false => Spans::from(block.own),
        };
        // A beat that was not given is still no dropped beat.
        let beats = &block.beats[rows];
        let mut shown = [beats, &matching::unmarked(&block.complexes, &block.beats, fs)].concat();
        shown.sort_unstable();
        let heights: Vec<_> = leads.iter().map(|&lead| self.choice.heights[lead]).collect();
        let (signal, first) = (block.signal_with_silence(&leads), block.held[0] as usize);
        let part = rhythm::Block::new(&signal, fs, first, &block.positions(&shown), &heights)?;
        let reader = evidence::Reader { block: part, model: &models.rhythm, fs, held: block.held };
        reader.read(block.own, &doubts, beats, runner)
    }
}

/// The rows of the block's own beats, and of those in its margins that can sway their measures.
fn in_reach(block: &Block, fs: f64) -> Range<usize> {
    let row = |sample: f64| block.beats.partition_point(|&beat| (beat as f64) < sample);
    let ([start, stop], reach) = (block.own.map(|end| end as f64), REACH_S * fs + 1.0);
    let last = row(stop + reach).max(row(stop) + REACH_BEATS).min(block.beats.len());
    row(start - reach).min(row(start).saturating_sub(REACH_BEATS))..last
}
