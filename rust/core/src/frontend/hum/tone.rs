//! Fits one tone whose amplitude and phase change slowly, or jump, and subtracts it.
//!
//! A notch filter rings because it takes the QRS complex's own share of that frequency for hum.
//! Here the fit is by weighted least squares, and a cell that holds more than a tone weighs next to
//! nothing, so the tone is carried across the complex from the quiet signal on both sides.

use std::f64::consts::TAU;
use std::ops::{Add, Mul, Range, Sub};

use num_complex::Complex64;

use super::LANES;
use crate::dsp::ranks::median;

const CELL_S: f64 = 0.05;
const FEWEST_IN_CELL: usize = 8;
/// A fit reaches this far to both sides of its cell, or this far to one side.
const BOTH_SIDES_S: f64 = 0.35;
const ONE_SIDE_S: f64 = 0.5;
/// Hum has come or gone if a fit misses more of its power than drift would explain, and a one-sided
/// fit misses this many times less.
const DRIFT_SHARE: f64 = 0.03;
const JUMP: f64 = 5.0;
/// Between these shares of the power at its frequency, a tone goes from ignored to believed.
const BELIEVED: Range<f64> = 0.45..0.65;
/// No cell is taken to be quieter than this share of the swing.
const QUIETEST: f64 = 1e-3;

/// The sums of a least-squares fit of `Re(amplitude * carrier)`, over the known samples.
#[derive(Clone, Copy, Default)]
struct Sums {
    count: f64,
    /// Of the samples times the carrier's conjugate, and of that conjugate's square.
    along: Complex64,
    mirror: Complex64,
    /// The power that a tone of each cell's own explains.
    in_band: f64,
}

pub struct Fit {
    amplitude: Complex64,
    pub explained: f64,
}

impl Fit {
    /// From the fields of [`Sums`].
    pub fn of(count: f64, along: Complex64, mirror: Complex64) -> Self {
        // At half the sampling rate only one phase can be seen; the ridge leaves the other at 0.
        let count = count * (1.0 + 1e-4);
        let determinant = (count * count - mirror.norm_sqr()).max(f64::MIN_POSITIVE);
        let amplitude = (count * along - mirror * along.conj()) * (2.0 / determinant);
        Self { amplitude, explained: (amplitude * along.conj()).re }
    }
}

impl Sums {
    fn fit(&self) -> Fit {
        Fit::of(self.count, self.along, self.mirror)
    }

    /// The mean power at this frequency that one steady tone leaves unexplained.
    fn misfit(&self) -> f64 {
        (self.in_band - self.fit().explained).max(0.0) / self.count
    }
}

impl Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            along: self.along + other.along,
            mirror: self.mirror + other.mirror,
            in_band: self.in_band + other.in_band,
        }
    }
}

impl Mul<f64> for Sums {
    type Output = Self;

    fn mul(self, weight: f64) -> Self {
        Self {
            count: self.count * weight,
            along: self.along * weight,
            mirror: self.mirror * weight,
            in_band: self.in_band * weight,
        }
    }
}

impl Sub for Sums {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

/// A tone of amplitude 1: each cell's start, turned by the cosines and sines within a cell.
struct Carrier {
    starts: Vec<Complex64>,
    cosines: Vec<f64>,
    sines: Vec<f64>,
}

impl Carrier {
    fn new(angle: f64, cell_len: usize, cells: usize) -> Self {
        let turning = |angle: f64| {
            let turn = Complex64::cis(angle);
            std::iter::successors(Some(Complex64::ONE), move |at| Some(at * turn))
        };
        let (cosines, sines) = turning(angle).take(cell_len).map(|at| (at.re, at.im)).unzip();
        Self { starts: turning(angle * cell_len as f64).take(cells).collect(), cosines, sines }
    }

    /// For each cell, the sum of its values times the tone's conjugate.
    #[inline(always)]
    fn demodulate(&self, values: &[f64]) -> Vec<Complex64> {
        let mut sums = self.starts.clone();
        for (sum, values) in sums.iter_mut().zip(values.chunks_exact(self.cosines.len())) {
            let within = Complex64::new(dot(values, &self.cosines), dot(values, &self.sines));
            *sum = (within * *sum).conj();
        }
        sums
    }
}

/// Subtracts the tone of `hz`, unless it is absent or its mean amplitude is under `faintest`
/// swings. Tells whether it did.
#[inline(always)]
pub fn subtract(samples: &mut [f64], fs: f64, hz: f64, swing: f64, faintest: f64) -> bool {
    let cell_len = FEWEST_IN_CELL.max(LANES * (CELL_S * fs / LANES as f64).round() as usize);
    let (angle, cells) = (TAU * hz / fs, samples.len() / cell_len);
    let carrier = Carrier::new(angle, cell_len, cells);
    let (fast, known) = without_slow_waves(samples, angle, swing);
    let along = carrier.demodulate(&fast);
    if 2.0 * along.iter().sum::<Complex64>().norm() < faintest * samples.len() as f64 {
        return false;
    }
    let mirror = Carrier::new(2.0 * angle, cell_len, cells).demodulate(&known);
    let sum_up = |cell: usize| {
        let [fast, known] = [&fast, &known].map(|values| &values[cell * cell_len..][..cell_len]);
        let count = dot(known, known);
        if 2.0 * count <= cell_len as f64 {
            return (Sums::default(), 0.0);
        }
        let sums = Sums { count, along: along[cell], mirror: mirror[cell], in_band: 0.0 };
        let in_band = sums.fit().explained;
        (Sums { in_band, ..sums }, (dot(fast, fast) - in_band).max(0.0) / count)
    };
    let (sums, unrest): (Vec<_>, Vec<_>) = (0..cells).map(sum_up).unzip();
    let running = running_sums(&sums, &unrest);
    let reach = [BOTH_SIDES_S, ONE_SIDE_S].map(|s| (s * fs / cell_len as f64).round() as usize);
    let amplitudes: Vec<_> =
        (0..cells).map(|cell| amplitude_in(cell, &running, reach) * swing).collect();
    take_away(samples, &amplitudes, &carrier);
    amplitudes.iter().any(|&amplitude| amplitude != Complex64::ZERO)
}

/// The amplitude runs straight from the middle of one cell to that of the next.
#[inline(always)]
fn take_away(samples: &mut [f64], amplitudes: &[Complex64], carrier: &Carrier) {
    let cell_len = carrier.cosines.len();
    let (cosines, sines) = (&carrier.cosines[..cell_len], &carrier.sines[..cell_len]);
    for (cell, samples) in samples.chunks_exact_mut(cell_len).enumerate() {
        let [before, own, after] =
            [cell.saturating_sub(1), cell, (cell + 1).min(amplitudes.len() - 1)]
                .map(|at| amplitudes[at] * carrier.starts[cell]);
        let halves = [(0..cell_len / 2, own - before), (cell_len / 2..cell_len, after - own)];
        for (half, change) in halves {
            let step = change / cell_len as f64;
            let first = own + step * (0.5 - (cell_len / 2) as f64);
            for at in half {
                let amplitude = first + step * f64::from(at as i32);
                samples[at] -= amplitude.re * cosines[at] - amplitude.im * sines[at];
            }
        }
    }
}

/// Second differences over half a period, in swings, which keep the tone's amplitude and phase;
/// and 1 where they are known. Both are 0 elsewhere.
#[inline(always)]
fn without_slow_waves(samples: &[f64], angle: f64, swing: f64) -> (Vec<f64>, Vec<f64>) {
    let lag = (TAU / 2.0 / angle).round() as usize;
    let gain = (swing * (1.0 - (angle * lag as f64).cos())).recip();
    let (mut fast, mut known) = (vec![0.0; samples.len()], vec![0.0; samples.len()]);
    let len = samples.len() - 2 * lag;
    let [before, own, after] = [0, lag, 2 * lag].map(|first| &samples[first..][..len]);
    let (fast_inside, known_inside) = (&mut fast[lag..][..len], &mut known[lag..][..len]);
    for at in 0..len {
        let value = (own[at] - 0.5 * (before[at] + after[at])) * gain;
        let is_known = value.abs() < f64::INFINITY;
        fast_inside[at] = if is_known { value } else { 0.0 };
        known_inside[at] = if is_known { 1.0 } else { 0.0 };
    }
    (fast, known)
}

/// The weighted sums of the cells before each cell, and of all. `unrest` is the mean power that
/// each cell has besides its tone.
fn running_sums(cells: &[Sums], unrest: &[f64]) -> Vec<Sums> {
    let floor = median(unrest.iter().copied().filter(|&unrest| unrest > 0.0)) + QUIETEST.powi(2);
    let mut running = Vec::with_capacity(cells.len() + 1);
    running.push(Sums::default());
    for (cell, &sums) in cells.iter().enumerate() {
        // The edge of a complex may look like a tone, but the cell beside it does not.
        let beside = unrest[cell.saturating_sub(1)] + unrest[(cell + 1).min(cells.len() - 1)];
        running.push(running[cell] + sums * (floor / (floor + unrest[cell] + 0.1 * beside)));
    }
    running
}

/// The length is a multiple of `LANES`.
#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (a, b) = (a.as_chunks::<LANES>().0, &b.as_chunks::<LANES>().0[..a.len() / LANES]);
    let mut sums = [0.0; LANES];
    for group in 0..a.len() {
        for lane in 0..LANES {
            sums[lane] += a[group][lane] * b[group][lane];
        }
    }
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}

fn amplitude_in(cell: usize, running: &[Sums], [both_sides, one_side]: [usize; 2]) -> Complex64 {
    let around = |before: usize, after: usize| {
        running[(cell + after + 1).min(running.len() - 1)] - running[cell.saturating_sub(before)]
    };
    let centred = around(both_sides, both_sides);
    let (mut best, misfit) = (centred, centred.misfit());
    if misfit * centred.count > DRIFT_SHARE * centred.in_band {
        let mut least = misfit / JUMP;
        for side in [around(one_side, 0), around(0, one_side)] {
            // A side with a cell or two fits anything.
            if side.count > 0.25 * centred.count && side.misfit() < least {
                (best, least) = (side, side.misfit());
            }
        }
    }
    let fit = best.fit();
    let belief = (fit.explained / best.in_band - BELIEVED.start) / (BELIEVED.end - BELIEVED.start);
    if belief > 0.0 && fit.amplitude.is_finite() {
        fit.amplitude * belief.min(1.0)
    } else {
        Complex64::ZERO
    }
}
