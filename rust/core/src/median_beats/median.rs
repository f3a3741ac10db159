//! Builds the median beat of one lead.

use std::ops::Range;

use fearless_simd::{dispatch, f32x8, prelude::*};

use super::like_beats::LikeBeat;
use super::{Block, FEWEST_BEATS, spread};
use crate::waves::inputs::{self, Inputs, Rhythm};
use crate::waves::window::Resampler;
use crate::{Lead, Samples, simd};

/// The beats of a median, spread over its half minute.
const MOST_BEATS: usize = 9;
/// A little more than the network sees.
const BEFORE_S: f64 = 0.73;
const AFTER_S: f64 = 0.89;
/// The beats are brought to one level over this time before their marks.
const LEVELLED_S: Range<f64> = 0.06..0.2;
/// Faster signals are averaged down to between this rate and its double.
const WORKING_HZ: f64 = 250.0;

pub struct Builder {
    /// Samples to a point.
    stride: usize,
    /// The point of the mark, those that are levelled, and all.
    mark: usize,
    levelled: Range<usize>,
    len: usize,
    resampler: Resampler,
    samples: Vec<f32>,
    /// One for each beat.
    rows: Vec<f32>,
}

impl Builder {
    pub fn new(fs: f64) -> Self {
        let stride = ((fs / WORKING_HZ) as usize).max(1);
        let points = |seconds: f64| (seconds * fs / stride as f64).ceil() as usize;
        let (mark, len) =
            (points(BEFORE_S), (points(BEFORE_S) + points(AFTER_S)).next_multiple_of(8));
        Self {
            stride,
            mark,
            levelled: mark - points(LEVELLED_S.end)..mark + 1 - points(LEVELLED_S.start),
            len,
            resampler: Resampler::new(fs / stride as f64),
            samples: vec![0.0; len * stride],
            rows: vec![0.0; len * MOST_BEATS],
        }
    }

    /// What the network is to see of a lead's median beat; None if too few beats are clean and whole.
    pub fn inputs(
        &mut self,
        block: &Block,
        lead: usize,
        beats: &[LikeBeat],
        rhythm: Rhythm,
    ) -> Option<Inputs> {
        let (before, signal) =
            (self.mark * self.stride + self.stride / 2, block.signal.leads()[lead]);
        let clean = beats.iter().filter(|beat| block.is_clean(lead, beat.mark));
        let starts: Vec<_> = clean
            .filter_map(|beat| beat.mark.checked_sub(before))
            .filter(|start| start + self.samples.len() <= signal.len())
            .collect();
        let is_built = dispatch!(simd::level(), simd => self.build(simd, &signal, &starts));
        let median = Lead::new(Samples::F32(&self.rows[..self.len]));
        is_built.then(|| inputs::of_median_beat(&self.resampler, median, self.mark, rhythm))?
    }

    /// Leaves the median in the first row. It is the mean of the middle third, which is less noisy.
    #[inline(always)]
    fn build<S: Simd>(&mut self, simd: S, lead: &Lead, starts: &[usize]) -> bool {
        let mut count = 0;
        for &start in spread(starts, MOST_BEATS) {
            count += usize::from(self.cut(lead, start, count));
        }
        if count < FEWEST_BEATS {
            return false;
        }
        // Sorts every column at once, by insertion.
        for last in 1..count {
            for row in (0..last).rev() {
                let (lows, highs) = self.rows[row * self.len..].split_at_mut(self.len);
                for (low, high) in
                    lows.as_chunks_mut::<8>().0.iter_mut().zip(highs.as_chunks_mut::<8>().0)
                {
                    let (a, b) =
                        (f32x8::load_array_ref(simd, low), f32x8::load_array_ref(simd, high));
                    a.min(b).store_slice(low);
                    a.max(b).store_slice(high);
                }
            }
        }
        let (median, others) = self.rows.split_at_mut(self.len);
        median.fill(0.0); // its scale does not matter
        for row in others.chunks_exact(self.len).take(count - 1 - count / 3).skip(count / 3 - 1) {
            median.iter_mut().zip(row).for_each(|(sum, value)| *sum += value);
        }
        true
    }

    /// Fills a row; false if a sample is missing.
    #[inline(always)]
    fn cut(&mut self, lead: &Lead, start: usize, row: usize) -> bool {
        let (row, offset) = (&mut self.rows[row * self.len..][..self.len], lead.get(start));
        if self.stride == 1 {
            lead.read_with(start, row, |value| (value - offset) as f32);
        } else {
            lead.read_with(start, &mut self.samples, |value| (value - offset) as f32);
            for (point, samples) in row.iter_mut().zip(self.samples.chunks_exact(self.stride)) {
                *point = samples.iter().sum();
            }
        }
        let level = row[self.levelled.clone()].iter().sum::<f32>() / self.levelled.len() as f32;
        let mut is_whole = true;
        for point in row {
            *point -= level;
            is_whole &= point.is_finite();
        }
        is_whole
    }
}
