//! Split and merge: approximates a lead by line segments that share their end points.
//!
//! 1. Cut the lead into equal segments. 2. Fit a line to each. 3. Split those that fit too badly.
//! 4. Move the end points to lower the error. 5. Merge neighbours while the tolerance holds.

mod fit;
mod segment;
mod summed;

use self::segment::{Limits, Pieces, Segment};
use crate::{Lead, Result, Runner};

/// Steps 4 and 5 make work for each other, so they take turns, at most this many times.
const MOST_ROUNDS: usize = 4;
/// Steps 4 and 5 run after this many pieces, while their samples are still in the cache.
const BLOCK_PIECES: usize = 512;
/// This many segments stay open to change by the next block.
const OPEN_SEGMENTS: usize = 256;

/// What the tolerance bounds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    /// The RMS distance of each segment's samples from their line.
    Rms,
    /// The squared distances summed over all segments, as in the paper.
    Summed,
}

/// The end points of the segments, none of which is more than `longest` (1 or more) steps long.
pub fn split_and_merge(
    lead: &Lead,
    tolerance: f64,
    rule: Rule,
    longest: usize,
    runner: Runner,
) -> Result<Vec<i64>> {
    let mut vertices = Vec::new();
    let segments = match rule {
        Rule::Rms => {
            let limits = Limits { mean_square: tolerance * tolerance, longest };
            by_blocks(lead, limits, runner, &mut vertices)?
        }
        Rule::Summed => summed::segments(lead, tolerance, longest, runner)?,
    };
    add_vertices(&segments, &mut vertices);
    Ok(vertices)
}

/// All five steps under a bound on each segment. Gives the last segments, which were left open.
fn by_blocks(
    lead: &Lead,
    limits: Limits,
    runner: Runner,
    vertices: &mut Vec<i64>,
) -> Result<Vec<Segment>> {
    let mut pieces = Pieces::new(lead, limits.longest).peekable();
    let mut chain = Chain { segments: Vec::new(), pass: 0 };
    while pieces.peek().is_some() {
        runner.check()?;
        let closed = chain.segments.len().saturating_sub(OPEN_SEGMENTS);
        add_vertices(&chain.segments[..closed], vertices);
        chain.segments.drain(..closed);
        for piece in pieces.by_ref().take(BLOCK_PIECES) {
            chain.split(piece.start, piece.samples(), limits);
        }
        for _ in 0..MOST_ROUNDS {
            chain.move_end_points(lead, limits);
            if !chain.merge(limits) {
                break;
            }
        }
    }
    Ok(chain.segments)
}

fn add_vertices(segments: &[Segment], vertices: &mut Vec<i64>) {
    for end in segments.iter().flat_map(|segment| [segment.start as i64, segment.end as i64]) {
        if vertices.last() != Some(&end) {
            vertices.push(end);
        }
    }
}

/// Segments in order. Neighbours share an end point unless a gap lies between them.
struct Chain {
    segments: Vec<Segment>,
    /// Counts the passes of steps 4 and 5, which alternate.
    pass: usize,
}

impl Chain {
    /// Steps 2 and 3. The bound is on each segment, so it does not matter which is split first.
    fn split(&mut self, start: usize, samples: &[f64], limits: Limits) {
        let (segment, corner) = Segment::of(start, samples);
        if samples.len() <= 2 || limits.allow(&segment) {
            self.segments.push(Segment { changed_in: self.pass, ..segment });
        } else {
            self.split(start, &samples[..=corner], limits);
            self.split(start + corner, &samples[corner..], limits);
        }
    }

    /// Step 4.
    fn move_end_points(&mut self, lead: &Lead, limits: Limits) {
        self.pass += 1;
        for index in 1..self.segments.len() {
            let pair = &mut self.segments[index - 1..=index];
            if is_open(&pair[0], &pair[1], self.pass)
                && let Some(moved) = segment::move_shared_end(pair[0], pair[1], lead, limits)
            {
                pair.copy_from_slice(&moved.map(|one| Segment { changed_in: self.pass, ..one }));
            }
        }
    }

    /// Step 5. Says whether anything merged.
    fn merge(&mut self, limits: Limits) -> bool {
        self.pass += 1;
        let count = self.segments.len();
        let mut kept = 0;
        for index in 0..count {
            let mut right = self.segments[index];
            while let Some(left) = self.segments[..kept].last()
                && is_open(left, &right, self.pass)
                && let both = left.joined(&right)
                && limits.allow(&both)
            {
                right = Segment { changed_in: self.pass, ..both };
                kept -= 1;
            }
            self.segments[kept] = right;
            kept += 1;
        }
        self.segments.truncate(kept);
        kept < count
    }
}

/// Whether two segments touch, and one has changed since the last pass of this kind saw them.
fn is_open(left: &Segment, right: &Segment, pass: usize) -> bool {
    left.end == right.start && left.changed_in.max(right.changed_in) + 2 >= pass
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Error, Samples};

    fn vertices(samples: &[f64], rule: Rule, runner: Runner) -> Result<Vec<i64>> {
        split_and_merge(&Lead::new(Samples::F64(samples)), 1e-9, rule, usize::MAX, runner)
    }

    #[test]
    fn corners_and_the_edges_of_gaps_are_the_only_vertices() {
        let mut samples: Vec<f64> = (0..300).map(|i| (f64::from(i) - 77.0).abs()).collect();
        samples[200..210].fill(f64::NAN);
        samples[211] = f64::NAN;
        for rule in [Rule::Rms, Rule::Summed] {
            let found = vertices(&samples, rule, Runner::SERIAL);
            assert_eq!(found, Ok(vec![0, 77, 199, 210, 212, 299]));
        }
    }

    #[test]
    fn a_stop_request_ends_the_work() {
        for rule in [Rule::Rms, Rule::Summed] {
            let found = vertices(&[0.0; 100], rule, Runner::new(1, &|| true));
            assert_eq!(found, Err(Error::Interrupted));
        }
    }
}
