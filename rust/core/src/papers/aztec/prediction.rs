//! The spans into which peaks cut a lead, and the reference beat that predicts each.

/// The most samples in a span, and so in a line.
pub const MAX_SPAN: usize = 16_384;

/// A renewed reference starts this long before the peak, ahead of the P wave.
const LEAD_IN_S: f64 = 0.25;
/// No reference is longer. At the highest rate, 32 kHz, its samples still fit a 16-bit count.
const MAX_REFERENCE_S: f64 = 2.0;
/// A renewed reference is the mean of the beats so far, then a running mean of about this many.
const MEMORY_BEATS: i64 = 8;
const FRACTION_BITS: u32 = 8;
/// Keeps predictions within 33 bits and differences within 40, whatever the bytes say.
const MAX_HEIGHT: i64 = 1 << (32 + FRACTION_BITS);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Reference {
    /// Plain AZTEC.
    None = 0,
    /// The thesis's: the first R-R interval, stored as it is.
    Fixed = 1,
    /// A running mean of the decoded beats.
    Renewed = 2,
}

/// How all leads are cut and predicted.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Cutting {
    pub reference: Reference,
    /// Samples in the reference, and how many of them come before its peak.
    pub reference_len: u16,
    pub lead_in: u16,
    /// Rising samples inside the signal.
    pub peaks: Vec<usize>,
}

/// A stretch that no line crosses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    pub start: usize,
    pub len: usize,
    /// The place in the reference of its first sample.
    pub offset: usize,
}

impl Cutting {
    pub const PLAIN: Self =
        Self { reference: Reference::None, reference_len: 0, lead_in: 0, peaks: Vec::new() };

    /// The plan for `peaks`; plain AZTEC's if they make no R-R interval.
    pub fn around(peaks: &[usize], reference: Reference, fs: f64) -> Self {
        let longest = (MAX_REFERENCE_S * fs) as u16;
        let (reference_len, lead_in) = match (reference, peaks) {
            (Reference::Fixed, [first, second, ..]) => {
                ((second - first).min(longest.into()) as u16, 0)
            }
            (Reference::Renewed, [_, _, ..]) => (longest, (LEAD_IN_S * fs) as u16),
            _ => return Self::PLAIN,
        };
        Self { reference, reference_len, lead_in, peaks: peaks.to_vec() }
    }

    /// The spans that cover `len` samples, in order.
    pub fn spans(&self, len: usize) -> Vec<Span> {
        let lead_in = usize::from(self.lead_in);
        // What comes before the first beat lies past the reference's end.
        let mut cuts = vec![(0, usize::from(self.reference_len))];
        let mut previous = 0;
        for &peak in &self.peaks {
            // An early beat leaves most of the interval to the T wave before it.
            let before = lead_in.min((peak - previous) * 2 / 5);
            cuts.push((peak - before, lead_in - before));
            previous = peak;
        }
        let ends = cuts.iter().skip(1).map(|&(cut, _)| cut).chain([len]);
        let pieces = |(&(cut, offset), end): (&(usize, usize), usize)| {
            (cut..end).step_by(MAX_SPAN).map(move |start| Span {
                start,
                len: MAX_SPAN.min(end - start),
                offset: offset + start - cut,
            })
        };
        cuts.iter().zip(ends).flat_map(pieces).collect()
    }
}

/// One lead's reference beat. Encoder and decoder each keep one, and renew it from the same data.
pub struct Predictor {
    /// In fixed point.
    heights: Vec<i64>,
    renewals: i64,
}

impl Predictor {
    /// Starts from `stored`, the samples of a fixed reference, or else from zeros.
    pub fn new(plan: &Cutting, stored: &[i64]) -> Self {
        let mut heights: Vec<i64> = stored.iter().map(|value| value << FRACTION_BITS).collect();
        heights.resize(plan.reference_len.into(), 0);
        Self { heights, renewals: 0 }
    }

    /// Adds `sign` times the prediction to a span's values. The reference's last value holds on.
    #[inline(always)]
    pub fn apply(&self, span: &Span, sign: i64, values: &mut [i64]) {
        let Some(&last) = self.heights.last() else { return };
        let predict = |height: i64| sign * ((height + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS);
        let heights = self.heights.get(span.offset..).unwrap_or_default();
        let (covered, beyond) = values.split_at_mut(heights.len().min(values.len()));
        covered.iter_mut().zip(heights).for_each(|(value, &height)| *value += predict(height));
        beyond.iter_mut().for_each(|value| *value += predict(last));
    }

    /// Learns from a span's decoded difference. Its mean is baseline wander, and is left out.
    #[inline(always)]
    pub fn renew(&mut self, span: &Span, difference: &[i64]) {
        if span.offset >= self.heights.len() {
            return;
        }
        self.renewals = MEMORY_BEATS.min(self.renewals + 1);
        let gain = (1 << FRACTION_BITS) / self.renewals;
        let mean = difference.iter().sum::<i64>().div_euclid(difference.len() as i64);
        for (height, value) in self.heights[span.offset..].iter_mut().zip(difference) {
            *height = (*height + gain * (value - mean)).clamp(-MAX_HEIGHT, MAX_HEIGHT);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_tile_the_signal_and_align_each_peak() {
        let peaks = [0, 1, 300, 400, 50_000, 59_999];
        for reference in [Reference::Fixed, Reference::Renewed] {
            let plan = Cutting::around(&peaks, reference, 360.0);
            let spans = plan.spans(60_000);
            let end = spans.iter().fold(0, |end, span| {
                assert!(span.start == end && (1..=MAX_SPAN).contains(&span.len));
                end + span.len
            });
            assert_eq!(end, 60_000);
            for peak in peaks {
                let span = spans.iter().rfind(|span| span.start <= peak).unwrap();
                assert_eq!(span.offset + peak - span.start, usize::from(plan.lead_in));
            }
        }
    }
}
