//! What the network sees of each beat. Nothing here depends on a lead's unit, offset or polarity.

mod lead;
mod rhythm;

use fearless_simd::dispatch;

use super::page::Page;
use super::timing::log2;
use crate::simd;

/// Values for each lead of a beat. The last is 0 if the lead does not show it.
pub const OF_LEAD: usize = 91;
/// Values for each beat.
pub const OF_RHYTHM: usize = 60;

#[derive(Default)]
pub struct Inputs {
    /// For each lead, a row for each beat.
    pub leads: Vec<Vec<[f32; OF_LEAD]>>,
    pub rhythm: Vec<[f32; OF_RHYTHM]>,
    pub clusters: Vec<usize>,
}

pub(super) fn of_page(page: &Page) -> Inputs {
    let of_lead = |lead| dispatch!(simd::level(), simd => lead::rows(simd, page, lead));
    Inputs {
        leads: (0..page.leads).map(of_lead).collect(),
        rhythm: dispatch!(simd::level(), simd => rhythm::rows(simd, page)),
        clusters: page.members.iter().map(|member| member.cluster).collect(),
    }
}

/// Energies below this are too small to mean anything, beside a typical complex's 1.
const FLOOR: f32 = 1e-5;

/// Writes the logarithm of each pair's ratio, scaled to about -3 to 3.
#[inline(always)]
fn log_ratios<const N: usize>(pairs: [(f32, f32); N], out: &mut [f32]) {
    for (out, (above, below)) in out[..N].iter_mut().zip(pairs) {
        *out = 0.25 * log2((above.abs() + FLOOR) / (below.abs() + FLOOR)).clamp(-12.0, 12.0);
    }
}

/// About `value` near 0, and never beyond 1 either way.
#[inline(always)]
fn squash(value: f32) -> f32 {
    value / (1.0 + value.abs())
}
