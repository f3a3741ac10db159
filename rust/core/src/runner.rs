//! Runs numbered jobs on several threads, and stops them on request.
//!
//! Threads are scoped to one call. No pool outlives it, so a forked child inherits none.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::{Error, Result};

/// How many threads a kernel may use, and how it learns that it should stop.
#[derive(Clone, Copy)]
pub struct Runner<'a> {
    threads: usize,
    should_stop: &'a (dyn Fn() -> bool + Sync),
}

impl<'a> Runner<'a> {
    /// One thread, never interrupted.
    pub const SERIAL: Runner<'static> = Runner { threads: 1, should_stop: &|| false };

    pub fn new(threads: usize, should_stop: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { threads: threads.max(1), should_stop }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The same with another number of threads, such as one job's share.
    pub fn with_threads(self, threads: usize) -> Self {
        Self::new(threads, self.should_stop)
    }

    /// Fails once the caller wants the work stopped. Long loops call this every millisecond or so.
    pub fn check(&self) -> Result<()> {
        if (self.should_stop)() { Err(Error::Interrupted) } else { Ok(()) }
    }

    /// The results of `job(scratch, 0..count)` in order. Each thread makes its scratch once.
    pub fn map<Scratch, T: Send>(
        &self,
        count: usize,
        new_scratch: impl Fn() -> Scratch + Sync,
        job: impl Fn(&mut Scratch, usize) -> T + Sync,
    ) -> Result<Vec<T>> {
        let next = AtomicUsize::new(0);
        let work = || -> Result<Vec<(usize, T)>> {
            let mut scratch = new_scratch();
            let mut done = Vec::new();
            loop {
                let index = next.fetch_add(1, Ordering::Relaxed);
                if index >= count {
                    return Ok(done);
                }
                self.check().inspect_err(|_| next.store(count, Ordering::Relaxed))?;
                done.push((index, job(&mut scratch, index)));
            }
        };
        let mut done = thread::scope(|scope| {
            // A thread that the system refuses leaves its share to the others.
            let others: Vec<_> = (1..self.threads.min(count))
                .filter_map(|_| thread::Builder::new().spawn_scoped(scope, work).ok())
                .collect();
            let mut done = work()?;
            for other in others {
                done.extend(other.join().unwrap_or_else(|panic| panic::resume_unwind(panic))?);
            }
            Ok(done)
        })?;
        done.sort_unstable_by_key(|&(index, _)| index);
        Ok(done.into_iter().map(|(_, result)| result).collect())
    }

    /// Hands the results of `job(0..count)` to `take` in order, as they come. No job begins more
    /// than `ahead` after the one that is due, which bounds the memory.
    pub fn stream<T: Send>(
        &self,
        count: usize,
        ahead: usize,
        job: impl Fn(usize) -> Result<T> + Sync,
        take: impl FnMut(T) -> Result<()> + Send,
    ) -> Result<()> {
        let (ready, take) = (Mutex::new(BTreeMap::new()), Mutex::new(take));
        let (due, has_failed) = (AtomicUsize::new(0), AtomicBool::new(false));
        let work = |index: usize| -> Result<()> {
            while !has_failed.load(Ordering::SeqCst) && index > due.load(Ordering::SeqCst) + ahead {
                self.check()?;
                thread::sleep(Duration::from_millis(1));
            }
            if has_failed.load(Ordering::SeqCst) {
                return Ok(());
            }
            let result = job(index)?;
            locked(&ready).insert(index, result);
            loop {
                // Only one thread finds what is due, since that moves on after it has been taken.
                let next = locked(&ready).remove(&due.load(Ordering::SeqCst));
                let Some(next) = next else { return Ok(()) };
                locked(&take)(next)?;
                due.fetch_add(1, Ordering::SeqCst);
            }
        };
        let guarded = |(): &mut (), index| {
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(index)));
            has_failed.fetch_or(!matches!(outcome, Ok(Ok(()))), Ordering::SeqCst);
            outcome.unwrap_or_else(|panic| panic::resume_unwind(panic))
        };
        self.map(count, || (), guarded)?.into_iter().collect()
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order() {
        let squares = Runner::new(3, &|| false).map(100, || (), |(), index| index * index);
        assert_eq!(squares, Ok((0..100).map(|index| index * index).collect()));
    }

    #[test]
    fn a_stream_is_taken_in_order_up_to_its_failure() {
        let job = |index: usize| if index == 60 { Err(Error::Interrupted) } else { Ok(index) };
        for count in [50, 100] {
            let mut taken = Vec::new();
            let take = |index| {
                taken.push(index);
                Ok(())
            };
            assert_eq!(Runner::new(3, &|| false).stream(count, 4, job, take).is_ok(), count == 50);
            assert!(taken.len() >= 50 && taken.iter().copied().eq(0..taken.len().min(60)));
        }
    }

    #[test]
    fn a_stop_request_ends_the_work() {
        let done = AtomicUsize::new(0);
        let should_stop = || done.load(Ordering::Relaxed) >= 5;
        let job = |(): &mut (), _| done.fetch_add(1, Ordering::Relaxed);
        assert_eq!(Runner::new(2, &should_stop).map(1000, || (), job), Err(Error::Interrupted));
        assert!(done.into_inner() < 10);
    }
}
