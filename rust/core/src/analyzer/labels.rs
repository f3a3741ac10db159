//! What a beat's label implies, and what its rhythm makes of the classifier's.

use std::collections::HashMap;

use super::beat_columns::Percents;
use crate::classes::Verdict;
use crate::dsp::ranks::running_median;
use crate::rhythm::stretches::Stretch::{self, *};
use crate::rhythm::stretches::{MIN_RUN_BEATS, Stretches};

/// The `own_label` of a beat whose label a person gave.
pub const NONE: char = '\0';
/// The confidence of a person's label, in percent.
pub const CERTAIN: u8 = 100;

/// In each rhythm in turn: the classifier's labels, and what they become.
const BECOME: [(Stretch, &str, char); 6] = [
    (Aberrant, "VF", 'N'),
    (Af, "S", 'N'),
    (Wenckebach, "S", 'N'),
    (SecondDegreeBlock, "S", 'N'),
    (Supraventricular, "NVFQ", 'S'),
    (Ventricular, "NSQ", 'V'),
];
const WITHOUT_PACS: [Stretch; 4] = [Junctional, Wenckebach, SecondDegreeBlock, CompleteBlock];
/// Percent: the rhythm says one thing, and the classifier another.
const DISPUTED: u8 = 50;
const MIN_CLEAN_LIKE_BEATS: usize = 3;
const SHORTEST_ESCAPE_S: f64 = 1.0;
/// An escape beat's interval, over those around it.
const LATE: f64 = 1.1;
const LATE_AMONG_ESCAPES: f64 = 0.85;

/// The columns that a label bears on.
#[derive(Default)]
pub struct Labels {
    pub label: Vec<char>,
    pub own_label: Vec<char>,
    pub usual_shape: Vec<bool>,
    pub premature: Vec<bool>,
    pub paced: Vec<bool>,
    pub escape: Vec<bool>,
}

/// The beats that are labelled, and the rhythms in which they lie.
pub struct Setting<'a> {
    pub fs: f64,
    pub samples: &'a [i64],
    pub families: &'a [i32],
    /// [`Stretches::outside_noise`].
    pub stretches: Stretches,
}

impl Setting<'_> {
    fn rows_in(&self, rhythms: impl IntoIterator<Item = Stretch>) -> Vec<usize> {
        self.stretches.any_of(rhythms).rows(self.samples).flatten().collect()
    }

    /// The first beat's is 0.
    fn rr_s(&self, row: usize) -> f64 {
        (self.samples[row] - self.samples[row.saturating_sub(1)]) as f64 / self.fs
    }
}

impl Labels {
    pub fn of_verdicts(verdicts: &[Verdict]) -> Self {
        let flags = |is_set: fn(&Verdict) -> bool| verdicts.iter().map(is_set).collect();
        let label: Vec<_> = verdicts.iter().map(Verdict::label).collect();
        Self {
            own_label: label.clone(),
            label,
            usual_shape: flags(|it| it.code & Verdict::USUAL > 0),
            premature: flags(|it| it.code & Verdict::PREMATURE > 0),
            paced: flags(Verdict::is_paced),
            escape: flags(|_| false),
        }
    }

    pub fn take_given(&mut self, labels: &[char], paced: &[bool]) {
        self.paced.copy_from_slice(paced);
        self.own_label.fill(NONE);
        labels.iter().enumerate().for_each(|(row, &label)| self.relabel(row, label));
    }

    /// Also sets the flags that follow from the label.
    pub fn relabel(&mut self, row: usize, label: char) {
        self.label[row] = label;
        self.paced[row] &= label == 'Q';
        self.usual_shape[row] =
            matches!(label, 'N' | 'S') || (self.usual_shape[row] && self.paced[row]);
        self.premature[row] = label == 'S' || (self.premature[row] && label != 'N');
    }

    /// Gives each beat the label that follows from its `own_label`, its rhythm and the noise.
    ///
    /// A beat without one has a person's label, which stays.
    pub fn follow_rhythm(&mut self, setting: &Setting) {
        let paced = self.paced_by_rhythm(setting);
        let mut labels = self.in_rhythm(setting);
        paced.iter().for_each(|&row| labels[row] = 'Q');
        for (row, &label) in labels.iter().enumerate() {
            // Noise hides a label, and leaves its flags.
            let was_hidden = self.label[row] == 'Q' && label == self.own_label[row];
            if label != self.label[row] && !was_hidden {
                self.relabel(row, label);
            }
        }
        paced.iter().for_each(|&row| self.paced[row] = true);
        self.label = labels;
        self.find_escapes(setting);
        self.premature.iter_mut().zip(&self.escape).for_each(|(early, escape)| *early &= !escape);
        self.doubt_in_noise(setting);
    }

    /// In a paced rhythm, what the classifier took for a late PVC, or for a run of conducted beats.
    /// One or two of those can be the heart's own.
    fn paced_by_rhythm(&self, setting: &Setting) -> Vec<usize> {
        let (rows, own) = (setting.rows_in([Paced]), &self.own_label);
        let alike = rows.chunk_by(|&a, &b| b == a + 1 && own[a] == own[b]);
        let is_paced = |run: &[usize], row: usize| match own[row] {
            'V' => !self.premature[row],
            label => label == 'N' && run.len() >= MIN_RUN_BEATS,
        };
        alike.flat_map(|run| run.iter().copied().filter(move |&row| is_paced(run, row))).collect()
    }

    fn in_rhythm(&self, setting: &Setting) -> Vec<char> {
        let own = &self.own_label;
        let first = |(&own, &label): (&char, &char)| if own == NONE { label } else { own };
        let mut labels: Vec<_> = own.iter().zip(&self.label).map(first).collect();
        for (rhythm, old, new) in BECOME {
            let mut rows = setting.rows_in([rhythm]);
            rows.retain(|&row| own[row] != NONE && !(self.paced[row] && own[row] == 'Q'));
            if rhythm == Supraventricular {
                rows = without_lone_pvcs(&rows, &labels);
            }
            rows.retain(|&row| old.contains(labels[row]));
            rows.iter().for_each(|&row| labels[row] = new);
        }
        for row in setting.rows_in([Junctional, CompleteBlock]) {
            if own[row] == 'N' && setting.rr_s(row) >= SHORTEST_ESCAPE_S {
                labels[row] = 'S';
            }
        }
        labels
    }

    /// The ectopic beats that come because no other did.
    pub fn find_escapes(&mut self, setting: &Setting) {
        let rr_s: Vec<_> = (0..self.label.len()).map(|row| setting.rr_s(row)).collect();
        let rhythms = setting.stretches.any_of(WITHOUT_PACS.into_iter().chain([Ventricular]));
        let (around_s, among_escapes) = (running_median(&rr_s), rhythms.holding(setting.samples));
        let is_escape = |(row, label): (usize, &char)| {
            let late = if among_escapes[row] { LATE_AMONG_ESCAPES } else { LATE };
            matches!(label, 'S' | 'V') && rr_s[row] >= SHORTEST_ESCAPE_S.max(late * around_s[row])
        };
        self.escape = self.label.iter().enumerate().map(is_escape).collect();
        for row in setting.rows_in(WITHOUT_PACS) {
            self.escape[row] |= self.label[row] == 'S' && self.own_label[row] != NONE;
        }
    }

    /// What looks ectopic in noise is Q, unless the patient has that ventricular shape elsewhere too.
    fn doubt_in_noise(&mut self, setting: &Setting) {
        let (noisy, families) =
            (setting.stretches[Noisy].holding(setting.samples), setting.families);
        let mut clean = HashMap::<i32, usize>::new();
        for row in (0..noisy.len()).filter(|&row| is_wide(self.label[row]) && !noisy[row]) {
            *clean.entry(families[row]).or_default() += usize::from(families[row] >= 0);
        }
        for row in (0..noisy.len()).filter(|&row| noisy[row] && self.own_label[row] != NONE) {
            let is_proven = clean.get(&families[row]) >= Some(&MIN_CLEAN_LIKE_BEATS);
            if self.label[row] != 'N' && !(is_wide(self.label[row]) && is_proven) {
                self.label[row] = 'Q';
            }
        }
    }

    /// The probability of each label in percent, from the classifier's of every class.
    pub fn confidence(&self, percents: &[Percents], setting: &Setting) -> Vec<u8> {
        let rhythms =
            setting.stretches.any_of(WITHOUT_PACS.into_iter().chain([Af, Supraventricular]));
        let tells_n_from_s = rhythms.holding(setting.samples);
        let of_beat = |(row, percents): (usize, &Percents)| {
            let (label, own) = (self.label[row], self.own_label[row]);
            let percent = match tells_n_from_s[row] && (label == 'N' || [label, own] == ['S'; 2]) {
                true => percents[0].saturating_add(percents[1]).min(CERTAIN),
                false => "NSVFQ".find(label).map_or(0, |class| percents[class]),
            };
            match own {
                NONE => CERTAIN,
                _ if own != label => percent.max(DISPUTED),
                _ => percent,
            }
        };
        percents.iter().enumerate().map(of_beat).collect()
    }
}

/// As in ANSI/AAMI EC57, a fusion beat counts with the ventricular ones.
pub fn is_wide(label: char) -> bool {
    matches!(label, 'V' | 'F')
}

/// Aberrant conduction comes at the start of a tachycardia, or lasts. A PVC does neither.
fn without_lone_pvcs(rows: &[usize], labels: &[char]) -> Vec<usize> {
    let is_lone = |at: usize, row: usize| {
        let is_within = at > 0 && rows[at - 1] + 1 == row && row + 1 < labels.len();
        is_within && [row - 1, row, row + 1].map(|it| is_wide(labels[it])) == [false, true, false]
    };
    rows.iter().enumerate().filter(|&(at, &row)| !is_lone(at, row)).map(|(_, &row)| row).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_s_that_only_the_rhythm_gave_is_doubted() {
        let (own, samples): (Vec<_>, _) = ("NSSNSN".chars().collect(), [0, 50, 100, 180, 230, 310]);
        let of_class = |&it: &char| if it == 'S' { [3, 97, 0, 0, 0] } else { [97, 3, 0, 0, 0] };
        let percents: Vec<_> = own.iter().map(of_class).collect();
        let verdict = |(&it, &percents)| Verdict { code: u8::from(it == 'S'), percents };
        let mut labels =
            Labels::of_verdicts(&own.iter().zip(&percents).map(verdict).collect::<Vec<_>>());
        let mut stretches = Stretches::default();
        stretches[Supraventricular] = [50, 310].into();
        let setting = Setting { fs: 100.0, samples: &samples, families: &[0; 6], stretches };
        labels.follow_rhythm(&setting);
        assert_eq!(labels.confidence(&percents, &setting), [97, 100, 100, 50, 100, 97]);
    }
}
