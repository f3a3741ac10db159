//! R peaks as the corners of the signal's graph.
//!
//! Time is measured in units of the Gaussian's sigma, and the signal in units that give a typical
//! R peak nearby a curvature of 1. Neither the rate nor the gain then matters.

use std::ops::Range;

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::choice::{Corner, choose_beats};
use super::gaussian::Gaussian;
use super::graph_curvature;
use crate::dsp::ranks::median;
use crate::{Lead, Result, Runner, Samples, Signal, simd};

const SIGMA_S: f64 = 0.016;
/// Faster signals are averaged down by a whole factor, to no less than this.
const WORKING_RATE_HZ: f64 = 250.0;
/// A block holds a beat at any rate above 30 a minute.
const BLOCK_S: f64 = 2.0;
/// The typical R peak is the median of this many blocks' sharpest bends.
const LEVEL_BLOCKS: usize = 7;
/// But it is at least this share of the block's own sharpest bend. On the noise's scale, the corner
/// of a lone beat in a pause would be narrower than a sample.
const MIN_OWN_LEVEL: f64 = 0.2;
const BLOCKS_PER_JOB: usize = 96;

const MIN_CURVATURE: f64 = 0.25;

/// What a lead looks like around one block.
#[derive(Clone, Copy, Default)]
struct Scale {
    /// The second derivative at a typical R peak.
    level: f64,
    /// The level over the mean magnitude of the second derivative.
    contrast: f64,
}

/// The R peaks that all leads share, in rising order.
pub fn detect_beats(signal: &Signal, fs: f64, runner: Runner) -> Result<Vec<usize>> {
    let grid = Grid::new(signal.len(), fs);
    let jobs = grid.blocks().div_ceil(BLOCKS_PER_JOB);
    let corners = runner.map(jobs, || Finder::new(grid), |finder, job| finder.find(signal, job))?;
    Ok(choose_beats(corners.into_iter().flatten(), fs))
}

/// The signal at the working rate, in blocks.
#[derive(Clone, Copy)]
struct Grid {
    /// The caller's samples in one working sample. The other fields count working samples.
    step: usize,
    len: usize,
    block: usize,
    sigma: f64,
}

impl Grid {
    fn new(len: usize, fs: f64) -> Self {
        let step = ((fs / WORKING_RATE_HZ) as usize).max(1);
        let rate = fs / step as f64;
        Self { step, len: len / step, block: (BLOCK_S * rate) as usize, sigma: SIGMA_S * rate }
    }

    fn blocks(&self) -> usize {
        self.len.div_ceil(self.block)
    }

    fn samples(&self, blocks: &Range<usize>) -> Range<usize> {
        blocks.start * self.block..self.len.min(blocks.end * self.block)
    }
}

/// One thread's buffers. They cover a job's blocks and a margin on each side.
struct Finder {
    grid: Grid,
    gaussian: Gaussian,
    averages: Vec<f64>,
    slopes: Vec<f64>,
    bends: Vec<f64>,
    curvature: Vec<f64>,
}

impl Finder {
    fn new(grid: Grid) -> Self {
        let [averages, slopes, bends, curvature] = Default::default();
        Self { grid, gaussian: Gaussian::new(grid.sigma), averages, slopes, bends, curvature }
    }

    fn find(&mut self, signal: &Signal, job: usize) -> Vec<Corner> {
        let grid = self.grid;
        let own = job * BLOCKS_PER_JOB..(job + 1) * BLOCKS_PER_JOB;
        // With this margin no window of levels around the job's blocks meets a cut or its echo.
        let margin = LEVEL_BLOCKS;
        let span = grid.samples(&(own.start.saturating_sub(margin)..own.end + margin));
        let scales = self.mix_leads(signal, &span);

        let curvature = &self.curvature;
        let own = grid.samples(&own);
        let inside = (own.start - span.start).max(1)..(own.end - span.start).min(span.len() - 1);
        let corner = |at: usize| {
            let centre = (span.start + at) as f64 + apex_offset(&curvature[at - 1..=at + 1]);
            let sample = ((centre + 0.5) * grid.step as f64) as usize;
            let Scale { level, contrast } = scales[at / grid.block];
            Corner { sample, sharpness: curvature[at] * level, contrast }
        };
        // Leads cross zero at different times, so their mean has no deep minima to stand above.
        let mixed = signal.leads().len() > 1;
        let is_corner = |&at: &usize| is_peak(curvature, at) && (mixed || is_steep(curvature, at));
        inside.filter(is_corner).map(corner).collect()
    }

    /// Sets `curvature` to the leads' mean magnitude, with the clearer ones weighing far more.
    /// Gives each block's sum of levels and highest contrast.
    fn mix_leads(&mut self, signal: &Signal, span: &Range<usize>) -> Vec<Scale> {
        let Grid { block, sigma, .. } = self.grid;
        let mut joint = vec![Scale::default(); span.len().div_ceil(block)];
        let mut total_weights = vec![0.0; joint.len()];
        self.curvature.clear();
        self.curvature.resize(span.len(), 0.0);
        for lead in signal.leads() {
            self.differentiate(lead, span);
            for (index, scale) in scales(&self.bends, block).into_iter().enumerate() {
                if scale.level == 0.0 {
                    continue;
                }
                joint[index].level += scale.level;
                joint[index].contrast = scale.contrast.max(joint[index].contrast);
                let weight = scale.contrast.powi(4);
                total_weights[index] += weight;
                let share = weight / total_weights[index];
                let at = index * block..span.len().min((index + 1) * block);
                let (slopes, bends) = (&self.slopes[at.clone()], &self.bends[at.clone()]);
                let (mean, gains) = (&mut self.curvature[at], [1.0 / sigma, 1.0]);
                let gains = gains.map(|gain| gain / scale.level);
                dispatch!(simd::level(), simd => blend(simd, slopes, bends, gains, share, mean));
            }
        }
        joint
    }

    /// Sets `slopes` and `bends` over `span`; both are 0 near a missing sample.
    fn differentiate(&mut self, lead: &Lead, span: &Range<usize>) {
        let step = self.grid.step;
        let mut lead = lead.slice(span.start * step..span.end * step);
        if step > 1 {
            let sum = |at: usize| (at * step..(at + 1) * step).map(|at| lead.get(at)).sum::<f64>();
            self.averages.clear();
            self.averages.extend((0..span.len()).map(|at| sum(at) / step as f64));
            lead = Lead::new(Samples::F64(&self.averages));
        }
        self.slopes.resize(span.len(), 0.0);
        self.bends.resize(span.len(), 0.0);
        let block = self.grid.block;
        let blocks = self.slopes.chunks_mut(block).zip(self.bends.chunks_mut(block));
        for (index, (slopes, bends)) in blocks.enumerate() {
            self.gaussian.differentiate(&lead, index * block, slopes, bends);
            for (slope, bend) in slopes.iter_mut().zip(bends) {
                (*slope, *bend) = if bend.is_finite() { (*slope, *bend) } else { (0.0, 0.0) };
            }
        }
    }
}

/// The scale around each block. Flat and missing blocks have no say in their neighbours'.
fn scales(bends: &[f64], block: usize) -> Vec<Scale> {
    let measure = |bends: &[f64]| {
        let (level, sum) = bends.iter().fold((0.0, 0.0), |(level, sum), bend| {
            (if bend.abs() > level { bend.abs() } else { level }, sum + bend.abs())
        });
        Scale { level, contrast: level * bends.len() as f64 / sum }
    };
    let blocks: Vec<Scale> = bends.chunks(block).map(measure).collect();
    let last_first = blocks.len().saturating_sub(LEVEL_BLOCKS);
    let around = |index: usize| {
        let first = index.saturating_sub(LEVEL_BLOCKS / 2).min(last_first);
        let live = || blocks[first..].iter().take(LEVEL_BLOCKS).filter(|scale| scale.level > 0.0);
        Scale {
            level: median(live().map(|scale| scale.level)).max(MIN_OWN_LEVEL * blocks[index].level),
            contrast: median(live().map(|scale| scale.contrast)),
        }
    };
    (0..blocks.len()).map(around).collect()
}

/// Moves `mean` by `share` of the way to the magnitude of one lead's curvature.
#[simd]
fn blend<S: Simd>(
    _: S,
    slopes: &[f64],
    bends: &[f64],
    gains: [f64; 2],
    share: f64,
    mean: &mut [f64],
) {
    for ((mean, slope), bend) in mean.iter_mut().zip(slopes).zip(bends) {
        *mean += share * (graph_curvature(slope * gains[0], bend * gains[1]).abs() - *mean);
    }
}

/// The first half of the thesis's rule: a local maximum above the threshold.
#[inline(always)]
fn is_peak(curvature: &[f64], at: usize) -> bool {
    let peak = curvature[at];
    peak > MIN_CURVATURE && peak > curvature[at - 1] && peak >= curvature[at + 1]
}

/// The second half: at least twice its adjacent minima.
fn is_steep(curvature: &[f64], at: usize) -> bool {
    falls_to_half(curvature[at], curvature[..at].iter().rev())
        && falls_to_half(curvature[at], curvature[at + 1..].iter())
}

fn falls_to_half<'a>(peak: f64, flank: impl Iterator<Item = &'a f64>) -> bool {
    let mut lowest = peak;
    for &value in flank {
        if value > lowest || 2.0 * lowest <= peak {
            break;
        }
        lowest = value;
    }
    2.0 * lowest <= peak
}

/// Where a parabola through three values peaks, from -0.5 to 0.5 if the middle one is highest.
fn apex_offset(three: &[f64]) -> f64 {
    let (rise, fall) = (three[1] - three[0], three[1] - three[2]);
    0.5 * (rise - fall) / (rise + fall)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_corner_is_at_least_twice_both_adjacent_minima() {
        assert!(is_steep(&[0.6, 0.5, 1.0, 0.7, 0.5, 0.6], 2));
        assert!(!is_steep(&[0.0, 0.5, 1.0, 0.6, 0.7, 0.0], 2));
    }
}
