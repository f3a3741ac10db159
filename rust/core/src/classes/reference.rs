//! Finds the patient's own conducted beats, against which all are measured.
//!
//! Size alone would choose the ventricular beats where they are the more frequent. So clusters are
//! also rated as a reader would: conducted beats are on time, narrow, and follow a P wave.

use fearless_simd::Simd;
use fearless_simd_macros::simd;

use super::MAX_LEADS;
use super::clusters::{Cluster, Member};
use super::outline::Probe;
use super::page::Page;
use super::shape::{Mean, P_WAVE, QRS_LEVEL, QRS_SLOPE, Shape};
use super::timing::{Intervals, log2};

/// Beats that share one local reference.
pub const SECTION: usize = 32;
/// What is left of a section's weight in the next.
const FADE: f32 = 0.55;

/// What a cluster's beats have in common.
pub struct Profile {
    pub shapes: [Shape; MAX_LEADS],
    /// The share of the energy before the QRS that repeats from beat to beat, in each lead.
    pub p_coherence: [f32; MAX_LEADS],
    /// Means, against the typical interval: of the one before, its distance from that mean, and
    /// the one after.
    pub before: f32,
    pub scatter: f32,
    pub after: f32,
    /// Means of the interval before, and of its change from the one before that.
    pub interval: f32,
    pub change: f32,
    /// The shares of its beats that seem early, and that follow one of its own.
    pub early: f32,
    pub sustained: f32,
    /// The logarithm of its levels' size over its slopes', which grows with the QRS's width.
    pub breadth: f32,
    /// How much it looks conducted, in doublings of the odds.
    pub merit: f32,
    /// With the main cluster.
    pub likeness: f32,
    /// How much its beats count in the reference, from 0 to 1.
    pub usual: f32,
}

#[derive(Clone)]
struct Sums {
    shapes: [Mean; MAX_LEADS],
    p_energy: [f32; MAX_LEADS],
    squared_trust: [f32; MAX_LEADS],
    /// In the order in which `profile` names them.
    timing: [f32; 7],
}

/// Each cluster's profile, and the index of the main one.
#[simd]
pub fn profiles<S: Simd>(
    simd: S,
    clusters: &[Cluster],
    members: &[Member],
    shapes: &[Shape],
    intervals: &Intervals,
) -> (Vec<Profile>, usize) {
    let empty = Sums {
        shapes: [Mean::EMPTY; MAX_LEADS],
        p_energy: [0.0; MAX_LEADS],
        squared_trust: [0.0; MAX_LEADS],
        timing: [0.0; 7],
    };
    let mut sums = vec![empty; clusters.len()];
    for (beat, shapes) in shapes.chunks(shapes.len() / members.len()).enumerate() {
        let (member, own) = (&members[beat], intervals.at(beat, 0));
        let sums = &mut sums[member.cluster];
        for (lead, (shape, &trust)) in shapes.iter().zip(&member.trust).enumerate() {
            sums.shapes[lead].add(shape, trust);
            sums.p_energy[lead] += trust * shape.energy(simd, P_WAVE);
            sums.squared_trust[lead] += trust * trust;
        }
        let before = (own - intervals.typical[beat]).clamp(-1.0, 1.0);
        let timing = [
            before,
            before * before,
            (intervals.at(beat, 1) - intervals.typical[beat]).clamp(-1.0, 1.0),
            own,
            (own - intervals.at(beat, -1)).abs().min(0.3),
            f32::from(intervals.seems_early(beat)),
            f32::from(beat > 0 && members[beat - 1].cluster == member.cluster),
        ];
        sums.timing.iter_mut().zip(timing).for_each(|(sum, value)| *sum += value);
    }
    let mut profiles = Vec::with_capacity(clusters.len());
    for (sums, cluster) in sums.iter().zip(clusters) {
        profiles.push(profile(simd, sums, cluster));
    }
    let odds = |index: usize| profiles[index].merit + log2(clusters[index].beats as f32);
    let main = (0..clusters.len()).max_by(|&a, &b| odds(a).total_cmp(&odds(b))).unwrap_or(0);
    let (probe, best) = (Probe::new(simd, &clusters[main].outline), profiles[main].merit);
    for (profile, cluster) in profiles.iter_mut().zip(clusters) {
        profile.likeness = probe.fit(simd, &cluster.outline).likeness;
        let recurs = (cluster.beats as f32 / clusters[main].beats.clamp(1, 8) as f32).min(1.0);
        let resembles = (5.0 * (profile.likeness - 0.75)).max(0.0);
        profile.usual = (recurs * (profile.merit - best + resembles).exp2()).min(1.0);
    }
    (profiles, main)
}

#[inline(always)]
fn profile<S: Simd>(simd: S, sums: &Sums, cluster: &Cluster) -> Profile {
    let shapes = [sums.shapes[0].shape(), sums.shapes[1].shape(), sums.shapes[2].shape()];
    let (mut p_coherence, mut levels, mut slopes) = ([0.0; MAX_LEADS], 1e-9, 1e-9);
    for (lead, shape) in shapes.iter().enumerate() {
        let weight = sums.shapes[lead].weight;
        if weight > 0.0 {
            // The mean of unrelated waves keeps this share of their energy.
            let chance = sums.squared_trust[lead] / weight / weight;
            let kept = weight * shape.energy(simd, P_WAVE) / sums.p_energy[lead].max(1e-12);
            p_coherence[lead] = ((kept - chance) / (1.1 - chance)).clamp(0.0, 1.0);
            levels += weight * shape.energy(simd, QRS_LEVEL);
            slopes += weight * shape.energy(simd, QRS_SLOPE);
        }
    }
    let [before, square, after, interval, change, early, sustained] =
        sums.timing.map(|sum| sum / cluster.beats.max(1) as f32);
    let breadth = 0.5 * log2(levels / slopes);
    // An early beat's "P wave" is the T wave before it, as is that of a tachycardia.
    let tachycardia = (-1.0 - interval).max(0.0);
    let p_wave = p_coherence.iter().fold(0.0, |best: f32, &lead| best.max(lead))
        * (1.0 - early)
        * (1.0 - 4.0 * tachycardia).max(0.0);
    let merit = 2.0 * p_wave
        - 4.0 * early
        - 6.0 * tachycardia
        - 2.5 * breadth
        - 2.5 * log2(cluster.duration.max(10.0));
    Profile {
        shapes,
        p_coherence,
        before,
        scatter: (square - before * before).max(0.0).sqrt(),
        after,
        interval,
        change,
        early,
        sustained,
        breadth,
        merit,
        likeness: 0.0,
        usual: 0.0,
    }
}

/// One lead's mean shapes of the usual beats.
pub struct Reference {
    /// Of those on time near each section.
    pub local: Vec<Shape>,
    /// Of all that are on time, and of all that are early.
    pub punctual: Shape,
    pub early: Shape,
    /// How much each beat counts among those on time.
    pub weights: Vec<f32>,
}

impl Reference {
    #[inline(always)]
    pub fn new(page: &Page, lead: usize) -> Self {
        let mut sections = vec![Mean::EMPTY; page.len().div_ceil(SECTION)];
        let (mut punctual, mut early) = (Mean::EMPTY, Mean::EMPTY);
        let mut weights = vec![0.0; page.len()];
        for (beat, member) in page.members.iter().enumerate() {
            let (shape, profile) =
                (&page.shapes[beat * page.leads + lead], &page.profiles[member.cluster]);
            if !page.intervals.seems_early(beat) {
                weights[beat] = profile.usual * member.trust[lead];
                sections[beat / SECTION].add(shape, weights[beat]);
            } else if profile.likeness > 0.8 {
                early.add(shape, member.trust[lead]);
            }
        }
        punctual.add(&page.profiles[page.main].shapes[lead], 0.01);
        for section in &sections {
            punctual.include(section, 1.0);
        }
        let punctual = punctual.shape();
        early.add(&punctual, 2.0);

        let mut near = sections.clone();
        for index in 1..near.len() {
            let earlier = near[index - 1].clone();
            near[index].include(&earlier, FADE);
        }
        let (mut local, mut later) = (vec![Shape::ZERO; near.len()], Mean::EMPTY);
        for index in (0..near.len()).rev() {
            near[index].include(&later, FADE);
            // Where no beat is usual, as in a long run, the page's mean takes over.
            near[index].add(&punctual, 2.0);
            local[index] = near[index].shape();
            sections[index].include(&later, FADE);
            later = sections[index].clone();
        }
        Self { local, punctual, early: early.shape(), weights }
    }
}
