//! One segment: where it comes from, what bounds it, and how its end point moves.

use super::fit::Fit;
use crate::Lead;

/// The length of step 1's segments, in steps. Only these and their parts are fitted from samples.
pub const PIECE_STEPS: usize = 32;
/// Distances below this share of the samples' size are their rounding, and count as none.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// The samples from `start` to `end`, both included.
#[derive(Debug, Clone, Copy)]
pub struct Segment {
    pub start: usize,
    pub end: usize,
    /// The pass that last changed it.
    pub changed_in: usize,
    pub fit: Fit,
    /// The mean square of the samples' rounding.
    pub rounding: f64,
}

impl Segment {
    /// The segment of `samples`, and the index among them at which it would best be split.
    pub fn of(start: usize, samples: &[f64]) -> (Self, usize) {
        let steps = samples.len() - 1;
        let (fit, corner) = Fit::of(samples);
        let grain = ROUNDING * (samples[0].abs() + samples[steps].abs());
        (Self { start, end: start + steps, changed_in: 0, fit, rounding: grain * grain }, corner)
    }

    /// The summed squared distance from the line; infinite if that overflows.
    #[inline]
    pub fn error(&self) -> f64 {
        match self.fit.error {
            error if error < self.rounding * self.fit.count => 0.0,
            error if error.is_nan() => f64::INFINITY,
            error => error,
        }
    }

    #[inline]
    pub fn joined(&self, next: &Self) -> Self {
        let (fit, rounding) = (self.fit.joined(next.fit), self.rounding.max(next.rounding));
        Self { end: next.end, fit, rounding, ..*self }
    }
}

/// What each segment must stay within.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    pub mean_square: f64,
    /// In steps.
    pub longest: usize,
}

impl Limits {
    #[inline]
    pub fn allow(&self, segment: &Segment) -> bool {
        segment.error() <= self.mean_square * segment.fit.count
            && segment.end - segment.start <= self.longest
    }
}

/// Moves the sample that two segments share, a step at a time, for as long as their error falls.
#[inline]
pub fn move_shared_end(
    left: Segment,
    right: Segment,
    lead: &Lead,
    limits: Limits,
) -> Option<[Segment; 2]> {
    let later = |[left, right]: [Segment; 2]| {
        let step = lead.get(left.end + 1) - lead.get(left.end);
        let shrunk = right.fit.reversed().shrunk(-step).reversed();
        [
            Segment { end: left.end + 1, fit: left.fit.grown(step), ..left },
            Segment { start: right.start + 1, fit: shrunk, ..right },
        ]
    };
    let earlier = |[left, right]: [Segment; 2]| {
        let step = lead.get(left.end) - lead.get(left.end - 1);
        let grown = right.fit.reversed().grown(-step).reversed();
        [
            Segment { end: left.end - 1, fit: left.fit.shrunk(step), ..left },
            Segment { start: right.start - 1, fit: grown, ..right },
        ]
    };
    // A segment gives up half of itself at most. That keeps a pass linear in time, and keeps
    // `Fit::shrunk` from magnifying rounding errors more than a few times.
    descend([left, right], (right.end - right.start) / 2, limits, later)
        .or_else(|| descend([left, right], (left.end - left.start) / 2, limits, earlier))
}

#[inline]
fn descend(
    mut pair: [Segment; 2],
    most_steps: usize,
    limits: Limits,
    step: impl Fn([Segment; 2]) -> [Segment; 2],
) -> Option<[Segment; 2]> {
    let error = |[left, right]: &[Segment; 2]| left.fit.error + right.fit.error;
    let shared = pair[0].end;
    for _ in 0..most_steps {
        let next = step(pair);
        if error(&next) < error(&pair) && limits.allow(&next[0]) && limits.allow(&next[1]) {
            pair = next;
        } else {
            break;
        }
    }
    (pair[0].end != shared).then_some(pair)
}

/// One of step 1's segments, with its samples.
pub struct Piece {
    pub start: usize,
    count: usize,
    buffer: [f64; PIECE_STEPS + 1],
}

impl Piece {
    pub fn read(lead: &Lead, start: usize, count: usize) -> Self {
        let mut buffer = [0.0; PIECE_STEPS + 1];
        lead.read(start, &mut buffer[..count]);
        Self { start, count, buffer }
    }

    pub fn samples(&self) -> &[f64] {
        &self.buffer[..self.count]
    }
}

/// Step 1: equal pieces that share their ends. A gap cuts one short, even to a single sample.
pub struct Pieces<'a> {
    lead: &'a Lead<'a>,
    steps: usize,
    next: usize,
    /// Whether the sample at `next` ends the last piece.
    shared: bool,
}

impl<'a> Pieces<'a> {
    pub fn new(lead: &'a Lead<'a>, longest: usize) -> Self {
        Self { lead, steps: longest.clamp(1, PIECE_STEPS), next: 0, shared: false }
    }
}

impl Iterator for Pieces<'_> {
    type Item = Piece;

    fn next(&mut self) -> Option<Piece> {
        loop {
            let start = (self.next..self.lead.len()).find(|&at| self.lead.get(at).is_finite())?;
            let count = (self.steps + 1).min(self.lead.len() - start);
            let mut piece = Piece::read(self.lead, start, count);
            piece.count = 1 + piece.samples()[1..].iter().take_while(|x| x.is_finite()).count();
            let was_shared = std::mem::replace(&mut self.shared, piece.count > 1);
            self.next = start + (piece.count - 1).max(1);
            if piece.count > 1 || !was_shared {
                return Some(piece);
            }
        }
    }
}
