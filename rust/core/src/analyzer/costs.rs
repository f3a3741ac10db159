//! The time that each stage takes, for the benchmarks.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

#[derive(Clone, Copy)]
pub enum Stage {
    Reading,
    FrontEnd,
    Beats,
    Waves,
    EveryLead,
    Rhythm,
    Classes,
}

const NAMES: [&str; 7] =
    ["reading", "front end", "beats", "waves", "every lead", "rhythm", "classes"];

/// Summed over the blocks, whichever thread had them.
#[derive(Default)]
pub struct Costs {
    nanoseconds: [AtomicU64; NAMES.len()],
    /// The frames of which the rhythm's network has said anything.
    pub frames_read: AtomicU64,
}

impl Costs {
    pub fn of<T>(&self, stage: Stage, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let result = work();
        let spent = started.elapsed().as_nanos() as u64;
        self.nanoseconds[stage as usize].fetch_add(spent, Ordering::Relaxed);
        result
    }

    pub fn seconds(&self) -> impl Iterator<Item = (&'static str, f64)> {
        let seconds = self.nanoseconds.iter().map(|it| it.load(Ordering::Relaxed) as f64 / 1e9);
        NAMES.into_iter().zip(seconds)
    }
}
