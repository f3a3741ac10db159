//! Takes the T wave of the beat before out of each beat's P wave, as a reader does who compares it
//! with the patient's other T waves. An early P wave rides on it, and is much the smaller.

use fearless_simd::Simd;
use fearless_simd_macros::simd;

use super::MAX_LEADS;
use super::clusters::{Cluster, Member};
use super::outline::LIMIT;
use super::shape::{ATRIAL_STEPS, Disturbance, MAX_LAG, Shape, atrial_start, smoothed_slopes};
use super::timing::Intervals;
use super::window::{LEN, MARK, STEP_S, Window};

/// A T wave is followed from this many steps after the mark, for `ATRIAL_STEPS`: 112 to 424 ms.
const FIRST: usize = 14;
/// The next beat's P wave may begin this many steps before its mark.
const P_REACH: f32 = 32.0;
/// A template is the mean of about this many beats. Once it has them, it takes one in `STRIDE`,
/// which meets every kind of beat in bigeminy, trigeminy and quadrigeminy.
const MEMORY: f32 = 6.0;
const STRIDE: usize = 5;
/// The first beats also make the templates that they are compared with.
const FIRST_BEATS: usize = 48;

/// The running mean of a cluster's T waves in one lead, each as far as no P wave can lie on it.
#[derive(Clone)]
struct Template {
    slopes: [f32; ATRIAL_STEPS],
    weights: [f32; ATRIAL_STEPS],
}

impl Template {
    const EMPTY: Self = Self { slopes: [0.0; ATRIAL_STEPS], weights: [0.0; ATRIAL_STEPS] };

    /// Whether it is still short of beats where one with this many `clear` slopes could add to it.
    #[inline(always)]
    fn lacks(&self, clear: f32) -> bool {
        self.weights[((clear - 1.0) as usize).min(ATRIAL_STEPS - 1)] < MEMORY
    }

    #[inline(always)]
    fn absorb(&mut self, window: &Window, gain: f32, lag: f32, trust: f32, clear: f32) {
        let first = ((MARK + FIRST - 2) as f32 + lag.clamp(-MAX_LAG, MAX_LAG) + 0.5) as usize;
        let mut held = [window.levels[LEN - 1]; 64];
        held[..LEN - MARK].copy_from_slice(&window.levels[MARK..]);
        let mut levels = [0.0; ATRIAL_STEPS + 4];
        for (level, raw) in levels.iter_mut().zip(&held[first - MARK..][..ATRIAL_STEPS + 4]) {
            *level = (raw * gain).clamp(-LIMIT, LIMIT);
        }
        for (at, slope) in smoothed_slopes(&levels).iter().enumerate() {
            let weight = trust * (clear - at as i32 as f32).clamp(0.0, 1.0);
            let total = self.weights[at] + weight;
            self.slopes[at] += (slope - self.slopes[at]) * weight / (total + 0.1);
            self.weights[at] = if total < MEMORY { total } else { MEMORY };
        }
    }

    /// Its slopes from `steps` after the mark on; 0 outside it.
    #[inline(always)]
    fn slopes_from(&self, steps: f32) -> [f32; ATRIAL_STEPS] {
        let mut padded = [0.0; 3 * ATRIAL_STEPS + 1];
        padded[ATRIAL_STEPS..2 * ATRIAL_STEPS].copy_from_slice(&self.slopes);
        let place = (steps + (ATRIAL_STEPS - FIRST) as f32).clamp(0.0, 2.0 * ATRIAL_STEPS as f32);
        let (near, part) = (&padded[place as usize..][..=ATRIAL_STEPS], place.fract());
        let mut slopes = [0.0; ATRIAL_STEPS];
        for (at, slope) in slopes.iter_mut().enumerate() {
            *slope = near[at] + part * (near[at + 1] - near[at]);
        }
        slopes
    }
}

/// What `cancel` reads of a page.
pub struct Beats<'a> {
    pub windows: &'a [Window],
    pub gains: &'a [f32; MAX_LEADS],
    pub clusters: &'a [Cluster],
    pub members: &'a [Member],
    pub intervals: &'a Intervals,
}

#[simd]
pub fn cancel<S: Simd>(
    simd: S,
    beats: &Beats<'_>,
    shapes: &mut [Shape],
    disturbances: &mut [Disturbance],
) {
    let (count, leads) = (beats.members.len(), shapes.len() / beats.members.len());
    let mut templates = vec![Template::EMPTY; beats.clusters.len() * leads];
    let warming = (0..count.min(FIRST_BEATS)).rev().map(|beat| (beat, false));
    for (beat, cancels) in warming.chain((0..count).map(|beat| (beat, true))) {
        if !beats.intervals.known[beat + 1] {
            continue;
        }
        let (member, next) = (&beats.members[beat], &beats.members[beat + 1]);
        let next_steps = beats.intervals.values[beat + 1].exp2() / STEP_S;
        let start = next_steps - atrial_start(beats.clusters[next.cluster].onset) as f32;
        let clear = next_steps - P_REACH - FIRST as f32;
        for lead in 0..leads {
            let (template, at) =
                (&mut templates[member.cluster * leads + lead], beat * leads + lead);
            if cancels && next.trust[lead] > 0.0 && start < (FIRST + ATRIAL_STEPS) as f32 {
                disturbances[at + leads].t_wave =
                    shapes[at + leads].take_from_atrial(simd, template.slopes_from(start));
            }
            if clear > 0.0 && (beat % STRIDE == 0 || template.lacks(clear)) {
                let (gain, trust) = (beats.gains[lead], member.trust[lead]);
                template.absorb(&beats.windows[at], gain, member.fit.lag, trust, clear);
            }
        }
    }
}
