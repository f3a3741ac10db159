//! `ecgfast._core.css`

#[pyo3::pymodule(submodule, name = "css")]
pub mod exports {
    use ecgfast_core::papers::css;
    use ecgfast_core::{Lead, Result, Runner};
    use numpy::{PyArray1, PyReadwriteArray2};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call::run;

    #[pyfunction]
    fn smooth(
        signal: SignalArray<'_>,
        sigma: f64,
        out: PyReadwriteArray2<'_, f64>,
    ) -> PyResult<()> {
        fill_rows(&signal, out, |lead, row, runner| css::smooth(lead, sigma, row, runner))
    }

    #[pyfunction]
    fn curvature(
        signal: SignalArray<'_>,
        sigma: f64,
        time_unit: f64,
        out: PyReadwriteArray2<'_, f64>,
    ) -> PyResult<()> {
        fill_rows(&signal, out, |lead, row, runner| {
            css::curvature(lead, sigma, time_unit, row, runner)
        })
    }

    #[pyfunction]
    fn detect_beats<'py>(
        py: Python<'py>,
        signal: SignalArray<'py>,
        fs: f64,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let signal = signal.signal()?;
        let peaks = run(py, threads, |runner| css::detect_beats(&signal, fs, runner))?;
        Ok(PyArray1::from_iter(py, peaks.into_iter().map(|peak| peak as i64)))
    }

    /// Runs `kernel` on each lead and its row of `out`, which has shape (leads, samples).
    fn fill_rows(
        signal: &SignalArray<'_>,
        mut out: PyReadwriteArray2<'_, f64>,
        kernel: impl Fn(&Lead, &mut [f64], Runner) -> Result<()> + Sync,
    ) -> PyResult<()> {
        let (py, signal) = (out.py(), signal.signal()?);
        let rows = out.as_slice_mut()?.chunks_exact_mut(signal.len().max(1));
        run(py, 1, |runner| {
            signal.leads().iter().zip(rows).try_for_each(|(lead, row)| kernel(lead, row, runner))
        })
    }
}
