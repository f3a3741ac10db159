//! Finds the likeliest path of rhythms through a recording's frames, by Viterbi's algorithm.
//!
//! Noise is one more rhythm. Those that hide the atria have a second state, in which the atria
//! go on fibrillating: so noise or a ventricular run does not split an episode of AF.

use std::array::from_fn;
use std::sync::LazyLock;

use fearless_simd::{Simd, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::FRAMES_A_SECOND;
use super::stretches::Stretch;
use super::table::{
    Atria, BONUSES, FIBRILLATION_COST, NOISE, RHYTHMS, SHARING_SIGNS, Sign, UNSEEN_S,
};
use crate::simd;

/// A frame's evidence against each rhythm is its negative log probability, in this many steps a nat.
pub const STEPS_A_NAT: f32 = 16.0;
/// Evidence that rules a rhythm out.
pub const IMPOSSIBLE: u8 = u8::MAX;
pub type Against = [u8; RHYTHMS.len()];

/// What each frame costs in which fibrillation goes on unseen.
const UNSEEN_COST: f32 = 2.0 * FIBRILLATION_COST / (UNSEEN_S as f32 * FRAMES_A_SECOND as f32);

/// A value for each rhythm, in one vector.
type Lanes = [f32; 16];

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct State {
    pub rhythm: Stretch,
    pub fibrillates: bool,
}

/// A state's number is twice its rhythm's, and one more if the atria fibrillate.
struct Step {
    /// Without fibrillation and with it: a bit for each rhythm that is entered, not kept.
    entered: [u16; 2],
    /// Likewise, the state from which they are entered.
    from: [u8; 2],
}

/// The state of each frame. `evidence` has a row for each of `signs`, which are sets of [`Sign`].
pub fn decode(evidence: &[Against], signs: &[u8]) -> Vec<State> {
    let (steps, mut at) = dispatch!(simd::level(), simd => forward(simd, evidence, signs));
    let state = |step: &Step| {
        let (rhythm, side) = (usize::from(at / 2), usize::from(at % 2));
        if step.entered[side] >> rhythm & 1 == 1 {
            at = step.from[side];
        }
        State { rhythm: RHYTHMS[rhythm].stretch, fibrillates: side == 1 }
    };
    let mut path: Vec<_> = steps.iter().rev().map(state).collect();
    path.reverse();
    path
}

/// How each frame's states are best reached, and the best state after the last.
#[simd]
fn forward<S: Simd>(simd: S, evidence: &[Against], signs: &[u8]) -> (Vec<Step>, u8) {
    let of_rhythms = |value: fn(usize) -> f32| {
        f32x16::from_fn(simd, |at| if at <= NOISE { value(at) } else { f32::INFINITY })
    };
    let switch_costs = of_rhythms(|at| RHYTHMS[at].switch_cost);
    let frame_costs = [
        of_rhythms(|at| if RHYTHMS[at].atria == Atria::Fibrillating { f32::INFINITY } else { 0.0 }),
        of_rhythms(|at| match RHYTHMS[at].atria {
            Atria::Organised => f32::INFINITY,
            Atria::Fibrillating => 0.0,
            Atria::Either => UNSEEN_COST,
        }),
    ];
    let start = f32x16::from_fn(simd, |at| if at == 0 { 0.0 } else { f32::NEG_INFINITY });
    let mut totals = [start, f32x16::splat(simd, f32::NEG_INFINITY)];
    let (scorer, mut steps) = (&*SCORER, Vec::with_capacity(signs.len()));
    for (against, &signs) in evidence.iter().zip(signs) {
        let scores = f32x16::simd_from(simd, scorer.scores(against, signs));
        let exits = best_exits(totals, switch_costs);
        let mut entered = [0; 2];
        for side in 0..2 {
            let entries = f32x16::splat(simd, exits[side].0) - switch_costs;
            entered[side] = entries.simd_gt(totals[side]).to_bitmask() as u16;
            totals[side] = totals[side].max(entries) - exits[0].0 + scores - frame_costs[side];
        }
        steps.push(Step { entered, from: [exits[0].1, exits[1].1] });
    }
    (steps, best_exits(totals, switch_costs)[0].1)
}

/// The best total and state from which to enter a state without fibrillation, and one with it.
#[inline(always)]
fn best_exits<S: Simd>(totals: [f32x16<S>; 2], switch_costs: f32x16<S>) -> [(f32, u8); 2] {
    let mut best = [(0.0, 0); 2];
    for side in 0..2 {
        let exits = totals[side] - switch_costs;
        let top = exits.reduce_max();
        best[side] = (top, 2 * exits.simd_eq(top).to_bitmask().trailing_zeros() as u8 + side as u8);
    }
    let from_either = |own: (f32, u8), (other, state): (f32, u8)| {
        if other - FIBRILLATION_COST > own.0 { (other - FIBRILLATION_COST, state) } else { own }
    };
    [from_either(best[0], best[1]), from_either(best[1], best[0])]
}

static SCORER: LazyLock<Scorer> = LazyLock::new(Scorer::new);

struct Scorer {
    /// For each value of the evidence, its probability and its nats.
    weights: [[f32; 2]; 256],
    /// For each set of signs: the share that each rhythm yields to noise, and its nats in favour.
    terms: Vec<[Lanes; 2]>,
}

impl Scorer {
    fn new() -> Self {
        let nats = |steps: usize| match steps as u8 {
            IMPOSSIBLE => f32::INFINITY,
            steps => f32::from(steps) / STEPS_A_NAT,
        };
        let terms = |signs: u8| {
            let (has, mut yielded, mut favours) =
                (|it: Sign| signs & it as u8 > 0, [0.0; 16], [0.0; 16]);
            for (at, rhythm) in RHYTHMS.iter().enumerate() {
                let shares =
                    SHARING_SIGNS.iter().zip(rhythm.shares).filter(|(sign, _)| has(**sign));
                let share =
                    if at == NOISE { 1.0 } else { shares.map(|(_, share)| share).product() };
                let heard = BONUSES.iter().filter(|(sign, _)| has(*sign) && !has(Sign::Noisy));
                let own = heard.flat_map(|(_, all)| *all).filter(|it| it.0 == rhythm.stretch);
                yielded[at] = 1.0 - share;
                favours[at] = share.ln() + own.fold(rhythm.bonus, |sum, (_, nats)| sum + nats);
            }
            [yielded, favours]
        };
        Self {
            weights: from_fn(|steps| [(-nats(steps)).exp(), nats(steps)]),
            terms: (0..=u8::MAX).map(terms).collect(),
        }
    }

    /// Each rhythm's log probability. That of noise is finite, so some path always is.
    #[inline(always)]
    fn scores(&self, against: &Against, signs: u8) -> Lanes {
        let [yielded, mut scores] = self.terms[usize::from(signs)];
        let mut noise = self.weights[usize::from(against[NOISE])][0] + f32::MIN_POSITIVE;
        for at in 0..NOISE {
            let [probability, nats] = self.weights[usize::from(against[at])];
            scores[at] -= nats;
            noise += yielded[at] * probability;
        }
        scores[NOISE] += noise.ln();
        scores
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SINUS: State = State { rhythm: Stretch::Sinus, fibrillates: false };
    const AF: State = State { rhythm: Stretch::Af, fibrillates: true };

    /// Frames in which sinus rhythm or AF leads the other by three nats.
    fn path_of(frames: &[(State, u8, usize)]) -> Vec<State> {
        let (mut evidence, mut signs) = (Vec::new(), Vec::new());
        for &(state, own_signs, count) in frames {
            let mut against = [IMPOSSIBLE; _];
            against[..2].copy_from_slice(if state == AF { &[48, 0] } else { &[0, 48] });
            evidence.extend(vec![against; count]);
            signs.extend(vec![own_signs; count]);
        }
        let mut path = decode(&evidence, &signs);
        path.dedup();
        path
    }

    #[test]
    fn an_episode_must_outweigh_its_onset_and_end() {
        assert_eq!(path_of(&[(SINUS, 0, 9), (AF, 0, 6), (SINUS, 0, 9)]), [SINUS]);
        assert_eq!(path_of(&[(SINUS, 0, 9), (AF, 0, 7), (SINUS, 0, 9)]), [SINUS, AF, SINUS]);
    }

    #[test]
    fn fibrillation_goes_on_through_noise_unless_that_is_long() {
        for (frames, fibrillates) in [(2300, true), (2500, false)] {
            let path = path_of(&[(AF, 0, 9), (SINUS, Sign::NoSignal as u8, frames), (AF, 0, 9)]);
            assert_eq!(path, [AF, State { rhythm: Stretch::Noisy, fibrillates }, AF]);
        }
    }
}
