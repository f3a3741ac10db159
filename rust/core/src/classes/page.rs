//! The beats that are judged together, and all that is worked out about them before the network.

use std::ops::Range;

use fearless_simd::{Simd, dispatch};
use fearless_simd_macros::simd;

use super::clusters::{self, Cluster, Member};
use super::outline::{self, Gains};
use super::reference::{self, Profile};
use super::shape::{Disturbance, Shape};
use super::t_waves;
use super::timing::{Intervals, Sinus};
use super::window::{self, Window};
use crate::frontend::like_beats::LikeBeats;
use crate::{Signal, simd};

/// Beats as they were read from the signal.
#[derive(Default)]
pub struct Beats {
    pub(super) leads: usize,
    /// The time since the beat before; NaN if it is unknown.
    intervals_s: Vec<f32>,
    /// How many beats back the nearest like one lies; 0 if none is near.
    like_before: Vec<u8>,
    /// Every lead of the first beat, then of the second, and so on.
    windows: Vec<Window>,
}

impl Beats {
    /// Those whose windows were cut from `signal`.
    pub fn of(signal: &Signal, like: &LikeBeats) -> Self {
        let cut = &like.windows;
        let like_before = |beat: usize| like.links[beat][0].map_or(0, |it| (beat - it.beat) as u8);
        let mut windows = Vec::with_capacity(cut.marks.len() * cut.leads);
        windows.extend((0..cut.marks.len()).flat_map(|beat| cut.of(beat)).map(Window::of));
        let interval_s = |beat| window::interval_s(signal, cut.fs, &cut.marks[..=beat]);
        Self {
            leads: cut.leads,
            intervals_s: (0..cut.marks.len()).map(interval_s).collect(),
            like_before: (0..cut.marks.len()).map(like_before).collect(),
            windows,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.intervals_s.len()
    }

    pub(super) fn reserve(&mut self, beats: usize, leads: usize) {
        self.windows.reserve(beats * leads);
    }

    pub(super) fn extend(&mut self, later: &Self, rows: Range<usize>) {
        self.leads = later.leads;
        self.windows
            .extend_from_slice(&later.windows[rows.start * self.leads..rows.end * self.leads]);
        self.like_before.extend_from_slice(&later.like_before[rows.clone()]);
        self.intervals_s.extend_from_slice(&later.intervals_s[rows]);
    }

    /// Drops the first `count` beats.
    pub(super) fn forget(&mut self, count: usize) {
        self.intervals_s.drain(..count);
        self.like_before.drain(..count);
        self.windows.drain(..count * self.leads);
    }
}

/// What belongs to one lead of one beat is at `beat * leads + lead`.
pub struct Page {
    pub leads: usize,
    pub shapes: Vec<Shape>,
    pub disturbances: Vec<Disturbance>,
    pub members: Vec<Member>,
    pub clusters: Vec<Cluster>,
    pub profiles: Vec<Profile>,
    /// The cluster that is likeliest to hold the patient's conducted beats.
    pub main: usize,
    pub intervals: Intervals,
    pub sinus: Sinus,
}

impl Page {
    /// `range` is not empty.
    pub fn new(beats: &Beats, range: Range<usize>) -> Self {
        let (leads, level) = (beats.leads, simd::level());
        let windows = &beats.windows[range.start * leads..range.end * leads];
        let (gains, like_before) =
            (outline::gains(windows, leads), &beats.like_before[range.clone()]);
        let (clusters, members) =
            dispatch!(level, simd => clusters::find(simd, windows, like_before, &gains));
        let (mut shapes, mut disturbances) =
            dispatch!(level, simd => cut_shapes(simd, windows, &gains, &clusters, &members));
        let intervals = Intervals::new(&beats.intervals_s[range], &members);
        let timed = t_waves::Beats {
            windows,
            gains: &gains,
            clusters: &clusters,
            members: &members,
            intervals: &intervals,
        };
        dispatch!(level, simd => t_waves::cancel(simd, &timed, &mut shapes, &mut disturbances));
        let (profiles, main) = dispatch!(level, simd => reference::profiles(simd, &clusters, &members, &shapes, &intervals));
        let usual: Vec<f32> = members.iter().map(|member| profiles[member.cluster].usual).collect();
        let sinus = Sinus::new(&intervals, &usual);
        Self { leads, shapes, disturbances, members, clusters, profiles, main, intervals, sinus }
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }
}

#[simd]
fn cut_shapes<S: Simd>(
    simd: S,
    windows: &[Window],
    gains: &Gains,
    clusters: &[Cluster],
    members: &[Member],
) -> (Vec<Shape>, Vec<Disturbance>) {
    let (mut shapes, mut disturbances) =
        (Vec::with_capacity(windows.len()), Vec::with_capacity(windows.len()));
    for (member, windows) in members.iter().zip(windows.chunks(windows.len() / members.len())) {
        let (lag, onset) = (member.fit.lag, clusters[member.cluster].onset);
        for (window, &gain) in windows.iter().zip(gains) {
            let mut shape = Shape::ZERO;
            disturbances.push(shape.cut(simd, window, gain, lag, onset));
            shapes.push(shape);
        }
    }
    (shapes, disturbances)
}
