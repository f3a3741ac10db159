//! What follows for each beat from the observations.

use std::borrow::Cow;

use super::{Seen, known_if, sinus};
use crate::analyzer::TICKS_A_SAMPLE;
use crate::analyzer::pauses::PAUSE_S;
use crate::rhythm::stretches::Stretch::{self, *};
use crate::rhythm::stretches::rhythms;

pub struct Derived<'a> {
    pub rr_ms: Cow<'a, [f64]>,
    /// NaN too for an interval that touches noise or is `restless`: long, but no pause.
    pub clean_rr_ms: Cow<'a, [f64]>,
    pub pause: Cow<'a, [bool]>,
    pub restless: Cow<'a, [bool]>,
    pub quiet: Cow<'a, [bool]>,
    /// Whether the interval can correct the beat's QT.
    pub steady: Cow<'a, [bool]>,
    pub nn: Cow<'a, [bool]>,
    pub noisy: Cow<'a, [bool]>,
    pub in_af: Cow<'a, [bool]>,
    /// Fibrillatory waves may pass for a P wave.
    pub hides_p_wave: Cow<'a, [bool]>,
    /// The [`Stretch`] in which it lies; `Unusable` if that is unknown.
    pub rhythm_number: Cow<'a, [u8]>,
}

impl Derived<'_> {
    pub fn of(seen: &Seen) -> Derived<'static> {
        let (beats, stretches, rows) = (&seen.beats, &seen.stretches, 0..seen.len());
        let unless = |spoilt: Vec<bool>, values: &dyn Fn(usize) -> f64| -> Vec<f64> {
            rows.clone().map(|row| known_if(!spoilt[row], values(row))).collect()
        };
        let interval_ms = |row: usize| match row {
            0 => f64::NAN,
            _ => {
                ((beats.tick[row] - beats.tick[row - 1]) * 1000) as f64
                    / (TICKS_A_SAMPLE as f64 * seen.fs)
            }
        };
        let beatless = stretches.any_of([Unusable, Vf, PossibleAsystole]);
        let rr_ms = unless(beatless.touching(beats.sample), &interval_ms);
        let mut clean_rr_ms = unless(stretches[Noisy].touching(beats.sample), &|row| rr_ms[row]);
        let lasting = |seconds: f64, is_quiet: bool| -> Vec<bool> {
            let pairs = clean_rr_ms.iter().zip(beats.quiet);
            pairs.map(|(&ms, &quiet)| quiet == is_quiet && ms >= 1000.0 * seconds).collect()
        };
        let (pause, restless) = (lasting(seen.criteria.pause_s, true), lasting(PAUSE_S, false));
        let quiet = lasting(seen.criteria.pause_s.min(PAUSE_S), true);
        rows.clone().filter(|&row| restless[row]).for_each(|row| clean_rr_ms[row] = f64::NAN);

        let is_sinus = |row: usize| beats.label[row] == 'N' && seen.is_typical(row);
        let in_others = stretches.any_of(rhythms().chain([Aberrant])).touching(beats.sample);
        let sinus_ms =
            |row: usize| known_if(row > 0 && is_sinus(row) && is_sinus(row - 1), clean_rr_ms[row]);
        let mut rhythm_number =
            vec![if seen.rhythm_is_known { Sinus } else { Unusable } as u8; rows.len()];
        for kind in [Unusable, Noisy].into_iter().chain(rhythms()) {
            stretches[kind]
                .rows(beats.sample)
                .for_each(|rows| rhythm_number[rows].fill(kind as u8));
        }
        Derived {
            nn: sinus::without_leaps(unless(in_others, &sinus_ms)).into(),
            steady: sinus::steady(&clean_rr_ms, |row| seen.is_typical(row)).into(),
            rr_ms: rr_ms.into(),
            clean_rr_ms: clean_rr_ms.into(),
            pause: pause.into(),
            restless: restless.into(),
            quiet: quiet.into(),
            noisy: stretches[Noisy].holding(beats.sample).into(),
            in_af: stretches[Af].holding(beats.sample).into(),
            hides_p_wave: stretches.any_of([Af, BriefAf]).holding(beats.sample).into(),
            rhythm_number: rhythm_number.into(),
        }
    }
}

/// The observations with what has been derived from them.
pub struct Table<'a> {
    pub seen: Seen<'a>,
    pub derived: Derived<'a>,
}

impl Table<'_> {
    /// Whether the beat is clean and in this rhythm.
    pub(super) fn is_in(&self, row: usize, rhythm: Stretch) -> bool {
        self.derived.rhythm_number[row] == rhythm as u8 && !self.derived.noisy[row]
    }

    /// Whether a clean interval joins the beat to the one before.
    pub(super) fn is_linked(&self, row: usize) -> bool {
        !self.derived.clean_rr_ms[row].is_nan()
    }

    pub(super) fn pr_ms(&self, row: usize) -> f64 {
        let beats = &self.seen.beats;
        known_if(
            !self.derived.hides_p_wave[row],
            self.in_ms(beats.qrs_onset[row] - beats.p_onset[row]),
        )
    }

    pub(super) fn qrs_ms(&self, row: usize) -> f64 {
        self.in_ms(self.seen.beats.qrs_offset[row] - self.seen.beats.qrs_onset[row])
    }

    pub(super) fn qt_ms(&self, row: usize) -> f64 {
        self.in_ms(self.seen.beats.t_offset[row] - self.seen.beats.qrs_onset[row])
    }

    fn in_ms(&self, samples: f32) -> f64 {
        f64::from(samples) * (1000.0 / self.seen.fs)
    }
}
