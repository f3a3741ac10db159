//! Finds like beats, and lines them up to a fraction of a sample.
//!
//! Two complexes are slid along each other, and are alike if their slopes agree at the best lag.
//! Each beat is linked once to the nearest like beat on either side, and the stages follow those
//! links.

pub(crate) mod slide;

use std::ops::Range;

use fearless_simd::{dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;
use slide::{Fit, LAGS, NO_LAG};

use super::windows::{MARK, RATE_HZ, Window, Windows};
use crate::{Result, Runner, Signal, simd};

/// The rises, each over two steps, that a link compares: 80 ms on either side of the mark.
const RISES: usize = 20;
/// The first level that is read for them, and how many are.
const FIRST: usize = MARK - RISES / 2 - NO_LAG;
const READ: usize = RISES + LAGS + 2;
/// The least correlation of like beats.
const ALIKE: f32 = 0.85;
/// A like beat is sought among this many on each side, within this time.
pub const CANDIDATES: usize = 4;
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
    /// `marks` are rising positions in `signal`.
    pub fn find(signal: &Signal, fs: f64, marks: &[usize], runner: Runner) -> Result<Self> {
        let (windows, count) = (Windows::cut(signal, fs, marks, runner)?, marks.len());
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

    /// The like beats within `reach_s` before `beat` (side 0) or after it, link by link, with their
    /// lags from it.
    #[inline(always)]
    pub fn chain(
        &self,
        beat: usize,
        side: usize,
        reach_s: f64,
    ) -> impl Iterator<Item = (usize, f32)> {
        let (marks, reach) = (&self.windows.marks, (reach_s * self.windows.fs) as usize);
        let next = move |&(at, lag): &(usize, f32)| {
            self.links[at][side].map(|link| (link.beat, lag + link.lag))
        };
        let is_near = move |&(other, _): &(usize, f32)| marks[other].abs_diff(marks[beat]) <= reach;
        std::iter::successors(next(&(beat, 0.0)), next).take_while(is_near)
    }

    /// How like its neighbours a beat is, from 0 to 2.
    #[inline(always)]
    pub fn typicality(&self, beat: usize) -> f32 {
        let [before, after] = self.links[beat].map(|link| link.map_or(0.0, |it| it.correlation));
        before + after
    }

    /// Those of the rising `beats` that have their commonest shape, with their lags from the first.
    pub(crate) fn commonest(&self, beats: &[usize]) -> Vec<(usize, f32)> {
        // Each shape's beats, and for each of `beats` its shape and its lag.
        let (mut shapes, mut places) =
            (Vec::<Vec<(usize, f32)>>::new(), Vec::<(usize, f32)>::new());
        for &beat in beats {
            let mut earlier = self.chain(beat, 0, f64::MAX).take_while(|it| it.0 >= beats[0]);
            let linked = earlier.find_map(|(other, lag)| {
                beats.binary_search(&other).ok().map(|at| (places[at].0, places[at].1 + lag))
            });
            // A chain that noise or a run has broken is joined to its beginning.
            let rejoined = || {
                let mut recurring = shapes.iter().enumerate().filter(|(_, it)| it.len() > 1);
                recurring.find_map(|(shape, members)| {
                    let (last, its_lag) = members[members.len() - 1];
                    Some((shape, its_lag + self.lag(beat, last)?))
                })
            };
            let (shape, lag) = linked.or_else(rejoined).unwrap_or((shapes.len(), 0.0));
            shapes.resize(shapes.len().max(shape + 1), Vec::new());
            shapes[shape].push((beat, lag));
            places.push((shape, lag));
        }
        shapes.into_iter().rev().max_by_key(Vec::len).unwrap_or_default()
    }

    /// That of a link from `beat` to `other`, if they are alike.
    fn lag(&self, beat: usize, other: usize) -> Option<f32> {
        let fit = dispatch!(simd::level(), simd => {
            let [own, other] = [beat, other].map(|it| rises(simd, &self.windows, it..it + 1));
            compare(simd, &own, &other)
        });
        Some(fit?.lag * (self.windows.fs / RATE_HZ) as f32)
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
    use crate::Samples;

    #[test]
    fn links_pass_over_another_shape_and_measure_a_misplaced_mark() {
        let complex = |at: f64, height: f64| height * (-0.5 * (at / 4.0).powi(2)).exp();
        let height = |beat: i32| if beat == 2 { -1.0 } else { 1.0 };
        let sample = |at: i32| complex(f64::from(at % 300 - 150), height(at / 300));
        let samples: Vec<_> = (0..1500).map(sample).collect();
        let signal = Signal::interleaved(Samples::F64(&samples), 1);
        let marks = [150, 450, 750, 1054, 1350];
        let like = LikeBeats::find(&signal, 360.0, &marks, Runner::SERIAL).unwrap();

        let after: Vec<_> = like.chain(0, 1, 9.0).map(|(beat, lag)| (beat, lag.round())).collect();
        assert_eq!(after, [(1, 0.0), (3, 4.0), (4, 0.0)]);
        assert!(like.links[2].iter().all(Option::is_none));
        let commonest = like.commonest(&[0, 1, 2, 3, 4]);
        let commonest: Vec<_> = commonest.iter().map(|it| (it.0, it.1.round())).collect();
        assert_eq!(commonest, [(0, 0.0), (1, 0.0), (3, -4.0), (4, 0.0)]);
    }
}
