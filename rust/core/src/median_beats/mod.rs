//! Measures every lead in each ten seconds: its ST level, its QRS and QT, and the intervals of all
//! leads together.
//!
//! The like beats of each half minute give a median beat in each lead, which the wave network
//! marks. Its marks serve the three windows of that half minute. Half minutes count from the
//! recording's first sample, so the result is the same wherever blocks meet between two of them.
//!
//! Classes are not known yet, so each window names one of its beats: it counts if that one does.

mod all_leads;
mod levels;
mod median;
mod usual_beats;

use std::ops::Range;

use all_leads::{Ends, Marks};
pub use levels::Levels;
use usual_beats::LikeBeat;

use crate::dsp::ranks::quantile;
use crate::frontend::like_beats::LikeBeats;
use crate::frontend::windows::Cutter;
use crate::waves::fusion::Estimate;
use crate::waves::inputs::{self, Rhythm};
use crate::waves::{Network, marking};
use crate::{Error, Result, Runner, Signal};

pub const WINDOW_S: f64 = 10.0;
const WINDOWS_A_MEDIAN: usize = 3;
/// A median rests on at least this many beats.
const FEWEST_BEATS: usize = 3;
/// The median beats of all leads in one job, whose samples then stay in the cache.
const JOB: usize = 16;
/// A beat is noisy in a lead if noise comes this near to its mark.
const CLEAN_S: f64 = 0.25;
/// Marks are in milliseconds.
const MS_A_SECOND: f64 = 1000.0;

/// A part of a recording. Positions are those in `signal`.
pub struct Block<'a> {
    /// Without hum, and NaN where a lead is unusable. The clearest leads come first.
    pub signal: &'a Signal<'a>,
    /// The sample of the recording at which `signal` begins.
    pub first: usize,
    /// What is to be measured. The rest of `signal` is its context, of a few seconds or more.
    pub own: Range<usize>,
    /// Its beats, with their windows in some of the leads.
    pub like: &'a LikeBeats,
    /// For each lead, the rising starts and stops of its noisy spans.
    pub noisy: &'a [Vec<usize>],
}

/// Ten seconds, or what the block has of them. NaN is unknown.
pub struct Window {
    pub start: usize,
    /// One of the beats that were measured, as an index of the block's.
    pub beat: Option<usize>,
    /// Of all leads together.
    pub ends_ms: Ends,
    pub leads: Vec<LeadMeasures>,
}

pub struct LeadMeasures {
    pub levels: Levels,
    pub qrs_ms: f64,
    pub qt_ms: f64,
}

/// The windows that fill `block.own`, in order.
pub fn measure(block: &Block, network: &Network, runner: Runner) -> Result<Vec<Window>> {
    let leads = block.signal.leads().len();
    if block.noisy.len() != leads || leads == 0 {
        return Err(Error::Argument("there must be a lead, and noisy spans for each".into()));
    }
    let half_minutes = block.half_minutes();
    let jobs: Vec<_> = half_minutes.chunks(JOB.div_ceil(leads)).collect();
    let job = |cutter: &mut Cutter, job: usize| {
        let find = |edges: &Vec<usize>| usual_beats::find(block, edges[0]..edges[edges.len() - 1]);
        let beats: Vec<_> = jobs[job].iter().map(find).collect();
        let rhythms: Vec<_> = beats.iter().map(|like| block.rhythm_of(like)).collect();
        let fill = |at: usize, seen: &mut _| {
            let median = median::in_lead(cutter, block, at % leads, &beats[at / leads]);
            median.is_some_and(|it| inputs::of_median_beat(&it, rhythms[at / leads], seen))
        };
        let estimates = marking::estimate(network, beats.len() * leads, fill, MS_A_SECOND);
        let parts = jobs[job].iter().zip(&beats).zip(estimates.chunks(leads));
        parts.flat_map(|((edges, beats), leads)| windows(block, edges, beats, leads)).collect()
    };
    let cutter = Cutter::new(block.fs());
    let by_job: Vec<Vec<_>> = runner.map(jobs.len(), || cutter.clone(), job)?;
    Ok(by_job.into_iter().flatten().collect())
}

/// The windows between the `edges` of a half minute, from the marks on each lead's median beat.
fn windows(block: &Block, edges: &[usize], beats: &[LikeBeat], leads: &[Estimate]) -> Vec<Window> {
    let next_ms = MS_A_SECOND * block.usual_interval_s(beats, 1);
    let marks = Marks::of(leads, next_ms);
    let typicality = |beat: usize| block.like.typicality(beat);
    let mut windows = Vec::new();
    let mut gauges: Vec<_> =
        (0..leads.len()).map(|lead| levels::Gauge::new(block, lead, beats, &marks)).collect();
    for window in edges.windows(2) {
        let [first, stop] = [0, 1].map(|end| beats.partition_point(|it| it.mark < window[end]));
        let own = &beats[first..stop];
        let rr_s = block.usual_interval_s(own, 0);
        let measures = |(gauge, estimate): (&mut levels::Gauge, &Estimate)| {
            let levels = gauge.levels(window[0]..window[1], rr_s);
            let [qrs_ms, qt_ms] = match levels.st.is_nan() {
                true => [f64::NAN; _],
                false => all_leads::in_one_lead(estimate, next_ms),
            };
            LeadMeasures { levels, qrs_ms, qt_ms }
        };
        windows.push(Window {
            start: window[0],
            beat: own
                .iter()
                .map(|it| it.index)
                .max_by(|&a, &b| typicality(a).total_cmp(&typicality(b))),
            ends_ms: marks.ends_ms,
            leads: gauges.iter_mut().zip(leads).map(measures).collect(),
        });
    }
    windows
}

impl Block<'_> {
    fn fs(&self) -> f64 {
        self.like.windows.fs
    }

    fn beats(&self) -> &[usize] {
        &self.like.windows.marks
    }

    /// The edges of the windows of each.
    fn half_minutes(&self) -> Vec<Vec<usize>> {
        let length = WINDOW_S * self.fs();
        let edge = |window: usize| {
            let sample = (window as f64 * length).round_ties_even() as usize;
            sample.saturating_sub(self.first).max(self.own.start).min(self.own.end)
        };
        let number = |position| ((self.first + position) as f64 / length) as usize;
        let [first, last] = [self.own.start, self.own.end].map(|it| number(it) / WINDOWS_A_MEDIAN);
        let edges = |half_minute: usize| {
            let windows = half_minute * WINDOWS_A_MEDIAN..=(half_minute + 1) * WINDOWS_A_MEDIAN;
            let mut edges: Vec<_> = windows.map(edge).collect();
            edges.dedup();
            edges
        };
        (first..=last).map(edges).filter(|edges| edges.len() > 1).collect()
    }

    /// The seconds from the previous beat and to the next; NaN if there is none.
    fn intervals_s(&self, beat: usize) -> [f64; 2] {
        let seconds = |other: &usize| other.abs_diff(self.beats()[beat]) as f64 / self.fs();
        [beat.wrapping_sub(1), beat + 1]
            .map(|other| self.beats().get(other).map_or(f64::NAN, seconds))
    }

    /// The median of one side of their `intervals_s`.
    fn usual_interval_s(&self, beats: &[LikeBeat], side: usize) -> f64 {
        median_of(beats.iter().map(|beat| self.intervals_s(beat.index)[side]))
    }

    fn rhythm_of(&self, beats: &[LikeBeat]) -> Rhythm {
        let all = beats.first().zip(beats.last()).map_or(0..0, |(a, b)| a.index..b.index + 1);
        Rhythm::of_median_beat(
            [0, 1].map(|side| self.usual_interval_s(beats, side)),
            &self.beats()[all],
        )
    }

    fn is_clean(&self, lead: usize, mark: usize) -> bool {
        let (edges, reach) = (&self.noisy[lead], (CLEAN_S * self.fs()) as usize);
        let passed = edges.partition_point(|&edge| edge + reach <= mark);
        passed.is_multiple_of(2) && edges.get(passed).is_none_or(|&edge| edge > mark + reach)
    }
}

/// Of the values that are known; NaN if none is.
fn median_of(values: impl Iterator<Item = f64>) -> f64 {
    let mut known: Vec<_> = values.filter(|value| value.is_finite()).collect();
    if known.is_empty() { f64::NAN } else { quantile(&mut known, 0.5) }
}
