//! What follows from the median beats once the classes, the noise and the corrections are known.

use super::{Seen, known_if, rounded};
use crate::analyzer::matching::nearest;
use crate::dsp::ranks::running_median;
use crate::median_beats::WINDOW_S;
use crate::rhythm::stretches::Stretch::Noisy;
use crate::spans::Span;

/// A reviewer may have moved it.
const SAME_BEAT_S: f64 = 0.1;

/// As in [`crate::analyzer::Windows`].
pub struct LeadWindows<'a> {
    pub starts: &'a [i64],
    pub samples: &'a [i64],
    /// The onsets of P and QRS, and the ends of QRS and T.
    pub ends_ms: &'a [[f32; 4]],
}

impl LeadWindows<'_> {
    /// The samples of a window.
    pub fn span(&self, seen: &Seen, window: usize) -> Span {
        let longest = self.starts[window] + (WINDOW_S * seen.fs).round_ties_even() as i64 + 1;
        [self.starts[window], longest.min(*self.starts.get(window + 1).unwrap_or(&seen.bounds[1]))]
    }

    /// The row of a window's beat, if it has the usual shape and the time is mostly clean.
    pub fn counted_row(&self, seen: &Seen, window: usize) -> Option<usize> {
        let (sample, span, noisy) =
            (self.samples[window], self.span(seen, window), &seen.stretches[Noisy]);
        nearest(seen.beats.sample, sample).filter(|&row| {
            let beat = seen.beats.sample[row];
            let is_there = sample >= 0 && (beat - sample).abs() as f64 <= SAME_BEAT_S * seen.fs;
            let is_clean = 2 * noisy.covered(span) < span[1] - span[0] && !noisy.holds(beat);
            is_there && is_clean && seen.beats.usual_shape[row]
        })
    }

    /// For each beat, the window that it lies in; and for each of those, PR, QRS and QT.
    ///
    /// They are running medians, since one median beat can put the end of a flat T wave far off.
    pub(super) fn intervals_ms(&self, seen: &Seen) -> (Vec<u32>, [Vec<f64>; 3]) {
        let counts: Vec<_> =
            (0..self.starts.len()).map(|it| self.counted_row(seen, it).is_some()).collect();
        let intervals = [[0, 1], [1, 2], [1, 3]].map(|points| {
            let length = |(ends, &counts): (&[f32; 4], _)| {
                // As in a file, so that results which are read back give the same figures.
                let [first, last] = points.map(|point| rounded(f64::from(ends[point]), 1));
                known_if(counts, last - first)
            };
            let own: Vec<_> = self.ends_ms.iter().zip(&counts).map(length).collect();
            running_median(&own).into_iter().map(|ms| rounded(ms, 1)).collect()
        });
        let mut window = 0;
        let window_of = |beat: &i64| {
            window += self.starts[window + 1..].iter().take_while(|&start| start <= beat).count();
            window as u32
        };
        (seen.beats.sample.iter().map(window_of).collect(), intervals)
    }
}
