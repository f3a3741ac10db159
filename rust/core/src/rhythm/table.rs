//! Every rhythm, in the order of the network's outputs, and what the decoder makes of it.

use super::stretches::Stretch::{self, *};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Atria {
    Organised,
    Fibrillating,
    /// The rhythm hides what they do.
    Either,
}

/// Costs and bonuses are in nats, summed over frames.
pub struct Rhythm {
    pub stretch: Stretch,
    /// What its onset costs, and its end.
    pub switch_cost: f32,
    /// What each frame has in its favour, since training saw it more or less than life does.
    pub bonus: f32,
    pub atria: Atria,
    /// The share of its probability that it keeps under each of [`SHARING_SIGNS`]. The rest goes
    /// to noise.
    pub shares: [f32; 3],
}

const fn row(
    stretch: Stretch,
    [switch_cost, bonus]: [f32; 2],
    atria: Atria,
    shares: [f32; 3],
) -> Rhythm {
    Rhythm { stretch, switch_cost, bonus, atria, shares }
}

/// The shares of a rhythm that rests on the detector's beats.
const OF_BEATS: [f32; 3] = [0.002, 0.0, 0.0];

/// The first is sinus rhythm, in which a path begins and ends, and the last is noise.
pub const RHYTHMS: [Rhythm; 14] = [
    row(Sinus, [0.0, 0.0], Atria::Organised, OF_BEATS),
    row(Af, [0.0, 0.0], Atria::Fibrillating, OF_BEATS),
    row(Flutter, [4.0, 1.0], Atria::Fibrillating, OF_BEATS),
    row(Supraventricular, [3.0, 0.0], Atria::Organised, OF_BEATS),
    row(EctopicAtrial, [5.0, 0.0], Atria::Organised, OF_BEATS),
    row(Junctional, [6.0, 0.6], Atria::Organised, OF_BEATS),
    row(Wenckebach, [4.0, 0.0], Atria::Organised, [0.3, 0.0, 0.0]),
    row(SecondDegreeBlock, [5.0, 0.0], Atria::Organised, [0.3, 0.0, 0.0]),
    row(CompleteBlock, [8.0, 0.0], Atria::Organised, [0.6, 0.9, 0.0]),
    row(Ventricular, [2.0, 0.25], Atria::Either, [0.8, 0.0, 0.0]),
    row(Vf, [10.0, 1.2], Atria::Organised, [1.0, 1.0, 0.5]),
    row(Paced, [6.0, 0.0], Atria::Either, OF_BEATS),
    row(Asystole, [4.0, 0.9], Atria::Either, [0.9, 1.0, 0.0]),
    row(Noisy, [1.5, 0.0], Atria::Either, OF_BEATS),
];
pub const NOISE: usize = RHYTHMS.len() - 1;

/// What the onset of AF or flutter costs, and its end.
pub const FIBRILLATION_COST: f32 = 10.0;
/// Fibrillation is taken to go on through this much of a rhythm that hides the atria.
pub const UNSEEN_S: f64 = 600.0;

/// What another stage says of a frame. A set of them is a byte.
#[derive(Clone, Copy)]
pub enum Sign {
    /// The detector's beats are unreliable.
    Noisy = 1,
    /// No complex stands out of any lead.
    NoBeats = 2,
    /// Every lead is missing, flat or saturated.
    NoSignal = 4,
    VentricularRun = 8,
    SupraventricularRun = 16,
    PacedRun = 32,
    Conducted = 64,
    SurelyVentricular = 128,
}

pub const SHARING_SIGNS: [Sign; 3] = [Sign::Noisy, Sign::NoBeats, Sign::NoSignal];

/// Nats a frame. The classifier knows the patient's own beats over half an hour, which the network
/// does not; but it takes artifacts for ectopy, so these have no say in noise.
pub const BONUSES: [(Sign, &[(Stretch, f32)]); 6] = [
    (Sign::VentricularRun, &[(Ventricular, 1.5), (Vf, 1.5), (Noisy, 2.0)]),
    (Sign::SurelyVentricular, &[(Ventricular, 3.0), (Vf, 3.0), (Noisy, 3.0)]),
    (Sign::NoBeats, &[(Asystole, 2.0)]),
    (Sign::SupraventricularRun, &[(Supraventricular, 0.5), (Flutter, 0.5)]),
    (Sign::PacedRun, &[(Paced, 3.0)]),
    (Sign::Conducted, &[(Ventricular, -2.2), (Paced, -1.0)]),
];

/// From its output `FIRST_MARK` on, the network says these of each half of a frame.
pub const MARKS: [&str; 6] =
    ["p_wave", "blocked_p_wave", "p_place", "qrs", "ventricular", "supraventricular"];
pub const FIRST_MARK: usize = 16;
pub const BLOCKED_P_WAVE: usize = 1;
pub const P_PLACE: usize = 2;
pub const QRS: usize = 3;
