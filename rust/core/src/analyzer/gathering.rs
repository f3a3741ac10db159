//! Joins the measured blocks in order, and classes their beats.

use std::sync::atomic::Ordering;

use super::beat_columns::Percents;
use super::blocks::BlockReader;
use super::costs::Stage;
use super::labels::Labels;
use super::measuring::Measured;
use super::{BeatColumns, Windows};
use crate::classes::Classifier;
use crate::rhythm::FRAMES_A_SECOND;
use crate::rhythm::evidence::Evidence;
use crate::spans::{Span, Spans, rows_in};
use crate::{Result, Runner};

/// A paper's method may put one beat on either side of a seam.
const SAME_BEAT_S: f64 = 0.1;

/// Few hearts average more.
const EXPECTED_BPM: f64 = 120.0;

/// What every stage says of the whole recording, before the rhythm is decided.
#[derive(Default)]
pub struct Findings {
    pub beats: BeatColumns,
    pub percents: Vec<Percents>,
    pub qrs_probability: Vec<f32>,
    pub unusable: Spans,
    /// The part of that which has no signal.
    pub lost: Spans,
    pub noisy: Spans,
    pub evidence: Evidence,
    pub complexes: Vec<i64>,
    pub windows: Windows,
}

impl Findings {
    /// Room that is never filled takes no memory, but a column that moves as it grows leaves a hole.
    fn reserve(&mut self, seconds: f64) {
        fn reserve<'a, T: 'a>(columns: impl IntoIterator<Item = &'a mut Vec<T>>, rows: f64) {
            // If the system refuses, they grow as they must.
            columns.into_iter().for_each(|column| drop(column.try_reserve_exact(rows as usize)));
        }
        let (beats, frames) =
            (EXPECTED_BPM / 60.0 * seconds, FRAMES_A_SECOND as f64 * seconds + 1.0);
        let BeatColumns { sample, tick, waves, .. } = &mut self.beats;
        reserve([sample, tick], beats);
        reserve(
            waves.points.iter_mut().chain(&mut waves.levels).chain([&mut self.qrs_probability]),
            beats,
        );
        reserve([&mut self.evidence.frames], frames);
        reserve([&mut self.evidence.against], frames);
    }
}

pub struct Gatherer<'a> {
    reader: &'a BlockReader<'a>,
    classifier: Classifier,
    found: Findings,
    /// Unusable, lost and noisy.
    spans: [Vec<Span>; 3],
}

impl<'a> Gatherer<'a> {
    /// For blocks of so many `samples` in all.
    pub fn new(reader: &'a BlockReader<'a>, samples: i64) -> Self {
        let classifier = Classifier::new(reader.recording.fs, reader.models.classes.clone());
        let mut found = Findings::default();
        found.reserve(samples as f64 / reader.recording.fs);
        Self { reader, classifier, found, spans: Default::default() }
    }

    pub fn add(&mut self, measured: Measured, runner: Runner) -> Result<()> {
        let (block, found) = (&measured.block, &mut self.found);
        let least_gap = match self.reader.request.given {
            Some(_) => 0,
            None => (SAME_BEAT_S * self.reader.recording.fs).round_ties_even() as i64,
        };
        let earliest = found.beats.sample.last().map_or(0, |last| last + least_gap);
        let own =
            rows_in(&measured.sample, [block.own[0].max(earliest).min(block.own[1]), block.own[1]]);
        let classify = || self.classifier.add_cut(&measured.shapes, own.clone(), runner);
        self.reader.costs.of(Stage::Classes, classify)?;

        found.beats.waves.append(&measured.waves, &own);
        found.beats.sample.extend(&measured.sample[own.clone()]);
        found.beats.tick.extend(&measured.tick[own.clone()]);
        found.beats.quiet.extend(&measured.quiet[own.clone()]);
        found.qrs_probability.extend(&measured.qrs_probability[own]);
        found.complexes.extend(&block.complexes[rows_in(&block.complexes, block.own)]);
        for (all, own) in self.spans.iter_mut().zip([&block.unusable, &block.lost, &block.noisy]) {
            all.extend(own.iter());
        }
        let read =
            (0..measured.evidence.frames.len()).filter(|&row| measured.evidence.is_read(row));
        self.reader.costs.frames_read.fetch_add(read.count() as u64, Ordering::Relaxed);
        found.evidence.append(measured.evidence);
        found.windows.append(measured.windows);
        Ok(())
    }

    /// No block has read what was `skipped`.
    pub fn finish(self, skipped: &Spans, runner: Runner) -> Result<Findings> {
        let Self { reader, classifier, mut found, spans } = self;
        let [unusable, lost, noisy] = spans.map(Spans::from_iter);
        [found.unusable, found.lost] = [unusable, lost].map(|it| Spans::union([&it, skipped]));
        found.noisy = noisy;
        let (verdicts, families) = reader.costs.of(Stage::Classes, || classifier.finish(runner))?;
        found.beats.labels = Labels::of_verdicts(&verdicts);
        found.beats.family = families.iter().map(|&family| family as i32).collect();
        found.percents = verdicts.iter().map(|verdict| verdict.percents).collect();
        if let Some(given) = &reader.request.given
            && let Some((labels, paced)) = &given.classes
        {
            let rows = rows_in(&given.samples, reader.request.bounds);
            found.beats.labels.take_given(&labels[rows.clone()], &paced[rows]);
        }
        Ok(found)
    }
}
