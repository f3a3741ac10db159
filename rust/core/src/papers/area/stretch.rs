//! The paper's steps, on the stretch from the end of one QRS complex to the start of the next.

use std::ops::RangeInclusive;

use super::Clock;
use super::qrs::Complex;
use super::trace::{Trace, extremes, refill};
use crate::Lead;

/// A level is the mean over this long to each side, which spans a cycle of mains hum.
const SMOOTHING_S: f64 = 0.011;
/// A baseline starts this far from a QRS complex.
const CLEARANCE_S: f64 = 0.008;
/// A shorter stretch holds no wave.
const SHORTEST_S: f64 = 0.08;
/// Without a beat at its other end, a stretch is this long.
const OPEN_ENDED_S: f64 = 0.8;
/// T peaks this long after the complex, at 60 beats a minute, and within this share of the stretch.
const T_PEAK_S: [f64; 2] = [0.06, 0.47];
const T_SHARE: f64 = 0.68;
/// P peaks this long before the complex, and its baseline starts no earlier than the last.
const P_PEAK_S: [f64; 2] = [0.025, 0.3];
const P_BASELINE_S: f64 = 0.34;
/// A window is corrected at most this often.
const ROUNDS: usize = 3;

/// What is expected of P or of T. T's times grow with the root of the RR interval.
struct Kind {
    /// A peak also counts by this much of its height over the levels this far to its sides.
    prominence: f64,
    sides_s: f64,
    /// The least and the greatest distance from the peak.
    onset_s: [f64; 2],
    offset_s: [f64; 2],
    /// A window's width over the distance from its outer end to the peak; 1 in the paper.
    overshoot: f64,
}

const P: Kind = Kind {
    prominence: 2.0,
    sides_s: 0.06,
    onset_s: [0.04, 0.08],
    offset_s: [0.033, 0.07],
    overshoot: 1.25,
};
const T: Kind = Kind {
    prominence: 0.375,
    sides_s: 0.09,
    onset_s: [0.05, 0.14],
    offset_s: [0.06, 0.13],
    overshoot: 1.5,
};

#[derive(Clone, Copy)]
pub struct Wave {
    /// The onset, the peak and the offset.
    pub points: [isize; 3],
    /// Over the line between its ends, with its sign, in the signal's unit.
    pub height: f64,
    /// Whether signal was missing where its peak was sought, so that it may be the wrong one.
    pub doubtful: bool,
}

#[derive(Clone, Copy)]
struct Peak {
    at: isize,
    distance: f64,
    doubtful: bool,
}

/// Scratch space.
#[derive(Default)]
pub struct Buffers {
    pub trace: Trace,
    pub scores: Vec<f64>,
    levels: Vec<f64>,
}

struct Stretch<'a> {
    trace: &'a Trace,
    /// Smoothed levels from the sample `first` on; level beyond the stretch's clear part.
    levels: &'a [f64],
    first: isize,
    scores: &'a mut Vec<f64>,
    half: isize,
    clock: Clock,
}

/// The T wave of the complex before, and the P wave of the one after.
#[inline(always)]
pub fn find(
    lead: &Lead,
    complexes: [Option<Complex>; 2],
    clock: Clock,
    Buffers { trace, scores, levels }: &mut Buffers,
) -> [Option<Wave>; 2] {
    let open = clock.samples(OPEN_ENDED_S);
    let (origin, start, stop) = match complexes {
        [Some(before), Some(after)] => (before.onset, before.offset, after.onset),
        [Some(before), None] => (before.onset, before.offset, before.offset + open),
        [None, Some(after)] => (after.onset - open, after.onset - open, after.onset),
        [None, None] => return [None; 2],
    };
    let [half, clearance, margin] = [SMOOTHING_S, CLEARANCE_S, T.sides_s].map(|s| clock.samples(s));
    if stop - start < clock.samples(SHORTEST_S) || !trace.read(lead, start - margin, stop + margin)
    {
        return [None; 2];
    }
    let (from, to) = (start + clearance, stop - clearance);
    let held = (margin + clearance) as usize;
    levels.resize((to - from + 1) as usize + 2 * held, 0.0);
    levels[..held].fill(trace.sum_around(from, half));
    for (level, sum) in levels[held..].iter_mut().zip(trace.window_sums(from..=to, [-half, half])) {
        *level = sum;
    }
    levels[held + (to - from) as usize..].fill(trace.sum_around(to, half));
    let mut stretch = Stretch { trace, levels, first: start - margin, scores, half, clock };

    let pace = ((stop - origin) as f64 / clock.fs).sqrt();
    let [t_first, t_last] = T_PEAK_S.map(|seconds| start + clock.samples(seconds * pace));
    let t_last = t_last.min(start + ((stop - start) as f64 * T_SHARE) as isize);
    let [p_last, p_first] = P_PEAK_S.map(|seconds| stop - clock.samples(seconds));
    let [wants_t, wants_p] = complexes.map(|complex| complex.is_some());
    let t_pace = pace.min(1.1);

    // The first wave is the one farther from the line between the complexes. The baseline is then
    // redrawn from that wave's near end, and the second wave is sought outside it.
    let t = stretch.farthest(&T, t_first..=t_last, [from, to]).filter(|_| wants_t);
    let p = stretch.farthest(&P, p_first.max(t_last + 1)..=p_last, [from, to]).filter(|_| wants_p);
    let size = |peak: Option<Peak>| peak.map_or(0.0, |peak| peak.distance.abs());
    if size(t) >= size(p) {
        let t = stretch.wave(&T, t, start + 1..=stop - 1, t_pace);
        let first = t.map_or(start, |t| t.points[2]) + 1;
        let from = first.max(stop - clock.samples(P_BASELINE_S));
        let p = stretch.farthest(&P, p_first.max(first + 1)..=p_last, [from, to]);
        [t, stretch.wave(&P, p.filter(|_| wants_p), first..=stop - 1, 1.0)]
    } else {
        let p = stretch.wave(&P, p, start + 1..=stop - 1, 1.0);
        let last = p.map_or(stop, |p| p.points[0]) - 1;
        let t = stretch.farthest(&T, t_first..=t_last.min(last - 1), [from, last]);
        [stretch.wave(&T, t.filter(|_| wants_t), start + 1..=last, t_pace), p]
    }
}

impl Stretch<'_> {
    #[inline(always)]
    fn level(&self, at: isize) -> f64 {
        self.levels[(at - self.first) as usize]
    }

    /// The sample of `zone` that is farthest from the line between the samples `from` and `to`.
    #[inline(always)]
    fn farthest(
        &mut self,
        kind: &Kind,
        zone: RangeInclusive<isize>,
        [from, to]: [isize; 2],
    ) -> Option<Peak> {
        let (first, count) = (*zone.start(), zone.end() - zone.start() + 1);
        if count < 3 || to <= from {
            return None;
        }
        // Distances are multiplied by the line's length, which keeps them exact.
        let (length, base, rise) =
            ((to - from) as f64, self.level(from), self.level(to) - self.level(from));
        let sides = self.clock.samples(kind.sides_s);
        let [before, own, after] = [-sides, 0, sides]
            .map(|shift| &self.levels[(first + shift - self.first) as usize..][..count as usize]);
        let distance = |index: usize| {
            let prominence = own[index] - 0.5 * (before[index] + after[index]);
            let along = f64::from((first - from) as i32 + index as i32);
            (own[index] - base + kind.prominence * prominence) * length - rise * along
        };
        self.scores.resize(own.len(), 0.0);
        for (index, score) in self.scores[..own.len()].iter_mut().enumerate() {
            *score = distance(index).abs();
        }
        let index = first_highest(self.scores);
        // At an end of the zone, the signal is on its way to something else.
        (0 < index && index + 1 < own.len()).then(|| Peak {
            at: first + index as isize,
            distance: distance(index) / length,
            doubtful: self.trace.has_gap(zone),
        })
    }

    /// The wave around a peak, within `room`, unless it runs into a gap.
    #[inline(always)]
    fn wave(
        &mut self,
        kind: &Kind,
        peak: Option<Peak>,
        room: RangeInclusive<isize>,
        pace: f64,
    ) -> Option<Wave> {
        let peak = peak?;
        let [before, after] = [peak.at - room.start(), room.end() - peak.at];
        if before < 1 || after < 1 {
            return None;
        }
        let clock = self.clock;
        let limits = |seconds: [f64; 2], room| seconds.map(|s| clock.samples(s * pace).min(room));
        let onset = self.end(peak, -1, limits(kind.onset_s, before), kind.overshoot);
        let offset = self.end(peak, 1, limits(kind.offset_s, after), kind.overshoot);
        if self.trace.has_gap(onset - 2 * self.half..=offset + 2 * self.half) {
            return None;
        }
        let points = [onset, peak.at, offset];
        let [first, top, last] = points.map(|at| self.level(at));
        let chord = first + (last - first) * (peak.at - onset) as f64 / (offset - onset) as f64;
        let height = (top - chord) * self.trace.step / (2 * self.half + 1) as f64;
        Some(Wave { points, height, doubtful: peak.doubtful })
    }

    /// The outer end of the window that holds the largest area over the level at that end.
    ///
    /// `side` is -1 before the peak and 1 after it. A tilt of the baseline adds the same area to
    /// every window, so none needs to be subtracted.
    #[inline(always)]
    fn end(&mut self, peak: Peak, side: isize, [least, most]: [isize; 2], overshoot: f64) -> isize {
        let [near, far] = [least, most].map(|distance| peak.at + side * distance);
        let candidates = near.min(far)..=near.max(far);
        let last = self.first + self.levels.len() as isize - 1;
        let widest = if side > 0 { near - self.first } else { last - near };
        let (sign, half) = (peak.distance.signum(), self.half);
        let (mut width, mut end) = (most.min(widest), far);
        for _ in 0..ROUNDS {
            let inwards = if side > 0 { [-width, -1] } else { [1, width] };
            let windows = self.trace.window_sums(candidates.clone(), inwards);
            let levels = self.trace.window_sums(candidates.clone(), [-half, half]);
            let area = |(sum, level): (f64, f64)| {
                sign * ((2 * half + 1) as f64 * sum - width as f64 * level)
            };
            refill(self.scores, windows.zip(levels).map(area));
            end = candidates.start() + first_highest(self.scores) as isize;
            let corrected = (((end - peak.at).abs() as f64 * overshoot) as isize).min(widest);
            if std::mem::replace(&mut width, corrected) == corrected {
                break;
            }
        }
        end
    }
}

#[inline(always)]
fn first_highest(values: &[f64]) -> usize {
    let [_, highest] = extremes(values);
    let has_it =
        |group: &[f64; 8]| group.iter().fold(false, |has, &value| has | (value == highest));
    let groups = values.as_chunks().0;
    let skipped = 8 * groups.iter().position(has_it).unwrap_or(groups.len());
    skipped + values[skipped..].iter().position(|&value| value == highest).unwrap_or(0)
}
