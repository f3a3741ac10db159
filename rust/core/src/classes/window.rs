//! The second of signal around a beat, averaged down to one rate whatever the recording's.

use fearless_simd::{dispatch, f32x8, prelude::*};
use fearless_simd_macros::simd;
use prefetch_index::prefetch_index;

use crate::dsp::sums::totals;
use crate::{Lead, Signal, simd};

pub const LEN: usize = 128;
/// The level at which the beat's mark lies.
pub const MARK: usize = 70;
pub const STEP_S: f32 = 0.008;

/// A mean over this long all but removes hum of 50 Hz and of 60 Hz.
const MEAN_S: f64 = 0.018;
/// A lead is read only if it is whole for this many steps on either side of the mark.
const CORE: usize = 6;
/// A pacemaker's spike is sought this long before and after the mark, and is about this wide.
const SPIKE_BEFORE_S: f64 = 0.16;
const SPIKE_AFTER_S: f64 = 0.02;
const SPIKE_S: f64 = 0.003;
/// Gaps are sought between two beats at this spacing.
const GAP_S: f64 = 0.2;
/// Dropped samples are bridged by a straight line for up to this long.
const BRIDGED_S: f64 = 0.02;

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
    pub const MISSING: Self = Self { levels: [0.0; LEN], spike: 0.0, known: 0.0 };
}

/// Marks are whole samples, so every window of a recording has the same taps.
pub struct Reader {
    fs: f64,
    /// Samples that are read before the mark, and in all.
    before: usize,
    span: usize,
    /// Each level's first sample within the span.
    starts: [u32; LEN],
    /// The first eight taps of every level, then the next eight, and so on.
    taps: Vec<[[f32; 8]; LEN]>,
    /// The most dropped samples in a row that are bridged.
    bridged: usize,
}

impl Reader {
    pub fn new(fs: f64) -> Self {
        let (step, width) = (f64::from(STEP_S) * fs, (MEAN_S * fs).max(1.0));
        let groups = (width.ceil() as usize + 1).div_ceil(8);
        let before = (MARK as f64 * step + width).ceil() as usize;
        let (mut starts, mut taps) = ([0; LEN], vec![[[0.0; 8]; LEN]; groups]);
        for level in 0..LEN {
            // Sample `n` covers the time from `n` to `n + 1`.
            let from = before as f64 + 0.5 + (level as f64 - MARK as f64) * step - width / 2.0;
            let share = |tap: usize| {
                let sample = from.floor() + tap as f64;
                (((sample + 1.0).min(from + width) - sample.max(from)).max(0.0) / width) as f32
            };
            starts[level] = from as u32;
            for (group, taps) in taps.iter_mut().enumerate() {
                taps[level] = std::array::from_fn(|tap| share(8 * group + tap));
            }
        }
        let (span, bridged) =
            (starts[LEN - 1] as usize + 8 * groups, (BRIDGED_S * fs).max(1.0) as usize);
        Self { fs, before, span, starts, taps, bridged }
    }

    /// The time to the last of `beats` from the one before; NaN if a gap may hide beats between.
    pub fn interval_s(&self, signal: &Signal, beats: &[usize]) -> f32 {
        let &[.., from, to] = beats else { return f32::NAN };
        let is_seen = |at| signal.leads().iter().any(|lead| self.level_near(lead, at).is_finite());
        let is_whole = (from..to).step_by((GAP_S * self.fs).ceil() as usize).all(is_seen);
        if is_whole { ((to - from) as f64 / self.fs) as f32 } else { f32::NAN }
    }

    /// Fills `windows` with every lead of each of `marks`. `raw` is scratch space.
    pub fn read(&self, signal: &Signal, marks: &[usize], raw: &mut Vec<f32>, out: &mut [Window]) {
        raw.resize(self.span, 0.0);
        dispatch!(simd::level(), simd => read_all(simd, self, signal.leads(), marks, raw, out));
    }

    /// The sample at `at`, or the next if that one was dropped; NaN in a gap.
    #[inline(always)]
    fn level_near(&self, lead: &Lead, at: usize) -> f64 {
        let mut near = (at..lead.len().min(at + self.bridged + 1)).map(|at| lead.get(at));
        near.find(|level| level.is_finite()).unwrap_or(f64::NAN)
    }

    #[cold]
    fn bridge(&self, raw: &mut [f32]) {
        let mut last = None;
        for at in 0..raw.len() {
            if !raw[at].is_finite() {
                continue;
            }
            if let Some(from) = last.replace(at).filter(|from| at - from <= self.bridged + 1) {
                let slope = (raw[at] - raw[from]) / (at - from) as f32;
                for dropped in from + 1..at {
                    raw[dropped] = raw[dropped - 1] + slope;
                }
            }
        }
    }

    #[inline(always)]
    fn copy(&self, lead: &Lead, mark: usize, raw: &mut [f32]) {
        let (first, origin) = (mark.saturating_sub(self.before), self.level_near(lead, mark));
        let (before, rest) = raw.split_at_mut(self.before - (mark - first));
        let (inside, after) = rest.split_at_mut(rest.len().min(lead.len() - first));
        lead.read_with(first, inside, |value| (value - origin) as f32);
        before.fill(f32::NAN);
        after.fill(f32::NAN);
    }

    /// Makes eight levels at a time, and prefetches `coming` meanwhile.
    #[inline(always)]
    fn average<S: Simd>(&self, simd: S, raw: &[f32], levels: &mut [f32; LEN], coming: &[u8]) {
        levels.fill(0.0);
        for (group, taps) in self.taps.iter().enumerate() {
            let raw = &raw[8 * group..];
            for first in (0..LEN / 8).map(|turn| 8 * turn) {
                for line in 0..5 {
                    prefetch_index(coming, 40 * (LEN * group + first) + 64 * line);
                }
                let mut products = [f32x8::splat(simd, 0.0); 8];
                for (level, products) in (first..).zip(&mut products) {
                    let start = self.starts[level] as usize;
                    let values = f32x8::from_slice(simd, &raw[start..start + 8]);
                    *products = values * f32x8::load_array_ref(simd, &taps[level]);
                }
                let eight = &mut levels[first..first + 8];
                (totals(products) + f32x8::from_slice(simd, eight)).store_slice(eight);
            }
        }
    }

    #[inline(always)]
    fn spike<S: Simd>(&self, simd: S, raw: &[f32]) -> f32 {
        let reach = (SPIKE_S * self.fs).round().max(1.0) as usize;
        let first = self.before - (SPIKE_BEFORE_S * self.fs) as usize;
        let mut sharpest = f32x8::splat(simd, 0.0);
        for at in (first..self.before + (SPIKE_AFTER_S * self.fs) as usize).step_by(8) {
            let sides = f32x8::from_slice(simd, &raw[at - reach..][..8])
                + f32x8::from_slice(simd, &raw[at + reach..][..8]);
            let bend = (f32x8::from_slice(simd, &raw[at..][..8]) - sides * 0.5).abs();
            sharpest = bend.simd_gt(sharpest).select(bend, sharpest);
        }
        sharpest.reduce_max()
    }
}

#[simd]
fn read_all<S: Simd>(
    simd: S,
    reader: &Reader,
    leads: &[Lead<'_>],
    marks: &[usize],
    raw: &mut [f32],
    windows: &mut [Window],
) {
    for (beat, windows) in windows.chunks_exact_mut(leads.len()).enumerate() {
        let (mark, next) = (marks[beat], marks[(beat + 1).min(marks.len() - 1)]);
        for (lead, window) in leads.iter().zip(windows) {
            reader.copy(lead, mark, raw);
            let is_whole = raw.iter().fold(true, |all, sample| all & sample.is_finite());
            if !is_whole {
                reader.bridge(raw);
            }
            let unread = next.max(mark + reader.span).saturating_sub(reader.before);
            let coming = lead.memory(unread, reader.span);
            reader.average(simd, raw, &mut window.levels, coming);
            window.spike = reader.spike(simd, raw);
            window.known = if is_whole { 1.0 } else { hold_over_gaps(&mut window.levels) };
            if window.levels[MARK - CORE..MARK + CORE].iter().all(|&level| level == 0.0) {
                window.known = 0.0;
            }
        }
    }
}

/// Keeps the unbroken levels around the mark, and gives their share of the window.
#[cold]
fn hold_over_gaps(levels: &mut [f32; LEN]) -> f32 {
    let is_gap = |level: &f32| !level.is_finite();
    let first = levels[..MARK].iter().rposition(is_gap).map_or(0, |gap| gap + 1);
    let stop = levels[MARK..].iter().position(is_gap).map_or(LEN, |gap| MARK + gap);
    if first > MARK - CORE || stop < MARK + CORE {
        levels.fill(0.0);
        return 0.0;
    }
    let (earliest, latest) = (levels[first], levels[stop - 1]);
    levels[..first].fill(earliest);
    levels[stop..].fill(latest);
    (stop - first) as f32 / LEN as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Samples;

    fn window_of(samples: &[f64], fs: f64, mark: usize) -> Window {
        let mut out = [Window::MISSING];
        let signal = Signal::interleaved(Samples::F64(samples), 1);
        Reader::new(fs).read(&signal, &[mark], &mut Vec::new(), &mut out);
        out[0].clone()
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
        assert_eq!(window_of(&ramp, 250.0, 250).levels, whole.levels);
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
