//! Finds the likeliest path of rhythms through a recording's frames, by Viterbi's algorithm.
//!
//! Noise is one more rhythm. Those that hide the atria have a second state, in which the atria
//! go on fibrillating: so noise or a ventricular run does not split an episode of AF.

use crate::{Error, Result};

/// A frame's evidence against each rhythm is its negative log probability, in this many steps a nat.
pub const STEPS_A_NAT: f32 = 16.0;
/// Evidence that rules a rhythm out.
pub const IMPOSSIBLE: u8 = u8::MAX;
/// Set in a state of the path if the atria fibrillate.
pub const FIBRILLATING: u8 = 0x80;

/// The first rhythm is sinus, in which the path begins and ends, and the last is noise.
pub struct Rules<'a> {
    /// What each rhythm's onset costs, and its end, in nats.
    pub switch_costs: &'a [f32],
    /// Whether each rhythm can be seen without fibrillating atria, and with them.
    pub atria: &'a [[bool; 2]],
    /// What the onset of fibrillation costs, and its end.
    pub fibrillation_cost: f32,
    /// What each frame costs in which fibrillation goes on unseen.
    pub unseen_cost: f32,
    /// For each value of a frame's flags, the share of each rhythm's probability that stays its
    /// own. The rest goes to noise.
    pub shares: &'a [f32],
    /// Likewise, the nats in each rhythm's favour.
    pub bonuses: &'a [f32],
}

struct State {
    rhythm: usize,
    fibrillates: bool,
    switch_cost: f32,
    frame_cost: f32,
}

/// How a frame's states are best reached.
struct Step {
    /// A bit for each state that is entered, not kept.
    entered: u32,
    /// The state from which it is entered, without fibrillation and with it.
    from: [u8; 2],
}

/// The rhythm of each frame, with [`FIBRILLATING`]. `evidence` has a row for each of `flags`.
pub fn decode(evidence: &[u8], flags: &[u8], rules: &Rules) -> Result<Vec<u8>> {
    let (rhythms, states) = (rules.switch_costs.len(), rules.states());
    let tables_fit = [rules.shares, rules.bonuses].iter().all(|table| table.len() == 256 * rhythms);
    if !(tables_fit && evidence.len() == flags.len() * rhythms && (1..=32).contains(&states.len()))
    {
        return Err(Error::Argument("the evidence does not fit the table of rhythms".into()));
    }
    let scorer = Scorer::new(rules);
    let mut totals = vec![f32::NEG_INFINITY; states.len()];
    totals[0] = 0.0;
    let (mut scores, mut steps) = (vec![0.0; rhythms], Vec::with_capacity(flags.len()));
    for (evidence, &flags) in evidence.chunks_exact(rhythms).zip(flags) {
        scorer.score(evidence, flags, &mut scores);
        let exits = best_exits(&states, &totals, rules.fibrillation_cost);
        let (mut entered, level) = (0, exits[0].0);
        for (at, (state, total)) in states.iter().zip(&mut totals).enumerate() {
            let entry = exits[usize::from(state.fibrillates)].0 - state.switch_cost;
            entered |= u32::from(entry > *total) << at;
            *total = total.max(entry) - level + scores[state.rhythm] - state.frame_cost;
        }
        steps.push(Step { entered, from: exits.map(|(_, state)| state) });
    }

    let mut at = best_exits(&states, &totals, rules.fibrillation_cost)[0].1;
    let mut path = vec![0; steps.len()];
    for (slot, step) in path.iter_mut().zip(&steps).rev() {
        let state = &states[usize::from(at)];
        *slot = state.rhythm as u8 | if state.fibrillates { FIBRILLATING } else { 0 };
        if step.entered >> at & 1 == 1 {
            at = step.from[usize::from(state.fibrillates)];
        }
    }
    Ok(path)
}

/// The best total and state from which to enter a state without fibrillation, and one with it.
fn best_exits(states: &[State], totals: &[f32], fibrillation_cost: f32) -> [(f32, u8); 2] {
    let mut best = [(f32::NEG_INFINITY, 0); 2];
    for ((state, total), at) in states.iter().zip(totals).zip(0..) {
        let own = &mut best[usize::from(state.fibrillates)];
        if total - state.switch_cost > own.0 {
            *own = (total - state.switch_cost, at);
        }
    }
    [0, 1].map(|to| {
        let across = (best[1 - to].0 - fibrillation_cost, best[1 - to].1);
        if across.0 > best[to].0 { across } else { best[to] }
    })
}

impl Rules<'_> {
    fn states(&self) -> Vec<State> {
        let mut states = Vec::new();
        for (rhythm, (&switch_cost, atria)) in self.switch_costs.iter().zip(self.atria).enumerate()
        {
            for fibrillates in [false, true].into_iter().filter(|&it| atria[usize::from(it)]) {
                let frame_cost = if fibrillates && atria[0] { self.unseen_cost } else { 0.0 };
                states.push(State { rhythm, fibrillates, switch_cost, frame_cost });
            }
        }
        states
    }
}

struct Scorer<'a> {
    rules: &'a Rules<'a>,
    probabilities: [f32; 256],
    log_shares: Vec<f32>,
}

impl<'a> Scorer<'a> {
    fn new(rules: &'a Rules<'a>) -> Self {
        let mut probabilities = std::array::from_fn(|steps| (-(steps as f32) / STEPS_A_NAT).exp());
        probabilities[usize::from(IMPOSSIBLE)] = 0.0;
        Self { rules, probabilities, log_shares: rules.shares.iter().map(|it| it.ln()).collect() }
    }

    /// Each rhythm's log probability. That of noise is finite, so some path always is.
    fn score(&self, evidence: &[u8], flags: u8, scores: &mut [f32]) {
        let (row, noise) = (usize::from(flags) * scores.len(), scores.len() - 1);
        let mut left = self.probabilities[usize::from(evidence[noise])] + f32::MIN_POSITIVE;
        for (at, (score, &steps)) in (row..).zip(scores[..noise].iter_mut().zip(evidence)) {
            let against = if steps == IMPOSSIBLE { f32::INFINITY } else { f32::from(steps) };
            *score = self.log_shares[at] + self.rules.bonuses[at] - against / STEPS_A_NAT;
            left += (1.0 - self.rules.shares[at]) * self.probabilities[usize::from(steps)];
        }
        scores[noise] = left.ln() + self.rules.bonuses[row + noise];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SINUS: [u8; 3] = [0, 48, 160];
    const AF: [u8; 3] = [48, 0, 160];

    /// Sinus rhythm, AF and noise; any flag gives all to noise.
    fn path_of(frames: &[([u8; 3], u8, usize)]) -> Vec<u8> {
        let mut shares = [0.0; 3 * 256];
        shares[..3].fill(1.0);
        let rules = Rules {
            switch_costs: &[0.0, 0.0, 1.0],
            atria: &[[true, false], [false, true], [true, true]],
            fibrillation_cost: 5.0,
            unseen_cost: 0.1,
            shares: &shares,
            bonuses: &[0.0; 3 * 256],
        };
        let rows = frames.iter().flat_map(|&(row, flags, count)| vec![(row, flags); count]);
        let (evidence, flags): (Vec<_>, Vec<_>) = rows.unzip();
        let mut path = decode(evidence.as_flattened(), &flags, &rules).unwrap();
        path.dedup();
        path
    }

    #[test]
    fn an_episode_must_outweigh_its_onset_and_end() {
        assert_eq!(path_of(&[(SINUS, 0, 9), (AF, 0, 3), (SINUS, 0, 9)]), [0]);
        assert_eq!(path_of(&[(SINUS, 0, 9), (AF, 0, 4), (SINUS, 0, 9)]), [0, 0x81, 0]);
    }

    #[test]
    fn fibrillation_goes_on_through_noise_unless_that_is_long() {
        assert_eq!(path_of(&[(AF, 0, 9), (SINUS, 1, 90), (AF, 0, 9)]), [0x81, 0x82, 0x81]);
        assert_eq!(path_of(&[(AF, 0, 9), (SINUS, 1, 110), (AF, 0, 9)]), [0x81, 2, 0x81]);
    }
}
