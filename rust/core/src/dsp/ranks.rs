//! Medians and other quantiles.

/// The value with `share` (under 1) of the others below it; 0 if there are none. Reorders `values`.
pub fn quantile(values: &mut [f64], share: f64) -> f64 {
    let rank = (share * values.len() as f64) as usize;
    if values.is_empty() { 0.0 } else { *values.select_nth_unstable_by(rank, f64::total_cmp).1 }
}

/// [`quantile`] of values that are not stored.
pub fn quantile_of(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    quantile(&mut values.collect::<Vec<_>>(), share)
}

/// Of an even number of values, the upper of the two in the middle.
pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    quantile_of(values, 0.5)
}

/// Of the values that are not NaN, the middle one or the mean of two; NaN if there is none.
pub fn median_of_known(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut known: Vec<_> = values.into_iter().filter(|value| !value.is_nan()).collect();
    let count = known.len();
    if count == 0 {
        return f64::NAN;
    }
    let (lower, &mut upper, _) = known.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count % 2 == 1 {
        upper
    } else {
        (lower.iter().fold(f64::MIN, |a, &b| a.max(b)) + upper) / 2.0
    }
}

/// The median of each value and four known ones on either side; NaN stays NaN.
///
/// Near an end the window stops moving and keeps its width.
pub fn running_median(values: &[f64]) -> Vec<f64> {
    const REACH: usize = 4;
    // Single precision also keeps rounding from putting an interval of 600 ms under 600.
    let known: Vec<_> = values.iter().filter(|it| !it.is_nan()).map(|&it| it as f32).collect();
    let mut middles: Vec<_> = known.windows(2 * REACH + 1).map(median_of_nine).collect();
    if middles.len() <= 1 {
        middles = vec![median_of_known(values.iter().copied())];
    }
    let mut places = (0..).map(|place: usize| place.saturating_sub(REACH).min(middles.len() - 1));
    let median = |value: &f64| match value.is_nan() {
        true => f64::NAN,
        false => places.next().map_or(f64::NAN, |place| middles[place]),
    };
    values.iter().map(median).collect()
}

/// Of three sorted triples: the middle of the highest low, the middle middle and the lowest high.
#[inline(always)]
fn median_of_nine(nine: &[f32]) -> f64 {
    let (min, max) = (|a, b| if a < b { a } else { b }, |a, b| if a > b { a } else { b });
    let sorted =
        |a: f32, b, c| [min(min(a, b), c), max(min(a, b), min(max(a, b), c)), max(max(a, b), c)];
    let [x, y, z] = [0, 3, 6].map(|at| sorted(nine[at], nine[at + 1], nine[at + 2]));
    let (low, high) = (max(max(x[0], y[0]), z[0]), min(min(x[2], y[2]), z[2]));
    f64::from(sorted(low, sorted(x[1], y[1], z[1])[1], high)[1])
}
