//! The third stage: the leads' candidates are merged, and each lead is heard as far as it is
//! to be trusted. With one lead, it is a second look at the rhythm.

use fearless_simd::prelude::*;
use fearless_simd_macros::simd;

use super::block::HOPELESS;
use super::dominant;
use super::envelope::Cell;
use super::rhythm::{self, ABSENT, Event, LOGIT_LIMIT, Rhythm, is_best_within, logit_feature};
use super::vector::{larger, log_feature, size_at, smaller};

const OWN_FEATURES: usize = 14;
pub const FEATURES: usize = OWN_FEATURES + rhythm::FEATURES;

/// Candidates of different leads that are nearer than this many points (133 ms) are one event.
pub const SAME_EVENT: i32 = 12;
/// A lead is rated on this many points (4 s) to either side.
const RATING_REACH: i32 = 360;
/// An event beyond this logit, either way, needs no further look.
const SURE: f32 = 7.0;
/// Against a hopeless vote, one lead is heard again only above this logit.
const LIKELY: f32 = 2.0;
/// A lead of pure noise stays below this trust.
const TRUSTED: f32 = 0.25;

/// One lead of a block, after the second stage.
#[derive(Default)]
pub struct Track {
    pub slope: Vec<f32>,
    pub cells: Vec<Cell>,
    pub candidates: Vec<Event>,
    /// The candidates that the first stage was sure of.
    pub plain_beats: Vec<Event>,
}

/// The events of all leads in time order, with the logit of the leads' weighted vote.
pub struct Merged {
    pub events: Vec<Event>,
    /// For each event, the lead that it is best marked on and its point there.
    pub sources: Vec<(usize, i32)>,
    /// The events that need a further look, and what the leads say of them.
    doubtful: Vec<(usize, [f32; OWN_FEATURES])>,
}

/// What one lead says of an event.
#[derive(Clone, Copy, Default)]
struct Voice {
    logit: f32,
    /// From 0, where it finds no beats nearby, to 1, where it is sure of many.
    trust: f32,
    /// How many of its candidates nearby are doubtful.
    clutter: f32,
    /// Its size at the event against its beats nearby.
    loudness: f32,
}

impl Voice {
    fn weight(&self) -> f32 {
        (self.trust * self.trust + 0.01) / (1.0 + self.clutter)
    }
}

#[simd]
pub fn merge<S: Simd>(simd: S, tracks: &[Track]) -> Merged {
    let mut tagged = Vec::with_capacity(tracks.iter().map(|track| track.candidates.len()).sum());
    for (lead, track) in tracks.iter().enumerate() {
        tagged.extend(track.candidates.iter().map(|&candidate| (candidate, lead)));
    }
    tagged.sort_by_key(|(candidate, _)| candidate.at);
    let all: Vec<_> = tagged.iter().map(|&(candidate, _)| candidate).collect();

    let mut merged = Merged {
        events: Vec::with_capacity(all.len()),
        sources: Vec::with_capacity(all.len()),
        doubtful: Vec::new(),
    };
    let mut opinions = vec![(ABSENT, 0); tracks.len()];
    for (index, &(event, champion)) in tagged.iter().enumerate() {
        // Most beats of a single lead are sure and stand alone.
        let is_apart =
            |index: usize| all.get(index).is_none_or(|it| (it.at - event.at).abs() >= SAME_EVENT);
        if tracks.len() == 1
            && event.logit > SURE
            && is_apart(index.wrapping_sub(1))
            && is_apart(index + 1)
        {
            merged.sources.push((0, event.at));
            merged.events.push(event);
            continue;
        }
        if !is_best_within(&all, index, SAME_EVENT) {
            continue;
        }
        let is_near = |(other, _): &&(Event, usize)| (other.at - event.at).abs() < SAME_EVENT;
        let (earlier, later) = tagged.split_at(index);
        opinions.fill((ABSENT, event.at));
        for (other, lead) in
            earlier.iter().rev().take_while(is_near).chain(later.iter().take_while(is_near))
        {
            if other.logit > opinions[*lead].0 {
                opinions[*lead] = (other.logit, other.at);
            }
        }
        // Marks stay on the first lead that shows the beat well, so that intervals do not jitter.
        let least = larger(smaller(event.logit, SURE) - 5.0, 0.0);
        let shows_it = |&lead: &usize| {
            let logit = opinions[lead].0;
            let trust = || voice(simd, &tracks[lead], logit, event.at).map_or(0.0, |it| it.trust);
            logit > SURE || (logit > least && trust() > TRUSTED)
        };
        let source = (0..champion).find(shows_it).unwrap_or(champion);
        merged.sources.push((source, opinions[source].1));

        let mut logit = event.logit;
        if 2 * opinions.iter().filter(|(logit, _)| *logit > SURE).count() <= tracks.len() {
            let said;
            (logit, said) = hear(simd, tracks, &opinions, champion, event.at);
            if logit.abs() <= SURE && (logit > HOPELESS || event.logit > LIKELY) {
                merged.doubtful.push((merged.events.len(), said));
            }
        }
        merged.events.push(Event { logit, ..event });
    }
    merged
}

impl Merged {
    /// The indices and features of the events that need a further look.
    pub fn describe_doubtful(&self) -> (Vec<usize>, Vec<[f32; FEATURES]>) {
        let rhythm = Rhythm::new(&self.events);
        let describe = |&(index, said): &(usize, [f32; OWN_FEATURES])| {
            let mut row = [0.0; FEATURES];
            row[..OWN_FEATURES].copy_from_slice(&said);
            row[OWN_FEATURES..].copy_from_slice(&rhythm.describe(index, &rhythm.neighbours(index)));
            (index, row)
        };
        self.doubtful.iter().map(describe).unzip()
    }
}

/// The leads' weighted vote on an event, and the features that tell how they voted.
#[inline(always)]
fn hear<S: Simd>(
    simd: S,
    tracks: &[Track],
    opinions: &[(f32, i32)],
    champion: usize,
    at: i32,
) -> (f32, [f32; OWN_FEATURES]) {
    let own = voice(simd, &tracks[champion], opinions[champion].0, at).unwrap_or_default();
    let (mut votes, mut weights) = (own.weight() * own.logit, own.weight());
    let (mut witness, mut witnesses, mut agreeing, mut runner_up) =
        (None::<Voice>, 0.0, 0.0, ABSENT);
    for (lead, (track, &(logit, _))) in tracks.iter().zip(opinions).enumerate() {
        // A lead that is dead, or finds no beats at all, has no say.
        if lead != champion
            && let Some(other) = voice(simd, track, logit, at)
            && (other.trust > 0.0 || other.logit > 0.0)
        {
            (votes, weights) = (votes + other.weight() * other.logit, weights + other.weight());
            (witnesses, agreeing) = (witnesses + 1.0, agreeing + f32::from(other.logit > 0.0));
            runner_up = larger(runner_up, other.logit);
            if witness.is_none_or(|best| other.weight() > best.weight()) {
                witness = Some(other);
            }
        }
    }
    let (vote, heard, other) =
        (votes / weights, f32::from(witness.is_some()), witness.unwrap_or_default());
    #[rustfmt::skip]
    let features = [
        logit_feature(vote), heard, own.weight() / weights,
        logit_feature(own.logit), 2.0 * own.trust, own.clutter, own.loudness,
        logit_feature(other.logit), 2.0 * other.trust, other.clutter, other.loudness,
        heard * logit_feature(runner_up), agreeing / larger(witnesses, 1.0),
        smaller(larger(witnesses - 1.0, 0.0), 4.0) / 4.0,
    ];
    (vote, features)
}

/// None where the lead is missing or flat.
#[inline(always)]
fn voice<S: Simd>(simd: S, track: &Track, logit: f32, at: i32) -> Option<Voice> {
    let size = size_at(simd, &track.slope, at as usize);
    if size == 0.0 {
        return None;
    }
    let first = track.candidates.partition_point(|other| other.at < at - RATING_REACH);
    let (mut beats, mut logits, mut loudness, mut doubtful) = (0.0, 0.0, 0.0, 0.0);
    for other in track.candidates[first..].iter().take_while(|other| other.at <= at + RATING_REACH)
    {
        let is_another = (other.at - at).abs() >= SAME_EVENT;
        let is_beat = f32::from(is_another & (other.logit > 0.0));
        beats += is_beat;
        logits += is_beat * smaller(other.logit, LOGIT_LIMIT);
        loudness += is_beat * log_feature(size / other.size);
        doubtful += f32::from(is_another & (other.logit.abs() < 3.0));
    }
    // A lead that falls silent between good beats is a witness of the pause.
    if beats < 2.0 {
        for other in dominant::nearest(&track.plain_beats, at, RATING_REACH) {
            beats += 1.0;
            logits += smaller(other.logit, LOGIT_LIMIT);
            loudness += log_feature(size / other.size);
        }
    }
    Some(Voice {
        logit: smaller(logit, LOGIT_LIMIT),
        trust: logits / ((beats + 1.0) * LOGIT_LIMIT),
        clutter: doubtful / 4.0,
        loudness: 2.0 * loudness / larger(beats, 1.0),
    })
}
