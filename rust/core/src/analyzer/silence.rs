//! Tells what a stretch without any wave is: a pause, a possible asystole, or a loose lead.

use crate::rhythm::stretches::Stretch::*;
use crate::rhythm::stretches::{BLOCKS, Stretches};
use crate::spans::Spans;

const MIN_ASYSTOLE_S: f64 = 3.0;
/// Of a longer one, only P waves can rule out a loose lead.
const LONGEST_SURE_PAUSE_S: f64 = 30.0;
/// The beat's own T wave and the decoder's doubt.
const AFTER_BEAT_S: f64 = 2.0;
/// A shock or chest compressions are noise, and the silence may go on after.
const RESUSCITATION_S: f64 = 120.0;

/// Sorts the decoder's asystole. A lead that comes off does so with an artifact, so silence is the
/// heart's only if it follows a beat at once, or follows an arrest.
///
/// `artifacts` is where the network sees noise, or there is no signal. The rest of the noisy time
/// only has unreliable beats, as a dying heart's often seem to be.
pub fn judge(all: &mut Stretches, beats: &[i64], quiet: &mut [bool], artifacts: &Spans, fs: f64) {
    let decoded = all.outside_noise();
    let doubtful = Spans::union([artifacts, &decoded.any_of([Noisy, Unusable, Vf])]);
    let amid = decoded[Asystole].rows(beats).flatten().map(|row| [beats[row], beats[row] + 1]);
    let silent = decoded[Asystole].without(&amid.collect());
    let is_within = |from: i64, to: i64, seconds: f64| (to - from) as f64 <= seconds * fs;

    let (mut pauses, mut possible) = (Vec::new(), Vec::<[i64; 2]>::new());
    for &[start, stop] in silent.iter() {
        let next = beats.partition_point(|&beat| beat <= start);
        let (before, after) = (next.checked_sub(1).map(|row| beats[row]), beats.get(next).copied());
        let is_sure = |(from, to)| {
            is_within(from, to, LONGEST_SURE_PAUSE_S) && doubtful.covered([from, to]) == 0
        };
        if before.zip(after).is_some_and(is_sure) {
            pauses.push([start, stop]);
            continue;
        }
        let vf_end = decoded[Vf].iter().map(|span| span[1]).take_while(|&end| end <= start).last();
        let arrest = vf_end.max(possible.last().map(|span| span[1]));
        let before = before.filter(|&it| {
            is_within(it, start, AFTER_BEAT_S) && artifacts.covered([it, start]) == 0
        });
        let start = before.map_or(start, |beat| beat + 1);
        let stop = after.filter(|&beat| is_within(stop, beat, AFTER_BEAT_S)).unwrap_or(stop);
        let is_the_hearts =
            before.is_some() || arrest.is_some_and(|it| is_within(it, start, RESUSCITATION_S));
        if is_the_hearts && (stop - start) as f64 >= MIN_ASYSTOLE_S * fs {
            possible.push([start, stop]);
        }
    }

    [all[Asystole], all[PossibleAsystole]] = [pauses, possible].map(Spans::from_iter);
    let taken = all.any_of([Asystole, PossibleAsystole]);
    all[Unusable] = all[Unusable].without(&taken);
    all[Noisy] = Spans::union([&all[Noisy], &silent]).without(&taken).without(&all[Unusable]);
    all[Af] = all[Af].without(&all[PossibleAsystole]);
    let still = Spans::union([&taken, &decoded.any_of(BLOCKS)]);
    for (row, _) in still.touching(beats).into_iter().enumerate().skip(1).filter(|it| it.1) {
        quiet[row] |= 2 * still.covered([beats[row - 1], beats[row]]) > beats[row] - beats[row - 1];
    }
}
