//! How a candidate fits among the likely beats around it.

use super::vector::{larger, log_feature, smaller};

pub const FEATURES: usize = 25;

/// No two beats are nearer than this many points (167 ms, or 360 a minute).
const REFRACTORY: i32 = 15;
/// How far a candidate looks for other beats, in points (6 s).
const REACH: i32 = 540;
/// How many beats it looks at on each side.
pub const SIDE: usize = 6;
/// An ordinary interval in points (0.8 s), to centre the features.
const ORDINARY_RR: f32 = 72.0;
/// Logits are clipped to this size where they are features or are averaged.
pub const LOGIT_LIMIT: f32 = 10.0;
/// The logit of a candidate that is not there.
pub const ABSENT: f32 = -6.0;

/// Something that may be a beat.
#[derive(Debug, Clone, Copy, Default)]
pub struct Event {
    /// Its point of the grid, from the start of the block.
    pub at: i32,
    /// The root of the slope's energy around it.
    pub size: f32,
    /// The sum of the slow waves from it to where its T wave would be.
    pub bulk: f32,
    /// The log of the odds that it is a beat.
    pub logit: f32,
}

#[inline(always)]
pub fn logit_feature(logit: f32) -> f32 {
    smaller(larger(logit, -LOGIT_LIMIT), LOGIT_LIMIT) * 0.25
}

/// Whether `events[index]` is more likely than all others within `radius`. The earliest wins a tie.
#[inline(always)]
pub fn is_best_within(events: &[Event], index: usize, radius: i32) -> bool {
    let Event { at, logit, .. } = events[index];
    let is_near = |other: &&Event| (other.at - at).abs() < radius;
    events[..index].iter().rev().take_while(is_near).all(|other| other.logit < logit)
        && events[index + 1..].iter().take_while(is_near).all(|other| other.logit <= logit)
}

/// Whether `events[index]` is taken for a beat. `events` are in time order.
#[inline(always)]
pub fn is_beat(events: &[Event], index: usize) -> bool {
    let Event { at, logit, .. } = events[index];
    let is_clear =
        |index: usize| events.get(index).is_none_or(|it| (it.at - at).abs() >= REFRACTORY);
    let stands_alone = is_clear(index.wrapping_sub(1)) & is_clear(index + 1);
    (logit > 0.0) & (stands_alone || is_best_within(events, index, REFRACTORY))
}

/// Events in time order, and those of them that are taken for beats so far.
pub struct Rhythm<'a> {
    events: &'a [Event],
    beats: Vec<Event>,
    /// For each event, how many beats come before it.
    beats_before: Vec<u32>,
}

/// The beats on either side of an event, in time order, without any that it would replace.
pub struct Neighbours<'a> {
    pub before: &'a [Event],
    pub after: &'a [Event],
}

impl<'a> Rhythm<'a> {
    pub fn new(events: &'a [Event]) -> Self {
        let (mut beats, mut beats_before) = (events.to_vec(), vec![0; events.len()]);
        let mut count = 0;
        for (index, (&event, before)) in events.iter().zip(&mut beats_before).enumerate() {
            (*before, beats[count]) = (count as u32, event);
            count += usize::from(is_beat(events, index));
        }
        beats.truncate(count);
        Self { events, beats, beats_before }
    }

    pub fn beats(&self) -> &[Event] {
        &self.beats
    }

    /// Whether the event is a beat that leaves a hole in the rhythm if it is taken out.
    #[inline(always)]
    pub fn is_on_time(&self, index: usize) -> bool {
        let (at, place) = (self.events[index].at, self.beats_before[index] as usize);
        let Some([a, b, this, c, d]) = self.beats.get(place.wrapping_sub(2)..place + 3) else {
            return false;
        };
        let (hole, shorter) = (c.at - b.at, (b.at - a.at).min(d.at - c.at));
        let is_near = (at - a.at).max(d.at - at) <= REACH;
        this.at == at && is_near && 2 * hole > 3 * shorter && 4 * (at - b.at).min(c.at - at) > hole
    }

    /// All the beats before and after the event, without any that it would replace.
    #[inline(always)]
    pub fn beats_around(&self, index: usize) -> Neighbours<'_> {
        let at = self.events[index].at;
        let (before, after) = self.beats.split_at(self.beats_before[index] as usize);
        let is_rival = |beat: &&Event| (beat.at - at).abs() < REFRACTORY;
        Neighbours {
            before: &before[..before.len() - before.iter().rev().take_while(is_rival).count()],
            after: &after[after.iter().take_while(is_rival).count()..],
        }
    }

    /// The nearest of [`Self::beats_around`].
    #[inline(always)]
    pub fn neighbours(&self, index: usize) -> Neighbours<'_> {
        let (at, Neighbours { before, after }) = (self.events[index].at, self.beats_around(index));
        let is_in_reach = |beat: &&Event| (beat.at - at).abs() <= REACH;
        let count = before.iter().rev().take(SIDE).take_while(is_in_reach).count();
        Neighbours {
            before: &before[before.len() - count..],
            after: &after[..after.iter().take(SIDE).take_while(is_in_reach).count()],
        }
    }

    #[inline(always)]
    pub fn describe(&self, index: usize, neighbours: &Neighbours) -> [f32; FEATURES] {
        let at = self.events[index].at;
        let Neighbours { before, after } = *neighbours;
        let (last, next) = (before.last(), after.first());
        let gap = |beat: Option<&Event>| beat.map_or(REACH, |beat| (beat.at - at).abs()) as f32;
        let (since, until) = (gap(last), gap(next));
        let (rr, spread) = usual_interval(neighbours).unwrap_or((smaller(since, until), 1.0));
        let against_rr = |interval: f32| 3.0 * log_feature(interval / rr);
        let beside =
            |pair: Option<&[Event; 2]>| pair.map_or(0.0, |[a, b]| against_rr((b.at - a.at) as f32));
        let logit = |beat: Option<&Event>| beat.map_or(0.0, |beat| logit_feature(beat.logit));
        let count = (before.len() + after.len()) as f32;
        let total: f32 = before.iter().chain(after).map(|beat| logit_feature(beat.logit)).sum();
        let earlier = Side::of(self.events[..index].iter().rev(), at, rr);
        let later = Side::of(self.events[index + 1..].iter(), at, rr);
        #[rustfmt::skip]
        let features = [
            3.0 * log_feature(since / ORDINARY_RR), 3.0 * log_feature(until / ORDINARY_RR),
            3.0 * log_feature(rr / ORDINARY_RR), log_feature(spread + 0.01),
            against_rr(since), against_rr(until), against_rr(since + until),
            against_rr(since).abs(), against_rr(until).abs(), against_rr(since + until).abs(),
            beside(before.last_chunk()), beside(after.first_chunk()),
            logit(last), logit(next), total / larger(count, 1.0), count / SIDE as f32,
            f32::from(last.is_some()), f32::from(next.is_some()),
            earlier.support[0], later.support[0], earlier.support[1] + later.support[1],
            logit_feature(earlier.rival), logit_feature(later.rival),
            logit_feature(larger(earlier.close_rival, later.close_rival)),
            (earlier.doubtful + later.doubtful) / 4.0,
        ];
        features
    }
}

/// The median interval between the neighbours in points, and their mean departure as a share of it.
#[inline(always)]
fn usual_interval(neighbours: &Neighbours) -> Option<(f32, f32)> {
    let mut intervals = [i32::MAX; 16];
    let pairs = neighbours.before.windows(2).chain(neighbours.after.windows(2));
    let mut count = 0;
    for (slot, pair) in intervals.iter_mut().zip(pairs) {
        *slot = pair[1].at - pair[0].at;
        count += 1;
    }
    // Counting ranks takes no branch that the processor could guess wrong.
    let rank =
        |interval: i32| intervals.iter().map(|&other| u32::from(other < interval)).sum::<u32>();
    let known = &intervals[..count];
    let median = known.iter().map(|&it| if rank(it) <= count as u32 / 2 { it } else { 0 }).max()?;
    let departures: i32 = known.iter().map(|it| (it - median).abs().min(median / 2)).sum();
    Some((median as f32, departures as f32 / (median as f32 * count as f32)))
}

/// What the other events on one side say of an event.
struct Side {
    /// How well a likely event stands one and two usual intervals away, from 0 to 2.
    support: [f32; 2],
    /// The best logit within 0.36 s, and within the refractory time.
    rival: f32,
    close_rival: f32,
    /// How many events within 2 s are neither clearly beats nor clearly not.
    doubtful: f32,
}

impl Side {
    #[inline(always)]
    fn of<'a>(outwards: impl Iterator<Item = &'a Event>, at: i32, rr: f32) -> Self {
        let mut side =
            Self { support: [0.0; 2], rival: ABSENT, close_rival: ABSENT, doubtful: 0.0 };
        let (reach, per_rr) = (((2.3 * rr) as i32).clamp(180, REACH), 1.0 / rr);
        for other in outwards.take_while(|other| (other.at - at).abs() <= reach) {
            let distance = (other.at - at).abs();
            let belief = smaller(larger(1.0 + other.logit / 4.0, 0.0), 2.0);
            let cycles = distance as f32 * per_rr;
            side.support[0] = larger(side.support[0], belief * (1.0 - 5.0 * (cycles - 1.0).abs()));
            side.support[1] = larger(side.support[1], belief * (1.0 - 4.0 * (cycles - 2.0).abs()));
            let within = |radius| if distance < radius { other.logit } else { ABSENT };
            side.rival = larger(side.rival, within(33));
            side.close_rival = larger(side.close_rival, within(REFRACTORY));
            side.doubtful += f32::from((distance <= 180) & (other.logit.abs() < 3.0));
        }
        side
    }
}
