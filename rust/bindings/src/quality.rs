//! `ecgfast._core.quality`

#[pyo3::pymodule(submodule, name = "quality")]
pub mod exports {
    use ecgfast_core::beats;
    use ecgfast_core::quality::noisy;
    use numpy::{IntoPyArray, PyArray1};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call;
    use crate::columns::{SpanArray, span_array};

    type Survey<'py> = (Bound<'py, PyArray1<i64>>, SpanArray<'py>, Vec<SpanArray<'py>>);

    #[pymodule_export]
    const CONTEXT_S: f64 = noisy::CONTEXT_S;

    #[pymodule_export]
    const CELL_S: f64 = beats::CELL_S;

    #[pymodule_export]
    const FEATURES: usize = noisy::FEATURES;

    #[pymodule_export]
    const WIDTH: usize = noisy::WIDTH;

    #[pyfunction]
    fn survey<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        first_sample: usize,
        threads: usize,
        beat_weights: Option<&[u8]>,
        weights: Option<&[u8]>,
    ) -> PyResult<Survey<'py>> {
        let signal = signal.signal()?;
        let found = call::run(py, threads, |runner| {
            let (detector, judge) = (beats::MODEL.load(beat_weights)?, noisy::MODEL.load(weights)?);
            noisy::survey(&signal, fs, first_sample, (&detector, &judge), runner)
        })?;
        let leads = found.noisy_by_lead.iter().map(|spans| span_array(py, spans));
        Ok((
            found.beats.into_pyarray(py),
            span_array(py, &found.noisy)?,
            leads.collect::<PyResult<_>>()?,
        ))
    }

    #[pyfunction]
    fn examples<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        beat_weights: Option<&[u8]>,
    ) -> PyResult<Vec<Bound<'py, PyArray1<f32>>>> {
        let signal = signal.signal()?;
        let leads =
            call::run(py, 1, |_| noisy::examples(&signal, fs, &*beats::MODEL.load(beat_weights)?))?;
        Ok(leads.into_iter().map(|rows| rows.into_pyarray(py)).collect())
    }
}
