//! Sums a lead up in about 32 frames a second, which is all that the rules look at.

use std::f64::consts::TAU;
use std::ops::Range;

use fearless_simd::{Simd, dispatch, f64x2, prelude::*};
use fearless_simd_macros::simd;

use crate::dsp::flicker;
use crate::dsp::frame_filters::FrameFilters;
use crate::{Lead, simd};

/// The frames in a cell, which lasts about a second. Durations are counted in these.
pub(super) const CELL: usize = 32;

/// The length of the filters. At 125 ms, their Hann window keeps mains hum out of the QRS band.
const WINDOW_HOPS: usize = 4;
/// Frames that are measured at once, so that their samples stay in the cache.
const TILE: usize = 128;

/// What one hop of samples, and the window around its start, look like.
#[derive(Debug, Clone, Copy)]
pub(super) struct Frame {
    /// The signal under 8 Hz. NaN if the window holds a missing sample; the two bands are then 0.
    pub level: f64,
    /// The envelope of the QRS band, 8 to 24 Hz.
    pub qrs: f64,
    /// The band from 24 to 40 Hz, where a heart adds little.
    pub hiss: f64,
    /// The least and the greatest sample of the hop.
    pub low: f64,
    pub high: f64,
}

/// The distance between the least and the greatest sample of `frames`; 0 if any is missing.
pub(super) fn swing(frames: &[Frame]) -> f64 {
    let (low, high) = extremes(frames);
    if frames.iter().any(|frame| frame.level.is_nan()) { 0.0 } else { high - low }
}

/// The least and the greatest sample of those `frames` that miss none.
pub(super) fn extremes(frames: &[Frame]) -> (f64, f64) {
    let whole = frames.iter().filter(|frame| !frame.level.is_nan());
    whole.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), frame| {
        (low.min(frame.low), high.max(frame.high))
    })
}

pub(super) struct Grid {
    /// Samples from one frame to the next.
    pub hop: usize,
    filters: FrameFilters,
}

impl Grid {
    pub fn new(fs: f64) -> Self {
        let hop = ((fs / CELL as f64).round() as usize).max(2);
        let len = WINDOW_HOPS * hop;
        let tap = |n: usize| {
            let angle = TAU * (n as f64 + 0.5) / len as f64;
            let window = (1.0 - angle.cos()) / len as f64;
            let (sin, cos) = (2.0 * angle).sin_cos();
            [window, window * cos, window * sin, window * (4.0 * angle).sin()]
        };
        Self { hop, filters: FrameFilters::new((0..len).map(tap).collect(), hop) }
    }

    /// The frames of a lead that is not empty, kept in `frames`. The first starts `phase` samples
    /// before the lead.
    pub fn measure<'a>(
        &self,
        lead: Lead<'a>,
        phase: usize,
        frames: &'a mut Vec<Frame>,
    ) -> Section<'a> {
        let (hop, count) = (self.hop, (phase + lead.len()).div_ceil(self.hop));
        let lead_in = WINDOW_HOPS / 2 * hop;
        let mut samples = vec![0.0; self.filters.span(TILE)];
        let mut bands = [[0.0; 4]; TILE];
        frames.clear();
        frames.reserve(count);
        for first in (0..count).step_by(TILE) {
            let bands = &mut bands[..TILE.min(count - first)];
            lead.read_clamped((first * hop) as isize - (phase + lead_in) as isize, &mut samples);
            self.filters.apply(&samples, bands);
            dispatch!(simd::level(), simd => add_frames(simd, bands, &samples[lead_in..], hop, frames));
        }
        Section { lead, frames, hop, phase }
    }
}

#[simd]
fn add_frames<S: Simd>(
    simd: S,
    bands: &[[f64; 4]],
    samples: &[f64],
    hop: usize,
    frames: &mut Vec<Frame>,
) {
    for (at, &[level, real, imaginary, hiss]) in bands.iter().enumerate() {
        let (low, high) = least_and_greatest(simd, &samples[at * hop..][..hop]);
        frames.push(if level.is_finite() {
            Frame { level, qrs: (real * real + imaginary * imaginary).sqrt(), hiss, low, high }
        } else {
            Frame { level: f64::NAN, qrs: 0.0, hiss: 0.0, low, high }
        });
    }
}

/// There are at least two samples. If one is NaN, the result is arbitrary.
#[inline(always)]
fn least_and_greatest<S: Simd>(simd: S, samples: &[f64]) -> (f64, f64) {
    let mut low = f64x2::from_slice(simd, &samples[samples.len() - 2..]);
    let mut high = low;
    for pair in samples.as_chunks::<2>().0 {
        let pair = f64x2::from_slice(simd, pair);
        (low, high) = (low.min(pair), high.max(pair));
    }
    (low.min(low.reverse())[0], high.max(high.reverse())[0])
}

/// A stretch of one lead, with its frames.
pub(super) struct Section<'a> {
    pub lead: Lead<'a>,
    pub frames: &'a [Frame],
    pub hop: usize,
    phase: usize,
}

impl Section<'_> {
    /// The samples of these frames' hops.
    pub fn samples(&self, frames: Range<usize>) -> Range<usize> {
        let start =
            |frame| usize::saturating_sub(frame * self.hop, self.phase).min(self.lead.len());
        start(frames.start)..start(frames.end)
    }

    /// The frames whose hops hold these samples.
    pub fn frames_of(&self, samples: &Range<usize>) -> Range<usize> {
        (samples.start + self.phase) / self.hop..(samples.end + self.phase).div_ceil(self.hop)
    }

    /// Whether the lead only flickers by a count in these frames.
    pub fn flickers(&self, frames: Range<usize>) -> bool {
        flicker::flickers(self.lead.slice(self.samples(frames)))
    }

    /// The runs of samples that are NaN or infinite.
    pub fn missing(&self) -> Vec<Range<usize>> {
        let spoiled = self.frames.iter().enumerate().filter(|(_, frame)| frame.level.is_nan());
        let suspects = spoiled.flat_map(|(at, _)| self.samples(at..at + 1));
        let mut runs: Vec<Range<usize>> = Vec::new();
        for sample in suspects.filter(|&sample| !self.lead.get(sample).is_finite()) {
            match runs.last_mut() {
                Some(run) if run.end == sample => run.end += 1,
                _ => runs.push(sample..sample + 1),
            }
        }
        runs
    }
}
