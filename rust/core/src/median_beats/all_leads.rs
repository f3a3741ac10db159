//! Takes the marks of every lead's median beat together.

use super::MS_A_SECOND;
use crate::frontend::windows::RATE_HZ;
use crate::waves::fusion::{self, Estimate};
use crate::waves::points::{P, P_ONSET, QRS, QRS_OFFSET, QRS_ONSET, T, T_OFFSET};

/// The outermost of twelve marks errs outwards, so each is first moved inwards by this share of the
/// error that the network expects of it. That bias grows with the logarithm of its rivals' number.
const CAUTION_WITH_TWELVE: f64 = 0.6;

/// The earliest onsets of P and QRS, and the latest ends of QRS and T.
pub type Ends = [f64; 4];

/// Milliseconds from the beat's mark; NaN if unknown.
pub struct Marks {
    pub ends_ms: Ends,
    /// Where the leads agree that the QRS complex ends, which is steadier than its latest end.
    pub j_point_ms: f64,
}

impl Marks {
    /// The next beat comes `rr_ms` later.
    pub fn of(leads: &[Estimate], rr_ms: f64) -> Self {
        let agreed = fusion::fuse(leads, MS_A_SECOND);
        let caution = CAUTION_WITH_TWELVE * (leads.len() as f64 - 1.0).max(1.0).log(11.0);
        // A lead that lies beyond the reach has found something else, such as a U wave.
        let outermost = |wave: usize, point: usize, reach_ms: f64| {
            let showing = leads.iter().filter(|lead| lead.log_odds[wave] > 0.0);
            let beyond = showing.filter_map(|lead| {
                let outwards_ms = (lead.points[point] - agreed[point]) * reach_ms.signum();
                let error_ms = MS_A_SECOND / RATE_HZ / lead.weights[point].sqrt();
                (outwards_ms <= reach_ms.abs()).then_some(outwards_ms - caution * error_ms)
            });
            agreed[point] + beyond.fold(0.0, f64::max).copysign(reach_ms)
        };
        let (onset, offset) = (outermost(QRS, QRS_ONSET, -40.0), outermost(QRS, QRS_OFFSET, 50.0));
        let p_onset = within(outermost(P, P_ONSET, -40.0), f64::MIN, onset);
        // One other lead is no majority, so it overrules only an end as late as a U wave's.
        let t_reach_ms = if leads.len() > 2 { 60.0 } else { 100.0 };
        let t_offset = within(outermost(T, T_OFFSET, t_reach_ms), offset, onset + rr_ms);
        let ends_ms = [p_onset, onset, within(offset, onset, f64::MAX), t_offset];
        Self { ends_ms, j_point_ms: agreed[QRS_OFFSET] }
    }

    pub fn earliest_onset_ms(&self) -> f64 {
        self.ends_ms[1]
    }
}

/// QRS and QT.
pub fn in_one_lead(lead: &Estimate, rr_ms: f64) -> [f64; 2] {
    let [qrs_ms, qt_ms] =
        [QRS_OFFSET, T_OFFSET].map(|end| lead.points[end] - lead.points[QRS_ONSET]);
    let qt_ms = if lead.log_odds[T] > 0.0 { within(qt_ms, qrs_ms, rr_ms) } else { f64::NAN };
    [within(qrs_ms, 0.0, f64::MAX), qt_ms]
}

fn within(value: f64, low: f64, high: f64) -> f64 {
    if low < value && value < high { value } else { f64::NAN }
}
