//! The stretch of signal around each beat, at one rate whatever the recording's.
//!
//! A window has the same bits at every SIMD level, and for a signal and any multiple of it.

use std::convert::identity;
use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{dispatch, f32x8, f32x16, f64x8, prelude::*};
use fearless_simd_macros::simd;
use prefetch_index::prefetch_index;

use super::resampler::{Filter, GROUP, Grid, Resampler, bridge_gaps};
use crate::{Error, Lead, Result, Runner, Signal, simd};

/// Steps in a window, each from one level to the next.
pub const LEN: usize = 192;
/// The step in whose middle the beat's mark lies.
pub const MARK: usize = 88;
/// A window reaches 704 ms back, for a PR of 600 ms, and 832 ms on, for a long QT.
pub const RATE_HZ: f64 = Filter::Smooth.rate_hz();
/// The last level is repeated to fill a vector.
pub const LEVELS: usize = LEN + GROUP;
/// A window depends only on the signal within this time of its mark.
pub const CONTEXT_S: f64 = 0.95;

/// Samples that are missing for longer than this are a gap. Else they were dropped.
pub const LONGEST_DROPOUT_S: f64 = 0.02;
/// A pacemaker's spike is sought this long before and after the mark, and is about this wide.
const SPIKE_BEFORE_S: f64 = 0.16;
const SPIKE_AFTER_S: f64 = 0.02;
const SPIKE_S: f64 = 0.003;
/// The beats of one job.
const JOB: usize = 128;

/// One lead around one beat.
#[derive(Clone)]
#[repr(C, align(64))]
pub struct Window {
    /// Over the sample at the mark, in `unit`s, so that single precision holds any signal. A
    /// straight line stands in for what is missing.
    pub levels: [f32; LEVELS],
    pub unit: f64,
    /// The RMS of the known slopes, in the signal's unit; 0 if there is nothing to see.
    pub size: f64,
    /// The sharpest bend near the QRS onset, at the recording's own rate, in `unit`s.
    pub spike: f32,
    missing: Option<Box<Missing>>,
}

#[derive(Clone)]
struct Missing {
    known: [f32; LEN],
    unbroken: Range<usize>,
}

impl Window {
    pub const FLAT: Self =
        Self { levels: [0.0; _], unit: 0.0, size: 0.0, spike: 0.0, missing: None };

    #[inline(always)]
    pub fn is_whole(&self) -> bool {
        self.missing.is_none()
    }

    /// For each step, 1 if the signal is there, and 0 if it is missing or past an end.
    #[inline(always)]
    pub fn known(&self) -> &[f32; LEN] {
        self.missing.as_ref().map_or(&[1.0; LEN], |missing| &missing.known)
    }

    /// The levels around the mark that no gap touches, though dropped samples may.
    #[inline(always)]
    pub fn unbroken(&self) -> Range<usize> {
        self.missing.as_ref().map_or(0..LEN + 1, |missing| missing.unbroken.clone())
    }

    /// The changes over 16 steps from `first` on, in `unit`s; 0 where they are not known.
    #[inline(always)]
    pub fn slopes<S: Simd>(&self, simd: S, first: usize) -> f32x16<S> {
        let (levels, known) = (&self.levels[first..][..17], &self.known()[first..][..16]);
        (f32x16::from_slice(simd, &levels[1..]) - f32x16::from_slice(simd, &levels[..16]))
            * f32x16::from_slice(simd, known)
    }

    /// Sets `size` from the levels.
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S) {
        let mut squares = f32x16::splat(simd, 0.0);
        for group in 0..LEN / 16 {
            let slopes = self.slopes(simd, 16 * group);
            squares += slopes * slopes;
        }
        let count = if self.is_whole() { LEN as f32 } else { self.known().iter().sum() };
        let size = self.unit * f64::from((squares.reduce_sum() / count).sqrt());
        self.size = if size.is_normal() { size } else { 0.0 };
    }
}

/// The windows of some beats in every lead of a signal.
pub struct Windows {
    pub fs: f64,
    pub marks: Vec<usize>,
    pub leads: usize,
    /// Of each job: every lead of its first beat, then of its second, and so on.
    parts: Vec<Vec<Window>>,
}

impl Windows {
    /// `marks` are rising positions in `signal`.
    pub fn cut(signal: &Signal, fs: f64, marks: &[usize], runner: Runner) -> Result<Self> {
        if !marks.is_sorted() || marks.last() >= Some(&signal.len()) {
            return Err(Error::Argument("beats must be sorted, and inside the signal".into()));
        }
        let (cutter, leads) = (Cutter::new(fs), signal.leads());
        let job = |cutter: &mut Cutter, job: usize| {
            let own = &marks[job * JOB..marks.len().min((job + 1) * JOB)];
            let mut windows = Vec::with_capacity(own.len() * leads.len());
            for (beat, &mark) in own.iter().enumerate() {
                for lead in leads {
                    cutter.prefetch(lead, mark, *own.get(beat + 1).unwrap_or(&mark));
                    let last = windows.len();
                    windows.push(Window::FLAT);
                    cutter.cut(lead, mark, &mut windows[last]);
                }
            }
            windows
        };
        let parts = runner.map(marks.len().div_ceil(JOB), || cutter.clone(), job)?;
        Ok(Self { fs, marks: marks.to_vec(), leads: leads.len(), parts })
    }

    /// The window in each lead.
    #[inline(always)]
    pub fn of(&self, beat: usize) -> &[Window] {
        &self.parts[beat / JOB][beat % JOB * self.leads..][..self.leads]
    }
}

/// Marks are whole samples, so the levels have the same places in every window of a recording.
#[derive(Clone)]
pub struct Cutter {
    fs: f64,
    resampler: Arc<Resampler>,
    grid: Grid,
    /// The samples that are read before the mark.
    before: usize,
    raw: Vec<f64>,
    scaled: Vec<f32>,
}

impl Cutter {
    pub fn new(fs: f64) -> Self {
        let resampler = Resampler::of(Filter::Smooth, fs);
        let grid = resampler.grid(-resampler.position(2 * MARK as i64 + 1) / 2, LEN + 1);
        let (before, len) = (grid.span.start.unsigned_abs(), grid.span.len());
        // The search for a spike may read a vector further at the lowest rates.
        let padded = len + 2 * GROUP;
        Self { fs, resampler, grid, before, raw: vec![0.0; len], scaled: vec![0.0; padded] }
    }

    /// Whether the window around `mark` lies inside the lead.
    pub fn fits(&self, lead: &Lead, mark: usize) -> bool {
        mark >= self.before && mark - self.before + self.raw.len() <= lead.len()
    }

    pub fn cut(&mut self, lead: &Lead, mark: usize, window: &mut Window) {
        dispatch!(simd::level(), simd => self.cut_with(simd, lead, mark, window));
    }

    /// Asks for the samples that the `next` window adds, or most of the time goes on waiting.
    fn prefetch(&self, lead: &Lead, mark: usize, next: usize) {
        let (len, added) = (self.raw.len(), (next - mark).min(self.raw.len()));
        let memory = lead.memory((next + len - added).saturating_sub(self.before), added);
        (0..memory.len().min(8192)).step_by(64).for_each(|at| prefetch_index(memory, at));
    }

    #[simd]
    fn cut_with<S: Simd>(&mut self, simd: S, lead: &Lead, mark: usize, window: &mut Window) {
        lead.read_padded(mark as isize - self.before as isize, &mut self.raw);
        // Without its offset, a constant signal has slopes of exactly 0.
        let (before, after) = self.raw.split_at(self.before);
        let origin = after.iter().chain(before).copied().find(|value| value.is_finite());
        let origin = origin.unwrap_or(0.0);
        window.unit = total_distance(simd, &self.raw, origin);
        let is_whole = window.unit.is_finite();
        if !is_whole {
            let distances = self.raw.iter().map(|value| (value - origin).abs());
            window.unit = distances.filter(|distance| distance.is_finite()).sum();
        }
        let gain = if window.unit.is_normal() { window.unit.recip() } else { 0.0 };
        for (scaled, value) in self.scaled.iter_mut().zip(&self.raw) {
            *scaled = ((value - origin) * gain) as f32;
        }
        window.missing = if is_whole { None } else { self.bridge() };

        let levels = window.levels.as_chunks_mut().0;
        self.resampler.read(simd, &self.scaled, &self.grid, levels, identity);
        let last = window.levels[LEN];
        window.levels[LEN..].fill(last);
        window.spike = self.spike(simd);
        window.measure(simd);
    }

    /// None if no level is touched.
    #[cold]
    fn bridge(&mut self) -> Option<Box<Missing>> {
        let (len, reach) = (self.raw.len(), Filter::Smooth.reach(self.fs));
        let level = |sample: f64| (sample - self.before as f64) * RATE_HZ / self.fs + MARK as f64;
        let mut missing = Missing { known: [1.0; LEN], unbroken: 0..LEN + 1 };
        for gap in bridge_gaps(&mut self.scaled[..len]) {
            let first = (level(gap.start as f64 - reach) + 1.5) as usize;
            let stop = (level(gap.end as f64 - 1.0 + reach) + 0.5).ceil() as usize;
            if first >= stop.min(LEN + 1) {
                continue;
            }
            missing.known[first.saturating_sub(1)..stop.min(LEN)].fill(0.0);
            let is_long = gap.len() as f64 > (LONGEST_DROPOUT_S * self.fs).max(1.0);
            if is_long || gap.start == 0 || gap.end == len {
                let Range { start, end } = &mut missing.unbroken;
                *start = if first <= MARK { stop.max(*start) } else { *start };
                *end = if stop > MARK { first.min(*end) } else { *end };
            }
        }
        missing.known.contains(&0.0).then(|| Box::new(missing))
    }

    #[inline(always)]
    fn spike<S: Simd>(&self, simd: S) -> f32 {
        let reach = (SPIKE_S * self.fs).round().max(1.0) as usize;
        let first = self.before - (SPIKE_BEFORE_S * self.fs) as usize;
        let mut sharpest = f32x8::splat(simd, 0.0);
        for at in (first..self.before + (SPIKE_AFTER_S * self.fs) as usize).step_by(8) {
            let sides = f32x8::from_slice(simd, &self.scaled[at - reach..][..8])
                + f32x8::from_slice(simd, &self.scaled[at + reach..][..8]);
            let bend = f32x8::from_slice(simd, &self.scaled[at..][..8]) - sides * 0.5;
            sharpest = sharpest.max(bend.abs());
        }
        sharpest.reduce_max()
    }
}

#[inline(always)]
fn total_distance<S: Simd>(simd: S, values: &[f64], origin: f64) -> f64 {
    let (groups, rest) = values.as_chunks::<16>();
    let (mut early, mut late) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
    for group in groups {
        early += (f64x8::from_slice(simd, &group[..8]) - origin).abs();
        late += (f64x8::from_slice(simd, &group[8..]) - origin).abs();
    }
    (early + late).reduce_sum() + rest.iter().map(|value| (value - origin).abs()).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Samples;

    fn window_of(samples: &[f64], fs: f64, mark: usize) -> Window {
        let mut window = Window::FLAT;
        Cutter::new(fs).cut(&Lead::new(Samples::F64(samples)), mark, &mut window);
        window
    }

    #[test]
    fn a_multiple_of_the_signal_has_the_same_levels() {
        let counts: Vec<_> = (0..720).map(|n| f64::from(n * n % 97)).collect();
        let scaled: Vec<_> = counts.iter().map(|count| (count + 1024.0) * 1e-63).collect();
        assert_eq!(window_of(&counts, 360.0, 300).levels, window_of(&scaled, 360.0, 300).levels);
    }

    #[test]
    fn a_dropped_sample_is_unknown_but_only_a_gap_breaks_the_window() {
        let mut ramp: Vec<f64> = (0..500).map(f64::from).collect();
        ramp[230] = f64::NAN;
        ramp[330..340].fill(f64::INFINITY);
        let window = window_of(&ramp, 250.0, 250);
        let unknown: Vec<_> = (0..LEN).filter(|&step| window.known()[step] == 0.0).collect();
        assert_eq!(unknown, [77, 78, 79, 127, 128, 129, 130, 131, 132, 133, 134]);
        assert_eq!(window.unbroken(), 0..128);
    }
}
