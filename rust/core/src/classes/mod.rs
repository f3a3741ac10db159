//! Classes beats as normal, supraventricular, ventricular, fusion or unknown, and groups them by shape.
//!
//! Beats are judged a page of about half an hour at a time. A page's beats are clustered, the
//! clusters that look conducted give the patient's own reference, and a small network reads how each
//! beat differs from that reference, in sequence. Pages are counted in beats from the first, so the
//! result depends neither on threads nor on the blocks in which the signal arrives.

mod clusters;
mod families;
pub mod features;
mod labels;
mod network;
mod outline;
mod page;
mod reference;
mod shape;
mod t_waves;
mod timing;
mod window;

use std::ops::Range;
use std::sync::Arc;

use families::Families;
pub use labels::{CLASSES, Verdict};
pub use network::{MODEL, Network};
pub use outline::MAX_LEADS;
pub use page::Beats;
use page::Page;

use crate::frontend::like_beats::{CANDIDATES, LikeBeats};
use crate::{Error, Result, Runner, Signal};

/// Beats in a page. The last page has from half to one and a half times as many.
const PAGE: usize = 2048;
/// Beats on either side of a page that are read with it, as context.
const MARGIN: usize = 64;
/// Beats that a thread reads from the signal in one job, whose windows then stay in the cache.
const READ_AT_ONCE: usize = 128;
/// More pages at once than this would cost memory and save little time.
const MAX_PAGES_AT_ONCE: usize = 8;

/// Takes a recording's beats in order, and keeps ten bytes of each.
pub struct Classifier {
    network: Arc<Network>,
    fs: f64,
    /// The beats that await a verdict, after the `judged` that are kept as their context.
    waiting: Beats,
    judged: usize,
    verdicts: Vec<Verdict>,
    families: Families,
}

impl Classifier {
    pub fn new(fs: f64, network: Arc<Network>) -> Self {
        Self {
            network,
            fs,
            waiting: Beats::default(),
            judged: 0,
            verdicts: Vec::new(),
            families: Families::default(),
        }
    }

    /// Takes the `kept` ones of `beats`, which are rising positions in `signal`.
    pub fn add(
        &mut self,
        signal: &Signal,
        beats: &[usize],
        kept: Range<usize>,
        runner: Runner<'_>,
    ) -> Result<()> {
        check(signal, beats, &kept, &self.waiting)?;
        let portion = PAGE * runner.threads().min(MAX_PAGES_AT_ONCE);
        for first in kept.clone().step_by(portion) {
            let stop = kept.end.min(first + portion);
            let read = |job: usize| {
                let start = first + job * READ_AT_ONCE;
                // Those before are cut for the first ones' links and intervals.
                let (from, to) = (start.saturating_sub(CANDIDATES), stop.min(start + READ_AT_ONCE));
                let like = LikeBeats::find(signal, self.fs, &beats[from..to], Runner::SERIAL)?;
                Ok((Beats::of(signal, &like), start - from..to - from))
            };
            self.waiting.reserve(stop - first, signal.leads().len());
            let jobs = (stop - first).div_ceil(READ_AT_ONCE);
            runner.stream(jobs, jobs, read, |(read, own)| {
                self.waiting.extend(&read, own);
                Ok(())
            })?;
            self.judge_full_pages(runner)?;
        }
        Ok(())
    }

    /// Like `add`, for beats whose windows are cut already.
    pub fn add_cut(&mut self, beats: &Beats, kept: Range<usize>, runner: Runner<'_>) -> Result<()> {
        self.waiting.extend(beats, kept);
        self.judge_full_pages(runner)
    }

    fn judge_full_pages(&mut self, runner: Runner<'_>) -> Result<()> {
        let full = (self.waiting.len() - self.judged).saturating_sub(PAGE / 2) / PAGE;
        let page = |index| self.judged + index * PAGE..self.judged + (index + 1) * PAGE;
        self.judge(&(0..full).map(page).collect::<Vec<_>>(), runner)
    }

    /// Each beat's verdict and family. Family 0 is the largest, and -1 is none.
    pub fn finish(mut self, runner: Runner<'_>) -> Result<(Vec<Verdict>, Vec<i64>)> {
        let rest = self.judged..self.waiting.len();
        if !rest.is_empty() {
            self.judge(&[rest], runner)?;
        }
        Ok((self.verdicts, self.families.finish()))
    }

    fn judge(&mut self, pages: &[Range<usize>], runner: Runner<'_>) -> Result<()> {
        let Some(last) = pages.last() else { return Ok(()) };
        let job = |(): &mut (), index: usize| {
            let own = &pages[index];
            let first = own.start.saturating_sub(MARGIN);
            let page = Page::new(&self.waiting, first..self.waiting.len().min(own.end + MARGIN));
            let scores = self.network.scores(&features::of_page(&page));
            labels::decide(&page, scores, own.start - first..own.end - first)
        };
        for judged in runner.map(pages.len(), || (), job)? {
            self.families.add(&judged);
            self.verdicts.extend(judged.verdicts);
        }
        self.judged = last.end.min(MARGIN);
        self.waiting.forget(last.end - self.judged);
        Ok(())
    }
}

/// What the network sees of `beats`, taken as one page. For training.
pub fn network_inputs(signal: &Signal, fs: f64, beats: &[usize]) -> Result<features::Inputs> {
    check(signal, beats, &(0..0), &Beats::default())?;
    if beats.is_empty() {
        return Ok(features::Inputs::default());
    }
    let all = Beats::of(signal, &LikeBeats::find(signal, fs, beats, Runner::SERIAL)?);
    Ok(features::of_page(&Page::new(&all, 0..beats.len())))
}

fn check(signal: &Signal, beats: &[usize], kept: &Range<usize>, earlier: &Beats) -> Result<()> {
    let leads = signal.leads().len();
    let fault = if !(1..=MAX_LEADS).contains(&leads) {
        format!("beats are classed in 1 to {MAX_LEADS} leads, not {leads}")
    } else if earlier.len() > 0 && leads != earlier.leads {
        format!("this block has {leads} leads, but the one before had {}", earlier.leads)
    } else if !beats.is_sorted_by(|a, b| a < b) || beats.last() >= Some(&signal.len()) {
        "beats must be rising positions in the signal".into()
    } else if kept.end > beats.len() {
        format!("cannot keep beats {kept:?} of {}", beats.len())
    } else {
        return Ok(());
    };
    Err(Error::Argument(fault))
}
