//! The slopes of a QRS complex in every lead, and how alike two complexes are at their best lag.

use fearless_simd::{f32x16, prelude::*};

use super::window::{MARK, Window};
use crate::dsp::ranks::median;
use crate::dsp::sums::dot;
use crate::frontend::like_beats::slide::{self, Fit, NO_LAG};

/// The most leads whose shapes are compared together.
pub const MAX_LEADS: usize = 3;
/// Slopes in an outline, with the mark in the middle.
const LEN: usize = 64;
const MIDDLE: usize = LEN / 2;
/// Each slope is the rise over two steps.
const LEVELS: usize = LEN + 2;
/// The slopes that are compared: 192 ms.
const TAPS: usize = 24;
const FIRST_TAP: usize = MIDDLE - TAPS / 2 + 1;
/// No lead counts as cleaner than this: noise energy, where the lead's typical complex has about 1.
const LEAST_NOISE: f32 = 0.06;
/// The beats whose size sets a lead's gain are at most about this many.
const SIZED_BEATS: usize = 127;
/// Levels are clipped to this many typical complexes, so that no sum overflows.
pub const LIMIT: f32 = 100.0;

/// What brings the slopes of each lead's median complex to an energy of 1.
pub type Gains = [f32; MAX_LEADS];

/// `complexes` has every lead of the first beat, then of the second, and so on.
pub fn gains(complexes: &[Window], leads: usize) -> Gains {
    let size = |levels: &[f32; LEVELS]| {
        let slope = |at: usize| f64::from(levels[at + 2]) - f64::from(levels[at]);
        (FIRST_TAP..FIRST_TAP + TAPS).map(|at| slope(at).powi(2)).sum::<f64>().sqrt()
    };
    let gain = |lead: usize| {
        let shown = || complexes[lead..].iter().step_by(leads).filter_map(levels);
        // An odd step meets both kinds of beat in bigeminy.
        let usual = median(shown().step_by((shown().count() / SIZED_BEATS) | 1).map(size));
        usual.recip().min(f64::from(f32::MAX)) as f32
    };
    std::array::from_fn(|lead| if lead < leads { gain(lead) } else { 0.0 })
}

/// Those that an outline is made of, with the mark in the middle; None if the lead lacks it.
#[inline(always)]
fn levels(window: &Window) -> Option<&[f32; LEVELS]> {
    window.levels[MARK - LEVELS / 2..].first_chunk().filter(|_| window.known > 0.0)
}

#[derive(Clone)]
pub struct Outline {
    slopes: [[f32; LEN]; MAX_LEADS],
    /// The energy of each lead's compared slopes.
    energies: [f32; MAX_LEADS],
    /// How far each lead is believed: from 1 if it is clean to 0 if it is missing.
    pub trust: [f32; MAX_LEADS],
}

impl Outline {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, complexes: &[Window], gains: &Gains) -> Self {
        let mut outline = Self {
            slopes: [[0.0; LEN]; MAX_LEADS],
            energies: [0.0; MAX_LEADS],
            trust: [0.0; MAX_LEADS],
        };
        for (lead, complex) in complexes.iter().enumerate() {
            let Some(levels) = levels(complex) else { continue };
            let (gain, slopes) = (gains[lead], &mut outline.slopes[lead]);
            for at in 0..LEN {
                slopes[at] = ((levels[at + 2] - levels[at]) * gain).clamp(-LIMIT, LIMIT);
            }
            // One flank may hold a steep P or T wave; noise is in both.
            let (before, after) = (&slopes[..16], &slopes[LEN - 16..]);
            let noise = 2.0 * dot(simd, before, before).min(dot(simd, after, after));
            outline.trust[lead] = LEAST_NOISE / (LEAST_NOISE + noise);
        }
        outline.measure(simd);
        outline
    }

    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S) {
        for lead in 0..MAX_LEADS {
            let taps = &self.slopes[lead][FIRST_TAP..][..TAPS];
            self.energies[lead] = dot(simd, taps, taps);
        }
    }

    /// Moves this template by `share` of the way to `member`, which lies `lag` steps later.
    #[inline(always)]
    pub fn absorb<S: Simd>(&mut self, simd: S, member: &Self, lag: f32, share: f32) {
        let from = (NO_LAG as f32 + lag).clamp(0.0, 2.0 * NO_LAG as f32 - 1.0);
        let (whole, part) = (from as usize, from.fract());
        for lead in 0..MAX_LEADS {
            let (own, new) = ((1.0 - share) * self.trust[lead], share * member.trust[lead]);
            self.trust[lead] = own + new;
            if new > 0.0 {
                let (pull, theirs) = (new / (own + new), &member.slopes[lead][whole..][..49]);
                for (at, slope) in self.slopes[lead][NO_LAG..LEN - NO_LAG].iter_mut().enumerate() {
                    *slope += pull * (theirs[at] + part * (theirs[at + 1] - theirs[at]) - *slope);
                }
            }
        }
        self.measure(simd);
    }

    /// The same shape with every lead at one size, for comparisons across hours.
    #[inline(always)]
    pub fn at_unit_size(mut self) -> Self {
        let typical = self.energies.iter().sum::<f32>() / MAX_LEADS as f32;
        for lead in 0..MAX_LEADS {
            // A lead in which the complex is tiny says little of its shape.
            let scale = 1.0 / (self.energies[lead] + 0.1 * typical).max(1e-12);
            self.slopes[lead].iter_mut().for_each(|slope| *slope *= scale.sqrt());
            self.energies[lead] *= scale;
        }
        self
    }

    /// The steps from the mark back to the QRS onset and on to its offset.
    pub fn extent(&self) -> (f32, f32) {
        const REACH: usize = 20;
        const QUIET_STEPS: usize = 3;
        let power = |at: usize| -> f32 {
            (0..MAX_LEADS).map(|lead| self.trust[lead] * self.slopes[lead][at].powi(2)).sum()
        };
        let powers: [f32; LEN] = std::array::from_fn(power);
        let threshold = 0.025 * powers[FIRST_TAP..][..TAPS].iter().fold(0.0, |a: f32, &b| a.max(b));
        let edge = |index: fn(usize) -> usize| {
            let mut last = 1;
            for step in 2..=REACH {
                if powers[index(step)] > threshold && step <= last + QUIET_STEPS {
                    last = step;
                }
            }
            let (inside, outside) = (powers[index(last)].sqrt(), powers[index(last + 1)].sqrt());
            last as f32
                + ((inside - threshold.sqrt()) / (inside - outside).max(1e-9)).clamp(0.0, 1.0)
        };
        (edge(|step| MIDDLE - step), edge(|step| MIDDLE + step))
    }
}

/// An outline that is ready to be compared with many templates.
pub struct Probe<'a, S: Simd> {
    outline: &'a Outline,
    /// Each lead's energy at every lag.
    energies: [f32x16<S>; MAX_LEADS],
}

impl<'a, S: Simd> Probe<'a, S> {
    #[inline(always)]
    pub fn new(simd: S, outline: &'a Outline) -> Self {
        let mut energies = [f32x16::splat(simd, 0.0); MAX_LEADS];
        for (lead, energy) in energies.iter_mut().enumerate() {
            if outline.trust[lead] > 0.0 {
                *energy = slide::energies(simd, &outline.slopes[lead][FIRST_TAP - NO_LAG..], TAPS);
            }
        }
        Self { outline, energies }
    }

    /// The likeness is 1 for the same shape and size, and their correlation at the same size.
    #[inline(always)]
    pub fn fit(&self, simd: S, template: &Outline) -> Fit {
        let (mut shared, mut total) = (f32x16::splat(simd, 0.0), f32x16::splat(simd, 1e-12));
        for lead in 0..MAX_LEADS {
            let trust = self.outline.trust[lead].min(template.trust[lead]);
            if trust > 0.0 {
                let slopes = &self.outline.slopes[lead][FIRST_TAP - NO_LAG..];
                let taps = &template.slopes[lead][FIRST_TAP..][..TAPS];
                shared += slide::products(simd, slopes, taps) * (2.0 * trust);
                total += (self.energies[lead] + template.energies[lead]) * trust;
            }
        }
        slide::peak(shared / total)
    }
}
