//! Puts the leads in order, and chooses those in which waves are measured and shapes compared.

use super::Recording;
use super::blocks::{Block, BlockReader, fetch};
use super::costs::Stage;
use crate::dsp::ranks::quantile;
use crate::frontend::{self, Precision};
use crate::rhythm::heights;
use crate::spans::Span;
use crate::{Lead, Result, Runner, waves};

const PROBES: usize = 24;
const PROBE_S: f64 = 20.0;
const GLANCE_S: f64 = 5.0;
/// A slope spans two of these points: 20 ms, in which mains hum nearly cancels.
const POINTS_A_SECOND: f64 = 100.0;
/// Quantiles of the slopes: between the complexes, and on them.
const USUAL: f64 = 0.7;
const STEEP: f64 = 0.98;

/// Leads are numbered as blocks hold them.
pub struct Choice {
    pub wave_lead: usize,
    /// From the one whose waves are clearest, without those that are mostly noisy.
    pub ranked: Vec<usize>,
    /// Each one's [`heights::typical`].
    pub heights: Vec<f64>,
}

/// The leads, from the one whose complexes stand out most. It needs no beats, and the order in
/// which the leads came has no say.
pub fn by_clarity(recording: &Recording, bounds: &[Span]) -> Result<Vec<usize>> {
    let mut order: Vec<_> = (0..recording.leads).collect();
    if order.len() == 1 {
        return Ok(order);
    }
    let (fs, length) = (recording.fs, bounds[bounds.len() - 1][1] - bounds[0][0]);
    let is_short = length as f64 <= PROBES as f64 * GLANCE_S * fs;
    let mut totals = vec![[0.0; 2]; order.len()];
    for glance in if is_short { bounds.to_vec() } else { spread(bounds, GLANCE_S * fs) } {
        let leads = fetch(recording, glance, &order, Precision::Double)?;
        for (total, lead) in totals.iter_mut().zip(leads) {
            let [clarity, size] = clarity(&lead.view(), fs);
            *total = [total[0] + clarity, total[1] + size];
        }
    }
    order.sort_by(|&a, &b| {
        totals[b][0].total_cmp(&totals[a][0]).then(totals[b][1].total_cmp(&totals[a][1]))
    });
    Ok(order)
}

/// How far the steepest slopes stand out, and the sum of all, which breaks ties.
fn clarity(lead: &Lead, fs: f64) -> [f64; 2] {
    let step = ((fs / POINTS_A_SECOND).round_ties_even() as usize).max(1);
    let starts = (0..lead.len().saturating_sub(2 * step)).step_by(step);
    let slopes = starts.map(|at| (lead.get(at + 2 * step) - lead.get(at)).abs());
    let mut slopes: Vec<_> = slopes.filter(|slope| slope.is_finite()).collect();
    let size = slopes.iter().sum();
    let [usual, steep] = [USUAL, STEEP].map(|share| quantile(&mut slopes, share));
    [if steep > 0.0 { (1.0 - usual / steep) * slopes.len() as f64 } else { 0.0 }, size]
}

/// Short blocks from all over the long ones: electrodes come loose as the hours pass.
pub fn probes(reader: &BlockReader, bounds: &[Span], runner: Runner) -> Result<Vec<Block>> {
    let spans = spread(bounds, PROBE_S * reader.recording.fs);
    let read = |(): &mut (), at: usize| reader.read_within(spans[at], spans[at], Runner::SERIAL);
    runner.map(spans.len(), || (), read)?.into_iter().collect()
}

fn spread(bounds: &[Span], length: f64) -> Vec<Span> {
    let length = length.round_ties_even() as i64;
    let span = |probe: usize| {
        let place = (probe as f64 + 0.5) / PROBES as f64 * bounds.len() as f64;
        let [start, stop] = bounds[place as usize];
        let first = start + (place.fract() * (stop - start - length).max(0) as f64) as i64;
        [first, stop.min(first + length)]
    };
    (0..PROBES).map(span).collect()
}

pub fn choose(
    reader: &BlockReader,
    probes: &[Block],
    bounds: &[Span],
    runner: Runner,
) -> Result<Choice> {
    let ranked = reader.costs.of(Stage::Waves, || by_waves(reader, probes, runner))?;
    let mut heights = qrs_heights(probes, reader.recording.fs);
    if bounds.len() > 1 && heights.iter().all(|&height| height == 0.0) {
        // The heart may have stopped early on.
        heights = qrs_heights(&[reader.read(bounds[0], runner)?], reader.recording.fs);
    }
    let asked = reader.order.iter().position(|&lead| Some(lead) == reader.request.wave_lead);
    Ok(Choice {
        wave_lead: asked.unwrap_or(ranked[0]),
        ranked: without_spoilt(&ranked, probes),
        heights,
    })
}

/// From the lead whose waves are clearest to the least.
fn by_waves(reader: &BlockReader, probes: &[Block], runner: Runner) -> Result<Vec<usize>> {
    let mut ranked: Vec<_> = (0..reader.order.len()).collect();
    if ranked.len() > 1 {
        let share = runner.with_threads(runner.threads() / probes.len());
        let rate = |(): &mut (), at: usize| {
            let (signal, beats) =
                (frontend::signal(&probes[at].leads), probes[at].positions(&probes[at].beats));
            waves::rate_leads(&signal, reader.recording.fs, &beats, &reader.models.waves, share)
        };
        let rated =
            runner.map(probes.len(), || (), rate)?.into_iter().collect::<Result<Vec<_>>>()?;
        let score = |lead: usize| rated.iter().map(|scores| scores[lead]).sum::<f64>();
        ranked.sort_by(|&a, &b| score(b).total_cmp(&score(a)));
    }
    Ok(ranked)
}

/// Leaves out the leads that are noisy in most of `probes`, while a better one is not.
fn without_spoilt(ranked: &[usize], probes: &[Block]) -> Vec<usize> {
    let length: i64 = probes.iter().map(|block| block.own[1] - block.own[0]).sum();
    let is_noisy = |&lead: &usize| {
        2 * probes.iter().map(|it| it.noisy_by_lead[lead].covered(it.own)).sum::<i64>() > length
    };
    let (best, others) = ranked.split_at(ranked.iter().take_while(|it| is_noisy(it)).count());
    best.iter().chain(others.iter().filter(|it| !is_noisy(it))).copied().collect()
}

/// Each lead's, from the reliable beats of `blocks`, or else from the noisy ones.
fn qrs_heights(blocks: &[Block], fs: f64) -> Vec<f64> {
    let beats = |block: &Block, in_noise: bool| {
        let chosen = block.beats.iter().filter(|&&beat| block.noisy.holds(beat) == in_noise);
        block.positions(&chosen.copied().collect::<Vec<_>>())
    };
    let in_noise = blocks.iter().all(|block| beats(block, false).is_empty());
    let chosen: Vec<_> = blocks.iter().map(|block| (block, beats(block, in_noise))).collect();
    let height = |lead: usize| {
        let each = chosen
            .iter()
            .map(|(it, beats)| heights::deflections(&it.leads[lead].view(), fs, beats));
        heights::typical(&each.flatten().collect::<Vec<_>>())
    };
    (0..blocks[0].leads.len()).map(height).collect()
}
