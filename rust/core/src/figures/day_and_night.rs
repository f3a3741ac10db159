//! The figures of the night's hours, and of all others.

use super::hrv::Series;
use super::rate::mean_bpm;
use super::{Figures, Periods, named, value_of};
use crate::spans::Spans;

impl Periods<'_> {
    /// A part of the day that the recording lacks has no figures.
    pub fn day_and_night(&self, nights: &Spans) -> Figures {
        let days = Spans::from(self.table.seen.bounds).without(nights);
        let parts = [("day", &days), ("night", nights)].into_iter().filter(|it| !it.1.is_empty());
        let of_part = |(part, spans)| {
            self.together(spans)
                .into_iter()
                .map(move |(name, value)| (format!("{part}_{name}").into(), value))
        };
        parts.flat_map(of_part).collect()
    }

    fn together(&self, spans: &Spans) -> Figures {
        let (seen, derived) = (&self.table.seen, &self.table.derived);
        let of_span = |span: &[i64; 2]| {
            let period = span.map(|end| end as f64 / seen.fs);
            [self.times(period), self.counts(period)].concat()
        };
        let each: Vec<_> = spans.iter().map(of_span).collect();
        let clean_s =
            |it: &Figures| value_of(it, "duration_s") * value_of(it, "clean_percent") / 100.0;
        let total_s: f64 = each.iter().map(clean_s).sum();
        if total_s == 0.0 {
            return named([("clean_s", 0.0)]);
        }
        let af = each
            .iter()
            .filter(|it| clean_s(it) > 0.0)
            .map(|it| value_of(it, "af_percent") * clean_s(it));
        let total = |name| (name, each.iter().map(|it| value_of(it, name)).sum());
        let rows = || spans.rows(seen.beats.sample).flatten();
        let [sdnn_ms, rmssd_ms, _] = Series::of_beats(self.table, rows()).time_domain();
        named([
            ("clean_s", total_s),
            (
                "mean_hr_bpm",
                mean_bpm(&rows().map(|row| derived.clean_rr_ms[row]).collect::<Vec<_>>()),
            ),
            ("af_percent", af.sum::<f64>() / total_s),
            total("ventricular_beats"),
            total("supraventricular_beats"),
            total("pauses"),
            ("sdnn_ms", sdnn_ms),
            ("rmssd_ms", rmssd_ms),
        ])
    }
}
