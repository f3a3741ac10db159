//! Finds like beats, and lines them up to a fraction of a sample.
//!
//! Two complexes are slid along each other, and are alike if their slopes correlate well at the best
//! lag. Each beat is linked to the nearest like beat on either side.

use fearless_simd::{dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::windows::{MARK, RATE_HZ, Window, Windows};
use crate::{Result, Runner, simd};

/// The rises, each over two steps, that are compared: 80 ms on either side of the mark.
const RISES: usize = 20;
/// All lags are tried in one vector, from this many steps early on.
const EARLIEST: usize = 7;
const LAGS: usize = 16;
/// The first level that is read, and how many are.
const FIRST: usize = MARK - RISES / 2 - EARLIEST;
const READ: usize = RISES + LAGS + 1;
/// The least correlation of like beats.
const ALIKE: f32 = 0.85;
/// A like beat is sought among this many on each side, within this time.
const CANDIDATES: usize = 4;
pub const LINK_S: f64 = 4.0;
/// The commonest shape of some beats is sought among this many of them.
const TRIED: usize = 9;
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
            let mut links = vec![[None; 2]; near.len()];
            for apart in 1..=CANDIDATES {
                for (early, late) in near.clone().zip(near.start + apart..near.end) {
                    let (one, other) = (early - near.start, late - near.start);
                    if (links[one][1].is_none() || links[other][0].is_none())
                        && (windows.marks[late] - windows.marks[early]) as f64
                            <= LINK_S * windows.fs
                        && let Some(back) = link(&windows, late, early)
                    {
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

    /// Those of `beats` that have their commonest shape, each with its link to one that has.
    ///
    /// Chains would not do, since fusion beats lead from one shape to another.
    pub fn commonest(&self, beats: &[usize]) -> Vec<(usize, Link)> {
        let tried: Vec<_> = spread(beats, TRIED).copied().collect();
        let mut support = [0.0; TRIED];
        for one in 0..tried.len() {
            for other in 0..one {
                let found = link(&self.windows, tried[one], tried[other]);
                let correlation = found.map_or(0.0, |link| link.correlation);
                support[one] += correlation;
                support[other] += correlation;
            }
        }
        let best = (0..tried.len()).max_by(|&a, &b| support[a].total_cmp(&support[b]));
        let linked = |&beat: &usize| Some((beat, link(&self.windows, beat, tried[best?])?));
        beats.iter().filter_map(linked).collect()
    }
}

/// Up to `most` of the items, at even steps.
pub fn spread<T>(items: &[T], most: usize) -> impl Iterator<Item = &T> + Clone {
    let count = items.len().min(most);
    (0..count).map(move |at| &items[(2 * at + 1) * items.len() / (2 * count)])
}

/// None if the two beats differ.
fn link(windows: &Windows, from: usize, to: usize) -> Option<Link> {
    let (slid, fixed) = (windows.of(from), windows.of(to));
    let (top, around) = dispatch!(simd::level(), simd => best_lag(simd, slid, fixed))?;
    let (fraction, correlation) = crest(around)?;
    let lag = (top as f32 - EARLIEST as f32 + fraction) * (windows.fs / RATE_HZ) as f32;
    (correlation > ALIKE).then_some(Link { beat: to, lag, correlation })
}

/// The lane at which the leads' mean correlation is highest, and the correlations around it.
#[simd]
fn best_lag<S: Simd>(simd: S, slid: &[Window], fixed: &[Window]) -> Option<(usize, [f32; 3])> {
    let zero = f32x16::splat(simd, 0.0);
    let (mut pooled, mut weights) = (zero, 0.0);
    let is_shown = |window: &Window| {
        let unbroken = window.unbroken();
        unbroken.start <= FIRST && FIRST + READ <= unbroken.end
    };
    for (slid, fixed) in slid.iter().zip(fixed) {
        if !(is_shown(slid) && is_shown(fixed)) {
            continue;
        }
        let (levels, pattern) = (&slid.levels[FIRST..], &fixed.levels[FIRST + EARLIEST..]);
        let (mut products, mut energies, mut own) = ([zero; 2], [zero; 2], [0.0; 2]);
        for pair in 0..RISES / 2 {
            for half in 0..2 {
                let at = 2 * pair + half;
                let rises = f32x16::from_slice(simd, &levels[at + 2..][..LAGS])
                    - f32x16::from_slice(simd, &levels[at..][..LAGS]);
                let rise = pattern[at + 2] - pattern[at];
                products[half] += rises * rise;
                energies[half] += rises * rises;
                own[half] += rise * rise;
            }
        }
        // Below this a complex is flat, and its sums would lose their precision.
        const LEAST: f32 = 1e-30;
        let sizes = (energies[0] + energies[1] + LEAST).sqrt() * (own[0] + own[1] + LEAST).sqrt();
        let correlations = (products[0] + products[1]) / sizes;
        // A lead counts by how little of it is noise.
        let best = correlations.reduce_max().max(0.0);
        let weight = (best / (1.02 - best)).powi(2);
        pooled += correlations * weight;
        weights += weight;
    }
    let mean = pooled / weights;
    let top = mean.simd_eq(mean.reduce_max()).to_bitmask().trailing_zeros() as usize;
    Some((top, *mean.as_slice().get(top.checked_sub(1)?..)?.first_chunk()?))
}

/// The place (from -0.5 to 0.5) and height of the crest of the cosine through three points. At a low
/// rate a parabola would pull each crest towards the middle point.
fn crest([left, middle, right]: [f32; 3]) -> Option<(f32, f32)> {
    let cosine = (left + right) / (2.0 * middle);
    if !(middle > 0.0 && middle >= left.max(right) && cosine.abs() < 1.0) {
        return None;
    }
    let tangent = (right - left) / (2.0 * middle * (1.0 - cosine * cosine).sqrt());
    Some((tangent.atan() / cosine.acos(), middle * (1.0 + tangent * tangent).sqrt()))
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
