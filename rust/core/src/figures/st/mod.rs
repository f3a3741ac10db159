//! Finds the episodes of ST elevation and depression, by the rule of the European ST-T Database.

mod axis_shifts;
mod reference;

use std::ops::Range;

pub use reference::Course;
use reference::{Levels, Shown};

use super::lead_windows::LeadWindows;
use super::{Figures, Seen, known_if, rounded};
use crate::dsp::ranks::median_of_known;
use crate::median_beats::WINDOW_S;
use crate::rhythm::stretches::Stretch::{self, *};
use crate::spans::{Spans, runs};

pub const LEAST_CHANGE_MV: f64 = 0.1;
pub const SHORTEST_S: f64 = 30.0;
/// In less than two minutes, an episode cannot be told from the usual level.
pub const FEWEST_WINDOWS: usize = 12;

const KINDS: [(&str, f64); 2] = [("st_elevation", 1.0), ("st_depression", -1.0)];
const EDGE_MV: f64 = 0.05;
/// Of a displaced reference, which swells and shrinks with rate and posture.
const LEAST_SHARE: f64 = 0.3;
const WINDOWS: usize = (SHORTEST_S / WINDOW_S) as usize;
/// Of windows that cannot show it, within an episode.
const LONGEST_GAP_S: f64 = 60.0;
/// The share of an episode that makes it a shift of axis, if it comes with a turn.
const SUDDEN: f64 = 0.7;
/// With less, it is the T wave that has changed or come nearer.
const LEAST_EARLY_MV: f64 = 0.03;
const MOST_ERROR_MV: f64 = 0.04;
/// These change repolarisation, or put atrial waves on the ST segment.
const DISTORTING: [Stretch; 7] =
    [Flutter, Supraventricular, Junctional, CompleteBlock, Paced, Ventricular, Aberrant];

/// One lead in one window, as in [`crate::analyzer::Windows`].
pub type Measures = [f32; 7];

pub struct Episode {
    pub kind: &'static str,
    pub lead: usize,
    pub ends_s: [f64; 2],
    pub peak_s: f64,
    pub change_mv: f64,
}

pub struct Changes {
    /// Of each lead that has enough windows.
    pub courses: Vec<Course>,
    pub episodes: Vec<Episode>,
    /// NaN if no lead could show an episode.
    pub totals: Figures,
}

impl Changes {
    /// `measures` has every lead of the first of the `windows`, then of the second, and so on.
    pub fn of(seen: &Seen, windows: &LeadWindows, measures: &[Measures]) -> Self {
        let (shown, ends_s) = can_show(seen, windows, measures);
        let (courses, mut episodes) = (reference::courses(&shown, &ends_s), Vec::new());
        for course in &courses {
            KINDS.into_iter().for_each(|kind| episodes.extend(find_episodes(seen, course, kind)));
        }

        let known = |value| known_if(!courses.is_empty(), value);
        let analysed_s = ends_s.iter().map(|[start, stop]| stop - start).sum();
        let mut totals: Figures = vec![("st_analysed_s".into(), known(analysed_s))];
        for (kind, _) in KINDS {
            let own = || episodes.iter().filter(|it| it.kind == kind);
            // Those of several leads that overlap count as one.
            let ms: Spans =
                own().map(|it| it.ends_s.map(|end| (1e3 * end).round() as i64)).collect();
            let largest = own().map(|it| it.change_mv.abs()).fold(f64::NAN, f64::max);
            totals.extend([
                (format!("{kind}_episodes").into(), known(ms.len() as f64)),
                (format!("{kind}_s").into(), known(ms.samples() as f64 / 1e3)),
                (format!("max_{kind}_mv").into(), largest),
            ]);
        }
        Self { courses, episodes, totals }
    }
}

/// Each lead's windows whose level is in mV, steady, and that of conducted beats; and the ends of
/// those that any lead has.
fn can_show(seen: &Seen, all: &LeadWindows, measures: &[Measures]) -> (Vec<Shown>, Vec<[f64; 2]>) {
    let (count, distorting) = (all.starts.len(), seen.stretches.any_of(DISTORTING));
    let leads = measures.len() / count.max(1);
    let is_conducted = |&window: &usize| {
        all.counted_row(seen, window).is_some_and(|row| seen.beats.label[row] == 'N')
            && !distorting.holds(all.samples[window])
    };
    let mut windows: Vec<_> = (0..count).filter(is_conducted).collect();
    // As in a file, so that results which are read back give the same figures.
    let mv = |window: usize, lead: usize, at: usize| {
        rounded(measures[window * leads + lead][at].into(), 3)
    };
    let is_steady = |window: usize, lead: usize| mv(window, lead, 1) <= MOST_ERROR_MV;
    let has_enough =
        |&lead: &usize| windows.iter().filter(|&&it| is_steady(it, lead)).count() >= FEWEST_WINDOWS;
    let kept: Vec<_> = (0..leads).filter(has_enough).collect();
    windows.retain(|&window| kept.iter().any(|&lead| is_steady(window, lead)));

    let of_lead = |lead: usize| {
        let own: Vec<_> = (0..windows.len()).filter(|&at| is_steady(windows[at], lead)).collect();
        let levels = |&at: &usize| {
            let [st, early_st, qrs_top, qrs_bottom] =
                [0, 2, 3, 4].map(|it| mv(windows[at], lead, it));
            Levels { st, early_st, qrs_top, qrs_bottom }
        };
        Shown { lead, levels: own.iter().map(levels).collect(), windows: own }
    };
    let ends_s = |&window: &usize| all.span(seen, window).map(|end| end as f64 / seen.fs);
    (kept.into_iter().map(of_lead).collect(), windows.iter().map(ends_s).collect())
}

fn find_episodes(seen: &Seen, course: &Course, (kind, sign): (&'static str, f64)) -> Vec<Episode> {
    let (ends_s, count) = (&course.ends_s, course.ends_s.len());
    let middle_s = |row: usize| (ends_s[row][0] + ends_s[row][1]) / 2.0;
    let change =
        |row: usize| match seen.stretches[StDismissed].holds((middle_s(row) * seen.fs) as i64) {
            true => 0.0,
            false => sign * (course.levels_mv[row] - course.references_mv[row]),
        };
    let changes_mv: Vec<_> = (0..count).map(change).collect();
    let is_far = |row: usize| {
        changes_mv[row] >= LEAST_CHANGE_MV.max(LEAST_SHARE * course.references_mv[row].abs())
            && sign * course.early_changes_mv[row] >= LEAST_EARLY_MV
            // Between two shifts an episode can be the commonest level, and its end is no episode.
            && sign * course.overall_changes_mv[row] >= EDGE_MV
    };
    let gaps = (1..count).filter(|&row| ends_s[row][0] - ends_s[row - 1][1] > LONGEST_GAP_S);
    let cuts: Vec<_> = gaps.chain(course.shifts.iter().copied()).collect();

    let mut found: Vec<Range<usize>> = Vec::new();
    for part in reference::parts(&cuts, count) {
        for rows in runs(part.clone().map(|row| changes_mv[row] >= EDGE_MV)) {
            let rows = part.start + rows.start..part.start + rows.end;
            if runs(rows.clone().map(is_far)).iter().any(|core| core.len() >= WINDOWS) {
                match found.last_mut() {
                    // One that returns within 30 s has not ended.
                    Some(last) if last.start >= part.start && rows.start < last.end + WINDOWS => {
                        last.end = rows.end
                    }
                    _ => found.push(rows),
                }
            }
        }
    }
    found.retain(|rows| {
        // If the onset lies before the recording, the end must tell.
        let onset = if rows.start > 0 { rows.start } else { rows.end };
        let turn_mv =
            course.turns_mv[onset - 1..count.min(onset + 2)].iter().copied().fold(0.0, f64::max);
        turn_mv < SUDDEN * median_of_known(changes_mv[rows.clone()].iter().copied())
    });
    let episode = |rows: Range<usize>| {
        let ends_s = [ends_s[rows.start][0], ends_s[rows.end - 1][1]];
        let peak = rows.rev().max_by(|&a, &b| changes_mv[a].total_cmp(&changes_mv[b])).unwrap_or(0);
        let change_mv = rounded(sign * changes_mv[peak], 3);
        Episode { kind, lead: course.lead, ends_s, peak_s: middle_s(peak), change_mv }
    };
    found.into_iter().map(episode).collect()
}
