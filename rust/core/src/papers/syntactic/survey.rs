//! The typical sizes in a lead, from which default tolerances follow.

use super::samples_in;
use crate::Lead;
use crate::dsp::ranks::quantile;

/// Long enough to hold a beat.
const WINDOW_S: f64 = 2.0;
const MOST_WINDOWS: usize = 48;
/// QRS complexes take up less than the remaining share of the time.
const QUIET_SHARE: f64 = 0.75;

/// Medians over windows that are spread across a lead. All are 0 if it never changes.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Survey {
    /// The highest sample less the lowest.
    pub swing: f64,
    /// The largest difference between successive samples.
    pub steepest_step: f64,
    /// The difference that most successive samples stay within.
    pub quiet_step: f64,
}

/// Measures the first window that is neither flat nor missing in each equal part of `lead`.
pub fn survey(lead: &Lead, fs: f64) -> Survey {
    let width = samples_in(WINDOW_S, fs);
    let windows = (lead.len() / width).max(1);
    let parts = windows.min(MOST_WINDOWS);
    let (mut samples, mut steps) = (Vec::new(), Vec::new());
    let mut measure_window = |index: usize| {
        let end = if index + 1 == windows { lead.len() } else { (index + 1) * width };
        samples.resize(end - index * width, 0.0);
        lead.read(index * width, &mut samples);
        measure(&samples, &mut steps)
    };
    let measured: Vec<Survey> = (0..parts)
        .map(|part| windows * part / parts..windows * (part + 1) / parts)
        .filter_map(|mut part| part.find_map(&mut measure_window))
        .collect();
    if measured.is_empty() {
        return Survey::default();
    }
    let median = |size: fn(&Survey) -> f64| {
        quantile(&mut measured.iter().map(size).collect::<Vec<_>>(), 0.5)
    };
    Survey {
        swing: median(|window| window.swing),
        steepest_step: median(|window| window.steepest_step),
        quiet_step: median(|window| window.quiet_step),
    }
}

fn measure(samples: &[f64], steps: &mut Vec<f64>) -> Option<Survey> {
    let all_steps = samples.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    if !all_steps.clone().any(|step| step > 0.0 && step.is_finite()) {
        return None;
    }
    steps.clear();
    steps.extend(all_steps.filter(|step| step.is_finite()));
    let present = samples.iter().copied().filter(|value| value.is_finite());
    let (lowest, highest) =
        present.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    Some(Survey {
        swing: highest - lowest,
        steepest_step: steps.iter().copied().fold(0.0, f64::max),
        quiet_step: quantile(steps, QUIET_SHARE),
    })
}
