//! The median PR, QRS and QT of a group of beats.

use super::{Figures, Table, known_if, named, ratio, rounded};
use crate::dsp::ranks::median_of_known;

/// Where fewer beats than this have a P wave, those few are mostly fibrillatory waves or noise.
pub const MIN_P_WAVE_SHARE: f64 = 0.3;
/// Where fewer have a T wave, it is flat or ends past the window, and those few are something else.
const MIN_T_WAVE_SHARE: f64 = 0.3;
/// For a QTc.
const FEWEST_STEADY_BEATS: usize = 3;
/// A heart's QT hardly ever jumps so far from one like beat to the next. Where that share of them do, the end
/// of a flat T wave is found now here and now there, and their median means nothing.
pub const QT_JUMP_MS: f64 = 40.0;
const MOST_JUMPS: f64 = 0.25;
/// 0.1 µV, finer than any recorder.
const LEVEL_DECIMALS: i32 = 4;

/// [`super::lead_windows::LeadWindows::intervals_ms`].
pub(super) type OfAllLeads = (Vec<u32>, [Vec<f64>; 3]);

impl Table<'_> {
    /// With `all_leads`, an interval is that of all leads together, if most of the beats have it.
    pub(super) fn interval_medians(
        &self,
        rows: &[usize],
        all_leads: Option<&OfAllLeads>,
    ) -> Figures {
        // Also gives how many beats have the interval themselves, and in all leads together.
        let median = |rows: &[usize], interval: usize, correct: &dyn Fn(f64, usize) -> f64| {
            let own_ms = |row: usize| [Self::pr_ms, Self::qrs_ms, Self::qt_ms][interval](self, row);
            let count = rows.iter().filter(|&&row| !own_ms(row).is_nan()).count();
            let joint_ms = |row: usize| {
                let ms =
                    all_leads.map_or(f64::NAN, |(windows, ms)| ms[interval][windows[row] as usize]);
                // A median beat may show a P wave where the rhythm or the beat itself has none.
                known_if(interval > 0 || !own_ms(row).is_nan(), ms)
            };
            let joint_count = rows.iter().filter(|&&row| !joint_ms(row).is_nan()).count();
            let is_joint = 2 * joint_count >= count;
            let values = rows
                .iter()
                .map(|&row| correct(if is_joint { joint_ms(row) } else { own_ms(row) }, row));
            (median_of_known(values), count as f64, joint_count as f64)
        };
        let [(pr_ms, with_p, _), (qrs_ms, with_qrs, _), (qt_ms, with_t, with_joint_t)] =
            [0, 1, 2].map(|it| median(rows, it, &|ms, _| ms));
        let is_end_known =
            with_t.max(with_joint_t) >= MIN_T_WAVE_SHARE * with_qrs && !self.qt_jumps(rows);
        let steady: Vec<_> = rows.iter().copied().filter(|&row| self.derived.steady[row]).collect();
        let [fridericia_ms, bazett_ms] = [f64::cbrt, f64::sqrt].map(|root| {
            let corrected =
                median(&steady, 2, &|ms, row| ms / root(self.derived.rr_ms[row] / 1000.0));
            known_if(is_end_known && steady.len() >= FEWEST_STEADY_BEATS, corrected.0)
        });
        let levels = rows
            .iter()
            .map(|&row| rounded(f64::from(self.seen.beats.st_level_mv[row]), LEVEL_DECIMALS));
        named([
            ("pr_ms", known_if(ratio(with_p, with_qrs) >= MIN_P_WAVE_SHARE, pr_ms)),
            ("qrs_ms", qrs_ms),
            ("qt_ms", known_if(is_end_known, qt_ms)),
            ("qtc_fridericia_ms", fridericia_ms),
            ("qtc_bazett_ms", bazett_ms),
            ("st_level_mv", median_of_known(levels)),
            ("p_wave_percent", 100.0 * ratio(with_p, with_qrs)),
        ])
    }

    fn qt_jumps(&self, rows: &[usize]) -> bool {
        let (mut last_ms, mut steps, mut jumps) = (f64::NAN, 0, 0);
        for &row in rows.iter().filter(|&&row| self.derived.steady[row]) {
            let qt_ms = self.qt_ms(row);
            steps += usize::from(!(qt_ms - last_ms).is_nan());
            jumps += usize::from((qt_ms - last_ms).abs() > QT_JUMP_MS);
            last_ms = qt_ms;
        }
        // One odd beat makes two.
        jumps > 2 && jumps as f64 > MOST_JUMPS * steps as f64
    }
}
