//! Groups beats by the shape of their QRS complex, and lines each up with its group.
//!
//! A cluster grows along the front end's links. Fusion beats can lead such a chain from one shape to
//! another, so each beat must also fit the cluster's template.

use std::cmp::Reverse;

use fearless_simd::Simd;
use fearless_simd_macros::simd;

use super::outline::{Gains, MAX_LEADS, Outline, Probe};
use super::window::Window;
use crate::frontend::like_beats::slide::Fit;

const MAX_TEMPLATES: usize = 20;
/// A template is the mean of its first beats. If it went on moving, fusion beats could lead it from
/// the normal shape to the ventricular one.
const TEMPLATE_BEATS: usize = 48;

// Likenesses.
/// No other template is tried.
const CERTAIN: f32 = 0.94;
/// A clean beat joins a template; a noisy one needs up to `NOISE_ALLOWANCE` less.
const JOINS: f32 = 0.88;
const NOISE_ALLOWANCE: f32 = 0.2;
/// Two templates are one.
const MERGES: f32 = 0.93;
/// Two clusters share their QRS onset, and their time origin.
const SAME_ONSET: f32 = 0.8;
const SAME_ORIGIN: f32 = 0.55;

/// A beat that is like no other is a cluster by itself.
pub struct Cluster {
    pub outline: Outline,
    pub beats: usize,
    /// Steps from its members' aligned marks back to the QRS onset, and from there to the offset.
    pub onset: f32,
    pub duration: f32,
}

#[derive(Clone, Copy)]
pub struct Member {
    pub cluster: usize,
    pub fit: Fit,
    pub trust: [f32; MAX_LEADS],
}

struct Template {
    outline: Outline,
    beats: usize,
    /// The beat that began it.
    founder: usize,
}

/// The clusters, about largest first, and each beat's place in one. `complexes` has every lead of
/// the first beat, then of the second, and so on. `like_before` is as in `Beats`.
#[simd]
pub fn find<S: Simd>(
    simd: S,
    complexes: &[Window],
    like_before: &[u8],
    gains: &Gains,
) -> (Vec<Cluster>, Vec<Member>) {
    let leads = complexes.len() / like_before.len();
    let (templates, mut members) = found_templates(simd, complexes, like_before, gains);
    let templates = merged(simd, templates);
    let mut by_founder = vec![None; members.len()];
    for (index, template) in templates.iter().enumerate() {
        by_founder[template.founder] = Some(index);
    }
    let cluster = |outline| Cluster { outline, beats: 0, onset: 0.0, duration: 0.0 };
    let mut clusters: Vec<_> = templates.iter().map(|it| cluster(it.outline.clone())).collect();
    for (member, complexes) in members.iter_mut().zip(complexes.chunks_exact(leads)) {
        match by_founder[member.cluster] {
            Some(index) if member.fit.likeness >= CERTAIN => member.cluster = index,
            _ => {
                let outline = Outline::new(simd, complexes, gains);
                (member.cluster, member.fit) = best_fit(simd, &outline, &templates);
                if !joins(&outline, member.fit) {
                    (member.cluster, member.fit.lag) = (clusters.len(), 0.0);
                    clusters.push(cluster(outline));
                }
            }
        }
        clusters[member.cluster].beats += 1;
    }
    let origins = line_up(simd, &mut clusters, templates.len());
    for member in &mut members {
        member.fit.lag += origins[member.cluster];
    }
    (clusters, members)
}

/// One pass over the beats. A member's `cluster` is as yet its template's founder.
#[inline(always)]
fn found_templates<S: Simd>(
    simd: S,
    complexes: &[Window],
    like_before: &[u8],
    gains: &Gains,
) -> (Vec<Template>, Vec<Member>) {
    let mut templates: Vec<Template> = Vec::new();
    let mut members: Vec<Member> = Vec::with_capacity(like_before.len());
    for (beat, complexes) in complexes.chunks_exact(complexes.len() / like_before.len()).enumerate()
    {
        let outline = Outline::new(simd, complexes, gains);
        let linked = members.get(beat.wrapping_sub(like_before[beat].into()));
        let followed = linked.and_then(|it| templates.iter().position(|t| t.founder == it.cluster));
        let (mut index, mut fit) = (0, Fit::NONE);
        if let Some(at) = followed {
            (index, fit) = (at, Probe::new(simd, &outline).fit(simd, &templates[at].outline));
        }
        if fit.likeness < CERTAIN {
            (index, fit) = best_fit(simd, &outline, &templates);
        }
        if !joins(&outline, fit) {
            members.push(Member { cluster: beat, fit: Fit::NONE, trust: outline.trust });
            if templates.len() == MAX_TEMPLATES {
                // The smallest and oldest gives way, so that noise cannot use up the room.
                let worth =
                    |index: &usize| 32 * templates[*index].beats + templates[*index].founder;
                templates.remove((MAX_TEMPLATES / 2..MAX_TEMPLATES).min_by_key(worth).unwrap_or(0));
            }
            templates.push(Template { outline, beats: 1, founder: beat });
            continue;
        }
        let template = &mut templates[index];
        members.push(Member { cluster: template.founder, fit, trust: outline.trust });
        template.beats += 1;
        if template.beats <= TEMPLATE_BEATS {
            template.outline.absorb(simd, &outline, fit.lag, 1.0 / template.beats as f32);
        }
        // The largest come first, so that a beat without a link seldom needs more than one.
        if index > 0 && templates[index].beats > templates[index - 1].beats {
            templates.swap(index, index - 1);
        }
    }
    (templates, members)
}

/// The templates that recur, without those that repeat a larger one.
#[inline(always)]
fn merged<S: Simd>(simd: S, mut templates: Vec<Template>) -> Vec<Template> {
    templates.sort_by_key(|template| Reverse(template.beats));
    let mut kept = Vec::new();
    for template in templates {
        if template.beats > 1 && best_fit(simd, &template.outline, &kept).1.likeness < MERGES {
            kept.push(template);
        }
    }
    kept
}

#[inline(always)]
fn best_fit<S: Simd>(simd: S, outline: &Outline, templates: &[Template]) -> (usize, Fit) {
    let (probe, mut best) = (Probe::new(simd, outline), (0, Fit::NONE));
    for (index, template) in templates.iter().enumerate() {
        let fit = probe.fit(simd, &template.outline);
        if fit.likeness > best.1.likeness {
            best = (index, fit);
            if fit.likeness >= CERTAIN {
                break;
            }
        }
    }
    best
}

#[inline(always)]
fn joins(outline: &Outline, fit: Fit) -> bool {
    let trust = outline.trust.iter().fold(0.0, |best: f32, &lead| best.max(lead));
    fit.likeness >= JOINS - NOISE_ALLOWANCE * (1.0 - trust)
}

/// Sets each cluster's extent, and gives the lag that lines it up with a larger one of like shape.
#[inline(always)]
fn line_up<S: Simd>(simd: S, clusters: &mut [Cluster], recurring: usize) -> Vec<f32> {
    let mut origins = vec![0.0; clusters.len()];
    for index in 0..clusters.len() {
        let (larger, rest) = clusters.split_at_mut(index);
        let (before, after) = rest[0].outline.extent();
        let (probe, mut onset) = (Probe::new(simd, &rest[0].outline), before);
        for (other, cluster) in larger.iter().enumerate().take(recurring.min(4)) {
            let fit = probe.fit(simd, &cluster.outline);
            if fit.likeness >= SAME_ORIGIN {
                origins[index] = origins[other] + fit.lag;
                let is_alike = fit.likeness >= SAME_ONSET;
                onset = if is_alike { cluster.onset } else { before + origins[index] };
                break;
            }
        }
        (rest[0].onset, rest[0].duration) = (onset, before + after);
    }
    origins
}
