//! Joins the clusters of all pages into the recording's shape families.

use std::cmp::Reverse;

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::labels::{Group, Judged, Kind};
use super::outline::{Outline, Probe};
use crate::simd;

/// Families that are reported, and that are followed meanwhile.
const MAX_FAMILIES: usize = 48;
const MAX_FOLLOWED: usize = 96;
/// The likeness at which a cluster joins a family. A few beats have a noisier mean, and need less.
const JOINS: f32 = 0.88;
const FEW_JOIN: f32 = 0.75;
const RECURRING_BEATS: usize = 4;
/// Past this many families, shapes that do not recur are mostly noise.
const MAX_WITH_RARE: usize = 6;
const NONE: u32 = u32::MAX;

struct Family {
    id: u32,
    group: Group,
}

#[derive(Default)]
pub struct Families {
    /// Largest first.
    followed: Vec<Family>,
    founded: u32,
    /// The id of each beat's family.
    ids: Vec<u32>,
}

impl Families {
    pub fn add(&mut self, page: &Judged) {
        let ids: Vec<u32> = page.groups.iter().map(|group| self.place(group)).collect();
        self.ids.extend(page.clusters.iter().map(|&cluster| ids[cluster]));
        self.followed.sort_by_key(|family| Reverse(family.group.beats));
    }

    /// Each beat's family: 0 is the largest, and -1 none.
    pub fn finish(self) -> Vec<i64> {
        let mut ranks = vec![-1; self.founded as usize];
        for (rank, family) in self.followed.iter().enumerate().take(MAX_FAMILIES) {
            if rank < MAX_WITH_RARE || family.group.beats >= RECURRING_BEATS {
                ranks[family.id as usize] = rank as i64;
            }
        }
        self.ids.iter().map(|&id| ranks.get(id as usize).copied().unwrap_or(-1)).collect()
    }

    fn place(&mut self, group: &Group) -> u32 {
        if group.beats == 0 || group.kind == Kind::Unknown {
            return NONE;
        }
        let outline = group.outline.clone().at_unit_size();
        let followed = &mut self.followed;
        if let Some(id) = dispatch!(simd::level(), simd => join(simd, followed, group, &outline)) {
            return id;
        }
        if followed.len() == MAX_FOLLOWED {
            // The smallest gives way, and of those the oldest.
            let worth = |index: &usize| (followed[*index].group.beats, followed[*index].id);
            followed.remove((0..MAX_FOLLOWED).min_by_key(worth).unwrap_or(0));
        }
        followed.push(Family { id: self.founded, group: Group { outline, ..*group } });
        self.founded += 1;
        self.founded - 1
    }
}

/// Adds `group` to the largest family of its kind that it is like, and gives that family's id.
#[simd]
fn join<S: Simd>(
    simd: S,
    families: &mut [Family],
    group: &Group,
    outline: &Outline,
) -> Option<u32> {
    let probe = Probe::new(simd, outline);
    let needed = if group.beats < RECURRING_BEATS { FEW_JOIN } else { JOINS };
    for Family { id, group: family } in families {
        if family.kind == group.kind {
            let fit = probe.fit(simd, &family.outline);
            if fit.likeness >= needed {
                family.beats += group.beats;
                family.outline.absorb(
                    simd,
                    outline,
                    fit.lag,
                    group.beats as f32 / family.beats as f32,
                );
                return Some(*id);
            }
        }
    }
    None
}
