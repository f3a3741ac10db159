//! Convolution with a Gaussian and with its first two derivatives.
//!
//! No multiply and add is fused, so every SIMD level gives the same bits.

use fearless_simd::{dispatch, f64x8, prelude::*};
use fearless_simd_macros::simd;

use crate::{Lead, simd};

const LANES: usize = 8;
/// The taps end this many standard deviations from the centre.
const REACH: f64 = 4.0;
/// In samples. The taps are plain central differences by now, and would soon underflow.
const MIN_SIGMA: f64 = 0.1;

/// The weights of the two samples at one distance from the centre.
#[derive(Clone, Copy)]
struct Tap {
    smooth: f64,
    slope: f64,
    bend: f64,
}

pub struct Gaussian {
    /// For distances 1, 2, ... The centre's weight is implied by subtracting it from the others.
    taps: Vec<Tap>,
    padded: Vec<f64>,
}

impl Gaussian {
    /// Taps for `sigma` samples, scaled so that the derivatives of a parabola are exact.
    pub fn new(sigma: f64) -> Self {
        let sigma = sigma.max(MIN_SIGMA);
        let bell: Vec<(f64, f64)> = (1..=(REACH * sigma).ceil() as usize)
            .map(|distance| distance as f64)
            .map(|distance| (distance, (-0.5 * (distance / sigma).powi(2)).exp()))
            .collect();
        let moment = |order| 2.0 * bell.iter().map(|&(k, g)| k.powi(order) * g).sum::<f64>();
        let (area, second, fourth) = (1.0 + moment(0), moment(2), moment(4));
        let variance = second / area;
        let tap = |&(k, g): &(f64, f64)| Tap {
            smooth: g / area,
            slope: k * g / second,
            bend: 2.0 * (k * k - variance) * g / (fourth - variance * second),
        };
        Self { taps: bell.iter().map(tap).collect(), padded: Vec::new() }
    }

    /// Fills `out` with the smoothed samples from `start` on.
    pub fn smooth(&mut self, lead: &Lead, start: usize, out: &mut [f64]) {
        self.load(lead, start, out.len());
        dispatch!(simd::level(), simd => smooth(simd, &self.taps, &self.padded, out));
    }

    /// Fills in the smoothed lead's first and second derivatives, per sample, from `start` on.
    pub fn differentiate(
        &mut self,
        lead: &Lead,
        start: usize,
        slopes: &mut [f64],
        bends: &mut [f64],
    ) {
        self.load(lead, start, slopes.len());
        let Self { taps, padded } = self;
        dispatch!(simd::level(), simd => differentiate(simd, taps, padded, slopes, bends));
    }

    /// Reads `len` samples and the taps' reach around them. Past its ends the lead is turned half
    /// a circle about its end points, so that a straight line stays straight.
    fn load(&mut self, lead: &Lead, start: usize, len: usize) {
        let (radius, last) = (self.taps.len(), lead.len() - 1);
        self.padded.resize(len.next_multiple_of(LANES) + 2 * radius, 0.0);
        let inside = start.saturating_sub(radius)..lead.len().min(start + len + radius);
        let (before, rest) = self.padded.split_at_mut(radius - (start - inside.start));
        let (middle, after) =
            rest[..start - inside.start + len + radius].split_at_mut(inside.len());
        lead.read(inside.start, middle);
        for (slot, distance) in before.iter_mut().rev().zip(1..) {
            *slot = 2.0 * lead.get(0) - lead.get(last.min(distance));
        }
        for (slot, distance) in after.iter_mut().zip(1..) {
            *slot = 2.0 * lead.get(last) - lead.get(last.saturating_sub(distance));
        }
    }
}

#[simd]
fn smooth<S: Simd>(simd: S, taps: &[Tap], padded: &[f64], out: &mut [f64]) {
    for (index, out) in out.chunks_mut(LANES).enumerate() {
        let (centre, pairs) = around(simd, padded, index * LANES, taps.len());
        let (twice, mut sum) = (centre + centre, f64x8::splat(simd, 0.0));
        for (tap, (left, right)) in taps.iter().zip(pairs) {
            let (left, right) = (f64x8::from_slice(simd, left), f64x8::from_slice(simd, right));
            sum += (right + left - twice) * tap.smooth;
        }
        store(centre + sum, out);
    }
}

#[simd]
fn differentiate<S: Simd>(
    simd: S,
    taps: &[Tap],
    padded: &[f64],
    slopes: &mut [f64],
    bends: &mut [f64],
) {
    let vectors = slopes.chunks_mut(LANES).zip(bends.chunks_mut(LANES));
    for (index, (slopes, bends)) in vectors.enumerate() {
        let (centre, pairs) = around(simd, padded, index * LANES, taps.len());
        let twice = centre + centre;
        let (mut slope, mut bend) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
        for (tap, (left, right)) in taps.iter().zip(pairs) {
            let (left, right) = (f64x8::from_slice(simd, left), f64x8::from_slice(simd, right));
            slope += (right - left) * tap.slope;
            bend += (right + left - twice) * tap.bend;
        }
        store(slope, slopes);
        store(bend, bends);
    }
}

/// The vector of samples from `at`, and its neighbours 1, 2, ... samples to the left and right.
#[inline(always)]
fn around<S: Simd>(
    simd: S,
    padded: &[f64],
    at: usize,
    radius: usize,
) -> (f64x8<S>, impl Iterator<Item = (&[f64], &[f64])>) {
    let lefts = padded[at..at + radius - 1 + LANES].windows(LANES).rev();
    let rights = padded[at + radius + 1..at + 2 * radius + LANES].windows(LANES);
    (f64x8::from_slice(simd, &padded[at + radius..][..LANES]), lefts.zip(rights))
}

#[inline(always)]
fn store<S: Simd>(values: f64x8<S>, out: &mut [f64]) {
    if out.len() == LANES {
        values.store_slice(out);
    } else {
        out.copy_from_slice(&values.as_slice()[..out.len()]);
    }
}
