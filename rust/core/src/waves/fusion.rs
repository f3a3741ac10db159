//! Makes one set of points out of what each lead shows.

use super::points::{POINTS, Points, WAVES};

/// Leads whose point is farther than this from the weighted median have found something else.
const AGREEMENT_S: f64 = 0.04;

/// What a method makes of one beat in one lead.
#[derive(Clone)]
pub struct Estimate {
    /// In samples from the beat's mark.
    pub points: Points,
    /// The inverse square of each point's expected error; 0 where the lead has no opinion.
    pub weights: [f64; POINTS],
    /// The log-odds that each wave is there.
    pub log_odds: [f64; WAVES.len()],
    /// How much those log-odds count against other leads'.
    pub votes: [f64; WAVES.len()],
}

impl Estimate {
    /// For a lead that is flat or missing.
    pub const NONE: Self =
        Self { points: [f64::NAN; _], weights: [0.0; _], log_odds: [0.0; _], votes: [0.0; _] };

    /// No lead is taken to be surer than these log-odds.
    pub const CERTAIN: f64 = 6.0;
    /// Those of a wave that the network sees, but the beat itself does not bear out.
    pub const UNLIKELY: f64 = -Self::CERTAIN / 2.0;

    pub fn probability(&self, wave: usize) -> f64 {
        (1.0 + (-self.bounded_log_odds(wave)).exp()).recip()
    }

    fn bounded_log_odds(&self, wave: usize) -> f64 {
        self.log_odds[wave].clamp(-Self::CERTAIN, Self::CERTAIN)
    }
}

/// The points in whole samples from the beat's mark; NaN for the waves that the leads vote down.
pub fn fuse(leads: &[Estimate], fs: f64) -> Points {
    let mut fused = [f64::NAN; POINTS];
    let mut opinions = Vec::new();
    for (wave, points) in WAVES.into_iter().enumerate() {
        let support: f64 =
            leads.iter().map(|lead| lead.votes[wave] * lead.bounded_log_odds(wave)).sum();
        for point in points.filter(|_| support > 0.0) {
            let position = if let [only] = leads {
                only.points[point]
            } else {
                let opinion = |lead: &Estimate| {
                    (lead.points[point], lead.weights[point] * lead.probability(wave))
                };
                opinions.clear();
                opinions.extend(leads.iter().map(opinion).filter(|&(_, weight)| weight > 0.0));
                consensus(&mut opinions, AGREEMENT_S * fs)
            };
            fused[point] = position.round();
        }
    }
    fused
}

/// The weighted mean of the (position, weight) pairs within `reach` of their weighted median.
fn consensus(opinions: &mut [(f64, f64)], reach: f64) -> f64 {
    opinions.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut to_half = opinions.iter().map(|&(_, weight)| weight).sum::<f64>() / 2.0;
    let median = opinions.iter().find(|&(_, weight)| {
        to_half -= weight;
        to_half <= 0.0
    });
    let median = median.map_or(f64::NAN, |&(position, _)| position);
    let near = opinions.iter().filter(|(position, _)| (position - median).abs() <= reach);
    let (sum, total) = near.fold((0.0, 0.0), |(sum, total), (position, weight)| {
        (sum + (position - median) * weight, total + weight)
    });
    median + sum / total
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lead(position: f64, weight: f64) -> Estimate {
        let (log_odds, votes) = ([Estimate::CERTAIN; _], [weight; _]);
        Estimate { points: [position; _], weights: [weight; _], log_odds, votes }
    }

    #[test]
    fn dead_and_dissenting_leads_are_left_out() {
        let leads = [lead(10.0, 3.0), Estimate::NONE, lead(14.0, 1.0), lead(90.0, 1.0)];
        assert_eq!(fuse(&leads, 250.0), [11.0; POINTS]);
    }

    #[test]
    fn dead_leads_alone_give_no_points() {
        assert!(fuse(&[Estimate::NONE, Estimate::NONE], 250.0).iter().all(|point| point.is_nan()));
    }
}
