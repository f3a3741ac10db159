//! How a beat looks in one lead: against the patient's usual beats, its neighbours and its cluster.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::{FLOOR, OF_LEAD, log_ratios, squash};
use crate::classes::page::Page;
use crate::classes::reference::{Reference, SECTION};
use crate::classes::shape::{
    EARLY_P, LATE_P, P_WAVE, QRS_END, QRS_LEVEL, QRS_SLOPE, QRS_START, Shape, T_WAVE, roughness,
};
use crate::dsp::sums::{dot, sum_over_pairs};
use crate::frontend::like_beats::slide;

// The parts of a row.
/// These come again, as `DEVIATIONS` from their mean in the usual beats nearby.
const TRACKED: usize = 16;
const COSINES: usize = 27;
const FORM: usize = 38;
const FROM_NEXT: usize = 44;
const DEVIATIONS: usize = 46;
const CLUSTER: Range<usize> = 62..OF_LEAD - 1;
/// What the next beat has of its likeness to this one: the QRS's distance and the P's cosine.
const TO_PREVIOUS: [usize; 2] = [16, COSINES];

/// The energies of one part of two shapes, and their product.
#[derive(Clone, Copy)]
struct Pair {
    own: f32,
    other: f32,
    product: f32,
}

impl Pair {
    #[inline(always)]
    fn new<S: Simd>(simd: S, own: &Shape, other: &Shape, part: Range<usize>) -> Self {
        Self {
            own: own.energy(simd, part.clone()),
            other: other.energy(simd, part.clone()),
            product: own.dot(simd, other, part),
        }
    }

    #[inline(always)]
    fn cosine(self) -> f32 {
        self.product / ((self.own + FLOOR) * (self.other + FLOOR)).sqrt()
    }

    #[inline(always)]
    fn residual(self) -> f32 {
        self.own + self.other - 2.0 * self.product
    }

    #[inline(always)]
    fn distance(self) -> (f32, f32) {
        (self.residual(), self.own + self.other)
    }

    #[inline(always)]
    fn sizes(self) -> (f32, f32) {
        (self.own, self.other)
    }
}

#[simd]
pub fn rows<S: Simd>(simd: S, page: &Page, lead: usize) -> Vec<[f32; OF_LEAD]> {
    let reference = Reference::new(page, lead);
    let mut of_clusters = Vec::with_capacity(page.clusters.len());
    for cluster in 0..page.clusters.len() {
        of_clusters.push(of_cluster(simd, page, lead, cluster, &reference));
    }
    let mut rows = vec![[0.0; OF_LEAD]; page.len()];
    for (beat, member) in page.members.iter().enumerate() {
        let known = page.disturbances[beat * page.leads + lead].known;
        if known > 0.0 {
            of_beat(simd, page, lead, beat, &reference, &mut rows[beat]);
            rows[beat][CLUSTER].copy_from_slice(&of_clusters[member.cluster]);
            rows[beat][OF_LEAD - 1] = known;
        }
    }
    for beat in 0..rows.len() {
        let next = if beat + 1 < rows.len() { beat + 1 } else { beat };
        for (place, from) in (FROM_NEXT..).zip(TO_PREVIOUS) {
            rows[beat][place] = rows[next][from];
        }
    }
    add_deviations(&mut rows, &reference.weights);
    rows
}

#[inline(always)]
fn of_beat<S: Simd>(
    simd: S,
    page: &Page,
    lead: usize,
    beat: usize,
    reference: &Reference,
    row: &mut [f32; OF_LEAD],
) {
    let (at, member) = (beat * page.leads + lead, &page.members[beat]);
    let (shape, usual) = (&page.shapes[at], &reference.local[beat / SECTION]);
    let neighbour = if beat > 0 { beat - 1 } else { 1.min(page.len() - 1) };
    let previous = &page.shapes[neighbour * page.leads + lead];
    let cluster = &page.profiles[member.cluster].shapes[lead];
    let noise = &page.disturbances[at];

    let slope = Pair::new(simd, shape, usual, QRS_SLOPE);
    let level = Pair::new(simd, shape, usual, QRS_LEVEL);
    let t_wave = Pair::new(simd, shape, usual, T_WAVE);
    let p_wave = Pair::new(simd, shape, usual, P_WAVE);
    let late_p = Pair::new(simd, shape, usual, LATE_P);
    let early_p = Pair::new(simd, shape, usual, EARLY_P);
    let punctual_p = Pair::new(simd, shape, &reference.punctual, P_WAVE);
    let premature_p = Pair::new(simd, shape, &reference.early, P_WAVE);
    let ratios = [
        slope.distance(),
        level.distance(),
        (t_wave.residual(), level.other),
        (p_wave.residual(), p_wave.other),
        (late_p.residual(), late_p.other),
        (early_p.residual(), p_wave.other),
        (punctual_p.residual(), punctual_p.other),
        (premature_p.residual(), punctual_p.residual()),
        Pair::new(simd, shape, previous, P_WAVE).distance(),
        (noise.roughness[0], slope.other),
        (noise.roughness[1], slope.other),
        (noise.drift + 0.01 * slope.other, slope.other),
        (noise.spike, slope.own),
        (level.own, slope.own),
        (roughness(simd, &shape.part(QRS_SLOPE)[2..28]), slope.own),
        p_wave.sizes(),
        Pair::new(simd, shape, previous, QRS_SLOPE).distance(),
        slope.sizes(),
        level.sizes(),
        t_wave.sizes(),
        late_p.sizes(),
        (p_wave.other, slope.other),
        if page.clusters[member.cluster].beats > 1 {
            Pair::new(simd, shape, cluster, QRS_SLOPE).distance()
        } else {
            (1.0, 2.0)
        },
        (Pair::new(simd, shape, cluster, T_WAVE).residual() + 0.003 * level.own, level.own),
        (noise.t_wave + 0.01 * p_wave.other, p_wave.other),
        Pair::new(simd, shape, usual, QRS_START).distance(),
        Pair::new(simd, shape, usual, QRS_END).distance(),
    ];
    log_ratios(ratios, row);

    // A P wave of the usual shape at another distance from the QRS.
    let mut padded = [0.0; 40];
    padded[..8].copy_from_slice(&shape.part(EARLY_P)[8..]);
    padded[8..32].copy_from_slice(shape.part(P_WAVE));
    let moved = slide::peak(slide::products(simd, &padded, usual.part(P_WAVE)));
    let cosines = [
        Pair::new(simd, shape, previous, P_WAVE).cosine(),
        slope.cosine(),
        level.cosine(),
        t_wave.cosine(),
        p_wave.cosine(),
        late_p.cosine(),
        punctual_p.cosine(),
        squash(late_p.product / (late_p.other + FLOOR)),
        squash(Pair { product: moved.likeness, ..p_wave }.cosine()),
        squash(moved.lag.abs()),
        squash(0.5 * moved.lag),
    ];
    row[COSINES..FORM].copy_from_slice(&cosines);
    row[FORM..FROM_NEXT - 1].copy_from_slice(&form(simd, shape));
    row[FROM_NEXT - 1] = member.trust[lead];
}

/// What a complex is like by itself: how its slopes are spread, and where its T wave points.
#[inline(always)]
fn form<S: Simd>(simd: S, shape: &Shape) -> [f32; 5] {
    let slopes = shape.part(QRS_SLOPE);
    let travel = sum_over_pairs(
        simd,
        slopes,
        slopes,
        #[inline(always)]
        |slope, _| slope.abs(),
    );
    let (energy, size) =
        (shape.energy(simd, QRS_SLOPE) + FLOOR, shape.energy(simd, QRS_LEVEL) + FLOOR);
    let area = shape.sum(simd, QRS_LEVEL.start + 4..QRS_LEVEL.start + 28);
    [
        travel * travel / (16.0 * energy),
        (shape.energy(simd, 0..8) / energy).sqrt(),
        (shape.energy(simd, 24..32) / energy).sqrt(),
        area.abs() / (24.0 * size).sqrt(),
        squash(area * shape.sum(simd, T_WAVE) / (8.0 * size)),
    ]
}

/// The mean shape of a cluster has little noise, so it shows differences that one beat does not.
#[inline(always)]
fn of_cluster<S: Simd>(
    simd: S,
    page: &Page,
    lead: usize,
    cluster: usize,
    reference: &Reference,
) -> [f32; CLUSTER.end - CLUSTER.start] {
    let (profile, mut row) = (&page.profiles[cluster], [0.0; CLUSTER.end - CLUSTER.start]);
    let (shape, usual) = (&profile.shapes[lead], &reference.punctual);
    let slope = Pair::new(simd, shape, usual, QRS_SLOPE);
    let level = Pair::new(simd, shape, usual, QRS_LEVEL);
    let t_wave = Pair::new(simd, shape, usual, T_WAVE);
    let late_p = Pair::new(simd, shape, usual, LATE_P);
    let early_p = Pair::new(simd, &reference.early, usual, P_WAVE);
    // Aberrant conduction begins as it always does, and briskly. A ventricular beat begins slowly.
    let own_first = shape.first_slopes(page.clusters[cluster].onset);
    let usual_first = usual.first_slopes(page.clusters[page.main].onset);
    let onset = Pair {
        own: dot(simd, &own_first, &own_first),
        other: dot(simd, &usual_first, &usual_first),
        product: dot(simd, &own_first, &usual_first),
    };
    let ratios = [
        (slope.residual() + 0.01 * slope.own, slope.own + slope.other),
        (level.residual() + 0.01 * level.own, level.own + level.other),
        (t_wave.residual() + 0.01 * level.other, level.other),
        slope.sizes(),
        late_p.sizes(),
        (level.own, slope.own),
        (level.other, slope.other),
        (t_wave.own, level.own),
        (roughness(simd, &shape.part(QRS_SLOPE)[2..28]), slope.own),
        (shape.energy(simd, P_WAVE), early_p.other),
        (shape.energy(simd, EARLY_P), early_p.other),
        onset.sizes(),
        (onset.own, slope.own),
        (early_p.residual() + 0.01 * early_p.other, early_p.other),
    ];
    log_ratios(ratios, &mut row);
    let (own, main) = (form(simd, shape), form(simd, usual));
    let start = Pair::new(simd, shape, usual, QRS_START);
    row[ratios.len()..].copy_from_slice(&[
        slope.cosine(),
        level.cosine(),
        t_wave.cosine(),
        late_p.cosine(),
        start.cosine(),
        profile.p_coherence[lead],
        page.profiles[page.main].p_coherence[lead],
        own[0],
        own[4],
        main[0],
        main[3],
        main[4],
        onset.cosine(),
        early_p.cosine(),
    ]);
    row
}

#[inline(always)]
fn add_deviations(rows: &mut [[f32; OF_LEAD]], weights: &[f32]) {
    // Each section's weighted sums, and last its weight.
    let mut sections = vec![[0.0; TRACKED + 1]; rows.len().div_ceil(SECTION)];
    let mut page = [0.0; TRACKED + 1];
    for (beat, (row, &weight)) in rows.iter().zip(weights).enumerate() {
        let sums = &mut sections[beat / SECTION];
        for at in 0..TRACKED {
            sums[at] += weight * row[at];
        }
        sums[TRACKED] += weight;
    }
    for sums in &sections {
        page.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
    }
    for (section, rows) in rows.chunks_mut(SECTION).enumerate() {
        let mut near = page.map(|total| 2.0 * total / (page[TRACKED] + 1e-6));
        for sums in &sections[section.saturating_sub(1)..sections.len().min(section + 2)] {
            near.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        }
        let means = near.map(|total| total / (near[TRACKED] + 1e-6));
        for row in rows {
            for at in 0..TRACKED {
                row[DEVIATIONS + at] = row[at] - means[at];
            }
        }
    }
}
