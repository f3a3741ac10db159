//! What is kept of each beat, in the compact form that lets weeks fit in memory.

use std::ops::Range;

use super::labels::Labels;
use crate::classes::CLASSES;
use crate::waves::Waves;
use crate::waves::points::POINTS;

pub const TICKS_A_SAMPLE: i64 = 32;

/// The waves of one lead. NaN is unknown, and so is a shape of 0.
#[derive(Default)]
pub struct WaveColumns {
    /// In samples from the beat.
    pub points: [Vec<f32>; POINTS],
    pub levels: [Vec<f32>; 4],
    pub shapes: [Vec<u8>; 3],
}

impl WaveColumns {
    /// `marks` are the positions from which the points count.
    pub fn of(waves: &Waves, marks: &[i64], is_known: impl Fn(usize) -> bool) -> Self {
        let mut columns = Self::default();
        for (row, &mark) in marks.iter().enumerate() {
            let (points, levels, shapes) = match is_known(row) {
                true => (waves.points[row], waves.levels[row], waves.shapes[row]),
                false => ([f64::NAN; _], [f64::NAN; _], [0; _]),
            };
            push(&mut columns.points, points.map(|point| (point - mark as f64) as f32));
            push(&mut columns.levels, levels.map(|level| level as f32));
            push(&mut columns.shapes, shapes);
        }
        columns
    }

    pub fn append(&mut self, later: &Self, rows: &Range<usize>) {
        append(&mut self.points, &later.points, rows);
        append(&mut self.levels, &later.levels, rows);
        append(&mut self.shapes, &later.shapes, rows);
    }
}

#[derive(Default)]
pub struct BeatColumns {
    pub sample: Vec<i64>,
    /// Its time, in [`TICKS_A_SAMPLE`].
    pub tick: Vec<i64>,
    /// Whether a long interval before it may be a pause.
    pub quiet: Vec<bool>,
    pub waves: WaveColumns,
    pub labels: Labels,
    /// 0 is the commonest, and -1 is none.
    pub family: Vec<i32>,
    /// In percent.
    pub confidence: Vec<u8>,
}

/// The classifier's probability of N, S, V, F and Q, in percent.
pub type Percents = [u8; CLASSES];

impl BeatColumns {
    /// The families that are left are numbered again, from the commonest.
    pub fn retain(&mut self, kept: &[bool]) {
        let Self { sample, tick, quiet, waves, labels, family, confidence: _ } = self;
        let Labels { label, own_label, usual_shape, premature, paced, escape } = labels;
        retain([sample, tick], kept);
        retain([quiet, usual_shape, premature, paced, escape], kept);
        retain(waves.points.iter_mut().chain(&mut waves.levels), kept);
        retain(&mut waves.shapes, kept);
        retain([label, own_label], kept);
        retain([&mut *family], kept);

        let mut counts = vec![0; family.iter().max().map_or(0, |&last| (last + 1) as usize)];
        family.iter().filter(|&&it| it >= 0).for_each(|&it| counts[it as usize] += 1);
        let rank = |own: usize| {
            let is_ahead = |&other: &usize| (counts[other], own) > (counts[own], other);
            (0..counts.len()).filter(is_ahead).count() as i32
        };
        let ranks: Vec<_> = (0..counts.len()).map(rank).collect();
        family.iter_mut().filter(|it| **it >= 0).for_each(|it| *it = ranks[*it as usize]);
    }
}

pub fn retain<'a, T: 'a>(columns: impl IntoIterator<Item = &'a mut Vec<T>>, kept: &[bool]) {
    for column in columns {
        let mut kept = kept.iter();
        column.retain(|_| kept.next() == Some(&true));
    }
}

fn push<T, const N: usize>(columns: &mut [Vec<T>; N], row: [T; N]) {
    columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
}

fn append<T: Copy>(columns: &mut [Vec<T>], later: &[Vec<T>], rows: &Range<usize>) {
    columns
        .iter_mut()
        .zip(later)
        .for_each(|(column, it)| column.extend_from_slice(&it[rows.clone()]));
}
