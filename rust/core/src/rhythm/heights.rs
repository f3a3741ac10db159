//! The size and direction of a patient's QRS complex, against which the network sees each lead.

use crate::Lead;
use crate::dsp::ranks::median;

const MOST_BEATS: usize = 64;
const REACH_S: f64 = 0.06;

/// For some of the `beats`, how far each rises above its ends and falls below them.
pub fn deflections(lead: &Lead, fs: f64, beats: &[usize]) -> Vec<[f64; 2]> {
    let reach = (REACH_S * fs).round_ties_even() as usize;
    let mut wave = vec![0.0; 2 * reach + 1];
    let measure = |&beat: &usize| {
        lead.read_clamped(beat as isize - reach as isize, &mut wave);
        if wave.iter().any(|value| value.is_nan()) {
            return [f64::NAN; 2];
        }
        let level = (wave[0] + wave[2 * reach]) / 2.0;
        let [top, bottom] = [f64::max, f64::min].map(|pick| wave.iter().copied().fold(level, pick));
        [top - level, level - bottom]
    };
    beats.iter().step_by(beats.len() / MOST_BEATS + 1).map(measure).collect()
}

/// Negative if most complexes point down, and 0 if there is none.
pub fn typical(deflections: &[[f64; 2]]) -> f64 {
    let size = median(deflections.iter().map(|[rise, fall]| rise + fall).filter(|&it| it > 0.0));
    let votes =
        deflections.iter().map(|[rise, fall]| i64::from(rise > fall) - i64::from(rise < fall));
    if votes.sum::<i64>() >= 0 { size } else { -size }
}
