//! The syntactic methods: a signal as line segments, and line segments as a sentence.
//!
//! [`baseline`], [`segments`] and [`peaks`] are the stages of Shin, Lee and Lee (1991); [`grammar`]
//! is the filter of Kim, Kim, Jeong and Lee. Samples that are not finite are gaps.
//!
//! The twins in `ecgfast.reference.syntactic` must break ties as these kernels do, so whatever
//! decides a comparison is computed in the same order there, and without SIMD here.

pub mod baseline;
pub mod grammar;
mod knots;
pub mod peaks;
pub mod segments;
pub mod survey;

/// The whole number of samples nearest to `seconds`, and at least one.
fn samples_in(seconds: f64, fs: f64) -> usize {
    ((seconds * fs + 0.5) as usize).max(1)
}

/// The first of `indices` with the highest score.
#[inline]
fn best(mut indices: impl Iterator<Item = usize>, score: impl Fn(usize) -> f64) -> Option<usize> {
    let mut best = indices.next()?;
    let mut highest = score(best);
    for index in indices {
        let value = score(index);
        if value > highest {
            (best, highest) = (index, value);
        }
    }
    Some(best)
}

/// The runs of finite values.
fn stretches(values: &[f64]) -> Vec<std::ops::Range<usize>> {
    const GROUP: usize = 32;
    let mut found = Vec::new();
    let mut end = 0;
    while let Some(gap) = values[end..].iter().position(|value| value.is_finite()) {
        let start = end + gap;
        // A fold has no early exit, so the compiler tests a whole group at once.
        let is_whole = |group: &&[f64]| group.iter().fold(true, |all, x| all & x.is_finite());
        end = start + GROUP * values[start..].chunks_exact(GROUP).take_while(is_whole).count();
        end += values[end..].iter().take_while(|value| value.is_finite()).count();
        found.push(start..end);
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stretches_end_at_every_kind_of_gap() {
        let mut values = [0.0; 200];
        (values[0], values[65], values[66]) = (f64::NAN, f64::INFINITY, f64::NAN);
        values[198] = f64::NEG_INFINITY;
        assert_eq!(stretches(&values), [1..65, 67..198, 199..200]);
    }
}
