//! Bytes to samples.

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::format::{Header, Reader, damaged};
use super::lines::OVERRUN;
use super::prediction::{Cutting, MAX_SPAN, Predictor, Reference, Span};
use crate::{Error, Result, Runner, simd};

/// The least-squares parabola through seven samples, at its middle.
const PARABOLA: [i64; 7] = [-2, 3, 6, 7, 6, 3, -2];
const PARABOLA_SUM: i64 = 21;
const SMOOTHING_CHUNK: usize = 1024;

/// A type that samples are decoded into. It must hold the limits of the stream's sample type.
pub trait Sample: Copy + Into<i64> {
    fn narrow(value: i64) -> Self;
}

impl Sample for i16 {
    fn narrow(value: i64) -> Self {
        value as Self
    }
}

impl Sample for i32 {
    fn narrow(value: i64) -> Self {
        value as Self
    }
}

/// A stream whose checksum and header are sound.
pub struct Decoder<'a> {
    header: Header,
    plan: Cutting,
    leads: Reader<'a>,
}

impl<'a> Decoder<'a> {
    pub fn new(data: &'a [u8]) -> Result<Self> {
        let mut reader = Reader::open(data)?;
        let (header, plan) = reader.header()?;
        Ok(Self { header, plan, leads: reader })
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    /// Fills `out` with one whole lead after another.
    pub fn decode<T: Sample>(&self, out: &mut [T], smooth: bool, runner: Runner) -> Result<()> {
        let Header { len, leads, sample_type, .. } = self.header;
        if out.len() != len * leads {
            return Err(Error::Argument("the output does not fit the AZTEC data".into()));
        }
        let (spans, limits) = (self.plan.spans(len), sample_type.limits());
        let mut reader = self.leads;
        for lead in 0..leads {
            let out = &mut out[lead * len..][..len];
            reader = dispatch!(simd::level(), simd => {
                draw_lead(simd, reader, &self.plan, &spans, limits, out, runner)
            })?;
            if smooth {
                smooth_in_place(out, limits);
            }
        }
        reader.finish()
    }
}

/// Decodes the lead at which `reader` stands, and gives the reader that stands after it.
#[simd]
fn draw_lead<'a, S: Simd, T: Sample>(
    _: S,
    mut reader: Reader<'a>,
    plan: &Cutting,
    spans: &[Span],
    limits: (i64, i64),
    out: &mut [T],
    runner: Runner,
) -> Result<Reader<'a>> {
    let width = reader.width()?;
    let stored_len = if plan.reference == Reference::Fixed { plan.reference_len } else { 0 };
    let stored = (0..stored_len).map(|_| reader.word(width)).collect::<Result<Vec<_>>>()?;
    let mut predictor = Predictor::new(plan, &stored);
    let mut values = vec![0; MAX_SPAN.min(out.len()) + OVERRUN];
    let (mut difference, mut previous) = (Vec::new(), 0);
    for span in spans {
        runner.check()?;
        let mut at = 0;
        while at < span.len {
            let line = reader.line(width)?;
            if line.length == 0 || at + line.samples() > span.len {
                return Err(damaged("a line does not fit its span"));
            }
            line.draw(previous, &mut values[at..]);
            (at, previous) = (at + line.samples(), line.value);
        }
        let values = &mut values[..span.len];
        if plan.reference == Reference::Renewed {
            values.clone_into(&mut difference);
            predictor.apply(span, 1, values);
            predictor.renew(span, &difference);
        } else {
            predictor.apply(span, 1, values);
        }
        for (sample, value) in out[span.start..].iter_mut().zip(&*values) {
            *sample = T::narrow(limits.0.max(limits.1.min(*value)));
        }
    }
    Ok(reader)
}

/// Rounds off the steps between plateaus. The three samples at each end stay as they are.
fn smooth_in_place<T: Sample>(samples: &mut [T], (lowest, highest): (i64, i64)) {
    let Some(first) = samples.first_chunk::<6>() else { return };
    // The samples around the chunk being replaced, as they were before smoothing.
    let mut rough: Vec<i64> = first.map(T::into).to_vec();
    let last = samples.len() - 3;
    for start in (3..last).step_by(SMOOTHING_CHUNK) {
        let end = last.min(start + SMOOTHING_CHUNK);
        rough.extend(samples[start + 3..end + 3].iter().map(|&sample| sample.into()));
        for (sample, window) in samples[start..end].iter_mut().zip(rough.windows(7)) {
            let sum: i64 = window.iter().zip(&PARABOLA).map(|(value, weight)| value * weight).sum();
            let rounded = (sum + PARABOLA_SUM / 2).div_euclid(PARABOLA_SUM);
            *sample = T::narrow(lowest.max(highest.min(rounded)));
        }
        rough.drain(..end - start);
    }
}
