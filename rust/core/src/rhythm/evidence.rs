//! Runs the network where a cheap look leaves doubt, and keeps what it says of each frame.
//!
//! A recording is cut into cells. In each, the network sees the doubtful stretches and the first ten
//! seconds, since a steady rhythm raises no doubt. If one of those does not begin and end in sinus
//! rhythm, it reads the whole cell.

use super::decoder::{Against, IMPOSSIBLE, STEPS_A_NAT};
use super::table::{BLOCKED_P_WAVE, FIRST_MARK, MARKS, NOISE, P_PLACE, QRS};
use super::{Block, FRAMES_A_SECOND, Model, OUTPUTS};
use crate::spans::{Span, Spans};
use crate::{Result, Runner};

pub const CELL_S: f64 = 240.0;
/// How far beyond a cell the network looks.
pub const CONTEXT_S: f64 = 10.0;

const fn frames_in(seconds: f64) -> i64 {
    seconds as i64 * FRAMES_A_SECOND as i64
}

const CELL: i64 = frames_in(CELL_S);
const CONTEXT: i64 = frames_in(CONTEXT_S);
const SAMPLED: i64 = frames_in(10.0);
const AROUND_DOUBT: i64 = frames_in(6.0);
const END: usize = 2 * FRAMES_A_SECOND;
/// The probability of sinus rhythm or noise at the end of a stretch.
const LEAST_PLAIN: f32 = 0.7;
/// The share of a cell.
const MOST_PIECEMEAL: f64 = 0.6;
const LEAST_BLOCKED: f32 = 0.5;
const LEAST_NOISE: f32 = 0.3;

/// NaN for a frame that was not read.
type Logits = [f32; OUTPUTS];

/// A row for each frame that was read, and for the first of each stretch that was not.
#[derive(Default)]
pub struct Evidence {
    pub frames: Vec<i32>,
    /// What was not read is sinus rhythm.
    pub against: Vec<Against>,
    /// Samples of the recording.
    pub blocked_p_waves: Vec<i64>,
}

impl Evidence {
    pub fn append(&mut self, later: Self) {
        self.frames.extend(later.frames);
        self.against.extend(later.against);
        self.blocked_p_waves.extend(later.blocked_p_waves);
    }

    pub fn is_read(&self, row: usize) -> bool {
        self.against[row][NOISE] != IMPOSSIBLE
    }

    /// Whatever the other stages say.
    pub fn shows_noise(&self, row: usize) -> bool {
        f32::from(self.against[row][NOISE]) < -STEPS_A_NAT * LEAST_NOISE.ln()
    }
}

/// Reads one block.
pub struct Reader<'a> {
    pub block: Block<'a>,
    pub model: &'a Model,
    pub fs: f64,
    /// The samples of the recording that the block holds.
    pub held: Span,
}

impl Reader<'_> {
    /// The evidence of the samples `own`, and the probability that each of `beats` is one, which is
    /// 1 where it was not read. All are positions in the recording.
    pub fn read(
        &self,
        own: Span,
        doubts: &Spans,
        beats: &[i64],
        runner: Runner,
    ) -> Result<(Evidence, Vec<f32>)> {
        let [first, last] = self.frames(own);
        let last = last.max(first + 1);
        let widened = |[start, stop]: Span| [start - AROUND_DOUBT, stop + AROUND_DOUBT];
        let doubts: Spans = doubts.iter().map(|&span| widened(self.frames(span))).collect();
        let cell = |number: i64| [first.max(number * CELL), last.min((number + 1) * CELL)];
        let cells: Vec<_> = (first / CELL..=(last - 1) / CELL).map(cell).collect();
        let read = |(): &mut (), at: usize| self.read_cell(cells[at], &doubts);
        let logits = runner.map(cells.len(), || (), read)?;
        let logits = logits.into_iter().collect::<Result<Vec<_>>>()?.concat();

        let halves_a_sample = 2.0 * FRAMES_A_SECOND as f64 / self.fs;
        let mut evidence = weigh(first, &logits);
        evidence.blocked_p_waves = blocked_p_waves(&logits)
            .map(|half| (((2 * first) as f64 + half) / halves_a_sample).round_ties_even() as i64)
            .collect();
        let is_qrs = |&beat: &i64| {
            let half = (beat as f64 * halves_a_sample) as i64 - 2 * first;
            let nearby = (half - 1..=half + 1).map(|it| it.clamp(0, 2 * (last - first) - 1));
            nearby.map(|it| sigmoid(mark(&logits, it as usize, QRS))).sum::<f32>().min(1.0)
        };
        Ok((evidence, beats.iter().map(is_qrs).collect()))
    }

    fn frames(&self, samples: Span) -> Span {
        samples.map(|at| (at as f64 * (FRAMES_A_SECOND as f64 / self.fs)).round_ties_even() as i64)
    }

    fn read_cell(&self, [start, stop]: Span, doubts: &Spans) -> Result<Vec<Logits>> {
        let held = self.frames(self.held);
        let whole = [(start - CONTEXT).max(held[0]), (stop + CONTEXT).min(held[1].max(stop))];
        let near = doubts.iter().copied().filter(|doubt| doubt[1] > start && doubt[0] < stop);
        let pieces = near.chain([[start, start + SAMPLED]]).collect::<Spans>().within(whole);

        let mut logits = vec![[f32::NAN; OUTPUTS]; (stop - start) as usize];
        let mut read = |[from, to]: Span| -> Result<bool> {
            let frames = from as usize..to as usize;
            let found = self.block.logits(&[frames], self.model, Runner::SERIAL)?.remove(0);
            let rows = found.as_chunks::<OUTPUTS>().0;
            for frame in from.max(start)..to.min(stop) {
                logits[(frame - start) as usize] = rows[(frame - from) as usize];
            }
            let end = END.min(rows.len());
            Ok(is_plain(&rows[..end]) && is_plain(&rows[rows.len() - end..]))
        };
        let mut suffice = (pieces.samples() as f64) < MOST_PIECEMEAL * (stop - start) as f64;
        for &piece in pieces.iter() {
            suffice = suffice && read(piece)?;
        }
        if !suffice {
            read(whole)?;
        }
        Ok(logits)
    }
}

fn is_plain(rows: &[Logits]) -> bool {
    let plain = rows.iter().map(surprisals).map(|nats| (-nats[0]).exp() + (-nats[NOISE]).exp());
    plain.sum::<f32>() >= LEAST_PLAIN * rows.len() as f32
}

/// Each rhythm's negative log probability.
fn surprisals(logits: &Logits) -> [f32; NOISE + 1] {
    /// A rhythm that is this far behind adds nothing to a sum in single precision.
    const NEGLIGIBLE: f32 = 17.0;
    let top = logits[..=NOISE].iter().copied().fold(f32::MIN, f32::max);
    let behind: [f32; _] = std::array::from_fn(|rhythm| top - logits[rhythm]);
    let odds = behind.iter().filter(|&&nats| nats < NEGLIGIBLE).map(|nats| (-nats).exp());
    let log_total = odds.sum::<f32>().ln();
    behind.map(|nats| nats + log_total)
}

fn weigh(first: i64, logits: &[Logits]) -> Evidence {
    let (mut evidence, mut follows_read) = (Evidence::default(), true);
    for (frame, row) in (first as i32..).zip(logits) {
        let is_read = !row[0].is_nan();
        if is_read || follows_read {
            evidence.frames.push(frame);
            evidence.against.push(match is_read {
                true => {
                    surprisals(row).map(|it| ((STEPS_A_NAT * it + 0.5) as u8).min(IMPOSSIBLE - 1))
                }
                false => std::array::from_fn(|rhythm| if rhythm == 0 { 0 } else { IMPOSSIBLE }),
            });
        }
        follows_read = is_read;
    }
    evidence
}

/// In halves of a frame. A wave on the border of two has a part of its probability in each.
fn blocked_p_waves(logits: &[Logits]) -> impl Iterator<Item = f64> {
    /// Under this logit, two halves cannot reach `LEAST_BLOCKED` together.
    const TOO_LOW: f32 = -1.1;
    let halves = 2 * logits.len();
    let blocked = move |half: usize| match half < halves {
        true => sigmoid(mark(logits, half, BLOCKED_P_WAVE)).max(0.0),
        false => 0.0,
    };
    let is_peak = move |&half: &usize| {
        let [before, own, after] = [half.wrapping_sub(1), half, half + 1].map(blocked);
        own > before && own >= after && own + before.max(after) > LEAST_BLOCKED
    };
    let candidates = (0..halves).filter(|&half| mark(logits, half, BLOCKED_P_WAVE) > TOO_LOW);
    candidates.filter(is_peak).map(|at| at as f64 + f64::from(sigmoid(mark(logits, at, P_PLACE))))
}

fn mark(logits: &[Logits], half: usize, which: usize) -> f32 {
    logits[half / 2][FIRST_MARK + half % 2 * MARKS.len() + which]
}

fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}
