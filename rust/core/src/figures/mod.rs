//! What follows from a recording's beats and stretches, whether or not a person has corrected them.
//!
//! Nothing here reads the signal. NaN is unknown, and figures have the names of the results.

mod beat_table;
mod day_and_night;
mod dynamics;
mod ectopy;
pub mod episodes;
pub mod hrv;
mod intervals;
pub mod lead_windows;
mod periods;
pub mod rate;
mod responses;
pub mod sinus;
mod spectrum;
pub mod st;
mod summary;

use std::borrow::Cow;

pub use beat_table::{Derived, Table};
pub use intervals::{MIN_P_WAVE_SHARE, QT_JUMP_MS};
pub use periods::{Periods, Variability};
pub use summary::{LONG_PAUSE_S, TACHYARRHYTHMIA_BPM};

use crate::analyzer::TICKS_A_SAMPLE;
use crate::rhythm::stretches::Stretch::{Af, Noisy, Paced, Unusable};
use crate::rhythm::stretches::Stretches;
use crate::spans::Span;

/// Named values, in no particular order.
pub type Figures = Vec<(Cow<'static, str>, f64)>;

pub struct Criteria {
    pub pause_s: f64,
    pub bradycardia_bpm: f64,
    pub tachycardia_bpm: f64,
}

/// Columns of equal length, as in [`crate::analyzer::BeatColumns`].
pub struct Beats<'a> {
    pub sample: &'a [i64],
    pub tick: &'a [i64],
    pub label: &'a [char],
    pub family: &'a [i32],
    pub usual_shape: &'a [bool],
    pub premature: &'a [bool],
    pub paced: &'a [bool],
    pub escape: &'a [bool],
    pub quiet: &'a [bool],
    pub p_onset: &'a [f32],
    pub qrs_onset: &'a [f32],
    pub qrs_offset: &'a [f32],
    pub t_offset: &'a [f32],
    pub st_level_mv: &'a [f32],
}

pub struct Seen<'a> {
    pub fs: f64,
    /// The samples that were analysed.
    pub bounds: Span,
    pub criteria: Criteria,
    pub beats: Beats<'a>,
    /// [`Stretches::shown`].
    pub stretches: Stretches,
    pub af_is_known: bool,
    /// False for the results of a release that found only AF and VF.
    pub rhythm_is_known: bool,
    /// None if intervals are one lead's.
    pub all_leads: Option<lead_windows::LeadWindows<'a>>,
}

impl Seen<'_> {
    fn len(&self) -> usize {
        self.beats.sample.len()
    }

    /// Pacing hides the atria, so finding no AF in a mostly paced recording says nothing.
    fn has_verdict_on_af(&self) -> bool {
        let is_hidden = 2 * self.stretches[Paced].samples() > self.clean_samples();
        self.af_is_known && !(is_hidden && self.stretches[Af].is_empty())
    }

    fn clean_samples(&self) -> i64 {
        self.bounds[1] - self.bounds[0] - self.stretches.any_of([Unusable, Noisy]).samples()
    }

    fn seconds_of(&self, tick: i64) -> f64 {
        tick as f64 / TICKS_A_SAMPLE as f64 / self.fs
    }

    fn time_s(&self, row: usize) -> f64 {
        self.seconds_of(self.beats.tick[row])
    }

    fn bounds_s(&self) -> [f64; 2] {
        self.bounds.map(|end| end as f64 / self.fs)
    }

    /// Whether the beat has the usual shape and is on time.
    fn is_typical(&self, row: usize) -> bool {
        self.beats.usual_shape[row] && !self.beats.premature[row]
    }
}

fn named<const N: usize>(figures: [(&'static str, f64); N]) -> Figures {
    figures.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

fn value_of(figures: &Figures, name: &str) -> f64 {
    figures.iter().find(|it| it.0 == name).map_or(f64::NAN, |it| it.1)
}

/// NaN where `whole` is not above 0.
fn ratio(part: f64, whole: f64) -> f64 {
    if whole > 0.0 { part / whole } else { f64::NAN }
}

fn known_if(is_known: bool, value: f64) -> f64 {
    if is_known { value } else { f64::NAN }
}

fn rounded(value: f64, decimals: i32) -> f64 {
    (value * 10f64.powi(decimals)).round_ties_even() / 10f64.powi(decimals)
}

fn known(values: &[f64]) -> impl Iterator<Item = f64> + Clone {
    values.iter().copied().filter(|value| !value.is_nan())
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// Of a sample, so with one degree of freedom less.
fn deviation(values: impl Iterator<Item = f64> + Clone) -> f64 {
    let (middle, count) = (mean(values.clone()), values.clone().count() as f64);
    (values.map(|value| (value - middle).powi(2)).sum::<f64>() / (count - 1.0)).sqrt()
}

/// Of the least-squares line through the points.
fn slope(points: impl Iterator<Item = [f64; 2]> + Clone) -> f64 {
    let [x, y] = [0, 1].map(|axis| mean(points.clone().map(|point| point[axis])));
    let products = points.clone().map(|point| (point[0] - x) * (point[1] - y));
    products.sum::<f64>() / points.map(|point| (point[0] - x).powi(2)).sum::<f64>()
}
