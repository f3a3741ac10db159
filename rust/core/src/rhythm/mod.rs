//! Reads the rhythm: a network weighs each frame, and a decoder finds one path through them all.

mod band;
pub mod decoder;
pub mod evidence;
pub mod heights;
mod intervals;
mod network;
mod points;
pub mod stretches;
pub mod table;

use std::ops::Range;

use self::band::Band;
pub use self::intervals::FEATURES;
pub use self::network::{MODEL, Model, OUTPUTS};
pub use self::points::CHANNELS;
use crate::frontend::resampler::Filter;
use crate::{Error, Result, Runner, Signal};

/// The network's points, steps and frames are counted from the recording's start.
pub const POINTS_A_SECOND: usize = Filter::Sharp.rate_hz() as usize;
const POINTS_A_STEP: usize = 16;
const POINTS_A_FRAME: usize = 32;
pub const FRAMES_A_SECOND: usize = POINTS_A_SECOND / POINTS_A_FRAME;

/// The part of a recording that starts at `first_sample`.
pub struct Block<'a> {
    signal: &'a Signal<'a>,
    first_sample: usize,
    /// In points.
    beats: Vec<f64>,
    heights: &'a [f64],
    band: Band,
}

/// What the network is shown of a stretch.
pub struct Inputs {
    /// For each lead, [`CHANNELS`] values a point.
    pub leads: Vec<Vec<f32>>,
    /// [`FEATURES`] values a step.
    pub intervals: Vec<f32>,
}

impl<'a> Block<'a> {
    /// `beats` are rising positions in `signal`. `heights` has the size of the patient's QRS
    /// complex in each lead, negative if it points down, and 0 if it is unknown.
    pub fn new(
        signal: &'a Signal<'a>,
        fs: f64,
        first_sample: usize,
        beats: &[usize],
        heights: &'a [f64],
    ) -> Result<Self> {
        if heights.len() != signal.leads().len() || heights.is_empty() || !beats.is_sorted() {
            return Err(Error::Argument("each lead needs a height, and beats must rise".into()));
        }
        let point = |&beat: &usize| (first_sample + beat) as f64 * POINTS_A_SECOND as f64 / fs;
        let beats = beats.iter().map(point).collect();
        Ok(Self { signal, first_sample, beats, heights, band: Band::new(fs) })
    }

    /// The stretch is taken alone, as a strip would be: nothing outside it has any bearing.
    pub fn inputs(&self, frames: Range<usize>) -> Inputs {
        let points = frames.start * POINTS_A_FRAME..frames.end * POINTS_A_FRAME;
        let row = |point: usize| self.beats.partition_point(|&beat| beat < point as f64);
        let own = &self.beats[row(points.start)..row(points.end)];
        let beats: Vec<_> = own.iter().map(|beat| (beat - points.start as f64) as f32).collect();
        let describe = |(&lead, &height): (_, &f64)| {
            let unit = if height.is_normal() { height } else { 1.0 };
            let wave = self.band.read(lead, self.first_sample, points.clone(), unit);
            points::describe(&wave, &beats, height.is_normal())
        };
        Inputs {
            leads: self.signal.leads().iter().zip(self.heights).map(describe).collect(),
            intervals: intervals::describe(&beats, points.len() / POINTS_A_STEP),
        }
    }

    /// The network's [`OUTPUTS`] logits for each frame of each of `stretches`.
    pub fn logits(
        &self,
        stretches: &[Range<usize>],
        model: &Model,
        runner: Runner,
    ) -> Result<Vec<Vec<f32>>> {
        let job = |(): &mut (), at: usize| model.logits(&self.inputs(stretches[at].clone()));
        runner.map(stretches.len(), || (), job)
    }
}
