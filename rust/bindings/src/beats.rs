//! `ecgfast._core.beats`

#[pyo3::pymodule(submodule, name = "beats")]
pub mod exports {
    use ecgfast_core::beats::{self, MODEL};
    use numpy::{IntoPyArray, PyArray1};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call;

    type Vector<'py, T> = Bound<'py, PyArray1<T>>;
    type Examples<'py> = (Vector<'py, f64>, Vector<'py, i64>, Vector<'py, f32>, Vector<'py, f32>);

    #[pymodule_export]
    const CONTEXT_S: f64 = beats::CONTEXT_S;

    #[pymodule_export]
    const STAGE_FEATURES: [usize; 3] = beats::STAGE_FEATURES;

    #[pymodule_export]
    const STAGE_WIDTHS: [usize; 3] = beats::STAGE_WIDTHS;

    #[pyfunction]
    #[pyo3(signature = (signal, fs, threads, first_sample=0, weights=None))]
    fn detect_beats<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        threads: usize,
        first_sample: i64,
        weights: Option<&[u8]>,
    ) -> PyResult<Vector<'py, i64>> {
        let signal = signal.signal()?;
        let found = call::run(py, threads, |runner| {
            beats::detect_in_part(&signal, fs, first_sample, &*MODEL.load(weights)?, runner)
        })?;
        Ok(found.into_pyarray(py))
    }

    #[pyfunction]
    fn examples<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        weights: &[u8],
        stage: usize,
    ) -> PyResult<Examples<'py>> {
        let signal = signal.signal()?;
        let seen = call::run(py, 1, |_| {
            Ok(beats::examples(&signal, fs, &*MODEL.load(Some(weights))?, stage))
        })?;
        Ok((
            seen.times_s.into_pyarray(py),
            seen.leads.into_pyarray(py),
            seen.salience.into_pyarray(py),
            seen.features.into_pyarray(py),
        ))
    }
}
