//! The convolutional network, in whole numbers. `training/models/rhythm.py` has the same layers.
//!
//! Each lead is brought down to steps on its own. The leads are then averaged, each with a weight
//! that it gives itself at each step. Dilated layers see the nearby beats, and two layers compare
//! each frame with the mean of those before and after it.

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::{CHANNELS, FEATURES, Inputs};
use crate::nn::dilated::{Dilated, Row as Values, WIDTH};
use crate::nn::fixed::{Layer, ONE, ROWS, quantize};
use crate::nn::{Shipped, Weights};
use crate::{Result, simd};

pub const OUTPUTS: usize = 32;

/// Zeros on either side of a layer's values: for what a convolution sees, and a part of a tile.
const MARGIN: usize = 2 * ROWS * WIDTH;
/// What each residual layer sees beside a row: in each lead, on all leads' steps, and on frames.
const IN_LEAD: [Beside; 2] = [Row(1), Row(2)];
const ON_STEPS: [Beside; 2] = [Row(4), Row(1)];
const ON_FRAMES: [Beside; 8] = [Row(1), Row(2), Row(4), Mean(10), Row(8), Mean(64), Row(2), Row(1)];

/// On each side: the row so far away, or the mean of all up to there.
#[derive(Clone, Copy)]
enum Beside {
    Row(usize),
    Mean(usize),
}
use Beside::{Mean, Row};

pub static MODEL: Shipped<Model> =
    Shipped::new("rhythm", include_bytes!("../../weights/rhythm.weights"), Model::read);

enum Residual {
    OfRows(Box<Dilated>),
    /// With the reach of its means.
    OfMeans(Layer<{ 3 * WIDTH }, WIDTH>, usize),
}

pub struct Model {
    filters: Layer<{ 12 * CHANNELS }, 32, { 4 * CHANNELS }>,
    halving: Layer<{ 4 * 32 }, 48, { 2 * 32 }>,
    waves: Layer<{ 3 * 48 }, 48, 48>,
    stepping: Layer<{ 4 * 48 }, WIDTH, { 2 * 48 }>,
    intervals: Layer<FEATURES, WIDTH>,
    in_lead: Vec<Residual>,
    /// Only the first channel is used.
    trust: Layer<WIDTH, 8>,
    on_steps: Vec<Residual>,
    framing: Layer<{ 4 * WIDTH }, WIDTH, { 2 * WIDTH }>,
    on_frames: Vec<Residual>,
    head: Layer<WIDTH, OUTPUTS>,
}

impl Model {
    fn read(weights: &Weights) -> Result<Self> {
        let layer = |name: &str, beside| match beside {
            Row(apart) => Dilated::read(weights, name, apart).map(Box::new).map(Residual::OfRows),
            Mean(reach) => Layer::read(weights, name).map(|it| Residual::OfMeans(it, reach)),
        };
        let stack = |name: &str, besides: &[Beside]| -> Result<_> {
            (0..besides.len()).map(|at| layer(&format!("{name}.{at}"), besides[at])).collect()
        };
        Ok(Self {
            filters: Layer::read(weights, "filters")?,
            halving: Layer::read(weights, "halving")?,
            waves: Layer::read(weights, "waves")?,
            stepping: Layer::read(weights, "stepping")?,
            intervals: Layer::read(weights, "intervals")?,
            in_lead: stack("in_lead", &IN_LEAD)?,
            trust: Layer::read(weights, "trust")?,
            on_steps: stack("on_steps", &ON_STEPS)?,
            framing: Layer::read(weights, "framing")?,
            on_frames: stack("on_frames", &ON_FRAMES)?,
            head: Layer::read(weights, "head")?,
        })
    }

    /// [`OUTPUTS`] logits for each frame.
    pub(super) fn logits(&self, inputs: &Inputs) -> Vec<f32> {
        dispatch!(simd::level(), simd => logits(simd, self, inputs))
    }
}

#[simd]
fn logits<S: Simd>(simd: S, model: &Model, inputs: &Inputs) -> Vec<f32> {
    let mut flow = Flow::default();
    flow.begin(&inputs.intervals);
    let timing = flow.linear(simd, &model.intervals);
    flow.begin(timing.as_flattened());
    let timing = flow.with_margin().to_vec();
    let mut leads = Vec::new();
    for lead in &inputs.leads {
        flow.begin(lead);
        flow.convolve(simd, &model.filters, Onto::Nothing);
        flow.convolve(simd, &model.halving, Onto::Nothing);
        flow.convolve(simd, &model.waves, Onto::Input);
        flow.convolve(simd, &model.stepping, Onto::Other(&timing));
        flow.residuals(simd, &model.in_lead);
        if inputs.leads.len() > 1 {
            leads.push((flow.linear(simd, &model.trust), flow.with_margin()[..flow.len].to_vec()));
        }
    }
    if !leads.is_empty() {
        pool(&leads, &mut flow.values[MARGIN..][..flow.len]);
    }
    flow.residuals(simd, &model.on_steps);
    flow.convolve(simd, &model.framing, Onto::Nothing);
    flow.residuals(simd, &model.on_frames);
    flow.linear(simd, &model.head).into_flattened()
}

/// What a layer's sums are added to.
enum Onto<'a> {
    Nothing,
    Input,
    Other(&'a [i16]),
}

/// The last layer's `len` values between margins of zeros, and room for the next one's.
#[derive(Default)]
struct Flow {
    values: Vec<i16>,
    len: usize,
    next: Vec<i16>,
}

impl Flow {
    #[inline(always)]
    fn begin(&mut self, inputs: &[f32]) {
        let steps = room(&mut self.next, inputs.len());
        steps.iter_mut().zip(inputs).for_each(|(step, &value)| *step = quantize(value));
        self.advance(inputs.len());
    }

    #[inline(always)]
    fn with_margin(&self) -> &[i16] {
        &self.values[MARGIN..self.len + 2 * MARGIN]
    }

    fn advance(&mut self, len: usize) {
        self.next[MARGIN + len..][..MARGIN].fill(0);
        std::mem::swap(&mut self.values, &mut self.next);
        self.len = len;
    }

    #[inline(always)]
    fn linear<S: Simd, const IN: usize, const OUT: usize>(
        &self,
        simd: S,
        layer: &Layer<IN, OUT>,
    ) -> Vec<[f32; OUT]> {
        let mut out = vec![[0.0; OUT]; (self.len / IN).next_multiple_of(ROWS)];
        layer.linear(simd, self.with_margin(), &mut out);
        out.truncate(self.len / IN);
        out
    }

    /// A row for each `STEP` values, which sees as far before them as after.
    #[inline(always)]
    fn convolve<S: Simd, const IN: usize, const OUT: usize, const STEP: usize>(
        &mut self,
        simd: S,
        layer: &Layer<IN, OUT, STEP>,
        onto: Onto,
    ) {
        let (rows, input) = (self.len / STEP, &self.values[MARGIN - (IN - STEP) / 2..]);
        let residual = match onto {
            Onto::Nothing => None,
            Onto::Input => Some(&self.values[MARGIN..]),
            Onto::Other(values) => Some(values),
        };
        let out = room(&mut self.next, rows.next_multiple_of(ROWS) * OUT);
        layer.rectified(simd, input, residual, out);
        self.advance(rows * OUT);
    }

    /// Residual layers in turn, each of which sees a row and what is beside it.
    #[inline(always)]
    fn residuals<S: Simd>(&mut self, simd: S, layers: &[Residual]) {
        let (tiled, mut seen) = ((self.len / WIDTH).next_multiple_of(ROWS), Vec::new());
        for layer in layers {
            let (own, out) = (&self.values[MARGIN..], room(&mut self.next, tiled * WIDTH));
            let rows = own[..self.len].as_chunks().0;
            match layer {
                Residual::OfRows(layer) => layer.rectified(simd, rows, out.as_chunks_mut().0),
                Residual::OfMeans(layer, reach) => {
                    seen.resize(tiled, [[0; WIDTH]; 3]);
                    between_means(rows, *reach, &mut seen);
                    layer.rectified(simd, seen.as_flattened().as_flattened(), Some(own), out);
                }
            }
            self.advance(self.len);
        }
    }
}

fn room(buffer: &mut Vec<i16>, len: usize) -> &mut [i16] {
    buffer.resize(buffer.len().max(len + 2 * MARGIN), 0);
    &mut buffer[MARGIN..][..len]
}

/// The mean of the leads' values, weighted by the softmax of their trust.
#[inline(always)]
fn pool(leads: &[(Vec<[f32; 8]>, Vec<i16>)], means: &mut [i16]) {
    const SHARE_BITS: u32 = 14;
    let mut weights = Vec::new();
    for (step, mean) in means.as_chunks_mut::<WIDTH>().0.iter_mut().enumerate() {
        let top = leads.iter().map(|(trust, _)| trust[step][0]).fold(f32::MIN, f32::max);
        weights.clear();
        weights.extend(leads.iter().map(|(trust, _)| (trust[step][0] - top).exp()));
        let (total, mut sums) = (weights.iter().sum::<f32>(), [0; WIDTH]);
        for ((_, values), weight) in leads.iter().zip(&weights) {
            let share = (weight / total * (1 << SHARE_BITS) as f32) as i32;
            for (sum, &value) in sums.iter_mut().zip(&values[WIDTH * step..][..WIDTH]) {
                *sum += share * i32::from(value);
            }
        }
        mean.iter_mut().zip(sums).for_each(|(mean, sum)| *mean = (sum >> SHARE_BITS) as i16);
    }
}

/// Each row between two means: of itself with the `reach` rows before it, and with those after.
#[inline(always)]
fn between_means(rows: &[Values], reach: usize, seen: &mut [[Values; 3]]) {
    seen.iter_mut().zip(rows).for_each(|(seen, row)| seen[1] = *row);
    for side in [0, 2] {
        let place = |nth: usize| if side == 0 { nth } else { rows.len() - 1 - nth };
        let mut sums = [0; WIDTH];
        for nth in 0..rows.len() {
            let share = ((nth.min(reach) as f32 + 1.0) * f32::from(ONE)).recip();
            let leaving = nth.checked_sub(reach).map_or([0; WIDTH], |nth| rows[place(nth)]);
            let (entering, mean) = (rows[place(nth)], &mut seen[place(nth)][side]);
            for channel in 0..WIDTH {
                sums[channel] += i32::from(entering[channel]);
                mean[channel] = quantize(sums[channel] as f32 * share);
                sums[channel] -= i32::from(leaving[channel]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_is_of_the_rows_that_there_are() {
        let rows = [10, 20, 60, 100].map(|value| [value; WIDTH]);
        let mut seen = [[[0; WIDTH]; 3]; 4];
        between_means(&rows, 2, &mut seen);
        let firsts = seen.map(|taps| taps.map(|tap| tap[0]));
        assert_eq!(firsts, [[10, 10, 30], [15, 20, 60], [30, 60, 80], [60, 100, 100]]);
    }
}
