//! Gathers the episodes of every kind into one table.

use std::ops::Range;

use super::{Table, ectopy, rate};
use crate::rhythm::stretches::Stretch::{self, *};
use crate::spans::{Span, Spans, rows_in, runs};

/// The rhythms whose episodes are stretches of their own name.
pub const SPANNED: [Stretch; 10] = [
    Af,
    Vf,
    Flutter,
    Wenckebach,
    SecondDegreeBlock,
    CompleteBlock,
    Junctional,
    EctopicAtrial,
    Paced,
    PossibleAsystole,
];

pub struct Episode {
    pub kind: &'static str,
    pub start_s: f64,
    pub duration_s: f64,
    pub beats: usize,
    pub mean_hr_bpm: f64,
}

impl Table<'_> {
    /// In order of time, with couplets among the kinds. Those that are `given` in seconds, which
    /// only the leads' levels tell, keep their order and get the kind "".
    pub fn episodes(&self, given: &[[f64; 2]]) -> Vec<Episode> {
        let (seen, derived) = (&self.seen, &self.derived);
        let [slow, fast] = rate::slow_and_fast_runs(&derived.clean_rr_ms, &seen.criteria);
        let intervals = |flags: &[bool]| {
            (1..flags.len()).filter(|&row| flags[row]).map(|row| row - 1..row + 1).collect()
        };
        let of_rate = [
            ("slow", slow),
            ("fast", fast),
            ("pause", intervals(&derived.pause)),
            ("restless", intervals(&derived.restless)),
        ];
        let mut all = self.patterns();
        for (kind, found) in of_rate {
            all.extend(found.into_iter().map(|rows| self.between_beats(kind, rows)));
        }
        let spanned = SPANNED
            .iter()
            .flat_map(|&it| seen.stretches[it].iter().map(move |&span| (it.name(), span)));
        for (kind, span) in
            spanned.chain(self.open_pauses().into_iter().map(|span| ("pause", span)))
        {
            all.push(self.episode(
                kind,
                rows_in(seen.beats.sample, span),
                span.map(|end| end as f64 / seen.fs),
            ));
        }
        for &ends_s in given {
            let [first, stop] =
                ends_s.map(|end| seen.beats.tick.partition_point(|&it| seen.seconds_of(it) < end));
            all.push(self.episode("", first..stop, ends_s));
        }
        all.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        all
    }

    /// Couplets, runs, bigeminy and trigeminy, one kind after another.
    pub(super) fn patterns(&self) -> Vec<Episode> {
        let of_kind = |(kind, found): (_, Vec<_>)| {
            found.into_iter().map(move |rows| self.between_beats(kind, rows))
        };
        ectopy::find_patterns(self).into_iter().flat_map(of_kind).collect()
    }

    /// The spans in which P waves go on, and no beat closes the pause or opens it.
    pub(super) fn open_pauses(&self) -> Vec<Span> {
        let (seen, samples) = (&self.seen, self.seen.beats.sample);
        if seen.stretches[CompleteBlock].is_empty() {
            return Vec::new();
        }
        let linked = runs((0..samples.len()).map(|row| self.is_linked(row)));
        let timed = linked.iter().map(|rows| [samples[rows.start - 1], samples[rows.end - 1]]);
        let taken: Spans = timed.chain(samples.iter().map(|&beat| [beat - 1, beat])).collect();
        // One that follows a beat is timed from it.
        let from_beat = |&[start, stop]: &Span| {
            let before = samples[..samples.partition_point(|&beat| beat <= start)].last();
            [
                before.copied().filter(|beat| ((start - beat) as f64) < seen.fs).unwrap_or(start),
                stop,
            ]
        };
        let is_long =
            |[start, stop]: &Span| (stop - start) as f64 >= seen.criteria.pause_s * seen.fs;
        seen.stretches[CompleteBlock]
            .without(&taken)
            .iter()
            .map(from_beat)
            .filter(is_long)
            .collect()
    }

    fn between_beats(&self, kind: &'static str, rows: Range<usize>) -> Episode {
        let ends_s = [rows.start, rows.end - 1].map(|row| self.seen.time_s(row));
        self.episode(kind, rows, ends_s)
    }

    fn episode(
        &self,
        kind: &'static str,
        rows: Range<usize>,
        [start_s, stop_s]: [f64; 2],
    ) -> Episode {
        let rr_ms =
            if kind == "restless" { &self.derived.rr_ms } else { &self.derived.clean_rr_ms };
        let mean_hr_bpm = rate::mean_bpm(&rr_ms[rows.end.min(rows.start + 1)..rows.end]);
        Episode { kind, start_s, duration_s: stop_s - start_s, beats: rows.len(), mean_hr_bpm }
    }
}
