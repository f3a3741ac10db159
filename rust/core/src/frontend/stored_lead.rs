//! A lead's samples, held side by side so that they can be changed and read quickly.

use std::iter::repeat_n;

use fearless_simd::dispatch;

use crate::dsp::ranks::median_of_known;
use crate::spans::Spans;
use crate::{Lead, Samples, simd};

const PROBES: usize = 512;
/// In typical changes: single precision then errs by 0.0003 of one at most.
const MOST_LEVEL: f64 = 4096.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    Single,
    Double,
}

#[derive(Clone)]
pub enum StoredLead {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

impl StoredLead {
    pub fn with_capacity(precision: Precision, samples: usize) -> Self {
        match precision {
            Precision::Single => Self::Single(Vec::with_capacity(samples)),
            Precision::Double => Self::Double(Vec::with_capacity(samples)),
        }
    }

    pub fn view(&self) -> Lead<'_> {
        Lead::new(match self {
            Self::Single(values) => Samples::F32(values),
            Self::Double(values) => Samples::F64(values),
        })
    }

    pub fn append(&mut self, lead: &Lead) {
        let held = self.view().len();
        match self {
            Self::Single(values) => {
                values.resize(held + lead.len(), 0.0);
                dispatch!(simd::level(), _ => lead.read_with(0, &mut values[held..], |it| it as f32));
            }
            Self::Double(values) => {
                values.resize(held + lead.len(), 0.0);
                lead.read(0, &mut values[held..]);
            }
        }
    }

    /// Replaces the samples from `start` on.
    pub fn put(&mut self, start: usize, samples: impl IntoIterator<Item = f64>) {
        match self {
            Self::Single(values) => {
                values[start..].iter_mut().zip(samples).for_each(|(old, new)| *old = new as f32);
            }
            Self::Double(values) => {
                values[start..].iter_mut().zip(samples).for_each(|(old, new)| *old = new);
            }
        }
    }

    /// Makes `spans` of the recording NaN. The lead starts at its sample `first`.
    pub fn blank(&mut self, first: i64, spans: &Spans) {
        for [start, stop] in spans.iter() {
            self.put((start - first) as usize, repeat_n(f64::NAN, (stop - start) as usize));
        }
    }

    /// Whether its offset is so large that single precision loses its waves.
    pub fn is_blurred(&self) -> bool {
        let lead = self.view();
        let probed = (0..lead.len()).step_by((lead.len() / PROBES).max(1)).map(|at| lead.get(at));
        let known: Vec<_> = probed.filter(|value| value.is_finite()).collect();
        let change = median_of_known(known.windows(2).map(|pair| (pair[1] - pair[0]).abs()));
        known.iter().any(|value| value.abs() > MOST_LEVEL * change)
    }
}
