//! Borrowed views of a caller's samples, in their own type and layout.

use std::hint::select_unpredictable;
use std::ops::Range;

use fearless_simd::dispatch;

use crate::simd;

/// Storage in one of the types that are read without a copy.
#[derive(Debug, Clone, Copy)]
pub enum Samples<'a> {
    I16(&'a [i16]),
    I32(&'a [i32]),
    F32(&'a [f32]),
    F64(&'a [f64]),
}

/// Evaluates `$body` with `$values` bound to the slice inside a [`Samples`], whatever its type.
macro_rules! with_values {
    ($samples:expr, $values:ident => $body:expr) => {
        match $samples {
            Samples::I16($values) => $body,
            Samples::I32($values) => $body,
            Samples::F32($values) => $body,
            Samples::F64($values) => $body,
        }
    };
}

#[inline(always)]
fn widen(value: impl Into<f64>) -> f64 {
    value.into()
}

/// A stride that is known when compiling lets the loop be vectorised.
#[inline(always)]
fn steps_at_stride<V: Copy + Into<f64>, T, const STRIDE: usize>(
    from: &[V],
    to: &[V],
    out: &mut [T],
    convert: impl Fn(f64) -> T,
) {
    let (to_frames, to_last) = to.as_chunks::<STRIDE>();
    for ((slot, from), to) in out.iter_mut().zip(from.as_chunks::<STRIDE>().0).zip(to_frames) {
        *slot = convert(widen(to[0]) - widen(from[0]));
    }
    if let (Some(slot), Some(&last)) = (out.last_mut(), to_last.first()) {
        *slot = convert(widen(last) - widen(from[from.len() - 1 - STRIDE]));
    }
}

/// Leads of equal length.
#[derive(Debug, Clone)]
pub struct Signal<'a> {
    leads: Vec<Lead<'a>>,
}

impl<'a> Signal<'a> {
    /// Sample `i` of lead `k` is `samples[i * strides[0] + k * strides[1]]`.
    pub fn strided(samples: Samples<'a>, [len, leads]: [usize; 2], strides: [usize; 2]) -> Self {
        let lead = |k| Lead { samples, first: k * strides[1], stride: strides[0], len };
        Self { leads: (0..leads).map(lead).collect() }
    }

    /// Frames of `leads` samples, one after another.
    pub fn interleaved(samples: Samples<'a>, leads: usize) -> Self {
        let len = with_values!(samples, values => values.len()) / leads.max(1);
        Self::strided(samples, [len, leads], [leads, 1])
    }

    pub fn leads(&self) -> &[Lead<'a>] {
        &self.leads
    }

    /// Samples in each lead.
    pub fn len(&self) -> usize {
        self.leads.first().map_or(0, Lead::len)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<'a> From<Lead<'a>> for Signal<'a> {
    fn from(lead: Lead<'a>) -> Self {
        Self { leads: vec![lead] }
    }
}

/// The leads must be of equal length.
impl<'a> FromIterator<Lead<'a>> for Signal<'a> {
    fn from_iter<I: IntoIterator<Item = Lead<'a>>>(leads: I) -> Self {
        Self { leads: leads.into_iter().collect() }
    }
}

/// One lead. Kernels copy a chunk at a time out of it, in the precision that they work in.
#[derive(Debug, Clone, Copy)]
pub struct Lead<'a> {
    samples: Samples<'a>,
    first: usize,
    stride: usize,
    len: usize,
}

impl<'a> Lead<'a> {
    pub fn new(samples: Samples<'a>) -> Self {
        Self { samples, first: 0, stride: 1, len: with_values!(samples, values => values.len()) }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn slice(&self, range: Range<usize>) -> Self {
        assert!(range.start <= range.end && range.end <= self.len);
        Self { first: self.first + range.start * self.stride, len: range.len(), ..*self }
    }

    #[inline]
    pub fn get(&self, index: usize) -> f64 {
        debug_assert!(index < self.len);
        with_values!(self.samples, values => widen(values[self.first + index * self.stride]))
    }

    /// Fills `out` with `convert` of the samples from `start` on.
    ///
    /// Inlined, so that it is vectorised for the SIMD level of the kernel that calls it.
    #[inline(always)]
    pub fn read_with<T>(&self, start: usize, out: &mut [T], convert: impl Fn(f64) -> T) {
        assert!(start + out.len() <= self.len);
        if out.is_empty() {
            return;
        }
        let first = self.first + start * self.stride;
        with_values!(self.samples, values => {
            let values = &values[first..=first + (out.len() - 1) * self.stride];
            if self.stride == 1 {
                for (slot, &value) in out.iter_mut().zip(values) {
                    *slot = convert(widen(value));
                }
            } else if self.stride == 2 {
                for (slot, frame) in out.iter_mut().zip(values.as_chunks::<2>().0) {
                    *slot = convert(widen(frame[0]));
                }
                out[out.len() - 1] = convert(widen(values[values.len() - 1]));
            } else {
                for (index, slot) in out.iter_mut().enumerate() {
                    *slot = convert(widen(values[index * self.stride]));
                }
            }
        })
    }

    /// Fills `out` with `convert` of the steps from each sample, `start` on, to the next.
    #[inline(always)]
    pub fn read_steps_with<T>(&self, start: usize, out: &mut [T], convert: impl Fn(f64) -> T) {
        assert!(start + out.len() < self.len);
        let first = self.first + start * self.stride;
        with_values!(self.samples, values => {
            let values = &values[first..=first + out.len() * self.stride];
            let (from, to) = (values, &values[self.stride.min(values.len())..]);
            match self.stride {
                1 => steps_at_stride::<_, _, 1>(from, to, out, convert),
                2 => steps_at_stride::<_, _, 2>(from, to, out, convert),
                stride => {
                    for (index, slot) in out.iter_mut().enumerate() {
                        let step = widen(values[(index + 1) * stride]) - widen(values[index * stride]);
                        *slot = convert(step);
                    }
                }
            }
        })
    }

    /// The bytes from sample `start` up to `count` samples on, to prefetch from. They may hold
    /// other leads too, and end where the storage does.
    #[inline(always)]
    pub fn memory(&self, start: usize, count: usize) -> &'a [u8] {
        with_values!(self.samples, values => {
            let rest = values.get(self.first + start * self.stride..).unwrap_or_default();
            bytemuck::cast_slice(&rest[..rest.len().min(count * self.stride)])
        })
    }

    /// The sample in `range` that is highest once multiplied by `sign`, with that height. The
    /// first wins a tie. None if no sample is finite.
    #[inline(always)]
    pub fn extreme(&self, range: Range<usize>, sign: f64) -> Option<(usize, f64)> {
        debug_assert!(range.end <= self.len);
        let (mut best, mut top) = (0, f64::NEG_INFINITY);
        with_values!(self.samples, values => for index in range {
            let value = widen(values[self.first + index * self.stride]);
            let height = sign * value + 0.0 * value; // NaN if the value is infinite
            best = select_unpredictable(height > top, index, best);
            top = if height > top { height } else { top };
        });
        top.is_finite().then_some((best, top))
    }

    /// Fills `out` with the samples from `start` on.
    pub fn read(&self, start: usize, out: &mut [f64]) {
        dispatch!(simd::level(), _ => self.read_with(start, out, |value| value));
    }

    /// Like `read`, but with NaN beyond the ends.
    #[inline(always)]
    pub fn read_padded(&self, start: isize, out: &mut [f64]) {
        let from = (-start).clamp(0, out.len() as isize) as usize;
        let to = (self.len as isize - start).clamp(from as isize, out.len() as isize) as usize;
        out[..from].fill(f64::NAN);
        if from < to {
            self.read_with(start.max(0) as usize, &mut out[from..to], |value| value);
        }
        out[to..].fill(f64::NAN);
    }

    /// Like `read`, but repeats the first and last samples beyond the ends. The lead is not empty.
    pub fn read_clamped(&self, start: isize, out: &mut [f64]) {
        let (before, rest) = out.split_at_mut(((-start).max(0) as usize).min(out.len()));
        let first = (start.max(0) as usize).min(self.len);
        let (inside, after) = rest.split_at_mut(rest.len().min(self.len - first));
        before.fill(self.get(0));
        self.read(first, inside);
        after.fill(self.get(self.len - 1));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interleaved_leads_come_apart() {
        let signal = Signal::interleaved(Samples::I16(&[1, 10, 2, 20, 3, 30]), 2);
        let mut out = [0.0; 2];
        signal.leads()[1].slice(1..3).read(0, &mut out);
        assert_eq!((signal.len(), out), (3, [20.0, 30.0]));
    }
}
