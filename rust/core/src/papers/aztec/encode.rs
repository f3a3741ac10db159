//! Samples to bytes.

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::format::{Header, Writer};
use super::lines::{self, Line, OVERRUN};
use super::prediction::{Cutting, MAX_SPAN, Predictor, Reference, Span};
use crate::{Lead, Result, Runner, Signal, simd};

/// Codes `signal`, whose samples are integers of at most 32 bits.
pub fn encode(
    signal: &Signal,
    header: &Header,
    plan: &Cutting,
    threshold: i64,
    runner: Runner,
) -> Result<Vec<u8>> {
    let spans = plan.spans(signal.len());
    let mut writer = Writer::new(header, plan);
    for lead in signal.leads() {
        let mut stored = Vec::new();
        if plan.reference == Reference::Fixed {
            stored.resize(plan.reference_len.into(), 0);
            lead.read_with(plan.peaks[0], &mut stored, integer);
        }
        let predictor = Predictor::new(plan, &stored);
        let renews = plan.reference == Reference::Renewed;
        let lines = dispatch!(simd::level(), simd => {
            fit_lead(simd, lead, &spans, predictor, renews, threshold, runner)
        })?;
        writer.lead(&stored, &lines);
    }
    Ok(writer.finish())
}

#[simd]
fn fit_lead<S: Simd>(
    _: S,
    lead: &Lead,
    spans: &[Span],
    mut predictor: Predictor,
    renews: bool,
    threshold: i64,
    runner: Runner,
) -> Result<Vec<Line>> {
    let mut lines: Vec<Line> = Vec::new();
    let mut values = vec![0; MAX_SPAN.min(lead.len()) + OVERRUN];
    for span in spans {
        runner.check()?;
        lead.read_with(span.start, &mut values[..span.len], integer);
        predictor.apply(span, -1, &mut values[..span.len]);
        let (first, mut previous) = (lines.len(), lines.last().map_or(0, |line| line.value));
        lines::fit(&values[..span.len], threshold, &mut lines);
        if renews {
            let mut at = 0;
            for line in &lines[first..] {
                line.draw(previous, &mut values[at..]);
                (at, previous) = (at + line.samples(), line.value);
            }
            predictor.renew(span, &values[..span.len]);
        }
    }
    Ok(lines)
}

/// `value as i64` for a whole number under 2^51, in a form that vectorises without AVX-512.
#[inline(always)]
fn integer(value: f64) -> i64 {
    const UNIT_IN_LAST_PLACE: f64 = (3_u64 << 51) as f64;
    (value + UNIT_IN_LAST_PLACE).to_bits().wrapping_sub(UNIT_IN_LAST_PLACE.to_bits()) as i64
}
