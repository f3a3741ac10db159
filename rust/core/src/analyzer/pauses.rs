//! Tells a pause from a long interval that is full of flutter or artifact.

use crate::dsp::ranks::median_of_known;
use crate::spans::Spans;
use crate::{Lead, Signal};

/// An interval this long must be quiet to count in any rate, whatever the criteria call a pause.
pub const PAUSE_S: f64 = 2.0;

/// The neighbours' T and P waves are left out.
const AFTER_BEAT_S: f64 = 0.7;
const BEFORE_BEAT_S: f64 = 0.3;
const PROBES: usize = 63;
const LAG_S: f64 = 0.06;
const QRS_REACH_S: f64 = 0.08;
/// The most that a pause typically moves within the lag, as a share of a QRS height.
const QUIET: f64 = 0.08;

/// The least time between two marks that may be a pause or restless. Finely timed beats may lie
/// farther apart than their marks.
pub fn judged_from_s(pause_s: f64) -> f64 {
    pause_s.min(PAUSE_S) - 0.1
}

/// Whether each beat ends a long interval in which some lead is quiet.
///
/// The first beat is judged on the signal before it.
pub fn find(signal: &Signal, fs: f64, beats: &[usize], pause_s: f64) -> Vec<bool> {
    let is_pause = |(&from, &to): (&usize, &usize)| {
        to as f64 - from as f64 >= judged_from_s(pause_s) * fs
            && signal.leads().iter().any(|lead| is_quiet(lead, fs, [from as f64, to as f64]))
    };
    [&0].into_iter().chain(beats).zip(beats).map(is_pause).collect()
}

fn is_quiet(lead: &Lead, fs: f64, beats: [f64; 2]) -> bool {
    let probes = |first: f64, last: f64| {
        (0..PROBES)
            .map(move |at| (first + at as f64 * ((last - first) / (PROBES - 1) as f64)).trunc())
    };
    let level = |at: f64| lead.get((at as usize).min(lead.len() - 1));
    let height = |beat: f64| {
        let levels = probes(-QRS_REACH_S * fs, QRS_REACH_S * fs).map(|offset| level(beat + offset));
        levels.clone().fold(f64::NAN, f64::max) - levels.fold(f64::NAN, f64::min)
    };
    let lag = (LAG_S * fs).round_ties_even();
    let between = probes(beats[0] + AFTER_BEAT_S * fs, beats[1] - BEFORE_BEAT_S * fs);
    let moves = median_of_known(between.map(|at| (level(at + lag) - level(at)).abs()));
    moves <= QUIET * height(beats[0]).max(height(beats[1]))
}

/// Where a person has marked beats there is no VF, nor in the short intervals between them.
pub fn without_beats_between(spans: &Spans, marked: &[i64], fs: f64) -> Spans {
    let intervals = marked.windows(2).map(|pair| [pair[0], pair[1]]);
    let short = intervals.filter(|[from, to]| ((to - from) as f64) < PAUSE_S * fs);
    spans.without(&short.chain(marked.iter().map(|&mark| [mark, mark + 1])).collect())
}
