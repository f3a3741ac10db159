//! `ecgfast._core.likeness`

#[pyo3::pymodule(submodule, name = "likeness")]
pub mod exports {
    use ecgfast_core::likeness;
    use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
    use pyo3::prelude::*;

    use crate::arrays::SignalArray;
    use crate::call;

    #[pymodule_export]
    const CONTEXT_S: f64 = likeness::CONTEXT_S;

    #[pyfunction]
    fn profiles<'py>(
        py: Python<'py>,
        signal: SignalArray<'_>,
        fs: f64,
        marks: PyReadonlyArray1<'py, i64>,
    ) -> PyResult<Bound<'py, PyArray1<f32>>> {
        let (signal, marks) = (signal.signal()?, marks.as_slice()?);
        Ok(py.detach(|| likeness::profiles(&signal, fs, marks)).into_pyarray(py))
    }

    #[pyfunction]
    fn distances<'py>(
        py: Python<'py>,
        signal: SignalArray<'_>,
        fs: f64,
        marks: PyReadonlyArray1<'py, i64>,
        templates: PyReadonlyArray1<'py, f32>,
    ) -> PyResult<Bound<'py, PyArray1<f32>>> {
        let (signal, marks, templates) =
            (signal.signal()?, marks.as_slice()?, templates.as_slice()?);
        let distances =
            call::run(py, 1, |runner| likeness::distances(&signal, fs, marks, templates, runner))?;
        Ok(distances.into_pyarray(py))
    }
}
