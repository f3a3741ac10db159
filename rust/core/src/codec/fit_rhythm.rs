//! Finds the beats of a chunk, times them to a fraction of a sample, and gives each a template.
//!
//! This is no beat detector: it takes every burst of slope, and keeps those that a template makes
//! cheaper to code. That costs a fraction of detection, and a wrong choice costs only bits.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f32x16};
use fearless_simd_macros::simd;

use super::beat_model::{Beat, MAX_TEMPLATES, PHASES, Rhythm, Window};
use super::fit_shapes::{advance, best_memory};
use super::range::Encoder;
use super::spectrum::ORDERS;
use crate::dsp::sums::{dot, squared_distance};
use crate::{Result, Runner, simd, templates};

/// Rates at which there are beats to find.
const RATES_HZ: std::ops::RangeInclusive<f64> = 50.0..=64_000.0;
/// Faster signals are averaged down to about this.
const WORKING_HZ: f64 = 360.0;
const CELL_S: f64 = 0.022;
/// No two bursts are nearer than this many cells.
const REFRACTORY_CELLS: usize = 10;
/// A burst has this share of the energy of the larger of its neighbours on its weaker side.
const LEAST_SHARE: f32 = 0.12;
/// The QRS complex, in seconds before its middle and in all.
const CORE_S: (f64, f64) = (0.078, 0.2);
/// The shifts, in working samples, at which a template is tried.
const LAGS: usize = 16;

/// Rough shapes that differ by this share of the usual one start as different templates.
const RADIUS: f32 = 0.5;
/// A burst takes about this many bits a lead for each doubling of its squared error.
const BITS_PER_DOUBLING: f32 = 8.0;
/// What a template must save, in each lead.
const TEMPLATE_BITS: f32 = 120.0;
/// A burst that the first template explains but for this share of its energy tries no other.
const GOOD_ENOUGH: f32 = 0.025;

/// A lead's heights, and the size of error that matters in it.
pub struct Guide<'a> {
    pub heights: &'a [i32],
    pub span: u32,
    pub step: f64,
}

/// A burst of slope. Its time is in eighths of a working sample.
#[derive(Clone, Copy)]
struct Burst {
    time: usize,
    template: Option<usize>,
}

/// The guiding leads at the working rate, in steps.
struct Leads {
    values: Vec<Vec<f32>>,
    core: Window,
}

pub fn fit(guides: &[Guide<'_>], fs: f64) -> Result<Rhythm> {
    let Some(len) =
        guides.first().map(|guide| guide.heights.len()).filter(|_| RATES_HZ.contains(&fs))
    else {
        return Ok(Rhythm::default());
    };
    let stride = (fs / WORKING_HZ).round().max(1.0) as usize;
    let rate = fs / stride as f64;
    let values = guides.iter().map(|guide| average_down(guide, stride)).collect();
    let leads = Leads { values, core: window(CORE_S, rate) };
    let (bursts, steepness) = dispatch!(simd::level(), simd => find(simd, &leads, rate))?;
    // A shift is one more coefficient, and is worth knowing to one step, like any other.
    let eighths = PHASES as f64 * 2.3 * stride as f64 / f64::from(steepness).sqrt();
    let coarseness = eighths.log2().round().clamp(0.0, (fs / 16.0).log2().min(7.0)) as u32;
    let beat = |burst: &Burst| {
        let time = (burst.time * stride + (1 << coarseness >> 1)) >> coarseness << coarseness;
        Some(Beat { time, template: burst.template? })
    };
    let mut beats: Vec<_> = bursts.iter().filter_map(beat).collect();
    beats.sort_by_key(|beat| beat.time);
    Ok(rhythm_of(beats, coarseness, fs, len).unwrap_or_default())
}

/// The bursts with their templates, and the energy of the first template's slope.
#[simd]
fn find<S: Simd>(simd: S, leads: &Leads, rate: f64) -> Result<(Vec<Burst>, f32)> {
    let (mut bursts, mut steepness) = (leads.bursts(simd, rate), 0.0);
    if !bursts.is_empty() {
        leads.cluster(&mut bursts)?;
    }
    for _ in 0..2 {
        let templates = leads.mean_slopes(&bursts);
        if let Some(first) = templates.first() {
            steepness = dot(simd, first, first);
        }
        leads.assign(simd, &mut bursts, &templates);
    }
    Ok((bursts, steepness))
}

/// A window of whole vectors.
fn window((before_s, len_s): (f64, f64), rate: f64) -> Window {
    Window {
        before: (before_s * rate) as usize,
        len: ((len_s * rate) as usize).next_multiple_of(8),
    }
}

fn rhythm_of(beats: Vec<Beat>, coarseness: u32, fs: f64, len: usize) -> Option<Rhythm> {
    let gap = |pair: &[Beat]| ((pair[1].time - pair[0].time) >> coarseness) as i32;
    let mut gaps: Vec<_> = beats.windows(2).map(gap).collect();
    let usual = gaps
        .iter()
        .zip(beats.windows(2))
        .filter(|(_, pair)| pair[0].template + pair[1].template == 0);
    let memory = best_memory(&usual.map(|(&gap, _)| gap).collect::<Vec<_>>());
    gaps.sort_unstable();
    let interval_s = f64::from(gaps.get(gaps.len() / 2)? << coarseness) / PHASES as f64 / fs;
    // Together a little more than an interval, so that few gaps are left between beats.
    let before_s = (0.42 * interval_s).clamp(0.1, 0.33);
    let after_s = (0.7 * interval_s).clamp(0.25, 0.7);
    let mut rhythm = Rhythm {
        templates: 1 + beats.iter().map(|beat| beat.template).max()?,
        beats,
        coarseness,
        whole: window((before_s, before_s + after_s), fs),
        core: window(CORE_S, fs),
        // Blocks of about 50 ms.
        order: ((fs / 160.0).log2().round() as usize).min(ORDERS - 1),
        memory,
    };
    rhythm.code(&mut Encoder::new(), len).ok().map(|()| rhythm)
}

fn average_down(guide: &Guide<'_>, stride: usize) -> Vec<f32> {
    let (middle, gain) =
        ((guide.span / 2) as i32, (1.0 / (guide.step * (stride as f64).sqrt())) as f32);
    let value = move |height: &i32| height.wrapping_sub(middle) as f32 * gain;
    if stride == 1 {
        return guide.heights.iter().map(value).collect();
    }
    guide.heights.chunks_exact(stride).map(|heights| heights.iter().map(value).sum()).collect()
}

impl Leads {
    /// The peaks of the energy of the slope, each moved to its centre of mass.
    #[inline(always)]
    fn bursts<S: Simd>(&self, simd: S, rate: f64) -> Vec<Burst> {
        // A difference over 18 ms all but cancels both 50 and 60 Hz.
        let (cell, span) = ((CELL_S * rate).round() as usize, (0.018 * rate).round() as usize);
        let len = self.values[0].len();
        let mut energies = vec![0.0; len.saturating_sub(span) / cell];
        for values in &self.values {
            let later = values.get(span..).unwrap_or_default().chunks_exact(cell);
            for (energy, (early, late)) in
                energies.iter_mut().zip(values.chunks_exact(cell).zip(later))
            {
                *energy += squared_distance(simd, early, late);
            }
        }
        let smooth: Vec<f32> =
            energies.windows(5).map(|e| e[0] + e[4] + 2.0 * (e[1] + e[2] + e[3])).collect();
        let mut peaks: Vec<usize> = Vec::new();
        for (at, &energy) in smooth.iter().enumerate() {
            match peaks.last_mut() {
                Some(last) if at - *last <= REFRACTORY_CELLS => {
                    *last = if energy > smooth[*last] { at } else { *last };
                }
                _ if at > 0 && energy > smooth[at - 1] => peaks.push(at),
                _ => {}
            }
        }
        let highest = |peaks: &[usize]| peaks.iter().map(|&at| smooth[at]).reduce(f32::max);
        let (margin, mut bursts) = (2 * LAGS + 8, Vec::new());
        for (index, &at) in peaks.iter().enumerate() {
            let sides = [
                &peaks[index.saturating_sub(4)..index],
                &peaks[index + 1..(index + 5).min(peaks.len())],
            ];
            let level = sides.into_iter().filter_map(highest).reduce(f32::min).unwrap_or(0.0);
            let cells = &energies[at..at + 5];
            let moment: f32 =
                (0u8..).zip(cells).map(|(place, energy)| f32::from(place) * energy).sum();
            let centre = at as f64 + 0.5 + f64::from(moment / cells.iter().sum::<f32>());
            let sample = (centre * cell as f64) as usize + span / 2;
            let is_inside =
                sample >= self.core.before + margin && sample + self.core.len + margin < len;
            if smooth[at] > LEAST_SHARE * level && is_inside {
                bursts.push(Burst { time: sample * PHASES, template: None });
            }
        }
        bursts
    }

    /// Gives each burst a first template, from its rough shape.
    fn cluster(&self, bursts: &mut [Burst]) -> Result<()> {
        let points = self.core.len / 4;
        let mut rows = Vec::new();
        for burst in bursts.iter() {
            for values in &self.values {
                let fours = values[burst.time / PHASES - self.core.before..].as_chunks::<4>().0;
                let sums = fours[..points].iter().map(|four| four.iter().sum::<f32>());
                let mean = sums.clone().sum::<f32>() / points as f32;
                rows.extend(sums.map(|sum| sum - mean));
            }
        }
        let width = points * self.values.len();
        let norm = |row: &[f32]| row.iter().map(|value| value * value).sum::<f32>().sqrt();
        let mut norms: Vec<_> = rows.chunks_exact(width).map(norm).collect();
        let usual = *norms.select_nth_unstable_by(bursts.len() / 2, f32::total_cmp).1;
        let labels =
            templates::cluster(&rows, width, 2 * MAX_TEMPLATES, RADIUS * usual, Runner::SERIAL)?;
        for (burst, label) in bursts.iter_mut().zip(labels) {
            burst.template = Some(label as usize).filter(|&label| label < MAX_TEMPLATES);
        }
        Ok(())
    }

    /// Appends the slopes of `len` samples of every lead from `first` on.
    #[inline(always)]
    fn slopes(&self, first: usize, len: usize, out: &mut Vec<f32>) {
        out.clear();
        for values in &self.values {
            let (early, late) = (&values[first - 1..][..len], &values[first + 1..][..len]);
            out.extend(early.iter().zip(late).map(|(early, late)| late - early));
        }
    }

    /// The mean slope of each template that has two bursts or more, lead after lead.
    #[inline(always)]
    fn mean_slopes(&self, bursts: &[Burst]) -> Vec<Vec<f32>> {
        /// More bursts than this would hardly change a mean.
        const ENOUGH: usize = 128;
        let Window { before, len } = self.core;
        let (mut means, mut slopes) = (Vec::new(), Vec::new());
        for template in 0..MAX_TEMPLATES {
            let members: Vec<_> =
                bursts.iter().filter(|burst| burst.template == Some(template)).collect();
            if members.len() < 2 {
                continue;
            }
            let taken = members.iter().step_by(members.len().div_ceil(ENOUGH));
            let (mut mean, share) = (vec![0.0; len * self.values.len()], 1.0 / taken.len() as f32);
            for burst in taken {
                self.slopes(burst.time / PHASES - before - 3, len + 7, &mut slopes);
                for (slopes, mean) in slopes.chunks_exact(len + 7).zip(mean.chunks_exact_mut(len)) {
                    advance(slopes, burst.time % PHASES, share, mean);
                }
            }
            means.push(mean);
        }
        means
    }

    /// Gives each burst the template and the time that make it cheapest, among the templates that
    /// save more bits than they take.
    #[inline(always)]
    fn assign<S: Simd>(&self, simd: S, bursts: &mut [Burst], templates: &[Vec<f32>]) {
        let leads = self.values.len() as f32;
        let bits = |error: f32| BITS_PER_DOUBLING * leads * (1.0 + error / leads).log2();
        let (mut options, mut slopes) = (Vec::new(), Vec::new());
        for burst in bursts.iter() {
            let first = burst.time / PHASES - LAGS / 2;
            self.slopes(first - self.core.before, self.core.len + LAGS, &mut slopes);
            let energy = dot(simd, &slopes, &slopes);
            // A beat's time takes some 4 bits, and any template but the first 2 more.
            let bare_bits = bits(energy) - 4.0;
            let mut matches = Matches { bare_bits, with: [(f32::INFINITY, 0); MAX_TEMPLATES] };
            for (index, template) in templates.iter().enumerate() {
                let (error, shift) = best_shift(simd, &slopes, template, self.core.len);
                let label_bits = if index == 0 { 0.0 } else { 2.0 };
                matches.with[index] = (bits(error) + label_bits, first * PHASES + shift);
                if index == 0 && error < GOOD_ENOUGH * energy {
                    break;
                }
            }
            options.push(matches);
        }
        let kept = worthwhile(&options, templates.len(), TEMPLATE_BITS * leads);
        let mut labels = Vec::new();
        for (burst, matches) in bursts.iter_mut().zip(&options) {
            burst.template = matches.best_two(&kept).0;
            if let Some(template) = burst.template {
                burst.time = matches.with[template].1;
                labels.push(template as u32);
            }
        }
        let assigned = bursts.iter_mut().filter_map(|burst| burst.template.as_mut());
        assigned
            .zip(templates::largest_first(&labels))
            .for_each(|(template, rank)| *template = rank as usize);
    }
}

/// The estimated bits of one burst without a template, and its bits and time with each.
struct Matches {
    bare_bits: f32,
    with: [(f32, usize); MAX_TEMPLATES],
}

impl Matches {
    /// The best of the `kept` templates, if any beats none, and the bits that it saves over the
    /// next best choice.
    fn best_two(&self, kept: &[usize]) -> (Option<usize>, f32) {
        let (mut best, mut least, mut second) = (None, self.bare_bits, self.bare_bits);
        for &template in kept {
            let bits = self.with[template].0;
            if bits < least {
                (best, least, second) = (Some(template), bits, least);
            } else {
                second = second.min(bits);
            }
        }
        (best, second - least)
    }
}

/// Drops the template that saves least, until each that is left saves its `cost` in bits.
fn worthwhile(options: &[Matches], count: usize, cost: f32) -> Vec<usize> {
    let mut kept: Vec<_> = (0..count).collect();
    loop {
        let mut savings = [0.0; MAX_TEMPLATES];
        for matches in options {
            if let (Some(template), saved) = matches.best_two(&kept) {
                savings[template] += saved;
            }
        }
        match kept.iter().copied().min_by(|&a, &b| savings[a].total_cmp(&savings[b])) {
            Some(worst) if savings[worst] < cost => kept.retain(|&template| template != worst),
            _ => return kept,
        }
    }
}

/// The least squared error of `template` along `slopes`, and its shift in eighths.
#[inline(always)]
fn best_shift<S: Simd>(simd: S, slopes: &[f32], template: &[f32], len: usize) -> (f32, usize) {
    let mut sums = [f32x16::splat(simd, 0.0); 4];
    for (slopes, template) in slopes.chunks_exact(len + LAGS).zip(template.chunks_exact(len)) {
        for (group, expected) in template.as_chunks::<8>().0.iter().enumerate() {
            let slopes = &slopes[8 * group..][..7 + LAGS];
            for i in 0..8 {
                let errors = f32x16::from_slice(simd, &slopes[i..i + LAGS]) - expected[i];
                sums[i % 4] += errors * errors;
            }
        }
    }
    let errors = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    // A lag at either end has no neighbour there.
    let inner =
        errors + f32x16::from_fn(simd, |lag| if lag % (LAGS - 1) == 0 { f32::MAX } else { 0.0 });
    let lag = (inner.simd_le(inner.reduce_min()).to_bitmask().trailing_zeros() as usize)
        .clamp(1, LAGS - 2);
    // The lowest point of the parabola through three errors.
    let (tilt, bend) =
        (errors[lag - 1] - errors[lag + 1], errors[lag - 1] + errors[lag + 1] - 2.0 * errors[lag]);
    let offset = if bend > 0.0 { (0.5 * tilt / bend).clamp(-0.5, 0.5) } else { 0.0 };
    let error = errors[lag] - 0.5 * offset * (tilt - bend * offset);
    (error.max(0.0), ((lag as f32 + offset) * PHASES as f32 + 0.5) as usize)
}
