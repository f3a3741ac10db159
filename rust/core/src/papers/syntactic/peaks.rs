//! Spells a polyline in the paper's symbols, and finds its peaks with the paper's automaton.

use std::ops::Range;

use super::stretches;

/// The symbol of a segment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Slope {
    Flat,
    Rise,
    Fall,
}

/// The paper's states s, z, p and n.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum State {
    Start,
    Zero,
    Positive,
    Negative,
}

/// The paper's transition function. Its final state T is the end of the string.
#[rustfmt::skip]
const TRANSITIONS: [[State; 3]; 4] = {
    use State::{Negative as N, Positive as P, Zero as Z};
    [
        //       0  /  \
        /* s */ [Z, P, N],
        /* z */ [Z, P, N],
        /* p */ [Z, P, N],
        /* n */ [Z, P, N],
    ]
};

/// In the order of [`Slope`].
const SLOPE_SYMBOLS: [u8; 3] = *b"0/\\";
/// Inside the baseline band, above it and below it.
const HEIGHT_SYMBOLS: [u8; 3] = *b"*+-";
const GAP_SYMBOL: u8 = b' ';

#[derive(Debug, Clone, Copy)]
pub struct Tolerances {
    /// The steepest slope that is flat, in amplitude for each unit of position.
    pub slope: f64,
    /// The half-width of the band around zero in which no apex lies.
    pub baseline: f64,
}

/// The peaks in order, each positive or negative as its amplitude is.
#[derive(Debug, Default)]
pub struct Peaks {
    pub onset: Vec<f64>,
    pub apex: Vec<f64>,
    pub offset: Vec<f64>,
    pub amplitude: Vec<f64>,
    /// An ASCII symbol for each segment.
    pub slope_string: Vec<u8>,
    /// An ASCII symbol for each vertex.
    pub baseline_string: Vec<u8>,
}

/// Parses vertices with rising positions. One whose amplitude is not finite is a gap.
pub fn parse(positions: &[f64], amplitudes: &[f64], tolerances: Tolerances) -> Peaks {
    assert_eq!(positions.len(), amplitudes.len());
    let mut peaks = Peaks {
        slope_string: vec![GAP_SYMBOL; positions.len().saturating_sub(1)],
        baseline_string: vec![GAP_SYMBOL; positions.len()],
        ..Peaks::default()
    };
    let polyline = Polyline { x: positions, y: amplitudes, tolerances };
    for stretch in stretches(amplitudes) {
        for vertex in stretch.clone() {
            let side = side_of(amplitudes[vertex], tolerances.baseline);
            peaks.baseline_string[vertex] = HEIGHT_SYMBOLS[side];
        }
        polyline.parse_stretch(stretch, &mut peaks);
    }
    peaks
}

/// 0 within `tolerance` of zero, 1 above and 2 below.
fn side_of(value: f64, tolerance: f64) -> usize {
    usize::from(value > tolerance) + 2 * usize::from(value < -tolerance)
}

/// Where one flank gives way to its opposite: a vertex, or the vertices of the flats between them.
#[derive(Debug, Clone, Copy)]
struct Turn {
    first: usize,
    last: usize,
    /// 1 at a top, -1 at a bottom, and 0 at the end of a stretch.
    sign: f64,
}

struct Polyline<'a> {
    x: &'a [f64],
    y: &'a [f64],
    tolerances: Tolerances,
}

impl Polyline<'_> {
    /// Runs the automaton. A peak is `L 0* R` or `R 0* L`: state p, any z, then n, or the reverse.
    fn parse_stretch(&self, vertices: Range<usize>, peaks: &mut Peaks) {
        let edge = |vertex| Turn { first: vertex, last: vertex, sign: 0.0 };
        let (mut before, mut turn) = (edge(vertices.start), edge(vertices.start));
        let mut state = State::Start;
        // State z forgets the flank that led to it, so that is kept beside the automaton.
        let (mut flank, mut flank_end) = (State::Start, vertices.start);
        for segment in vertices.start..vertices.end - 1 {
            let symbol = self.slope(segment);
            peaks.slope_string[segment] = SLOPE_SYMBOLS[symbol as usize];
            state = TRANSITIONS[state as usize][symbol as usize];
            if state == State::Zero {
                continue;
            }
            if state != flank && flank != State::Start {
                let sign = if flank == State::Positive { 1.0 } else { -1.0 };
                let after = Turn { first: flank_end, last: segment, sign };
                self.add_if_peak(before, turn, after, peaks);
                (before, turn) = (turn, after);
            }
            (flank, flank_end) = (state, segment + 1);
        }
        self.add_if_peak(before, turn, edge(vertices.end - 1), peaks);
    }

    fn slope(&self, segment: usize) -> Slope {
        let rise = self.y[segment + 1] - self.y[segment];
        let flat_rise = self.tolerances.slope * (self.x[segment + 1] - self.x[segment]);
        [Slope::Flat, Slope::Rise, Slope::Fall][side_of(rise, flat_rise)]
    }

    /// A turn is a peak if its middle lies beyond the band. It reaches its neighbours at most.
    #[inline]
    fn add_if_peak(&self, before: Turn, turn: Turn, after: Turn, peaks: &mut Peaks) {
        let Self { x, y, tolerances } = *self;
        let apex = (x[turn.first] + x[turn.last]) / 2.0;
        let left = turn.first + x[turn.first + 1..=turn.last].partition_point(|&at| at <= apex);
        let (right, amplitude) = if x[left] < apex && left < turn.last {
            let share = (apex - x[left]) / (x[left + 1] - x[left]);
            (left + 1, y[left] + share * (y[left + 1] - y[left]))
        } else {
            (left, y[left])
        };
        let is_beyond = |height: f64| turn.sign * height > tolerances.baseline;
        if !is_beyond(amplitude) {
            return;
        }

        // The peak ends at `vertex` if that is in the band, or else where it crosses zero.
        let end_at = |vertex: usize, inner: usize| {
            if !is_beyond(-y[vertex]) {
                return x[vertex];
            }
            x[inner] + (x[vertex] - x[inner]) * (y[inner] / (y[inner] - y[vertex]))
        };
        let onset = (before.first..left + 1).rev().find(|&vertex| !is_beyond(y[vertex]));
        let offset = (right..after.last + 1).find(|&vertex| !is_beyond(y[vertex]));
        peaks.onset.push(onset.map_or(x[before.last], |vertex| end_at(vertex, vertex + 1)));
        peaks.apex.push(apex);
        peaks.offset.push(offset.map_or(x[after.first], |vertex| end_at(vertex, vertex - 1)));
        peaks.amplitude.push(amplitude);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flat_top_gives_its_middle_and_opposite_peaks_meet_at_zero() {
        let tolerances = Tolerances { slope: 0.1, baseline: 1.0 };
        let peaks = parse(&[0.0, 2.0, 6.0, 10.0, 12.0], &[0.0, 6.0, 6.0, -2.0, 0.0], tolerances);
        assert_eq!(peaks.slope_string, b"/0\\/");
        assert_eq!(peaks.baseline_string, b"*++-*");
        assert_eq!([peaks.onset, peaks.apex, peaks.offset], [[0.0, 9.0], [4.0, 10.0], [9.0, 12.0]]);
    }
}
