//! Marks the P, QRS and T waves of each beat, and measures them.
//!
//! A method estimates the points in each lead. The estimates are fused, the points of all beats
//! are put in order, and the waves are then measured in every lead.

pub(crate) mod fusion;
pub mod inputs;
pub(crate) mod marking;
mod measure;
mod network;
pub(crate) mod points;
pub(crate) mod window;

use std::ops::Range;
use std::sync::{LazyLock, Mutex, PoisonError};

use fusion::Estimate;
use measure::Gauge;
pub use measure::{Levels, Shapes};
pub use network::{MODEL, Network};
pub use points::Points;
use points::{P, P_ONSET, QRS, QRS_OFFSET, QRS_ONSET, T, T_OFFSET, WAVES};
use window::Resampler;

use crate::papers::area;
use crate::{Error, Result, Runner, Signal};

/// A job is about this many beats times leads: a few milliseconds of work.
const JOB_SIZE: usize = 512;
/// Leads are rated on at most this many beats.
const RATED_BEATS: usize = 64;

#[derive(Clone, Copy)]
pub enum Method<'a> {
    Network(&'a Network),
    Area,
}

pub struct Waves {
    /// One row a beat.
    pub points: Vec<Points>,
    /// One row for each lead of each beat.
    pub levels: Vec<Levels>,
    pub shapes: Vec<Shapes>,
}

/// The waves of `beats`, which are rising sample numbers inside the signal.
pub fn delineate(
    signal: &Signal,
    fs: f64,
    beats: &[usize],
    method: Method,
    runner: Runner,
) -> Result<Waves> {
    check_beats(beats, signal.len())?;
    let leads = signal.leads();
    let per_job = (JOB_SIZE / leads.len().max(1)).max(16);
    let resampler = LazyLock::new(|| Resampler::new(fs));

    let mut points = vec![[f64::NAN; _]; beats.len()];
    in_parallel(runner, points.chunks_mut(per_job), |job, rows| {
        let own = job * per_job..job * per_job + rows.len();
        let estimate = |&lead| match method {
            Method::Network(network) => {
                let chosen: Vec<usize> = own.clone().collect();
                marking::estimate(network, &resampler, lead, fs, beats, &chosen)
            }
            Method::Area => area::estimate(lead, fs, beats, own.clone()),
        };
        let by_lead: Vec<Vec<Estimate>> = leads.iter().map(estimate).collect();
        let mut estimates = Vec::new();
        for (index, (row, &mark)) in rows.iter_mut().zip(&beats[own]).enumerate() {
            estimates.clear();
            estimates.extend(by_lead.iter().map(|lead| lead[index].clone()));
            *row = fusion::fuse(&estimates, fs).map(|point| point + mark as f64);
        }
    })?;
    points::put_in_order(&mut points, beats, fs);

    let mut levels = vec![[f64::NAN; _]; beats.len() * leads.len()];
    let mut shapes = vec![[0; _]; levels.len()];
    let rows_per_job = per_job * leads.len().max(1);
    let measures = levels.chunks_mut(rows_per_job).zip(shapes.chunks_mut(rows_per_job));
    in_parallel(
        runner,
        points.chunks_mut(per_job).zip(measures),
        |_, (rows, (levels, shapes))| {
            let mut gauge = Gauge::new(fs);
            let measures = levels.chunks_mut(leads.len()).zip(shapes.chunks_mut(leads.len()));
            for (row, (levels, shapes)) in rows.iter_mut().zip(measures) {
                for (index, lead) in leads.iter().enumerate() {
                    (levels[index], shapes[index]) = gauge.measure(lead, row);
                }
                // A wave that no lead shows whole is cut off by a gap or by an end of the signal.
                for (wave, points) in WAVES.into_iter().enumerate() {
                    if levels.iter().all(|levels| levels[wave].is_nan()) {
                        row[points].fill(f64::NAN);
                    }
                }
            }
        },
    )?;
    Ok(Waves { points, levels, shapes })
}

/// For each lead, how precisely the network expects to find the ends of PR, QRS and QT in it.
///
/// It is 0 for a lead that is flat or missing, and about 1 where errors match `TOLERANCES_S`.
pub fn rate_leads(
    signal: &Signal,
    fs: f64,
    beats: &[usize],
    network: &Network,
    runner: Runner,
) -> Result<Vec<f64>> {
    /// The wave, its point, and the CSE working party's tolerance for that point.
    const TOLERANCES_S: [(usize, usize, f64); 4] = [
        (P, P_ONSET, 0.0102),
        (QRS, QRS_ONSET, 0.0065),
        (QRS, QRS_OFFSET, 0.0116),
        (T, T_OFFSET, 0.0306),
    ];

    check_beats(beats, signal.len())?;
    let resampler = Resampler::new(fs);
    let count = beats.len().min(RATED_BEATS);
    let chosen: Vec<_> = (0..count).map(|at| (2 * at + 1) * beats.len() / (2 * count)).collect();
    let rate = |(): &mut (), lead: usize| {
        let mut total = 0.0;
        let lead = signal.leads()[lead];
        for estimate in marking::estimate(network, &resampler, lead, fs, beats, &chosen) {
            for (wave, point, tolerance_s) in TOLERANCES_S {
                let precision = estimate.weights[point].sqrt() * window::RATE_HZ;
                total += estimate.probability(wave) * precision * tolerance_s;
            }
        }
        total / (count.max(1) * TOLERANCES_S.len()) as f64
    };
    runner.map(signal.leads().len(), || (), rate)
}

fn check_beats(beats: &[usize], len: usize) -> Result<()> {
    if beats.is_sorted_by(|a, b| a < b) && beats.last().is_none_or(|&last| last < len) {
        return Ok(());
    }
    Err(Error::Argument("beats must be sorted, each once, and inside the signal".into()))
}

/// The beat and up to `count` beats on each side of it, within `reach` samples.
#[inline]
pub(crate) fn neighbourhood(
    beats: &[usize],
    beat: usize,
    count: usize,
    reach: f64,
) -> Range<usize> {
    let near = |&other: &usize| beats[other].abs_diff(beats[beat]) as f64 <= reach;
    let first = (beat.saturating_sub(count)..beat).find(near);
    let last = (beat..beats.len().min(beat + count + 1)).rfind(near);
    first.unwrap_or(beat)..last.unwrap_or(beat) + 1
}

/// Calls `job` with each part of an output and its number, so that results are written in place.
fn in_parallel<Part: Send>(
    runner: Runner,
    parts: impl ExactSizeIterator<Item = Part> + Send,
    job: impl Fn(usize, Part) + Sync,
) -> Result<()> {
    let count = parts.len();
    let parts = Mutex::new(parts.enumerate());
    let work_on_next = |(): &mut (), _| {
        let next = parts.lock().unwrap_or_else(PoisonError::into_inner).next();
        if let Some((index, part)) = next {
            job(index, part);
        }
    };
    runner.map(count, || (), work_on_next).map(drop)
}
