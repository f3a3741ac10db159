//! Prepares the signal once for every stage: its dead spans, its dropped samples and its hum;
//! then each beat's window, and which beats are alike.

mod dropouts;
pub mod hum;
pub mod like_beats;
pub mod resampler;
mod stored_lead;
pub mod unusable;
pub mod windows;

pub use stored_lead::{Precision, StoredLead};
use unusable::Faults;

use crate::{Result, Runner, Signal};

/// A prepared sample depends only on the signal within this many seconds of it.
pub const CONTEXT_S: f64 = hum::CONTEXT_S;

/// Bridges dropped samples and removes hum, in place, and gives each lead's faults.
///
/// The leads start at sample `first` of their recording.
pub fn prepare(
    leads: &mut [StoredLead],
    fs: f64,
    first: usize,
    runner: Runner,
) -> Result<Vec<Faults>> {
    let mut faults = unusable::find(&signal(leads), fs, first, runner)?;
    let mut is_changed = false;
    for (lead, faults) in leads.iter_mut().zip(&faults) {
        is_changed |= dropouts::bridge(lead, fs, first, &faults.lost);
    }
    if is_changed {
        faults = unusable::find(&signal(leads), fs, first, runner)?;
    }
    let patches = hum::patches(&signal(leads), fs, hum::HARMFUL, first, runner)?;
    for patch in patches {
        leads[patch.lead].put(patch.start, patch.samples);
    }
    Ok(faults)
}

pub fn signal(leads: &[StoredLead]) -> Signal<'_> {
    leads.iter().map(StoredLead::view).collect()
}
