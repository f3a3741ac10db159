//! `ecgfast._core.lot`

#[pyo3::pymodule(submodule, name = "lot")]
pub mod exports {
    use ecgfast_core::papers::lot::{self, FilterBank};
    use numpy::{PyArray1, PyArray2, PyReadonlyArray2, PyReadwriteArray1, PyReadwriteArray2};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call;

    #[pyfunction]
    fn basis(py: Python<'_>, channels: usize) -> PyResult<Bound<'_, PyArray2<f64>>> {
        Ok(PyArray2::from_vec2(py, &py.detach(|| lot::basis(channels)))?)
    }

    #[pyfunction]
    fn detect_beats<'py>(
        py: Python<'py>,
        signal: SignalArray<'_>,
        fs: f64,
        threads: usize,
    ) -> PyResult<Bound<'py, PyArray1<i64>>> {
        let signal = signal.signal()?;
        let beats = call::run(py, threads, |runner| lot::detect(&signal, fs, runner))?;
        Ok(PyArray1::from_vec(py, beats))
    }

    #[pyfunction]
    fn analyze(
        py: Python<'_>,
        lead: SignalArray<'_>,
        channels: usize,
        hop: usize,
        mut subbands: PyReadwriteArray2<'_, f64>,
    ) -> PyResult<()> {
        let (lead, subbands) = (lead.signal()?.leads()[0], subbands.as_slice_mut()?);
        call::run(py, 1, |runner| FilterBank::new(channels, hop)?.analyze(lead, subbands, runner))
    }

    #[pyfunction]
    fn synthesize(
        py: Python<'_>,
        subbands: PyReadonlyArray2<'_, f64>,
        channels: usize,
        hop: usize,
        mut signal: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<()> {
        let (subbands, signal) = (subbands.as_slice()?, signal.as_slice_mut()?);
        call::run(py, 1, |runner| {
            FilterBank::new(channels, hop)?.synthesize(subbands, signal, runner)
        })
    }
}
