//! The figures of periods: a whole recording, its hours, or its windows.

use std::ops::Range;

use super::episodes::Episode;
use super::hrv::Series;
use super::intervals::OfAllLeads;
use super::rate::{mean_bpm, running_rate};
use super::{Figures, Table, known_if, named, ratio, rounded};
use crate::analyzer::STRIP_S;
use crate::rhythm::stretches::Stretch::*;
use crate::spans::Spans;

const CLASSES: [(&str, char); 2] = [("ventricular", 'V'), ("supraventricular", 'S')];

/// How much of it a period's figures have.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variability {
    None,
    ShortTerm,
    All,
}

/// A period is a pair of seconds. An interval counts where it ends, and an episode where it begins.
pub struct Periods<'a> {
    pub(super) table: &'a Table<'a>,
    patterns: Vec<Episode>,
    open_pauses_s: Vec<f64>,
    all_leads: Option<OfAllLeads>,
    lost: Spans,
    clean_af: Spans,
    af_is_known: bool,
}

impl<'a> Periods<'a> {
    pub fn new(table: &'a Table<'a>) -> Self {
        let (seen, lost) = (&table.seen, table.seen.stretches.any_of([Unusable, Noisy]));
        let mut patterns = table.patterns();
        patterns.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
        Self {
            table,
            patterns,
            open_pauses_s: table
                .open_pauses()
                .iter()
                .map(|span| span[0] as f64 / seen.fs)
                .collect(),
            all_leads: seen.all_leads.as_ref().map(|windows| windows.intervals_ms(seen)),
            clean_af: seen.stretches[Af].without(&lost),
            af_is_known: seen.has_verdict_on_af(),
            lost,
        }
    }

    pub fn figures(&self, period: [f64; 2], variability: Variability) -> Figures {
        let (table, rows) = (self.table, self.rows(period));
        let typical =
            rows.clone().filter(|&row| table.seen.is_typical(row) && !table.derived.noisy[row]);
        let medians = table.interval_medians(&typical.collect::<Vec<_>>(), self.all_leads.as_ref());
        let series = || Series::of_beats(table, rows.clone());
        let measures = match variability {
            Variability::None => Figures::new(),
            Variability::ShortTerm => series().short_term(),
            Variability::All => series().every_measure(),
        };
        [
            self.times(period),
            self.counts(period),
            self.rates(rows),
            self.patterns(period),
            medians,
            measures,
        ]
        .concat()
    }

    /// Of the beats in the period.
    pub fn rows(&self, period: [f64; 2]) -> Range<usize> {
        self.among(self.table.seen.beats.tick, |&tick| self.table.seen.seconds_of(tick), period)
    }

    /// A beat that is finely timed to just outside the recording still counts.
    fn among<T>(&self, rising: &[T], time_s: impl Fn(&T) -> f64, period: [f64; 2]) -> Range<usize> {
        let [first, stop] = period.map(|end| rising.partition_point(|it| time_s(it) < end));
        let [first_s, last_s] = self.table.seen.bounds_s();
        (if period[0] <= first_s { 0 } else { first })..if period[1] >= last_s {
            rising.len()
        } else {
            stop
        }
    }

    pub(super) fn times(&self, [start_s, stop_s]: [f64; 2]) -> Figures {
        let (seen, duration_s) = (&self.table.seen, stop_s - start_s);
        let seconds_in = |spans: &Spans| {
            let [start, stop] = [start_s * seen.fs, stop_s * seen.fs];
            let near = spans.clipped([start.floor() as i64, stop.ceil() as i64]);
            near.fold(0.0, |sum, [from, to]| sum + stop.min(to as f64) - start.max(from as f64))
                / seen.fs
        };
        // Rounding must not leave a sliver of a period that is wholly lost.
        let [usable_s, clean_s] = [&seen.stretches[Unusable], &self.lost]
            .map(|it| rounded((duration_s - seconds_in(it)).max(0.0), 6));
        let share = |part: f64, whole: f64| ratio(part, whole).clamp(0.0, 1.0);
        let (af_share, samples) =
            (share(seconds_in(&self.clean_af), clean_s), (seen.bounds[1] - seen.bounds[0]) as f64);
        // The whole of a strip gets a verdict.
        let is_verdict =
            samples <= STRIP_S * seen.fs && (duration_s * seen.fs).round_ties_even() == samples;
        named([
            ("start_s", start_s),
            ("duration_s", duration_s),
            ("usable_percent", 100.0 * share(usable_s, duration_s)),
            ("clean_percent", 100.0 * share(clean_s, duration_s)),
            (
                "af_percent",
                known_if(
                    self.af_is_known,
                    100.0 * if is_verdict { af_share.round() } else { af_share },
                ),
            ),
        ])
    }

    pub(super) fn counts(&self, period: [f64; 2]) -> Figures {
        let (beats, derived, rows) =
            (&self.table.seen.beats, &self.table.derived, self.rows(period));
        let clean = |counts: &dyn Fn(usize) -> bool| {
            rows.clone().filter(|&row| !derived.noisy[row] && counts(row)).count() as f64
        };
        let pauses = derived.pause[rows.clone()].iter().filter(|&&it| it).count();
        let mut counts = named([
            ("beats", rows.len() as f64),
            ("premature_beats", clean(&|row| beats.premature[row])),
            ("unusual_beats", clean(&|row| !beats.usual_shape[row])),
            ("pauses", (pauses + self.among(&self.open_pauses_s, |&it| it, period).len()) as f64),
        ]);
        for (name, label) in CLASSES {
            let ectopic = clean(&|row| beats.label[row] == label && !beats.escape[row]);
            counts.push((format!("{name}_beats").into(), ectopic));
            counts
                .push((format!("{name}_percent").into(), 100.0 * ratio(ectopic, clean(&|_| true))));
        }
        counts
    }

    fn rates(&self, rows: Range<usize>) -> Figures {
        let rr_ms = &self.table.derived.clean_rr_ms;
        let mean = mean_bpm(&rr_ms[rows.clone()]);
        let mut rates = named([("mean_hr_bpm", mean)]);
        for (name, sign) in [("min", -1.0), ("max", 1.0)] {
            let known =
                rows.clone().map(|row| (row, running_rate(rr_ms, row))).filter(|it| !it.1.is_nan());
            let extreme =
                known.reduce(|best, next| if sign * next.1 > sign * best.1 { next } else { best });
            let (time_s, bpm) = extreme
                .map_or((f64::NAN, f64::NAN), |(row, bpm)| (self.table.seen.time_s(row), bpm));
            // The first and last intervals weigh little in the running rate, and fully in the mean.
            rates.push((
                format!("{name}_hr_bpm").into(),
                if sign * mean > sign * bpm { mean } else { bpm },
            ));
            rates.push((format!("{name}_hr_time_s").into(), time_s));
        }
        rates
    }

    fn patterns(&self, period: [f64; 2]) -> Figures {
        let own = &self.patterns[self.among(&self.patterns, |it| it.start_s, period)];
        let of_kind = |kind: String| own.iter().filter(move |it| it.kind == kind);
        let mut figures = Figures::new();
        for kind in ["bigeminy", "trigeminy"] {
            figures.push((format!("{kind}_episodes").into(), of_kind(kind.into()).count() as f64));
        }
        for (name, _) in CLASSES {
            let runs = || of_kind(format!("{name}_run"));
            figures.extend([
                (
                    format!("{name}_couplets").into(),
                    of_kind(format!("{name}_couplet")).count() as f64,
                ),
                (format!("{name}_runs").into(), runs().count() as f64),
                (
                    format!("longest_{name}_run_beats").into(),
                    runs().map(|it| it.beats as f64).fold(f64::NAN, f64::max),
                ),
                (
                    format!("fastest_{name}_run_bpm").into(),
                    runs().map(|it| it.mean_hr_bpm).fold(f64::NAN, f64::max),
                ),
            ]);
        }
        figures
    }
}
