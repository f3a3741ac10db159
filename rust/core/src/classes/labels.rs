//! Turns the network's scores into a verdict on each beat.

use std::ops::Range;

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::network::KINDS;
use super::outline::{Outline, Probe};
use super::page::Page;
use super::timing::EARLY;
use crate::simd;

/// A cluster that is this like the largest conducted one has the usual shape.
const ALIKE: f32 = 0.75;
/// So has one that carries the rhythm: it has this many normal beats, and as wide a QRS.
const CARRYING_BEATS: usize = 8;
const OTHER_WIDTH_STEPS: f32 = 4.0;
/// A supraventricular beat is premature unless it is as late as this: then it is an escape.
const ESCAPE: f32 = -0.03;
/// A kind that scores this much less than another has under 2% of its chance.
const NEGLIGIBLE_MARGIN: f32 = 4.0;
/// The share of a beat's margin for a ventricular origin that gives way to its cluster's mean.
const SHARED: f32 = 0.55;
/// No more than this, so that a sure beat stands alone: in one lead, VT may look like sinus rhythm.
const MOST_SHIFT: f32 = 1.2;

/// In the order of the network's scores.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Normal,
    Supraventricular,
    Ventricular,
    Fusion,
    Paced,
    Unknown,
}

use Kind::{Fusion, Normal, Paced, Supraventricular, Unknown, Ventricular};

const ALL: [Kind; KINDS] = [Normal, Supraventricular, Ventricular, Fusion, Paced, Unknown];

/// The classes of ANSI/AAMI EC57: the kinds, with paced and unknown ones as one.
pub const CLASSES: usize = KINDS - 1;

#[derive(Clone, Copy)]
pub struct Verdict {
    /// The beat's kind in the low three bits, and above them whether it is usual, and premature.
    pub code: u8,
    /// The probability of each class, in percent.
    pub percents: [u8; CLASSES],
}

impl Verdict {
    pub const USUAL: u8 = 8;
    pub const PREMATURE: u8 = 16;

    pub fn label(&self) -> char {
        ['N', 'S', 'V', 'F', 'Q', 'Q'][usize::from(self.code % Self::USUAL)]
    }

    pub fn is_paced(&self) -> bool {
        self.code % Self::USUAL == Paced as u8
    }
}

/// What is kept of a page.
pub struct Judged {
    pub verdicts: Vec<Verdict>,
    /// Each beat's index in `groups`.
    pub clusters: Vec<usize>,
    pub groups: Vec<Group>,
}

/// A cluster, and what most of its beats are. Supraventricular beats count as normal.
pub struct Group {
    pub outline: Outline,
    pub kind: Kind,
    pub beats: usize,
}

/// The verdicts on the `own` beats of a page.
pub fn decide(page: &Page, mut scores: Vec<[f32; KINDS]>, own: Range<usize>) -> Judged {
    share_origins(page, &mut scores);
    let is_shown = |beat: usize| page.members[beat].trust.iter().any(|&trust| trust > 0.0);
    let kind = |beat| if is_shown(beat) { kind_of(&scores[beat]) } else { Unknown };
    let mut kinds: Vec<Kind> = (0..page.len()).map(kind).collect();
    let mut tallies = vec![[0; KINDS]; page.clusters.len()];
    for (member, &kind) in page.members.iter().zip(&kinds) {
        tallies[member.cluster][kind as usize] += 1;
    }
    let majorities: Vec<Kind> = tallies.iter().map(majority).collect();
    // A pacemaker makes one shape, so all of a cluster is paced or none of it.
    for (beat, kind) in kinds.iter_mut().enumerate() {
        if majorities[page.members[beat].cluster] == Paced && *kind != Unknown {
            *kind = Paced;
        } else if *kind == Paced && majorities[page.members[beat].cluster] == Normal {
            *kind = Normal;
        }
    }
    let usual = dispatch!(simd::level(), simd => usual_clusters(simd, page, &tallies, &majorities));
    let premature = premature(page, &kinds);

    let mut groups: Vec<Group> = (page.clusters.iter().zip(&majorities))
        .map(|(cluster, &kind)| Group { outline: cluster.outline.clone(), kind, beats: 0 })
        .collect();
    let clusters: Vec<usize> = page.members[own.clone()].iter().map(|it| it.cluster).collect();
    clusters.iter().for_each(|&cluster| groups[cluster].beats += 1);
    let verdict = |(beat, &cluster): (usize, &usize)| {
        let is_usual = usual[cluster] && matches!(kinds[beat], Normal | Supraventricular | Paced);
        let flags =
            u8::from(is_usual) * Verdict::USUAL + u8::from(premature[beat]) * Verdict::PREMATURE;
        let percents = if is_shown(beat) { percents(&scores[beat]) } else { [0; CLASSES] };
        Verdict { code: kinds[beat] as u8 + flags, percents }
    };
    Judged { verdicts: own.zip(&clusters).map(verdict).collect(), clusters, groups }
}

/// Beats of one shape come from one place. The network sees only those nearby, and a rare shape
/// has none there. Fusion beats are left alone, since they fall into either parent's cluster.
fn share_origins(page: &Page, scores: &mut [[f32; KINDS]]) {
    let margin = |&[normal, supraventricular, ventricular, fusion, ..]: &[f32; KINDS]| {
        (ventricular.max(fusion) - normal.max(supraventricular))
            .clamp(-NEGLIGIBLE_MARGIN, NEGLIGIBLE_MARGIN)
    };
    let mut sums = vec![0.0; page.clusters.len()];
    for (member, scores) in page.members.iter().zip(scores.iter()) {
        sums[member.cluster] += margin(scores);
    }
    for (member, scores) in page.members.iter().zip(scores) {
        let mean = sums[member.cluster] / page.clusters[member.cluster].beats as f32;
        scores[Ventricular as usize] +=
            (SHARED * (mean - margin(scores))).clamp(-MOST_SHIFT, MOST_SHIFT);
    }
}

/// First where the beat comes from, and then its kind: that it may be normal or supraventricular
/// is no reason to call it ventricular.
fn kind_of(scores: &[f32; KINDS]) -> Kind {
    let mut pooled = *scores;
    for (one, other) in [(Normal, Supraventricular), (Ventricular, Fusion)] {
        let margin = scores[one as usize] - scores[other as usize];
        if margin.abs() < NEGLIGIBLE_MARGIN {
            let likelier = if margin < 0.0 { other } else { one };
            pooled[likelier as usize] += (-margin.abs()).exp().ln_1p();
        }
    }
    likeliest(&pooled)
}

fn percents(scores: &[f32; KINDS]) -> [u8; CLASSES] {
    let top = scores[likeliest(scores) as usize];
    let mut odds = scores.map(|score| (score - top).exp());
    let per_total = 100.0 / odds.iter().sum::<f32>();
    odds[Paced as usize] += odds[Unknown as usize];
    std::array::from_fn(|class| (odds[class] * per_total + 0.5) as u8)
}

fn likeliest(scores: &[f32; KINDS]) -> Kind {
    ALL[(1..KINDS).fold(0, |best, kind| if scores[kind] > scores[best] { kind } else { best })]
}

fn majority(tally: &[usize; KINDS]) -> Kind {
    let mut votes = tally.map(|beats| beats as f32);
    votes[Normal as usize] += std::mem::take(&mut votes[Supraventricular as usize]);
    likeliest(&votes)
}

/// Posture and electrodes change the usual shape, so several clusters may have it.
#[simd]
fn usual_clusters<S: Simd>(
    simd: S,
    page: &Page,
    tallies: &[[usize; KINDS]],
    majorities: &[Kind],
) -> Vec<bool> {
    let total = |kind: Kind| tallies.iter().map(|tally| tally[kind as usize]).sum::<usize>();
    let is_paced = total(Paced) > total(Normal);
    let mut usual: Vec<bool> = majorities.iter().map(|&kind| is_paced && kind == Paced).collect();
    let conducted = (0..tallies.len()).filter(|&index| majorities[index] == Normal);
    let normal_beats = |index: usize| tallies[index][Normal as usize];
    if let Some(main) = conducted.rev().max_by_key(|&index| normal_beats(index)) {
        let probe = Probe::new(simd, &page.clusters[main].outline);
        // Families do not go by size either.
        let resized = page.clusters[main].outline.clone().at_unit_size();
        let resized_probe = Probe::new(simd, &resized);
        // A cluster of fusion beats holds some normal ones too.
        for index in (0..tallies.len()).filter(|&index| majorities[index] != Paced) {
            let cluster = &page.clusters[index];
            let carries = normal_beats(index) >= CARRYING_BEATS.max(cluster.beats / 2)
                && (cluster.duration - page.clusters[main].duration).abs() <= OTHER_WIDTH_STEPS;
            usual[index] = index == main
                || carries
                || probe.fit(simd, &cluster.outline).likeness >= ALIKE
                || resized_probe.fit(simd, &cluster.outline.clone().at_unit_size()).likeness
                    >= ALIKE;
        }
    }
    usual
}

/// Which ectopic beats come early. In a run, that is against the rhythm before the run.
fn premature(page: &Page, kinds: &[Kind]) -> Vec<bool> {
    let (mut flags, mut expected) = (vec![false; kinds.len()], 0.0f32);
    for (beat, &kind) in kinds.iter().enumerate() {
        let here = page.sinus.before[beat].max(page.sinus.expected(beat));
        expected = if beat > 0 && flags[beat - 1] { expected.max(here) } else { here };
        let lateness = page.intervals.values[beat] - expected;
        flags[beat] = page.intervals.known[beat]
            && match kind {
                Supraventricular => lateness < ESCAPE,
                Ventricular | Fusion => lateness < EARLY,
                Normal | Paced | Unknown => false,
            };
    }
    flags
}
