//! The ST level and the QRS heights of one lead: medians over a window's beats, at the marks of the
//! median beat.

use std::ops::Range;

use super::all_leads::Marks;
use super::usual_beats::LikeBeat;
use super::{Block, FEWEST_BEATS, MS_A_SECOND};
use crate::Lead;
use crate::frontend::like_beats::spread;

/// A level is the mean over this long, which is a cycle of mains hum.
const AVERAGED_MS: f64 = 20.0;
/// The isoelectric level is that of the PR segment, this long before any lead's QRS onset.
const ISOELECTRIC_MS: f64 = 14.0;
/// From the J point to where the ST segment's start is read, and to where its level is, by the rule
/// of the European ST-T Database.
const EARLY_MS: f64 = 30.0;
const ST_MS: f64 = 80.0;
const FAST_ST_MS: f64 = 60.0;
const FAST_RR_S: f64 = 0.5;
/// The baseline runs through the isoelectric levels of beats that are at most this far apart.
const NEIGHBOUR_S: f64 = 2.5;
/// The beats of a window that are measured.
const MOST_BEATS: usize = 16;
/// The interquartile range of a normal distribution, in SDs.
const QUARTILES_APART: f64 = 1.35;

/// Heights over the isoelectric level, in the signal's unit.
pub struct Levels {
    pub st: f64,
    /// Its standard error, from how the beats differ.
    pub st_error: f64,
    /// Just after the J point, where the T wave has not begun.
    pub early_st: f64,
    /// The highest and the lowest point of the QRS complex, which show a shift of axis.
    pub qrs_top: f64,
    pub qrs_bottom: f64,
}

/// A beat, and its isoelectric level.
struct Knot {
    mark: usize,
    level: f64,
}

pub struct Gauge<'a> {
    lead: Lead<'a>,
    fs: f64,
    /// Samples from the start of the isoelectric stretch to the mark, and in such a stretch.
    before: usize,
    averaged: usize,
    j_point_ms: f64,
    knots: Vec<Knot>,
    samples: Vec<f64>,
}

impl<'a> Gauge<'a> {
    pub fn new(block: &Block<'a>, lead: usize, beats: &[LikeBeat], marks: &Marks) -> Self {
        let samples = |ms: f64| (ms * block.fs() / MS_A_SECOND).round() as usize;
        let averaged = samples(AVERAGED_MS).max(1);
        let before = samples(ISOELECTRIC_MS - marks.earliest_onset_ms()) + averaged / 2;
        let mut gauge = Self {
            lead: block.signal.leads()[lead],
            fs: block.fs(),
            before,
            averaged,
            j_point_ms: marks.j_point_ms,
            knots: Vec::with_capacity(beats.len()),
            samples: vec![0.0; averaged],
        };
        let is_marked = marks.earliest_onset_ms() < marks.j_point_ms;
        for beat in beats.iter().filter(|beat| is_marked && block.is_clean(lead, beat.mark)) {
            gauge.read(beat.mark);
            let knot = Knot { mark: beat.mark, level: gauge.level(0) };
            gauge.knots.extend(knot.level.is_finite().then_some(knot));
        }
        gauge
    }

    /// Of the beats in `window`, whose usual interval is `rr_s`.
    pub fn levels(&mut self, window: Range<usize>, rr_s: f64) -> Levels {
        let st_ms = if rr_s < FAST_RR_S { FAST_ST_MS } else { ST_MS };
        let [j_point, early, st] = [0.0, EARLY_MS, st_ms].map(|after_ms| {
            let middle = self.before as f64 + (self.j_point_ms + after_ms) * self.fs / MS_A_SECOND;
            (middle - (self.averaged - 1) as f64 / 2.0).round() as usize
        });
        self.samples.resize(st + self.averaged, 0.0);
        let [first, stop] =
            [window.start, window.end].map(|end| self.knots.partition_point(|it| it.mark < end));
        let (mut columns, mut count) = ([[0.0; MOST_BEATS]; 4], 0);
        for &knot in spread(&Vec::from_iter(first..stop), MOST_BEATS) {
            self.read(self.knots[knot].mark);
            let (mut top, mut bottom) = (f64::MIN, f64::MAX);
            for &sample in &self.samples[..=j_point] {
                top = if sample > top { sample } else { top };
                bottom = if sample < bottom { sample } else { bottom };
            }
            let (level, drift) = (self.knots[knot].level, self.drift(knot, st));
            let [early, st] = [early, st].map(|at| self.level(at) - drift * at as f64);
            if (early + st).is_finite() {
                for (column, value) in columns.iter_mut().zip([st, early, top, bottom]) {
                    column[count] = value - level;
                }
                count += 1;
            }
        }
        let [(st, st_error), (early_st, _), (qrs_top, _), (qrs_bottom, _)] =
            columns.map(|mut column| middle_and_error(&mut column[..count]));
        Levels { st, st_error, early_st, qrs_top, qrs_bottom }
    }

    fn read(&mut self, mark: usize) {
        self.lead.read_padded(mark as isize - self.before as isize, &mut self.samples);
    }

    fn level(&self, start: usize) -> f64 {
        self.samples[start..][..self.averaged].iter().sum::<f64>() / self.averaged as f64
    }

    /// The baseline's mean slope over `samples` after a knot, on the parabola through its neighbours.
    fn drift(&self, knot: usize, samples: usize) -> f64 {
        let own = &self.knots[knot];
        let chord = |other: usize| {
            let other = self.knots.get(other)?;
            let apart = other.mark as f64 - own.mark as f64;
            let is_near = apart.abs() <= NEIGHBOUR_S * self.fs;
            is_near.then(|| ((other.level - own.level) / apart, apart.abs()))
        };
        match (chord(knot.wrapping_sub(1)), chord(knot + 1)) {
            (Some((earlier, before)), Some((later, after))) => {
                earlier + (later - earlier) * (before + samples as f64) / (before + after)
            }
            (earlier, later) => later.or(earlier).map_or(0.0, |(slope, _)| slope),
        }
    }
}

/// The mean of the middle half of the values, and its standard error; NaN if they are too few.
fn middle_and_error(values: &mut [f64]) -> (f64, f64) {
    let count = values.len();
    if count < FEWEST_BEATS {
        return (f64::NAN, f64::NAN);
    }
    values.sort_unstable_by(f64::total_cmp);
    let (trimmed, quartile) = ((count + 1) / 4, (count - 1) / 4);
    let middle = &values[trimmed..count - trimmed];
    let spread = (values[count - 1 - quartile] - values[quartile]) / QUARTILES_APART;
    (middle.iter().sum::<f64>() / middle.len() as f64, spread / (count as f64).sqrt())
}
