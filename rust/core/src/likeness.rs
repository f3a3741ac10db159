//! How far each beat's shape lies from some templates, for sorting and splitting a family.

use crate::frontend::windows::{self, Cutter, MARK, Window};
use crate::{Error, Lead, Result, Runner, Signal};

/// A profile holds a window's levels from the P wave, this many before the mark, to the ST segment.
const BEFORE: usize = 30;
/// The values of one lead in a profile.
pub const POINTS: usize = 56;
/// The steps by which a beat's mark may lie off the template's.
const MAX_LAG: usize = 2;
const WIDTH: usize = POINTS + 2 * MAX_LAG;
/// A profile needs this much signal on either side of its beat.
pub const CONTEXT_S: f64 = windows::CONTEXT_S;
/// Beats between two looks at the runner.
const CHECK_EVERY: usize = 1024;

/// (beats, leads, `POINTS`): each lead around each mark, less its mean there.
pub fn profiles(signal: &Signal, fs: f64, marks: &[i64]) -> Vec<f32> {
    let mut cutter = Cutter::new(fs);
    let mut profiles = Vec::with_capacity(marks.len() * signal.leads().len() * POINTS);
    for &mark in marks {
        for lead in signal.leads() {
            profiles.extend_from_slice(&profile(&mut cutter, lead, mark)[MAX_LAG..][..POINTS]);
        }
    }
    profiles
}

/// (beats, templates): the squared distance from each template at the beat's best lag.
pub fn distances(
    signal: &Signal,
    fs: f64,
    marks: &[i64],
    templates: &[f32],
    runner: Runner<'_>,
) -> Result<Vec<f32>> {
    let size = signal.leads().len() * POINTS;
    if size == 0 || !templates.len().is_multiple_of(size) {
        return Err(Error::Argument("a template needs a profile of each lead".into()));
    }
    let mut cutter = Cutter::new(fs);
    let mut leads = Vec::new();
    let mut distances = Vec::with_capacity(marks.len() * templates.len() / size);
    for (index, &mark) in marks.iter().enumerate() {
        if index.is_multiple_of(CHECK_EVERY) {
            runner.check()?;
        }
        leads.clear();
        leads.extend(signal.leads().iter().map(|lead| profile(&mut cutter, lead, mark)));
        for template in templates.chunks_exact(size) {
            let at_lags = (0..=2 * MAX_LAG).map(|lag| distance(&leads, template, lag));
            distances.push(at_lags.fold(f32::INFINITY, f32::min));
        }
    }
    Ok(distances)
}

fn distance(leads: &[[f32; WIDTH]], template: &[f32], lag: usize) -> f32 {
    let mut sums = [0.0; 8];
    for (lead, wanted) in leads.iter().zip(template.as_chunks::<POINTS>().0) {
        for (ours, theirs) in lead[lag..].as_chunks::<8>().0.iter().zip(wanted.as_chunks::<8>().0) {
            for ((sum, a), b) in sums.iter_mut().zip(ours).zip(theirs) {
                *sum += (a - b) * (a - b);
            }
        }
    }
    sums.iter().sum()
}

/// With room for the lags. A level beyond a gap is 0.
fn profile(cutter: &mut Cutter, lead: &Lead, mark: i64) -> [f32; WIDTH] {
    const FIRST: usize = MARK + 1 - BEFORE - MAX_LAG;
    let mut window = Window::FLAT;
    cutter.cut(lead, mark.max(0) as usize, &mut window);
    let (unbroken, mut profile) = (window.unbroken(), [0.0; WIDTH]);
    let shown = unbroken.start.max(FIRST)..unbroken.end.min(FIRST + WIDTH);
    let levels = window.levels.get(shown.clone()).unwrap_or_default();
    let mean = levels.iter().sum::<f32>() / levels.len() as f32;
    for (at, level) in shown.zip(levels) {
        profile[at - FIRST] = (f64::from(level - mean) * window.unit) as f32;
    }
    profile
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Samples;

    #[test]
    fn a_beat_is_near_its_own_shape_at_any_level_and_a_small_lag() {
        let mut samples = vec![5.0; 400];
        samples[..200].fill(0.0);
        for (at, height) in [(50, 1.0), (150, -1.0), (300, 6.0)] {
            samples[at..at + 2].fill(height);
        }
        let signal = Signal::interleaved(Samples::F64(&samples), 1);
        let template = profiles(&signal, 125.0, &[50]);
        let found = distances(&signal, 125.0, &[50, 150, 302], &template, Runner::SERIAL).unwrap();
        assert!(found[0] == 0.0 && found[1] > 1.9 && found[2] < 1e-9, "{found:?}");
    }
}
