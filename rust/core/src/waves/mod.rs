//! Marks the P, QRS and T waves of each beat, and measures them.
//!
//! A method estimates the points in each lead. The estimates are fused, the points of all beats
//! are put in order, and the waves are then measured in every lead.

mod alignment;
pub(crate) mod fusion;
pub mod inputs;
pub(crate) mod marking;
mod measure;
mod neighbours;
mod network;
pub(crate) mod points;
mod sharing;

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use fusion::Estimate;
use measure::Gauge;
pub use measure::{Levels, Shapes};
pub use network::{MODEL, Network};
pub use points::Points;
use points::{P, P_ONSET, QRS, QRS_OFFSET, QRS_ONSET, T, T_OFFSET, WAVES};

use crate::frontend::like_beats::LikeBeats;
use crate::frontend::windows::{RATE_HZ, Windows};
use crate::papers::area;
use crate::{Error, Lead, Result, Runner, Signal};

/// A beat's waves depend only on the signal and the beats within this many seconds of it: on its
/// model's neighbours, and on the waves of the adjacent beats, with which its own are put in order.
pub const CONTEXT_S: f64 = sharing::REACH_S + inputs::CONTEXT_S + 2.5;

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
    let estimate = |own: Range<usize>| match method {
        Method::Network(network) => {
            let reach = ((sharing::REACH_S + inputs::CONTEXT_S) * fs) as usize;
            let first = beats.partition_point(|&mark| mark + reach < beats[own.start]);
            let stop = beats.partition_point(|&mark| mark <= beats[own.end - 1] + reach);
            let like = LikeBeats::find(signal, fs, &beats[first..stop], Runner::SERIAL)?;
            let own = own.start - first..own.end - first;
            Ok((0..leads.len())
                .map(|at| sharing::estimate(network, &like, at, own.clone()))
                .collect())
        }
        Method::Area => {
            Ok(leads.iter().map(|&lead| area::estimate(lead, fs, beats, own.clone())).collect())
        }
    };
    from_estimates(leads, fs, beats, estimate, runner)
}

/// The network's waves in one `lead` of the signal in which `like` beats have been found.
pub fn delineate_lead(
    signal: &Signal,
    like: &LikeBeats,
    lead: usize,
    network: &Network,
    runner: Runner,
) -> Result<Waves> {
    let Windows { fs, marks, .. } = &like.windows;
    check_beats(marks, signal.len())?;
    let estimate = |own| Ok(vec![sharing::estimate(network, like, lead, own)]);
    from_estimates(&signal.leads()[lead..=lead], *fs, marks, estimate, runner)
}

/// `estimate` gives those of a run of the beats, lead by lead.
fn from_estimates(
    leads: &[Lead],
    fs: f64,
    beats: &[usize],
    estimate: impl Fn(Range<usize>) -> Result<Vec<Vec<Estimate>>> + Sync,
    runner: Runner,
) -> Result<Waves> {
    // Fewer beats would spend too much on those at a job's ends.
    let per_job = (JOB_SIZE / leads.len().max(1)).max(128);
    let mut points = vec![[f64::NAN; _]; beats.len()];
    in_parallel(runner, points.chunks_mut(per_job), |job, rows| {
        let own = job * per_job..job * per_job + rows.len();
        let by_lead = estimate(own.clone())?;
        let mut estimates = Vec::new();
        for (index, (row, &mark)) in rows.iter_mut().zip(&beats[own]).enumerate() {
            estimates.clear();
            estimates.extend(by_lead.iter().map(|lead| lead[index].clone()));
            *row = fusion::fuse(&estimates, fs).map(|point| point + mark as f64);
        }
        Ok(())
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
            Ok(())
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
    let count = beats.len().min(RATED_BEATS);
    let chosen: Vec<_> = (0..count).map(|at| (2 * at + 1) * beats.len() / (2 * count)).collect();
    // The windows of a run of chosen beats are cut together, with those of their neighbours.
    let around = neighbours::EACH_SIDE + 1;
    let runs: Vec<_> = chosen.chunk_by(|a, b| b - a <= 2 * around).collect();
    let rate = |(): &mut (), lead: usize| {
        let (lead, mut cut, mut places) = (signal.leads()[lead].into(), Vec::new(), Vec::new());
        for run in &runs {
            let first = run[0].saturating_sub(around);
            let near = &beats[first..beats.len().min(run[run.len() - 1] + around + 1)];
            places.extend(run.iter().map(|beat| (cut.len(), beat - first)));
            cut.push(LikeBeats::find(&lead, fs, near, Runner::SERIAL)?);
        }
        let fill = |at: usize, inputs: &mut _| {
            let (run, beat) = places[at];
            inputs::of_beat(&cut[run], 0, beat, inputs)
        };
        let mut total = 0.0;
        for estimate in marking::estimate(network, count, fill, fs) {
            for (wave, point, tolerance_s) in TOLERANCES_S {
                let precision = estimate.weights[point].sqrt() * RATE_HZ;
                total += estimate.probability(wave) * precision * tolerance_s;
            }
        }
        Ok(total / (count.max(1) * TOLERANCES_S.len()) as f64)
    };
    runner.map(signal.leads().len(), || (), rate)?.into_iter().collect()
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
    job: impl Fn(usize, Part) -> Result<()> + Sync,
) -> Result<()> {
    let count = parts.len();
    let parts = Mutex::new(parts.enumerate());
    let work_on_next = |(): &mut (), _| {
        let next = parts.lock().unwrap_or_else(PoisonError::into_inner).next();
        next.map_or(Ok(()), |(index, part)| job(index, part))
    };
    runner.map(count, || (), work_on_next)?.into_iter().collect()
}
