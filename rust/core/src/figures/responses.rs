//! How the sinus node answers a PVC, and the QT interval the heart rate.

use super::hrv::Series;
use super::{Figures, Table, known_if, mean, named, slope};

const MIN_PVCS: usize = 5;
/// The sinus intervals around a PVC.
const BEFORE: usize = 5;
const AFTER: usize = 15;
const SLOPE_INTERVALS: usize = 5;
const SHORTEST_MS: f64 = 300.0;
const LONGEST_MS: f64 = 2000.0;
const MAX_STEP_MS: f64 = 200.0;
/// The sinus intervals lie within this share of the mean of those before. The coupling interval and
/// the compensatory pause lie beyond it.
const BAND: f64 = 0.2;

/// QT lags behind the rate, so single beats would give too flat a slope.
const MEAN_S: f64 = 30.0;
const MIN_BEATS_A_MEAN: usize = 10;
const MIN_MEANS: usize = 20;
/// The standard deviation of the means of RR.
const MIN_SPREAD_MS: f64 = 20.0;

/// Heart rate turbulence (Schmidt and others, 1999), with the filters of the ISHNE consensus (Bauer
/// and others, 2008).
pub fn turbulence(table: &Table) -> Figures {
    let (rr_ms, nn) = (&table.derived.clean_rr_ms, &table.derived.nn);
    let sides = |row: usize| [row - BEFORE..row, row + 2..row + 2 + AFTER];
    let fits = |&row: &usize| {
        let reference_ms = mean(rr_ms[row - BEFORE..row].iter().copied());
        let is_usual = |ms: &f64| {
            (SHORTEST_MS..=LONGEST_MS).contains(ms) && (ms / reference_ms - 1.0).abs() <= BAND
        };
        let is_sinus = |side: std::ops::Range<usize>| {
            let is_smooth =
                rr_ms[side.clone()].windows(2).all(|it| (it[1] - it[0]).abs() <= MAX_STEP_MS);
            is_smooth && rr_ms[side.clone()].iter().all(is_usual) && !nn[side].contains(&false)
        };
        rr_ms[row] <= (1.0 - BAND) * reference_ms
            && rr_ms[row + 1] >= (1.0 + BAND) * reference_ms
            && sides(row).into_iter().all(is_sinus)
    };
    let pvcs = (BEFORE..rr_ms.len().saturating_sub(AFTER + 1))
        .filter(|&row| table.seen.beats.label[row] == 'V');
    let pvcs: Vec<_> = pvcs.filter(fits).collect();

    let onset =
        |&row: &usize| (rr_ms[row + 2] + rr_ms[row + 3]) / (rr_ms[row - 2] + rr_ms[row - 1]) - 1.0;
    let course: [_; AFTER] =
        std::array::from_fn(|at| [at as f64, mean(pvcs.iter().map(|row| rr_ms[row + 2 + at]))]);
    let steepest = course
        .windows(SLOPE_INTERVALS)
        .map(|it| slope(it.iter().copied()))
        .fold(f64::NAN, f64::max);
    named([
        ("turbulence_beats", pvcs.len() as f64),
        (
            "turbulence_onset_percent",
            known_if(pvcs.len() >= MIN_PVCS, 100.0 * mean(pvcs.iter().map(onset))),
        ),
        ("turbulence_slope_ms", known_if(pvcs.len() >= MIN_PVCS, steepest)),
    ])
}

/// The slope of the least-squares line through the means of QT and RR of each 30 s (Chevalier and
/// others, 2003). NaN if there are too few, or the rate hardly varies. `series` has every beat.
pub fn qt_rr_slope(table: &Table, series: &Series) -> f64 {
    let group = |row: usize| (series.times_s[row] / MEAN_S) as i64;
    let point = |row: usize| [series.nn_ms[row], table.qt_ms(row)];
    let rows: Vec<_> =
        (0..table.seen.len()).filter(|&row| !point(row).iter().any(|it| it.is_nan())).collect();
    let groups =
        rows.chunk_by(|&a, &b| group(a) == group(b)).filter(|it| it.len() >= MIN_BEATS_A_MEAN);
    let means: Vec<_> =
        groups.map(|it| [0, 1].map(|axis| mean(it.iter().map(|&row| point(row)[axis])))).collect();
    let middle_ms = mean(means.iter().map(|it| it[0]));
    let spread_ms = mean(means.iter().map(|it| (it[0] - middle_ms).powi(2))).sqrt();
    known_if(means.len() >= MIN_MEANS && spread_ms >= MIN_SPREAD_MS, slope(means.iter().copied()))
}
