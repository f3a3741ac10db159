//! The spans of each rhythm, and of the time that cannot be read.

use std::ops::{Index, IndexMut};

use Stretch::*;

use crate::spans::{Span, Spans, rows_in, runs};

/// Rhythms reach from beat to beat, which leaves gaps of up to this between them.
const MOMENT_S: f64 = 2.0;
pub const MIN_RUN_BEATS: usize = 3;

macro_rules! stretches {
    ($($kind:ident = $name:literal),* $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Stretch { $($kind),* }

        impl Stretch {
            pub const ALL: [Self; [$($name),*].len()] = [$(Self::$kind),*];

            pub fn name(self) -> &'static str {
                [$($name),*][self as usize]
            }
        }
    };
}

stretches! {
    Unusable = "unusable",
    Noisy = "noisy",
    Af = "af",
    Flutter = "flutter",
    BriefAf = "brief_af",
    Supraventricular = "supraventricular",
    EctopicAtrial = "ectopic_atrial",
    Junctional = "junctional",
    Wenckebach = "wenckebach",
    SecondDegreeBlock = "second_degree_block",
    CompleteBlock = "complete_block",
    Paced = "paced",
    Ventricular = "ventricular",
    Vf = "vf",
    Asystole = "asystole",
    PossibleAsystole = "possible_asystole",
    Aberrant = "aberrant",
    StDismissed = "st_dismissed",
    Sinus = "sinus",
}

pub const FIBRILLATION: [Stretch; 3] = [Af, Flutter, BriefAf];
pub const BLOCKS: [Stretch; 3] = [Wenckebach, SecondDegreeBlock, CompleteBlock];

/// All but sinus rhythm. Only AF holds others, which follow it here.
pub fn rhythms() -> impl Iterator<Item = Stretch> {
    Stretch::ALL[Af as usize..=PossibleAsystole as usize].iter().copied()
}

#[derive(Clone, Default)]
pub struct Stretches([Spans; Stretch::ALL.len()]);

impl Stretches {
    pub fn any_of(&self, kinds: impl IntoIterator<Item = Stretch>) -> Spans {
        Spans::union(kinds.into_iter().map(|kind| &self[kind]))
    }

    /// Noise, which a reviewer may have marked, hides all rhythms but fibrillation.
    pub fn outside_noise(&self) -> Self {
        Self(Stretch::ALL.map(|kind| match kind {
            Unusable | Noisy | Af | Flutter | BriefAf => self[kind].clone(),
            _ => self[kind].without(&self[Noisy]),
        }))
    }

    /// As the results give them. A run of V or S beats is a rhythm, whoever labelled them, and the
    /// clean time of `read` that is no other is sinus rhythm, but for the beatless moments between two.
    pub fn shown(&self, beats: &[i64], labels: &[char], read: Option<Span>, fs: f64) -> Self {
        let mut shown = self.outside_noise();
        let with_runs = [(Ventricular, 'V'), (Supraventricular, 'S')].map(|(kind, label)| {
            let others = rhythms().filter(|it| label == 'S' || !FIBRILLATION.contains(it));
            let long = runs(labels.iter().map(|&it| it == label)).into_iter();
            let long = long.filter(|rows| rows.len() >= MIN_RUN_BEATS);
            let labelled: Spans =
                long.map(|rows| [beats[rows.start], beats[rows.end - 1] + 1]).collect();
            let free = labelled.without(&shown.any_of(others.chain([Unusable, Noisy])));
            let free = free.filtered(|span| rows_in(beats, span).len() >= MIN_RUN_BEATS);
            Spans::union([&shown[kind], &free])
        });
        [shown[Ventricular], shown[Supraventricular]] = with_runs;
        if let Some(read) = read {
            let rest = Spans::from(read).without(&shown.any_of(rhythms().chain([Unusable, Noisy])));
            let is_moment = |[start, stop]: Span| ((stop - start) as f64) < MOMENT_S * fs;
            shown[Sinus] = rest.filtered(|it| !(is_moment(it) && rows_in(beats, it).is_empty()));
        }
        shown
    }
}

impl Index<Stretch> for Stretches {
    type Output = Spans;

    fn index(&self, kind: Stretch) -> &Spans {
        &self.0[kind as usize]
    }
}

impl IndexMut<Stretch> for Stretches {
    fn index_mut(&mut self, kind: Stretch) -> &mut Spans {
        &mut self.0[kind as usize]
    }
}
