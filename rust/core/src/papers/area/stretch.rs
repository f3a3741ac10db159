//! The paper's steps, on the stretch from the end of one QRS complex to the start of the next.

use std::ops::RangeInclusive;

use fearless_simd::{f64x8, prelude::*};

use super::Clock;
use super::eights::{counting, eights, fill, first_highest, with_room};
use super::qrs::Complex;
use super::trace::Trace;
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
/// A window is corrected this often.
const ROUNDS: usize = 3;

/// What is expected of P or of T. T's times grow with the root of the RR interval.
struct Kind {
    /// A peak also counts by this much of its height over the levels this far to its sides.
    prominence: f64,
    sides_s: f64,
    /// The least and the greatest distance from the peak.
    onset_s: [f64; 2],
    offset_s: [f64; 2],
    /// A window's width over the distance from its outer end to the peak, in quarters; 4 in the
    /// paper.
    overshoot_quarters: isize,
}

const P: Kind = Kind {
    prominence: 2.0,
    sides_s: 0.06,
    onset_s: [0.04, 0.08],
    offset_s: [0.033, 0.07],
    overshoot_quarters: 5,
};
const T: Kind = Kind {
    prominence: 0.375,
    sides_s: 0.09,
    onset_s: [0.05, 0.14],
    offset_s: [0.06, 0.13],
    overshoot_quarters: 6,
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

/// The search for one end of a wave.
struct Search {
    /// -1 before the peak, and 1 after it.
    side: isize,
    /// The first sample at which it may lie, and the number of such.
    candidates: (isize, usize),
    /// Of the window that reaches inwards from it.
    width: isize,
    widest: isize,
    end: isize,
}

struct Stretch<'a, S> {
    simd: S,
    trace: &'a Trace,
    /// Smoothed levels from the sample `first` to `last`; level beyond the stretch's clear part.
    levels: &'a [f64],
    first: isize,
    last: isize,
    half: isize,
    clock: Clock,
}

/// The T wave of the complex before, and the P wave of the one after. `trace` and `levels` are
/// scratch space.
#[inline(always)]
pub fn find<S: Simd>(
    simd: S,
    lead: &Lead,
    complexes: [Option<Complex>; 2],
    clock: Clock,
    trace: &mut Trace,
    levels: &mut Vec<f64>,
) -> [Option<Wave>; 2] {
    let open = clock.samples(OPEN_ENDED_S);
    let (origin, start, stop) = match complexes {
        [Some(before), Some(after)] => (before.onset, before.offset, after.onset),
        [Some(before), None] => (before.onset, before.offset, before.offset + open),
        [None, Some(after)] => (after.onset - open, after.onset - open, after.onset),
        [None, None] => return [None; 2],
    };
    let [half, clearance, margin] = [SMOOTHING_S, CLEARANCE_S, T.sides_s].map(|s| clock.samples(s));
    let (first, last) = (start - margin, stop + margin);
    if stop - start < clock.samples(SHORTEST_S) || !trace.read(simd, lead, first, last) {
        return [None; 2];
    }
    let (from, to) = (start + clearance, stop - clearance);
    let (held, clear) = ((from - first) as usize, (to - from + 1) as usize);
    let levels = with_room(levels, clear + 2 * held);
    fill(&mut levels[held..], clear, trace.window_sums(simd, (from, clear), [-half, half]));
    let (left, right) = (levels[held], levels[held + clear - 1]);
    levels[..held].fill(left);
    levels[held + clear..].fill(right);
    let stretch = Stretch { simd, trace, levels, first, last, half, clock };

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

impl<S: Simd> Stretch<'_, S> {
    #[inline(always)]
    fn level(&self, at: isize) -> f64 {
        self.levels[(at - self.first) as usize]
    }

    /// The sample of `zone` that is farthest from the line between the samples `from` and `to`.
    #[inline(always)]
    fn farthest(
        &self,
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
        let (simd, sides) = (self.simd, self.clock.samples(kind.sides_s) as usize);
        let (start, count) = ((first - self.first) as usize, count as usize);
        let before = eights(self.levels, start - sides, count);
        let (own, after) =
            (eights(self.levels, start, count), eights(self.levels, start + sides, count));
        let distances = {
            #[inline(always)]
            |group: usize| {
                let own = f64x8::simd_from(simd, own[group]);
                let beside =
                    f64x8::simd_from(simd, before[group]) + f64x8::simd_from(simd, after[group]);
                let height = own - base + (own - beside * 0.5) * kind.prominence;
                height * length - counting(simd, first - from + 8 * group as isize) * rise
            }
        };
        let index = first_highest(
            simd,
            count,
            #[inline(always)]
            |group| distances(group).abs(),
        );
        // At an end of the zone, the signal is on its way to something else.
        if index == 0 || index + 1 == count {
            return None;
        }
        let distance = distances(index / 8)[index % 8] / length;
        Some(Peak { at: first + index as isize, distance, doubtful: self.trace.has_gap(zone) })
    }

    /// The wave around a peak, within `room`, unless it runs into a gap.
    #[inline(always)]
    fn wave(
        &self,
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
        let mut searches = [
            self.search(peak, -1, kind.onset_s.map(|seconds| seconds * pace), before),
            self.search(peak, 1, kind.offset_s.map(|seconds| seconds * pace), after),
        ];
        // Each round waits for the last, so the two take turns. One that has settled stays so.
        for _ in 0..ROUNDS {
            for search in &mut searches {
                self.correct(search, kind, peak);
            }
        }
        let (onset, offset) = (searches[0].end, searches[1].end);
        if self.trace.has_gap(onset - 2 * self.half..=offset + 2 * self.half) {
            return None;
        }
        let points = [onset, peak.at, offset];
        let [first, top, last] = points.map(|at| self.level(at));
        let chord = first + (last - first) * (peak.at - onset) as f64 / (offset - onset) as f64;
        let height = (top - chord) * self.trace.step / (2 * self.half + 1) as f64;
        Some(Wave { points, height, doubtful: peak.doubtful })
    }

    /// Starts a search from `least_s` to `most_s` beyond the peak, and within `room` samples of it.
    #[inline(always)]
    fn search(&self, peak: Peak, side: isize, [least_s, most_s]: [f64; 2], room: isize) -> Search {
        let (least, most) =
            (self.clock.samples(least_s).min(room), self.clock.samples(most_s).min(room));
        let (near, far) = (peak.at + side * least, peak.at + side * most);
        let candidates = (near.min(far), near.abs_diff(far) + 1);
        let widest = if side > 0 { near - self.first } else { self.last - near };
        Search { side, candidates, width: most.min(widest), widest, end: far }
    }

    /// Moves the end to where the window holds the largest area over the level at that end, and fits
    /// the window to it.
    ///
    /// A tilt of the baseline adds the same area to every window, so none needs to be subtracted.
    #[inline(always)]
    fn correct(&self, search: &mut Search, kind: &Kind, peak: Peak) {
        let Search { side, candidates, width, widest, .. } = *search;
        let (simd, sign, half) = (self.simd, peak.distance.signum(), self.half);
        let inwards = if side > 0 { [-width, -1] } else { [1, width] };
        let windows = self.trace.window_sums(simd, candidates, inwards);
        let levels = self.trace.window_sums(simd, candidates, [-half, half]);
        let (per_window, per_level) = (sign * (2 * half + 1) as f64, sign * width as f64);
        let largest = first_highest(
            simd,
            candidates.1,
            #[inline(always)]
            |group| windows(group) * per_window - levels(group) * per_level,
        );
        search.end = candidates.0 + largest as isize;
        search.width = ((search.end - peak.at).abs() * kind.overshoot_quarters / 4).min(widest);
    }
}
