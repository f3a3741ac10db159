//! From the samples of a chunk to its bytes: tries each channel in the ways that could suit it.

use std::borrow::Cow;

use super::beat_model::Rhythm;
use super::bits::BitWriter;
use super::chunk::{self, Beats, Body, CodedChannel, Context, Predicted, Ranked};
use super::decode::remember;
use super::fit_levels::{self, Ranking};
use super::fit_rhythm::{self, Guide};
use super::heights::{Heights, noise_step};
use super::lossy::{self, Allowance};
use super::predictor::{Predictor, Surprises};
use super::range::Encoder;
use super::residuals;
use super::scale::Scale;
use super::{Block, ChannelSettings, Sums, chunk_len, fit_predictor, fit_shapes, lanes};
use crate::Result;

/// The beats are found in this many leads.
const GUIDES: usize = 3;
/// Templates that are precise enough for exact coding cost more than fewer beats save.
const LEAST_EXACT_BEATS: usize = 24;
/// Above this many bits a sample, rounding the samples and predicting them can beat the transform.
const TRANSFORM_WINS_BELOW_BITS: f64 = 1.5;
/// Ranks are tried from this promise of bits saved a sample. Many leads tell most of each other, so
/// there a small promise is seldom kept.
const RANKS_FROM_BITS: f64 = 0.15;
const RANKS_OF_MANY_FROM_BITS: f64 = 1.0;
/// Ranks must save a little, since their size is measured apart from the channels before them.
const RANKS_WIN_BELOW: f64 = 0.98;

/// Prediction takes slow errors almost for nothing: see [`fit_shapes::fit`].
const TILT: f32 = 0.95;

/// The payload of a chunk, and the sums of each channel that has a bound. `fs` is in Hz.
///
/// The payload is never more than a few bytes a channel larger than the packed samples.
pub fn encode(
    block: Block<'_>,
    fs: f64,
    channels: &[ChannelSettings],
) -> Result<(Vec<u8>, Vec<Sums>)> {
    let values = match block {
        Block::I16(samples) => samples.len(),
        Block::I32(samples) => samples.len(),
    };
    let len = chunk_len(values, channels.len())?;
    keep_freed_memory(values);
    let heights = |index: usize, missing| Heights::new(block, channels.len(), index, missing);
    let encoders: Vec<_> = (channels.iter().enumerate())
        .map(|(index, channel)| ChannelEncoder::new(heights(index, channel.missing), channel))
        .collect();
    let rhythm = rhythm_of(&encoders, fs)?;
    let write_all = |ranks_from_bits| -> Result<_> {
        let mut payload = Payload { ranks_from_bits, ..Payload::new(rhythm.clone(), len)? };
        let sums = encoders.iter().map(|encoder| encoder.write(&mut payload, fs));
        let sums = sums.collect::<Result<Vec<_>>>()?;
        Ok((payload.has_ranks, payload.finish(), sums))
    };
    let least_bits = if channels.len() > 3 { RANKS_OF_MANY_FROM_BITS } else { RANKS_FROM_BITS };
    let (has_ranks, mut bytes, mut sums) = write_all(Some(least_bits))?;
    // A later lead that is a sum of earlier ones may be predicted less well from their ranks.
    if has_ranks && channels.len() > 1 {
        let (_, unranked, unranked_sums) = write_all(None)?;
        if unranked.len() <= bytes.len() {
            (bytes, sums) = (unranked, unranked_sums);
        }
    }
    // Beats and gaps that were found in noise can cost more than they save.
    let packed_bits: u32 = encoders.iter().map(|encoder| chunk::width(encoder.heights.span)).sum();
    if 8 * bytes.len() <= len * packed_bits as usize {
        return Ok((bytes, sums));
    }
    let mut plain = Payload::new(Rhythm::default(), len)?;
    for index in 0..channels.len() {
        let heights = heights(index, None);
        plain.write(&mut coded(&heights, None, packed(&heights)))?;
    }
    let plain = plain.finish();
    let exact = encoders.iter().map(ChannelEncoder::exact_sums);
    Ok(if plain.len() < bytes.len() { (plain, exact.collect()) } else { (bytes, sums) })
}

/// glibc gives freed memory back to the system once it is twice the largest block that it has seen
/// freed. Faulting it in again for each chunk would take a quarter of the time, so it is shown a
/// block, never touched, of about what a chunk needs.
fn keep_freed_memory(values: usize) {
    drop(std::hint::black_box(Vec::<[i32; 4]>::with_capacity(values)));
}

fn rhythm_of(encoders: &[ChannelEncoder<'_>], fs: f64) -> Result<Rhythm> {
    let guides: Vec<_> = encoders.iter().filter_map(ChannelEncoder::guide).take(GUIDES).collect();
    let rhythm = fit_rhythm::fit(&guides, fs)?;
    let is_lossy = encoders.iter().any(|encoder| encoder.leeway().is_some());
    Ok(if is_lossy || rhythm.beats.len() >= LEAST_EXACT_BEATS { rhythm } else { Rhythm::default() })
}

/// A payload in the making.
struct Payload {
    coder: Encoder,
    bulk: Vec<u8>,
    len: usize,
    rhythm: Rhythm,
    others: Vec<Surprises>,
    /// The promised saving from which ranks are tried; None if they never are.
    ranks_from_bits: Option<f64>,
    has_ranks: bool,
}

impl Payload {
    fn new(mut rhythm: Rhythm, len: usize) -> Result<Self> {
        let mut coder = Encoder::new();
        rhythm.code(&mut coder, len)?;
        let (bulk, others) = (Vec::new(), Vec::new());
        Ok(Self { coder, bulk, len, rhythm, others, ranks_from_bits: None, has_ranks: false })
    }

    fn write(&mut self, channel: &mut CodedChannel) -> Result<()> {
        let context = Context { len: self.len, rhythm: &self.rhythm, others: self.others.len() };
        channel.code(&mut self.coder, &mut self.bulk, context)
    }

    /// Writes `channel`, unless that takes more than `most` bytes. Gives the bytes that it takes.
    fn write_within(&mut self, channel: &mut CodedChannel, most: usize) -> Result<usize> {
        let (coder, bulk) = (self.coder.clone(), self.bulk.len());
        self.write(channel)?;
        let size = self.coder.len() - coder.len() + self.bulk.len() - bulk;
        if size > most {
            self.coder = coder;
            self.bulk.truncate(bulk);
        }
        Ok(size)
    }

    /// The bytes that `channel` would take.
    fn size_of(&self, channel: &mut CodedChannel) -> Result<usize> {
        let (mut coder, mut bulk) = (Encoder::new(), Vec::new());
        let context = Context { len: self.len, rhythm: &self.rhythm, others: self.others.len() };
        channel.code(&mut coder, &mut bulk, context)?;
        Ok(coder.len() + bulk.len())
    }

    fn finish(self) -> Vec<u8> {
        let coded = self.coder.finish();
        [&(coded.len() as u32).to_le_bytes()[..], &coded, &self.bulk].concat()
    }
}

/// One channel, with what is asked of it.
struct ChannelEncoder<'a> {
    heights: Heights,
    settings: &'a ChannelSettings,
    allowance: Option<Allowance>,
}

impl<'a> ChannelEncoder<'a> {
    fn new(heights: Heights, settings: &'a ChannelSettings) -> Self {
        Self { allowance: Allowance::new(settings, &heights), heights, settings }
    }

    fn exact_sums(&self) -> Sums {
        self.allowance.map(|allowance| allowance.sums).unwrap_or_default()
    }

    /// None if the channel must be exact, as when an error could turn a sample into a missing one.
    fn leeway(&self) -> Option<Allowance> {
        let is_risky = self.settings.missing.is_some_and(|missing| self.heights.spans(missing));
        self.allowance.filter(|allowance| !allowance.is_exact() && !is_risky)
    }

    fn guide(&self) -> Option<Guide<'_>> {
        let Heights { values, span, .. } = &self.heights;
        let step =
            || self.leeway().map_or_else(|| noise_step(values), |leeway| leeway.likely_step());
        (self.settings.ecg && *span > 0).then(|| Guide {
            heights: values,
            span: *span,
            step: step(),
        })
    }

    fn write(&self, payload: &mut Payload, fs: f64) -> Result<Sums> {
        let (heights, missing) = (&self.heights, self.settings.missing);
        if heights.span == 0 {
            payload.write(&mut coded(heights, missing, Body::Constant))?;
            return Ok(self.exact_sums());
        }
        let rhythm = if self.settings.ecg { payload.rhythm.clone() } else { Rhythm::default() };
        let mut most = payload.len * chunk::width(heights.span) as usize / 8;
        let mut runner_up = None;
        if let Some(leeway) = self.leeway()
            && let Some((body, sums)) = lossy::transform(heights, leeway, &rhythm, fs)?
        {
            let mut channel = coded(heights, missing, Body::Transformed(body));
            let sure = ((TRANSFORM_WINS_BELOW_BITS * payload.len as f64 / 8.0) as usize).min(most);
            let size = payload.write_within(&mut channel, sure)?;
            if size <= sure {
                return Ok(sums);
            } else if size < most {
                (most, runner_up) = (size, Some((channel, sums)));
            }
        }
        let (mut channel, surprises, sums) = self.predicted(payload, &rhythm)?;
        if payload.write_within(&mut channel, most)? <= most {
            payload.has_ranks |= matches!(channel.body, Body::Ranked(_));
            remember(&mut payload.others, surprises);
            return Ok(sums);
        }
        let (mut channel, sums) = runner_up
            .unwrap_or_else(|| (coded(heights, missing, packed(heights)), self.exact_sums()));
        payload.write(&mut channel)?;
        Ok(sums)
    }

    /// The channel predicted in whole steps, or else by the ranks of its levels if that is smaller.
    fn predicted(
        &self,
        payload: &Payload,
        rhythm: &Rhythm,
    ) -> Result<(CodedChannel, Surprises, Sums)> {
        let (heights, missing) = (&self.heights, self.settings.missing);
        let exact_step = heights.common_step();
        let (step, values, sums) = self.rounded(exact_step);
        let (body, surprises) =
            predict(&values, step, heights.span / step, rhythm, &payload.others)?;
        let mut in_steps = coded(heights, missing, Body::Predicted(body));
        if let Some(least_bits) = payload.ranks_from_bits
            && let Some(Ranking { levels, ranks, strays }) =
                fit_levels::fit(heights, exact_step, least_bits)
        {
            let (ranks, surprises) =
                predict(&ranks, 1, levels.top_rank(), rhythm, &payload.others)?;
            let mut ranked =
                coded(heights, missing, Body::Ranked(Ranked { levels, strays, ranks }));
            let sizes = (payload.size_of(&mut ranked)?, payload.size_of(&mut in_steps)?);
            if (sizes.0 as f64) < RANKS_WIN_BELOW * sizes.1 as f64 {
                return Ok((ranked, surprises, self.exact_sums()));
            }
        }
        Ok((in_steps, surprises, sums))
    }

    /// The largest step that keeps the bounds, the heights in such steps, and their sums.
    fn rounded(&self, exact_step: u32) -> (u32, Cow<'_, [i32]>, Sums) {
        let heights = &self.heights;
        let divided = |step: u32| {
            let most = u32::MAX / step;
            let nearest = |height: u32| height / step + u32::from(height % step > step / 2);
            heights
                .values
                .iter()
                .map(|&height| nearest(height as u32).min(most) as i32)
                .collect::<Vec<_>>()
        };
        if let Some(leeway) = self.leeway() {
            let mut step = leeway.rounding_step();
            while step > exact_step {
                let values = divided(step);
                let mut decoded = values.clone();
                Predicted::restore(step, heights.span, &mut decoded);
                let sums = heights.with_error(leeway.sums, &decoded);
                if leeway.admits(&sums) {
                    return (step, Cow::Owned(values), sums);
                }
                step -= step.div_ceil(8);
            }
        }
        let values =
            if exact_step == 1 { Cow::from(&heights.values) } else { divided(exact_step).into() };
        (exact_step, values, self.exact_sums())
    }
}

fn coded(heights: &Heights, missing: Option<i32>, body: Body) -> CodedChannel {
    let Heights { low, span, .. } = *heights;
    CodedChannel { gaps: heights.gaps.clone(), missing: missing.unwrap_or(0), low, span, body }
}

fn packed(heights: &Heights) -> Body {
    let (mut bits, width) = (BitWriter::default(), chunk::width(heights.span));
    heights.values.iter().for_each(|&height| bits.put(width, height as u32));
    Body::Packed(bits.finish())
}

/// Codes `values`, which go up to about `span`, exactly.
fn predict(
    values: &[i32],
    step: u32,
    span: u32,
    rhythm: &Rhythm,
    others: &[Surprises],
) -> Result<(Predicted, Surprises)> {
    let noise = noise_step(values);
    let scale = Scale::for_step(noise);
    let mut scratch = scale.centred(values, span);
    let shapes = fit_shapes::fit(&mut scratch, rhythm, (noise * scale.factor()) as f32, TILT)?;
    let beats = Beats { scale, shapes };
    let slopes = beats.slopes(rhythm, &mut scratch);
    drop(scratch);
    let mut rows = lanes::changes(values);
    let surprises = Surprises::of(&rows, &slopes, scale);
    let taps = fit_predictor::taps(&surprises, others, rows.len());
    Predictor { taps: &taps, slopes: &slopes, scale, others }.subtract(&mut rows, &surprises);
    let expectation = fit_predictor::expectation(&rows, &slopes, scale);
    let streams = residuals::encode(rows, &slopes, scale, expectation);
    Ok((Predicted { step, first: values[0], beats, taps, expectation, streams }, surprises))
}
