//! Sets of samples.

use std::ops::{Deref, Range};

/// The first sample, and the one after the last.
pub type Span = [i64; 2];

/// Spans in order, none of which is empty or touches another.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Spans(Vec<Span>);

impl Spans {
    /// The samples in any of `sets`.
    pub fn union<'a>(sets: impl IntoIterator<Item = &'a Spans>) -> Self {
        sets.into_iter().flat_map(|set| set.iter().copied()).collect()
    }

    /// The samples in all of `sets`; none if there is no set.
    pub fn common<'a>(sets: impl IntoIterator<Item = &'a Spans>) -> Self {
        let mut sets = sets.into_iter();
        let first = sets.next().cloned().unwrap_or_default();
        sets.fold(first, |all, set| all.without(&all.without(set)))
    }

    pub fn without(&self, taken: &Spans) -> Self {
        let mut left = Vec::with_capacity(self.len());
        for &[mut start, stop] in self.iter() {
            for [from, to] in taken.clipped([start, stop]) {
                left.push([start, from]);
                start = to;
            }
            left.push([start, stop]);
        }
        left.retain(|[start, stop]| start < stop);
        Self(left)
    }

    pub fn within(&self, span: Span) -> Self {
        Self(self.clipped(span).collect())
    }

    /// The spans whose lengths pass.
    pub fn of_length(&self, passes: impl Fn(f64) -> bool) -> Self {
        self.filtered(|[start, stop]| passes((stop - start) as f64))
    }

    pub fn filtered(&self, keeps: impl Fn(Span) -> bool) -> Self {
        Self(self.iter().copied().filter(|&span| keeps(span)).collect())
    }

    pub fn samples(&self) -> i64 {
        self.iter().map(|[start, stop]| stop - start).sum()
    }

    /// How many samples of `span` are in the set.
    pub fn covered(&self, span: Span) -> i64 {
        self.clipped(span).map(|[start, stop]| stop - start).sum()
    }

    pub fn holds(&self, sample: i64) -> bool {
        self.covered([sample, sample + 1]) > 0
    }

    /// The rows of the `rising` samples that lie in each span.
    pub fn rows(&self, rising: &[i64]) -> impl Iterator<Item = Range<usize>> {
        self.iter().map(|&span| rows_in(rising, span))
    }

    /// Whether each of the `rising` samples is in the set.
    pub fn holding(&self, rising: &[i64]) -> Vec<bool> {
        let mut flags = vec![false; rising.len()];
        self.rows(rising).for_each(|rows| flags[rows].fill(true));
        flags
    }

    /// Whether each beat, or any of the interval before it, is in the set.
    pub fn touching(&self, beats: &[i64]) -> Vec<bool> {
        let mut flags = vec![false; beats.len()];
        for rows in self.rows(beats).filter(|rows| rows.end > 0) {
            flags[rows.start..beats.len().min(rows.end + 1)].fill(true);
        }
        flags
    }

    /// The parts of the set that lie in a span.
    pub fn clipped(&self, [start, stop]: Span) -> impl Iterator<Item = Span> {
        let later = self[self.partition_point(|span| span[1] <= start)..].iter();
        let parts = later.map(move |span| [span[0].max(start), span[1].min(stop)]);
        parts.take_while(|[from, to]| from < to)
    }
}

/// The rows of the `rising` samples that lie in `span`.
pub fn rows_in(rising: &[i64], span: Span) -> Range<usize> {
    let [first, stop] = span.map(|end| rising.partition_point(|&sample| sample < end));
    first..stop.max(first)
}

/// The rows of each run of true flags.
pub fn runs(flags: impl IntoIterator<Item = bool>) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (row, _) in flags.into_iter().enumerate().filter(|&(_, flag)| flag) {
        match runs.last_mut() {
            Some(run) if run.end == row => run.end += 1,
            _ => runs.push(row..row + 1),
        }
    }
    runs
}

impl Deref for Spans {
    type Target = [Span];

    fn deref(&self) -> &[Span] {
        &self.0
    }
}

impl From<Span> for Spans {
    fn from(span: Span) -> Self {
        [span].into_iter().collect()
    }
}

/// The spans may be in any order, empty or overlapping.
impl FromIterator<Span> for Spans {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Self {
        let mut spans: Vec<_> = spans.into_iter().filter(|[start, stop]| start < stop).collect();
        spans.sort_by_key(|span| span[0]);
        spans.dedup_by(|next, kept| {
            let joins = next[0] <= kept[1];
            if joins {
                kept[1] = kept[1].max(next[1]);
            }
            joins
        });
        Self(spans)
    }
}

impl FromIterator<Range<usize>> for Spans {
    fn from_iter<I: IntoIterator<Item = Range<usize>>>(ranges: I) -> Self {
        ranges.into_iter().map(|range| [range.start as i64, range.end as i64]).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn set(spans: &[Span]) -> Spans {
        spans.iter().copied().collect()
    }

    #[test]
    fn spans_that_touch_or_overlap_are_joined() {
        assert_eq!(*set(&[[8, 9], [0, 2], [5, 5], [2, 4], [1, 3], [7, 12]]), [[0, 4], [7, 12]]);
    }

    #[test]
    fn only_what_every_set_has_is_common() {
        let sets = [&[[0, 10], [20, 30]][..], &[[2, 4], [8, 22], [30, 40]], &[[0, 3], [4, 50]]];
        assert_eq!(*Spans::common(&sets.map(set)), [[2, 3], [8, 10], [20, 22]]);
    }

    #[test]
    fn a_span_touches_the_beats_in_it_and_the_one_after() {
        let touched = set(&[[0, 5], [12, 14], [30, 31]]).touching(&[10, 20, 25, 30, 40, 50]);
        assert_eq!(touched, [false, true, false, true, true, false]);
    }
}
