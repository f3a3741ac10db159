//! Finds the patterns of ectopic beats: couplets, runs, bigeminy and trigeminy.
//!
//! Each is a range of rows, and none reaches across an interval that is not clean.

use std::ops::Range;

use super::Table;
use crate::analyzer::labels::is_wide;
use crate::rhythm::stretches::MIN_RUN_BEATS;
use crate::rhythm::stretches::Stretch::*;
use crate::spans::runs;

const MIN_CYCLES: usize = 3;

pub fn find_patterns(table: &Table) -> [(&'static str, Vec<Range<usize>>); 6] {
    let beats = &table.seen.beats;
    // Escape beats make a pattern only as an idioventricular rhythm.
    let label = |row: usize| {
        if beats.escape[row] && !table.is_in(row, Ventricular) { 'N' } else { beats.label[row] }
    };
    let labels: Vec<_> = (0..beats.label.len()).map(label).collect();
    let is_atrial = |row: usize| {
        (labels[row] == 'S' && !table.is_in(row, EctopicAtrial))
            || table.is_in(row, BriefAf)
            || (is_wide(labels[row]) && table.is_in(row, Supraventricular)) // a PVC within it
    };
    let mut ventricular = salvos(table, |row| is_wide(labels[row]));
    ventricular.retain(|rows| labels[rows.clone()].contains(&'V'));
    let by_length =
        |all: Vec<Range<usize>>| all.into_iter().partition(|it| it.len() < MIN_RUN_BEATS);
    let ((v_couplets, v_runs), (s_couplets, s_runs)) =
        (by_length(ventricular), by_length(salvos(table, is_atrial)));

    let lone =
        runs(labels.iter().map(|&label| label == 'V')).into_iter().filter(|it| it.len() == 1);
    let lone: Vec<_> = lone.map(|rows| rows.start).collect();
    [
        ("ventricular_couplet", v_couplets),
        ("ventricular_run", v_runs),
        ("supraventricular_couplet", s_couplets),
        ("supraventricular_run", s_runs),
        ("bigeminy", cycles(table, &lone, 2)),
        ("trigeminy", cycles(table, &lone, 3)),
    ]
}

/// Each 2 or more members in a row.
fn salvos(table: &Table, is_member: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let follows_one = |row: usize| is_member(row) && is_member(row - 1) && table.is_linked(row);
    runs((1..table.seen.len()).map(follows_one)).iter().map(|it| it.start..it.end + 1).collect()
}

/// From the first to the last of each `MIN_CYCLES` or more `ectopic` rows, `period` apart.
fn cycles(table: &Table, ectopic: &[usize], period: usize) -> Vec<Range<usize>> {
    let is_in_step =
        |&a: &usize, &b: &usize| b - a == period && (a + 1..=b).all(|row| table.is_linked(row));
    let chains = ectopic.chunk_by(is_in_step).filter(|chain| chain.len() >= MIN_CYCLES);
    chains.map(|chain| chain[0]..chain[chain.len() - 1] + 1).collect()
}
