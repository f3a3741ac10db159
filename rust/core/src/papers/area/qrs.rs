//! Finds the ends of a QRS complex: the run around the mark in which the signal is steep or bent.

use fearless_simd::prelude::*;

use super::Clock;
use super::eights::{eights, fill, first_highest, with_room};
use super::trace::{STEPS, Trace};
use crate::Lead;

/// How far from the mark an end may lie, and the complex's busiest sample.
const REACH_S: f64 = 0.16;
const CORE_S: f64 = 0.06;
/// A slope compares two adjacent windows, and a bend three. These are half their widths.
const SLOPE_S: f64 = 0.008;
const BEND_S: f64 = 0.008;
/// What a bend counts against a slope. Bends tell the J point from a steep ST segment.
const BEND_WEIGHT: f64 = 0.3;
/// The noise is the mean activity in the quietest block of this length.
const BLOCK_S: f64 = 0.04;
/// No sample counts as more than this many thresholds, so a P or T wave cannot pull an end far.
const CAP: f64 = 3.0;

/// How one end is found.
struct Side {
    /// The threshold is this share of the highest activity, plus this multiple of the noise.
    of_highest: f64,
    of_noise: f64,
    /// The search ends after this long without a gain.
    pause_s: f64,
    /// Added to the distance from the mark: a Q wave starts below the threshold.
    shift_s: f64,
}

const ONSET: Side = Side { of_highest: 0.06, of_noise: 2.25, pause_s: 0.02, shift_s: 0.008 };
const OFFSET: Side = Side { of_highest: 0.035, of_noise: 1.5, pause_s: 0.04, shift_s: -0.004 };

#[derive(Clone, Copy)]
pub struct Complex {
    pub onset: isize,
    pub offset: isize,
    /// The range of the signal around the mark, in its unit; 0 if it is flat or missing.
    pub height: f64,
    /// The highest activity over the noise, up to 100.
    pub clarity: f64,
}

/// `trace` and `activity` are scratch space.
#[inline(always)]
pub fn find<S: Simd>(
    simd: S,
    lead: &Lead,
    mark: isize,
    clock: Clock,
    trace: &mut Trace,
    activity: &mut Vec<f64>,
) -> Complex {
    let [reach, core, slope, bend, block] =
        [REACH_S, CORE_S, SLOPE_S, BEND_S, BLOCK_S].map(|seconds| clock.samples(seconds));
    let outer = 3 * bend + 1;
    if !trace.read(simd, lead, mark - reach - outer, mark + reach + outer) {
        return Complex { onset: mark, offset: mark, height: 0.0, clarity: 0.0 };
    }
    let weight = BEND_WEIGHT * (slope * (slope + 1)) as f64 / (2 * bend + 1).pow(2) as f64;
    let (middle, core) = (reach as usize, core as usize);
    let span = (mark - reach, 2 * middle + 1);
    let [earlier, later] =
        [trace.window_sums(simd, span, [-slope, -1]), trace.window_sums(simd, span, [1, slope])];
    let [own, all] = [
        trace.window_sums(simd, span, [-bend, bend]),
        trace.window_sums(simd, span, [-outer, outer]),
    ];
    fill(
        with_room(activity, span.1),
        span.1,
        #[inline(always)]
        |group| {
            let bends = (all(group) - own(group) * 3.0).abs();
            (later(group) - earlier(group)).abs() + (bends * weight).ceil()
        },
    );

    let near = eights(activity, middle - core, 2 * core + 1);
    let busiest = first_highest(
        simd,
        2 * core + 1,
        #[inline(always)]
        |group| near[group].simd_into(simd),
    );
    let (highest, activity) = (near.as_flattened()[busiest].max(1.0), &activity[..span.1]);
    let blocks = activity.chunks_exact(block as usize).map(|block| block.iter().sum());
    let noise = blocks.fold(f64::MAX, f64::min) / block as f64;
    let (before, after) = (&activity[..middle], &activity[middle + 1..]);
    Complex {
        onset: mark - ONSET.distance(before.iter().rev(), highest, noise, clock),
        offset: mark + OFFSET.distance(after.iter(), highest, noise, clock),
        height: trace.step * STEPS,
        clarity: highest / noise.max(0.01 * highest),
    }
}

impl Side {
    /// The samples from the mark over which the activity beyond the threshold has its largest sum.
    #[inline(always)]
    fn distance<'a>(
        &self,
        outwards: impl Iterator<Item = &'a f64>,
        highest: f64,
        noise: f64,
        clock: Clock,
    ) -> isize {
        let threshold = (self.of_highest * highest + self.of_noise * noise).ceil();
        let (cap, pause) = (CAP * threshold, clock.samples(self.pause_s));
        let (mut total, mut best, mut distance) = (0.0, f64::MIN, 1);
        for (count, &activity) in (1..).zip(outwards) {
            total += if activity < cap { activity } else { cap } - threshold;
            if total > best {
                (best, distance) = (total, count);
            } else if count - distance > pause {
                break;
            }
        }
        (distance + (self.shift_s * clock.fs).round_ties_even() as isize).max(1)
    }
}
