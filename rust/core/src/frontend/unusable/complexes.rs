//! Signs of beats: frames in which the QRS band stands out from the cells around.

use std::ops::Range;

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::frames::{CELL, Frame, Section};
use super::widened;
use crate::simd;

// Durations are in frames.
/// How far a complex, or loud noise, raises the background that its neighbours are measured by.
pub(super) const REACH: usize = 2 * CELL;
/// Half the width of a complex.
pub(super) const FLANK: usize = 3;

/// How many times the background a complex is. Gaussian noise gets there once in some minutes.
pub(super) const COMPLEX: f64 = 4.2;
/// The same for one that needs no company. Lower ones may be chance if they come alone, or in a
/// group no longer than `ISLAND` with as much silence on one side and half as much on the other.
const CLEAR_COMPLEX: f64 = 6.0;
const ISLAND: usize = 7 * CELL;
/// The same for beats deep in noise, which count if `TRAIN` of them come at 40 a minute or more.
const FAINT_COMPLEX: f64 = 3.2;
const TRAIN: usize = 5;
const TRAIN_INTERVAL: usize = 3 * CELL / 2;
/// Less than this share of the raw swing in a band is what the filters let through of mains hum.
pub(super) const LEAKAGE: f64 = 0.01;

/// Frames close together that stand out, and how many times the background the tallest is.
struct Peak {
    first: usize,
    last: usize,
    height: f64,
}

/// The frames of each complex, in order.
pub(super) fn find(section: &Section) -> Vec<Range<usize>> {
    let frames = section.frames;
    let mut peaks = peaks(frames);
    peaks.retain(|peak| {
        !section.flickers(widened(&(peak.first..peak.last + 1), FLANK, frames.len()))
    });
    // A clear beat ends a train, or the noise next to good beats would pass for more of them.
    let trains = peaks.chunk_by(|before, peak| {
        peak.first - before.last <= TRAIN_INTERVAL
            && before.height.max(peak.height) <= CLEAR_COMPLEX
    });
    let likely: Vec<_> = trains
        .flat_map(|train| {
            let in_train = train.len() >= TRAIN;
            train.iter().filter(move |peak| in_train || peak.height > COMPLEX)
        })
        .collect();
    let groups: Vec<_> =
        likely.chunk_by(|before, peak| peak.first - before.last <= REACH).collect();
    let is_credible = |&index: &usize| {
        let group = groups[index];
        let (first, last) = (group[0].first, group[group.len() - 1].last);
        let before = groups[..index].last().map_or(0, |group| group[group.len() - 1].last);
        let after = groups.get(index + 1).map_or(frames.len(), |group| group[0].first);
        let is_island = last - first <= ISLAND
            && (first - before).max(after - last) >= ISLAND
            && (first - before).min(after - last) >= ISLAND / 2;
        group.iter().any(|peak| peak.height > CLEAR_COMPLEX) || group.len() > 1 && !is_island
    };
    let credible = (0..groups.len()).filter(is_credible).flat_map(|index| groups[index]);
    credible.map(|peak| peak.first..peak.last + 1).collect()
}

fn peaks(frames: &[Frame]) -> Vec<Peak> {
    let floors = dispatch!(simd::level(), simd => floors(simd, frames));
    let mut peaks: Vec<Peak> = Vec::new();
    for (cell, members) in frames.chunks(CELL).enumerate() {
        let near = &floors[widened(&(cell..cell + 1), 1, floors.len())];
        let background = near.iter().copied().fold(0.0, f64::max);
        let standing_out = |(_, frame): &(usize, &Frame)| frame.qrs > FAINT_COMPLEX * background;
        for (at, frame) in (cell * CELL..).zip(members).filter(standing_out) {
            let raw = frame.high - frame.low;
            // The window of an outermost frame sees the cut in the signal as a step.
            let is_inside = at >= FLANK && at + FLANK < frames.len();
            if is_inside && raw > 0.0 && frame.qrs > LEAKAGE * raw {
                let height = frame.qrs / background;
                match peaks.last_mut().filter(|peak| at - peak.last < 2 * FLANK) {
                    Some(peak) => (peak.last, peak.height) = (at, peak.height.max(height)),
                    None => peaks.push(Peak { first: at, last: at, height }),
                }
            }
        }
    }
    peaks
}

/// The lower tercile of each cell's QRS band, which lies between the beats even at a fast rate.
#[simd]
fn floors<S: Simd>(_: S, frames: &[Frame]) -> Vec<f64> {
    let mut floors = Vec::with_capacity(frames.len().div_ceil(CELL));
    for cell in frames.chunks(CELL) {
        // The upper halves of floats that are not negative sort as the floats do. Ranking each
        // against all the others needs no branch, and is several times faster than a selection.
        let mut keys = [i32::MAX; CELL];
        for (key, frame) in keys.iter_mut().zip(cell) {
            *key = (frame.qrs.to_bits() >> 32) as i32;
        }
        let mut ranks = [0; CELL];
        for &other in &keys {
            for at in 0..CELL {
                ranks[at] += i32::from(other < keys[at]);
            }
        }
        let mut floor = 0;
        for at in 0..CELL {
            floor = floor.max(if ranks[at] <= cell.len() as i32 / 3 { keys[at] } else { 0 });
        }
        floors.push(f64::from_bits((floor as u64) << 32));
    }
    floors
}
