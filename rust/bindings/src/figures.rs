//! `ecgfast._core.figures`. Its functions take an `Observations`, and the columns of `derive`.

use ecgfast_core::figures::lead_windows::LeadWindows;
use ecgfast_core::figures::{Beats, Criteria, Derived, Figures, Seen, Table};
use ecgfast_core::spans::Span;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict};

use crate::columns::{borrow_columns, column, letters, of_length, stretches};

type Any<'py> = Bound<'py, PyAny>;

/// Does `work` without the GIL. `windows` is a `MedianBeats`, or None.
fn with_seen<T: Send>(
    seen: &Any,
    windows: &Any,
    work: impl FnOnce(Seen) -> T + Send,
) -> PyResult<T> {
    let py = seen.py();
    let (beats, criteria) =
        (seen.getattr(intern!(py, "beats"))?, seen.getattr(intern!(py, "criteria"))?);
    let label = &letters(&beats.get_item(intern!(py, "label"))?)?;
    borrow_columns!(
        beats,
        label.len(),
        sample,
        tick,
        family,
        usual_shape,
        premature,
        paced,
        escape,
        quiet
    );
    borrow_columns!(beats, label.len(), p_onset, qrs_onset, qrs_offset, t_offset, st_level_mv);
    let arrays = match windows.is_none() {
        true => None,
        false => Some((
            column::<i64>(&windows.getattr(intern!(py, "starts"))?)?,
            column::<i64>(&windows.getattr(intern!(py, "samples"))?)?,
            column::<f32>(&windows.getattr(intern!(py, "ends_ms"))?)?,
        )),
    };
    let mut all_leads = None;
    if let Some((starts, samples, ends_ms)) = &arrays {
        let starts = starts.as_slice()?;
        let samples = of_length(samples.as_slice()?, starts.len())?;
        all_leads = Some(LeadWindows {
            starts,
            samples,
            ends_ms: of_length(ends_ms.as_slice()?.as_chunks().0, starts.len())?,
        });
    }
    let bounds: Span = seen.getattr(intern!(py, "bounds"))?.extract()?;
    let rhythm_is_known: bool = seen.getattr(intern!(py, "rhythm_is_known"))?.extract()?;
    let fs = seen.getattr(intern!(py, "record"))?.getattr(intern!(py, "fs"))?.extract()?;
    let seen = Seen {
        fs,
        bounds,
        criteria: Criteria {
            pause_s: criteria.getattr(intern!(py, "pause_s"))?.extract()?,
            bradycardia_bpm: criteria.getattr(intern!(py, "bradycardia_bpm"))?.extract()?,
            tachycardia_bpm: criteria.getattr(intern!(py, "tachycardia_bpm"))?.extract()?,
        },
        beats: Beats {
            sample,
            tick,
            label,
            family,
            usual_shape,
            premature,
            paced,
            escape,
            quiet,
            p_onset,
            qrs_onset,
            qrs_offset,
            t_offset,
            st_level_mv,
        },
        stretches: stretches(seen)?.shown(sample, label, rhythm_is_known.then_some(bounds), fs),
        af_is_known: seen.getattr(intern!(py, "af_is_known"))?.extract()?,
        rhythm_is_known,
        all_leads,
    };
    Ok(py.detach(|| work(seen)))
}

fn with_table<T: Send>(
    seen: &Any,
    table: &Any,
    work: impl FnOnce(&Table) -> T + Send,
) -> PyResult<T> {
    let rows = seen.getattr(intern!(seen.py(), "beats"))?.get_item("sample")?.len()?;
    macro_rules! derived {
        ($($name:ident),*) => {{
            borrow_columns!(table, rows, $($name),*);
            let derived = Derived { $($name: $name.into()),* };
            let windows = seen.getattr(intern!(seen.py(), "all_leads"))?;
            with_seen(seen, &windows, |seen| work(&Table { seen, derived }))
        }};
    }
    derived!(
        rr_ms,
        clean_rr_ms,
        pause,
        restless,
        quiet,
        steady,
        nn,
        noisy,
        in_af,
        hides_p_wave,
        rhythm_number
    )
}

fn as_dict<'py>(py: Python<'py>, figures: &Figures) -> PyResult<Bound<'py, PyDict>> {
    figures.iter().map(|(name, value)| (&**name, value)).into_py_dict(py)
}

#[pyo3::pymodule(submodule, name = "figures")]
pub mod exports {
    use ecgfast_core::dsp::ranks;
    use ecgfast_core::figures::hrv::Series;
    use ecgfast_core::figures::{self, Periods, Variability, episodes, rate, sinus, st};
    use ecgfast_core::rhythm::stretches::{self, Stretch};
    use numpy::{IntoPyArray, PyArray1, PyArray2, PyArrayMethods};
    use pyo3::types::PyTuple;

    use super::*;
    use crate::columns::{put_columns, spans, stretch_dict};

    type Dict<'py> = Bound<'py, PyDict>;
    type Column<'py, T> = Bound<'py, PyArray1<T>>;

    #[pymodule_export]
    const RATE_INTERVALS: usize = rate::RATE_INTERVALS;
    #[pymodule_export]
    const MIN_RUN_BEATS: usize = stretches::MIN_RUN_BEATS;
    #[pymodule_export]
    const MIN_P_WAVE_SHARE: f64 = figures::MIN_P_WAVE_SHARE;
    #[pymodule_export]
    const QT_JUMP_MS: f64 = figures::QT_JUMP_MS;
    #[pymodule_export]
    const LONG_PAUSE_S: f64 = figures::LONG_PAUSE_S;
    #[pymodule_export]
    const TACHYARRHYTHMIA_BPM: f64 = figures::TACHYARRHYTHMIA_BPM;
    #[pymodule_export]
    const ST_LEAST_CHANGE_MV: f64 = st::LEAST_CHANGE_MV;
    #[pymodule_export]
    const ST_SHORTEST_S: f64 = st::SHORTEST_S;
    #[pymodule_export]
    const ST_FEWEST_WINDOWS: usize = st::FEWEST_WINDOWS;

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        module.add("STRETCHES", Stretch::ALL.map(Stretch::name))?;
        module.add("SPANNED", episodes::SPANNED.map(Stretch::name))
    }

    /// The spans of each kind that has any, as the results give them.
    #[pyfunction]
    fn shown_stretches<'py>(seen: &Any<'py>) -> PyResult<Dict<'py>> {
        stretch_dict(
            seen.py(),
            &with_seen(seen, seen.py().None().bind(seen.py()), |it| it.stretches)?,
        )
    }

    #[pyfunction]
    fn derive<'py>(seen: &Any<'py>) -> PyResult<Dict<'py>> {
        let (py, table) = (seen.py(), PyDict::new(seen.py()));
        let Derived {
            rr_ms,
            clean_rr_ms,
            pause,
            restless,
            quiet,
            steady,
            nn,
            noisy,
            in_af,
            hides_p_wave,
            rhythm_number,
        } = with_seen(seen, py.None().bind(py), |seen| Derived::of(&seen))?;
        put_columns!(table, rr_ms, clean_rr_ms, pause, restless, quiet, steady, nn, noisy, in_af);
        put_columns!(table, hides_p_wave, rhythm_number);
        Ok(table)
    }

    /// Their kinds, and their other columns. Those that are `given` in seconds have the kind "".
    #[pyfunction(name = "episodes")]
    fn find_episodes<'py>(
        seen: &Any<'py>,
        table: &Any<'py>,
        given: Vec<[f64; 2]>,
    ) -> PyResult<(Vec<&'static str>, Dict<'py>)> {
        let (all, columns) =
            (with_table(seen, table, |table| table.episodes(&given))?, PyDict::new(seen.py()));
        let of = |field: fn(&episodes::Episode) -> f64| all.iter().map(field).collect::<Vec<_>>();
        let (start_s, duration_s, mean_hr_bpm) =
            (of(|it| it.start_s), of(|it| it.duration_s), of(|it| it.mean_hr_bpm));
        let beats: Vec<_> = all.iter().map(|it| it.beats as i64).collect();
        put_columns!(columns, start_s, duration_s, beats, mean_hr_bpm);
        Ok((all.iter().map(|it| it.kind).collect(), columns))
    }

    /// The names of the figures, a row of them for each pair of seconds, and the rows of its beats.
    #[pyfunction]
    #[allow(clippy::type_complexity)]
    fn periods<'py>(
        seen: &Any<'py>,
        table: &Any<'py>,
        spans_s: &Any<'py>,
        with_variability: bool,
    ) -> PyResult<(Vec<String>, Bound<'py, PyArray2<f64>>, Vec<[usize; 2]>)> {
        let (spans_s, depth) = (
            column::<f64>(spans_s)?,
            if with_variability { Variability::All } else { Variability::None },
        );
        let spans_s = spans_s.as_slice()?.as_chunks::<2>().0;
        let (names, values, rows) = with_table(seen, table, |table| {
            let periods = Periods::new(table);
            let names: Vec<_> = periods
                .figures([f64::MIN; 2], depth)
                .into_iter()
                .map(|it| it.0.into_owned())
                .collect();
            let values: Vec<_> =
                spans_s.iter().flat_map(|&it| periods.figures(it, depth)).map(|it| it.1).collect();
            (
                names,
                values,
                spans_s.iter().map(|&it| periods.rows(it)).map(|it| [it.start, it.end]).collect(),
            )
        })?;
        let values = values.into_pyarray(seen.py()).reshape([spans_s.len(), names.len()])?;
        Ok((names, values, rows))
    }

    /// The summary's counts, rates and intervals.
    #[pyfunction]
    fn totals<'py>(seen: &Any<'py>, table: &Any<'py>) -> PyResult<Dict<'py>> {
        as_dict(seen.py(), &with_table(seen, table, |table| Periods::new(table).totals())?)
    }

    /// The figures of the whole recording, of each of `hours_s`, and of each family with its label.
    #[pyfunction]
    #[allow(clippy::type_complexity)]
    fn summary<'py>(
        seen: &Any<'py>,
        table: &Any<'py>,
        hours_s: Vec<[f64; 2]>,
        nights: Option<&Any<'py>>,
    ) -> PyResult<(Dict<'py>, Vec<Dict<'py>>, Vec<(char, Dict<'py>)>)> {
        let (py, nights) = (seen.py(), nights.map(spans).transpose()?);
        let (whole, hours, families) = with_table(seen, table, |table| {
            let periods = Periods::new(table);
            let by_clock = nights.map(|nights| periods.day_and_night(&nights)).unwrap_or_default();
            let hours: Vec<_> =
                hours_s.iter().map(|&it| periods.figures(it, Variability::ShortTerm)).collect();
            ([periods.totals(), table.sinus_measures(), by_clock].concat(), hours, table.families())
        })?;
        Ok((
            as_dict(py, &whole)?,
            hours.iter().map(|it| as_dict(py, it)).collect::<PyResult<_>>()?,
            families
                .iter()
                .map(|(label, it)| Ok((*label, as_dict(py, it)?)))
                .collect::<PyResult<_>>()?,
        ))
    }

    /// The row of the beat of each window of a `MedianBeats`; -1 unless it counts.
    #[pyfunction]
    fn counted_rows<'py>(seen: &Any<'py>, windows: &Any<'py>) -> PyResult<Column<'py, i64>> {
        let rows: Vec<_> = with_seen(seen, windows, |seen| {
            let Some(all) = &seen.all_leads else { return Vec::new() };
            let row = |window| all.counted_row(&seen, window).map_or(-1, |row| row as i64);
            (0..all.starts.len()).map(row).collect()
        })?;
        Ok(rows.into_pyarray(seen.py()))
    }

    /// The fields of `st_episodes.Changes`, from a `MedianBeats`.
    #[pyfunction]
    fn st_changes<'py>(seen: &Any<'py>, windows: &Any<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let (py, measures) = (seen.py(), column::<f32>(&windows.getattr("measures")?)?);
        let measures = measures.as_slice()?.as_chunks().0;
        let of_seen = |seen: Seen| Some(st::Changes::of(&seen, seen.all_leads.as_ref()?, measures));
        let Some(found) = with_seen(seen, windows, of_seen)? else { return Ok(PyTuple::empty(py)) };
        let course = |it: st::Course| {
            let ends_s =
                it.ends_s.into_flattened().into_pyarray(py).reshape([it.levels_mv.len(), 2])?;
            Ok((it.lead, ends_s, it.levels_mv.into_pyarray(py), it.references_mv.into_pyarray(py)))
        };
        let courses = found.courses.into_iter().map(course).collect::<PyResult<Vec<_>>>()?;
        let episode = |it: &st::Episode| (it.kind, it.lead, it.ends_s, it.peak_s, it.change_mv);
        let episodes: Vec<_> = found.episodes.iter().map(episode).collect();
        (courses, episodes, as_dict(py, &found.totals)?).into_pyobject(py)
    }

    #[pyfunction]
    fn running_rate<'py>(rr_ms: &Any<'py>) -> PyResult<Column<'py, f64>> {
        let rr_ms = column::<f64>(rr_ms)?;
        let values = rr_ms.as_slice()?;
        Ok(PyArray1::from_iter(
            rr_ms.py(),
            (0..values.len()).map(|row| rate::running_rate(values, row)),
        ))
    }

    #[pyfunction]
    fn running_median<'py>(values: &Any<'py>) -> PyResult<Column<'py, f64>> {
        Ok(ranks::running_median(column::<f64>(values)?.as_slice()?).into_pyarray(values.py()))
    }

    #[pyfunction]
    fn nn_by_timing<'py>(rr_ms: &Any<'py>) -> PyResult<Column<'py, bool>> {
        Ok(sinus::by_timing(column::<f64>(rr_ms)?.as_slice()?).into_pyarray(rr_ms.py()))
    }

    /// Of intervals that end at `times_s`, with NaN for those that are not NN, `among` so many beats.
    #[pyfunction]
    fn variability<'py>(times_s: &Any<'py>, nn_ms: &Any<'py>, among: usize) -> PyResult<Dict<'py>> {
        let (py, times_s, nn_ms) =
            (times_s.py(), column(times_s)?.to_vec()?, column(nn_ms)?.to_vec()?);
        of_length(&times_s, nn_ms.len())?;
        as_dict(py, &py.detach(|| Series::new(times_s, nn_ms, among).every_measure()))
    }
}
