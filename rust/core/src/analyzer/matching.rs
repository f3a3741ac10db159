//! Pairs the marks that a user gives with the QRS complexes that the detector finds.

/// ANSI/AAMI EC57's window. No heart beats twice within it.
pub const MATCH_S: f64 = 0.15;
/// What is detected this near a mark may be that beat's P or T wave.
pub const OWN_WAVES_S: f64 = 0.3;

/// The marks, still rising, with each on the complex that it is a little before or after.
pub fn on_complexes(marks: &[i64], complexes: &[i64], fs: f64) -> Vec<i64> {
    let moved = |&mark: &i64| {
        let is_its_own = |&found: &i64| {
            nearest(marks, found).is_some_and(|row| marks[row] == mark)
                && (found - mark).abs() as f64 <= MATCH_S * fs
        };
        nearest(complexes, mark).map(|row| complexes[row]).filter(is_its_own).unwrap_or(mark)
    };
    marks.iter().map(moved).collect()
}

/// The complexes that no mark accounts for.
pub fn unmarked(complexes: &[i64], marks: &[i64], fs: f64) -> Vec<i64> {
    let is_far = |found: i64, row: usize| (marks[row] - found).abs() as f64 > OWN_WAVES_S * fs;
    let is_unmarked = |&found: &i64| nearest(marks, found).is_none_or(|row| is_far(found, row));
    complexes.iter().copied().filter(is_unmarked).collect()
}

/// The row of the nearest of `rising`; of two, the earlier.
pub fn nearest(rising: &[i64], sample: i64) -> Option<usize> {
    let after = rising.partition_point(|&other| other < sample);
    (after.saturating_sub(1)..rising.len().min(after + 1))
        .min_by_key(|&row| (rising[row] - sample).abs())
}
