//! The syntactic filter: parses samples into NOISE, UPGO and DOWNGO, and keeps a few points of each.
//!
//! ```text
//! STRETCH -> sample (NOISE NOISE? (UPGO | DOWNGO))* NOISE
//! UPGO    -> a step up of e1 or more, and the whole rising run after it      keeps its end
//! DOWNGO  -> a step down of e1 or more, and the whole falling run after it   keeps its end
//! NOISE   -> smaller steps, if any              keeps the mean point of every e2, and its end
//! ```
//!
//! The second NOISE is the gentle start of the run that follows, so the turn before it is kept.

use super::samples_in;
use crate::Lead;

/// Points in order. Positions are in samples; a mean point may lie halfway between two.
#[derive(Debug, Default, PartialEq)]
pub struct Polyline {
    pub positions: Vec<f64>,
    pub values: Vec<f64>,
}

/// Filters `lead`. `e1` is in its units and `e2` in seconds.
pub fn filter(lead: &Lead, fs: f64, e1: f64, e2: f64) -> Polyline {
    let mut parser = Parser {
        lead: *lead,
        // A step of 0 has no direction, so it starts no run.
        e1: e1.max(f64::MIN_POSITIVE),
        window: samples_in(e2, fs).min(lead.len()),
        kept: Polyline::default(),
    };
    let mut next = 0;
    while let Some(first) = (next..lead.len()).find(|&index| lead.get(index).is_finite()) {
        next = parser.stretch(first) + 1;
    }
    parser.kept
}

struct Parser<'a> {
    lead: Lead<'a>,
    e1: f64,
    /// e2, in samples.
    window: usize,
    kept: Polyline,
}

impl Parser<'_> {
    /// Parses from `first` to the next gap or the end, and gives the last sample before it.
    fn stretch(&mut self, first: usize) -> usize {
        self.corner(first);
        let mut parsed = first;
        loop {
            let calm = self.last_calm_sample(parsed);
            let Some((foot, end)) = self.run_through(calm, parsed) else {
                self.noise(parsed, calm);
                return calm;
            };
            self.noise(parsed, foot);
            self.noise(foot, calm);
            self.corner(end);
            parsed = end;
        }
    }

    /// The first sample from `from` on that a large step, a gap or the end follows.
    fn last_calm_sample(&self, from: usize) -> usize {
        let mut previous = self.lead.get(from);
        let is_calm = |&index: &usize| {
            let value = self.lead.get(index);
            (value - std::mem::replace(&mut previous, value)).abs() < self.e1
        };
        from + (from + 1..self.lead.len()).take_while(is_calm).count()
    }

    /// Both ends of the monotone run that holds the step after `index`, if there is such a step.
    fn run_through(&self, index: usize, earliest: usize) -> Option<(usize, usize)> {
        let step_after = |index: usize| {
            let next = (index + 1 < self.lead.len()).then(|| self.lead.get(index + 1))?;
            next.is_finite().then(|| next - self.lead.get(index))
        };
        let direction = step_after(index)?.signum();
        let goes_on = |&index: &usize| step_after(index).is_some_and(|step| step * direction > 0.0);
        let foot = index - (earliest..index).rev().take_while(goes_on).count();
        Some((foot, index + (index..).take_while(goes_on).count()))
    }

    /// The samples after `kept`, up to and including `last`.
    fn noise(&mut self, kept: usize, last: usize) {
        for start in (kept + 1..last).step_by(self.window) {
            let end = (start + self.window).min(last);
            let sum: f64 = (start..end).map(|index| self.lead.get(index)).sum();
            self.keep((start + end - 1) as f64 / 2.0, sum / (end - start) as f64);
        }
        if last > kept {
            self.corner(last);
        }
    }

    fn corner(&mut self, index: usize) {
        self.keep(index as f64, self.lead.get(index));
    }

    fn keep(&mut self, position: f64, value: f64) {
        self.kept.positions.push(position);
        self.kept.values.push(value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Samples;

    #[test]
    fn noise_is_averaged_and_a_spike_keeps_its_corners() {
        let lead = Lead::new(Samples::I16(&[0, 1, -1, 3, 1, 0, 1, 50, 90, 40, 0, 2, 0, 1]));
        let kept = filter(&lead, 100.0, 10.0, 0.02);
        assert_eq!(kept.positions, [0.0, 1.5, 3.5, 5.0, 6.0, 8.0, 10.0, 11.5, 13.0]);
        assert_eq!(kept.values, [0.0, 0.0, 2.0, 0.0, 1.0, 90.0, 0.0, 1.0, 1.0]);
    }
}
