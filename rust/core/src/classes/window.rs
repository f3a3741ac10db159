//! The second of a beat's window that the classifier looks at, and the time since the beat before.

use crate::frontend::windows::{self, LONGEST_DROPOUT_S};
use crate::{Lead, Signal};

pub const LEN: usize = 128;
/// The level at which the beat's mark lies.
pub const MARK: usize = 70;
pub const STEP_S: f32 = (1.0 / windows::RATE_HZ) as f32;

/// The steps of the whole window that come before the first level.
const SKIPPED: usize = windows::MARK - MARK;
/// A lead is read only if it is whole for this many steps on either side of the mark.
const CORE: usize = 6;
/// Gaps are sought between two beats at this spacing.
const GAP_S: f64 = 0.2;

/// One lead around one beat, in the signal's unit.
#[derive(Clone)]
pub struct Window {
    /// Relative to the sample at the mark. Past a gap or an end, the last known level is held.
    pub levels: [f32; LEN],
    /// The sharpest bend near the QRS onset, at the recording's own rate.
    pub spike: f32,
    /// The share of the levels that are known; 0 if the lead does not show this beat.
    pub known: f32,
}

impl Window {
    const MISSING: Self = Self { levels: [0.0; LEN], spike: 0.0, known: 0.0 };

    /// Each level is that in the middle of a step, which all but removes hum of 50 Hz and 60 Hz.
    pub fn of(whole: &windows::Window) -> Self {
        let (unbroken, unit) = (whole.unbroken(), (whole.unit as f32).min(f32::MAX));
        let first = unbroken.start.saturating_sub(SKIPPED);
        let stop = unbroken.end.saturating_sub(SKIPPED + 1).min(LEN);
        let ends = &whole.levels[SKIPPED..][..LEN + 1];
        let mut levels: [f32; LEN] =
            std::array::from_fn(|at| (ends[at] + ends[at + 1]) * (0.5 * unit));
        let is_flat = levels[MARK - CORE..MARK + CORE].iter().all(|&level| level == 0.0);
        if first > MARK - CORE || stop < MARK + CORE || is_flat {
            return Self::MISSING;
        }
        let (earliest, latest) = (levels[first], levels[stop - 1]);
        levels[..first].fill(earliest);
        levels[stop..].fill(latest);
        Self { levels, spike: whole.spike * unit, known: (stop - first) as f32 / LEN as f32 }
    }
}

/// The time to the last of `beats` from the one before; NaN if a gap may hide beats between.
pub fn interval_s(signal: &Signal, fs: f64, beats: &[usize]) -> f32 {
    let &[.., from, to] = beats else { return f32::NAN };
    let dropped = (LONGEST_DROPOUT_S * fs).max(1.0) as usize;
    let shows =
        |lead: &Lead, at| (at..lead.len().min(at + dropped + 1)).any(|at| lead.get(at).is_finite());
    let is_seen = |at| signal.leads().iter().any(|lead| shows(lead, at));
    let is_whole = (from..to).step_by((GAP_S * fs).ceil() as usize).all(is_seen);
    if is_whole { ((to - from) as f64 / fs) as f32 } else { f32::NAN }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Samples;

    fn window_of(samples: &[f64], fs: f64, mark: usize) -> Window {
        let mut whole = windows::Window::FLAT;
        windows::Cutter::new(fs).cut(&Lead::new(Samples::F64(samples)), mark, &mut whole);
        Window::of(&whole)
    }

    #[test]
    fn a_ramp_reads_the_same_at_every_rate() {
        for fs in [50.0, 128.0, 257.0, 360.0, 1000.0, 32_000.0] {
            let seconds: Vec<f64> = (0..2 * fs as usize).map(|n| 7.0 + n as f64 / fs).collect();
            let window = window_of(&seconds, fs, fs as usize);
            for (index, level) in window.levels.iter().enumerate() {
                assert!((level - (index as f32 - MARK as f32) * STEP_S).abs() < 5e-4, "{fs} Hz");
            }
        }
    }

    #[test]
    fn dropped_samples_are_bridged() {
        let mut ramp: Vec<f64> = (0..500).map(f64::from).collect();
        let whole = window_of(&ramp, 250.0, 250);
        ramp[252..257].fill(f64::NAN);
        let bridged = window_of(&ramp, 250.0, 250);
        assert!(bridged.levels.iter().zip(whole.levels).all(|(a, b)| (a - b).abs() < 1e-4));
        assert_eq!(bridged.known, 1.0);
    }

    #[test]
    fn only_a_gap_in_the_complex_hides_a_beat() {
        let mut ramp: Vec<f64> = (0..500).map(f64::from).collect();
        ramp[320..330].fill(f64::NAN);
        let window = window_of(&ramp, 250.0, 250);
        assert!(window.known > 0.7 && window.levels.iter().all(|level| level.is_finite()));
        assert_eq!(window_of(&ramp, 250.0, 315).known, 0.0);
    }
}
