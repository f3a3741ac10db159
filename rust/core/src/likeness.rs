//! How far each beat's shape lies from some templates, for sorting and splitting a family.

use crate::{Error, Lead, Result, Runner, Signal};

/// A profile holds the mean of each step from the P wave to the ST segment.
const STEP_S: f64 = 0.008;
const BEFORE: usize = 30;
/// The values of one lead in a profile.
pub const POINTS: usize = 56;
/// The steps by which a beat's mark may lie off the template's.
const MAX_LAG: usize = 2;
const WIDTH: usize = POINTS + 2 * MAX_LAG;
/// A profile needs this much signal on either side of its beat.
pub const CONTEXT_S: f64 = (BEFORE + MAX_LAG + 1) as f64 * STEP_S;
/// Beats between two looks at the runner.
const CHECK_EVERY: usize = 1024;

/// (beats, leads, `POINTS`): each lead around each mark, less its mean there.
pub fn profiles(signal: &Signal, fs: f64, marks: &[i64]) -> Vec<f32> {
    let mut reader = Reader::new(fs);
    let mut profiles = Vec::with_capacity(marks.len() * signal.leads().len() * POINTS);
    for &mark in marks {
        for lead in signal.leads() {
            profiles.extend_from_slice(&reader.read(lead, mark)[MAX_LAG..][..POINTS]);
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
    let mut reader = Reader::new(fs);
    let mut leads = Vec::new();
    let mut distances = Vec::with_capacity(marks.len() * templates.len() / size);
    for (index, &mark) in marks.iter().enumerate() {
        if index.is_multiple_of(CHECK_EVERY) {
            runner.check()?;
        }
        leads.clear();
        leads.extend(signal.leads().iter().map(|lead| reader.read(lead, mark)));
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

struct Reader {
    /// The first sample of each step and of the one after the last, from the first of `samples`.
    edges: [usize; WIDTH + 1],
    samples: Vec<f64>,
}

impl Reader {
    fn new(fs: f64) -> Self {
        let edges = std::array::from_fn(|step| (step as f64 * STEP_S * fs).round() as usize);
        Self { samples: vec![0.0; edges[WIDTH] + 1], edges }
    }

    /// A step with a missing sample is 0.
    fn read(&mut self, lead: &Lead, mark: i64) -> [f32; WIDTH] {
        lead.read_padded(mark as isize - self.edges[BEFORE + MAX_LAG] as isize, &mut self.samples);
        let means: [f64; WIDTH] = std::array::from_fn(|step| {
            let first = self.edges[step];
            let samples = &self.samples[first..self.edges[step + 1].max(first + 1)];
            samples.iter().sum::<f64>() / samples.len() as f64
        });
        let known = || means.iter().filter(|mean| mean.is_finite());
        let level = known().sum::<f64>() / known().count() as f64;
        means.map(|mean| if mean.is_finite() { (mean - level) as f32 } else { 0.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Samples;

    #[test]
    fn a_beat_is_near_its_own_shape_at_any_level_and_a_small_lag() {
        let mut samples = vec![5.0; 400];
        samples[..200].fill(0.0);
        (samples[50], samples[150], samples[300]) = (1.0, -1.0, 6.0);
        let signal = Signal::interleaved(Samples::F64(&samples), 1);
        let template = profiles(&signal, 125.0, &[50]);
        let found = distances(&signal, 125.0, &[50, 150, 302], &template, Runner::SERIAL).unwrap();
        assert!(found[0] == 0.0 && found[1] > 1.9 && found[2] < 1e-9, "{found:?}");
    }
}
