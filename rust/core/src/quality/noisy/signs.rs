//! The signs of noise in each cell of a lead: its levels against the beats nearby, the detector's
//! doubt, the leads' agreement and the beats' likeness.

use std::ops::Range;

use fearless_simd::{f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::copies;
use crate::beats::Evidence;
use crate::beats::envelope::CELL_POINTS;
use crate::beats::fusion::{SAME_EVENT, Track};
use crate::beats::rhythm::{ABSENT, Event, is_beat};
use crate::beats::vector::{larger, likeness_feature, log_feature, size_at, smaller};

/// The signs of a cell. The first is the share of it in which the lead moves.
const SIGNS: usize = 16;
/// A cell is judged by the mean signs of each of these runs of cells, counted from it.
const WINDOWS: [Range<isize>; 7] = [-14..-4, -4..-1, -1..0, 0..1, 1..2, 2..5, 5..15];
const WINDOW_REACH: usize = 14;
/// The signs in each window, and how many beats the lead has before the cell and after it.
pub const FEATURES: usize = WINDOWS.len() * SIGNS + 2;

/// Levels are measured against the beats in this many cells (16 s) to either side, so that both
/// ends of the longest pause are in sight from its middle.
const GAUGE_REACH: usize = 23;
/// How many cells away the evidence that bears on a cell lies.
pub const REACH: usize = WINDOW_REACH + GAUGE_REACH;
const _: () = assert!((copies::REACH as usize) < GAUGE_REACH * CELL_POINTS);
/// A beat with this logit leaves no doubt.
const SURE: f32 = 10.0;
/// Sums of logarithms are kept as integers of this unit, so that they are exact wherever they start.
const UNIT: f32 = 65536.0;

/// The cells of one lead.
pub struct Cells {
    signs: Vec<[f32; SIGNS]>,
    gauge: Gauge,
}

#[simd]
pub fn of_cells<S: Simd>(simd: S, evidence: &Evidence, lead: usize) -> Cells {
    let track = &evidence.tracks[lead];
    let gauge = Gauge::new(track);
    let mut tallies = vec![Tally::default(); track.cells.len()];
    let cell_of = |event: &Event| event.at as usize / CELL_POINTS;
    let doubt = |event: &Event| larger(1.0 - event.logit.abs() / 6.0, 0.0);
    for (index, candidate) in track.candidates.iter().enumerate() {
        let tally = &mut tallies[cell_of(candidate)];
        tally.own_doubt += doubt(candidate);
        tally.own_beats += f32::from(is_beat(&track.candidates, index));
    }
    for event in evidence.events {
        tallies[cell_of(event)].shared_doubt += doubt(event);
    }
    let usual_sizes: Vec<_> = (0..tallies.len()).map(|cell| gauge.usual_size(cell)).collect();
    let beats = as_this_lead_shows(simd, track, evidence.events);
    let seen = evidence.own.start.saturating_sub(WINDOW_REACH)..evidence.own.end + WINDOW_REACH;
    for (index, beat) in beats.iter().enumerate().filter(|(_, beat)| seen.contains(&cell_of(beat)))
    {
        let (tally, usual) = (&mut tallies[cell_of(beat)], usual_sizes[cell_of(beat)]);
        let copies::Repetition { cosine, residues } =
            copies::repetition(simd, &track.slope, &beats, index);
        let residue = |residue: f32| log_feature(residue / usual + 0.01) + 1.5;
        tally.beats += 1.0;
        tally.unseen += f32::from(beat.logit <= 0.0);
        let signs = [
            2.0 * (1.0 - smaller(beat.logit, SURE) / SURE),
            3.0 - likeness_feature(cosine),
            residue(residues[0]),
            residue(residues[1]),
            unevenness(&beats, index),
        ];
        for (sum, sign) in tally.of_beats.iter_mut().zip(signs) {
            *sum += sign;
        }
    }

    let mut signs = vec![[0.0; SIGNS]; tallies.len()];
    for (cell, points) in track.slope.as_chunks::<CELL_POINTS>().0.iter().enumerate() {
        let moving = points.iter().map(|&value| u32::from(value != 0.0)).sum::<u32>();
        if let Some(measured) = track.cells.get(cell).filter(|_| moving > 0) {
            let tally = &tallies[cell];
            let level = |level: f32| log_feature(level / usual_sizes[cell]);
            let [mean, floor, low, high] = measured.levels.map(level);
            let [unsure, unlike, early, late, uneven] =
                tally.of_beats.map(|sum| sum / larger(tally.beats, 1.0));
            #[rustfmt::skip]
            let row = [
                moving as f32 / CELL_POINTS as f32,
                2.0 * level(measured.peak), 2.0 * mean + 1.5, floor + 1.5, 2.0 * low + 1.5, 2.0 * high + 2.0,
                tally.beats, tally.own_beats - tally.beats, tally.unseen, tally.own_doubt, tally.shared_doubt,
                unsure, unlike, early, late, uneven,
            ];
            signs[cell] = row;
        }
    }
    Cells { signs, gauge }
}

impl Cells {
    pub fn is_dead(&self, cell: usize) -> bool {
        self.signs[cell][0] == 0.0
    }

    /// Fills `rows` with the features of `cells`.
    #[simd]
    pub fn describe<S: Simd>(&self, simd: S, cells: Range<usize>, rows: &mut Vec<[f32; FEATURES]>) {
        rows.resize(cells.len(), [0.0; FEATURES]);
        for (cell, row) in cells.zip(rows) {
            let place = |offset: isize| cell.saturating_add_signed(offset).min(self.signs.len());
            for (window, means) in WINDOWS.iter().zip(row.as_chunks_mut::<SIGNS>().0) {
                let mut sum = f32x16::splat(simd, 0.0);
                for signs in &self.signs[place(window.start)..place(window.end)] {
                    sum += f32x16::from_slice(simd, signs);
                }
                // Dead cells have no signs, and do not count.
                *means = (sum * (1.0 / larger(sum[0], 1.0))).into();
                means[0] = sum[0] / window.len() as f32;
            }
            row[FEATURES - 2..].copy_from_slice(&self.gauge.support(cell));
        }
    }
}

/// What happens in a cell.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// The beats of all leads together, and those of them that this lead does not show.
    beats: f32,
    unseen: f32,
    /// The beats that this lead would give alone.
    own_beats: f32,
    own_doubt: f32,
    shared_doubt: f32,
    /// The sums of the beats' signs.
    of_beats: [f32; 5],
}

/// The beats of all leads together, with this lead's place, size and logit for each.
#[inline(always)]
fn as_this_lead_shows<S: Simd>(simd: S, track: &Track, events: &[Event]) -> Vec<Event> {
    let mut beats = Vec::with_capacity(events.len());
    let mut later = &track.candidates[..];
    for (index, event) in events.iter().enumerate() {
        if !is_beat(events, index) {
            continue;
        }
        later = &later[later.iter().take_while(|it| it.at <= event.at - SAME_EVENT).count()..];
        let near = later.iter().take_while(|it| it.at < event.at + SAME_EVENT);
        beats.push(match near.max_by(|a, b| a.logit.total_cmp(&b.logit)) {
            Some(&own) => own,
            None => Event {
                size: size_at(simd, &track.slope, event.at as usize),
                logit: ABSENT,
                ..*event
            },
        });
    }
    beats
}

/// How far the intervals before and after a beat differ, from 0 to 2.
#[inline(always)]
fn unevenness(beats: &[Event], index: usize) -> f32 {
    let interval = |other: usize| {
        let gap = beats.get(other).map(|other| (other.at - beats[index].at).abs());
        gap.filter(|&gap| gap <= copies::REACH).map(|gap| gap as f32)
    };
    match (interval(index.wrapping_sub(1)), interval(index + 1)) {
        (Some(since), Some(until)) => {
            smaller(6.0 * (since - until).abs() / larger(since + until, 1.0), 2.0)
        }
        _ => 0.0,
    }
}

/// Running sums over the cells, for the usual size of the lead's beats around any of them.
struct Gauge {
    /// Weights, and weighted binary logarithms of sizes.
    sums: Vec<[i64; 2]>,
}

impl Gauge {
    /// A beat weighs up to this much, by how sure it is. Each cell's peak weighs 1, which counts
    /// only where there are no beats.
    const BEAT: f32 = 256.0;

    fn new(track: &Track) -> Self {
        let weighed = |weight: i64, size: f32| match size > 0.0 {
            true => [weight, weight * (size.log2() * UNIT) as i64],
            false => [0, 0],
        };
        let mut sums = vec![[0; 2]];
        sums.extend(track.cells.iter().map(|cell| weighed(1, cell.peak)));
        let mut add = |cell: usize, [weight, log]: [i64; 2]| {
            sums[cell + 1] = [sums[cell + 1][0] + weight, sums[cell + 1][1] + log];
        };
        for beat in track.candidates.iter().filter(|candidate| candidate.logit > 0.0) {
            let weight = Self::BEAT * smaller(beat.logit / SURE, 1.0).powi(2);
            add(beat.at as usize / CELL_POINTS, weighed(weight as i64, beat.size));
        }
        for cell in 1..sums.len() {
            sums[cell] = [sums[cell][0] + sums[cell - 1][0], sums[cell][1] + sums[cell - 1][1]];
        }
        Self { sums }
    }

    #[inline(always)]
    fn within(&self, cells: Range<usize>) -> [i64; 2] {
        let before = |cell: usize| self.sums[cell.min(self.sums.len() - 1)];
        let (start, end) = (before(cells.start), before(cells.end));
        [end[0] - start[0], end[1] - start[1]]
    }

    fn usual_size(&self, cell: usize) -> f32 {
        let [weight, log] = self.within(cell.saturating_sub(GAUGE_REACH)..cell + GAUGE_REACH + 1);
        (log as f32 / (weight.max(1) as f32 * UNIT)).exp2()
    }

    /// How many sure beats lie before the cell and after it, as features.
    #[inline(always)]
    fn support(&self, cell: usize) -> [f32; 2] {
        let feature = |cells| log_feature(self.within(cells)[0] as f32 / Self::BEAT + 0.25);
        [feature(cell.saturating_sub(GAUGE_REACH)..cell), feature(cell + 1..cell + GAUGE_REACH + 1)]
    }
}
