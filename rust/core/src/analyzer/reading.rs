//! From the evidence of every stage to one reading: the spans of each rhythm, and of noise.

use super::beat_columns::retain;
use super::gathering::Findings;
use super::labels::{Setting, is_wide};
use super::pauses::{PAUSE_S, without_beats_between};
use super::{Request, STRIP_S, silence};
use crate::rhythm::FRAMES_A_SECOND;
use crate::rhythm::decoder::{State, decode};
use crate::rhythm::stretches::Stretch::{self, *};
use crate::rhythm::stretches::{BLOCKS, MIN_RUN_BEATS, Stretches};
use crate::rhythm::table::{Sign, UNSEEN_S};
use crate::spans::{Span, Spans, rows_in, runs};

pub const MIN_VF_S: f64 = 3.0;

const OF_BEATS: [Stretch; 5] = [Supraventricular, EctopicAtrial, Junctional, Ventricular, Paced];
const TACHYCARDIA_BPM: f64 = 100.0;
/// Less is what frames leave beside an unusable span.
const SHORTEST_NOISE_S: f64 = 0.5;
/// That is taken for demand pacing within AF.
const LONGEST_PACING_S: f64 = 10.0;
/// A shorter run has too few frames to pay for two changes of rhythm.
const LEAST_ABERRANT_BEATS: usize = 6;
const WHOLLY: f64 = 0.9;
const SURE_PERCENT: u8 = 75;
const AROUND_BEAT_S: f64 = 0.15;
const LEAST_QRS_PROBABILITY: f32 = 0.15;
/// For a verdict on AF.
const SHORTEST_STRIP_S: f64 = 9.0;
const LEAST_CLEAN_S: f64 = 5.0;
const LEAST_CLEAN_INTERVALS: usize = 4;

pub struct Reading {
    pub stretches: Stretches,
    pub af_is_known: bool,
}

/// The decoder's path, as spans.
struct Path {
    rhythms: Stretches,
    fibrillating: Spans,
    /// Where the network has looked, and where it sees noise whatever the other stages say.
    read: Spans,
    shows_noise: Spans,
}

/// Also gives the beats their labels, and drops those that are none. Given beats all stay.
pub fn read_rhythm(found: &mut Findings, fs: f64, request: &Request) -> Reading {
    let (bounds, path) = (request.bounds, find_path(found, fs, request.bounds));
    let mut all = path.rhythms.clone();
    let vf = match request.given {
        Some(_) => without_beats_between(&all[Vf], &found.beats.sample, fs),
        None => all[Vf].clone(),
    };
    all[Vf] = vf.of_length(|samples| samples >= MIN_VF_S * fs);
    if request.given.is_none() {
        // A moment of it is a polymorphic run.
        all[Ventricular] = Spans::union([&all[Ventricular], &vf.without(&all[Vf])]);
        drop_false_beats(found, &all[Vf], &all.any_of(BLOCKS.into_iter().chain([Asystole])));
    }

    let beats = Beats { samples: &found.beats.sample, fs, bounds };
    let beatless = all[Ventricular].without(&beats.surroundings());
    OF_BEATS.into_iter().for_each(|kind| all[kind] = beats.to_beat_ends(&all[kind]));
    let fast = all[EctopicAtrial].filtered(|span| beats.rate_bpm(span) >= TACHYCARDIA_BPM);
    all[EctopicAtrial] = all[EctopicAtrial].without(&fast);
    all[Supraventricular] = Spans::union([&all[Supraventricular], &fast]);
    for kind in BLOCKS {
        // Each is defined by a P wave that is not conducted.
        all[kind] =
            all[kind].filtered(|it| !rows_in(&found.evidence.blocked_p_waves, it).is_empty());
    }
    let noise = Spans::union([&all[Noisy], &beatless.without(&all[Ventricular])]);
    [all[Af], all[BriefAf], all[Flutter]] =
        fibrillation(&path, &found.unusable, &beats, request.min_af_s);
    let is_conducted = |row: usize| !is_wide(found.beats.labels.label[row]);
    all[Flutter] = all[Flutter].filtered(|span| rows_in(beats.samples, span).any(is_conducted));
    // The classifier's long ventricular runs in which the decoder finds none.
    let narrow =
        path.read.without(&noise).without(&all.any_of([Ventricular, CompleteBlock, Paced]));
    let classed = beats.runs(|row| found.beats.labels.own_label[row] == 'V', LEAST_ABERRANT_BEATS);
    all[Aberrant] = classed.filtered(|span| narrow.covered(span) == span[1] - span[0]);

    let is_no_sliver = |samples: f64| samples >= SHORTEST_NOISE_S * fs;
    all[Unusable] = found.unusable.without(&all.any_of([Vf, CompleteBlock]));
    all[Noisy] = noise.without(&all[Unusable]).of_length(is_no_sliver);
    let jolts = Spans::common([&Spans::union([&all[Noisy], &found.noisy]), &path.shows_noise]);
    silence::judge(
        &mut all,
        beats.samples,
        &mut found.beats.quiet,
        &Spans::union([&found.lost, &jolts]),
        fs,
    );
    all[Noisy] = all[Noisy].of_length(is_no_sliver);

    let (samples, families) = (beats.samples, &found.beats.family);
    let setting = Setting { fs, samples, families, stretches: all.outside_noise() };
    found.beats.labels.follow_rhythm(&setting);
    found.beats.confidence = found.beats.labels.confidence(&found.percents, &setting);
    let lost = setting.stretches.any_of([Unusable, Noisy, Vf, PossibleAsystole]);
    Reading { stretches: all, af_is_known: beats.can_tell_af(&lost) }
}

/// The evidence's probabilities are freed: for weeks they are the largest thing in memory.
fn find_path(found: &mut Findings, fs: f64, bounds: Span) -> Path {
    let start_of = |frame: i32| {
        let sample = f64::from(frame) * (fs / FRAMES_A_SECOND as f64);
        (sample.round_ties_even() as i64).clamp(bounds[0], bounds[1])
    };
    let signs = signs(found, &Beats { samples: &found.beats.sample, fs, bounds }, start_of);
    let frames = std::mem::take(&mut found.evidence.frames);
    let edge = |row: usize| match row {
        0 => bounds[0],
        _ => frames.get(row).map_or(bounds[1], |&frame| start_of(frame)),
    };
    let (evidence, states) = (&found.evidence, decode(&found.evidence.against, &signs));
    let spans_where = |holds: &dyn Fn(usize) -> bool| -> Spans {
        runs((0..frames.len()).map(holds)).iter().map(|it| [edge(it.start), edge(it.end)]).collect()
    };
    let (mut row, mut spans) = (0, Vec::new());
    for run in states.chunk_by(|a: &State, b| a.rhythm == b.rhythm) {
        spans.push((run[0].rhythm, [edge(row), edge(row + run.len())]));
        row += run.len();
    }
    let mut path = Path {
        rhythms: Stretches::default(),
        fibrillating: spans_where(&|row| states[row].fibrillates),
        read: spans_where(&|row| evidence.is_read(row)),
        shows_noise: spans_where(&|row| evidence.shows_noise(row)),
    };
    for kind in Stretch::ALL.into_iter().filter(|&kind| kind != Sinus) {
        path.rhythms[kind] = spans.iter().filter(|it| it.0 == kind).map(|it| it.1).collect();
    }
    found.evidence.against = Vec::new();
    path
}

/// Those of the middle of each row. A stretch that was not read is plain, or wholly lost.
fn signs(found: &Findings, beats: &Beats, edge: impl Fn(i32) -> i64) -> Vec<u8> {
    let (labels, frame) = (&found.beats.labels, beats.fs / FRAMES_A_SECOND as f64);
    let runs_of = |is_member: &dyn Fn(usize) -> bool| beats.runs(is_member, MIN_RUN_BEATS);
    let middle = |frame: &i32| (edge(*frame) + edge(frame + 1)) / 2;
    let (frames, mut signs) = (&found.evidence.frames, vec![0; found.evidence.frames.len()]);
    for (sign, spans) in [
        (Sign::Noisy, found.noisy.clone()),
        (Sign::NoBeats, found.unusable.clone()),
        (Sign::NoSignal, found.lost.of_length(|samples| samples >= frame)),
        (Sign::VentricularRun, runs_of(&|row| is_wide(labels.label[row]))),
        (Sign::SurelyVentricular, runs_of(&|row| found.percents[row][2] >= SURE_PERCENT)),
        (Sign::SupraventricularRun, runs_of(&|row| labels.label[row] == 'S')),
        (Sign::PacedRun, runs_of(&|row| labels.paced[row])),
        (Sign::Conducted, runs_of(&|row| matches!(labels.label[row], 'N' | 'S'))),
    ] {
        for span in spans.iter() {
            let [first, stop] = span.map(|end| frames.partition_point(|it| middle(it) < end));
            signs[first..stop].iter_mut().for_each(|signs| *signs |= sign as u8);
        }
    }
    for row in (0..signs.len()).filter(|&row| !found.evidence.is_read(row)) {
        let span = [edge(frames[row]), frames.get(row + 1).map_or(beats.bounds[1], |&it| edge(it))];
        let is_lost = found.lost.covered(span) as f64 > WHOLLY * (span[1] - span[0]) as f64;
        signs[row] = if is_lost { Sign::NoSignal as u8 } else { 0 };
    }
    signs
}

/// Those in `vf`, and those that the network sees no complex at while the ventricles are `still`.
fn drop_false_beats(found: &mut Findings, vf: &Spans, still: &Spans) {
    let (mut kept, samples) = (vec![true; found.percents.len()], &found.beats.sample);
    for row in still.rows(samples).flatten() {
        kept[row] = found.qrs_probability[row] >= LEAST_QRS_PROBABILITY;
    }
    vf.rows(samples).for_each(|rows| kept[rows].fill(false));
    if kept.contains(&false) {
        found.beats.retain(&kept);
        retain([&mut found.percents], &kept);
    }
}

/// AF, brief AF and flutter. AF holds its flutter, and what hides the atria within it.
fn fibrillation(path: &Path, unusable: &Spans, beats: &Beats, min_af_s: f64) -> [Spans; 3] {
    let (fs, shown) = (beats.fs, path.rhythms.any_of([Af, Flutter]));
    let outer_ends = |&span: &Span| shown.clipped(span).reduce(|all, next| [all[0], next[1]]);
    let af: Spans = path.fibrillating.iter().filter_map(outer_ends).collect();
    let af = af.without(&unusable.of_length(|samples| samples > UNSEEN_S * fs));
    let af = af.without(&path.rhythms[Paced].of_length(|samples| samples > LONGEST_PACING_S * fs));
    let af = beats.to_beat_ends(&af);
    let is_strip = (beats.bounds[1] - beats.bounds[0]) as f64 <= STRIP_S * fs;
    let lasting = af.of_length(|samples| is_strip || samples >= min_af_s * fs);
    let flutter = Spans::common([&beats.to_beat_ends(&path.rhythms[Flutter]), &lasting]);
    let brief = af.without(&lasting);
    [lasting, brief, flutter]
}

struct Beats<'a> {
    samples: &'a [i64],
    fs: f64,
    bounds: Span,
}

impl Beats<'_> {
    /// Around each `least` or more members in a row.
    fn runs(&self, is_member: impl Fn(usize) -> bool, least: usize) -> Spans {
        let reach = (AROUND_BEAT_S * self.fs).round_ties_even() as i64;
        let long =
            runs((0..self.samples.len()).map(is_member)).into_iter().filter(|it| it.len() >= least);
        long.map(|rows| [self.samples[rows.start] - reach, self.samples[rows.end - 1] + reach])
            .collect()
    }

    /// The samples within half a pause of a beat.
    fn surroundings(&self) -> Spans {
        let reach = (PAUSE_S / 2.0 * self.fs).round_ties_even() as i64;
        let groups = self.samples.chunk_by(|a, b| (b - a) as f64 <= PAUSE_S * self.fs);
        groups.map(|group| [group[0] - reach, group[group.len() - 1] + reach]).collect()
    }

    /// The spans that hold a run, from its first beat to its last or to a near end of the signal.
    fn to_beat_ends(&self, spans: &Spans) -> Spans {
        let is_near = |samples: i64| (samples as f64) < PAUSE_S * self.fs;
        let ends = |rows: std::ops::Range<usize>| {
            let ([start, stop], first, last) =
                (self.bounds, self.samples[rows.start], self.samples[rows.end - 1] + 1);
            [
                if rows.start == 0 && is_near(first - start) { start } else { first },
                if rows.end == self.samples.len() && is_near(stop - last) { stop } else { last },
            ]
        };
        spans.rows(self.samples).filter(|rows| rows.len() >= MIN_RUN_BEATS).map(ends).collect()
    }

    /// Of a span that reaches from a beat to a beat.
    fn rate_bpm(&self, span: Span) -> f64 {
        60.0 * self.fs * (rows_in(self.samples, span).len() - 1) as f64 / (span[1] - span[0]) as f64
    }

    fn can_tell_af(&self, lost: &Spans) -> bool {
        let intervals =
            self.samples.windows(2).zip(lost.touching(self.samples).into_iter().skip(1));
        let clean = intervals.filter(|(_, is_lost)| !is_lost).map(|(pair, _)| pair[1] - pair[0]);
        let (count, total) =
            clean.fold((0, 0), |(count, total), samples| (count + 1, total + samples));
        count >= LEAST_CLEAN_INTERVALS
            && total as f64 >= LEAST_CLEAN_S * self.fs
            && (self.bounds[1] - self.bounds[0]) as f64 >= SHORTEST_STRIP_S * self.fs
    }
}
