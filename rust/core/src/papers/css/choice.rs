//! Which corners are beats: one in each complex, and none in noise.

use crate::dsp::ranks::quantile_of;
/// Of two corners closer than this, the sharper one is the beat.
const REFRACTORY_S: f64 = 0.22;
/// A corner this close to a beat, and under `WAVE_RATIO` of its sharpness, is its P or T wave.
const WAVE_REACH_S: f64 = 0.36;
const WAVE_RATIO: f64 = 0.6;
/// Gaussian noise has a contrast near 3.7, and an ECG at a resting rate near 10.
const NOISE_CONTRAST: f64 = 4.5;
/// Even the edge of a pause, where some blocks hold beats, stays under this.
const CLEAR_CONTRAST: f64 = 5.5;
/// The change between successive intervals, as a share of one, up to which a rhythm is regular.
const REGULAR_CHANGE: f64 = 0.08;
/// The least sharpness of a beat as a share of a typical one's: anywhere, and amid noise.
const MIN_SHARPNESS: f64 = 0.05;
const MIN_SHARPNESS_IN_NOISE: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct Corner {
    pub sample: usize,
    /// The curvature, scaled back to the signal's unit so that far-apart corners compare.
    pub sharpness: f64,
    /// How far the sharpest bends around it stand above the mean one.
    pub contrast: f64,
}

impl Corner {
    fn is_clear(&self) -> bool {
        self.contrast >= CLEAR_CONTRAST
    }
}

/// The samples of the beats among `corners`, which come in order.
pub fn choose_beats(corners: impl Iterator<Item = Corner>, fs: f64) -> Vec<usize> {
    let peaks = one_per_beat(corners, fs);
    // Noise has corners too, but they hardly stand out and, unlike a tachycardia's, keep no rhythm.
    let contrast = quantile_of(peaks.iter().map(|peak| peak.contrast), 0.9);
    if contrast < NOISE_CONTRAST && is_irregular(&peaks) {
        return Vec::new();
    }
    let clear = peaks.iter().filter(|peak| peak.is_clear());
    let typical = quantile_of(clear.map(|peak| peak.sharpness), 0.5);
    let mut beats = Vec::new();
    // In a long pause the scale shrinks to the noise's, whose corners then pass the threshold.
    for run in peaks.chunk_by(|first, second| first.is_clear() == second.is_clear()) {
        let noisy = !run[0].is_clear() && is_irregular(run);
        let least = typical * if noisy { MIN_SHARPNESS_IN_NOISE } else { MIN_SHARPNESS };
        beats.extend(run.iter().filter(|peak| peak.sharpness >= least).map(|peak| peak.sample));
    }
    beats
}

fn one_per_beat(corners: impl Iterator<Item = Corner>, fs: f64) -> Vec<Corner> {
    let mut peaks: Vec<Corner> = Vec::new();
    for corner in corners {
        match peaks.last_mut() {
            Some(last) if same_beat(last, &corner, fs) => {
                if corner.sharpness > last.sharpness {
                    *last = corner;
                }
            }
            _ => peaks.push(corner),
        }
    }
    peaks
}

fn same_beat(first: &Corner, second: &Corner, fs: f64) -> bool {
    let gap_s = (second.sample - first.sample) as f64 / fs;
    let ratio = first.sharpness.min(second.sharpness) / first.sharpness.max(second.sharpness);
    gap_s < REFRACTORY_S || (gap_s < WAVE_REACH_S && ratio < WAVE_RATIO)
}

fn is_irregular(peaks: &[Corner]) -> bool {
    let changes = peaks.windows(3).map(|three| {
        let [first, second] = [0, 1].map(|at| (three[at + 1].sample - three[at].sample) as f64);
        (second - first).abs() / first
    });
    quantile_of(changes, 0.5) > REGULAR_CHANGE
}
