//! The figures that only a whole recording has.

use super::episodes::SPANNED;
use super::hrv::Series;
use super::{Figures, Periods, Table, Variability, known_if, named, ratio, responses};
use crate::rhythm::stretches::Stretch::*;

pub const LONG_PAUSE_S: f64 = 3.0;
/// From this rate a run is VT or SVT, whatever the criteria.
pub const TACHYARRHYTHMIA_BPM: f64 = 100.0;

impl Periods<'_> {
    /// The counts, rates and intervals of the whole recording.
    pub fn totals(&self) -> Figures {
        let table = self.table;
        let whole = self.figures(table.seen.bounds_s(), Variability::None);
        [whole, table.longest_interval(), table.episode_totals(), table.rhythm_totals()].concat()
    }
}

impl Table<'_> {
    /// The whole recording's variability, turbulence and QT dynamics.
    pub fn sinus_measures(&self) -> Figures {
        let series = Series::of_beats(self, 0..self.seen.len());
        let qt_dynamics = named([("qt_rr_slope", responses::qt_rr_slope(self, &series))]);
        [series.every_measure(), responses::turbulence(self), qt_dynamics].concat()
    }

    /// The commonest label and the figures of each family that has a beat.
    pub fn families(&self) -> Vec<(char, Figures)> {
        let (beats, mut families) = (&self.seen.beats, Vec::<Vec<usize>>::new());
        for (row, &family) in beats.family.iter().enumerate().filter(|it| *it.1 >= 0) {
            families.resize(families.len().max(family as usize + 1), Vec::new());
            families[family as usize].push(row);
        }
        let describe = |(number, rows): (usize, &Vec<usize>)| {
            let clean: Vec<_> =
                rows.iter().copied().filter(|&row| !self.derived.noisy[row]).collect();
            let most_are = |flags: &[bool]| {
                f64::from(2 * rows.iter().filter(|&&row| flags[row]).count() > rows.len())
            };
            let counts = named([
                ("family", number as f64),
                ("beats", rows.len() as f64),
                (
                    "premature_beats",
                    clean.iter().filter(|&&row| beats.premature[row]).count() as f64,
                ),
                ("usual_shape", most_are(beats.usual_shape)),
                ("paced", most_are(beats.paced)),
            ]);
            // Of labels that are as common, the last of these wins.
            let label = "QFVSN"
                .chars()
                .max_by_key(|&it| rows.iter().filter(|&&row| beats.label[row] == it).count());
            (label.unwrap_or('N'), [counts, self.interval_medians(&clean, None)].concat())
        };
        families.iter().enumerate().filter(|it| !it.1.is_empty()).map(describe).collect()
    }

    fn longest_interval(&self) -> Figures {
        let rr_ms = &self.derived.clean_rr_ms;
        let clean = (0..rr_ms.len()).filter(|&row| self.is_linked(row));
        let longest = clean.reduce(|best, row| if rr_ms[row] > rr_ms[best] { row } else { best });
        named([
            ("longest_rr_s", longest.map_or(f64::NAN, |row| rr_ms[row] / 1000.0)),
            ("longest_rr_time_s", longest.map_or(f64::NAN, |row| self.seen.time_s(row - 1))),
        ])
    }

    fn episode_totals(&self) -> Figures {
        let (seen, all) = (&self.seen, self.episodes(&[]));
        let of = |kind: &'static str| all.iter().filter(move |it| it.kind == kind);
        let count = |kind| of(kind).count() as f64;
        let seconds = |kind| of(kind).fold(0.0, |sum, it| sum + it.duration_s);
        let is_usable = seen.stretches[Unusable].samples() < seen.bounds[1] - seen.bounds[0];
        let long_pauses = of("pause").filter(|it| it.duration_s >= LONG_PAUSE_S).count();
        let slow_runs =
            of("ventricular_run").filter(|it| it.mean_hr_bpm < TACHYARRHYTHMIA_BPM).count();
        let longest_af_s = of("af").map(|it| it.duration_s).fold(0.0, f64::max);
        named([
            ("long_pauses", known_if(seen.criteria.pause_s <= LONG_PAUSE_S, long_pauses as f64)),
            ("vt_runs", count("ventricular_run") - slow_runs as f64),
            ("restless_intervals", count("restless")),
            ("slow_runs", count("slow")),
            ("fast_runs", count("fast")),
            ("slow_s", seconds("slow")),
            ("fast_s", seconds("fast")),
            ("af_episodes", known_if(seen.has_verdict_on_af(), count("af"))),
            ("longest_af_s", known_if(seen.has_verdict_on_af(), longest_af_s)),
            ("vf_episodes", known_if(is_usable, count("vf"))),
            ("vf_s", known_if(is_usable, seconds("vf"))),
        ])
    }

    fn rhythm_totals(&self) -> Figures {
        let (seen, stretches) = (&self.seen, &self.seen.stretches);
        let clean = seen.clean_samples() as f64;
        let clean_beats = |flags: &[bool]| {
            flags.iter().zip(&*self.derived.noisy).filter(|it| *it.0 && !it.1).count() as f64
        };
        let mut totals = named([
            ("paced_beats", clean_beats(seen.beats.paced)),
            ("escape_beats", known_if(seen.rhythm_is_known, clean_beats(seen.beats.escape))),
            (
                "sinus_percent",
                known_if(
                    seen.rhythm_is_known,
                    ratio(100.0 * stretches[Sinus].samples() as f64, clean),
                ),
            ),
        ]);
        for kind in SPANNED.into_iter().filter(|kind| !matches!(kind, Af | Vf)) {
            let (name, known) =
                (kind.name(), |it| known_if(seen.rhythm_is_known && clean > 0.0, it));
            totals.push((format!("{name}_episodes").into(), known(stretches[kind].len() as f64)));
            totals.push((
                format!("{name}_s").into(),
                known(stretches[kind].samples() as f64 / seen.fs),
            ));
        }
        totals
    }
}
