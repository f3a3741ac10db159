//! Plateaus and slopes: fitting them to values, and drawing them again.

/// A line shorter than this joins a slope.
const MIN_PLATEAU: usize = 3;
/// Fraction bits of a slope's step. No line has 2^15 samples, so each ends exactly on its value.
const STEP_BITS: u32 = 16;
/// Lines are drawn this many samples at a time, and may overrun their end by as many.
pub const OVERRUN: usize = 16;

/// `length` samples at `value`, or a slope of `-length` samples that ends on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Line {
    pub length: i16,
    pub value: i64,
}

impl Line {
    pub fn samples(&self) -> usize {
        self.length.unsigned_abs().into()
    }

    /// Draws the line at the start of `out`. `previous` is the value of the line before it.
    #[inline(always)]
    pub fn draw(&self, previous: i64, out: &mut [i64]) {
        let (strokes, _) =
            out[..self.samples().next_multiple_of(OVERRUN)].as_chunks_mut::<OVERRUN>();
        if self.length > 0 {
            for stroke in strokes {
                *stroke = [self.value; OVERRUN];
            }
            return;
        }
        // Values have at most 40 bits, so the fixed-point heights have at most 62.
        let step = ((self.value - previous) << STEP_BITS).div_euclid(self.samples() as i64);
        let mut height = (previous << STEP_BITS) + (1 << (STEP_BITS - 1));
        for slot in strokes.as_flattened_mut() {
            height += step;
            *slot = height >> STEP_BITS;
        }
    }
}

/// Appends the lines that stand for `values`, of which there are fewer than 2^15.
///
/// A line grows while its highest and lowest values differ by no more than `threshold`.
pub fn fit(values: &[i64], threshold: i64, lines: &mut Vec<Line>) {
    // Of the last line, while it is a slope that can still grow: 1 up, -1 down.
    let mut direction = 0;
    let mut rest = values;
    while !rest.is_empty() {
        let (length, value) = level_run(rest, threshold);
        rest = &rest[length..];
        match lines.last_mut() {
            Some(last) if length < MIN_PLATEAU => {
                let heading = if value < last.value { -1 } else { 1 };
                if heading == direction {
                    *last = Line { length: last.length - length as i16, value };
                } else {
                    lines.push(Line { length: -(length as i16), value });
                }
                direction = heading;
            }
            // A lead's first line has nothing to slope from, so it is a plateau however short.
            _ => {
                lines.push(Line { length: length as i16, value });
                direction = 0;
            }
        }
    }
}

/// The zero-order interpolator: how many leading values fit in `threshold`, and their middle.
#[inline(always)]
fn level_run(values: &[i64], threshold: i64) -> (usize, i64) {
    let (mut lowest, mut highest, mut length) = (values[0], values[0], 1);
    for &value in &values[1..] {
        let (low, high) = (lowest.min(value), highest.max(value));
        if high - low > threshold {
            break;
        }
        (lowest, highest, length) = (low, high, length + 1);
    }
    (length, (lowest + highest) >> 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn short_lines_of_one_direction_join_into_a_slope() {
        let mut lines = Vec::new();
        fit(&[0, 2, 1, 10, 20, 21, 30, 20, 10, 4, 4, 4], 2, &mut lines);
        let expected = [(3, 1), (-4, 30), (-2, 10), (3, 4)];
        assert_eq!(lines, expected.map(|(length, value)| Line { length, value }));
    }

    #[test]
    fn a_slope_of_any_length_ends_on_its_value() {
        let mut out = vec![0; 1 << 15];
        for length in [1, 2, 3, 127, 16_383, 32_767] {
            for (previous, value) in [(0, 1), (1, 0), (-(1 << 39), (1 << 39) - 1), (12_345, -6)] {
                Line { length: -length, value }.draw(previous, &mut out);
                assert_eq!(out[length as usize - 1], value);
            }
        }
    }
}
