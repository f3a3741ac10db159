//! Finds mains hum and subtracts it.
//!
//! Each lead is cut into segments. A quick survey tells which of them hum, and at what frequency.
//! Only in those is a sinusoid fitted to each harmonic, between the QRS complexes, and subtracted.

mod survey;
mod tone;

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use crate::{Lead, Result, Runner, Signal, simd};
use survey::{Humming, Survey};

/// What is done to a sample depends only on the signal within this many seconds of it.
pub const CONTEXT_S: f64 = 3.5;
/// Fainter hum, as a share of the signal's swing, moves no measurement.
pub const HARMFUL: f64 = 0.025;

/// A tone that aliases to below this cannot be told from the ECG's own waves.
const LOWEST_HZ: f64 = 15.0;
/// The fundamental comes again at the end, to follow what changed too quickly for the first fit.
const HARMONICS: [f64; 8] = [1.0, 3.0, 2.0, 5.0, 4.0, 7.0, 6.0, 1.0];
/// A harmonic may be this much fainter than the faintest hum.
const FAINTEST_HARMONIC: f64 = 0.2;
/// Signal on either side of a segment that the fit sees.
const MARGIN_S: f64 = 0.6;
/// Segments that a thread surveys at a time, and that are fitted before they are joined.
const BATCH: usize = 256;
/// Samples in a vector.
const LANES: usize = 4;

/// A stretch of one lead, without its hum.
pub struct Patch {
    pub lead: usize,
    pub start: usize,
    pub samples: Vec<f64>,
}

/// What to put in place of the stretches that hum. Most of a recording needs nothing.
///
/// Hum is left alone if its amplitude is under `faintest` times the signal's swing.
///
/// `first` is the position of the signal's first sample in its recording. Segments are counted from
/// the recording's start, so that overlapping blocks agree.
pub fn patches(
    signal: &Signal,
    fs: f64,
    faintest: f64,
    first: usize,
    runner: Runner,
) -> Result<Vec<Patch>> {
    let (leads, len) = (signal.leads(), signal.len());
    let survey = Survey::new(fs, faintest);
    let step = survey.segment_len();
    let ahead = first % step;
    let segments = (ahead + len).div_ceil(step);
    // A batch of interleaved leads stays in the cache from one lead to the next.
    let found = runner.map(segments.div_ceil(BATCH) * leads.len(), Vec::new, |samples, job| {
        let (segment, lead) = (job / leads.len() * BATCH, job % leads.len());
        let start = (segment * step) as isize - ahead as isize;
        let found = survey.search(&leads[lead], start, BATCH.min(segments - segment), samples);
        found.into_iter().map(|humming| (lead, humming)).collect::<Vec<_>>()
    })?;

    let mut patches: Vec<Patch> = Vec::new();
    for batch in found.concat().chunks(BATCH) {
        let fit = |(): &mut (), at: usize| {
            let (lead, humming) = &batch[at];
            dispatch!(simd::level(), simd => fit(simd, &leads[*lead], fs, humming, step, faintest))
        };
        for (&(lead, ref humming), rest) in batch.iter().zip(runner.map(batch.len(), || (), fit)?) {
            let Some(rest) = rest else { continue };
            let (start, outside) =
                (humming.start.max(0) as usize, (-humming.start).max(0) as usize);
            let inside = &rest[outside..step.min(outside + len - start)];
            match patches.last_mut() {
                Some(last) if (last.lead, last.start + last.samples.len()) == (lead, start) => {
                    last.samples.extend_from_slice(inside);
                }
                _ => patches.push(Patch { lead, start, samples: inside.to_vec() }),
            }
        }
    }
    Ok(patches)
}

/// The `len` samples of a segment without their hum; None if a closer look finds none.
#[simd]
fn fit<S: Simd>(
    _simd: S,
    lead: &Lead,
    fs: f64,
    humming: &Humming,
    len: usize,
    faintest: f64,
) -> Option<Vec<f64>> {
    let margin = (MARGIN_S * fs) as usize;
    let mut samples = vec![0.0; len + 2 * margin];
    lead.read_padded(humming.start - margin as isize, &mut samples);
    for (pass, harmonic) in HARMONICS.into_iter().enumerate() {
        let hz = aliased(harmonic * humming.hz, fs);
        let faintest = if harmonic == 1.0 { 0.0 } else { FAINTEST_HARMONIC * faintest };
        let found =
            hz >= LOWEST_HZ && tone::subtract(&mut samples, fs, hz, humming.swing, faintest);
        if pass == 0 && !found {
            return None;
        }
    }
    Some(samples[margin..][..len].to_vec())
}

/// The frequency at which a tone appears once it is sampled.
fn aliased(hz: f64, fs: f64) -> f64 {
    (hz - fs * (hz / fs).round()).abs()
}
