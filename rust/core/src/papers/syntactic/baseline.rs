//! Subtracts the cubic spline that passes through a lead's knots.

use super::knots::{self, Knot};
use super::stretches;
use crate::Lead;

/// Fills `out` with `lead` less its baseline, and with NaN in the gaps. `beats` are sorted.
pub fn remove(lead: &Lead, fs: f64, beats: &[i64], out: &mut [f64]) {
    lead.read(0, out);
    let mut gap_start = 0;
    for stretch in stretches(out) {
        out[gap_start..stretch.start].fill(f64::NAN);
        gap_start = stretch.end;
        let [first, last] = [stretch.start, stretch.end]
            .map(|edge| beats.partition_point(|&beat| beat < edge as i64));
        let inside = beats[first..last].iter().map(|&beat| beat as usize - stretch.start);
        let knots = knots::find(&out[stretch.clone()], fs, inside);
        subtract_spline(&mut out[stretch], &knots);
    }
    out[gap_start..].fill(f64::NAN);
}

fn subtract_spline(x: &mut [f64], knots: &[Knot]) {
    if let [only] = knots {
        return x.iter_mut().for_each(|value| *value -= only.level);
    }
    let slopes = slopes(knots);
    for (pair, slope) in knots.windows(2).zip(slopes.windows(2)) {
        let (width, chord) = chord(pair);
        let square = (3.0 * chord - 2.0 * slope[0] - slope[1]) / width;
        let cube = (slope[0] + slope[1] - 2.0 * chord) / (width * width);
        subtract_between(x, pair[0].position, pair[1].position, |t| {
            pair[0].level + t * (slope[0] + t * (square + t * cube))
        });
    }

    // Past an outer knot the baseline follows its tangent for one knot interval, then stays level.
    let last = knots.len() - 1;
    let (head, reach) = (knots[0], chord(knots).0);
    subtract_between(x, 0.0, head.position, |t| {
        head.level - slopes[0] * (head.position - t).min(reach)
    });
    let (tail, reach) = (knots[last], chord(&knots[last - 1..]).0);
    subtract_between(x, tail.position, x.len() as f64, |t| {
        tail.level + slopes[last] * t.min(reach)
    });
}

/// Subtracts `curve` of the time since `from`, from the samples at or after it and before `to`.
#[inline]
fn subtract_between(x: &mut [f64], from: f64, to: f64, curve: impl Fn(f64) -> f64) {
    let (first, end) = (from.ceil() as usize, to.ceil() as usize);
    let lead_in = first as f64 - from;
    // Knots are seconds apart at most, so an i32 holds the index, and converts in SIMD registers.
    for (index, value) in x[first..end].iter_mut().enumerate() {
        *value -= curve(lead_in + f64::from(index as i32));
    }
}

/// The width and the slope of the chord between the first two of `knots`.
fn chord(knots: &[Knot]) -> (f64, f64) {
    let width = knots[1].position - knots[0].position;
    (width, (knots[1].level - knots[0].level) / width)
}

/// The slopes at two or more knots that make the curvature continuous and the outer pieces
/// parabolas: a tridiagonal system, solved by elimination.
fn slopes(knots: &[Knot]) -> Vec<f64> {
    let last = knots.len() - 1;
    if last == 1 {
        return vec![chord(knots).1; 2];
    }
    // After elimination, row i says: slope[i] + upper[i] * slope[i + 1] = slopes[i].
    let mut upper = vec![1.0];
    let mut slopes = vec![2.0 * chord(knots).1];
    for (row, three) in knots.windows(3).enumerate() {
        let ((left, left_chord), (right, right_chord)) = (chord(three), chord(&three[1..]));
        let pivot = 2.0 * (left + right) - right * upper[row];
        upper.push(left / pivot);
        slopes
            .push((3.0 * (right * left_chord + left * right_chord) - right * slopes[row]) / pivot);
    }
    slopes.push((2.0 * chord(&knots[last - 1..]).1 - slopes[last - 1]) / (1.0 - upper[last - 1]));
    for row in (0..last).rev() {
        slopes[row] -= upper[row] * slopes[row + 1];
    }
    slopes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_parabola_through_uneven_knots_is_removed_whole() {
        let parabola = |t: f64| 3.0 + 0.02 * t - 1e-4 * t * t;
        let knots = [0.0, 40.5, 61.0, 170.5, 299.0]
            .map(|position| Knot { position, level: parabola(position) });
        let mut x: Vec<f64> = (0..300).map(|t| parabola(f64::from(t))).collect();
        subtract_spline(&mut x, &knots);
        assert!(x.iter().all(|value| value.abs() < 1e-12));
    }
}
