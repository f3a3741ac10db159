//! Finds like beats, and lines them up to a fraction of a sample.
//!
//! Two complexes are slid along each other, and are alike if their slopes agree at the best lag.
//! Each beat is linked to the nearest like beat on either side. Fusion beats lead such a chain from
//! one shape to another, so beats that are further apart are grouped in `clusters` instead.

pub(crate) mod clusters;
pub(crate) mod outline;
pub(crate) mod slide;

use std::ops::Range;

use fearless_simd::{dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;
use outline::{Complex, Gains};
use slide::{Fit, LAGS, NO_LAG};

use super::windows::{MARK, RATE_HZ, Window, Windows};
use crate::{Result, Runner, simd};

/// The rises, each over two steps, that a link compares: 80 ms on either side of the mark.
const RISES: usize = 20;
/// The first level that is read for them, and how many are.
const FIRST: usize = MARK - RISES / 2 - NO_LAG;
const READ: usize = RISES + LAGS + 2;
/// The least correlation of like beats.
const ALIKE: f32 = 0.85;
/// A like beat is sought among this many on each side, within this time.
const CANDIDATES: usize = 4;
pub const LINK_S: f64 = 4.0;
/// The beats of one job.
const JOB: usize = 1024;

/// From one beat to a like one.
#[derive(Clone, Copy)]
pub struct Link {
    pub beat: usize,
    /// The samples from the first beat's mark to the point of its complex that the other's marks.
    pub lag: f32,
    pub correlation: f32,
}

pub struct LikeBeats {
    pub windows: Windows,
    /// Of each beat, to the nearest like one before and after it.
    pub links: Vec<[Option<Link>; 2]>,
}

impl LikeBeats {
    pub fn find(windows: Windows, runner: Runner) -> Result<Self> {
        let count = windows.marks.len();
        let job = |(): &mut (), job: usize| {
            let own = job * JOB..count.min((job + 1) * JOB);
            let near = own.start.saturating_sub(CANDIDATES)..count.min(own.end + CANDIDATES);
            let (level, mut links) = (simd::level(), vec![[None; 2]; near.len()]);
            let rises = dispatch!(level, simd => rises(simd, &windows, near.clone()));
            let of = |row: usize| &rises[row * windows.leads..][..windows.leads];
            for apart in 1..=CANDIDATES {
                for (early, late) in near.clone().zip(near.start + apart..near.end) {
                    let (one, other) = (early - near.start, late - near.start);
                    if (links[one][1].is_none() || links[other][0].is_none())
                        && (windows.marks[late] - windows.marks[early]) as f64
                            <= LINK_S * windows.fs
                        && let Some(fit) =
                            dispatch!(level, simd => compare(simd, of(other), of(one)))
                    {
                        let lag = fit.lag * (windows.fs / RATE_HZ) as f32;
                        let back = Link { beat: early, lag, correlation: fit.likeness };
                        links[one][1].get_or_insert(Link { beat: late, lag: -back.lag, ..back });
                        links[other][0].get_or_insert(back);
                    }
                }
            }
            links[own.start - near.start..own.end - near.start].to_vec()
        };
        let links = runner.map(count.div_ceil(JOB), || (), job)?.concat();
        Ok(Self { windows, links })
    }

    /// The like beats before `beat` (side 0) or after it, link by link, with their lags from it.
    #[inline(always)]
    pub fn chain(&self, beat: usize, side: usize) -> impl Iterator<Item = (usize, f32)> {
        let next = move |&(at, lag): &(usize, f32)| {
            self.links[at][side].map(|link| (link.beat, lag + link.lag))
        };
        std::iter::successors(next(&(beat, 0.0)), next)
    }

    /// Those of `beats` that are in their largest cluster, each with its fit in samples.
    pub(crate) fn commonest(&self, beats: &[usize]) -> Vec<(usize, Fit)> {
        let (windows, leads) = (&self.windows, self.windows.leads);
        let complexes: Vec<_> = beats.iter().flat_map(|&beat| windows.of(beat)).collect();
        if complexes.is_empty() {
            return Vec::new();
        }
        let gains = Gains::of(&complexes, leads);
        let (clusters, members) =
            dispatch!(simd::level(), simd => clusters::find(simd, &complexes, leads, &gains));
        let largest = (0..clusters.len()).rev().max_by_key(|&at| clusters[at].beats);
        let in_samples = |fit: Fit| Fit { lag: fit.lag * (windows.fs / RATE_HZ) as f32, ..fit };
        let own = beats.iter().zip(members).filter(|(_, it)| Some(it.cluster) == largest);
        own.map(|(&beat, member)| (beat, in_samples(member.fit))).collect()
    }
}

impl Complex for &Window {
    fn levels(&self) -> Option<&[f32; outline::LEVELS]> {
        let levels = self.levels[MARK - outline::LEVELS / 2..].first_chunk();
        levels.filter(|_| self.size > 0.0 && shows_complex(self))
    }

    fn unit(&self) -> f64 {
        self.unit
    }
}

/// Up to `most` of the items, at even steps.
pub fn spread<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> + Clone {
    let count = items.len().min(most);
    (0..count).map(move |at| &items[(2 * at + 1) * items.len() / (2 * count)])
}

#[inline(always)]
fn shows_complex(window: &Window) -> bool {
    let unbroken = window.unbroken();
    unbroken.start <= FIRST && FIRST + READ <= unbroken.end
}

/// A beat's rises in one lead, which are taken once for all of its links.
struct Rises {
    values: [f32; READ - 2],
    /// The root of their energy at each lag.
    sizes: [f32; LAGS],
}

#[simd]
fn rises<S: Simd>(simd: S, windows: &Windows, beats: Range<usize>) -> Vec<Option<Rises>> {
    // Below this a complex is flat, and its sums would lose their precision.
    const LEAST: f32 = 1e-30;
    let mut all = Vec::with_capacity(beats.len() * windows.leads);
    for window in beats.flat_map(|beat| windows.of(beat)) {
        let levels = &window.levels[FIRST..][..READ];
        let values = std::array::from_fn(|at| levels[at + 2] - levels[at]);
        all.push(shows_complex(window).then_some(Rises { values, sizes: [0.0; LAGS] }));
    }
    for rises in all.iter_mut().flatten() {
        rises.sizes = (slide::energies(simd, &rises.values, RISES) + LEAST).sqrt().into();
    }
    all
}

/// By the leads' mean correlation; None if the two beats differ.
#[simd]
fn compare<S: Simd>(simd: S, slid: &[Option<Rises>], fixed: &[Option<Rises>]) -> Option<Fit> {
    let (mut pooled, mut weights) = (f32x16::splat(simd, 0.0), 0.0);
    for pair in slid.iter().zip(fixed) {
        let (Some(slid), Some(fixed)) = pair else { continue };
        let products = slide::products(simd, &slid.values, &fixed.values[NO_LAG..][..RISES]);
        let correlations = products / (f32x16::from_slice(simd, &slid.sizes) * fixed.sizes[NO_LAG]);
        // A lead counts by how little of it is noise.
        let best = correlations.reduce_max().max(0.0);
        let weight = (best / (1.02 - best)).powi(2);
        pooled += correlations * weight;
        weights += weight;
    }
    let fit = slide::peak(pooled / weights);
    (fit.likeness > ALIKE && fit.lag.abs() < (NO_LAG - 1) as f32).then_some(fit)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Samples, Signal};

    #[test]
    fn links_pass_over_another_shape_and_measure_a_misplaced_mark() {
        let complex = |at: f64, height: f64| height * (-0.5 * (at / 4.0).powi(2)).exp();
        let height = |beat: i32| if beat == 2 { -1.0 } else { 1.0 };
        let sample = |at: i32| complex(f64::from(at % 300 - 150), height(at / 300));
        let samples: Vec<_> = (0..1500).map(sample).collect();
        let signal = Signal::interleaved(Samples::F64(&samples), 1);
        let windows = Windows::cut(&signal, 360.0, &[150, 450, 750, 1054, 1350], Runner::SERIAL);
        let like = LikeBeats::find(windows.unwrap(), Runner::SERIAL).unwrap();

        let after: Vec<_> = like.chain(0, 1).map(|(beat, lag)| (beat, lag.round())).collect();
        assert_eq!(after, [(1, 0.0), (3, 4.0), (4, 0.0)]);
        assert!(like.links[2].iter().all(Option::is_none));
        let commonest = like.commonest(&[0, 1, 2, 3, 4]);
        assert_eq!(commonest.iter().map(|it| it.0).collect::<Vec<_>>(), [0, 1, 3, 4]);
    }
}
