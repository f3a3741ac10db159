//! Heart rate variability, as the 1996 Task Force of the ESC and NASPE defines it.
//!
//! A measure is NaN if the series is too short for it.

use super::{Figures, Table, deviation, dynamics, known, known_if, mean, named, ratio, spectrum};

pub(super) const MIN_INTERVALS: usize = 5;
pub(super) const SEGMENT_S: f64 = 300.0;
const MIN_SEGMENTS: usize = 3;
/// The share of a segment that NN intervals must fill, for its mean.
const MIN_SEGMENT_COVER: f64 = 0.5;
const HISTOGRAM_BIN_MS: f64 = 1000.0 / 128.0;
const MIN_HISTOGRAM_S: f64 = 1200.0;
/// Fewer are mostly the ectopic beats that passed for sinus ones.
const LEAST_NN_SHARE: f64 = 0.1;

/// Successive intervals, with NaN for each one that is not an NN interval.
pub struct Series {
    /// When each ends.
    pub(super) times_s: Vec<f64>,
    pub(super) nn_ms: Vec<f64>,
    count: usize,
}

impl Series {
    /// Nothing is measured if the NN intervals are too few to stand for the beats they are `among`.
    pub fn new(times_s: Vec<f64>, mut nn_ms: Vec<f64>, among: usize) -> Self {
        let count = known(&nn_ms).count();
        if (count as f64) < LEAST_NN_SHARE * among as f64 {
            nn_ms.fill(f64::NAN);
        }
        Self { times_s, nn_ms, count }
    }

    /// Five minutes of NN intervals speak for themselves, however much AF and noise lie around them.
    /// Where the rising `rows` skip beats, no interval joins the two sides.
    pub(super) fn of_beats(table: &Table, rows: impl Iterator<Item = usize>) -> Self {
        let (derived, mut next) = (&table.derived, None);
        let (mut times_s, mut nn_ms, mut readable) = (Vec::new(), Vec::new(), 0);
        for row in rows {
            let follows = next.replace(row + 1).is_none_or(|next| next == row);
            times_s.push(table.seen.time_s(row));
            nn_ms.push(known_if(follows && derived.nn[row], derived.rr_ms[row]));
            readable += usize::from(!derived.in_af[row] && !derived.noisy[row]);
        }
        let among =
            if known(&nn_ms).sum::<f64>() >= 1000.0 * SEGMENT_S { readable } else { nn_ms.len() };
        Self::new(times_s, nn_ms, among)
    }

    /// SDNN, RMSSD and pNN50.
    pub(super) fn time_domain(&self) -> [f64; 3] {
        let count = known(&self.nn_ms).count();
        // Only intervals that share a beat are successive.
        let steps = self.nn_ms.windows(2).map(|pair| pair[1] - pair[0]).filter(|it| !it.is_nan());
        let has_steps = steps.clone().count() >= MIN_INTERVALS - 1;
        // At 360 Hz, 18 samples are exactly 50 ms, which rounding must not push over the limit.
        let large = steps.clone().filter(|step| step.abs() > 50.0 + 1e-6).count();
        [
            known_if(count >= MIN_INTERVALS, deviation(known(&self.nn_ms))),
            known_if(has_steps, mean(steps.map(|step| step * step)).sqrt()),
            known_if(has_steps, 100.0 * large as f64 / count as f64),
        ]
    }

    pub fn short_term(&self) -> Figures {
        let [sdnn_ms, rmssd_ms, pnn50_percent] = self.time_domain();
        let (times_s, nn_ms): (Vec<_>, Vec<_>) = self.points().unzip();
        let [vlf, lf, hf] = spectrum::band_powers(&times_s, &nn_ms);
        named([
            ("nn_intervals", self.count as f64),
            ("sdnn_ms", sdnn_ms),
            ("rmssd_ms", rmssd_ms),
            ("pnn50_percent", pnn50_percent),
            ("vlf_ms2", vlf),
            ("lf_ms2", lf),
            ("hf_ms2", hf),
            ("lf_hf_ratio", ratio(lf, hf)),
            ("total_power_ms2", vlf + lf + hf),
            ("lf_nu", 100.0 * ratio(lf, lf + hf)),
            ("hf_nu", 100.0 * ratio(hf, lf + hf)),
        ])
    }

    pub fn every_measure(&self) -> Figures {
        let ([sdann_ms, sdnn_index_ms], [sd1_ms, sd2_ms]) =
            (self.by_segment(), dynamics::poincare_spreads(&self.nn_ms));
        let [dfa_alpha1, dfa_alpha2] = dynamics::dfa_exponents(&self.nn_ms);
        let long_term = named([
            ("sdann_ms", sdann_ms),
            ("sdnn_index_ms", sdnn_index_ms),
            ("triangular_index", self.triangular_index()),
            ("sd1_ms", sd1_ms),
            ("sd2_ms", sd2_ms),
            ("dfa_alpha1", dfa_alpha1),
            ("dfa_alpha2", dfa_alpha2),
            ("deceleration_capacity_ms", dynamics::deceleration_capacity(&self.nn_ms)),
        ]);
        [self.short_term(), long_term].concat()
    }

    /// The time and length of each NN interval.
    fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        self.times_s.iter().copied().zip(self.nn_ms.iter().copied()).filter(|it| !it.1.is_nan())
    }

    /// SDANN and the SDNN index.
    fn by_segment(&self) -> [f64; 2] {
        let points: Vec<_> =
            self.points().map(|(time_s, ms)| ((time_s / SEGMENT_S) as i64, ms)).collect();
        let segments =
            points.chunk_by(|a, b| a.0 == b.0).map(|segment| segment.iter().map(|it| it.1));
        let filled = segments.filter(|it| {
            it.len() > 1 && it.clone().sum::<f64>() >= MIN_SEGMENT_COVER * SEGMENT_S * 1000.0
        });
        let (means, deviations): (Vec<_>, Vec<_>) =
            filled.map(|it| (mean(it.clone()), deviation(it))).unzip();
        [deviation(known(&means)), mean(known(&deviations))]
            .map(|it| known_if(means.len() >= MIN_SEGMENTS, it))
    }

    fn triangular_index(&self) -> f64 {
        let mut bins: Vec<_> =
            known(&self.nn_ms).map(|ms| (ms / HISTOGRAM_BIN_MS) as u32).collect();
        bins.sort_unstable();
        let fullest = bins.chunk_by(|a, b| a == b).map(<[_]>::len).max().unwrap_or(0);
        let is_long = known(&self.nn_ms).sum::<f64>() >= 1000.0 * MIN_HISTOGRAM_S;
        known_if(is_long && bins.len() >= MIN_INTERVALS, bins.len() as f64 / fullest as f64)
    }
}
