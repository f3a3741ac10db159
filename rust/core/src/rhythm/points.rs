//! What the network sees of one lead: the wave, the usual beat, and what is left without that.
//!
//! The usual beat shows a faint P wave through noise. What is left shows a P wave that hides in a
//! T wave, fibrillatory waves, and any change of shape.

use fearless_simd::{Simd, dispatch, f32x16, prelude::*};
use fearless_simd_macros::simd;

use super::POINTS_A_SECOND;
use crate::dsp::ranks::{median, quantile_of};
use crate::simd;

pub const CHANNELS: usize = 4;

const LANES: usize = 16;
/// The usual beat is the median of this many.
const LIKE_BEATS: usize = 9;
/// A beat begins this many points (0.32 s) before its mark, or this share of a short interval.
const LEAD_IN: f32 = 41.0;
const LEAD_IN_SHARE: f32 = 0.42;
/// In points.
const QRS_REACH: usize = 8;
/// The gain follows the beats within this many seconds, if there are this many.
const GAIN_REACH_S: f32 = 6.0;
const GAIN_BEATS: usize = 4;
/// False beats in a silence must not make its noise as large as a heart.
const MOST_GAIN: f32 = 6.0;
/// Above these sizes a channel grows as a square root, which lifts P waves beside QRS complexes.
const HIGH_KNEE: f32 = 1.0;
const LOW_KNEE: f32 = 0.02;
const LARGEST_VALUE: f32 = 1.98;

/// `wave` has whole frames, and `beats` are in points.
/// If `is_scaled`, the patient's QRS complex has a height of about 1.
pub(super) fn describe(wave: &[f32], beats: &[f32], is_scaled: bool) -> Vec<f32> {
    let swings = wave.chunks(POINTS_A_SECOND).map(swing);
    let height = if is_scaled { 1.0 } else { quantile_of(swings, 0.8) as f32 };
    let unit = if height.is_normal() { height.recip() } else { 0.0 };
    let wave: Vec<_> = wave.iter().map(|point| point * unit).collect();
    let gains = gains(&wave, beats);
    dispatch!(simd::level(), simd => channels(simd, &wave, beats, &gains))
}

#[simd]
fn channels<S: Simd>(simd: S, wave: &[f32], beats: &[f32], gains: &[f32]) -> Vec<f32> {
    let usual = usual_beats(simd, wave, beats);
    let lanes = f32x16::from_fn(simd, |lane| lane as f32);
    let mut rows = vec![[[0.0; LANES]; CHANNELS]; wave.len() / LANES];
    for (group, rows) in rows.iter_mut().enumerate() {
        let (first, second) = (group * LANES, group * LANES / POINTS_A_SECOND);
        let slope = (gains[second + 1] - gains[second]) / POINTS_A_SECOND as f32;
        let gain = (lanes + (first % POINTS_A_SECOND) as f32) * slope + gains[second];
        let points = f32x16::from_slice(simd, &wave[first..][..LANES]);
        let usual = f32x16::from_slice(simd, &usual[first..][..LANES]);
        let left = soft((points - usual) * gain, LOW_KNEE);
        let even = soft(points, HIGH_KNEE).interleave(soft(usual * gain, LOW_KNEE));
        let odd = soft(points * gain, LOW_KNEE).interleave(left);
        let (early, late) = (even.0.interleave(odd.0), even.1.interleave(odd.1));
        *rows = [early.0.into(), early.1.into(), late.0.into(), late.1.into()];
    }
    rows.into_flattened().into_flattened()
}

#[inline(always)]
fn soft<S: Simd>(values: f32x16<S>, knee: f32) -> f32x16<S> {
    (values / (values.abs() + knee).sqrt()).max(-LARGEST_VALUE).min(LARGEST_VALUE)
}

fn swing(points: &[f32]) -> f64 {
    let extremes = |(low, high): (f32, f32), &point: &f32| {
        (if point < low { point } else { low }, if point > high { point } else { high })
    };
    let (low, high) = points.iter().fold((f32::MAX, f32::MIN), extremes);
    f64::from(high - low)
}

/// For the start of each second and the end of the last, what makes the beats nearby 1 high.
fn gains(wave: &[f32], beats: &[f32]) -> Vec<f32> {
    let height = |&beat: &f32| {
        let beat = beat as usize;
        swing(&wave[beat.saturating_sub(QRS_REACH)..wave.len().min(beat + QRS_REACH + 1)])
    };
    let heights: Vec<_> = beats.iter().map(height).collect();
    let row = |second: f32| beats.partition_point(|&beat| beat < second * POINTS_A_SECOND as f32);
    let gain = |second: usize| {
        let near = &heights[row(second as f32 - GAIN_REACH_S)..row(second as f32 + GAIN_REACH_S)];
        let height = if near.len() < GAIN_BEATS { 1.0 } else { median(near.iter().copied()) };
        (height as f32).recip().min(MOST_GAIN)
    };
    (0..=wave.len().div_ceil(POINTS_A_SECOND)).map(gain).collect()
}

/// Each beat's stretch of `wave`, replaced by the median of its own and its neighbours'.
#[inline(always)]
fn usual_beats<S: Simd>(simd: S, wave: &[f32], beats: &[f32]) -> Vec<f32> {
    let mut usual = vec![0.0; wave.len() + LANES];
    if beats.len() < 3 {
        return usual;
    }
    let start = |beat: usize| {
        let interval = beat.checked_sub(1).map_or(f32::MAX, |before| beats[beat] - beats[before]);
        (beats[beat] - LEAD_IN.min(LEAD_IN_SHARE * interval)).max(0.0) as usize
    };
    let starts: Vec<_> = (0..beats.len()).map(start).chain([wave.len()]).collect();
    let margin = LEAD_IN as usize + LANES;
    let padded = [&vec![0.0; margin], wave, &[0.0; LANES + 1]].concat();
    let (lanes, zero) = (f32x16::from_fn(simd, |lane| lane as f32), f32x16::splat(simd, 0.0));
    for beat in 0..beats.len() {
        let first = beat.saturating_sub(LIKE_BEATS / 2).min(beats.len().saturating_sub(LIKE_BEATS));
        // Each like beat's mark, and the end of its own stretch: what follows belongs to the next.
        let mut others = (first..beats.len()).cycle().map(|it| (beats[it], starts[it + 1] as f32));
        let others: [_; LIKE_BEATS] = std::array::from_fn(|_| others.next().unwrap_or_default());
        for at in (starts[beat]..starts[beat + 1]).step_by(LANES) {
            let mut values = [zero; LIKE_BEATS];
            for (value, (mark, end)) in values.iter_mut().zip(others) {
                let place = at as i32 as f32 + mark - beats[beat];
                let left = end - place;
                if left > 0.0 {
                    let place = place + margin as f32;
                    let near = &padded[place as i32 as usize..][..=LANES];
                    let here = f32x16::from_slice(simd, &near[..LANES]);
                    let next = f32x16::from_slice(simd, &near[1..]);
                    *value = lanes
                        .simd_lt(left)
                        .select((next - here).mul_add(place.fract(), here), zero);
                }
            }
            median_of_nine(values).store_slice(&mut usual[at..][..LANES]);
        }
    }
    usual
}

/// Of three sorted triples: the middle of the highest low, the middle middle and the lowest high.
#[inline(always)]
fn median_of_nine<S: Simd>(values: [f32x16<S>; LIKE_BEATS]) -> f32x16<S> {
    let [a, b, c, d, e, f, g, h, i] = values;
    let (x, y, z) = (sorted(a, b, c), sorted(d, e, f), sorted(g, h, i));
    sorted(x[0].max(y[0]).max(z[0]), sorted(x[1], y[1], z[1])[1], x[2].min(y[2]).min(z[2]))[1]
}

#[inline(always)]
fn sorted<S: Simd>(a: f32x16<S>, b: f32x16<S>, c: f32x16<S>) -> [f32x16<S>; 3] {
    let (low, high) = (a.min(b), a.max(b));
    [low.min(c), low.max(high.min(c)), high.max(c)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_does_not_repeat_is_left() {
        let beats: Vec<_> = (0..12).map(|beat| 60.0 + 100.0 * beat as f32).collect();
        let mut wave = vec![0.0; 1280];
        beats.iter().for_each(|&beat| wave[beat as usize] = 1.0);
        wave[590] = 0.1;
        let rows = describe(&wave, &beats, true);
        let left = rows.as_chunks::<CHANNELS>().0.iter().map(|row| row[3]);
        let places: Vec<_> =
            left.enumerate().filter(|(_, x)| *x != 0.0).map(|(at, _)| at).collect();
        assert_eq!(places, [590]);
    }
}
