//! Noise-only stretches: no complex stands out, nothing keeps a rhythm, and it is not a pause.

use crate::dsp::ranks::median;
use std::ops::Range;

use super::complexes::{self, COMPLEX, FLANK, LEAKAGE, REACH};
use super::frames::{CELL, Frame, Section, swing};
use super::widened;

// Durations are in frames.
/// Longer than the time between two beats of the slowest heart.
const SHORTEST_GAP: usize = 4 * CELL;
/// A longer silence is taken for a lead that has come off.
const LONGEST_PAUSE: usize = 30 * CELL;
/// The periods of rhythms that leave no quiet between complexes: 480 to 80 a minute.
const PERIODS: Range<usize> = 4..25;

/// The autocorrelation that shows a rhythm.
const RHYTHM: f64 = 0.5;
/// The least power of a flutter's slope over that of the hiss. White noise has about 1.3.
const FLUTTER_OVER_HISS: f64 = 8.0;
/// A rhythm lasts while its slopes reach this share of the steepest.
const LIVELY_SHARE: f64 = 0.4;
/// The noise of a pause is at most this many times that around it, or this share of the beats.
const PAUSE_OVER_BASELINE: f64 = 2.0;
const PAUSE_SHARE: f64 = 0.25;
/// A complex that leaves the level changed by this share of its height is a jump.
const JUMP_SHARE: f64 = 0.7;

/// The frames that hold only noise.
pub(super) fn find(section: &Section) -> Vec<Range<usize>> {
    let frames = section.frames;
    let without_complexes = gaps(0..frames.len(), complexes::find(section).into_iter());
    // Pauses are let go here and again below: a chance rhythm would split one, and a true rhythm
    // may hide one.
    let suspects = without_complexes.into_iter().filter(|gap| !is_pause(frames, gap));
    let lifeless = suspects.flat_map(|gap| {
        let last = gap.end - SHORTEST_GAP;
        let on_cells = ((gap.start + 1).next_multiple_of(CELL)..last).step_by(CELL);
        let starts = [gap.start].into_iter().chain(on_cells).chain([last]);
        let windows = starts.map(|start| start..start + SHORTEST_GAP);
        let rhythmic = windows.filter(|window| {
            has_rhythm(&frames[window.clone()]) && !section.flickers(window.clone())
        });
        gaps(gap, rhythmic.map(|window| lively_part(frames, window)))
    });
    lifeless.filter(|gap| !is_pause(frames, gap)).map(|gap| with_true_edges(frames, gap)).collect()
}

/// The long parts of `whole` that lie between `taken`, which are in order.
fn gaps(whole: Range<usize>, taken: impl Iterator<Item = Range<usize>>) -> Vec<Range<usize>> {
    let mut gaps = Vec::new();
    let mut start = whole.start;
    for next in taken.chain(std::iter::once(whole.end..whole.end)) {
        if next.start >= start + SHORTEST_GAP {
            gaps.push(start..next.start);
        }
        start = start.max(next.end);
    }
    gaps
}

/// Whether the QRS band pulses, as in a tachycardia, or the signal swings a few times a second
/// with little hiss, as in flutter and fibrillation.
fn has_rhythm(window: &[Frame]) -> bool {
    let slope = |pair: &[Frame]| Some(pair[1].level - pair[0].level).filter(|step| !step.is_nan());
    let slopes = Series::new(window.windows(2).map(|pair| slope(pair).unwrap_or(0.0)));
    let pulses = Series::new(window.iter().map(|frame| frame.qrs));
    let hiss = Series::new(window.iter().map(|frame| frame.hiss));
    let is_real = |band: &Series| band.power > (LEAKAGE * typical_swing(window)).powi(2);
    let swings = || slopes.repeats() || (2..CELL / 4).any(|lag| slopes.correlation(lag) < -RHYTHM);
    pulses.repeats() && is_real(&pulses)
        || slopes.power > FLUTTER_OVER_HISS * hiss.power && swings() && is_real(&slopes)
}

/// A window with a rhythm, less any silence before or after the rhythm.
fn lively_part(frames: &[Frame], window: Range<usize>) -> Range<usize> {
    let slope = |at: usize| (frames[at + 1].level - frames[at].level).abs();
    let steps = window.start..window.end - 1;
    let steepest = steps.clone().map(slope).fold(0.0, f64::max);
    let mut lively = steps.filter(|&at| slope(at) >= LIVELY_SHARE * steepest);
    lively.next().map_or(window, |first| first..lively.next_back().unwrap_or(first) + 2)
}

/// Values less their mean.
struct Series {
    values: Vec<f64>,
    power: f64,
}

impl Series {
    fn new(values: impl Iterator<Item = f64>) -> Self {
        let mut values: Vec<_> = values.collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        values.iter_mut().for_each(|value| *value -= mean);
        let power = dot(&values, &values) / values.len() as f64;
        Self { values, power }
    }

    fn correlation(&self, lag: usize) -> f64 {
        dot(&self.values[..self.values.len() - lag], &self.values[lag..])
            / (self.values.len() as f64 * self.power)
    }

    /// A slow drift also resembles itself a period later, but is never unlike itself before that.
    fn repeats(&self) -> bool {
        let mut lags = (2..PERIODS.end).skip_while(|&lag| self.correlation(lag) > 0.0);
        lags.any(|lag| PERIODS.contains(&lag) && self.correlation(lag) > RHYTHM)
    }
}

/// Eight partial sums keep the additions from waiting for each other.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// Whether a gap is the baseline between good beats: it is no louder than the baseline around
/// them, or far smaller than they are, and the signal did not jump to a rail and back.
fn is_pause(frames: &[Frame], gap: &Range<usize>) -> bool {
    if gap.start == 0 || gap.end == frames.len() || gap.len() > LONGEST_PAUSE {
        return false;
    }
    let (inside, near) = (&frames[gap.clone()], widened(gap, SHORTEST_GAP, frames.len()));
    let (noise, background) = (typical_swing(inside), median(inside.iter().map(|f| f.qrs)));
    let is_quiet = |side: &[Frame]| {
        let tallest = side.iter().map(|frame| frame.qrs).fold(0.0, f64::max);
        let height = side.windows(2).map(swing).fold(0.0, f64::max);
        tallest > COMPLEX * background
            && noise <= (PAUSE_OVER_BASELINE * typical_swing(side)).max(PAUSE_SHARE * height)
    };
    let jumps = |edge: usize| {
        let near = widened(&(edge..edge), CELL, frames.len());
        let level = |side: Range<usize>| median(frames[side].iter().map(|frame| frame.level));
        let height = swing(&frames[widened(&(edge..edge), 2 * FLANK, frames.len())]);
        (level(near.start..edge) - level(edge..near.end)).abs() > JUMP_SHARE * height
    };
    is_quiet(&frames[near.start..gap.start])
        && is_quiet(&frames[gap.end..near.end])
        && !(jumps(gap.start) && jumps(gap.end))
}

/// Moves each end of a gap to where the signal stops looking like the gap's inside. That frees
/// the last waves of the beats around it, and the beats that loud noise overshadowed.
fn with_true_edges(frames: &[Frame], gap: Range<usize>) -> Range<usize> {
    let outer = widened(&gap, FLANK, frames.len());
    let length = FLANK + REACH + CELL / 2;
    let to_shed = |end: &mut dyn Iterator<Item = &[Frame]>, inside: &[Frame]| {
        let typical = typical_swing(inside);
        if typical == 0.0 {
            return length; // Flat and missing stretches have exact edges of their own.
        }
        let alike = typical / 3.0..=typical * 2.5;
        let (mut balance, mut best) = (0, (0, 0));
        for (count, pair) in (1..=length).zip(end) {
            // Much of a good signal's baseline may look like the gap, so one wave outweighs it.
            balance += if alike.contains(&swing(pair)) { -1 } else { 4 };
            best = best.max((balance, count));
        }
        best.1
    };
    let pairs = || frames[outer.clone()].windows(2);
    let head = to_shed(&mut pairs(), &frames[gap.start + REACH..][..REACH]);
    let tail = to_shed(&mut pairs().rev(), &frames[gap.end - 2 * REACH..][..REACH]);
    let start = if head == 0 { outer.start } else { outer.start + head + 1 };
    let end = if tail == 0 { outer.end } else { outer.end - tail - 1 };
    start..end.max(start)
}

/// The median range of the samples in 60 ms, which holds several cycles of mains hum.
fn typical_swing(frames: &[Frame]) -> f64 {
    median(frames.chunks(2).map(swing))
}
